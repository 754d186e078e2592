"""From a circuit's own gates to a device's, with every qubit left where it is."""

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

from condet._support.errors import CondetError
from condet.circuits._program import Operation, Program, every_operation, to_program


class Translator:
    """Qiskit's translation and optimization, for a device with a coupling map.

    Inside a conditional, Qiskit misplaces any gate that only part of the device has. So it is shown
    a uniform device, and each CX is then rewritten for the coupler that it lands on.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        self._stages = stages_after_routing(_uniform(target), optimization_level=2)
        self._native_cx: dict[tuple[int, ...], Program] = {}

    def translate(self, circuit: QuantumCircuit) -> Program:
        """The operations of `circuit`, which is as wide as the device, in the device's gates."""
        program = self._with_native_cx(to_program(self._stages.run(circuit)))
        check_couplings(program, self.target)
        return program

    def _with_native_cx(self, program: Program) -> Program:
        result: list[Operation] = []
        for op in program:
            if op.name == "cx" and not self.target.instruction_supported("cx", op.qubits):
                result += self._cx(op.qubits)
            else:
                result.append(op._replace(branches=tuple(map(self._with_native_cx, op.branches))))
        return tuple(result)

    def _cx(self, qubits: tuple[int, ...]) -> Program:
        if qubits not in self._native_cx:
            alone = QuantumCircuit(self.target.num_qubits)
            alone.cx(*qubits)
            stages = stages_after_routing(self.target, optimization_level=2)
            self._native_cx[qubits] = to_program(stages.run(alone))
        return self._native_cx[qubits]


def stages_after_routing(target: Target, optimization_level: int) -> PassManager:
    """Qiskit's stages that translate and optimize."""
    stages = generate_preset_pass_manager(optimization_level, target=target, seed_transpiler=0)
    stages.init = stages.layout = stages.routing = stages.scheduling = None
    return stages


def check_couplings(program: Program, target: Target) -> None:
    """Refuse whatever the device lacks on those qubits, since Aer would give it no noise."""
    for name, qubits in dict.fromkeys((op.name, op.qubits) for op, _ in every_operation(program)):
        if (len(qubits) > 1 or name in target) and not target.instruction_supported(name, qubits):
            raise CondetError(
                f"the device has no {name} on qubits {qubits}, so it would run without "
                "noise. Give another layout, or another backend."
            )


def gate_names(target: Target, width: int) -> list[str]:
    """The device's gates on `width` qubits. A one-qubit gate counts if most qubits have it."""
    return [
        name
        for name in target.operation_names
        if isinstance(gate := target.operation_from_name(name), Gate)
        and gate.num_qubits == width
        and (width > 1 or None in target[name] or 2 * len(target[name]) > target.num_qubits)
    ]


def _uniform(target: Target) -> Target:
    """`target` with the same gates on every qubit, and with CX if its couplers' gates differ."""
    result = Target(num_qubits=target.num_qubits)
    singles = [(qubit,) for qubit in range(target.num_qubits)]
    turns, entangling = gate_names(target, 1), gate_names(target, 2)
    pairs = list(target.build_coupling_map())
    if not all(target.instruction_supported(name, pair) for name in entangling for pair in pairs):
        result.add_instruction(CXGate(), dict.fromkeys(pairs))
        entangling = []
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            result.add_instruction(operation, name=name)
        elif name in entangling:
            result.add_instruction(operation, dict(target[name]), name=name)
        elif name in (*turns, "measure", "reset", "delay"):
            result.add_instruction(operation, {q: target[name].get(q) for q in singles}, name=name)
    return result
