"""How entangled a mixed link is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from condet._links.measures import Figures
from condet._support.arrays import FloatArray
from condet.noisy._matrices import Matrices, has_standard_shape, map_matrices, spectrum
from condet.noisy._standard import concurrence_of, fidelity_of, to_numbers

_SPIN_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))
# Bell states with phases such that their real mixtures are all the maximally entangled states.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)


def concurrence(rho: Any) -> Figures:
    """C = max(0, s₁ − s₂ − s₃ − s₄), for the descending singular values s of √ρ (Y ⊗ Y) √ρ*.

    This is Wootters' concurrence: 0 exactly for a separable state, and 1 for a Bell pair. It is
    that of the matrix as given, and so may exceed that of its standard form.

    >>> from condet import noisy
    >>> noisy.concurrence(noisy.werner([0.5, 0.9, 1]))
    array([0. , 0.8, 1. ])
    """
    return _measure(rho, concurrence_of, _wootters)


def fidelity(rho: Any) -> Figures:
    """F = max ⟨Φ|ρ|Φ⟩ over every maximally entangled Φ: the overlap with the nearest Bell pair.

    No separable state has more than ½. Teleporting with the link has a fidelity of (2F + 1)/3.

    >>> from condet import noisy
    >>> print(noisy.fidelity(noisy.depolarized([0.9, 0.1], 1)).round(9))
    0.8
    """
    return _measure(rho, fidelity_of, _largest_overlap)


def _measure(
    rho: Any, closed: Callable[[FloatArray], FloatArray], general: Callable[[Matrices], FloatArray]
) -> Figures:
    def either(block: Matrices) -> FloatArray:
        # The closed form keeps the digits of a tiny value.
        figures, simple = np.empty(len(block)), has_standard_shape(block)
        figures[simple] = closed(to_numbers(block[simple]))
        figures[~simple] = general(block[~simple]).clip(0, 1)
        return figures

    return map_matrices(either, rho, "rho")[()]


def _wootters(rho: Matrices) -> FloatArray:
    values, vectors = spectrum(rho)
    root = vectors * np.sqrt(values)[:, None]
    singular = np.linalg.svd(root.swapaxes(1, 2) @ _SPIN_FLIP @ root, compute_uv=False)
    excess = singular[:, 0] - singular[:, 1:].sum(axis=1)
    return np.where(excess > 8 * np.finfo(float).eps, excess, 0.0)


def _largest_overlap(rho: Matrices) -> FloatArray:
    return np.asarray(np.linalg.eigvalsh((_MAGIC.conj().T @ rho @ _MAGIC).real)[:, 3])
