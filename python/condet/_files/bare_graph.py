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


def edges_of(graph: Any) -> list[tuple[Any, Any, Any, Any]]:
    """A graph's edges in its own order, each as its two ends, its key if any, and its attributes.

    On a small graph, `graph.edges` takes several times as long.
    """
    edges, done, is_directed = [], set(), graph.is_directed()
    is_multigraph = graph.is_multigraph()
    for u, neighbours in graph.adjacency():
        for v, held in neighbours.items():
            if v in done:
                continue
            if is_multigraph:
                for key in held:
                    edges.append((u, v, key, held[key]))
            else:
                edges.append((u, v, None, held))
        if not is_directed:
            done.add(u)
    # Keys that number all the edges give their order.
    if is_multigraph and {edge[2] for edge in edges} == set(range(len(edges))):
        edges.sort(key=lambda edge: edge[2])
    return edges


def bare_graph(graph: Any, state: Any) -> tuple[Any, ...] | None:
    """The names, ends and checked states of a graph that has nothing to interpret or to warn of.

    For any other input, valid or not, it gives None, and the general reader takes over.
    """
    if not is_graph(graph) or len(graph) > _MOST_NODES or graph.is_directed():
        return None
    indices = {node: i for i, (node, attributes) in enumerate(graph.nodes.data()) if not attributes}
    if len(indices) < len(graph) or graph.graph.keys() - {"name"} or not (edges := edges_of(graph)):
        return None
    states, attributes = None, [edge[3] for edge in edges]
    if state is not None:
        states = None if any(attributes) else _core.plain_states([state] * len(edges))
    elif all(own.keys() == attributes[0].keys() for own in attributes):
        states = _stated(attributes)
    if states is None:
        return None
    return list(indices), _core.number_links([edge[:2] for edge in edges], indices, None), states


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
