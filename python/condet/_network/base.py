"""What every network does, whatever its kind of link. The public classes add the rest."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._network import building
from condet._network.graph import Graph, Terminals
from condet._network.model import Links
from condet._network.nodes import Attributes
from condet._network.options import AnySwap, Options
from condet._network.ranking import rank_links
from condet._runner.driver import Table
from condet._support.errors import NotSeriesParallelError
from condet._support.limits import require_memory

if TYPE_CHECKING:
    import networkx as nx


Model = TypeVar("Model", bound=Links)


class BaseNetwork(Generic[Model]):
    """An immutable, undirected multigraph with a state on each link."""

    _model: type[Model]
    # Matrices are slow to check, so whoever has read them does that, and only once.
    _checks_when_built: bool
    _names: Sequence[Hashable]
    _ends: NDArray[np.uint32]
    _states: NDArray[Any]
    _node_data: Attributes
    _link_data: Attributes

    def _assign(
        self,
        nodes: Sequence[Hashable],
        ends: ArrayLike,
        states: Any,
        node_data: Attributes = None,
        link_data: Attributes = None,
        *,
        check: bool | None = None,
        graph: Graph | None = None,
    ) -> None:
        self._names, self._node_data, self._link_data = nodes, node_data, link_data
        self._ends = np.array(ends, dtype=np.uint32, order="C").reshape(-1, 2)
        if self._checks_when_built if check is None else check:
            states = building.states_of_links(self._model.kind, states, len(self._ends))
        self._states = states
        states.setflags(write=False)
        self._graph = graph or Graph(nodes, self._ends, node_data)
        self._links = self._model(self._graph, states)

    @classmethod
    def _build(cls, *parts: Any, **named: Any) -> Self:
        """A network from distinct names, pairs of indices into them, and states."""
        network = cls.__new__(cls)
        network._assign(*parts, **named)
        return network

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self._names, self._ends, self._states, self._node_data, self._link_data)
        return type(self)._build, parts

    def _reduced(self, source: Hashable, target: Hashable) -> tuple[_core.Plan, Terminals]:
        terminals = self._graph.terminals(source, target)
        found = self._graph.reduce(terminals)
        if isinstance(found, _core.Plan):
            return found, terminals
        corners = tuple(self._names[corner] for corner in found)
        raise NotSeriesParallelError(
            f"the network is not series-parallel between {source!r} and {target!r}: it has a "
            f"bridge with corners {', '.join(map(repr, corners))}. "
            + self._model.across_bridges.format(pair=f"{source!r}, {target!r}"),
            corners,
        )

    @classmethod
    def from_arrays(cls, u: ArrayLike, v: ArrayLike, states: ArrayLike) -> Self:
        """A network whose link i joins the integers `u[i]` and `v[i]`; the fastest constructor.

        Args:
            u: One end of each link. The nodes are the integers that appear, ascending.
            v: The other end of each link.
            states: A state for each link, or one for all.

        >>> import condet
        >>> condet.Network.from_arrays([0, 1], [1, 5], [0.9, 0.1]).links
        ((0, 1), (1, 5))
        """
        return cls._build(*building.from_arrays(u, v), states, check=True)

    def to_networkx(self) -> nx.MultiGraph[Any]:
        """A NetworkX multigraph whose edges have the attributes `lambda_1` … `lambda_d`.

        Those of noisy links have `density_matrix`, and `first_qubit` for the node that holds that.

        >>> import condet
        >>> graph = condet.Network([("A", "B", [0.9, 0.1])]).to_networkx()
        >>> [attributes["lambda_2"] for _, _, attributes in graph.edges(data=True)]
        [0.1]
        """
        from condet._files.front import parts_of

        return parts_of(self).to_networkx()

    @cached_property
    def _node_tuple(self) -> tuple[Hashable, ...]:
        require_memory(48 * len(self._names), "the list of nodes")
        return tuple(self._names)

    @cached_property
    def _link_tuple(self) -> tuple[tuple[Hashable, Hashable], ...]:
        require_memory(200 * len(self._ends), "the list of links")
        first, second = (map(self.nodes.__getitem__, end) for end in self._ends.T.tolist())
        return tuple(zip(first, second, strict=True))

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The nodes' names.

        >>> import condet
        >>> condet.Network([("A", "B", [0.9, 0.1])], nodes=["alone"]).nodes
        ('alone', 'A', 'B')
        """
        return self._node_tuple

    @property
    def links(self) -> tuple[tuple[Hashable, Hashable], ...]:
        """The two ends of each link, in input order.

        >>> import condet
        >>> condet.Network([("A", "B", [0.9, 0.1]), ("B", "A", [0.8, 0.2])]).links
        (('A', 'B'), ('B', 'A'))
        """
        return self._link_tuple

    @property
    def states(self) -> NDArray[Any]:
        """A read-only array of each link's state.

        Pure links have descending Schmidt numbers, of shape (n_links, d). Noisy ones have density
        matrices, of shape (n_links, 4, 4).

        >>> import condet
        >>> condet.Network([("A", "B", [0.1, 0.9])]).states
        array([[0.9, 0.1]])
        """
        return self._states.view()

    @property
    def unused_attributes(self) -> tuple[str, ...]:
        """The attributes of a file's or a graph's links that had no part in their states.

        Text that is the same for every link is not listed.

        >>> import condet
        >>> condet.read_network({"u": [1], "v": [2], "theta": [0.5], "km": [7]}).unused_attributes
        ('km',)
        """
        return tuple(getattr(self._link_data, "unused", ()))

    def find_node(self, name: Hashable) -> Hashable:
        """The node that every call takes `name` for: itself, or the one of that `name` or `label`.

        >>> import condet, networkx as nx
        >>> graph = nx.path_graph(2)
        >>> graph.nodes[1]["label"] = "Bob"
        >>> condet.Network.from_networkx(graph, "maximal").find_node("Bob")
        1
        """
        return self._names[self._graph.index(name)]

    def with_states(self, states: ArrayLike) -> Self:
        """The same graph with other states. The two networks share the work on that graph.

        Args:
            states: A state for each link, or one for all. Pure ones may have another d.

        >>> import condet
        >>> chain = condet.generators.chain(2, [0.9, 0.1])
        >>> print(chain.with_states([[0.9, 0.1], [0.5, 0.5]]).transmit("A", "B").schmidt)
        [0.9 0.1]
        """
        parts = self._names, self._ends, states, self._node_data, self._link_data
        return self._build(*parts, check=True, graph=self._graph)

    def merge(self, groups: Mapping[Any, Iterable[Hashable]]) -> Self:
        """A network in which each set of nodes is one node, such as a whole side of a lattice.

        Links keep their indices and states. One within a set becomes a loop, which is never used.

        Args:
            groups: Each new node's name, and the nodes that it replaces. The sets share no node,
                and a name must not be that of a node which stays.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "BC", "AB"]])
        >>> net.merge({"West": ["A", "B"]}).links
        (('West', 'C'), ('West', 'C'), ('West', 'West'))
        """
        names, ends, node_data = building.merge(self._graph, self._node_data, groups)
        return self._build(names, ends, self._states, node_data, self._link_data)

    def rank_links(
        self,
        source: Hashable,
        target: Hashable,
        *,
        upgrade: ArrayLike | None = None,
        candidates: Iterable[tuple[Hashable, Hashable, ArrayLike]] = (),
        effort: float = 1.0,
        distill: bool = False,
        swap: AnySwap | None = None,
        min_probability: float = 0,
    ) -> Table:
        """What two nodes would share with each link upgraded, lost or newly built.

        Each figure is that of a protocol that was found, and so is achievable. On pure links with
        d ≤ 3, an upgrade or a new link is never a loss, and a lost link never a gain.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            upgrade: The state that an upgraded link gets, by default the maximal one. A link that
                is already better keeps its own.
            candidates: New links (node, node, state), each tried alone. They are numbered after
                the network's links.
            effort: As for `bounds`.
            distill: For noisy links, as for their `route`.
            swap: As for `route`.
            min_probability: For noisy links, as for their `route`.

        Returns:
            A row for each link, best gain first: its index `link`, its ends `source` and `target`,
            and the pair's G-concurrence as things stand (`g_concurrence`), with the link upgraded
            or built (`g_concurrence_upgraded`), and without it (`g_concurrence_without`). Noisy
            links have `fidelity` in place of `g_concurrence`. `exact` says that there is no bridge,
            so that no search was needed, and `converged` that no search stopped on its budget.

        >>> import condet
        >>> net = condet.Network([("A", "R", [0.8, 0.2]), ("R", "B", [0.9, 0.1])])
        >>> table = net.rank_links("A", "B")
        >>> table["link"], table["g_concurrence"], table["g_concurrence_upgraded"]
        (array([1, 0]), array([0.48, 0.48]), array([0.8, 0.6]))
        """
        options = Options.of(locals(), self._model.swaps)
        terminals = self._graph.terminals(source, target)
        return rank_links(self._links, terminals, upgrade, candidates, options)
