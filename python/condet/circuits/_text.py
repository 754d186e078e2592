"""A circuit as text: a diagram, and OpenQASM 3."""

from qiskit import QuantumCircuit, QuantumRegister, qasm3

from condet._support.printable import printable
from condet.circuits._locc import LoccCircuit


def diagram(locc: LoccCircuit, width: int) -> str:
    """The circuit in lines of `width` characters, with each wire named for its node."""
    wires = [QuantumRegister(1, f"q{i} {printable(node)}") for i, node in enumerate(locc.owners)]
    circuit = QuantumCircuit(*wires, *locc.protocol.cregs)
    circuit.compose(locc.preparation, inplace=True)
    circuit.barrier()
    circuit.compose(locc.protocol, inplace=True)
    drawing = circuit.draw("text", fold=width, cregbundle=False, idle_wires=True)
    return "\n".join(line.rstrip() for line in drawing.lines())


def describe_outputs(locc: LoccCircuit) -> str:
    """Where the result is, in OpenQASM's names."""
    pairs = [f"q[{a}] and q[{b}]" for a, b in locc.outputs]
    if locc.herald is None:
        return pairs[0]
    ((register, index),) = locc.protocol.find_bit(locc.protocol.clbits[locc.herald]).registers
    return f"{pairs[0]} if {register.name}[{index}] is 0, else {pairs[1]}"


def to_qasm(locc: LoccCircuit) -> str:
    """OpenQASM 3, which ends in comments on what the language cannot say: owners and outputs."""
    notes = [f"q[{i}] is at node {printable(node)}" for i, node in enumerate(locc.owners)]
    notes.append(f"The result is on {describe_outputs(locc)}.")
    notes.append(f"Its Schmidt numbers are {locc.target.tolist()}.")
    # Qiskit would otherwise round any angle within 1e-9 of a fraction of π.
    program: str = qasm3.dumps(locc.circuit, disable_constants=True)
    return program + "".join(f"// {note}\n" for note in notes)
