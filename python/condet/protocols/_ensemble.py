"""The outcomes of a probabilistic protocol."""

from dataclasses import dataclass

import numpy as np

from condet._links.measures import concurrence
from condet._support.arrays import FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The states that a measurement can leave between Alice and Bob, with their probabilities.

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
        """The mean k-concurrence, Σ p C_k(λ), over the outcomes.

        >>> from condet import protocols
        >>> round(protocols.swap([0.9, 0.1], [0.9, 0.1], protocols.zz_measurement()).average(2), 6)
        0.36
        """
        return float(self.probabilities @ concurrence(self.schmidt, k))

    def worst_case(self, k: int = 2) -> float:
        """The least k-concurrence among the outcomes that can occur.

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
