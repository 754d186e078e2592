"""A circuit as a device runs it: on the device's qubits, and in its own gates."""

from dataclasses import dataclass

from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import GateDirection, UnitarySynthesis

from condet._support.errors import CondetError
from condet.circuits._locc import LoccCircuit
from condet.circuits._program import Program, every_operation, to_program
from condet.circuits._routing import Route, laid_out


@dataclass(frozen=True)
class Placement:
    """A circuit in a device's own gates, on the device's qubits."""

    program: Program
    layout: tuple[int, ...]
    outputs: tuple[tuple[int, int], ...]
    herald: int | None
    crosses_nodes: bool = False

    @property
    def qubits(self) -> list[int]:
        """The qubits in use: the layout, and then any that routing borrowed."""
        touched = (q for operation, _ in every_operation(self.program) for q in operation.qubits)
        return list(dict.fromkeys((*self.layout, *touched)))


def place_unrouted(locc: LoccCircuit, target: Target | None, layout: tuple[int, ...]) -> Placement:
    """`locc` on a device where any two qubits can interact."""
    circuit = laid_out(locc.circuit, layout, max(layout) + 1)
    if target is not None:
        circuit = _translator(target, optimization_level=0).run(circuit)
    outputs = tuple((layout[a], layout[b]) for a, b in locc.outputs)
    return Placement(to_program(circuit), layout, outputs, locc.herald)


class Placer:
    """Puts routes of one circuit on one device."""

    def __init__(self, locc: LoccCircuit, target: Target) -> None:
        self._locc, self._target = locc, target
        self._translator = _translator(target, optimization_level=2)
        couplings = target.build_coupling_map()
        if len({frozenset(target.operation_names_for_qargs(pair)) for pair in couplings}) > 1:
            # Where couplers differ in their gate, Qiskit fails on a CX that points the wrong way.
            turn_round = [UnitarySynthesis(target=target), GateDirection(couplings)]
            self._translator.pre_translation = PassManager(turn_round)

    def place(self, route: Route, qubits: tuple[int, ...]) -> Placement:
        """`route` in the device's gates, with its wire i on `qubits[i]`."""
        locc, target = self._locc, self._target
        circuit = laid_out(route.circuit, qubits, target.num_qubits)
        program = to_program(self._translator.run(circuit))
        check_couplings(program, target)
        layout = tuple(qubits[wire] for wire in route.start)
        outputs = tuple((qubits[route.final[a]], qubits[route.final[b]]) for a, b in locc.outputs)
        return Placement(program, layout, outputs, locc.herald, route.crosses_nodes(locc.owners))


def check_couplings(program: Program, target: Target) -> None:
    """Refuse whatever the device lacks on those qubits, since Aer would give it no noise."""
    for name, qubits in dict.fromkeys((op.name, op.qubits) for op, _ in every_operation(program)):
        if (len(qubits) > 1 or name == "measure") and not target.instruction_supported(
            name, qubits
        ):
            raise CondetError(
                f"the device has no {name} on qubits {qubits}, so it would run without "
                "noise. Give another layout, or another backend."
            )


def _translator(target: Target, optimization_level: int) -> PassManager:
    """Qiskit's stages that follow routing, which leave every qubit where it is."""
    stages = generate_preset_pass_manager(optimization_level, target=target, seed_transpiler=0)
    stages.init = stages.layout = stages.routing = stages.scheduling = None
    return stages
