"""The searches of a sweep or a curve, whose rows share the protocols that are found.

A search is a heuristic, so it may do worse on better links. If every row takes the best protocol of
one common list, then better qubit links never give a worse row.
"""

import functools
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.graph import Graph, NodePair
from condet._network.model import Fields, Links, Pairs, States
from condet._network.options import Options
from condet._network.pair_rows import PairRows, evenly_spaced
from condet._runner.driver import Scan, Table, TaskLimits, each_in_time
from condet._support.arrays import FloatArray
from condet._support.limits import require_memory

# Trying every protocol on every row would take quadratic time. So beyond those of this many rows,
# a protocol is tried on the others only if it is the best yet for its own.
_ROWS_TRIED_ON_ALL = 128
# A row's figure, and its share of a plan.
_BYTES_PER_ROW = 200


class SharedSearches:
    """For each state and each pair, the best protocol of any search for that pair.

    Attributes:
        scan: The searches, for one state in each row. Its rows must be given to `take` in order.
        plans: By state and pair, the protocol so far. None stands for a pair with no bridge.
        converged: Likewise, whether the row's own search did; under `searches`, whether all did.
    """

    def __init__(
        self, links: Links, pairs: Pairs, states: States, options: Options, **pace: Any
    ) -> None:
        shape, plain = (len(states), len(pairs)), options.for_search_alone()
        require_memory(_BYTES_PER_ROW * math.prod(shape), "the protocols that the rows share")
        self._links, self._pairs, self._states, self._options = links, pairs, states, plain
        self.plans, self.converged = np.full(shape, None), np.full(shape, True)
        # The figure of a row's own protocol, and the best of those that were tried on every row.
        self._own, self._shared = np.full((2, *shape), -1.0)
        self._tried: set[tuple[int, _core.Plan]] = set()
        self._waiting = searched = evenly_spaced(options.searches or len(states), len(states))
        self.scan = Scan(
            noun="searches",
            n=len(searched),
            work=functools.partial(_search, type(links), links.graph.numbered, pairs, plain),
            task=lambda rows: states[searched[rows.start : rows.stop]],
            shared_rows=len(pairs) > 1,
            thread_bytes=links.graph.n_bytes("search", states.shape[-1]),
            **pace,
        )

    def take(self, found: Table) -> None:
        """Take the results of the next searches. How they are cut into blocks changes nothing."""
        plans, figures, converged = found.values()
        rows, self._waiting = np.split(self._waiting, [len(plans)])
        if self._options.searches:
            self.converged &= converged.all(axis=0)
        else:
            self.converged[rows] = converged
        stride = 1 if self._options.searches else math.ceil(len(self._states) / _ROWS_TRIED_ON_ALL)
        for (i, pair), plan in np.ndenumerate(plans):
            if not plan or (pair, plan) in self._tried:
                continue
            if rows[i] % stride == 0 or _beats(figures[i, pair], self._shared[rows[i], pair]):
                self._try(pair, plan)
        # On a tie a row keeps its own protocol, which is the one that `route` gives.
        self._own[rows] = figures
        self.plans[rows] = np.where(_beats(self._shared[rows], figures), self.plans[rows], plans)

    def _try(self, pair: int, plan: _core.Plan) -> None:
        self._tried.add((pair, plan))
        model, nodes = type(self._links), _bridged(self._links.graph, self._pairs[pair])
        rows = PairRows(model, nodes, self._options)
        figures = rows.evaluated(plan, self._states[:, None], self._options, 1)[model.compared_by]
        better = _beats(figures, self._shared[:, pair])
        self._shared[better, pair] = figures[better]
        self.plans[better & _beats(figures, self._own[:, pair]), pair] = plan

    @staticmethod
    def as_text(found: Table) -> bytes:
        """A line of JSON for each row of `scan`."""

        def plain(value: Any) -> Any:
            return value.__getnewargs__() if isinstance(value, _core.Plan) else value.tolist()

        rows = zip(*found.values(), strict=True)
        return "".join(f"{json.dumps(row, default=plain)}\n" for row in rows).encode()

    @staticmethod
    def from_text(text: bytes) -> Table:
        """The inverse of `as_text`."""

        def plan(n_links: int, steps: list[list[int]], *rest: Any) -> _core.Plan:
            return _core.Plan(n_links, np.array(steps, np.uint32).reshape(-1, 5), *rest)

        plans, *others = zip(*map(json.loads, text.splitlines()), strict=True)
        return _table([[x and plan(*x) for x in row] for row in plans], *others)


def _bridged(graph: Graph, pair: Pairs) -> NodePair:
    return NodePair(graph, (int(pair[0]), int(pair[1])), bridged=True)


def _beats(a: FloatArray, b: FloatArray) -> NDArray[np.bool_]:
    """Whether `a` is above `b` by more than rounding."""
    return a > b * (1 + 1e-13)


def _search(
    model: type[Links],
    graph: Graph,
    pairs: Pairs,
    options: Options,
    states: States,
    limits: TaskLimits,
) -> Table:
    """A row for each state, with an entry for each pair. The threads share whichever are many."""

    def table(fields: Fields) -> Table:
        plans = np.array(fields["plans"], object)
        plans[fields["series_parallel"]] = None
        columns = plans, model.columns(fields)[model.compared_by], fields["converged"]
        return {key: x.reshape(-1, len(pairs)) for key, x in _table(*columns).items()}

    if len(pairs) == 1 or not len(states):
        pair = _bridged(graph, pairs[0])
        return table(model.search(pair, states[:, None], options, limits, keep_plans=True))

    def row(state: States) -> Table:
        solver = model.all_alike(graph, state).solver(options)
        return table(
            solver.rows(np.require(pairs, None, ["C", "A"]), limits.threads, keep_plans=True)
        )

    return each_in_time(row, states, limits)


def _table(plans: Any, figures: Any, converged: Any) -> Table:
    return {
        "plan": np.array(plans, object),
        "figure": np.array(figures),
        "converged": np.array(converged),
    }
