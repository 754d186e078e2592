"""Networks of noisy links."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from condet._network.building import split_triples
from condet._network.graph import Graph, Links
from condet._network.nodes import Attributes
from condet._network.options import check_options
from condet._support.arrays import FloatArray
from condet._support.errors import NotSeriesParallelError, StateError
from condet._support.limits import require_memory, within_memory
from condet.noisy._matrices import Matrices, Mender, as_matrices, map_matrices
from condet.noisy._plan import Plan, Transmission, best_of, best_path, check_distill, link_name
from condet.noisy._proposals import stand_ins
from condet.noisy._standard import WIDTH, to_numbers
from condet.noisy._writing import write


class Network:
    """An immutable multigraph whose links are mixed states of two qubits.

    Links keep their order, and an index in that order names a link everywhere. A matrix that is
    off by rounding, as tomography's often are, is mended with a warning: by up to 0.02 in its trace
    or its Hermiticity, and down to −0.01 in an eigenvalue.

    Args:
        links: Triples (u, v, rho), where u holds the first qubit of the 4 × 4 density matrix rho.
            In a Qiskit `DensityMatrix`, that is qubit 0.
        nodes: Names to list first, such as nodes that have no link.

    >>> from condet import noisy
    >>> noisy.Network([("A", "R", noisy.werner(0.95)), ("R", "B", noisy.werner(0.9))])
    noisy.Network(3 nodes, 2 links)
    """

    _states: Matrices

    def __init__(
        self, links: Iterable[tuple[Hashable, Hashable, Any]], *, nodes: Iterable[Hashable] = ()
    ) -> None:
        def label(link: int) -> str:
            return link_name(self._graph, link)

        with within_memory("building the network"), Mender() as mender:
            names, ends, states = split_triples(links, nodes)
            self._assign(names, ends, np.empty((0, 4, 4)))
            self._assign(names, self._ends, mender.mend_all(stacked(states, label), label))

    def _assign(
        self,
        nodes: Sequence[Hashable],
        ends: ArrayLike,
        states: Matrices,
        node_data: Attributes = None,
        link_data: Attributes = None,
    ) -> None:
        self._names, self._node_data, self._link_data = nodes, node_data, link_data
        self._ends = np.array(ends, dtype=np.uint32, order="C").reshape(-1, 2)
        self._states = states
        states.flags.writeable = False

    @classmethod
    def _build(cls, *parts: Any, **named: Any) -> Network:
        """A network from the arguments of `_assign`, whose states are checked already."""
        network = cls.__new__(cls)
        network._assign(*parts, **named)
        return network

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self._names, self._ends, self._states, self._node_data, self._link_data)
        return type(self)._build, parts

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The nodes' names.

        >>> from condet import noisy
        >>> noisy.Network([("A", "B", noisy.werner(0.9))], nodes=["alone"]).nodes
        ('alone', 'A', 'B')
        """
        require_memory(48 * len(self._names), "the list of nodes")
        return tuple(self._names)

    @cached_property
    def links(self) -> tuple[tuple[Hashable, Hashable], ...]:
        """The two ends of each link, in input order.

        >>> from condet import noisy
        >>> noisy.Network([("B", "A", noisy.werner(0.9))]).links
        (('B', 'A'),)
        """
        nodes = self.nodes
        require_memory(250 * len(self._ends), "the list of links")
        return tuple((nodes[u], nodes[v]) for u, v in self._ends.tolist())

    @property
    def states(self) -> Matrices:
        """Each link's density matrix, mended if need be: a read-only array (n_links, 4, 4).

        >>> from condet import noisy
        >>> noisy.fidelity(noisy.Network([("A", "B", noisy.werner(0.9))]).states)
        array([0.9])
        """
        return self._states.view()

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self._names, self._ends, self._node_data)

    @cached_property
    def _numbers(self) -> FloatArray:
        return map_matrices(to_numbers, self._states, "states", (WIDTH,))

    @cached_property
    def _stand_ins(self) -> list[Links]:
        return stand_ins(self._graph, self._numbers)

    def plan(self, source: Hashable, target: Hashable) -> Plan:
        """The steps that reduce the network to one link between two nodes.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `route` answers for those.

        >>> from condet import noisy
        >>> noisy.Network([(u, v, noisy.werner(0.9)) for u, v in ["AR", "RB", "RC"]]).plan("A", "B")
        Plan('A' to 'B', topology='series', 2 of 3 links)
        """
        terminals = self._graph.terminals(source, target)
        try:
            return Plan(self._graph, terminals, self._graph.plan(source, target, 2)._core)
        except NotSeriesParallelError as error:
            raise NotSeriesParallelError(
                f"the network is not series-parallel between {source!r} and {target!r}: it has a "
                f"bridge with corners {', '.join(map(repr, error.bridge))}. Use "
                f"route({source!r}, {target!r}) for an achievable protocol.",
                error.bridge,
            ) from None

    def transmit(
        self, source: Hashable, target: Hashable, *, distill: bool = False
    ) -> Transmission:
        """The state that DET leaves between two nodes.

        Links in series are swapped. Of two in parallel, it takes whichever has the highest
        concurrence: one of them, or their concentration. Nodes with no path between them get |00⟩.

        Args:
            source: The node from whose end each chain is swapped, and whose qubit comes first.
            target: The other node.
            distill: Also let a parallel step distil by DEJMPS, which can fail. See the result's
                `probability`.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `route` answers for those.

        >>> from condet import noisy
        >>> net = noisy.Network([(u, v, noisy.werner(0.9)) for u, v in ["AR", "RB"]])
        >>> net.transmit("A", "B")
        Transmission('A' to 'B', achievable, fidelity=0.813333, concurrence=0.626667)
        """
        return self.plan(source, target)._run(self._numbers, distill)

    def route(
        self, source: Hashable, target: Hashable, *, distill: bool = False, effort: float = 1.0
    ) -> Transmission:
        """The best protocol found between two nodes of any network: achievable, not proved best.

        It is never below the result's `best_path`, nor lower with `distill` than without. On a
        series-parallel pair it is `transmit`, unless one of those does better. Across a bridge, the
        search for pure links proposes series-parallel parts, and the noisy rules choose among them.

        Args:
            source: As for `transmit`.
            target: As for `transmit`.
            distill: As for `transmit`.
            effort: A factor on the search's work, as in `condet.Network.bounds`.

        >>> from condet import noisy
        >>> link = noisy.depolarized([0.9, 0.1], 0.99)
        >>> bridge = noisy.Network([(u, v, link) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> result = bridge.route("A", "B")
        >>> print(result.plan.links, result.concurrence > result.best_path.concurrence)
        (0, 1, 3, 4) True
        """
        effort = check_options(0, None, effort).effort
        graph, terminals = self._graph, self._graph.terminals(source, target)
        # Distilling is greedy, and an early gain can cost more later.
        choices = (False, distill) if check_distill(distill) else (False,)

        def results(plan: Plan) -> list[Transmission]:
            return [plan._run(self._numbers, choice) for choice in choices]

        path = best_path(graph, terminals, self._numbers)
        try:
            return best_of([*results(self.plan(source, target)), path])
        except NotSeriesParallelError:
            plans = (
                Plan(graph, terminals, links.router.route(*terminals, effort).plan)
                for links in self._stand_ins
            )
            return best_of([path, *(result for plan in plans for result in results(plan))])

    def _write(self, path: str | os.PathLike[str]) -> None:
        """What `condet.write_network` does with a noisy network."""
        write(self, path)

    def __repr__(self) -> str:
        return f"noisy.Network({len(self._names)} nodes, {len(self._ends)} links)"


def stacked(states: Sequence[Any], label: Callable[[int], str]) -> Matrices:
    """One unchecked matrix for each link, as an array."""
    try:
        if (array := as_matrices(states or np.empty((0, 4, 4)), "states")).ndim == 3:
            return array
    except StateError:
        pass
    # Only now is it worth going link by link, to name the one at fault.
    matrices = [as_matrices(state, label(link)) for link, state in enumerate(states)]
    for link, matrix in enumerate(matrices):
        if matrix.ndim != 2:
            raise StateError(
                f"{label(link)} has shape {matrix.shape}, but a link is one 4 × 4 matrix. For a "
                "batch, use plan.evaluate."
            )
    return np.array(matrices)
