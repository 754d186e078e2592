"""Networks of pure links."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._core import MAX_D, plain_states, transmit_small
from condet._files.bare_graph import bare_graph
from condet._links.rules import GIVE_D, concentrate, fit_dimension
from condet._links.states import as_state, as_states
from condet._network.building import split_triples
from condet._network.options import PURE_SWAPS, Options, PureSwap, check_swap
from condet._network.pairs import Wanted
from condet._network.scans import NetworkScans
from condet._pure.adaptive import Adaptive, adaptive
from condet._pure.allocation import Allocation, allocate
from condet._pure.bounds import Bounds, star_mesh
from condet._pure.budget import Budget, Family
from condet._pure.evaluation import Outcome
from condet._pure.gradient import Figure
from condet._pure.model import PureLinks
from condet._pure.plan import Plan, Transmission
from condet._support.arrays import FloatArray, as_rows
from condet._support.errors import StateError
from condet._support.limits import check_dimension, within_memory

if TYPE_CHECKING:
    import networkx as nx


class Network(NetworkScans[PureLinks]):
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

    _model, _checks_when_built = PureLinks, True

    def __init__(
        self,
        links: Iterable[tuple[Hashable, Hashable, ArrayLike]],
        *,
        nodes: Iterable[Hashable] = (),
        d: int | None = None,
    ) -> None:
        d = None if d is None else check_dimension(d)
        with within_memory("building the network"):
            names, ends, states = split_triples(links, nodes)
            if d is None and (checked := plain_states(states)) is not None:
                self._assign(names, ends, checked, check=False)
            else:
                self._assign(names, ends, _states_of_triples(names, ends, states, d))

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
        if opposite is None and d is None and (parts := bare_graph(graph, state)):
            return cls._build(*parts, check=False)
        from condet._files.front import Reader

        return cls._build(*Reader.of(locals()).from_networkx(graph))

    @property
    def d(self) -> int:
        """The number of Schmidt numbers in each link.

        >>> import condet
        >>> condet.Network([("A", "B", [0.5, 0.3, 0.2])]).d
        3
        """
        return int(self._states.shape[1])

    def plan(self, source: Hashable, target: Hashable, *, swap: PureSwap = "fourier") -> Plan:
        """The steps that reduce the network to one link between two nodes.

        Whatever lies on no simple path between them is left out. It takes linear time.
        `swap` is as for `transmit`, and "best" is judged on the network's own states.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `bounds` answers for those.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "RC"]])
        >>> net.plan("A", "B")
        Plan('A' to 'B', topology='series', 2 of 3 links)
        """
        plan, terminals = self._reduced(source, target)
        if check_swap(swap, PURE_SWAPS) == "best":
            plan = self._links.solver(Options(swap="best")).route(*terminals).plan
        elif swap == "leja":
            plan = plan.with_swap("leja")
        return self._links.named(plan, terminals)

    def transmit(
        self, source: Hashable, target: Hashable, *, swap: PureSwap = "fourier"
    ) -> Transmission:
        """The state that DET leaves between two nodes, beside CEP's probability.

        Nodes with no path between them get the product state and probability 0.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            swap: "fourier" for the paper's swap, or "leja" for the one that suits steep links above
                d = 3; see `condet.series`. "best" runs both, and keeps the greater G-concurrence,
                or on a tie the greater chance of a maximal pair. `Plan.swap` says which it was.

        Raises:
            NotSeriesParallelError: If a bridge lies between them; `bounds` answers for those.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
        >>> print(net.transmit("A", "B").g_concurrence.round(8))
        0.67298396
        """
        links, terminals = self._links, self._graph.terminals(source, target)
        if swap == "fourier" and (quick := transmit_small(self._ends, links.states, *terminals)):
            links.warn(quick[0])
            outcome = Outcome(quick[1], np.asarray(quick[2]), None)
            return Transmission(outcome, links.named(quick[0], terminals), links.states)
        plan = self.plan(source, target, swap=swap)
        links.warn(plan._core)
        return plan._transmit(self._states)

    def route(
        self, source: Hashable, target: Hashable, *, effort: float = 1.0, swap: PureSwap = "fourier"
    ) -> Transmission:
        """The best DET protocol found between two nodes of any network, and what it achieves.

        It is `bounds(source, target).lower`, without the cost of the upper bound or of CEP. On a
        series-parallel pair it is `transmit`. Across a bridge it is a lower bound: achievable, but
        not proved the best. Its `cep_probability` speaks of the plan's own links alone.

        Args:
            source: The first node. Each chain is swapped starting from this end. Above d = 3 the
                end matters, so across a bridge both are tried and the better is kept.
            target: The other node.
            effort: As for `bounds`.
            swap: As for `transmit`.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> result = bridge.route("A", "B")
        >>> print(result.plan.links, result.g_concurrence.round(6))
        (0, 1, 3, 4) 0.496298
        """
        options = Options.of(locals(), PURE_SWAPS)
        links, terminals = self._links, self._graph.terminals(source, target)
        return links.transmission(links.solver(options).route(*terminals), terminals)

    def bounds(
        self,
        source: Hashable,
        target: Hashable,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
        swap: PureSwap = "fourier",
        estimate_cep: bool = False,
    ) -> Bounds:
        """An achievable DET result, an upper bound and CEP, for two nodes of any network.

        Args:
            source: The first node, as for `route`.
            target: The other node.
            seed: For the Monte Carlo estimate of CEP, made only where the network is too wide for
                an exact figure.
            samples: How many draws that estimate takes. By default 100,000 times `effort`, or as
                many as the budget allows on a large network.
            effort: A factor on the work budgets. They count steps, so results never depend on the
                machine's speed.
            swap: As for `transmit`.
            estimate_cep: Settle for that estimate wherever the exact figure would take longer.

        >>> import condet
        >>> bounds = condet.generators.lattice(3, 3, [0.8, 0.2]).bounds("A", "B")
        >>> bounds.series_parallel, bounds.upper
        (False, array([0.64, 0.36]))
        """
        options, links = Options.of(locals(), PURE_SWAPS), self._links
        terminals = links.graph.terminals(source, target)
        found = links.solver(options).bounds(*terminals)
        return Bounds(
            lower=links.transmission(found.lower, terminals),
            upper=found.upper,
            cut=tuple(found.cut),
            series_parallel=found.lower.series_parallel,
            cep_probability=found.cep_probability,
            cep_interval=found.cep_interval,
            converged=found.lower.converged,
            g_concurrence_upper=found.g_concurrence_upper,
            det_probability_upper=found.det_probability_upper,
            layers=found.layers,
        )

    def adaptive(
        self,
        source: Hashable,
        target: Hashable,
        *,
        goal: Literal["probability", "concurrence"] = "probability",
        effort: float = 1,
        seed: int = 0,
        samples: int | None = None,
        estimate_cep: bool = False,
    ) -> Adaptive:
        """The best protocol found that keeps its outcomes, between two nodes of any network.

        DET always leaves one state. Here each swap depends on the outcomes before it, so the
        final state is random, but a maximal pair is far likelier. The goal's figure is never below
        DET's or CEP's, nor for qubits below that of plain Bell swaps on the best path.

        Args:
            source: The first node. Each chain is swapped starting from this end.
            target: The other node.
            goal: What to make large: the "probability" of a maximal pair, or the mean
                "concurrence", which for qudits is the G-concurrence.
            effort: As for `bounds`.
            seed: For the Monte Carlo estimate that percolation on a wide network needs.
            samples: How many draws that estimate takes, as for `bounds`.
            estimate_cep: As for `bounds`. It holds for percolation too.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]])
        >>> print(round(net.adaptive("A", "B").probability, 9))
        0.2
        """
        options, terminals = Options.of(locals()), self._graph.terminals(source, target)
        return adaptive(self._links, terminals, goal, options)

    def allocate(
        self,
        pairs: Wanted,
        budget: float | None = None,
        *,
        family: Family = "geometric",
        cost: ArrayLike | None = None,
        goal: Figure = "g_concurrence",
        effort: float = 1,
        seed: int = 0,
    ) -> Allocation[Network]:
        """Spend a budget of entanglement on the links, for the best mean found over some pairs.

        The mean is achievable, and a local optimum. It is never below that of an even split, nor,
        for one pair, below that of an even split along a shortest path. Bits that are not needed
        may be left unspent.

        Args:
            pairs: As for `all_pairs`: each (source, target), a number to draw, or None for all.
            budget: The most that Σ cost × `entropy` may come to, in bits. By default, what the
                links hold now.
            family: The states that links may have: those of `condet.geometric` or `condet.qudit`.
            cost: The price of a bit on each link, such as its length; by default 1. A link that
                costs nothing is maximal.
            goal: "g_concurrence", "det_probability" or "cep_probability", of each pair's `route`.
            effort: A factor on the number of random starts, and on each search, as for `bounds`.
            seed: Fixes those starts, and any random pairs.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
        >>> found = net.allocate([("A", "B")], 0.9)
        >>> print(f"{found.start:.3f} {found.value:.3f}", condet.entropy(found.network.states))
        0.486 0.930 [0.  0.  0.9]
        """
        options = Options.of({"effort": effort, "seed": seed})
        return allocate(self, pairs, Budget(self._states, budget, family, cost), goal, options)

    def star_mesh(self, source: Hashable, target: Hashable) -> float:
        """The star-mesh estimate of the concurrence between two nodes, for qubits.

        Each relay, with legs C₁ … Cₙ, gives way to the complete graph on its neighbours whose
        concurrence between i and j is CᵢCⱼ, until one link is left. Without a bridge that is
        `transmit`'s result. Across one it is only an estimate: no known deterministic protocol
        attains it, and it can exceed the upper bound. It warns if a transform does not converge.

        Raises:
            LimitError: If a relay would have more than 6 legs when its turn comes.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> round(bridge.star_mesh("A", "B"), 6)
        0.544445
        """
        return star_mesh(self._links, source, target)

    def __repr__(self) -> str:
        return f"Network({len(self._names)} nodes, {len(self._ends)} links, d={self.d})"


def _states_of_triples(
    names: tuple[Hashable, ...], ends: NDArray[np.uint32], states: list[Any], d: int | None
) -> FloatArray:
    """The checked states of a list of triples."""
    try:
        if (checked := _fitted(states or [[1.0, 0.0]], d)).ndim == 2:
            return checked[: len(states)]
    except StateError:
        pass
    return _one_by_one(names, ends, states, d)


def _fitted(states: Any, d: int | None, name: str = "x") -> FloatArray:
    array = as_rows(states, name)
    if d is not None and array.shape[-1] > MAX_D:
        return concentrate(array, d)
    return fit_dimension(as_states(array, name), d)


def _one_by_one(
    names: tuple[Hashable, ...], ends: NDArray[np.uint32], states: list[Any], d: int | None
) -> FloatArray:
    """The states, checked link by link: to name the one at fault, or to fit each to `d`."""
    checked: list[FloatArray] = []
    for index, state in enumerate(states):
        link = f"link {index} ({names[ends[index, 0]]!r}, {names[ends[index, 1]]!r})"
        name = f"{link}: state"
        checked.append(as_state(_fitted(state, d, name), name))
        if len(checked[-1]) != len(checked[0]):
            raise StateError(
                f"{link} has {len(checked[-1])} Schmidt numbers and link 0 has "
                f"{len(checked[0])}. {GIVE_D}"
            )
    return np.array(checked)
