"""The local operations that achieve the two rules, in any dimension, and their alternatives.

A pure state Σ Ψ[j, k] |jk⟩ is written as its amplitude matrix Ψ. A link with Schmidt numbers λ is
diag(√λ), with λ sorted descending whatever order it was given in. S is the series rule,
`condet.series`, and P the concentration behind the parallel rule, `condet.concentrate`.

>>> from condet import protocols
>>> protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.zz_measurement()).probabilities
array([0.41, 0.41, 0.09, 0.09])
"""

import math
import numbers
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._links.measures import concurrence, conversion_probability, majorizes
from condet._links.rules import SwapOrder, check_swap, parallel, series
from condet._links.states import as_state, as_states, normalize
from condet._support.arrays import FloatArray, as_rows
from condet._support.errors import CondetError, StateError
from condet._support.limits import check_dimension, require_memory

__all__ = [
    "Ensemble",
    "nested_repeater",
    "nielsen",
    "swap",
    "swap_corrections",
    "swap_measurement",
    "tilted_measurement",
    "zz_measurement",
]

_ComplexArray = NDArray[np.complex128]
_Round = list[tuple[FloatArray, FloatArray]]

# As loose as the check on a state's sum, so that single precision passes.
_COMPLETENESS_TOLERANCE = 1e-6
# An entry this small is a zero that went through arithmetic, such as cos(π/2).
_ALMOST_ZERO = 1e-15
# The relative error that a computed target, such as the parallel rule's, may carry.
_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """{(pᵢ, λᵢ)}: with probability pᵢ, a measurement leaves Alice and Bob the state λᵢ.

    They learn which outcome occurred, so each state is pure. A protocol is deterministic if all
    the λᵢ are the same.

    Attributes:
        probabilities: One for each outcome, in the measurement's order.
        schmidt: Each outcome's Schmidt numbers, of shape (outcomes, d). An outcome of
            probability 0 holds the product state.

    >>> from condet import protocols
    >>> ensemble = protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.zz_measurement())
    >>> ensemble.probabilities @ ensemble.schmidt
    array([0.9, 0.1])
    """

    probabilities: FloatArray
    schmidt: FloatArray

    def average(self, k: int = 2) -> float:
        """Σᵢ pᵢ C_k(λᵢ): the mean k-concurrence, which is what many runs yield per run.

        >>> from condet import protocols
        >>> round(protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.zz_measurement()).average(2), 6)
        0.36
        """
        return float(self.probabilities @ concurrence(self.schmidt, k))

    def worst_case(self, k: int = 2) -> float:
        """minᵢ C_k(λᵢ), over outcomes with pᵢ > 0: the k-concurrence that every run is sure of.

        >>> from condet import protocols
        >>> ensemble = protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.zz_measurement())
        >>> round(ensemble.worst_case(2), 6)
        0.219512
        """
        return float(np.min(concurrence(self.schmidt[self.probabilities > 0], k)))

    def __repr__(self) -> str:
        outcomes, d = self.schmidt.shape
        return (
            f"Ensemble({outcomes} outcomes, d={d}, G-concurrence: average {self.average(d):.6g}, "
            f"worst case {self.worst_case(d):.6g})"
        )


def swap_measurement(d: int, *, swap: SwapOrder = "fourier") -> _ComplexArray:
    """X_α[μ, ν] = exp(−2πi (α (dμ + ν) / d² + μν / d)) / d: the deterministic swap's measurement.

    The relay measures its two qudits, μ and ν, in a basis of d² maximally entangled states, one
    for each outcome α. All three indices count from 1. The outcomes differ only by phases that
    Alice and Bob can undo, so each has probability 1/d² and leaves `condet.series(a, b)`.
    With `swap="leja"`, each matrix has its columns in Leja's order, as in `condet.series`.

    Returns:
        The matrices X_α, of shape (d², d, d).

    >>> from condet import protocols
    >>> protocols.swap_measurement(2)[3].real
    array([[-0.5,  0.5],
           [ 0.5,  0.5]])
    """
    d = check_dimension(d)
    require_memory(16 * d**4, f"the swap measurement for d = {d}")
    fourier, alice, bob = _swap_phases(d, swap)
    measurement = alice[:, :, None] * bob[:, None, :]
    measurement *= fourier / d
    return measurement


def swap_corrections(
    a: ArrayLike, b: ArrayLike, *, swap: SwapOrder = "fourier"
) -> list[tuple[_ComplexArray, _ComplexArray]]:
    """U Ψ Vᵀ = diag(√S(a, b)) / d: the unitaries that make every outcome of a swap the same state.

    Outcome X of `swap_measurement` leaves Ψ = diag(√a) X diag(√b). Told which it was, Alice applies
    U and Bob V. They undo the phases that depend on the outcome, and turn to the Schmidt basis.
    The factor 1/d is the root of the outcome's probability. Give the measurement's own `swap`.

    Returns:
        The pair `(alice, bob)`, which is (U, V), for each outcome in order.

    >>> import numpy as np
    >>> from condet import protocols
    >>> link = np.diag(np.sqrt([0.9, 0.1]))
    >>> psi = link @ protocols.swap_measurement(2)[3] @ link
    >>> alice, bob = protocols.swap_corrections([0.9, 0.1], [0.9, 0.1])[3]
    >>> (abs(2 * alice @ psi @ bob.T) ** 2).round(3)
    array([[0.966, 0.   ],
           [0.   , 0.034]])
    """
    a, b = _two_links(a, b)
    d = len(a)
    require_memory(32 * d**4, f"the swap corrections for d = {d}")
    fourier, *phases = _swap_phases(d, swap)
    left, _, right = np.linalg.svd(fourier * np.outer(np.sqrt(a), np.sqrt(b)))
    return [
        (np.conj(left.T * alice), np.conj(right * bob)) for alice, bob in zip(*phases, strict=True)
    ]


def zz_measurement() -> _ComplexArray:
    """(|00⟩ ± |11⟩)/√2 and (|01⟩ ± |10⟩)/√2: the usual Bell measurement, of shape (4, 2, 2).

    The paper calls it the ZZ basis. A swap in this basis is probabilistic: the last two outcomes
    leave more entanglement than the deterministic swap, and the first two less.

    >>> from condet import protocols
    >>> protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.zz_measurement()).schmidt[:, 0].round(4)
    array([0.9878, 0.9878, 0.5   , 0.5   ])
    """
    signs = [[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, 1], [-1, 0]]]
    return np.asarray(np.sqrt(0.5) * np.array(signs), dtype=np.complex128)


def tilted_measurement(angle: float) -> _ComplexArray:
    """R(angle) X for each X of `zz_measurement`: a Bell measurement after a turn of one qubit.

    R is the real rotation by `angle`, in radians. The angle 0 gives the ZZ basis, and π/4 a
    deterministic swap. Between them, the first two outcomes leave less entanglement than that swap
    and the last two more. The mean concurrence is the same at every angle.

    >>> from condet import protocols
    >>> protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.tilted_measurement(0.3))
    Ensemble(4 outcomes, d=2, G-concurrence: average 0.36, worst case 0.235569)
    """
    is_number = isinstance(angle, numbers.Real) and not isinstance(angle, bool)
    if not (is_number and -math.inf < angle < math.inf and abs(int(angle)) <= sys.float_info.max):
        raise CondetError(f"angle is {angle!r}. Give a finite number, in radians.")
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray([[cos, -sin], [sin, cos]] @ zz_measurement())


def swap(a: ArrayLike, b: ArrayLike, measurement: ArrayLike | None = None) -> Ensemble:
    """Ψ = diag(√a) X diag(√b): what Alice and Bob share when a swap has the outcome X.

    The relay measures its halves of the links `a` and `b`. An outcome's probability is
    Σ |Ψ[j, k]|², and its Schmidt numbers are the squared singular values of Ψ, divided by that.

    Args:
        a: The state that Alice shares with the relay.
        b: The state that the relay shares with Bob.
        measurement: The matrices X, of shape (outcomes, d, d), in the bases that sort `a` and `b`
            descending. They must be complete: Σ X[μ, ν]* X[μ′, ν′] = δ(μ, μ′) δ(ν, ν′). The
            default is `swap_measurement(d)`.

    >>> from condet import protocols
    >>> protocols.swap([0.9, 0.1], [0.9, 0.1])
    Ensemble(4 outcomes, d=2, G-concurrence: average 0.36, worst case 0.36)
    """
    a, b = _two_links(a, b)
    d = len(a)
    if measurement is None:
        # The series rule keeps the digits of tiny Schmidt numbers, which an SVD loses.
        return Ensemble(np.full(d * d, 1 / d**2), np.tile(series(a, b), (d * d, 1)))
    amplitudes = _complete(measurement, d) * np.outer(np.sqrt(a), np.sqrt(b))
    weights = np.linalg.svd(amplitudes, compute_uv=False) ** 2
    probabilities = weights.sum(axis=1)
    weights[probabilities == 0, 0] = 1
    schmidt = weights / weights.sum(axis=1, keepdims=True)
    return Ensemble(probabilities / probabilities.sum(), schmidt)


def _two_links(a: ArrayLike, b: ArrayLike) -> tuple[FloatArray, FloatArray]:
    a, b = as_state(a, "a"), as_state(b, "b")
    if len(a) != len(b):
        raise StateError(
            f"a has {len(a)} Schmidt numbers and b has {len(b)}. "
            "Shorten the longer with condet.concentrate(state, d)."
        )
    return a, b


def _phases(rows: int, columns: int, period: int) -> _ComplexArray:
    """exp(−2πi jk / period) for j, k from 1, reduced so that a large angle loses no digits."""
    turns = np.outer(np.arange(1, rows + 1), np.arange(1, columns + 1)) % period / period
    return np.asarray(np.exp(-2j * np.pi * turns))


def _swap_phases(d: int, swap: SwapOrder) -> tuple[_ComplexArray, _ComplexArray, _ComplexArray]:
    """The Fourier matrix, and the phases that each outcome puts on Alice's levels and on Bob's."""
    check_swap(swap)
    columns = _core.swap_columns(d, swap)
    return _phases(d, d, d)[:, columns], _phases(d * d, d, d), _phases(d * d, d, d * d)[:, columns]


def _complete(measurement: ArrayLike, d: int) -> _ComplexArray:
    """`measurement` as an array, once it is known to be a complete one on two d-level systems."""
    try:
        matrices = np.array(measurement, dtype=np.complex128)
    except (TypeError, ValueError, OverflowError):
        raise CondetError(
            f"measurement is not an array of numbers. Give one {d} × {d} matrix for each outcome."
        ) from None
    if matrices.shape[1:] != (d, d):
        raise CondetError(
            f"measurement has shape {matrices.shape}, but the links have d = {d}. "
            f"Give one matrix for each outcome: shape (outcomes, {d}, {d})."
        )
    if not np.isfinite(matrices).all():
        position = np.argwhere(~np.isfinite(matrices))[0].tolist()
        raise CondetError(f"measurement{position} is not finite. Give finite numbers.")
    if len(matrices) < d * d:
        raise CondetError(
            f"measurement is not complete: it has {len(matrices)} outcomes, and a complete one "
            f"has at least d² = {d * d}. Add the missing outcomes."
        )
    vectors = matrices.reshape(-1, d * d)
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.abs(vectors.conj().T @ vectors - np.eye(d * d)).max()
    if not error <= _COMPLETENESS_TOLERANCE:
        raise CondetError(
            f"measurement is not complete: Σ |X⟩⟨X| differs from the identity by {error:.3g}. "
            "Add the missing outcomes, or rescale the matrices."
        )
    matrices[np.abs(matrices) < _ALMOST_ZERO] = 0
    return matrices


def nielsen(x: ArrayLike, target: ArrayLike) -> list[_Round]:
    """x₁ + … + x_k ≤ y₁ + … + y_k for every k makes x → y deterministic: the rounds that do it.

    The condition says that the target y majorizes x, and so is no more entangled. By Nielsen's
    theorem no other conversion can be deterministic. Each round moves weight from one Schmidt
    number to a larger one.

    Alice measures in each round, and tells Bob. A round is a list of outcomes `(alice, bob)`: her
    measurement operator with her correction, and his correction. An outcome takes the amplitude
    matrix Ψ to `alice @ Ψ @ bob.T`, and all of a round's outcomes give the same state.

    Args:
        x: The m Schmidt numbers to start from; Ψ is diag(√x), sorted descending. For the parallel
            rule, `numpy.kron(a, b)`.
        target: The Schmidt numbers to end with, which are padded with zeros to m.

    Returns:
        At most m − 1 rounds of real m × m matrices, and none if the states are equal.

    Raises:
        CondetError: If `target` does not majorize `x`. The message gives the best probability.

    >>> import numpy as np
    >>> from condet import protocols
    >>> psi = np.diag(np.sqrt([0.5, 0.3, 0.2]))
    >>> for outcomes in protocols.nielsen([0.5, 0.3, 0.2], [0.6, 0.4]):
    ...     alice, bob = outcomes[-1]
    ...     psi = alice @ psi @ bob.T
    >>> np.diag(psi) ** 2 / np.sum(psi**2)
    array([0.6, 0.4, 0. ])
    """
    target = as_rows(target, "target", least=1)
    # This checks both states, and unlike a link they may be longer than 256.
    probability = conversion_probability(x, target)
    if np.ndim(probability):
        raise StateError("x and target must be one state each. Convert a batch row by row.")
    if not majorizes(target, x):
        raise CondetError(
            "x cannot become target deterministically, because target does not majorize x. The "
            f"best probability is {probability:.12g}. Choose a less entangled target."
        )
    start = normalize(x)
    m = len(start)
    require_memory(32 * m**3, f"Nielsen's protocol on {m} Schmidt numbers")
    goal = normalize(np.pad(np.asarray(target, dtype=np.float64), (0, m)))[:m]
    return list(_rounds(start, goal))


def _rounds(x: FloatArray, goal: FloatArray) -> Iterator[_Round]:
    """Moves weight from places k to earlier places j, in place, until `x` is `goal`.

    Each move settles one of its two places. They run from the smallest Schmidt number up, and the
    largest takes what is left: its own shortfall may be too small to show in floating point.
    """
    for k in range(len(x) - 1, 0, -1):
        while x[k] > goal[k] * (1 + _ROUND_OFF):
            j = int(np.flatnonzero(x[:k] < goal[:k] * (1 - _ROUND_OFF)).max(initial=0))
            gap, amount = x[j] - x[k], x[k] - goal[k]
            if j and x[j] + amount > goal[j] * (1 + _ROUND_OFF):
                amount = goal[j] - x[j]
                x[k] -= amount
            else:
                x[k] = goal[k]
            x[j] += amount
            yield _t_transform(x, j, k, amount / (gap + 2 * amount))


def _t_transform(x: FloatArray, j: int, k: int, chance: float) -> _Round:
    """The round that reaches `x` from a mixture of `x` and, with `chance`, x[j] and x[k] exchanged.

    The measurement picks one of the two, and both parties undo the exchange.
    """
    chances = np.array([[1 - chance], [chance]])
    shares = chances * x[[[j, k], [k, j]]]
    effects = np.tile(chances, len(x))
    effects[:, [j, k]] = shares / shares.sum(axis=0)
    stay, exchange = np.eye(len(x)), np.eye(len(x))
    exchange[[j, k]] = exchange[[k, j]]
    return [(stay * np.sqrt(effects[0]), stay), (exchange * np.sqrt(effects[1]), exchange)]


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
    if links.ndim < 3 or 0 in links.shape[-3:]:
        raise StateError(
            f"states has shape {links.shape}. Give shape (segments, copies, d), "
            "with at least one segment and one copy."
        )
    # The axis -3 counts the segments, and -2 the copies.
    while links.shape[-3:-1] != (1, 1):
        links = _in_pairs(parallel, _in_pairs(series, links, -3), -2)
    return links[..., 0, 0, :]


def _in_pairs(
    rule: Callable[[FloatArray, FloatArray], FloatArray], links: FloatArray, axis: int
) -> FloatArray:
    """`links` with neighbours along `axis` joined by `rule`, and an odd last one as it was."""
    links = np.moveaxis(links, axis, 0)
    paired = len(links) - len(links) % 2
    joined = rule(links[:paired:2], links[1:paired:2])
    return np.moveaxis(np.concatenate([joined, links[paired:]]), 0, axis)
