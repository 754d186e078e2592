"""A budget of entropy: which states it buys, and how to move it to where it gains the most."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._links.measures import entropy
from condet._links.states import geometric, qudit
from condet._support.arrays import FloatArray, as_numbers
from condet._support.errors import CondetError

Family = Literal["geometric", "qudit"]
_FAMILIES: dict[str, Callable[[int, FloatArray], FloatArray]] = {
    "geometric": geometric,
    "qudit": qudit,
}

# The share of the budget that is left unspent, so that no way of adding up the costs exceeds it.
_MARGIN = 1e-13
# A link with less than this share of the greatest weight gets nothing.
_NEGLIGIBLE = 1e-7
# A climb ends when this many steps together have gained less than its tolerance.
_PATIENCE = 4
_MOST_STEPS = 60


class Budget:
    """So many bits for links that hold `states` now, at a `cost` for each bit on each link.

    Attributes:
        held: The bits that each link holds now.
        most: The bits in a maximal link.
    """

    def __init__(
        self, states: FloatArray, total: Any, family: Family, cost: ArrayLike | None
    ) -> None:
        if not isinstance(family, str) or family not in _FAMILIES:
            raise CondetError(f"family is {family!r:.60}. Give 'geometric' or 'qudit'.")
        (n, self._d), self._family = states.shape, _FAMILIES[family]
        self.held, self.cost = np.asarray(entropy(states)), _checked_cost(cost, n)
        self.most = float(entropy(np.full(self._d, 1 / self._d)))
        self.total = _checked_total(
            (self.cost * self.held).sum() if total is None else total, (self.cost * self.most).sum()
        )
        # A table for quick guesses. In log-odds, bits are nearly linear in the family's parameter.
        self._odds = np.sinh(np.linspace(-7, math.asinh(6 + math.log(self._d)), 2000))
        self._table = self._log_odds(np.asarray(entropy(self._at(self._odds))))

    def _at(self, odds: FloatArray) -> FloatArray:
        return self._family(self._d, 1 / (1 + np.exp(-odds)))

    def _log_odds(self, bits: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(bits) - np.log(self.most - bits))

    def states(self, bits: FloatArray) -> FloatArray:
        """The family's most entangled states that hold no more than these bits."""
        distinct, which = np.unique(bits, return_inverse=True)
        # Floats from 0 to 1 are in the order of their bit patterns, which bisection goes through.
        one, found = np.float64(1).view(np.int64), np.zeros(len(distinct), np.int64)
        for digit in range(61, -1, -1):
            tried = np.minimum(found + (1 << digit), one)
            fits = entropy(self._family(self._d, tried.view(np.float64))) <= distinct
            found = np.where(fits & (distinct > 0), tried, found)
        return np.asarray(self._family(self._d, found.view(np.float64))[which])

    def spread(self, weights: FloatArray) -> FloatArray:
        """Bits in proportion to `weights`, but for links that are full. A free link is full."""
        full = self.cost == 0
        wanted = ~full & (weights > _NEGLIGIBLE * weights[~full].max(initial=0))
        if (self.cost * self.most)[wanted].sum() <= self.total:
            return np.asarray((wanted | full) * self.most)
        while True:
            rising = np.where(wanted & ~full, weights, 0)
            left = max(self.total * (1 - _MARGIN) - self.most * self.cost[full].sum(), 0)
            bits = np.where(full, self.most, rising * (left / (self.cost * rising).sum()))
            if bits.max() <= self.most:
                return bits
            full |= bits > self.most

    def climb(
        self, plans: Sequence[_core.Plan], goal: str, bits: FloatArray, tolerance: float
    ) -> FloatArray:
        """The best bits found for these plans, by moving them to the links that gain the most.

        Each link's bits are multiplied by a power of its gain over the mean gain. As in resilient
        backpropagation, that power grows until the link changes its direction.
        """
        powers, last = np.full(len(bits), 0.8), np.zeros(len(bits))
        best, records = bits, [-1.0] * _PATIENCE
        for _ in range(_MOST_STEPS):
            value, gains = self._gains(plans, goal, bits)
            best = bits if value > records[-1] else best
            records.append(max(value, records[-1]))
            spent, mean = self.cost * bits, (gains * self.cost * bits).sum()
            free = powers * spent * (bits < self.most)
            if records[-1] <= records[-1 - _PATIENCE] * (1 + tolerance) or not (
                mean and free.any()
            ):
                break
            pull = np.log(np.clip(gains * spent.sum() / mean, 0.01, 100))
            pull -= np.average(pull, weights=free)
            powers *= np.choose(np.sign(pull * last).astype(int) + 1, [0.55, 1, 1.25])
            powers, last = np.minimum(powers, np.where(bits < self.most, 30, 1)), pull
            bits = self.spread(bits * np.exp(np.clip(powers * pull, -1.5, 1.5)))
        return best

    def _gains(
        self, plans: Sequence[_core.Plan], goal: str, bits: FloatArray
    ) -> tuple[float, FloatArray]:
        """The plans' total figure, and what a little more spending on each link would add to it."""
        live = (bits > 0) & (self.cost > 0)
        odds = np.interp(self._log_odds(bits[live]), self._table, self._odds)
        # A trace of entanglement on the links that have none keeps the gradient off its slow path.
        states = qudit(self._d, np.where(bits > 0, 1, 1e-9 * bits.max(initial=0)))
        states[live] = self._at(odds)
        slopes, gains = np.zeros_like(states), np.zeros(len(bits))
        value = sum(_core.add_gradients(plans, goal, states, slopes))
        low, high = self._at(odds - 0.01), self._at(odds + 0.01)
        # A slope is infinite only where a link's least number has underflowed.
        gained = (np.nan_to_num(slopes[live], posinf=0) * (high - low)).sum(axis=1)
        gains[live] = np.maximum(gained, 0) / ((entropy(high) - entropy(low)) * self.cost[live])
        return value, gains


def _checked_cost(cost: ArrayLike | None, n_links: int) -> FloatArray:
    costs = as_numbers(1 if cost is None else cost, "cost").astype(np.float64)
    if costs.shape not in ((), (n_links,)) or not ((costs >= 0) & (costs < 1e100)).all():
        raise CondetError(
            f"cost is {cost!r:.60}. Give a finite number, 0 or more, for each of the {n_links} "
            "links in their order."
        )
    return np.broadcast_to(costs, n_links)


def _checked_total(total: Any, capacity: float) -> float:
    if isinstance(total, bool) or not isinstance(total, numbers.Real) or not float(total) >= 0:
        raise CondetError(f"budget is {total!r:.60}. Give a number of bits, 0 or more.")
    if float(total) > capacity * (1 + _MARGIN):
        raise CondetError(
            f"budget is {float(total):.15g} bits, and the links can hold only {capacity:.15g}, "
            "when all are maximal. Lower it, or use links of a larger d."
        )
    return float(total)
