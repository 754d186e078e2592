"""The rules on one or two mixed links."""

from typing import Any

import numpy as np

from condet import _core
from condet._links.measures import Figures
from condet._support.arrays import FloatArray, leading_shape, new_result
from condet.noisy._evaluation import Values, run
from condet.noisy._matrices import Mender, as_matrices, entries, map_matrices
from condet.noisy._standard import WIDTH, to_matrices, to_numbers

_SERIES, _PARALLEL = 0, 1


def standard_form(rho: Any) -> FloatArray:
    """ρ → Σₖ Tᵏ U ρ U† T⁻ᵏ / 4, with T = S ⊗ S†: the form in which the rules take a link.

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
    numbers = map_matrices(to_numbers, rho, "rho", (WIDTH,))
    return to_matrices(settled(numbers))


def settled(numbers: FloatArray) -> FloatArray:
    """Links' numbers as the rules take them, with their qubits flipped where they must be."""
    lone = _core.Plan(1, np.empty((0, 5), np.uint32), 0)
    return run(_core.NoisyPlan(lone, np.zeros(1, bool), "never"), numbers[..., None, :]).states


def series(a: Any, b: Any) -> FloatArray:
    """S(a, b): the link A–B that the deterministic swap makes of `a`, A–R, and `b`, R–B.

    Both are put in standard form. The corrections are those for their nominal states, and the
    outcomes are summed and twirled. It always succeeds, and C ≤ C(a) C(b).

    >>> from condet import noisy
    >>> link = noisy.werner(0.9)
    >>> print(noisy.fidelity(noisy.series(link, link)).round(6))
    0.813333
    """
    return to_matrices(_merge(_SERIES, "never", a, b).states)


def parallel(a: Any, b: Any) -> FloatArray:
    """P(a, b): the most entangled of `a`, `b` and their concentration, for two links A–B.

    Both are put in standard form. Concentration is the heralded circuit for their nominal states,
    with A measuring, summed over its outcomes and twirled. It always succeeds.

    >>> from condet import noisy
    >>> link = noisy.depolarized([0.9, 0.1], 0.95)
    >>> noisy.concurrence([link, noisy.parallel(link, link)]).round(6)
    array([0.545   , 0.695562])
    """
    return to_matrices(_merge(_PARALLEL, "never", a, b).states)


def distill(a: Any, b: Any) -> tuple[Figures, FloatArray]:
    """DEJMPS on two links A–B: the probability that it succeeds, and the link that it then leaves.

    Both are put in standard form. Each node turns its qubits about x, applies a CX and measures the
    second, and the first pair is kept if the outcomes agree. On failure both links are lost. See
    Deutsch et al., Phys. Rev. Lett. 77, 2818 (1996).

    >>> from condet import noisy
    >>> probability, rho = noisy.distill(noisy.werner(0.9), noisy.werner(0.9))
    >>> print(probability.round(6), noisy.fidelity(rho).round(6))
    0.875556 0.926396
    """
    states, chances = _merge(_PARALLEL, "always", a, b)
    return chances[()], to_matrices(states)


def _merge(rule: int, distil: str, a: Any, b: Any) -> Values:
    arrays = {"a": as_matrices(a, "a"), "b": as_matrices(b, "b")}
    leading = leading_shape({name: array[..., 0, :] for name, array in arrays.items()})
    pairs = new_result((*leading, 2, WIDTH))
    with Mender() as mender:
        for side, (name, array) in enumerate(arrays.items()):
            label = entries(name, array.shape[:-2])
            pairs[..., side, :] = mender.map(to_numbers, array, (WIDTH,), label)
    plan = _core.Plan(2, np.array([[rule, 0, 1, 0, 1]], np.uint32), 2)
    return run(_core.NoisyPlan(plan, np.zeros(2, bool), distil), pairs)
