"""The parallel rule's gates in two CX, and the third that fixes where the result ends up."""

import math

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit

from condet._support.arrays import FloatArray
from condet.circuits._pair import Pair


def concentrate_heralded(
    circuit: QuantumCircuit,
    a: Pair,
    b: Pair,
    ancilla: int,
    herald: Clbit,
    outcomes: ClassicalRegister,
) -> None:
    """Concentrate both pairs into `a` if `herald` reads 1, and into `b` if it reads 0."""
    products = np.outer(a.schmidt, b.schmidt)
    theta, delta = _measurement_angles(products)
    circuit.ry(theta + delta, ancilla)
    circuit.cx(a.alice, ancilla)
    circuit.ry(math.pi / 2, ancilla)
    circuit.cx(b.alice, ancilla)
    circuit.ry(theta - delta - math.pi / 2, ancilla)
    circuit.measure(ancilla, herald)

    with circuit.if_test((herald, 1)) as otherwise:
        _measure_out(circuit, b, outcomes)
    with otherwise:
        _measure_out(circuit, a, outcomes)

    # The ancilla was turned by `turns[x, y]` where pair a held x and pair b held y.
    turns = np.array([[theta, -delta], [math.pi / 2 - delta, theta - math.pi / 2]])
    phases = {
        a.alice: _phase(np.sqrt(products) * np.sin(turns)),
        b.alice: _phase((np.sqrt(products) * np.cos(turns)).T),
    }
    # A phase does nothing to the qubit that was measured, so this need not ask the herald.
    for qubit, phase in phases.items():
        circuit.rz(phase, qubit)
    for odd_parity in (0b01, 0b10):
        with circuit.if_test((outcomes, odd_parity)):
            for qubit, phase in phases.items():
                circuit.rz(-2 * phase, qubit)


def concentrate_fixed(
    circuit: QuantumCircuit,
    a: Pair,
    b: Pair,
    ancilla: int,
    herald: Clbit,
    outcomes: ClassicalRegister,
) -> tuple[int, int]:
    """Concentrate both pairs into Alice's qubit of `a` and Bob's of `b`, and return those."""
    concentrate_heralded(circuit, a, b, ancilla, herald, outcomes)
    with circuit.if_test((herald, 1)) as otherwise:
        _move(circuit, a.bob, b.bob, outcomes[0])
    with otherwise:
        _move(circuit, b.alice, a.alice, outcomes[0])
    # Z on either end of the pair is the same, so Alice mends the sign whoever moved.
    with circuit.if_test((outcomes[0], 1)):
        circuit.z(a.alice)
    return a.alice, b.bob


def _measurement_angles(products: FloatArray) -> tuple[float, float]:
    """The θ and δ of Alice's measurement, for the products p[x, y] of the Schmidt numbers.

    Each comes from its sine and its cosine: an arccos would lose half its digits near 0.
    """
    (p00, p01), (p10, p11) = products
    if p00 >= 0.5:
        return math.atan2(math.sqrt(p10 + p11), math.sqrt(p01 + p11)), 0.0
    (room00, room01), (room10, room11) = np.sqrt(0.5 - products)
    return math.atan2(room01, room10), math.atan2(room00, room11)


def _measure_out(circuit: QuantumCircuit, pair: Pair, outcomes: ClassicalRegister) -> None:
    """Measure Alice's qubit along X and Bob's along Y, which costs the other pair only a phase."""
    circuit.h(pair.alice)
    circuit.sdg(pair.bob)
    circuit.h(pair.bob)
    circuit.measure([pair.alice, pair.bob], outcomes)


def _phase(amplitudes: FloatArray) -> float:
    """The phase that equal outcomes leave, for `amplitudes[kept pair, measured pair]`."""
    on_00, on_11 = np.angle(amplitudes @ [1, -1j])
    return float(on_00 - on_11)


def _move(circuit: QuantumCircuit, source: int, destination: int, sign: Clbit) -> None:
    """Teleport a qubit within its node, onto a measured one; a Z is owed if `sign` reads 1."""
    circuit.reset(destination)
    circuit.cx(source, destination)
    circuit.h(source)
    circuit.measure(source, sign)
