"""The standard form, as the kernels hold it: p₀₀, p₀₁, p₁₀, p₁₁, z and the state's origin."""

import numpy as np

from condet._support.arrays import FloatArray, new_result
from condet.noisy._matrices import Matrices, has_standard_shape, spectrum

WIDTH = 6
ORIGIN = 5
# The origin of a link whose frame is chosen from whichever end is nearer the source.
_UNSIDED = 1
# Schmidt numbers closer than this are equal, and fix no frame.
_MAXIMAL = 1e-12
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def to_numbers(rho: Matrices) -> FloatArray:
    """The numbers of a list of states. The kernels finish by flipping qubits where they must."""
    numbers = np.zeros((len(rho), WIDTH))
    numbers[:, :4] = np.einsum("nii->ni", rho).real.clip(min=0)
    numbers[:, 4] = np.abs(rho[:, 0, 3])
    if (general := ~has_standard_shape(rho)).any():
        numbers[general] = _turned(rho[general])
    numbers[:, 4] = np.minimum(numbers[:, 4], np.sqrt(numbers[:, 0] * numbers[:, 3]))
    return numbers


def _turned(rho: Matrices) -> FloatArray:
    """The numbers in the Schmidt basis of the leading eigenvector, as sums of positive terms."""
    values, vectors = spectrum(rho)
    kets = vectors.swapaxes(1, 2).reshape(-1, 4, 2, 2)
    left, amplitudes, right = np.linalg.svd(kets[:, 3])
    others = (
        left.conj().swapaxes(1, 2)[:, None] @ kets[:, :3] @ right.conj().swapaxes(1, 2)[:, None]
    )
    others *= np.sqrt(values[:, :3, None, None])
    leading, (large, small) = values[:, 3], amplitudes.T
    # The weight of the one state in the span of 00 and 11 that is orthogonal to the leading one.
    even = (np.abs(others[..., 0, 0]) ** 2 + np.abs(others[..., 1, 1]) ** 2).sum(axis=1)
    p01, p10 = (np.abs(others[..., [0, 1], [1, 0]]) ** 2).sum(axis=1).T
    maximal = large - small < _MAXIMAL
    if maximal.any():
        large[maximal] = small[maximal] = np.sqrt(0.5)
        even[maximal], p01[maximal], p10[maximal] = _on_chosen_axis(others[maximal])
    p00, p11 = leading * large**2 + even * small**2, leading * small**2 + even * large**2
    z = np.abs(leading - even) * large * small
    return np.stack([p00, p01, p10, p11, z, _UNSIDED * maximal], axis=1)


def _on_chosen_axis(others: Matrices) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The weights of Φ⁻, 01 and 10 in the noise beside Φ⁺, where any axis could be z.

    It is the first qubit's Bloch vector, or without one the axis of the likeliest Pauli error.
    """
    errors = np.einsum("pji,nkij->nkp", _PAULIS, others) / np.sqrt(2)
    chances = np.einsum("nkp,nkq->npq", errors, errors.conj()).real
    bloch = np.einsum("pji,nkil,nkjl->np", _PAULIS, others, others.conj()).real
    length = np.linalg.norm(bloch, axis=1)
    polarised = length > _MAXIMAL
    axis = np.linalg.eigh(chances)[1][..., 2]
    axis[polarised] = bloch[polarised] / length[polarised, None]
    even = np.einsum("np,npq,nq->n", axis, chances, axis).clip(min=0)
    odd = (np.einsum("npp->n", chances) - even).clip(min=0)
    bias = np.minimum(length * polarised, odd)
    # What is only rounding becomes 0, since the concurrence takes its square root.
    p10 = np.where(odd - bias < 16 * np.finfo(float).eps, 0, (odd - bias) / 2)
    return even, odd - p10, p10


def to_matrices(numbers: FloatArray) -> FloatArray:
    """The density matrices of states in standard form."""
    rho = new_result((*numbers.shape[:-1], 4, 4))
    rho[...] = 0
    rho[..., range(4), range(4)] = numbers[..., :4]
    rho[..., 0, 3] = rho[..., 3, 0] = numbers[..., 4]
    return rho


def concurrence_of(numbers: FloatArray) -> FloatArray:
    """2 max(0, z − √(p₀₁p₁₀))."""
    margin = numbers[..., 4] - np.sqrt(numbers[..., 1] * numbers[..., 2])
    # A state on the edge of being separable must not be called entangled for its rounding.
    return np.where(margin > 4 * np.finfo(float).eps * numbers[..., 4], 2 * margin, 0).clip(max=1)


def fidelity_of(numbers: FloatArray) -> FloatArray:
    """The overlap with Φ⁺, or with Ψ⁺ if that is larger."""
    even = (numbers[..., 0] + numbers[..., 3]) / 2 + numbers[..., 4]
    return np.asarray(np.maximum(even, (numbers[..., 1] + numbers[..., 2]) / 2).clip(max=1))
