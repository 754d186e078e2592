"""When one probability may be said to beat another."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def beats(a: ArrayLike, b: ArrayLike) -> NDArray[np.bool_]:
    """Whether probability `a` is above `b` by more than a long plan's round-off."""
    return np.asarray(np.asarray(a) > np.asarray(b) * (1 + 1e-6))


def accuracy_floor(d: int) -> float:
    """The Schmidt number below which the rules may give 0."""
    return 1e-280 if d == 2 else 1e-100


def comparable(det: ArrayLike, cep: ArrayLike, d: int) -> NDArray[np.bool_]:
    """Whether either probability is above the floor. Below it DET may seem to lose, as 0."""
    return np.asarray(np.maximum(det, cep) > d * accuracy_floor(d))
