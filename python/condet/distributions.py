"""Random link states, for `Plan.sample`.

A distribution is any function `f(rng, shape)` that draws states of shape `shape + (d,)` from the
NumPy generator `rng`. Those made here give descending Schmidt numbers, and can be pickled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from condet._arrays import FloatArray
from condet._errors import CondetError
from condet._limits import check_dimension
from condet._states import qubit

__all__ = ["dirichlet", "haar", "uniform_concurrence"]

Distribution = Callable[[np.random.Generator, Any], ArrayLike]
_Shape = int | tuple[int, ...]
_Sampler = Callable[[np.random.Generator, _Shape], FloatArray]


def haar(d: int) -> _Sampler:
    """The Schmidt numbers of a uniformly random (Haar) pure state of two d-level systems.

    Their density is proportional to the product of (λ_i − λ_j)² over all pairs, and the mean
    purity Σ λ² is 2d / (d² + 1).

    Args:
        d: The dimension, from 2 to 256.

    >>> import numpy as np
    >>> from condet.distributions import haar
    >>> states = haar(3)(np.random.default_rng(1), (100_000,))
    >>> states.shape, (states**2).sum(axis=-1).mean().round(2)
    ((100000, 3), np.float64(0.6))
    """
    return _Haar(check_dimension(d))


def dirichlet(d: int, alpha: ArrayLike) -> _Sampler:
    """Schmidt numbers with a density proportional to the product of λ_i^(alpha_i − 1), sorted.

    Args:
        d: The dimension, from 2 to 256.
        alpha: One positive number, or d of them. 1 is uniform over all states; larger values
            favour maximal entanglement, and smaller ones product states.

    >>> import numpy as np
    >>> from condet.distributions import dirichlet
    >>> dirichlet(2, 1.0)(np.random.default_rng(1), (100_000,)).mean(axis=0).round(2)
    array([0.75, 0.25])
    """
    d = check_dimension(d)
    values = _real(alpha)
    # The upper end keeps the sum of d gamma variates finite.
    if values.shape not in [(), (d,)] or not np.all((values > 0) & (values <= 1e300)):
        raise CondetError(f"alpha is {alpha!r}. Pass one positive, finite number, or {d} of them.")
    return _Dirichlet(d, tuple(values.tolist()) if values.ndim else float(values))


def uniform_concurrence(low: float, high: float) -> _Sampler:
    """Qubit states whose concurrence is uniform between `low` and `high`.

    Args:
        low: The least concurrence, at least 0.
        high: The greatest, from `low` to 1.

    >>> import condet, numpy as np
    >>> from condet.distributions import uniform_concurrence
    >>> c = condet.concurrence(uniform_concurrence(0.6, 0.9)(np.random.default_rng(1), (100_000,)))
    >>> np.round([c.min(), c.mean(), c.max()], 2)
    array([0.6 , 0.75, 0.9 ])
    """
    ends = _real([low, high])
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1] <= 1:
        raise CondetError(
            f"low is {low!r} and high is {high!r}. Pass two numbers with 0 ≤ low ≤ high ≤ 1."
        )
    return _UniformConcurrence(*ends.tolist())


@dataclass(frozen=True, repr=False)
class _Haar:
    d: int

    def __repr__(self) -> str:
        return f"haar({self.d})"

    def __call__(self, rng: np.random.Generator, shape: _Shape) -> FloatArray:
        d, axes = self.d, _axes(shape)
        n = int(np.prod(axes))
        if d == 2:
            # λ₁ − λ₂ has the density 3z², so it is the cube root of a uniform number.
            smaller = 0.5 - 0.5 * np.cbrt(rng.random(n))
            return np.stack([1 - smaller, smaller], axis=-1).reshape(*axes, d)
        # Householder reflections take a complex Gaussian matrix to a real bidiagonal one with the
        # same singular values. Its squared entries are independent gamma variates, 2d − 1 in all.
        diagonal = np.array([rng.standard_gamma(k, n) for k in range(d, 0, -1)])
        beside = np.array([rng.standard_gamma(k, n) for k in range(d - 1, 0, -1)])
        trace = diagonal.sum(axis=0) + beside.sum(axis=0)
        spectrum = _qutrit_spectrum if d == 3 else _bidiagonal_spectrum
        return spectrum(diagonal / trace, beside / trace).reshape(*axes, d)


def _bidiagonal_spectrum(diagonal: FloatArray, beside: FloatArray) -> FloatArray:
    """The squared singular values of bidiagonal matrices, from their squared entries."""
    d, n = diagonal.shape
    gram = np.zeros((n, d * d))
    gram[:, :: d + 1] = diagonal.T
    gram[:, d + 1 :: d + 1] += beside.T
    gram[:, d :: d + 1] = np.sqrt(diagonal[:-1] * beside).T
    return np.maximum(np.linalg.eigvalsh(gram.reshape(n, d, d))[:, ::-1], 0.0)


def _qutrit_spectrum(diagonal: FloatArray, beside: FloatArray) -> FloatArray:
    """The same for d = 3 and a trace of 1, as the roots of λ³ − λ² + e₂λ − e₃."""
    (a, b, c), (p, q) = diagonal, beside
    e2, e3 = a * (b + q + c) + p * (q + c) + b * c, a * b * c
    radius = np.sqrt(1 - 3 * e2)
    cosine = np.clip((1 - 4.5 * e2 + 13.5 * e3) / (radius * radius * radius), -1, 1)
    first = (1 + 2 * radius * np.cos(np.arccos(cosine) / 3)) / 3
    # The other two come from their sum and product, so that the smallest stays positive.
    mean, product = (1 - first) / 2, e3 / first
    second = np.minimum(mean + np.sqrt(np.maximum(mean * mean - product, 0)), first)
    return np.stack([first, second, np.minimum(product / second, second)], axis=-1)


@dataclass(frozen=True, repr=False)
class _Dirichlet:
    d: int
    alpha: float | tuple[float, ...]

    def __repr__(self) -> str:
        return f"dirichlet({self.d}, {self.alpha})"

    def __call__(self, rng: np.random.Generator, shape: _Shape) -> FloatArray:
        states = rng.dirichlet(np.broadcast_to(self.alpha, self.d), _axes(shape))
        states.sort()
        return states[..., ::-1].copy()


@dataclass(frozen=True, repr=False)
class _UniformConcurrence:
    low: float
    high: float

    def __repr__(self) -> str:
        return f"uniform_concurrence({self.low}, {self.high})"

    def __call__(self, rng: np.random.Generator, shape: _Shape) -> FloatArray:
        return qubit(concurrence=rng.uniform(self.low, self.high, _axes(shape)))


def _axes(shape: _Shape) -> tuple[int, ...]:
    return tuple(np.atleast_1d(shape).tolist())


def _real(values: object) -> FloatArray:
    """The values as floats, or NaN, which fails every range check, if they are not real numbers."""
    try:
        return np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        return np.array(np.nan)
