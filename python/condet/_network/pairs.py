"""The bounds for many pairs of nodes, as a table."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._links.measures import conversion_probability, g_concurrence
from condet._network.bounds import Options
from condet._network.graph import Graph
from condet._support.arrays import FloatArray
from condet._support.errors import NetworkError
from condet._support.executor import count_workers, run_in_order
from condet._support.limits import check_threads, require_memory
from condet._support.progress import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

Table = dict[str, NDArray[Any]]
Pairs = NDArray[np.uint32]

# A chunk's pairs times the network's links. It keeps the progress bar moving on large networks,
# and the cost of a call small on small ones.
_LINKS_PER_CHUNK = 1 << 15
# Pairs differ widely in cost, so each thread or worker needs several to keep them all busy.
_PIECES_EACH = 4


def all_pairs(
    graph: Graph,
    states: FloatArray,
    pairs: Iterable[tuple[Hashable, Hashable]] | None,
    executor: Executor | None,
    options: Options,
    threads: int | None,
) -> Table:
    """See `Network.all_pairs`."""
    d = states.shape[1]
    threads = check_threads(threads) or (_core.default_threads() if executor is None else 1)
    ends = _every_pair(graph, d) if pairs is None else _listed_pairs(graph, pairs)
    _require_table(len(ends), d)
    size = _LINKS_PER_CHUNK // max(1, len(graph.ends))
    if executor is not None:
        size = min(size, len(ends) // (_PIECES_EACH * count_workers(executor)))
    size = max(size, 1 if threads == 1 else _PIECES_EACH * threads)

    chunks = (ends[start : start + size] for start in range(0, len(ends), size))
    results = run_in_order(_Surveyor(graph, states, options, threads), chunks, executor)
    rows, done = np.empty((len(ends), 2 * d + 3)), 0
    with contextlib.closing(results), progress(len(ends), "Pairs") as advance:
        for result in results:
            rows[done : done + len(result)] = result
            done += len(result)
            advance(len(result))
    return _table(_names(graph.names)[ends.T], rows, d)


class _Surveyor:
    """Turns chunks of pairs into rows, sharing work between all the chunks that it sees.

    Node names stay behind, so they need not be picklable.
    """

    def __init__(self, graph: Graph, states: FloatArray, options: Options, threads: int) -> None:
        self._n_nodes, self._ends = len(graph.names), graph.ends
        self._states, self._options, self._threads = states, options, threads

    @cached_property
    def _survey(self) -> _core.Survey:
        # Unpickled arrays may be misaligned views of a message.
        ends = np.require(self._ends, np.uint32, ["C", "A"])
        states = np.require(self._states, np.float64, ["C", "A"])
        return _core.Survey(_core.Graph(self._n_nodes, ends), states, *self._options)

    def __call__(self, pairs: Pairs) -> FloatArray:
        return self._survey.rows(np.require(pairs, np.uint32, ["C", "A"]), self._threads)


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


def _names(names: Sequence[Hashable]) -> NDArray[Any]:
    """The names as they are, in an array of integers if they all fit one."""
    fit = all(type(name) is int and -(2**63) <= name < 2**63 for name in names)
    return np.fromiter(names, np.int64 if fit else object, len(names))


def _table(names: NDArray[Any], rows: FloatArray, d: int) -> Table:
    lower, upper = rows[:, :d], rows[:, d : 2 * d]
    cep, exact, series_parallel = rows[:, 2 * d :].T
    return {
        "source": names[0].copy(),
        "target": names[1].copy(),
        "series_parallel": series_parallel.astype(bool),
        **{f"lambda_{k + 1}": lower[:, k].copy() for k in range(d)},
        "g_concurrence": np.asarray(g_concurrence(lower)),
        "g_concurrence_upper": np.asarray(g_concurrence(upper)),
        "det_probability": np.asarray(conversion_probability(lower)),
        "cep_probability": cep.copy(),
        "cep_exact": exact.astype(bool),
    }
