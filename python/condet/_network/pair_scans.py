"""`Network.sweep` and `Network.sample`: one pair's row for each of many sets of link states."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._links.states import as_states
from condet._network import evaluation
from condet._network.ceilings import ceiling_rows
from condet._network.graph import Graph, Links
from condet._network.options import Options
from condet._network.pairs import Nameless
from condet._network.sampling import Draws
from condet._network.scan import Rows, Scan, Share
from condet._network.table import Table, columns
from condet._support.arrays import FloatArray, as_rows
from condet._support.executor import AnyExecutor
from condet._support.limits import network_bytes, require_network_memory

if TYPE_CHECKING:
    from condet.distributions import Distribution

# The most numbers in the states that one task draws for its searches.
_NUMBERS_PER_TASK = 2**21


def sweep(
    links: Links,
    source: Hashable,
    target: Hashable,
    states: ArrayLike,
    executor: AnyExecutor | None,
    options: Options,
    lower_only: bool,
    threads: int | None,
) -> Table:
    """See `Network.sweep`."""
    scan = sweep_scan(links.graph, source, target, states, options, lower_only)
    return scan.gather(executor, threads, columns)


def sample(
    links: Links,
    source: Hashable,
    target: Hashable,
    distribution: Distribution,
    n: int,
    seed: Any,
    executor: AnyExecutor | None,
    options: Options,
    lower_only: bool,
    threads: int | None,
) -> Table:
    """See `Network.sample`. The seed in `options` is not used."""
    scan = sample_scan(links.graph, source, target, distribution, n, seed, options, lower_only)
    return scan.gather(executor, threads, columns)


def sweep_scan(
    graph: Graph,
    source: Hashable,
    target: Hashable,
    states: ArrayLike,
    options: Options,
    lower_only: bool,
    *,
    upper: bool = False,
) -> Scan:
    """The rows of `sweep`, to come. With `upper`, even exact ones hold the cut's state."""
    pair = _Pair(graph, graph.terminals(source, target), options, lower_only)
    given = as_rows(states, "states")
    as_states(given, "states")  # A bad state must not wait for its turn.
    given = given.reshape(-1, given.shape[-1])
    return Scan(
        noun="states",
        n=len(given),
        work=functools.partial(pair.swept, upper=upper),
        task=lambda rows: given[rows.start : rows.stop],
        thread_bytes=pair.thread_bytes(given.shape[-1]),
    )


def sample_scan(
    graph: Graph,
    source: Hashable,
    target: Hashable,
    distribution: Distribution,
    n: int,
    seed: Any,
    options: Options,
    lower_only: bool,
) -> Scan:
    """The rows of `sample`, to come."""
    terminals = graph.terminals(source, target)
    draws = Draws(distribution, n, len(graph.ends), seed)
    options = options._replace(seed=draws.entropy[0] << 32 | draws.entropy[1])
    pair = _Pair(graph, terminals, options, lower_only)
    n_bytes = pair.thread_bytes(draws.d)
    if pair.plan is not None:
        return draws.scan(pair.evaluated, n_bytes)
    most = _NUMBERS_PER_TASK // (len(graph.ends) * draws.d)
    work, n_bytes = functools.partial(pair.searched, draws), n_bytes + draws.chunk_bytes
    return Scan(noun="draws", n=draws.n, work=work, most=most, thread_bytes=n_bytes)


class _Pair:
    """Two nodes of a graph, and their plan if no bridge lies between them."""

    def __init__(
        self, graph: Graph, terminals: tuple[int, int], options: Options, lower_only: bool
    ) -> None:
        self._graph, self._terminals = graph, terminals
        self._options, self._lower_only = options, lower_only
        core = graph.core
        require_network_memory("plan", len(graph.names), len(graph.ends))
        found = core.plan(*terminals)
        self.plan = found if isinstance(found, _core.Plan) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pair, (Nameless(self._graph), self._terminals, self._options, self._lower_only)

    def thread_bytes(self, d: int) -> int:
        """The memory in which one thread works out rows."""
        job = "search" if self.plan is None else "plan" if self._lower_only else "ceiling"
        return network_bytes(job, len(self._graph.names), len(self._graph.ends), d)

    def swept(self, states: NDArray[Any], share: Share, *, upper: bool) -> Rows:
        """A row for each of `states`, of shape (n, d)."""
        if self.plan is None:
            return self._search(as_states(states)[:, None], share, None)
        outcome = evaluation.sweep(self.plan, states, share.threads)
        return self._exact(*outcome, states[:, None], share.threads, upper)

    def evaluated(self, states: NDArray[Any]) -> Rows:
        """The plan's row for each of `states`, of shape (n, n_links, d)."""
        assert self.plan is not None
        return self._exact(*evaluation.evaluate(self.plan, states, 1), states, 1, False)

    def searched(self, draws: Draws, rows: range, share: Share) -> Rows:
        """The row of a search on each of those draws."""
        # Each row has its own Monte Carlo seed, so that CEP's errors average out over the draws.
        return self._search(draws.checked(rows), share, rows.start)

    def _search(self, states: FloatArray, share: Share, first_row: int | None) -> Rows:
        graph = self._graph
        require_network_memory("search", len(graph.names), len(graph.ends), states.shape[-1])
        job = graph.core, self._terminals, states, self._options, self._lower_only
        return _core.scan(*job, share.threads, first_row=first_row, seconds=share.seconds)

    def _exact(
        self, schmidt: FloatArray, cep: FloatArray, states: NDArray[Any], threads: int, upper: bool
    ) -> Rows:
        yes = np.ones(len(cep), bool)
        rows: Table = {"series_parallel": yes, "converged": yes, "lower": schmidt}
        if self._lower_only:
            return rows
        pair, checked = (self._graph, self._terminals), as_states(states, "states")
        rows |= ceiling_rows(*pair, checked, schmidt, upper=upper, threads=threads)
        return rows | {"cep_probability": cep, "cep_interval": np.column_stack([cep, cep])}
