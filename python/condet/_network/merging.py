"""Sets of nodes made one."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from condet._network.graph import Graph
from condet._network.nodes import Attributes
from condet._support.errors import NetworkError
from condet._support.limits import require_memory

_EXAMPLE = "{'West': ['Elm', 'Oak'], 'East': ['Ash']}"


def merge(
    graph: Graph, node_data: Attributes, groups: Mapping[Hashable, Iterable[Hashable]]
) -> tuple[list[Hashable], NDArray[np.intp], Attributes]:
    """The names, the links' ends and the nodes' attributes after `Network.merge`."""
    if not isinstance(groups, Mapping):
        raise NetworkError(
            f"merge was given {groups!r:.80}. Give a dict from each new name to its nodes, such "
            f"as {_EXAMPLE}."
        )
    require_memory(200 * len(graph.names) + 24 * len(graph.ends), "the merged network")
    owners: dict[int, Hashable] = {}
    for name, nodes in groups.items():
        for member in _members(graph, name, nodes):
            if (owner := owners.setdefault(member, name)) is not name:
                raise NetworkError(
                    f"node {graph.names[member]!r} is in both {owner!r} and {name!r}. Put each "
                    "node in one set at most."
                )
    numbers: dict[Hashable, int] = {}
    new_index = np.empty(len(graph.names), np.intp)
    for index, name in enumerate(graph.names):
        if index not in owners and name in groups:
            raise NetworkError(
                f"the network already has a node {name!r}, which is not being merged. List it "
                "among the nodes of that name, or choose another name."
            )
        new_index[index] = numbers.setdefault(owners.get(index, name), len(numbers))
    if node_data is not None:
        # A node made of several has no one place or label.
        _, firsts, sizes = np.unique(new_index, return_index=True, return_counts=True)
        node_data = [node_data[i] if n == 1 else {} for i, n in zip(firsts, sizes, strict=True)]
    return list(numbers), new_index[graph.ends], node_data


def _members(graph: Graph, name: Hashable, nodes: Iterable[Hashable]) -> list[int]:
    listed = list(nodes) if np.iterable(nodes) and not isinstance(nodes, str | bytes) else []
    if not listed:
        raise NetworkError(
            f"the nodes of {name!r} are {nodes!r:.80}. Give a list of one node or more, as in "
            f"{_EXAMPLE}."
        )
    try:
        return [graph.index(node) for node in listed]
    except NetworkError as error:
        raise NetworkError(f"in the list of nodes for {name!r}: {error}") from None
