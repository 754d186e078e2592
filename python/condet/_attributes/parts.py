"""From the attributes that files and networkx graphs give their links, to a network's parts."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from condet._attributes.fibre import FibreLoss
from condet._attributes.geography import link_lengths, missing_length, standardise_coordinates
from condet._attributes.link_states import stated_states
from condet._attributes.records import (
    QUBIT_MEASURES,
    Attributes,
    Records,
    is_weight,
    meaning,
    show,
    show_all,
)
from condet._links.states import as_state
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, LimitError, StateError
from condet._support.limits import require_memory
from condet._support.warn import warn

StateFunction = Callable[[Mapping[str, Any]], ArrayLike]
StateSource = ArrayLike | StateFunction | None

_WEIGHT_MEANINGS = (*QUBIT_MEASURES, "length_km")


def network_parts(
    records: Records, state: StateSource = None, weight: str | None = None
) -> dict[str, Any]:
    """The arguments of `Network._build` for `records`."""
    if weight is not None:
        _name_weights(records, weight)
    standardise_coordinates(records)
    lengths = link_lengths(records)

    if state is None:
        states = stated_states(records)
    elif isinstance(state, FibreLoss):
        if np.isnan(lengths).any():
            raise missing_length(records, int(np.isnan(lengths).argmax()))
        states = state.states(lengths)
    elif callable(state):
        states = _call_on_links(state, records, lengths)
    else:
        states = as_state(state, "state")

    _warn_of_opposite_arcs(records)
    link_data = records.link_data
    if not np.isnan(lengths).all():
        link_data = link_data or [{} for _ in lengths]
        for attributes, length in zip(link_data, lengths.tolist(), strict=True):
            if not math.isnan(length):
                attributes["length_km"] = length
    return {
        "nodes": records.names,
        "ends": records.ends,
        "states": states,
        "node_data": records.node_data if any(records.node_data or ()) else None,
        "link_data": link_data if any(link_data or ()) else None,
    }


def node_attributes(
    n_nodes: int, node_data: Sequence[Mapping[str, Any]] | None
) -> Iterator[Attributes]:
    """A fresh dict of attributes for each node of a `Network`."""
    return map(dict, node_data or [{}] * n_nodes)


def link_attributes(
    states: FloatArray, link_data: Sequence[Mapping[str, Any]] | None
) -> Iterator[Attributes]:
    """A fresh dict for each link of a `Network`: its Schmidt numbers, then its other attributes."""
    keys = schmidt_keys(states.shape[1])
    others = link_data or [{}] * len(states)
    for state, other in zip(states.tolist(), others, strict=True):
        yield {**dict(zip(keys, state, strict=True)), **other}


def schmidt_keys(d: int) -> list[str]:
    """The attribute names of a link's Schmidt numbers."""
    return [f"lambda_{i}" for i in range(1, d + 1)]


def _name_weights(records: Records, name: str) -> None:
    """Make the bare weights a column of the kind that `name` says."""
    if not isinstance(name, str) or meaning(name) not in _WEIGHT_MEANINGS:
        raise CondetError(
            f"weight={show(name)} (--weight) does not say what the weights are. "
            f"Give one of {show_all(_WEIGHT_MEANINGS)}."
        )
    if any(meaning(key) == meaning(name) for key in records.columns):
        if not any(map(is_weight, records.other_keys())):
            return  # The file says as much itself.
        name = f"({name})"  # A second column of that meaning, which must agree with the first.
    # "weight" sorts after "value", and is preferred.
    keys = sorted(filter(is_weight, records.other_keys()), key=lambda key: str(key).casefold())
    if not keys or not records.link_data:
        raise records.error(
            f"no link has a weight to read as {meaning(name)}. Drop weight= (--weight), or name "
            "the column that holds it 'weight'."
        )
    records.columns[name] = [attributes.get(keys[-1]) for attributes in records.link_data]


def _call_on_links(function: StateFunction, records: Records, lengths: FloatArray) -> FloatArray:
    """The state that `function` gives for each link's attributes."""
    states = np.empty((0, 2))
    for link, length in enumerate(lengths.tolist()):
        attributes = dict(records.link_data[link]) if records.link_data else {}
        for key, column in records.columns.items():
            if column[link] is not None:
                attributes[key] = attributes[meaning(key)] = column[link]
        if not math.isnan(length):
            attributes["length_km"] = length
        state = _call(function, attributes, records, link)
        if link == 0:
            require_memory(len(lengths) * state.nbytes, "the links' states")
            states = np.empty((len(lengths), len(state)))
        elif len(state) != states.shape[1]:
            raise records.error(
                f"gets d = {len(state)} from the state function, but the first link gets "
                f"d = {states.shape[1]}. A network has one d: pad the shorter states with zeros.",
                link,
            )
        states[link] = state
    return states


def _call(
    function: StateFunction,
    attributes: Attributes,
    records: Records,
    link: int,
) -> FloatArray:
    try:
        return as_state(function(attributes), "its result")
    except KeyError as error:
        key: Hashable = error.args[0] if error.args else None
        if key == "length_km":
            raise missing_length(records, link) from None
        raise records.error(
            f"makes the state function look for {show(key)}, which it does not find. The link's "
            f"attributes are: {show_all(attributes) or 'none'}. Use one of those, or a default.",
            link,
        ) from error
    except LimitError:
        raise
    except CondetError as error:
        text = f"gets no state from the state function: {error}"
        raise StateError(records.about(text, link)) from error


def _warn_of_opposite_arcs(records: Records) -> None:
    arcs = {(u, v) for u, v in records.ends[list(records.arcs)].tolist() if u != v}
    opposite = [(u, v) for u, v in arcs if u < v and (v, u) in arcs]
    if opposite:
        u, v = (show(records.names[end]) for end in min(opposite))
        warn(
            records.about(
                f"arcs run both ways between {u} and {v} ({len(opposite)} such pair(s) in all). "
                "Each arc is read as a link of its own. If two opposite arcs stand for one link, "
                "remove one of them, or its entanglement is counted twice."
            )
        )
