"""Which link to improve: a pair's G-concurrence with each link upgraded, lost or newly built."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._links.states import as_state
from condet._network.graph import Links
from condet._network.options import check_options
from condet._network.table import Table, name_column
from condet._support.arrays import FloatArray
from condet._support.errors import NetworkError, StateError
from condet._support.limits import require_memory

Candidate = tuple[Hashable, Hashable, ArrayLike]

# Three copies of the graph, the search's working space, and five states, for each link.
_BYTES, _BYTES_PER_NUMBER = 1200, 40


class Ranking(NamedTuple):
    """The table of `Network.rank_links`, and how far its figures can be trusted."""

    table: Table
    exact: bool
    converged: bool


def rank_links(
    links: Links,
    source: Hashable,
    target: Hashable,
    upgrade: ArrayLike | None,
    candidates: Iterable[Candidate],
    effort: float,
) -> Ranking:
    """See `Network.rank_links`."""
    graph, d = links.graph, links.d
    effort, terminals = check_options(0, None, effort).effort, graph.terminals(source, target)
    better = np.full(d, 1 / d) if upgrade is None else _state(upgrade, "upgrade", d)
    new_ends, new_states = _candidates(links, candidates)
    size = len(graph.names) + len(graph.ends) + len(new_ends)
    require_memory(size * (_BYTES + _BYTES_PER_NUMBER * d), "ranking these links")
    links.padding.check()
    ends = np.concatenate([graph.ends, np.array(new_ends, np.uint32).reshape(-1, 2)])
    states = np.concatenate([links.states, np.reshape(new_states, (-1, d))])
    found = _core.rank(len(graph.names), ends, states, len(graph.ends), terminals, better, effort)

    order = np.argsort(-found.upgraded, kind="stable")
    names = name_column(graph.names)
    table = {
        "link": order,
        "source": names[ends[order, 0]],
        "target": names[ends[order, 1]],
        "g_concurrence": np.full(len(order), found.whole),
        "g_concurrence_upgraded": found.upgraded[order],
        "g_concurrence_without": found.without[order],
    }
    return Ranking(table, found.exact, found.converged)


def _state(state: ArrayLike, name: str, d: int) -> FloatArray:
    checked = as_state(state, name)
    if len(checked) != d:
        raise StateError(
            f"{name} has {len(checked)} Schmidt numbers, and the network's links have {d}. "
            f"Give a state with d = {d}."
        )
    return checked


def _candidates(
    links: Links, candidates: Iterable[Candidate]
) -> tuple[list[tuple[int, int]], list[FloatArray]]:
    advice = "Give a list of (node, node, state), such as [('A', 'B', [0.9, 0.1])]."
    try:
        numbered = enumerate(candidates)
    except TypeError:
        raise NetworkError(f"candidates is {candidates!r:.80}. {advice}") from None
    ends, states = [], []
    for index, candidate in numbered:
        name = f"candidates[{index}]"
        try:
            u, v, state = () if isinstance(candidate, str) else candidate
        except (TypeError, ValueError):
            raise NetworkError(f"{name} is {candidate!r:.80}. {advice}") from None
        try:
            ends.append((links.graph.index(u), links.graph.index(v)))
        except NetworkError as error:
            raise NetworkError(f"{name}: {error}") from None
        states.append(_state(state, f"the state of {name}", links.d))
    return ends, states
