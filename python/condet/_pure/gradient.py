"""Hands a batch of link states to the backward pass, without copying it whole."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._links.measures import Figures
from condet._pure.evaluation import link_states
from condet._support.arrays import FloatArray, fault, is_packed, new_result
from condet._support.errors import CondetError, StateError
from condet._support.limits import check_dimension, check_threads

Figure = Literal["g_concurrence", "det_probability", "cep_probability"]

# How many numbers to convert at a time, when Rust cannot read the input where it lies.
_BLOCK = 1 << 20


def check_figure(value: object, name: str) -> None:
    """Refuse anything but the name of a figure that has a gradient."""
    if not isinstance(value, str) or value not in get_args(Figure):
        raise CondetError(
            f"{name} is {value!r:.60}. Give 'g_concurrence', 'det_probability' or "
            "'cep_probability'."
        )


def gradient(
    plan: _core.Plan, states: ArrayLike, of: Figure, threads: int | None
) -> tuple[Figures, FloatArray]:
    """The figure `of` and its gradient, for states of shape (…, n_links, d)."""
    check_figure(of, "of")
    array, threads = link_states(plan, states, "gradient"), check_threads(threads)
    leading, row = array.shape[:-2], (plan.n_links, check_dimension(array.shape[-1]))
    n = math.prod(leading)
    values, slopes = new_result((n,)), new_result((n, *row))
    if not slopes.size:
        return np.zeros(leading)[()], slopes.reshape(array.shape)
    step = n if is_packed(array) else max(_BLOCK // math.prod(row), 1)
    for first in range(0, n, step):
        part = slice(first, min(first + step, n))
        block = array if step >= n else array[np.unravel_index(np.r_[part], leading)]
        block = np.require(block, np.float64, ["C", "A"]).reshape(-1, *row)
        try:
            _core.gradient(plan, of, block, values[part], slopes[part], threads)
        except _core.BadState as refusal:
            link = first * row[0] + refusal.args[1] // row[1]
            index = tuple(map(int, np.unravel_index(link, array.shape[:-1])))
            raise StateError(fault(array[index].astype(np.float64), "states", index)) from None
    return values.reshape(leading)[()], slopes.reshape(array.shape)
