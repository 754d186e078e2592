"""Where to spend entanglement: the search among budgets' splits, and its result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from condet import _core
from condet._network.base import BaseNetwork
from condet._network.model import Pairs
from condet._network.options import Options
from condet._network.pairs import Wanted, choose
from condet._pure.budget import Budget
from condet._pure.gradient import Figure, check_figure
from condet._pure.model import PureLinks
from condet._pure.plan import Plan
from condet._runner.driver import Scan, Table, TaskLimits
from condet._support.arrays import FloatArray
from condet._support.errors import NetworkError
from condet._support.limits import require_memory
from condet._support.printable import count
from condet._support.progress import progress

AnyNetwork = TypeVar("AnyNetwork", bound=BaseNetwork[PureLinks])

# The share of the effort with which the pairs are routed until the best start is known.
_ROUGH = 0.01
# Routing and climbing take turns, at most this many times from each start.
_TURNS = 4
# The least that a pair's plans take, since a few sets of them are alive at once.
_BYTES_PER_PAIR = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Generic[AnyNetwork]):
    """A budget of entanglement, spent on a network's links. It comes from `Network.allocate`.

    The mean is achievable, and a local optimum: it is not proved the best that the budget can buy.

    Attributes:
        network: The network with its new states. A link that got nothing is a product state.
        value: The mean of the goal over the pairs, which `plans` achieve on those states.
        start: The mean under an even split, which gives every link the same bits.
        plans: Each pair's protocol, in the order of the pairs.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "RX"]])
    >>> net.allocate([("A", "B")])
    Allocation(1 pair, mean g_concurrence 0.618 (achievable, a local optimum), even split 0.36)
    """

    network: AnyNetwork
    value: float
    start: float
    plans: tuple[Plan, ...]
    _goal: Figure = field(kw_only=True)
    # What each link cost.
    _spent: FloatArray = field(kw_only=True)

    def __repr__(self) -> str:
        return (
            f"Allocation({count(len(self.plans), 'pair')}, mean {self._goal} {self.value:.3g} "
            f"(achievable, a local optimum), even split {self.start:.3g})"
        )


class _Split(NamedTuple):
    """Each link's bits, and what the pairs achieve when they are routed over them."""

    value: float
    bits: FloatArray
    plans: list[_core.Plan]


def _best(*splits: _Split) -> _Split:
    return max(splits, key=lambda split: split.value)


@dataclass(frozen=True)
class _Search:
    links: PureLinks
    pairs: Pairs
    budget: Budget
    goal: Figure

    def route(self, bits: FloatArray, effort: float) -> _Split:
        """The plans that `all_pairs` finds, so that it confirms their mean."""
        graph, states = self.links.graph, self.budget.states(bits)
        solver = PureLinks(graph, states).solver(Options(effort=effort, lower_only=True))

        def work(rows: range, limits: TaskLimits) -> Table:
            found = solver.rows(self.pairs[rows.start : rows.stop], *limits, keep_plans=True)
            return {"plan": np.fromiter(found["plans"], object)}

        room = graph.n_bytes("search", self.links.d)
        scan = Scan(noun="pairs", n=len(self.pairs), work=work, thread_bytes=room)
        plans = list(scan.gather(None, None)["plan"])
        values = _core.add_gradients(plans, self.goal, states, np.zeros_like(states))
        return _Split(math.fsum(values) / len(values), bits, plans)

    def improve(self, split: _Split, effort: float, tolerance: float, rival: float = 0) -> _Split:
        """Take turns to move the bits and to route the pairs, unless far behind a `rival` mean."""
        for _ in range(_TURNS):
            bits = self.budget.climb(split.plans, self.goal, split.bits, tolerance)
            if bits is split.bits:
                break
            before, split = split, _best(split, self.route(bits, effort))
            if split.value <= max(before.value * (1 + 10 * tolerance), 0.98 * rival):
                break
        return split

    def on_paths(self, lengths: FloatArray, reuse: float = 1) -> FloatArray:
        """Bits by how many of the pairs' shortest paths take each link.

        A link that one pair has taken is `reuse` times as long for the next, so that paths merge.
        """
        loads = _core.loads(self.links.graph.core("plan"), self.pairs, np.array(lengths), reuse)
        return self.budget.spread(np.array(loads))

    def shaken(self, bits: FloatArray, rng: np.random.Generator, turn: int) -> FloatArray:
        """A new start: by turns, paths that lean to the strong links, or links drawn afresh."""
        budget, n = self.budget, len(bits)
        if turn % 2 == 0:
            price = 1 + budget.cost / (budget.cost.mean() or 1)
            lengths = price * (1.3 - bits / budget.most) * rng.lognormal(0, 0.7, n)
            return self.on_paths(lengths, rng.random())
        drawn = np.where(rng.random(n) < 0.2, rng.random(n) * bits.max(), bits)
        return budget.spread(drawn + 0.02 * bits.mean())


def allocate(
    network: AnyNetwork, wanted: Wanted, budget: Budget, goal: Figure, options: Options
) -> Allocation[AnyNetwork]:
    """See `Network.allocate`."""
    check_figure(goal, "goal")
    links, effort, cost = network._links, options.effort, budget.cost
    chosen = choose(links.graph, wanted, options.seed)
    if not chosen.n:
        raise NetworkError("there are no pairs, so there is no mean to raise. Give at least one.")
    require_memory(_BYTES_PER_PAIR * chosen.n, f"the plans of {chosen.n:,} pairs")
    pairs = np.require(chosen.at(range(chosen.n)), np.uint32, ["C", "A"])
    search, rng = _Search(links, pairs, budget, goal), np.random.default_rng(options.seed)

    even = best = search.route(budget.spread(np.ones(len(cost))), effort)
    # The paths with the fewest links, and the cheapest paths.
    paths = [search.on_paths(1 + 1e-9 * cost / (cost.max(initial=0) or 1))]
    paths += [search.on_paths(cost)] if (cost != cost[:1]).any() else []
    starts = [even.bits, *paths, search.on_paths(cost, 0.05)]
    starts += [budget.spread(budget.held)] if (budget.held != budget.held[:1]).any() else []
    # Few pairs can afford more starts.
    n_starts = len(starts) + int(effort * min(2 + 800 / chosen.n, 16))
    with progress(n_starts, "Starts") as advance:
        for index in range(n_starts):
            if best.value >= 1 or not budget.total:
                break
            bits = starts[index] if index < len(starts) else search.shaken(best.bits, rng, index)
            split = even if bits is even.bits else search.route(bits, _ROUGH * effort)
            best = _best(best, search.improve(split, _ROUGH * effort, 1e-3, best.value))
            advance(1)
    # A fuller search may find other plans, so whatever is promised is routed by it.
    last = ([] if best is even else [best.bits]) + (paths if chosen.n == 1 else [])
    best = _best(even, *(search.route(bits, effort) for bits in last))
    best = search.improve(best, effort, 1e-7)

    result = network.with_states(budget.states(best.bits))
    ends = [(source, target) for source, target in pairs.tolist()]
    plans = tuple(map(result._links.named, best.plans, ends))
    return Allocation(result, best.value, even.value, plans, _goal=goal, _spent=cost * best.bits)
