"""How entangled a state is, and what it can be turned into."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._support.arrays import FloatArray, as_rows, density_matrix_hint, map_rows
from condet._support.errors import StateError, called_by_user, warn
from condet._support.limits import check_count, check_dimension

Figures = np.float64 | FloatArray
"""One number for one state, and an array of the leading shape for a batch."""

_MAJORIZATION_SLACK = 1e-12


def concurrence(x: ArrayLike, k: int = 2, *, threads: int | None = None) -> Figures:
    """C_k = (e_k(x) / e_k(1/d, …, 1/d))^(1/k): the k-concurrence, a measure of entanglement.

    e_k is the sum of all products of k different Schmidt numbers. C_k is 1 for the maximal state,
    and 0 if fewer than k Schmidt numbers are above 0. No local protocol raises it on average. For
    qubits, C₂ = 2√(x₁x₂).

    Args:
        x: Schmidt numbers along the last axis.
        k: From 1 to d. C₁ is always 1, and C₂ is the usual concurrence.
        threads: The most threads to use; by default every core, or `RAYON_NUM_THREADS`.

    >>> import condet
    >>> print(condet.concurrence([0.9, 0.1]).round(12))
    0.6
    """
    return _concurrence(_states(x), k, threads)


def _concurrence(array: NDArray[Any], k: int, threads: int | None) -> Figures:
    d = check_dimension(array.shape[-1])
    k = check_count(k, "k")
    if k > d:
        raise StateError(f"k is {k}, but x has only {d} Schmidt numbers. Give k from 1 to {d}.")
    return _measure(partial(_core.concurrence, k), {"x": array}, threads)


def g_concurrence(x: ArrayLike, *, threads: int | None = None) -> Figures:
    """G = d (x₁ x₂ ⋯ x_d)^(1/d): the G-concurrence, which is the k-concurrence for k = d.

    It is 1 for the maximal state, and 0 unless all d levels are entangled. It multiplies along a
    chain, in every d. For qubits it is the usual concurrence.

    >>> import condet
    >>> print(condet.g_concurrence([4 / 7, 2 / 7, 1 / 7]).round(6))
    0.857143
    """
    array = _states(x)
    return _concurrence(array, array.shape[-1], threads)


def entropy(x: ArrayLike, *, threads: int | None = None) -> Figures:
    """H = −Σ xⱼ log₂ xⱼ: the entropy of entanglement, in bits.

    It is the number of Bell pairs that each copy of the link costs, and yields, in the limit of
    many copies: 0 for the product state, and log₂ d for the maximal one.

    >>> import condet
    >>> condet.entropy([[0.5, 0.5], [0.9, 0.1]]).round(6)
    array([1.      , 0.468996])
    """
    return _measure(_core.entropy, {"x": _states(x)}, threads)


def conversion_probability(
    x: ArrayLike, target: ArrayLike | None = None, *, threads: int | None = None
) -> Figures:
    """p = min over k of (xₖ + xₖ₊₁ + …) / (yₖ + yₖ₊₁ + …), with both sorted from the largest down.

    This is the best chance of turning `x` into y, the `target`, by local operations and classical
    communication.

    Args:
        x: Schmidt numbers along the last axis.
        target: A state of any length. By default it is the maximally entangled state as long as
            `x`, for which the probability is d times the smallest Schmidt number.
        threads: As in `concurrence`.

    >>> import condet
    >>> print(condet.conversion_probability([0.9, 0.1]))
    0.2
    >>> print(condet.conversion_probability([0.9, 0.1], [0.8, 0.2]))
    0.5
    """
    arrays = {"x": _states(x)}
    if target is None:
        return _measure(_core.singlet_probability, arrays, threads)
    arrays["target"] = as_rows(target, "target", least=1)
    return _measure(_core.conversion_probability, arrays, threads)


def majorizes(
    x: ArrayLike, y: ArrayLike, *, threads: int | None = None
) -> np.bool_ | NDArray[np.bool_]:
    """Whether x₁ + … + xₖ ≥ y₁ + … + yₖ for every k, with both sorted from the largest down.

    If so, x is the less entangled, and local operations can turn y into x deterministically.
    The lengths may differ. To allow for rounding, it is enough that `conversion_probability(y, x)`
    is within 1e-12 of 1.

    >>> import condet
    >>> print(condet.majorizes([0.9, 0.1], [0.6, 0.4]), condet.majorizes([0.6, 0.4], [0.9, 0.1]))
    True False
    """
    arrays = {"y": as_rows(y, "y", least=1), "x": as_rows(x, "x", least=1)}
    return _measure(_core.conversion_probability, arrays, threads) >= 1 - _MAJORIZATION_SLACK


def _states(x: ArrayLike) -> NDArray[Any]:
    """`x` as rows, with a warning for the one density matrix whose rows are all states."""
    array = as_rows(x, "x")
    n = len(array)
    # Two parties make a dimension that is not prime.
    square = array.shape == (n, n) and n <= _core.MAX_D and any(n % i == 0 for i in range(2, n))
    if square and np.allclose(array, 1 / n) and called_by_user(depth=2):
        warn(density_matrix_hint("x"))
    return array


def _measure(
    measure: Callable[..., None], arrays: Mapping[str, NDArray[Any]], threads: int | None
) -> Figures:
    return map_rows(measure, arrays, 1, threads)[..., 0][()]
