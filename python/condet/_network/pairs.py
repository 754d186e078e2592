"""The bounds for many pairs of nodes, as a table."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.graph import Graph, Links
from condet._network.options import Options
from condet._network.table import Rows, Table, columns, name_column
from condet._support.arrays import FloatArray
from condet._support.errors import NetworkError
from condet._support.executor import count_workers, run_in_order
from condet._support.limits import check_threads, require_memory
from condet._support.progress import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

Pairs = NDArray[np.uint32]

# A chunk's pairs times the network's links. It keeps the progress bar moving on large networks,
# and the cost of a call small on small ones.
_LINKS_PER_CHUNK = 1 << 15
# Pairs differ widely in cost, so each thread or worker needs several to keep them all busy.
_PIECES_EACH = 4


def all_pairs(
    links: Links,
    pairs: Iterable[tuple[Hashable, Hashable]] | None,
    executor: Executor | None,
    options: Options,
    lower_only: bool,
    threads: int | None,
) -> Table:
    """See `Network.all_pairs`."""
    graph, d = links.graph, links.d
    threads = check_threads(threads) or (_core.default_threads() if executor is None else 1)
    ends = _every_pair(graph, d) if pairs is None else _listed_pairs(graph, pairs)
    _require_table(len(ends), d)
    size = _LINKS_PER_CHUNK // max(1, len(graph.ends))
    if executor is not None:
        size = min(size, len(ends) // (_PIECES_EACH * count_workers(executor)))
    size = max(size, 1 if threads == 1 else _PIECES_EACH * threads)

    chunks = (ends[start : start + size] for start in range(0, max(len(ends), 1), size))
    results = run_in_order(_Surveyor(links, options, lower_only, threads), chunks, executor)
    parts = []
    with contextlib.closing(results), progress(len(ends), "Pairs") as advance:
        for result in results:
            parts.append(columns(result))
            advance(len(result["lower"]))
    names = name_column(graph.names)
    table = {"source": names[ends[:, 0]], "target": names[ends[:, 1]]}
    return table | {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


class _Surveyor:
    """Turns chunks of pairs into rows, sharing work between all the chunks that it sees.

    Node names stay behind, so they need not be picklable.
    """

    def __init__(self, links: Links, options: Options, lower_only: bool, threads: int) -> None:
        self._links, self._options = links, options
        self._lower_only, self._threads = lower_only, threads

    def __reduce__(self) -> tuple[Any, ...]:
        graph, states = self._links.graph, self._links.states
        settings = (self._options, self._lower_only, self._threads)
        return _nameless_surveyor, (len(graph.names), graph.ends, states, settings)

    @cached_property
    def _survey(self) -> _core.Survey:
        return _core.Survey(self._links.router, self._options)

    def __call__(self, pairs: Pairs) -> Rows:
        pairs = np.require(pairs, np.uint32, ["C", "A"])
        return self._survey.rows(pairs, self._lower_only, self._threads)


def _nameless_surveyor(
    n_nodes: int, ends: Pairs, states: FloatArray, settings: tuple[Options, bool, int]
) -> _Surveyor:
    # Unpickled arrays may be misaligned views of a message.
    graph = Graph(range(n_nodes), np.require(ends, np.uint32, ["C", "A"]))
    return _Surveyor(Links(graph, np.require(states, np.float64, ["C", "A"])), *settings)


def _require_table(n_pairs: int, d: int) -> None:
    # The kernel's rows, the columns made from them, and the pairs themselves.
    require_memory(n_pairs * 8 * (4 * d + 12), f"a table of {n_pairs:,} pairs")


def _every_pair(graph: Graph, d: int) -> Pairs:
    n_nodes = len(graph.names)
    _require_table(n_nodes * (n_nodes - 1) // 2, d)
    return np.stack(np.triu_indices(n_nodes, 1), axis=1).astype(np.uint32)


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
