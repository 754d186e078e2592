"""Hands a batch of link states to the evaluator, without copying it whole, and holds its result."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._links import measures
from condet._links.measures import Figures
from condet._runner.driver import Table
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
from condet._support.figures import LEAST_NORMAL, log, log_concurrence
from condet._support.limits import check_dimension, check_threads

# The fields of an `Underflow`, as Rust gives them.
_FlatLogs = tuple[NDArray[Any], FloatArray]
_Evaluator = Callable[[FloatArray, FloatArray, FloatArray, int | None], _FlatLogs | None]

# How many numbers to convert at a time, when Rust cannot read the input where it lies.
_BLOCK = 1 << 20


class Underflow(NamedTuple):
    """The rows in which a number that is not 0 is too small for a normal float.

    Attributes:
        rows: Their flat indices.
        logs: For each, the logarithms of its Schmidt numbers and then of CEP's probability.
    """

    rows: NDArray[np.intp]
    logs: FloatArray


class Outcome(NamedTuple):
    """DET's states and CEP's probabilities."""

    schmidt: FloatArray
    cep: FloatArray
    underflow: Underflow | None

    def may_underflow(self) -> NDArray[np.bool_]:
        """The rows that have a 0, or a number that has lost digits to the range of floats."""
        return np.asarray(np.minimum(self.schmidt[..., -1], self.cep) < LEAST_NORMAL)

    def concurrence(self, k: int) -> Figures:
        figures = measures.concurrence(self.schmidt, k)
        if self.underflow is None:
            return figures
        # Floats keep more digits than logarithms do, where they hold all that matters.
        rows, logs = self.underflow
        lost = logs[:, k - 1] < np.log(LEAST_NORMAL)
        with np.errstate(under="ignore"):
            np.put(
                array := np.asarray(figures),
                rows[lost],
                np.exp(log_concurrence(logs[lost, :-1], k)),
            )
        return array[()]

    def log(self, figures: Figures, from_logs: Callable[[FloatArray], FloatArray]) -> Figures:
        """The logarithms of each row's `figures`. `from_logs` gives those of underflowed rows."""
        logs = log(figures)
        if self.underflow is not None:
            by_row = logs.reshape(self.cep.size, *logs.shape[self.cep.ndim :])
            by_row[self.underflow.rows] = from_logs(self.underflow.logs)
        return logs[()]


def as_table(outcome: Outcome) -> Table:
    """A list of rows as columns, which a scan can join. Most rows have None for their logs."""
    logs = np.empty(len(outcome.cep), object)
    if outcome.underflow is not None:
        logs[outcome.underflow.rows] = np.fromiter(outcome.underflow.logs, object)
    return {"schmidt": outcome.schmidt, "cep_probability": outcome.cep, "logs": logs}


def from_table(table: Table) -> Outcome:
    """The inverse of `as_table`."""
    outcome, logs = Outcome(table["schmidt"], table["cep_probability"], None), table["logs"]
    rows = [row for row in np.flatnonzero(outcome.may_underflow()) if logs[row] is not None]
    if not rows:
        return outcome
    return outcome._replace(underflow=Underflow(np.array(rows), np.stack(list(logs[rows]))))


def link_states(plan: _core.Plan, states: ArrayLike, call: str, more: str = "") -> NDArray[Any]:
    """`states` as an array of shape (…, n_links, d). `more` is advice for any other shape."""
    array = as_rows(states, "states")
    if array.shape[-2:-1] != (plan.n_links,):
        raise StateError(
            f"states has shape {array.shape}, but {call} needs (..., {plan.n_links}, d): a "
            f"state for each link of the network.{more}"
        )
    return array


def evaluate(plan: _core.Plan, states: ArrayLike, threads: int | None) -> Outcome:
    """The final states and CEP probabilities, for states of shape (…, n_links, d)."""
    array = link_states(plan, states, "evaluate", " To put one state on every link, use sweep.")
    return _run(plan.evaluate, array, array.shape[:-2], threads)


def sweep(plan: _core.Plan, states: ArrayLike, threads: int | None) -> Outcome:
    """The same for states of shape (…, d), each of which serves every link."""
    array = as_rows(states, "states")
    return _run(plan.sweep, array, array.shape[:-1], threads)


def _run(
    evaluator: _Evaluator, states: NDArray[Any], leading: Shape, threads: int | None
) -> Outcome:
    d = check_dimension(states.shape[-1])
    schmidt, cep = new_result((*leading, d)), new_result(leading)
    found = list(_fill(evaluator, states, schmidt, cep, check_threads(threads), (), 0))
    if not found:
        return Outcome(schmidt, cep, None)
    rows, logs = map(np.concatenate, zip(*found, strict=True))
    return Outcome(schmidt, cep, Underflow(rows, logs.reshape(-1, d + 1)))


def _fill(
    evaluator: _Evaluator,
    states: NDArray[Any],
    schmidt: FloatArray,
    cep: FloatArray,
    threads: int | None,
    origin: Shape,
    first_row: int,
) -> Iterator[_FlatLogs]:
    """Evaluates `states`, converting a block at a time, and gives each block's logarithms.

    Their first row is at the index `origin` of the whole batch, and at the flat index `first_row`.
    """
    distinct = unbroadcast(states)
    if is_packed(distinct) or distinct.size <= _BLOCK or cep.ndim == 0:
        block = packed(distinct, "states")
        try:
            found = evaluator(block, schmidt, cep, threads)
        except _core.BadState as refusal:
            raise bad_state("states", block, refusal.args[1], origin) from None
        if found is not None:
            yield found[0].astype(np.intp) + first_row, found[1]
        return
    outer, step = origin[:-1], _BLOCK * len(states) // distinct.size
    for first in range(0, len(states), max(step, 1)):
        part = slice(first, first + step) if step else first
        inner = (*outer, first) if step else (*outer, first, 0)
        block_row = first_row + first * cep[0].size
        arrays = states[part], schmidt[part], cep[part, ...]
        yield from _fill(evaluator, *arrays, threads, inner, block_row)
