"""The words on a picture that give a pair's figures, and say which are bounds or estimates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._network.bounds import Bounds
from condet._network.ceilings import is_met
from condet._network.network import Network
from condet._network.plan import Transmission
from condet.plot._style import label, number

# Under a ceiling this low, a result of 0 has fallen below the rules' accuracy floor.
_UNDERFLOW = 1e-50


def with_ceiling(network: Network, result: Transmission | Bounds) -> Bounds:
    """`result`, or the bounds of its pair if it has no ceiling yet."""
    if isinstance(result, Bounds):
        return result
    return network.bounds(result.plan.source, result.plan.target)


def meets(lower: ArrayLike, ceiling: ArrayLike) -> NDArray[np.bool_]:
    """Whether DET reaches the ceiling. Two zeros may be underflow, and prove nothing."""
    return np.asarray((np.asarray(lower) > 0) & is_met(lower, ceiling))


def pair(bounds: Bounds) -> str:
    """The two terminals."""
    return f"{label(bounds.lower.plan.source)} to {label(bounds.lower.plan.target)}"


def g_concurrence_line(bounds: Bounds) -> str:
    """DET's G-concurrence, and the ceiling on it."""
    return (
        f"G-concurrence: {_range(bounds, bounds.lower.g_concurrence, bounds.g_concurrence_upper)}"
    )


def probability_line(bounds: Bounds) -> str:
    """The probability of a maximal pair by DET, the ceiling on it, and CEP's."""
    low, high = bounds.cep_interval
    cep = f"{number(bounds.cep_probability)}{'' if low == high else ' (estimate)'}"
    if bounds.cep_probability == 0 < high:
        cep = f"below {number(high)} (estimate)"
    det = _range(bounds, bounds.lower.det_probability, bounds.det_probability_upper)
    return f"Probability of a maximal pair: {det}; CEP {cep}"


def _range(bounds: Bounds, lower: ArrayLike, ceiling: ArrayLike) -> str:
    if meets(lower, ceiling):
        return f"DET {number(lower)} meets the ceiling, so is optimal"
    if np.all(np.equal(lower, 0) & np.greater(ceiling, 0) & np.less(ceiling, _UNDERFLOW)):
        return f"DET too small to compute, ceiling {number(ceiling)}"
    det = number(lower) if bounds.series_parallel else f"at least {number(lower)} (lower bound)"
    return f"DET {det}, ceiling {number(ceiling)}"
