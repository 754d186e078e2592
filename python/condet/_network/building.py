"""A network's names, ends and states: from what users pass, or by merging another's nodes."""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._network.graph import Graph
from condet._network.nodes import Attributes, IntegerNames
from condet._runner.draws import StateKind
from condet._support.arrays import masked_entry
from condet._support.errors import LimitError, NetworkError, StateError
from condet._support.limits import require_memory, within_memory

# Both ends as 64-bit integers, and the sorting that numbers them.
_BYTES_PER_END = 48
# The growth of the index of names, and the conversion of the states, for each triple so far.
_BYTES_PER_TRIPLE = 100
_LINKS_PER_CHECK = 1 << 14
# So few names are quicker to look up as Python's integers.
_FEW_NODES = 64
_MERGE_EXAMPLE = "{'West': ['Elm', 'Oak'], 'East': ['Ash']}"


def states_of_links(kind: StateKind, states: Any, n_links: int) -> NDArray[Any]:
    """A checked state for each link, from one for each or one for all."""
    checked = kind.checked(states, "states")
    shape = (n_links, *checked.shape[-kind.axes :])
    if checked.ndim == kind.axes:
        require_memory(n_links * checked.nbytes, f"a network of {n_links:,} links")
        checked = np.repeat(checked[None], n_links, axis=0)
    if checked.shape != shape:
        raise StateError(
            f"states has shape {checked.shape}, but the network has {n_links} links. Give "
            f"shape {shape} for a state on each, or {shape[1:]} for one state on all."
        )
    return checked


def from_arrays(u: ArrayLike, v: ArrayLike) -> tuple[Sequence[int], ArrayLike]:
    """The names and the ends of the links between the integers `u[i]` and `v[i]`."""
    first, second = _integer_ends(u, "u"), _integer_ends(v, "v")
    if len(first) != len(second):
        raise NetworkError(
            f"u has {len(first)} entries and v has {len(second)}. Give each link both ends."
        )
    names, ends = _core.number_nodes(first, second)
    return names.tolist() if len(names) <= _FEW_NODES else IntegerNames(names), ends


def _integer_ends(values: ArrayLike, name: str) -> NDArray[np.int64]:
    if entry := masked_entry(values, name):
        raise NetworkError(f"{entry} is masked. Fill it, or leave that link out.")
    try:
        with within_memory(f"converting {name}"):
            array = np.asarray(values)
    except LimitError:
        raise
    except ValueError:
        array = np.asarray(values, dtype=object)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iub"):
        raise NetworkError(
            f"{name} has shape {array.shape} and type {array.dtype}, but must be a flat array of "
            "integers. For other node names, use Network([(u, v, state), ...])."
        )
    if array.size > _LINKS_PER_CHECK:
        require_memory(2 * _BYTES_PER_END * array.size, f"a network of {array.size:,} links")
    if array.dtype.kind == "u" and array.size and array.max() >= 2**63:
        raise NetworkError(f"{name} holds {array.max()}. Number the nodes below 2**63.")
    return array.astype(np.int64, "C", copy=not array.flags.aligned)


def split_triples(
    links: Iterable[tuple[Hashable, Hashable, Any]], nodes: Iterable[Hashable]
) -> tuple[tuple[Hashable, ...], NDArray[np.uint32], list[Any]]:
    """The names, the ends of each link and the unchecked states of a list of triples."""
    indices: dict[Hashable, int] = {}
    parts: list[NDArray[np.uint32]] = []
    states: list[Any] = []
    try:
        for node in nodes:
            indices.setdefault(node, len(indices))
        unread = iter(links)
    except TypeError as error:
        raise NetworkError(
            f"Network needs a list of (node, node, state), and hashable node names ({error})."
        ) from None
    while (index := len(states)) == len(parts) * _LINKS_PER_CHECK:
        if index:
            # Python can hang, rather than raise, once even its smallest objects find no room.
            require_memory(
                _BYTES_PER_TRIPLE * index + (1 << 24), f"a network of over {index:,} links"
            )
        ends = _core.number_links(itertools.islice(unread, _LINKS_PER_CHECK), indices, states)
        if isinstance(ends, tuple):
            raise NetworkError(
                f"link {len(states)} is {ends[1]!r:.80}, but must be (node, node, state) with "
                "hashable names, such as ('A', 'B', [0.9, 0.1]). For a NetworkX graph use "
                "Network.from_networkx, and for a file use condet.read_network."
            )
        parts.append(ends)
    return tuple(indices), np.concatenate(parts) if parts[1:] else parts[0], states


def merge(
    graph: Graph, node_data: Attributes, groups: Mapping[Hashable, Iterable[Hashable]]
) -> tuple[list[Hashable], NDArray[np.intp], Attributes]:
    """The names, the links' ends and the nodes' attributes after `Network.merge`."""
    if not isinstance(groups, Mapping):
        raise NetworkError(
            f"merge was given {groups!r:.80}. Give a dict from each new name to its nodes, such "
            f"as {_MERGE_EXAMPLE}."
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
            f"{_MERGE_EXAMPLE}."
        )
    try:
        return [graph.index(node) for node in listed]
    except NetworkError as error:
        raise NetworkError(f"in the list of nodes for {name!r}: {error}") from None
