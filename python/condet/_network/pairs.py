"""The bounds for many pairs of nodes, as a table."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.graph import Graph, Links
from condet._network.options import Options
from condet._network.scan import Rows, Scan, Share, length
from condet._network.table import Table, columns, name_column
from condet._support.arrays import FloatArray
from condet._support.cluster import ClusterError
from condet._support.errors import NetworkError
from condet._support.executor import AnyExecutor
from condet._support.limits import network_bytes

Pairs = NDArray[np.uint32]

# The most for a worker's task: pairs times the network's links, or on a large network, pairs.
_LINKS_PER_TASK = 1 << 15
_PAIRS_PER_TASK = 64


def all_pairs(
    links: Links,
    pairs: Iterable[tuple[Hashable, Hashable]] | None,
    executor: AnyExecutor | None,
    options: Options,
    lower_only: bool,
    threads: int | None,
) -> Table:
    """See `Network.all_pairs`."""
    scan = pairs_scan(links, pairs, options, lower_only)
    names = name_column(links.graph.names)
    try:
        table = scan.gather(executor, threads, columns)
    except ClusterError as error:
        error.rows = named(names, scan.task(range(length(error.rows)))) | dict(error.rows)
        raise
    return named(names, scan.task(range(scan.n))) | table


def pairs_scan(
    links: Links,
    pairs: Iterable[tuple[Hashable, Hashable]] | None,
    options: Options,
    lower_only: bool,
) -> Scan:
    """The rows of `all_pairs`, to come. Its tasks are the pairs, as indices of nodes."""
    graph, work = links.graph, _Surveyor(links, options, lower_only)
    most = max(_LINKS_PER_TASK // max(1, len(graph.ends)), _PAIRS_PER_TASK)
    n_bytes = network_bytes("search", len(graph.names), len(graph.ends), links.d)
    scan = functools.partial(Scan, noun="pairs", work=work, most_blind=most, thread_bytes=n_bytes)
    if pairs is not None:
        ends = _listed_pairs(graph, pairs)
        return scan(n=len(ends), task=lambda rows: ends[rows.start : rows.stop])
    # The row at which each node's pairs with the later nodes begin, and then the number of rows.
    firsts = np.r_[0, np.arange(len(graph.names) - 1, 0, -1).cumsum()]
    return scan(n=int(firsts[-1]), task=functools.partial(_pairs_at, firsts))


def named(names: NDArray[Any], pairs: Pairs) -> Table:
    """The columns `source` and `target`."""
    return {"source": names[pairs[:, 0]], "target": names[pairs[:, 1]]}


class Nameless:
    """Unpickles as `graph` with numbers for names, so that its own need not be picklable."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def __reduce__(self) -> tuple[Any, ...]:
        return _numbered, (len(self._graph.names), self._graph.ends)


def _numbered(n_nodes: int, ends: Pairs) -> Graph:
    # Unpickled arrays may be misaligned views of a message.
    return Graph(range(n_nodes), np.require(ends, np.uint32, ["C", "A"]))


class _Surveyor:
    """Turns pairs into rows, sharing work between all the pairs that it sees."""

    def __init__(self, links: Links, options: Options, lower_only: bool) -> None:
        self._links, self._options, self._lower_only = links, options, lower_only
        self._survey = _core.Survey(links.router, options)

    def __reduce__(self) -> tuple[Any, ...]:
        links = self._links
        return _surveyor, (Nameless(links.graph), links.states, self._options, self._lower_only)

    def __call__(self, pairs: Pairs, share: Share) -> Rows:
        pairs = np.require(pairs, np.uint32, ["C", "A"])
        return self._survey.rows(pairs, self._lower_only, *share)


def _surveyor(graph: Graph, states: FloatArray, options: Options, lower_only: bool) -> _Surveyor:
    return _Surveyor(Links(graph, np.require(states, np.float64, ["C", "A"])), options, lower_only)


def _pairs_at(firsts: NDArray[np.int64], rows: range) -> Pairs:
    index = np.arange(rows.start, rows.stop)
    source = np.searchsorted(firsts, index, "right") - 1
    return np.stack([source, source + 1 + index - firsts[source]], axis=1).astype(np.uint32)


def _listed_pairs(graph: Graph, pairs: Iterable[tuple[Hashable, Hashable]]) -> Pairs:
    advice = "Give a list of (source, target), such as [('A', 'B')], or None for every pair."
    try:
        numbered = enumerate(pairs)
    except TypeError:
        raise NetworkError(f"pairs is {pairs!r:.80}. {advice}") from None
    ends = []
    for index, pair in numbered:
        try:
            # A name of two letters would unpack too, and a set would in no fixed order.
            source, target = () if isinstance(pair, str | bytes | set | frozenset) else pair
        except (TypeError, ValueError):
            raise NetworkError(f"pairs[{index}] is {pair!r:.80}. {advice}") from None
        try:
            ends.append(graph.terminals(source, target))
        except NetworkError as error:
            raise NetworkError(f"pairs[{index}]: {error}") from None
    return np.array(ends, dtype=np.uint32).reshape(-1, 2)
