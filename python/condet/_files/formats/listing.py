"""What GML, GraphML, JSON and networkx share: nodes and links listed apart, and a whole graph."""

import json
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet._files.attributes.lengths import as_point, on_globe
from condet._files.attributes.quantities import MIXED_MEASURES, kind_of, names_unit, topic
from condet._files.attributes.records import Attributes, Records, numbered, to_number
from condet._files.bare_graph import edges_of
from condet._files.formats.source import Source
from condet._support.errors import CondetError, NetworkError
from condet._support.limits import require_memory
from condet._support.names import fold, show

# Holds a name as a JSON string where a label cannot: when it is empty, or has characters that
# the format forbids.
EXACT_LABEL = "label_json"
# Holds a link's `key` where networkx, which tells parallel links apart by that, would lose a link.
SHARED_KEY = "condet_key"


@dataclass
class Node:
    """A node as listed. `place` is whatever its reader can turn into a line number."""

    place: Any
    id: Hashable
    attributes: Attributes
    label: Hashable = None


@dataclass
class Link:
    """A link as listed."""

    place: Any
    source: Hashable
    target: Hashable
    attributes: Attributes
    directed: bool = False


@dataclass
class Listing:
    """A file's nodes and links, and the attributes of its graph as a whole."""

    source: Source
    line: Callable[[Any], int]
    nodes: list[Node] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    graph: Attributes = field(default_factory=dict)

    def error(self, place: Any, message: str) -> CondetError:
        """The error for a fault at `place`."""
        return self.source.error(self.line(place), message)

    def take_labels(self, *keys: str) -> None:
        """Make the first of these attributes that a node has its label."""
        for node in self.nodes:
            spelling = {fold(key): key for key in reversed(node.attributes)}
            for key in keys:
                value = node.attributes.get(spelling.get(key))
                if node.label is None and isinstance(value, str | int | float):
                    node.label = str(node.attributes.pop(spelling[key])) or None
            if isinstance(exact := node.attributes.pop(EXACT_LABEL, None), str):
                try:
                    node.label = json.loads(exact if exact.startswith('"') else "")
                except ValueError:
                    message = f"{EXACT_LABEL} is not a JSON string. Remove it, to use the label."
                    raise self.error(node.place, message) from None

    def records(self, *, by_label: bool) -> Records:
        """The listing with its ids resolved, and its nodes named by their labels or their ids."""
        position: dict[Hashable, int] = {}
        for node in self.nodes:
            if node.id is None or node.id in position:
                fault = "no id" if node.id is None else f"the id {show(node.id)}, as another does"
                raise self.error(
                    node.place, f"a node has {fault}. Give each node an id of its own."
                )
            position[node.id] = len(position)
        ends = []
        for link in self.links:
            if SHARED_KEY in link.attributes and "key" not in link.attributes:
                link.attributes["key"] = link.attributes.pop(SHARED_KEY)
            for end, id in (("source", link.source), ("target", link.target)):
                if id not in position:
                    fault = f"no {end}" if id is None else f"the {end} {show(id)}, which is unknown"
                    message = f"a link has {fault}. Give it the id of a node that the file lists."
                    raise self.error(link.place, message)
                ends.append(position[id])
        return graph_records(
            self._labels() if by_label else list(position),
            np.array(ends, np.int64).reshape(-1, 2),
            [node.attributes for node in self.nodes],
            [link.attributes for link in self.links],
            self.graph,
            arcs=[i for i, link in enumerate(self.links) if link.directed],
            path=self.source.path,
            line=lambda link: self.line(self.links[link].place),
        )

    def _labels(self) -> list[Hashable]:
        """Each node's label, or its id if it has none; `label#id` where those are not unique."""
        labels = [str(node.id if node.label is None else node.label) for node in self.nodes]
        counts = Counter(labels)
        taken = {label for label in labels if counts[label] == 1}
        names: list[Hashable] = []
        for node, name in zip(self.nodes, labels, strict=True):
            if counts[name] > 1:
                name += f"#{node.id}"
                while name in taken:
                    name += f"#{node.id}"
                taken.add(name)
            names.append(name)
        return names


def graph_records(
    names: list[Any],
    ends: NDArray[np.int64],
    nodes: list[Attributes],
    links: list[Attributes],
    graph: Mapping[Any, Any],
    **more: Any,
) -> Records:
    """`Records`, in which the links have what their `graph` says of them all."""
    for key, value in graph.items():
        stated = _fact(key)
        if stated and (stated[0] == "name" or not isinstance(value, dict | list)):
            for attributes in links:
                if stated not in map(_fact, attributes):
                    attributes[key] = value
    records = Records(names, ends, nodes, links, **more)
    # Any graph may have `pos` and `dist`, in any unit. Only topohub's has `stats`.
    if "stats" in graph and links and all("dist" in link for link in links):
        _apply_topohub_conventions(records, nodes, [link["dist"] for link in links], graph["stats"])
    return records


def _fact(key: Hashable) -> tuple[str, str] | None:
    """The unit, noise or loss that `key` states. A link's own statement of it beats the graph's."""
    # A bare "unit" may as well be that of the coordinates.
    if kind := names_unit(key):
        return "unit", kind
    if kind_of(key) in (*MIXED_MEASURES, "loss"):
        return "level", topic(key)
    return ("name", fold(key)) if topic(key) in ("noise", "loss") or fold(key) == "basis" else None


def _apply_topohub_conventions(
    records: Records, nodes: list[Attributes], lengths: list[Any], stats: object
) -> None:
    """Read `pos` as longitude and latitude if it can be, and `dist` as km where it is that."""
    places = [as_point(node.get("pos")) for node in nodes]
    # topohub draws some networks on a plane, in km. In others it took pixels for degrees.
    to_scale = (
        (a := places[u]) and (b := places[v]) and abs(math.dist(a, b) - (to_number(km) or 0)) < 0.1
        for (u, v), km in zip(records.ends.tolist(), lengths, strict=True)
    )
    if all(on_globe(*place) for place in places if place):
        for node, place in zip(nodes, places, strict=True):
            if place:
                del node["pos"]
                node["longitude"], node["latitude"] = place
    elif not (isinstance(stats, dict) and "avg_link_len" in stats and all(to_scale)):
        return
    records.columns["dist (km)"], records.copies["dist (km)"] = lengths, "dist"


def read_networkx(graph: Any) -> Records:
    """The nodes and links of a networkx graph: one link for each edge or arc."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise NetworkError(
            f"from_networkx needs a networkx graph, not a {type(graph).__name__}. Use "
            "condet.Network for a list of links, and condet.read_network for a file."
        )
    # A node's or an edge's dicts take about 400 bytes.
    require_memory(400 * (len(graph) + graph.number_of_edges()), "this network")
    edges, attributes = edges_of(graph)
    names, ends = numbered([end for edge in edges for end in edge], first=graph)
    nodes, links = list(map(dict, graph.nodes.values())), list(map(dict, attributes))
    arcs = range(len(edges) if graph.is_directed() else 0)
    return graph_records(names, ends, nodes, links, graph.graph, arcs=arcs)
