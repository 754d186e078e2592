"""networkx graphs, and a quick way in for small ones that hold nothing but their links' states."""

import sys
from typing import Any

from condet import _core
from condet._links.states import qubit

# Beyond this many nodes, the general reader's own overhead no longer shows.
_MOST_NODES = 256


def is_graph(graph: object) -> bool:
    """Whether this is a networkx graph, told without importing networkx."""
    return isinstance(graph, getattr(sys.modules.get("networkx"), "Graph", ()))


def edges_of(graph: Any) -> tuple[list[tuple[Any, Any]], list[dict[Any, Any]]]:
    """The ends and the attributes of a graph's edges, in its own order.

    On a small graph, `graph.edges` takes several times as long.
    """
    ends, attributes, keys, done = [], [], [], set()
    is_multigraph, is_directed = graph.is_multigraph(), graph.is_directed()
    for u, neighbours in graph.adjacency():
        for v in neighbours:
            if v in done:
                continue
            if not is_multigraph:
                ends.append((u, v))
                attributes.append(neighbours[v])
                continue
            for key, own in neighbours[v].items():
                ends.append((u, v))
                attributes.append(own)
                keys.append(key)
        if not is_directed:
            done.add(u)
    # Keys that number all the edges give their order.
    if len(keys) - 1 in keys and set(keys) == set(range(len(keys))):
        order = sorted(range(len(keys)), key=keys.__getitem__)
        return [ends[i] for i in order], [attributes[i] for i in order]
    return ends, attributes


def bare_graph(graph: Any, state: Any) -> tuple[Any, ...] | None:
    """The names, ends and checked states of a graph that has nothing to interpret or to warn of.

    For any other input, valid or not, it gives None, and the general reader takes over.
    """
    if not is_graph(graph) or len(graph) > _MOST_NODES or graph.is_directed():
        return None
    # The public view of the nodes' attributes would take as long to make as the network does.
    if any(graph._node.values()) or (graph.graph and graph.graph.keys() != {"name"}):
        return None
    states, (ends, attributes) = None, edges_of(graph)
    if state is not None:
        states = None if any(attributes) else _core.plain_states([state] * len(ends))
    elif ends and all(own.keys() == attributes[0].keys() for own in attributes):
        states = _stated(attributes)
    if states is None:
        return None
    indices = {node: index for index, node in enumerate(graph)}
    return list(indices), _core.number_links(ends, indices, None), states


def _stated(attributes: list[dict[Any, Any]]) -> Any:
    """The states that links give as floats, if they all have the standard names and no other."""
    keys = [*attributes[0]]
    if keys == [f"lambda_{k}" for k in range(1, len(keys) + 1)]:
        return _core.plain_states([[own[key] for key in keys] for own in attributes])
    if keys in (["concurrence"], ["probability"], ["theta"]):
        values = [own[keys[0]] for own in attributes]
        if all(isinstance(value, float) and 0 <= value <= 1 for value in values):
            return _core.plain_states(list(qubit(**{keys[0]: values})))
    return None
