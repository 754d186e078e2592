"""The rules on one or two mixed links."""

from typing import Any

import numpy as np

from condet import _core
from condet._links.measures import Figures
from condet._links.noisy.matrices import BLOCK, Matrices, MatrixChecker, as_matrices, entries
from condet._links.noisy.standard import (
    RECORD,
    STANDARD,
    STATE,
    of_records,
    to_matrices,
    to_records,
)
from condet._network.options import NOISY_SWAPS, Options, Swap, check_swap
from condet._support.arrays import FloatArray, leading_shape, new_result
from condet.noisy._evaluation import evaluate

_SERIES, _PARALLEL = 0, 1


def standard_form(rho: Any) -> FloatArray:
    """ρ → Σₖ Tᵏ U ρ U† T⁻ᵏ / 4, with T = S ⊗ S†: the form in which DET takes a link.

    The local turn U makes ρ's leading eigenvector √λ₁|00⟩ + √λ₂|11⟩, the link's nominal state. The
    twirl then leaves the four populations and the coherence between 00 and 11. Both are LOCC. They
    do not change Werner (F ≥ ¼), depolarized or dephased links, and can cost another concurrence.

    If λ₁ = λ₂, many turns would do. A matrix whose only coherence is between 00 and 11 keeps its
    axes. For any other, z is the first qubit's Bloch vector; and if there is none, the second
    heaviest Bell state becomes Φ⁻.

    >>> import numpy as np
    >>> from condet import noisy
    >>> ket = np.array([0, 0.6j, 0.8, 0])
    >>> noisy.standard_form(np.outer(ket, ket.conj()))
    array([[0.64, 0.  , 0.  , 0.48],
           [0.  , 0.  , 0.  , 0.  ],
           [0.  , 0.  , 0.  , 0.  ],
           [0.48, 0.  , 0.  , 0.36]])
    """
    return to_matrices(of_records(lambda records: records[:, STANDARD], rho))


def series(a: Any, b: Any, swap: Swap = "best") -> Matrices:
    """S(a, b): the link A–B that a swap makes of `a`, A–R, and `b`, R–B.

    It keeps every outcome and so always succeeds, and C ≤ C(a) C(b).

    Args:
        a: The link whose second qubit the relay holds.
        b: The link whose first qubit the relay holds.
        swap: "det" is the paper's swap, on standard forms and with the corrections for their
            nominal states. "bell" is a Bell measurement with Pauli corrections, on X forms. "best"
            is the one that leaves more concurrence, and the paper's on a tie.

    >>> from condet import noisy
    >>> link = noisy.dephased([0.5, 0.5], 0.4)
    >>> noisy.concurrence([noisy.series(link, link, swap) for swap in ("det", "bell", "best")])
    array([0.  , 0.16, 0.16])
    """
    return _merge(_SERIES, Options(swap=check_swap(swap, NOISY_SWAPS)), a, b)


def parallel(a: Any, b: Any) -> Matrices:
    """P(a, b): the most entangled of `a`, `b` and their concentration, for two links A–B.

    Concentration is the heralded circuit for their nominal states, with A measuring, summed over
    its outcomes and twirled. It always succeeds. A link that is kept loses nothing.

    >>> from condet import noisy
    >>> link = noisy.depolarized([0.9, 0.1], 0.95)
    >>> noisy.concurrence([link, noisy.parallel(link, link)]).round(6)
    array([0.545   , 0.695562])
    """
    return _merge(_PARALLEL, Options(), a, b)


def distill(a: Any, b: Any) -> tuple[Figures, FloatArray]:
    """DEJMPS on two links A–B: the probability that it succeeds, and the link that it then leaves.

    Each node turns its qubits, applies a CX and measures the second, and the first pair is kept if
    the outcomes agree. The turns make each link's rarest Pauli error the one that goes undetected.
    On failure both links are lost. See Deutsch et al., Phys. Rev. Lett. 77, 2818 (1996).

    >>> from condet import noisy
    >>> probability, rho = noisy.distill(noisy.werner(0.9), noisy.werner(0.9))
    >>> print(probability.round(6), noisy.fidelity(rho).round(6))
    0.875556 0.926396
    """
    pairs = _pairs(a, b)
    flat, leading = pairs.reshape(-1, 2, RECORD), pairs.shape[:-2]
    states, chances = new_result((len(flat), STATE)), new_result((len(flat),))
    for first in range(0, len(flat), BLOCK):
        rows = slice(first, first + BLOCK)
        states[rows], chances[rows] = _core.noisy_distil(flat[rows, 0].copy(), flat[rows, 1].copy())
    return chances.reshape(leading)[()], to_matrices(states.reshape(*leading, STATE))


def _merge(rule: int, options: Options, a: Any, b: Any) -> Matrices:
    plan = _core.Plan(2, np.array([[rule, 0, 1, 0, 1]], np.uint32), 2)
    ends = np.array([[0, 2], [2, 1]] if rule == _SERIES else [[0, 1]] * 2, np.uint32)
    return to_matrices(evaluate(_core.NoisyPlan(plan, ends, (0, 1)), _pairs(a, b), options).states)


def _pairs(a: Any, b: Any) -> FloatArray:
    arrays = {"a": as_matrices(a, "a"), "b": as_matrices(b, "b")}
    leading = leading_shape({name: array[..., 0, :] for name, array in arrays.items()})
    pairs = new_result((*leading, 2, RECORD))
    with MatrixChecker() as checker:
        for side, (name, array) in enumerate(arrays.items()):
            pairs[..., side, :] = to_records(array, checker, entries(name, array.shape[:-2]))
    return pairs
