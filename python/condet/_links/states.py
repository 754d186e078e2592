"""Ways to make link states."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._links import kets
from condet._support.arrays import (
    FloatArray,
    as_numbers,
    as_rows,
    first_entry,
    map_rows,
    new_result,
)
from condet._support.errors import StateError
from condet._support.limits import check_dimension, require_memory


def as_states(x: ArrayLike, name: str = "x") -> FloatArray:
    """A new array of `x`'s states: checked, rescaled and sorted."""
    array = as_rows(x, name)
    check_dimension(array.shape[-1])
    return _checked(array, name)


def as_state(x: ArrayLike, name: str = "x") -> FloatArray:
    """As `as_states`, where exactly one state is wanted."""
    state = as_states(x, name)
    if state.ndim != 1:
        raise StateError(
            f"{name} has shape {state.shape}, but one state is wanted here, such as [0.9, 0.1]. "
            "Pass the states one at a time."
        )
    return state


def _checked(array: FloatArray, name: str) -> FloatArray:
    return map_rows(_core.checked, {name: array}, array.shape[-1], None)


def _in_range(values: ArrayLike, name: str, top: float, fix: str) -> FloatArray:
    """`values` as floats from 0 to `top`, forgiving round-off past either end."""
    array = as_numbers(values, name)
    require_memory(56 * array.size, f"a state for each {name}")
    slack = max(
        _core.NEGATIVE_TOLERANCE, np.finfo(array.dtype).eps if array.dtype.kind == "f" else 0
    )
    array = array.astype(np.float64, copy=False)
    outside = ~((array > -_core.NEGATIVE_TOLERANCE) & (array <= top + slack))
    if outside.any():
        entry, index = first_entry(name, outside)
        raise StateError(f"{entry} is {array[index]:.10g}, but must be {fix}.")
    clipped: FloatArray = np.clip(array, 0.0, top)
    return clipped + 0.0


def qubit(
    *,
    theta: ArrayLike | None = None,
    concurrence: ArrayLike | None = None,
    probability: ArrayLike | None = None,
) -> FloatArray:
    """λ = (cos² θ, sin² θ): the Schmidt numbers of the qubit link cos θ|00⟩ + sin θ|11⟩.

    Give exactly one of the three figures. The larger Schmidt number always comes first.

    Args:
        theta: θ, in radians from 0 to π/2. π/4 is maximally entangled.
        concurrence: sin 2θ, from 0 to 1.
        probability: The best probability of converting the link to a singlet, 2 λ₂.

    Returns:
        An array of the figure's shape, with a last axis of length 2 added.

    >>> import condet
    >>> condet.qubit(concurrence=0.6)
    array([0.9, 0.1])
    >>> condet.qubit(probability=[0.2, 1.0])
    array([[0.9, 0.1],
           [0.5, 0.5]])
    """
    if theta is not None and concurrence is None and probability is None:
        fix = "an angle in radians from 0 to pi/2. Convert degrees with numpy.radians"
        angle = _in_range(theta, "theta", math.pi / 2, fix)
        # sin(π/4)² rounds to just off ½, and the maximal state should be exact.
        small = np.minimum(np.sin(angle), np.cos(angle)) ** 2
        small = np.where(angle == math.pi / 4, 0.5, np.minimum(small, 0.5))
    elif concurrence is not None and theta is None and probability is None:
        c = _in_range(concurrence, "concurrence", 1.0, "from 0 to 1. Divide a percentage by 100")
        small = smaller_schmidt_number(c)
    elif probability is not None and theta is None and concurrence is None:
        return qudit(2, probability=probability)
    else:
        raise StateError("qubit() takes exactly one of theta=, concurrence= and probability=.")
    return np.stack([1 - small, small], axis=-1)


def smaller_schmidt_number(c: FloatArray) -> FloatArray:
    """(1 − √(1 − c²))/2 for qubits of concurrence `c`, in a form that keeps its digits."""
    gap: FloatArray = np.sqrt((1 - c) * (1 + c))
    return c * c / (2 + 2 * gap)


def qudit(d: int, probability: ArrayLike) -> FloatArray:
    """λ = (1 − p + p/d, p/d, …, p/d): a link that becomes maximal with probability p.

    It is the least entangled such link: any other can become this one deterministically.

    Args:
        d: The number of Schmidt numbers, from 2 to 256.
        probability: p, from 0 to 1; a number or an array.

    >>> import condet
    >>> condet.qudit(3, probability=0.6)
    array([0.6, 0.2, 0.2])
    """
    d = check_dimension(d)
    p = _in_range(probability, "probability", 1.0, "from 0 to 1. Divide a percentage by 100")
    state = new_result((*p.shape, d))
    state[...] = (p / d)[..., None]
    state[..., 0] += 1 - p
    return state


def geometric(d: int, ratio: ArrayLike) -> FloatArray:
    """λⱼ ∝ ratioʲ: the link that a photon-pair source gives, cut off at `d` levels.

    Args:
        d: The number of Schmidt numbers, from 2 to 256.
        ratio: Of each Schmidt number to the one before; a number or an array. 0 gives the product
            state, and 1 the maximal one. For a squeezing parameter r, it is tanh² r.

    >>> import condet
    >>> 7 * condet.geometric(3, ratio=0.5)
    array([4., 2., 1.])
    """
    d = check_dimension(d)
    r = _in_range(ratio, "ratio", 1.0, "from 0 to 1. If it is above 1, give its inverse")
    state = new_result((*r.shape, d))
    np.power(r[..., None], np.arange(d), out=state)
    state /= state.sum(axis=-1, keepdims=True)
    return state


def normalize(weights: ArrayLike) -> FloatArray:
    """λᵢ = wᵢ / Σw: non-negative weights along the last axis, as a sorted state.

    >>> import condet
    >>> condet.normalize([1, 3])
    array([0.75, 0.25])
    """
    array = as_rows(weights, "weights")
    require_memory(40 * array.size, f"states of shape {array.shape}")
    array = array.astype(np.float64)
    usable = np.isfinite(array)
    largest = np.max(array, axis=-1, keepdims=True, where=usable, initial=0.0)
    usable &= array >= -_core.NEGATIVE_TOLERANCE * largest
    if not usable.all():
        entry, index = first_entry("weights", ~usable)
        raise StateError(
            f"{entry} is {array[index]:.10g}. Weights must be finite and not negative."
        )
    if not largest.all():
        entry, _ = first_entry("weights", largest[..., 0] == 0)
        raise StateError(f"{entry} sums to 0, so it cannot be rescaled. Make one weight positive.")
    # Scaling by a power of two is exact, and keeps the sum from overflowing.
    array = np.ldexp(array.clip(min=0.0), -np.frexp(largest)[1])
    return _checked(array / array.sum(axis=-1, keepdims=True), "weights")


def schmidt(ket: Any, dims: Sequence[int] | None = None) -> FloatArray:
    """λ = σ²(Ψ): the Schmidt numbers of the pure state Σ Ψⱼₖ|j⟩|k⟩ of two parties.

    They are the squared singular values of the matrix of amplitudes. One that rounding in the
    amplitudes could explain counts as 0, so a product state comes out exactly unentangled.

    Args:
        ket: The amplitudes, flat, or a pure state's density matrix: an array-like, a SciPy sparse
            array, or a state from Qiskit or QuTiP.
        dims: The two parties' dimensions, the slower index first, as in `numpy.kron`. By default
            they are the ket's own if it has two parts, and are otherwise equal, which must
            not cut through a part.

    Returns:
        As many Schmidt numbers as the smaller party has dimensions.

    >>> import condet
    >>> condet.schmidt([0.6, 0, 0, 0.8j])
    array([0.64, 0.36])
    >>> condet.schmidt([0.36, 0.48, 0.48, 0.64])
    array([1., 0.])
    """
    amplitudes, parts = kets.flat_ket(ket)
    rows, columns = kets.cut(amplitudes.size, parts, dims)
    check_dimension(min(rows, columns))
    if not np.isfinite(amplitudes).all():
        entry, index = first_entry("ket", ~np.isfinite(amplitudes))
        raise StateError(f"{entry} is {amplitudes[index]}. Amplitudes must be finite.")
    norm = np.vdot(amplitudes, amplitudes).real
    if not abs(norm - 1) <= _core.SUM_TOLERANCE:
        raise StateError(
            f"the ket's squared norm is {norm:.10g}, not 1. Divide it by numpy.linalg.norm(ket); "
            "if these are Schmidt numbers already, use them as they are."
        )
    matrix = amplitudes.reshape(rows, columns)
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    # How far rounding in the amplitudes can move each value. This makes a product ket exactly
    # unentangled, yet keeps a tiny value that stands alone on the diagonal.
    reach = np.einsum("ik,ij,kj->k", abs(left), abs(matrix), abs(right))
    noise = 2 * max(rows, columns) * np.finfo(np.float64).eps * reach
    return normalize(np.where(singular > noise, singular, 0.0) ** 2)
