"""The usual models of a noisy link."""

import numpy as np
from numpy.typing import ArrayLike

from condet._links.states import _in_range, as_states
from condet._support.arrays import FloatArray, leading_shape, new_result
from condet._support.errors import StateError
from condet.noisy._standard import to_matrices

_FRACTION = "from 0 to 1. Divide a percentage by 100"


def werner(fidelity: ArrayLike) -> FloatArray:
    """ρ = F |Φ⁺⟩⟨Φ⁺| + (1 − F)(I − |Φ⁺⟩⟨Φ⁺|)/3: a Bell pair whose three errors are equally likely.

    It is the usual model of a link of which only the fidelity F is known. Its concurrence is
    2F − 1, so it is entangled for F > ½.

    >>> from condet import noisy
    >>> noisy.werner(0.85)
    array([[0.45, 0.  , 0.  , 0.4 ],
           [0.  , 0.05, 0.  , 0.  ],
           [0.  , 0.  , 0.05, 0.  ],
           [0.4 , 0.  , 0.  , 0.45]])
    """
    f = _in_range(fidelity, "fidelity", 1.0, _FRACTION)
    error = (1 - f) / 3
    return _link((f + error) / 2, error, (f + error) / 2, (f - error) / 2)


def depolarized(state: ArrayLike, visibility: ArrayLike) -> FloatArray:
    """ρ = v |ψ⟩⟨ψ| + (1 − v) I/4: the pure link ψ, replaced by white noise with chance 1 − v.

    Args:
        state: The Schmidt numbers of ψ = √λ₁|00⟩ + √λ₂|11⟩.
        visibility: v, from 0 to 1.

    >>> from condet import noisy
    >>> noisy.concurrence(noisy.depolarized([0.9, 0.1], [1, 0.95]))
    array([0.6  , 0.545])
    """
    large, small, v = _parts(state, visibility, "visibility")
    noise = (1 - v) / 4
    return _link(v * large + noise, noise, v * small + noise, v * np.sqrt(large * small))


def dephased(state: ArrayLike, coherence: ArrayLike) -> FloatArray:
    """ρ = c |ψ⟩⟨ψ| + (1 − c) diag(λ₁, 0, 0, λ₂): the pure link ψ, with an uncertain phase.

    Args:
        state: The Schmidt numbers of ψ = √λ₁|00⟩ + √λ₂|11⟩.
        coherence: c, from 0 to 1: the share of ψ's coherence, and of its concurrence, that is left.

    >>> from condet import noisy
    >>> noisy.concurrence(noisy.dephased([0.9, 0.1], [1, 0.5]))
    array([0.6, 0.3])
    """
    large, small, c = _parts(state, coherence, "coherence")
    return _link(large, np.zeros(()), small, c * np.sqrt(large * small))


def _parts(state: ArrayLike, share: ArrayLike, name: str) -> tuple[FloatArray, ...]:
    states, shares = as_states(state, "state"), _in_range(share, name, 1.0, _FRACTION)
    if states.shape[-1] != 2:
        raise StateError(
            f"state has {states.shape[-1]} Schmidt numbers, but noisy links are qubits. Give two, "
            "or shorten it with condet.concentrate(state, 2)."
        )
    shape = leading_shape({"state": states, name: np.asarray(shares)[..., None]})
    return tuple(np.broadcast_to(x, shape) for x in (states[..., 0], states[..., 1], shares))


def _link(p00: FloatArray, odd: FloatArray, p11: FloatArray, z: FloatArray) -> FloatArray:
    numbers = new_result((*np.shape(z), 5))
    for place, number in enumerate((p00, odd, odd, p11, z)):
        numbers[..., place] = number
    return to_matrices(numbers)
