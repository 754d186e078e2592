"""What can be said of two nodes when a bridge may lie between them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from condet import _core
from condet._pure.model import PureLinks
from condet._pure.plan import Transmission
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, LimitError, warn
from condet._support.figures import format_log

# The largest star that the star-mesh estimate transforms.
_MOST_LEGS = 6
# A relative error in a concurrence that would show in the six digits that reports print.
_NOTICEABLE = 1e-6


@dataclass(frozen=True, eq=False, slots=True)
class Bounds:
    """A result that DET can achieve between two nodes, an upper bound on any protocol, and CEP.

    It comes from `Network.bounds`.

    Attributes:
        lower: DET on a series-parallel subnetwork, with its plan and steps. It is achievable, and
            on a series-parallel pair it is the result of `Network.transmit`. Its own
            `cep_probability` and `plan.optimality` speak of that subnetwork alone.
        upper: The parallel rule over the links of `cut`. No LOCC protocol beats this state on
            average, in any k-concurrence.
        cut: The indices, ascending, of links that separate the two nodes: the minimum cut under
            the weights −log λ₁, unless a very large network exhausts the work budget.
        series_parallel: Whether no bridge lies between the two nodes.
        cep_probability: The probability that CEP succeeds on the whole network. It can exceed
            `lower.det_probability`, since CEP uses links that the plan leaves out.
        cep_interval: Two equal ends if `cep_probability` is exact. Otherwise that is a Monte Carlo
            estimate, and this is its 99% confidence interval.
        converged: False if the search for `lower` stopped on its budget, so that more `effort`
            may find a better protocol.
        g_concurrence_upper: The least upper bound found on the average G-concurrence of any
            protocol. It counts losses all along the way, so it is often far below that of `upper`.
            Where it meets `lower.g_concurrence`, DET is optimal in that measure.
        det_probability_upper: The same for any protocol's chance of a maximal pair. Each bound
            assumes one copy of each link, and one pair to be made.
        layers: Nested cuts that share no link, from the source on, each as ascending indices. The
            product of G(P(cut)) over them is an upper bound. For qubits another may be lower.

    >>> import condet
    >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
    >>> bounds = bridge.bounds("A", "B")
    >>> bounds
    Bounds('A' to 'B', 0.496298 <= g_concurrence <= 0.6156, cep_probability=0.08864)
    >>> bounds.lower.plan.links, bounds.upper, bounds.series_parallel
    ((0, 1, 3, 4), array([0.81, 0.19]), False)
    >>> bounds.layers, round(bounds.det_probability_upper, 6)
    (((0, 1), (3, 4)), 0.38)
    """

    lower: Transmission
    upper: FloatArray
    cut: tuple[int, ...]
    series_parallel: bool
    cep_probability: float
    cep_interval: tuple[float, float]
    converged: bool
    g_concurrence_upper: float
    det_probability_upper: float
    layers: tuple[tuple[int, ...], ...]

    def __repr__(self) -> str:
        low, high = self.cep_interval
        cep = f"={low:.6g}" if low == high else f" estimated in ({low:.4g}, {high:.4g})"
        return (
            f"Bounds({self.lower.plan._between}, {format_log(self.lower.log_g_concurrence)} "
            f"<= g_concurrence <= {self.g_concurrence_upper:.6g}, "
            f"cep_probability{cep})"
        )


def star_mesh(links: PureLinks, source: Hashable, target: Hashable) -> float:
    """See `Network.star_mesh`."""
    terminals = links.graph.terminals(source, target)
    if links.d != 2:
        raise CondetError(
            f"the star-mesh estimate is defined for qubits only, and here d = {links.d}. Use "
            "bounds, which works in any d."
        )
    if isinstance(plan := links.graph.reduce(terminals), _core.Plan):
        return float(links.named(plan, terminals)._transmit(links.states).g_concurrence)
    found = _core.star_mesh(links.graph.core("star-mesh estimate"), terminals, links.states)
    if isinstance(found, int):
        raise LimitError(
            f"the star-mesh estimate between {source!r} and {target!r} meets a star of {found} "
            f"legs, and condet's limit is {_MOST_LEGS}, since the cost grows faster than "
            "exponentially. Use a narrower network, or bounds, which has no such limit."
        )
    estimate, residual = found
    if residual > _NOTICEABLE:
        warn(
            f"a star-mesh transform did not converge: its residual is {residual:.1e}, as a "
            "relative error in the concurrence between two of the star's ends. This happens where "
            "links are nearly maximal, and the estimate may be off by about as much."
        )
    return estimate
