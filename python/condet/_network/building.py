"""From what users pass to `Network`, to its names, ends and states."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._links.states import as_state, as_states
from condet._network.nodes import IntegerNames, number_nodes
from condet._support.arrays import FloatArray
from condet._support.errors import NetworkError, StateError
from condet._support.limits import require_memory


def states_of_links(states: ArrayLike, n_links: int) -> FloatArray:
    """A checked, read-only state for each link, from one for each or one for all."""
    checked = as_states(states, "states")
    shape = (n_links, checked.shape[-1])
    if checked.ndim == 1:
        require_memory(8 * shape[0] * shape[1], f"a network of {shape[0]:,} links")
        checked = np.tile(checked, (shape[0], 1))
    if checked.shape != shape:
        raise StateError(
            f"states has shape {checked.shape}, but the network has {shape[0]} links. Give "
            f"shape ({shape[0]}, d) for a state on each, or (d,) for one state on all."
        )
    checked.flags.writeable = False
    return checked


def from_arrays(u: ArrayLike, v: ArrayLike) -> tuple[IntegerNames, ArrayLike]:
    """The names and the ends of the links between the integers `u[i]` and `v[i]`."""
    first, second = _integer_ends(u, "u"), _integer_ends(v, "v")
    if len(first) != len(second):
        raise NetworkError(
            f"u has {len(first)} entries and v has {len(second)}. Give each link both ends."
        )
    return number_nodes(np.stack([first, second], axis=1))


def _integer_ends(values: ArrayLike, name: str) -> NDArray[np.int64]:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(values, dtype=object)
    if array.ndim != 1 or (array.size and not np.can_cast(array.dtype, np.int64, "same_kind")):
        raise NetworkError(
            f"{name} has shape {array.shape} and type {array.dtype}, but must be a flat array of "
            "integers. For other node names, use Network([(u, v, state), ...])."
        )
    if array.dtype.kind == "u" and array.size and array.max() >= 2**63:
        raise NetworkError(f"{name} holds {array.max()}. Number the nodes below 2**63.")
    return array.astype(np.int64, copy=False)


def from_triples(
    links: Iterable[tuple[Hashable, Hashable, ArrayLike]], nodes: Iterable[Hashable], d: int | None
) -> tuple[tuple[Hashable, ...], list[int], ArrayLike]:
    """The names, the flat ends and the states of a list of triples."""
    indices: dict[Hashable, int] = {}
    ends, states = [], []
    try:
        for node in nodes:
            indices.setdefault(node, len(indices))
        numbered = enumerate(links)
    except TypeError as error:
        raise NetworkError(
            f"Network needs a list of (node, node, state), and hashable node names ({error})."
        ) from None
    for index, link in numbered:
        try:
            u, v, state = link
            ends += [indices.setdefault(u, len(indices)), indices.setdefault(v, len(indices))]
        except (TypeError, ValueError):
            raise NetworkError(
                f"link {index} is {link!r:.80}, but must be (node, node, state) with hashable "
                "names, such as ('A', 'B', [0.9, 0.1]). For a NetworkX graph use "
                "Network.from_networkx, and for a file use condet.read_network."
            ) from None
        states.append(state)
    names = tuple(indices)
    if not states:
        return names, ends, [1.0, 0.0]
    try:
        if (checked := as_states(states)).ndim == 2:  # type: ignore[arg-type]
            return names, ends, checked
    except StateError:
        pass
    # Only now is it worth going link by link, to name the one at fault.
    lengths = []
    for index, state in enumerate(states):
        link_name = f"link {index} ({names[ends[2 * index]]!r}, {names[ends[2 * index + 1]]!r})"
        lengths.append(len(as_state(state, f"{link_name}: state")))
        if lengths[-1] != lengths[0]:
            raise StateError(
                f"{link_name} has {lengths[-1]} Schmidt numbers and link 0 has {lengths[0]}, but "
                "a network has one d. Pad the shorter states with zeros."
            )
    return names, ends, np.array([as_state(state) for state in states])
