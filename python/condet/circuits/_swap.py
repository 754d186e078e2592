"""The series rule's gates: the paper's deterministic entanglement swap."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit

from condet.circuits._pair import Pair, singular_angles


def swap(circuit: QuantumCircuit, a: Pair, b: Pair, outcomes: Sequence[Clbit]) -> tuple[int, int]:
    """Join `a` and `b` at the relay that holds `a.bob` and `b.alice`; return the outer qubits."""
    circuit.h(b.alice)
    circuit.cx(a.bob, b.alice)
    circuit.h(a.bob)
    circuit.measure([a.bob, b.alice], outcomes)
    for bit, qubit in zip(outcomes, (a.alice, b.bob), strict=True):
        with circuit.if_test((bit, 1)):
            circuit.z(qubit)

    # Every outcome has now left these amplitudes. Z mends their negative determinant.
    amplitudes = np.outer(np.sqrt(a.schmidt), np.sqrt(b.schmidt)) * [[1, 1], [1, -1]]
    alpha, beta = singular_angles(amplitudes)
    circuit.ry(-2 * alpha, a.alice)
    circuit.ry(-2 * beta, b.bob)
    circuit.z(b.bob)
    return a.alice, b.bob
