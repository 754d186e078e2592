"""Hands a batch of link states to the evaluator, without copying it whole."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._support.arrays import (
    FloatArray,
    Shape,
    as_rows,
    bad_state,
    is_packed,
    new_result,
    packed,
    unbroadcast,
)
from condet._support.errors import StateError
from condet._support.limits import check_dimension, check_threads

_Kernel = Callable[[FloatArray, FloatArray, FloatArray, int | None], None]

# How many numbers to convert at a time, when the kernels cannot read the input where it lies.
_BLOCK = 1 << 20


def evaluate(
    plan: _core.Plan, states: ArrayLike, threads: int | None
) -> tuple[FloatArray, FloatArray]:
    """The final states and CEP probabilities, for states of shape (…, n_links, d)."""
    array = as_rows(states, "states")
    if array.shape[-2:-1] != (plan.n_links,):
        raise StateError(
            f"states has shape {array.shape}, but evaluate needs (..., {plan.n_links}, d): a "
            "state for each link of the network. To put one state on every link, use sweep."
        )
    return _run(plan.evaluate, array, array.shape[:-2], threads)


def sweep(
    plan: _core.Plan, states: ArrayLike, threads: int | None
) -> tuple[FloatArray, FloatArray]:
    """The same for states of shape (…, d), each of which serves every link."""
    array = as_rows(states, "states")
    return _run(plan.sweep, array, array.shape[:-1], threads)


def _run(
    kernel: _Kernel, states: NDArray[Any], leading: Shape, threads: int | None
) -> tuple[FloatArray, FloatArray]:
    schmidt = new_result((*leading, check_dimension(states.shape[-1])))
    cep = new_result(leading)
    _fill(kernel, states, schmidt, cep, check_threads(threads), ())
    return schmidt, cep


def _fill(
    kernel: _Kernel,
    states: NDArray[Any],
    schmidt: FloatArray,
    cep: FloatArray,
    threads: int | None,
    origin: Shape,
) -> None:
    """Runs the kernel on `states`, whose first row is at `origin`, converting a block at a time."""
    distinct = unbroadcast(states)
    if is_packed(distinct) or distinct.size <= _BLOCK or cep.ndim == 0:
        block = packed(distinct, "states")
        try:
            kernel(block, schmidt, cep, threads)
        except _core.BadState as refusal:
            raise bad_state("states", block, refusal.args[1], origin) from None
        return
    outer, step = origin[:-1], _BLOCK * len(states) // distinct.size
    for first in range(0, len(states), max(step, 1)):
        if step:
            part = slice(first, first + step)
            _fill(kernel, states[part], schmidt[part], cep[part], threads, (*outer, first))
        else:
            inner = (*outer, first, 0)
            _fill(kernel, states[first], schmidt[first], cep[first, ...], threads, inner)
