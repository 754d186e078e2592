"""A one-parameter family of links, and the search along it for a transition."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from condet._links.measures import conversion_probability
from condet._links.states import as_state, qudit
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, StateError
from condet._support.limits import check_dimension
from condet.infinite._extremes import Mask

_GRID_POINTS = 33
# The last bracket, in the parameter's units and as a share of the interval or of the value.
_WIDTH = 1e-10
_SHARE = 1e-11
_MOST_HALVINGS = 100


class Crossing(NamedTuple):
    """The first value at which a test changes its answer, and what a user should know of it."""

    value: float | None
    notes: tuple[str, ...] = ()


class Family:
    """A checked function from a parameter in an interval to a link state."""

    def __init__(
        self, d: int, function: Callable[[float], ArrayLike] | None, interval: tuple[float, float]
    ) -> None:
        d = check_dimension(d)
        if function is not None and not callable(function):
            raise CondetError(
                f"family is a {type(function).__name__}, not a function. Give a function from "
                "a number to a state, such as lambda c: condet.qubit(concurrence=c)."
            )
        self._function = partial(_default_link, d) if function is None else function
        self._grid: list[float] = np.linspace(*_checked(interval), _GRID_POINTS).tolist()
        self._d = len(self._link(self._grid[0]))
        # 2 is the default, so it does not show what the caller meant.
        if d not in (2, self._d):
            raise StateError(f"d is {d}, but the family's states have d = {self._d}. Leave d out.")
        self._grid_states = np.array([self(value) for value in self._grid])

    def __call__(self, value: float) -> FloatArray:
        state = self._link(value)
        if len(state) != self._d:
            raise StateError(
                f"family({value:.6g}) has d = {len(state)}, but family({self._grid[0]:.6g}) has "
                f"d = {self._d}. Shorten the longer with condet.concentrate(state, d)."
            )
        return state

    def _link(self, value: float) -> FloatArray:
        try:
            return as_state(self._function(value), "its state")
        except StateError as error:
            raise StateError(
                f"family({value:.6g}) fails: {error} If {value:.6g} is outside the family's "
                "range, give interval=(low, high)."
            ) from error

    def crossing(
        self, test: Callable[[FloatArray], Mask], event: str, name: str = "transition"
    ) -> Crossing:
        """Where `test`, on a batch of links, first changes. `event` and `name` word the notes."""
        answers = test(self._grid_states)
        changes = np.flatnonzero(answers[:-1] != answers[1:])
        if not changes.size:
            span = f"from {self._grid[0]:.6g} to {self._grid[-1]:.6g}"
            where = "everywhere" if answers[0] else "nowhere"
            return Crossing(None, (f"No {name} in this family: {event} {where} {span}.",))
        first = changes[0]
        value = bisect(
            lambda value: test(self(value)[None])[0] == answers[first],
            self._grid[first],
            self._grid[first + 1],
            min(_WIDTH, _SHARE * (self._grid[-1] - self._grid[0])),
        )
        notes = tuple(
            f"Whether {event} changes again between {self._grid[i]:.6g} and "
            f"{self._grid[i + 1]:.6g}; give that interval to find where."
            for i in changes[1:2]
        )
        return Crossing(value, notes)

    def cep_crossing(self, critical: float) -> Crossing:
        """Where the links' conversion probability passes `critical`."""
        return self.crossing(
            lambda links: np.asarray(conversion_probability(links)) > critical, "CEP percolates"
        )


def bisect(is_low: Callable[[float], bool], low: float, high: float, width: float) -> float:
    """The point between `low` and `high` at which `is_low` turns false, to within `width`."""
    for _ in range(_MOST_HALVINGS):
        middle = (low + high) / 2
        if high - low <= min(width, _SHARE * abs(middle)) or middle in (low, high):
            break
        low, high = (middle, high) if is_low(middle) else (low, middle)
    return (low + high) / 2


def _default_link(d: int, probability: float) -> FloatArray:
    return qudit(d, probability=probability)


def _checked(interval: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = map(float, interval)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 < high - low < math.inf:
        raise CondetError(
            f"interval is {interval!r}. Give two finite numbers (low, high), with low below high."
        )
    return low, high
