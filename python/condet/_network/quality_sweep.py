"""`Network.sweep` over one figure of link quality, for `condet sweep` and its picture."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._links.measures import conversion_probability, g_concurrence
from condet._links.states import qubit, qudit
from condet._network.ceilings import probability_ceiling
from condet._network.network import Network
from condet._network.options import check_options
from condet._network.pair_scans import sweep_scan
from condet._network.table import Table, columns
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.executor import AnyExecutor
from condet._support.limits import check_dimension

Quality = Literal["probability", "concurrence"]


@dataclass(frozen=True)
class Sweep:
    """A row for each link state. Unless `series_parallel`, the DET figures are lower bounds.

    The ceilings are named as in `Bounds`, and can lie above an exact DET result too. They and CEP
    are None if only the lower bound was asked for.
    """

    source: Hashable
    target: Hashable
    over: Quality
    series_parallel: bool
    link_quality: FloatArray
    schmidt: FloatArray
    g_concurrence: FloatArray
    det_probability: FloatArray
    converged: NDArray[np.bool_]
    upper: FloatArray | None = None
    g_concurrence_upper: FloatArray | None = None
    det_probability_upper: FloatArray | None = None
    cep_probability: FloatArray | None = None
    cep_interval: FloatArray | None = None

    def table(self) -> Table:
        """What `Network.sweep` gives."""
        rows = {key: value for key, value in vars(self).items() if value is not None}
        exact = np.full(len(self.schmidt), self.series_parallel)
        return columns(rows | {"lower": self.schmidt, "series_parallel": exact})


def sweep_pair(
    network: Network,
    source: Hashable,
    target: Hashable,
    values: ArrayLike,
    over: Quality,
    d: int,
    executor: AnyExecutor | None = None,
    *,
    seed: int = 0,
    samples: int | None = None,
    effort: float = 1.0,
    lower_only: bool = False,
) -> Sweep:
    """Give every link of `network` each quality in `values` in turn."""
    states = _link_states(values, over, check_dimension(d))
    graph, options = network._graph, check_options(seed, samples, effort)
    scan = sweep_scan(graph, source, target, states, options, lower_only, upper=True)
    rows = scan.gather(executor, None)
    schmidt, beyond = rows["lower"], {}
    if not lower_only:
        names = ("upper", "g_concurrence_upper", "cep_probability", "cep_interval")
        beyond = {name: rows[name] for name in names}
        beyond["det_probability_upper"] = probability_ceiling(
            rows["upper"], rows["g_concurrence_upper"]
        )
    first, last = graph.terminals(source, target)
    return Sweep(
        source=graph.names[first],
        target=graph.names[last],
        over=over,
        series_parallel=bool(rows["series_parallel"][0]),
        link_quality=np.asarray(values, dtype=np.float64),
        schmidt=schmidt,
        g_concurrence=np.asarray(g_concurrence(schmidt)),
        det_probability=np.asarray(conversion_probability(schmidt)),
        converged=rows["converged"],
        **beyond,
    )


def _link_states(values: ArrayLike, over: Quality, d: int) -> FloatArray:
    if over not in ("probability", "concurrence"):
        raise CondetError(f"cannot sweep over {over!r}. Choose 'probability' or 'concurrence'.")
    if over == "concurrence" and d != 2:
        raise CondetError(
            f"a concurrence fixes only a qubit's state, and here d = {d}. "
            "Sweep over probability, or set the dimension to 2."
        )
    states = qudit(d, probability=values) if over == "probability" else qubit(concurrence=values)
    if states.ndim != 2 or len(states) == 0:
        raise CondetError(
            f"the values to sweep have shape {states.shape[:-1]}. Give a flat list of one or more."
        )
    return states
