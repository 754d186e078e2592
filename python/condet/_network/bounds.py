"""What can be said of two nodes when a bridge may lie between them."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from condet import _core
from condet._links.measures import g_concurrence
from condet._network.graph import Graph
from condet._network.plan import Transmission
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.limits import check_count, require_memory


@dataclass(frozen=True, eq=False, slots=True)
class Bounds:
    """A result that DET can achieve between two nodes, a ceiling on any protocol, and CEP.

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

    >>> import condet
    >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
    >>> bounds = bridge.bounds("A", "B")
    >>> bounds
    Bounds('A' to 'B', 0.496298 <= g_concurrence <= 0.784602, cep_probability=0.08864)
    >>> bounds.lower.plan.links, bounds.upper, bounds.series_parallel
    ((0, 1, 3, 4), array([0.81, 0.19]), False)
    """

    lower: Transmission
    upper: FloatArray
    cut: tuple[int, ...]
    series_parallel: bool
    cep_probability: float
    cep_interval: tuple[float, float]

    def __repr__(self) -> str:
        low, high = self.cep_interval
        cep = f"={low:.6g}" if low == high else f" estimated in ({low:.4g}, {high:.4g})"
        return (
            f"Bounds({self.lower.plan.source!r} to {self.lower.plan.target!r}, "
            f"{self.lower.g_concurrence:.6g} <= g_concurrence <= {g_concurrence(self.upper):.6g}, "
            f"cep_probability{cep})"
        )


class Options(NamedTuple):
    """The options of `bounds` and `all_pairs`, in the order that `_core.Survey` takes them."""

    seed: int
    samples: int | None
    effort: float


def check_options(seed: int, samples: int | None, effort: float) -> Options:
    """The options, checked and ready for the kernels."""
    seed = check_count(seed, "seed", least=0)
    if samples is not None:
        samples = check_count(samples, "samples")
        require_memory(samples // 2, "that many samples")
    is_number = isinstance(effort, numbers.Real) and not isinstance(effort, bool)
    if not (is_number and 0 < effort < math.inf and int(effort) <= sys.float_info.max):
        raise CondetError(
            f"effort is {effort!r}. Give a positive, finite number: 1 for the default work "
            "budgets, 10 for ten times as much work."
        )
    if seed >= 2**64:
        seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return Options(seed, samples, float(effort))


def bounds(
    graph: Graph, states: FloatArray, source: Hashable, target: Hashable, options: Options
) -> Bounds:
    """See `Network.bounds`."""
    terminals = graph.terminals(source, target)
    survey = _core.Survey(graph.core, states, *options)
    series_parallel, plan, upper, cut, cep, (low, high) = survey.bounds(*terminals)
    lower = graph.named(plan, terminals, states.shape[1])._transmit(states)
    return Bounds(lower, np.array(upper), tuple(cut), series_parallel, cep, (low, high))
