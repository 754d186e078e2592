"""Random link states, for `Plan.sample`.

A distribution is any function `f(rng, shape)` that draws states of shape `shape + (d,)` from the
NumPy generator `rng`. Those made here give descending Schmidt numbers, and can be pickled.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from condet._links.spectra import bidiagonal_spectrum
from condet._links.states import smaller_schmidt_number
from condet._support.arrays import FloatArray, new_result
from condet._support.errors import CondetError
from condet._support.limits import check_dimension

__all__ = ["dirichlet", "haar", "uniform_concurrence"]

Distribution = Callable[[np.random.Generator, Any], ArrayLike]
_Shape = int | tuple[int, ...]
_Sampler = Callable[[np.random.Generator, _Shape], FloatArray]

# States times d² in a block. Its temporary arrays stay in cache, and cause no page faults.
_BLOCK = 2**16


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


class _Blockwise(ABC):
    """A distribution that draws a block of states at a time."""

    d: int

    def __call__(self, rng: np.random.Generator, shape: _Shape) -> FloatArray:
        states = new_result((*np.atleast_1d(shape).tolist(), self.d))
        rows, size = states.reshape(-1, self.d), max(_BLOCK // self.d**2, 1)
        for start in range(0, len(rows), size):
            self._fill(rng, rows[start : start + size])
        return states

    @abstractmethod
    def _fill(self, rng: np.random.Generator, out: FloatArray) -> None:
        """Draw a state into each row of `out`."""


@dataclass(frozen=True, repr=False)
class _Haar(_Blockwise):
    d: int

    def __repr__(self) -> str:
        return f"haar({self.d})"

    def _fill(self, rng: np.random.Generator, out: FloatArray) -> None:
        n, d = out.shape
        if d == 2:
            # λ₁ − λ₂ has the density 3z², as the largest of three uniform numbers does.
            _fill_qubits(out, 0.5 - 0.5 * rng.random((3, n)).max(axis=0))
            return
        # Householder reflections take a complex Gaussian matrix to a real bidiagonal one with the
        # same singular values. Its squared entries are independent gamma variates, 2d − 1 in all.
        entries = _shares(rng, [*range(d, 0, -1), *range(d - 1, 0, -1)], n)
        np.stack(bidiagonal_spectrum(entries[:d], entries[d:]), axis=1, out=out)


@dataclass(frozen=True, repr=False)
class _Dirichlet(_Blockwise):
    d: int
    alpha: float | tuple[float, ...]

    def __repr__(self) -> str:
        return f"dirichlet({self.d}, {self.alpha})"

    def _fill(self, rng: np.random.Generator, out: FloatArray) -> None:
        alpha = np.broadcast_to(self.alpha, self.d)
        # Gamma variates of a small shape can all underflow to 0, which NumPy's method avoids.
        if self.d > 4 or alpha.max() < 0.1:
            out[:] = np.sort(rng.dirichlet(alpha, len(out)))[:, ::-1]
            return
        # A sorting network across the block is far quicker than sorting each short row.
        x = list(_shares(rng, alpha.tolist(), len(out)))
        for i, j in itertools.combinations(range(self.d), 2):
            x[i], x[j] = np.maximum(x[i], x[j]), np.minimum(x[i], x[j])
        np.stack(x, axis=1, out=out)


@dataclass(frozen=True, repr=False)
class _UniformConcurrence(_Blockwise):
    low: float
    high: float
    d = 2

    def __repr__(self) -> str:
        return f"uniform_concurrence({self.low}, {self.high})"

    def _fill(self, rng: np.random.Generator, out: FloatArray) -> None:
        c = self.low + (self.high - self.low) * rng.random(len(out))
        # The checks in `qubit` would cost more than the drawing and the evaluation together.
        _fill_qubits(out, smaller_schmidt_number(c))


def _fill_qubits(out: FloatArray, smaller: FloatArray) -> None:
    out[:, 0], out[:, 1] = 1 - smaller, smaller


def _shares(rng: np.random.Generator, shapes: Sequence[float], n: int) -> FloatArray:
    """A row of n gamma variates for each shape, with every column rescaled to sum to 1."""
    variates = np.empty((len(shapes), n))
    for row, shape in zip(variates, shapes, strict=True):
        if shape in (1, 2, 3, 4):  # A few exponential variates cost less than one gamma variate.
            rng.standard_exponential(out=row)
            for _ in range(int(shape) - 1):
                row += rng.standard_exponential(n)
        else:
            rng.standard_gamma(shape, out=row)
    variates /= variates.sum(axis=0)
    return variates


def _real(values: object) -> FloatArray:
    """The values as floats, or NaN, which fails every range check, if they are not real numbers."""
    try:
        return np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        return np.array(np.nan)
