"""A network's structure, which is the same for every kind of link."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.nodes import Attributes, Directory
from condet._support.errors import NetworkError
from condet._support.limits import require_memory

Terminals = tuple[int, int]

# The most address space that each job took, for each node and for each link. It was measured on
# chains, ladders, bundles and lattices, at sizes where Rust's vectors have just doubled. A plan's
# figure includes its first evaluation.
_PEAK_BYTES = {
    "graph": (64, 48),
    "plan": (96, 120),
    "upper bound": (64, 192),
    "search": (160, 640),
    # A search, and an ensemble for each step of a plan that may use every link.
    "adaptive": (160, 9000),
    "star-mesh estimate": (0, 400),
    "noisy path": (160, 288),
}
# With so few nodes and links, every job takes under 8 MB, and asking would only slow it.
_ALWAYS_FITS = 500


def peak_bytes(job: str, n_nodes: int, n_links: int, d: int) -> int:
    """The most memory that a `job` takes on one thread."""
    per_node, per_link = _PEAK_BYTES[job]
    return per_node * n_nodes + (per_link + 16 * d) * n_links


class Graph:
    """Distinct names, and each link's two indices into them."""

    def __init__(
        self, names: Sequence[Hashable], ends: NDArray[np.uint32], node_data: Attributes = None
    ) -> None:
        # An unpickled array may be a misaligned view of a message.
        self.names, self.ends = names, ends if ends.flags.aligned else ends.copy()
        self.index = Directory(names, node_data).index
        self._core: _core.Graph | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.names, self.ends)

    @cached_property
    def numbered(self) -> "Graph":
        """The graph with numbers for names, to send to workers: its own may not pickle.

        There is only one, so that all the pairs of a scan share it there too.
        """
        return Graph(range(len(self.names)), self.ends)

    def core(self, job: str, d: int = 0) -> _core.Graph:
        """The same graph in Rust, shared by all its pairs. Refuses a `job` that would not fit."""
        if len(self.names) + len(self.ends) > _ALWAYS_FITS:
            if self._core is None:
                require_memory(self.n_bytes("graph"), f"a graph of {len(self.ends):,} links")
            what = f"the {job} of a network of {len(self.ends):,} links"
            require_memory(self.n_bytes(job, d), what)
        if self._core is None:
            self._core = _core.Graph(len(self.names), self.ends)
        return self._core

    def n_bytes(self, job: str, d: int = 0) -> int:
        """`peak_bytes` for this graph."""
        return peak_bytes(job, len(self.names), len(self.ends), d)

    def terminals(self, source: Hashable, target: Hashable) -> Terminals:
        """The indices of two distinct nodes."""
        ends = self.index(source), self.index(target)
        if ends[0] == ends[1]:
            raise NetworkError(
                f"the source and the target are both {source!r}. Choose two different nodes."
            )
        return ends

    def reduce(self, terminals: Terminals) -> _core.Plan | list[int]:
        """The plan between two nodes, or else the four corners of a bridge."""
        return self.core("plan").plan(*terminals)

    def link_name(self, link: int) -> str:
        """A link as an error names it."""
        u, v = self.ends[link]
        return f"link {link} ({self.names[u]!r}, {self.names[v]!r})"


class NodePair:
    """Two nodes of a graph, and their `plan` if no bridge lies between them."""

    def __init__(self, graph: Graph, terminals: Terminals, bridged: bool = False) -> None:
        self.graph, self.terminals = graph, terminals
        found = None if bridged else graph.reduce(terminals)
        self.plan = found if isinstance(found, _core.Plan) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return NodePair, (self.graph.numbered, self.terminals, self.plan is None)
