"""Hands noisy links to the evaluator, without copying a batch whole."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from condet import _core
from condet._support.arrays import FloatArray, Shape, new_result
from condet.noisy._matrices import BLOCK, Matrices, Mender, blocks, kernel_type
from condet.noisy._standard import WIDTH, to_numbers

# Enough matrices, at 256 bytes each, that a block of a network's rows still fills the lanes.
_MATRICES_AT_ONCE = 4 * BLOCK


class Values(NamedTuple):
    """States as the kernels hold them, and the probability of each."""

    states: FloatArray
    chances: FloatArray


def run(plan: _core.NoisyPlan, numbers: FloatArray) -> Values:
    """The results for the numbers of checked links, of shape (…, n_links, WIDTH)."""
    flat = _empty(leading := numbers.shape[:-2])
    plan.evaluate(numbers.reshape(len(flat.chances), *numbers.shape[-2:]), *flat, None)
    return _shaped(flat, leading)


def evaluate(
    plan: _core.NoisyPlan, links: Matrices, label: Callable[[int], str], threads: int | None
) -> Values:
    """The results for unchecked matrices of shape (…, n_links or 1, 4, 4)."""
    flat, n_links = _empty(leading := links.shape[:-3]), links.shape[-3]

    def in_place(rows: Matrices, place: slice) -> bool:
        """The kernels read states of the standard shape where they lie, and refuse the rest."""
        floats = rows.view(np.float64).reshape(len(flat.chances[place]), n_links, 2 * rows.itemsize)
        try:
            plan.evaluate(floats, flat.states[place], flat.chances[place], threads)
        except _core.BadState:
            return False
        return True

    packed = links.flags.c_contiguous and links.flags.aligned and links.dtype == kernel_type(links)
    if not (packed and in_place(links, slice(None))):
        with Mender() as mender:
            for place, rows in blocks(links, _MATRICES_AT_ONCE // max(n_links, 1) or 1, 3):
                if not in_place(rows, place):
                    first = place.start * n_links
                    numbers = mender.map(to_numbers, rows, (WIDTH,), _from(first, label))
                    plan.evaluate(numbers, flat.states[place], flat.chances[place], threads)
    return _shaped(flat, leading)


def _from(first: int, label: Callable[[int], str]) -> Callable[[int], str]:
    return lambda index: label(first + index)


def _empty(leading: Shape) -> Values:
    n_rows = math.prod(leading)
    return Values(new_result((n_rows, WIDTH)), new_result((n_rows,)))


def _shaped(flat: Values, leading: Shape) -> Values:
    return Values(flat.states.reshape(*leading, WIDTH), flat.chances.reshape(leading))
