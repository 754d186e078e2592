"""One pair's DET and CEP figures as every link improves together, with or without a bridge."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._links.measures import conversion_probability, g_concurrence
from condet._links.states import qubit, qudit
from condet._network.network import Network
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, NotSeriesParallelError
from condet._support.limits import check_dimension
from condet._support.progress import progress

Quality = Literal["probability", "concurrence"]


@dataclass(frozen=True)
class Sweep:
    """A row for each link state. Unless `series_parallel`, the DET figures are lower bounds.

    `upper` is the cut ceiling, as in `Bounds`. It can lie above an exact DET result too.
    """

    source: Hashable
    target: Hashable
    over: Quality
    series_parallel: bool
    link_quality: FloatArray
    schmidt: FloatArray
    g_concurrence: FloatArray
    det_probability: FloatArray
    upper: FloatArray
    cep_probability: FloatArray
    cep_interval: FloatArray

    @property
    def cep_exact(self) -> NDArray[np.bool_]:
        return np.asarray(self.cep_interval[:, 0] == self.cep_interval[:, 1])


def sweep_pair(
    network: Network,
    source: Hashable,
    target: Hashable,
    values: ArrayLike,
    over: Quality,
    d: int,
    **options: Any,
) -> Sweep:
    """Give every link of `network` each quality in `values` in turn."""
    states = _link_states(values, over, check_dimension(d))
    try:
        plan = _uniform(network, states[0]).plan(source, target)
    except NotSeriesParallelError:
        series_parallel = False
        schmidt, upper, cep, interval = _bounds(network, source, target, states, options)
    else:
        series_parallel = True
        result = plan.sweep(states)
        schmidt, cep = result.schmidt, np.asarray(result.cep_probability)
        upper = _ceiling(network, source, target, states)
        interval = np.column_stack([cep, cep])
    return Sweep(
        source=source,
        target=target,
        over=over,
        series_parallel=series_parallel,
        link_quality=np.asarray(values, dtype=np.float64),
        schmidt=schmidt,
        g_concurrence=np.asarray(g_concurrence(schmidt)),
        det_probability=np.asarray(conversion_probability(schmidt)),
        upper=upper,
        cep_probability=cep,
        cep_interval=interval,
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


def _uniform(network: Network, state: FloatArray) -> Network:
    return Network._build(network._names, network._ends, state)


def _ceiling(
    network: Network, source: Hashable, target: Hashable, states: FloatArray
) -> FloatArray:
    """With all links alike the best cut is the one of fewest links, so one search serves all."""
    width = len(_uniform(network, qubit(probability=0.5)).bounds(source, target).cut)
    cut = Network._build((0, 1), np.tile((0, 1), (width, 1)), states[0])
    return cut.plan(0, 1).sweep(states).schmidt


def _bounds(
    network: Network,
    source: Hashable,
    target: Hashable,
    states: FloatArray,
    options: dict[str, Any],
) -> list[FloatArray]:
    """Search afresh at each state, since the best subnetwork changes with the links' quality."""
    rows = []
    with progress(len(states), "Sweep") as advance:
        for state in states:
            found = _uniform(network, state).bounds(source, target, **options)
            rows.append(
                (found.lower.schmidt, found.upper, found.cep_probability, found.cep_interval)
            )
            advance(1)
    return [np.array(column) for column in zip(*rows, strict=True)]
