"""The nested repeater, which swaps before it concentrates."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from condet._links.rules import parallel, series
from condet._links.states import as_states
from condet._support.arrays import FloatArray
from condet._support.errors import StateError

_SEGMENTS, _COPIES = -3, -2


def nested_repeater(states: ArrayLike) -> FloatArray:
    """λ → P(S(λ, λ) ⊗ S(λ, λ)) at each level: the state that a nested repeater leaves.

    A repeater is a chain of segments, each of several parallel links, its copies. Each level swaps
    neighbouring segments in pairs, copy by copy (S), and then concentrates the copies in pairs
    (P). So it halves both counts. The formula is for equal links, but they may all differ. An odd
    one out waits for the next level, and once one segment is left, all of its copies are
    concentrated. DET concentrates each segment first, which the paper argues is never worse.

    Args:
        states: The links, of shape (segments, copies, d), from Alice's end to Bob's. Further
            leading axes are a batch.

    >>> import condet
    >>> from condet import generators, protocols
    >>> link = [0.9, 0.1]
    >>> condet.g_concurrence(protocols.nested_repeater([[link, link], [link, link]])).round(3)
    np.float64(0.496)
    >>> generators.repeater(2, 2, link).transmit("A", "B").g_concurrence.round(3)
    np.float64(0.616)
    """
    links = as_states(states, "states")
    if links.ndim < 3 or 0 in links.shape[_SEGMENTS:]:
        raise StateError(
            f"states has shape {links.shape}. Give shape (segments, copies, d), "
            "with at least one segment and one copy."
        )
    while links.shape[_SEGMENTS:-1] != (1, 1):
        links = _in_pairs(parallel, _in_pairs(series, links, _SEGMENTS), _COPIES)
    return links[..., 0, 0, :]


def _in_pairs(
    rule: Callable[[FloatArray, FloatArray], FloatArray], links: FloatArray, axis: int
) -> FloatArray:
    """`links` with neighbours along `axis` joined by `rule`, and an odd last one as it was."""
    links = np.moveaxis(links, axis, 0)
    paired = len(links) - len(links) % 2
    joined = rule(links[:paired:2], links[1:paired:2])
    return np.moveaxis(np.concatenate([joined, links[paired:]]), 0, axis)
