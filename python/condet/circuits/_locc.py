"""A circuit that knows which node holds each of its qubits."""

from collections.abc import Hashable
from dataclasses import dataclass

from qiskit import QuantumCircuit

from condet._support.arrays import FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class LoccCircuit:
    """Link states, then local operations and classical communication (LOCC) that leave one pair.

    Whatever the measurements read, they leave that pair in √λ₁|00⟩ + √λ₂|11⟩, where λ is `target`.

    Attributes:
        preparation: The circuit that makes each link's state.
        protocol: The rest, on the same qubits. None of its gates spans two nodes.
        owners: The node that holds each qubit.
        target: The Schmidt numbers of the result, from the rules.
        outputs: The pairs of qubits that may hold the result, each as (the source's, the
            target's). There are two for the heralded method, and otherwise one.
        herald: For the heralded method, the index of the classical bit that picks the pair from
            `outputs`. Otherwise None.

    >>> from condet.circuits import series_circuit
    >>> locc = series_circuit([0.9, 0.1], [0.5, 0.5])
    >>> locc
    LoccCircuit(4 qubits, target=[0.9, 0.1])
    >>> locc.owners, locc.outputs, locc.herald
    (('A', 'R', 'R', 'B'), ((0, 3),), None)
    >>> locc.preparation.count_ops()["cx"], locc.protocol.count_ops()["cx"]
    (2, 1)
    """

    preparation: QuantumCircuit
    protocol: QuantumCircuit
    owners: tuple[Hashable, ...]
    target: FloatArray
    outputs: tuple[tuple[int, int], ...]
    herald: int | None = None

    @property
    def circuit(self) -> QuantumCircuit:
        """The preparation followed by the protocol, as a new circuit.

        >>> from condet.circuits import series_circuit
        >>> series_circuit([0.9, 0.1], [0.8, 0.2]).circuit.count_ops()["cx"]
        3
        """
        return self.preparation.compose(self.protocol)

    def __repr__(self) -> str:
        larger, smaller = self.target
        return f"LoccCircuit({len(self.owners)} qubits, target=[{larger:.6g}, {smaller:.6g}])"


class Baseline(LoccCircuit):
    """A link left as it is, to set beside a concentration and to score against the same target.

    The two are compared in concurrence, so the layout search gives this its highest concurrence.
    """
