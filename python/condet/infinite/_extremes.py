"""The two states that recursions end in, product and maximal, and the distance from them."""

import numpy as np
from numpy.typing import NDArray

from condet._support.arrays import FloatArray

Mask = NDArray[np.bool_]

# Well above the rules' round-off on a maximal state, and well below a threshold's tolerance.
_FLAT = 1e-13


def tail(states: FloatArray) -> FloatArray:
    """1 − λ₁, as a sum so that it keeps its digits. It is 0 for a product state alone."""
    return np.asarray(states[..., 1:].sum(axis=-1))


def is_maximal(states: FloatArray) -> Mask:
    """Whether each state is maximally entangled, up to round-off."""
    return np.asarray(states[..., 0] - states[..., -1] <= _FLAT)


def product_unless(keep: Mask, states: FloatArray) -> FloatArray:
    """`states`, with the product state wherever `keep` is false."""
    return np.where(keep[..., None], states, np.eye(1, states.shape[-1])[0])
