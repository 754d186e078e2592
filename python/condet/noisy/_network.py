"""Networks of noisy links."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from condet._files.attributes.pure_states import StateSource
from condet._files.front import Reader
from condet._links.noisy.matrices import Matrices, MatrixChecker, as_matrices
from condet._network.building import split_triples
from condet._network.graph import Graph
from condet._network.model import Fields
from condet._network.options import Options, Swap
from condet._network.scans import NetworkScans
from condet._support.errors import StateError
from condet._support.limits import within_memory
from condet.noisy._evaluation import Values
from condet.noisy._model import NoisyLinks, figures
from condet.noisy._plan import TIE, Plan, Transmission, trimmed

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, slots=True)
class Bounds:
    """A result that can be achieved between two nodes, and an upper bound on any protocol.

    It comes from `Network.bounds`. Its bounds are on means over all outcomes, failures included.
    So a protocol that distils may exceed them when it succeeds, but its `probability` times its
    `concurrence` cannot.

    Attributes:
        lower: The result of `Network.route`.
        concurrence_upper: No LOCC protocol has a greater mean concurrence.
        fidelity_upper: (1 + `concurrence_upper`)/2. None has a greater mean fidelity.
        converged: False if a search for `lower` stopped on its budget, so that more `effort` may
            find a better protocol.
        series_parallel: Whether no bridge lies between the two nodes.

    >>> from condet import noisy
    >>> links = [(u, v, noisy.werner(0.8)) for u, v in ["AC", "AD", "CD", "CB", "DB"]]
    >>> noisy.Network(links).bounds("A", "B")
    Bounds('A' to 'B', 0.306667 <= mean concurrence <= 0.6156)
    """

    lower: Transmission
    concurrence_upper: float
    fidelity_upper: float
    converged: bool
    series_parallel: bool

    def __repr__(self) -> str:
        plan, mean = self.lower.plan._between, self.lower.probability * self.lower.concurrence
        return f"Bounds({plan}, {mean:.6g} <= mean concurrence <= {self.concurrence_upper:.6g})"


class Network(NetworkScans[NoisyLinks]):
    """An immutable multigraph whose links are mixed states of two qubits.

    Links keep their order, and an index in that order names a link everywhere. A matrix that is
    off by rounding, as tomography's often are, is projected to a valid state, with a warning. It
    may be off by 0.02 in its trace or its Hermiticity, and down to −0.1 in an eigenvalue.

    Args:
        links: Triples (u, v, rho), where u holds the first qubit of the 4 × 4 density matrix rho.
            In a Qiskit `DensityMatrix`, that is qubit 0.
        nodes: Names to list first, such as nodes that have no link.

    >>> from condet import noisy
    >>> noisy.Network([("A", "R", noisy.werner(0.95)), ("R", "B", noisy.werner(0.9))])
    noisy.Network(3 nodes, 2 links)
    """

    _model, _checks_when_built = NoisyLinks, False

    def __init__(
        self, links: Iterable[tuple[Hashable, Hashable, Any]], *, nodes: Iterable[Hashable] = ()
    ) -> None:
        with within_memory("building the network"), MatrixChecker() as checker:
            names, ends, states = split_triples(links, nodes)
            label = Graph(names, ends).link_name
            self._assign(names, ends, checker.check_all(stacked(states, label), label))

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph[Any],
        state: StateSource = None,
        *,
        d: int | None = None,
        opposite: Literal["one", "two"] | None = None,
        fidelity: float | None = None,
        visibility: float | None = None,
    ) -> Network:
        """A network with a NetworkX graph's nodes, and a link for each of its edges.

        Edges give their states as a file's links do, and the arguments are those of
        `condet.noisy.read_network`. An edge's `first_qubit` names the node that holds the first
        qubit of its `density_matrix`, since an undirected graph forgets the order of the ends.

        >>> import networkx as nx
        >>> from condet import noisy
        >>> net = noisy.Network.from_networkx(nx.Graph([("A", "B", {"fidelity": 0.9})]))
        >>> noisy.fidelity(net.states)
        array([0.9])
        """
        return cls._build(*Reader.of(locals(), noisy=True).from_networkx(graph))

    def plan(self, source: Hashable, target: Hashable) -> Plan:
        """The steps that reduce the network to one link between two nodes.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `route` answers for those.

        >>> from condet import noisy
        >>> noisy.Network([(u, v, noisy.werner(0.9)) for u, v in ["AR", "RB", "RC"]]).plan("A", "B")
        Plan('A' to 'B', topology='series', 2 of 3 links)
        """
        core, terminals = self._reduced(source, target)
        return Plan(self._graph, terminals, core)

    def transmit(
        self,
        source: Hashable,
        target: Hashable,
        *,
        distill: bool = False,
        swap: Swap = "best",
        min_probability: float = 0,
    ) -> Transmission:
        """The most entangled state found for two nodes with no bridge between them.

        Links in series are swapped. Of two in parallel, one is kept or both are concentrated.
        Whole protocols are compared, and of equals the likeliest wins. Nodes with no path between
        them get |00⟩.

        Args:
            source: The node from whose end each chain is swapped, and whose qubit comes first.
            target: The other node.
            distill: Also let a parallel step distil, by DEJMPS or EPL, which can fail. See the
                result's `probability`.
            swap: "det" for the paper's swap throughout, "bell" for the plain Bell swap, or "best"
                for whichever ends better.
            min_probability: With `distill`, the least chance of success that a protocol may have.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `route` answers for those.

        >>> from condet import noisy
        >>> net = noisy.Network([(u, v, noisy.werner(0.9)) for u, v in ["AR", "RB"]])
        >>> net.transmit("A", "B")
        Transmission('A' to 'B', achievable, fidelity=0.813333, concurrence=0.626667)
        """
        options = Options.of(locals())
        return self.plan(source, target)._run(self._links.numbers, options)

    def route(
        self,
        source: Hashable,
        target: Hashable,
        *,
        distill: bool = False,
        effort: float = 1.0,
        swap: Swap = "best",
        min_probability: float = 0,
    ) -> Transmission:
        """The best protocol found between two nodes of any network: achievable, not proved best.

        With the best swaps it is never below the result's `best_path`, and it is never lower with
        `distill` than without. On a series-parallel pair it is `transmit`, unless one path does
        better. Across a bridge, the search for pure links proposes series-parallel parts, and the
        noisy rules choose among them.

        Args:
            source: As for `transmit`.
            target: As for `transmit`.
            distill: As for `transmit`.
            effort: A factor on the search's work, as in `condet.Network.bounds`.
            swap: As for `transmit`.
            min_probability: As for `transmit`.

        >>> from condet import noisy
        >>> link = noisy.depolarized([0.9, 0.1], 0.99)
        >>> bridge = noisy.Network([(u, v, link) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> result = bridge.route("A", "B")
        >>> print(result.plan.links, result.concurrence > result.best_path.concurrence)
        (0, 1, 3, 4) True
        """
        return self._route(source, target, Options.of(locals(), lower_only=True))[0]

    def bounds(
        self,
        source: Hashable,
        target: Hashable,
        *,
        distill: bool = False,
        effort: float = 1.0,
        swap: Swap = "best",
        min_probability: float = 0,
    ) -> Bounds:
        """What `route` achieves, and an upper bound on the mean concurrence of any LOCC protocol.

        The arguments are those of `route`. The bound depends on none of them but `effort`.

        >>> from condet import noisy
        >>> net = noisy.Network([(u, v, noisy.werner(0.9)) for u, v in ["AR", "RB"]])
        >>> net.bounds("A", "B")
        Bounds('A' to 'B', 0.626667 <= mean concurrence <= 0.64)
        """
        result, fields = self._route(source, target, Options.of(locals()))
        row = self._model.columns(fields)
        keys = "concurrence_upper", "fidelity_upper", "converged", "series_parallel"
        return Bounds(result, *(row[key].item() for key in keys))

    def _route(
        self, source: Hashable, target: Hashable, options: Options
    ) -> tuple[Transmission, Fields]:
        terminals, links = self._graph.terminals(source, target), self._links
        fields = links.solver(options).rows(np.array([terminals], np.uint32), 1, keep_plans=True)
        plan = Plan(self._graph, terminals, fields["plans"][0])
        values = Values(fields["lower"][0], fields["probability"].reshape(()))
        return trimmed(Transmission(plan, values, options, links.numbers)), fields

    def tradeoff(
        self, source: Hashable, target: Hashable, *, effort: float = 1.0, swap: Swap = "best"
    ) -> dict[str, NDArray[Any]]:
        """What risk buys: the protocols found that no other beats in both chance and fidelity.

        `route` with `distill` and a row's `probability` as its `min_probability` gives that row's
        protocol, or one with more concurrence. The other arguments are those of `route`.

        Returns:
            A table of `probability`, `fidelity`, `concurrence` and `key_fraction`. The first row is
            `route`'s deterministic protocol, and each later one is less likely and has more
            fidelity.

        >>> from condet import noisy
        >>> table = noisy.Network([("A", "B", noisy.werner(0.9))] * 2).tradeoff("A", "B")
        >>> table["probability"].round(6), table["fidelity"].round(6)
        (array([1.      , 0.875556]), array([0.9     , 0.926396]))
        """
        options, terminals = Options.of(locals()), self._graph.terminals(source, target)
        states, chances = self._links.solver(options).noisy_protocols(terminals)
        table = figures(states, chances)
        fidelities, front = table["fidelity"], [0]
        for i in np.lexsort((-fidelities, -chances)).tolist():
            if fidelities[i] > fidelities[front[-1]] + TIE and table["concurrence"][i] > 0:
                if front[-1] and chances[i] >= chances[front[-1]] * (1 - TIE):
                    front.pop()
                front.append(i)
        return {key: table[key][front] for key in dict.fromkeys(["probability", *table])}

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
