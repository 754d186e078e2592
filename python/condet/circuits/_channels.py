"""Gates and errors as linear maps on density matrices, in NumPy.

A qubit's 2 × 2 density matrix is flattened to one axis of length 4. A map on k qubits has k such
axes for its outputs and then k for its inputs, in the order of the instruction's qubits.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Instruction
from qiskit.circuit.library import PauliGate
from qiskit.quantum_info import Kraus
from qiskit_aer.noise import QuantumError

from condet.circuits._program import to_program
from condet.circuits._simulation import ComplexArray

_RESET = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]])


class Tensor(NamedTuple):
    """An array whose axes are named by `wires`."""

    array: ComplexArray
    wires: tuple[int, ...]

    def mapped(self, by: ComplexArray, inputs: Sequence[int], outputs: Sequence[int]) -> "Tensor":
        """This tensor under a map whose axes are `outputs` and then `inputs`."""
        axes = range(len(outputs), by.ndim), [self.wires.index(wire) for wire in inputs]
        rest = (wire for wire in self.wires if wire not in inputs)
        return Tensor(np.tensordot(by, self.array, axes), (*outputs, *rest))

    def ordered(self, wires: Sequence[int]) -> ComplexArray:
        """The array, with its axes in the order of `wires`."""
        return self.array.transpose([self.wires.index(wire) for wire in wires])


def instruction_map(instruction: Instruction) -> ComplexArray:
    """The map of a gate, a reset or a channel."""
    if instruction.name == "pauli":
        return _pauli_map(*instruction.params)
    if instruction.name == "reset":
        return _kraus_map(_RESET)
    if instruction.name == "kraus":
        return _kraus_map(np.array(instruction.params))
    if isinstance(instruction, Gate) and hasattr(instruction, "__array__"):
        return _kraus_map(instruction.to_matrix()[None])
    return _kraus_map(np.array(Kraus(instruction).data))


def error_map(error: QuantumError) -> ComplexArray:
    """The map of an error. Aer's own `to_quantumchannel` is too slow for a search."""
    if not isinstance(error, QuantumError):
        error = error.to_quantum_error()
    n = error.num_qubits
    identity = Tensor(np.eye(4**n, dtype=complex).reshape((4,) * 2 * n), tuple(range(2 * n)))
    total = np.zeros_like(identity.array)
    for circuit, chance in zip(error.circuits, error.probabilities, strict=True):
        term = identity
        for instruction, qubits, *_ in to_program(circuit):
            if instruction.name != "id":
                term = term.mapped(instruction_map(instruction), qubits, qubits)
        total += chance * term.ordered(identity.wires)
    return total


def gate_error(error: QuantumError) -> float:
    """One minus the average gate fidelity of `error`, which is what a calibration lists."""
    d = 2**error.num_qubits
    process_fidelity = error_map(error).reshape(d * d, d * d).trace().real / (d * d)
    return float((1 - process_fidelity) * d / (d + 1))


@lru_cache(maxsize=64)
def _pauli_map(label: str) -> ComplexArray:
    return _kraus_map(PauliGate(label).to_matrix()[None])


def _kraus_map(operators: ComplexArray) -> ComplexArray:
    """The map ρ → Σ KρK†, for matrices K in Qiskit's order: the first qubit is the lowest bit."""
    n = operators.shape[-1].bit_length() - 1
    flat = operators.reshape(len(operators), -1)
    both = (flat.T @ flat.conj()).reshape((2,) * 4 * n)
    rows = [*reversed(range(n)), *reversed(range(n, 2 * n))]
    paired = both.transpose([axis for row in rows for axis in (row, row + 2 * n)])
    result: ComplexArray = paired.reshape((4,) * 2 * n)
    return result
