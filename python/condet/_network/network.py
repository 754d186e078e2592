"""Networks of links."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._network import building, pair_scans
from condet._network.bounds import Bounds, bounds
from condet._network.graph import Graph, Links
from condet._network.merging import merge
from condet._network.nodes import Attributes
from condet._network.options import check_options
from condet._network.pairs import all_pairs
from condet._network.plan import Plan, Transmission
from condet._network.ranking import rank_links
from condet._network.route import route
from condet._network.star_mesh import star_mesh
from condet._support.arrays import FloatArray
from condet._support.limits import require_memory

if TYPE_CHECKING:
    import networkx as nx

    from condet._support.executor import AnyExecutor
    from condet.distributions import Distribution


class Network:
    """An immutable, undirected multigraph whose links are pure states of one dimension d.

    Links keep their order, and an index in that order names a link everywhere.

    Args:
        links: Triples (node, node, state). A node's name may be anything hashable.
        nodes: Names to list first, such as nodes that have no link.
        d: The dimension, if links differ in length. Longer ones are concentrated to d Schmidt
            numbers, and shorter ones padded with zeros.

    >>> import condet
    >>> link = [0.9, 0.1]
    >>> condet.Network([("A", "R", link), ("R", "B", link), ("A", "B", link)])
    Network(3 nodes, 3 links, d=2)
    """

    _names: Sequence[Hashable]
    _ends: NDArray[np.uint32]
    _states: FloatArray
    _node_data: Attributes
    _link_data: Attributes

    def __init__(
        self,
        links: Iterable[tuple[Hashable, Hashable, ArrayLike]],
        *,
        nodes: Iterable[Hashable] = (),
        d: int | None = None,
    ) -> None:
        self._assign(*building.from_triples(links, nodes, d))

    def _assign(
        self,
        nodes: Sequence[Hashable],
        ends: ArrayLike,
        states: ArrayLike,
        node_data: Attributes = None,
        link_data: Attributes = None,
    ) -> None:
        self._names, self._node_data, self._link_data = nodes, node_data, link_data
        self._ends = np.array(ends, dtype=np.uint32, order="C").reshape(-1, 2)
        self._states = building.states_of_links(states, len(self._ends))

    @classmethod
    def _build(
        cls,
        nodes: Sequence[Hashable],
        ends: ArrayLike,
        states: ArrayLike,
        node_data: Attributes = None,
        link_data: Attributes = None,
    ) -> Network:
        """A network from distinct names, pairs of indices into them, and unchecked states."""
        network = cls.__new__(cls)
        network._assign(nodes, ends, states, node_data, link_data)
        return network

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self._names, self._ends, self._states, self._node_data, self._link_data)
        return type(self)._build, parts

    @classmethod
    def from_arrays(cls, u: ArrayLike, v: ArrayLike, states: ArrayLike) -> Network:
        """A network whose link i joins the integers `u[i]` and `v[i]`; the fastest constructor.

        Args:
            u: One end of each link. The nodes are the integers that appear, ascending.
            v: The other end of each link.
            states: Shape (n_links, d), or (d,) for the same state on all.

        >>> import condet
        >>> condet.Network.from_arrays([0, 1], [1, 5], [0.9, 0.1]).links
        ((0, 1), (1, 5))
        """
        return cls._build(*building.from_arrays(u, v), states)

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph[Any],
        state: ArrayLike | Callable[[Mapping[str, Any]], ArrayLike] | None = None,
        *,
        d: int | None = None,
        opposite: Literal["one", "two"] | None = None,
    ) -> Network:
        """A network with a NetworkX graph's nodes, and a link for each of its edges.

        Args:
            graph: Any NetworkX graph.
            state: One state for every link, or a function from an edge's attributes to its state.
                By default each edge has `lambda_1` … `lambda_d`, or one of `theta`, `concurrence`
                and `probability`.
            d: As for `Network`.
            opposite: Whether arcs from A to B and from B to A are "one" link or "two". Saying
                either stops the warning.

        >>> import condet, networkx as nx
        >>> graph = nx.Graph([("A", "B", {"concurrence": 0.6})])
        >>> condet.Network.from_networkx(graph).states
        array([[0.9, 0.1]])
        """
        from condet._attributes.networkx import from_networkx

        return cls._build(**from_networkx(graph, state, d=d, opposite=opposite))

    def to_networkx(self) -> nx.MultiGraph[Any]:
        """A NetworkX multigraph whose edges have the attributes `lambda_1` … `lambda_d`.

        >>> import condet
        >>> graph = condet.Network([("A", "B", [0.9, 0.1])]).to_networkx()
        >>> [attributes["lambda_2"] for _, _, attributes in graph.edges(data=True)]
        [0.1]
        """
        from condet._attributes.networkx import to_networkx

        return to_networkx(self.nodes, self.links, self._states, self._node_data, self._link_data)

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
    def states(self) -> FloatArray:
        """Each link's Schmidt numbers, descending: a read-only array of shape (n_links, d).

        >>> import condet
        >>> condet.Network([("A", "B", [0.1, 0.9])]).states
        array([[0.9, 0.1]])
        """
        return self._states.view()

    @property
    def d(self) -> int:
        """The number of Schmidt numbers in each link.

        >>> import condet
        >>> condet.Network([("A", "B", [0.5, 0.3, 0.2])]).d
        3
        """
        return int(self._states.shape[1])

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self._names, self._ends, self._node_data)

    @cached_property
    def _links(self) -> Links:
        return Links(self._graph, self._states)

    def plan(self, source: Hashable, target: Hashable) -> Plan:
        """The steps that reduce the network to one link between two nodes.

        Whatever lies on no simple path between them is left out. It takes linear time.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `bounds` answers for those.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "RC"]])
        >>> net.plan("A", "B")
        Plan('A' to 'B', topology='series', 2 of 3 links)
        """
        return self._graph.plan(source, target, self.d)

    def transmit(self, source: Hashable, target: Hashable) -> Transmission:
        """The state that DET leaves between two nodes, beside CEP's probability.

        Nodes with no path between them get the product state and probability 0.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `bounds` answers for those.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
        >>> print(net.transmit("A", "B").g_concurrence.round(8))
        0.67298396
        """
        plan = self.plan(source, target)
        self._links.padding.check(plan._core)
        return plan._transmit(self._states)

    def route(self, source: Hashable, target: Hashable, *, effort: float = 1.0) -> Transmission:
        """The best DET protocol found between two nodes of any network, and what it achieves.

        It is `bounds(source, target).lower`, without the cost of the ceiling or of CEP. On a
        series-parallel pair it is `transmit`. Across a bridge it is a lower bound: achievable, but
        not proved the best. Its `cep_probability` speaks of the plan's own links alone.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            effort: As for `bounds`.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> result = bridge.route("A", "B")
        >>> print(result.plan.links, result.g_concurrence.round(6))
        (0, 1, 3, 4) 0.496298
        """
        return route(self._links, source, target, effort)

    def bounds(
        self,
        source: Hashable,
        target: Hashable,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
    ) -> Bounds:
        """An achievable DET result, a ceiling and CEP, for two nodes of any network.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            seed: For the Monte Carlo estimate of CEP, made only where the network is too wide for
                an exact figure.
            samples: How many draws that estimate takes. By default 100,000 times `effort`, or as
                many as the budget allows on a large network.
            effort: A factor on the work budgets. They count steps, so results never depend on the
                machine's speed.

        >>> import condet
        >>> bounds = condet.generators.lattice(3, 3, [0.8, 0.2]).bounds("A", "B")
        >>> bounds.series_parallel, bounds.upper
        (False, array([0.64, 0.36]))
        """
        return bounds(self._links, source, target, check_options(seed, samples, effort))

    def star_mesh(self, source: Hashable, target: Hashable) -> float:
        """The star-mesh estimate of the concurrence between two nodes, for qubits.

        Each relay, with legs C₁ … Cₙ, gives way to the complete graph on its neighbours whose
        concurrence between i and j is CᵢCⱼ, until one link is left. Without a bridge that is
        `transmit`'s result. Across one it is only an estimate: no known protocol attains it, and
        it can lie above the ceiling. It warns if a transform does not converge.

        Raises:
            LimitError: If a relay would have more than 6 legs when its turn comes.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> round(bridge.star_mesh("A", "B"), 6)
        0.544445
        """
        return star_mesh(self._links, source, target)

    def merge(self, groups: Mapping[Any, Iterable[Hashable]]) -> Network:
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
        names, ends, node_data = merge(self._graph, self._node_data, groups)
        return self._build(names, ends, self._states, node_data, self._link_data)

    def rank_links(
        self,
        source: Hashable,
        target: Hashable,
        *,
        upgrade: ArrayLike | None = None,
        candidates: Iterable[tuple[Hashable, Hashable, ArrayLike]] = (),
        effort: float = 1.0,
    ) -> dict[str, NDArray[Any]]:
        """What two nodes would share with each link upgraded, lost or newly built.

        The figures are exact for a series-parallel pair. Across a bridge they are achievable:
        each is that of a protocol that was found. For d ≤ 3, an upgrade or a new link is never a
        loss, and a lost link never a gain.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            upgrade: The state that an upgraded link gets, by default the maximal one. A link that
                is already better keeps its own.
            candidates: New links (node, node, state), each tried alone. They are numbered after
                the network's links.
            effort: As for `bounds`.

        Returns:
            A row for each link, best gain first: its index `link`, its ends `source` and `target`,
            and the pair's G-concurrence as things stand (`g_concurrence`), with the link upgraded
            or built (`g_concurrence_upgraded`), and without it (`g_concurrence_without`).

        >>> import condet
        >>> net = condet.Network([("A", "R", [0.8, 0.2]), ("R", "B", [0.9, 0.1])])
        >>> table = net.rank_links("A", "B")
        >>> table["link"], table["g_concurrence"], table["g_concurrence_upgraded"]
        (array([1, 0]), array([0.48, 0.48]), array([0.8, 0.6]))
        """
        return rank_links(self._links, source, target, upgrade, candidates, effort).table

    def all_pairs(
        self,
        pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
        executor: AnyExecutor | None = None,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        lower_only: bool = False,
    ) -> dict[str, NDArray[Any]]:
        """The `bounds` of many pairs of nodes, as columns ready for `pandas.DataFrame`.

        Each row is what `bounds` gives for its pair, whatever the threads or workers.

        Args:
            pairs: Each (source, target). By default every two nodes, the earlier as the source.
            executor: Any `concurrent.futures.Executor`, or a `distributed.Client`.
            seed: As for `bounds`.
            samples: As for `bounds`.
            effort: As for `bounds`.
            threads: By default every core, or one for each task of an executor.
            lower_only: Leave out the columns of the ceiling and of CEP, and their cost.

        Returns:
            `source`, `target`, `series_parallel`; the lower bound's `lambda_1` … `lambda_d` and
            `g_concurrence`; `g_concurrence_upper`; the lower bound's `det_probability`; and the
            whole network's `cep_probability`, with `cep_exact`.

        >>> import condet
        >>> table = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]]).all_pairs()
        >>> table["source"] + table["target"], table["g_concurrence"]
        (array(['AR', 'AB', 'RB'], dtype=object), array([0.6 , 0.36, 0.6 ]))
        """
        self._links.padding.check()
        return all_pairs(
            self._links, pairs, executor, check_options(seed, samples, effort), lower_only, threads
        )

    def sweep(
        self,
        source: Hashable,
        target: Hashable,
        states: ArrayLike,
        executor: AnyExecutor | None = None,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        lower_only: bool = False,
    ) -> dict[str, NDArray[Any]]:
        """The `bounds` of two nodes with the same state on every link, for each of many states.

        A series-parallel pair is compiled once. Across a bridge each row gets a search of its own,
        and CEP is the whole network's.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            states: Shape (n, d), of any d. Further leading axes are flattened.
            executor: As for `all_pairs`.
            seed: As for `bounds`.
            samples: As for `bounds`.
            effort: As for `bounds`.
            threads: As for `all_pairs`.
            lower_only: As for `all_pairs`.

        Returns:
            The columns of `all_pairs`, less `source` and `target`, with a row for each state.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> bridge.sweep("A", "B", condet.qubit(probability=[0.2, 0.5]))["cep_probability"]
        array([0.08864, 0.5    ])
        """
        options = check_options(seed, samples, effort)
        return pair_scans.sweep(
            self._links, source, target, states, executor, options, lower_only, threads
        )

    def sample(
        self,
        source: Hashable,
        target: Hashable,
        distribution: Distribution,
        n: int,
        seed: int | np.random.SeedSequence | np.random.Generator | None = None,
        executor: AnyExecutor | None = None,
        *,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        lower_only: bool = False,
    ) -> dict[str, NDArray[Any]]:
        """The `bounds` of two nodes, for `n` networks whose links are drawn at random.

        A series-parallel pair is compiled once, and has the draws of `Plan.sample`. Across a bridge
        each row gets a search of its own, and CEP is the whole network's.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            distribution: `f(rng, shape)`, giving states of shape `shape + (d,)`; see
                `condet.distributions`.
            n: The number of networks.
            seed: Fixes the result to the bit, for any number of threads or workers.
            executor: As for `all_pairs`.
            samples: As for `bounds`.
            effort: As for `bounds`.
            threads: As for `all_pairs`.
            lower_only: As for `all_pairs`.

        Returns:
            The columns of `all_pairs`, less `source` and `target`, with a row for each draw.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> table = bridge.sample("A", "B", condet.distributions.dirichlet(2, 1), 2000, seed=1)
        >>> print(table["cep_probability"].mean().round(1))
        0.5
        """
        options = check_options(0, samples, effort)
        return pair_scans.sample(
            self._links,
            source,
            target,
            distribution,
            n,
            seed,
            executor,
            options,
            lower_only,
            threads,
        )

    def __repr__(self) -> str:
        return f"Network({len(self._names)} nodes, {len(self._ends)} links, d={self.d})"
