"""Which link to improve: a pair's figure with each link upgraded, lost or newly built."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from condet._network.graph import Graph, Terminals
from condet._network.model import Links, States
from condet._network.nodes import name_column
from condet._network.options import Options
from condet._runner.driver import Table
from condet._support.errors import NetworkError, StateError
from condet._support.limits import require_memory

Candidate = tuple[Hashable, Hashable, Any]

# Three copies of the graph, the search's working space, and five states, for each link.
_BYTES, _BYTES_PER_NUMBER = 1200, 40


def rank_links(
    links: Links,
    terminals: Terminals,
    upgrade: Any,
    candidates: Iterable[Candidate],
    options: Options,
) -> Table:
    """See `Network.rank_links`."""
    graph = links.graph
    links.check_options(options)
    better = links.perfect_state() if upgrade is None else _state(links, upgrade, "upgrade")
    new_ends, new_states = _candidates(links, candidates)
    size = len(graph.names) + len(graph.ends) + len(new_ends)
    require_memory(size * (_BYTES + _BYTES_PER_NUMBER * better.size), "ranking these links")
    links.warn()
    ends = np.concatenate([graph.ends, np.array(new_ends, np.uint32).reshape(-1, 2)])
    states = np.concatenate([links.states, np.reshape(new_states, (-1, *better.shape))])
    widened = type(links)(Graph(graph.names, ends), states)
    found = widened.ranked(terminals, len(graph.ends), better, options)

    order = np.argsort(-found.upgraded, kind="stable")
    names, figure = name_column(graph.names), links.ranked_by
    return {
        "link": order,
        "source": names[ends[order, 0]],
        "target": names[ends[order, 1]],
        figure: np.full(len(order), found.now),
        f"{figure}_upgraded": found.upgraded[order],
        f"{figure}_without": found.without[order],
        "exact": np.full(len(order), found.exact),
        "converged": np.full(len(order), found.converged),
    }


def _state(links: Links, state: Any, name: str) -> States:
    checked = links.kind.checked(state, name)
    if checked.ndim != links.kind.axes:
        raise StateError(f"{name} has shape {checked.shape}, which is a batch. Give one state.")
    if len(checked) != links.d:
        raise StateError(
            f"{name} has {len(checked)} Schmidt numbers, and the network's links have {links.d}. "
            f"Give a state with d = {links.d}."
        )
    return checked


def _candidates(
    links: Links, candidates: Iterable[Candidate]
) -> tuple[list[tuple[int, int]], list[States]]:
    advice = "Give a list of (node, node, state), such as [('A', 'B', state)]."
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
        states.append(_state(links, state, f"the state of {name}"))
    return ends, states
