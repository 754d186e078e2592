"""The outcomes of a probabilistic protocol."""

from dataclasses import dataclass

import numpy as np

from condet._links.measures import concurrence
from condet._support.arrays import FloatArray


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
