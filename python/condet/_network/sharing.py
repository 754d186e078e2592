"""The searches of a sweep or a curve, whose rows share the protocols that are found.

A search is a heuristic, so it may do worse on better links. If every row takes the best protocol of
one common list, then better qubit links never give a worse row.
"""

import functools
import json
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
        self,
        model: type[Links],
        graph: Graph,
        pairs: Pairs,
        states: States,
        options: Options,
        **pace: Any,
    ) -> None:
        shape, self._states, self._is_sparse = (
            (len(states), len(pairs)),
            states,
            bool(options.searches),
        )
        require_memory(_BYTES_PER_ROW * shape[0] * shape[1], "the protocols that the rows share")
        self.plans, self.converged = np.full(shape, None), np.full(shape, True)
        self._figures, self._tried = np.full(shape, -1.0), set[tuple[int, _core.Plan]]()
        searched = evenly_spaced(options.searches or len(states), len(states))
        self._unsearched, plain = iter(searched.tolist()), options.for_search_alone()
        self._model, self._graph, self._pairs, self._options = model, graph, pairs, plain
        self.scan = Scan(
            noun="searches",
            n=len(searched),
            work=functools.partial(_search, model, graph.numbered, pairs, plain),
            task=lambda rows: states[searched[rows.start : rows.stop]],
            shared_rows=len(pairs) > 1,
            thread_bytes=graph.n_bytes("search", states.shape[-1]),
            **pace,
        )

    def take(self, found: Table) -> None:
        """Take the results of the next searches."""
        stride = 1 if self._is_sparse else -(-len(self._states) // _ROWS_TRIED_ON_ALL)
        for plans, figures, converged, row in zip(*found.values(), self._unsearched, strict=False):
            self.converged[slice(None) if self._is_sparse else row] &= converged
            worth_trying = _beats(figures, self._figures[row]) | (row % stride == 0)
            for pair in np.flatnonzero(worth_trying & plans.astype(bool)).tolist():
                if (pair, plan := plans[pair]) not in self._tried:
                    self._tried.add((pair, plan))
                    self._try(pair, plan)
            # On a tie a row keeps its own protocol, which is the one that `route` gives.
            own = ~_beats(self._figures[row], figures)
            self.plans[row, own], self._figures[row, own] = plans[own], figures[own]

    def _try(self, pair: int, plan: _core.Plan) -> None:
        rows = PairRows(self._model, _bridged(self._graph, self._pairs[pair]), self._options)
        table = rows.evaluated(plan, self._states[:, None], self._options, 1)
        figures = table[self._model.compared_by]
        better = _beats(figures, self._figures[:, pair])
        self.plans[better, pair], self._figures[better, pair] = plan, figures[better]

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
