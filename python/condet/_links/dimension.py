"""Bringing states of different lengths to one d."""

import numpy as np

from condet._links.rules import concentrate
from condet._support.arrays import FloatArray, new_result

GIVE_D = (
    "A network has one d: choose it with d= (-d on the command line). Longer links are then "
    "concentrated to it, and shorter ones padded, so the smallest d suits swapping best."
)


def fit_dimension(states: FloatArray, d: int | None) -> FloatArray:
    """Checked `states` with `d` Schmidt numbers each, if `d` is given: concentrated, or padded."""
    size = states.shape[-1]
    if d is None or size == d:
        return states
    if size > d:
        # A state that only loses zeros keeps its bits.
        return np.where(states[..., d : d + 1] == 0, states[..., :d], concentrate(states, d))
    padded = new_result((*states.shape[:-1], d))
    padded[..., :size], padded[..., size:] = states, 0
    return padded
