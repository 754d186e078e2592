"""A network as the functions behind `Network` see it: a graph, and the states on its links."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.nodes import Attributes, Directory
from condet._network.padding import Padding
from condet._network.plan import Plan, Transmission
from condet._support.arrays import FloatArray
from condet._support.errors import NetworkError, NotSeriesParallelError
from condet._support.limits import require_network_memory


class Graph:
    """Distinct names, and each link's two indices into them."""

    def __init__(
        self, names: Sequence[Hashable], ends: NDArray[np.uint32], node_data: Attributes = None
    ) -> None:
        self.names, self.ends = names, ends
        self.index = Directory(names, node_data).index

    @cached_property
    def core(self) -> _core.Graph:
        """The same graph in Rust, with the block structure that all its pairs share."""
        require_network_memory("graph", len(self.names), len(self.ends))
        return _core.Graph(len(self.names), self.ends)

    def terminals(self, source: Hashable, target: Hashable) -> tuple[int, int]:
        """The indices of two distinct nodes."""
        ends = self.index(source), self.index(target)
        if ends[0] == ends[1]:
            raise NetworkError(
                f"the source and the target are both {source!r}. Choose two different nodes."
            )
        return ends

    def plan(self, source: Hashable, target: Hashable, d: int) -> Plan:
        """See `Network.plan`."""
        terminals = self.terminals(source, target)
        core = self.core
        require_network_memory("plan", len(self.names), len(self.ends))
        found = core.plan(*terminals)
        if isinstance(found, _core.Plan):
            return self.named(found, terminals, d)
        corners = tuple(self.names[corner] for corner in found)
        raise NotSeriesParallelError(
            f"the network is not series-parallel between {source!r} and {target!r}: it has a "
            f"bridge with corners {', '.join(map(repr, corners))}. Use "
            f"bounds({source!r}, {target!r}) for an achievable state and a ceiling.",
            corners,
        )

    def named(self, plan: _core.Plan, terminals: tuple[int, int], d: int) -> Plan:
        """A plan from Rust, under the nodes' own names."""
        return Plan(plan, self.names, self.names[terminals[0]], self.names[terminals[1]], d)


class Links:
    """A graph with a checked, read-only state on each link."""

    def __init__(self, graph: Graph, states: FloatArray) -> None:
        self.graph, self.states, self.d = graph, states, int(states.shape[1])
        self.padding = Padding(states)
        self._router: _core.Router | None = None

    @property
    def router(self) -> _core.Router:
        """What the searches on this network keep between calls, if there is room for one more."""
        core = self.graph.core
        require_network_memory("search", len(self.graph.names), len(self.states), self.d)
        if self._router is None:
            self._router = _core.Router(core, self.states)
        return self._router

    def transmission(self, lower: _core.Lower, terminals: tuple[int, int]) -> Transmission:
        """A protocol that a search has found and evaluated."""
        self.padding.check(lower.plan)
        plan = self.graph.named(lower.plan, terminals, self.d)
        return Transmission(lower.schmidt, lower.cep_probability, plan, self.states)
