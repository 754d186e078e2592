"""What the protocols are written in: entangled pairs, and the rotations that diagonalise them."""

import math
from typing import NamedTuple

from condet._support.arrays import FloatArray


class Pair(NamedTuple):
    """Two qubits at different nodes, in the state √λ₁|00⟩ + √λ₂|11⟩."""

    alice: int
    bob: int
    schmidt: FloatArray

    def reversed(self) -> "Pair":
        """The same pair, seen from its other end."""
        return Pair(self.bob, self.alice, self.schmidt)


def singular_angles(matrix: FloatArray) -> tuple[float, float]:
    """The α and β for which a real 2 × 2 `matrix` is R(α) diag(s₁, s₂) R(β)ᵀ, where s₁ ≥ |s₂|.

    R(θ) is the rotation RY(2θ), and s₂ has the determinant's sign. A library SVD would give
    reflections and rotations as it pleased.
    """
    (a, b), (c, d) = matrix
    total, difference = math.atan2(c + b, a - d), math.atan2(c - b, a + d)
    return (total + difference) / 2, (total - difference) / 2
