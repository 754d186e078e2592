"""A circuit as a device runs it: on the device's qubits, and in its own gates."""

from dataclasses import dataclass

from qiskit.transpiler import Target

from condet.circuits._locc import LoccCircuit
from condet.circuits._program import Program, every_operation, to_program
from condet.circuits._routing import Route, laid_out
from condet.circuits._translation import Translator, stages_after_routing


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
        circuit = stages_after_routing(target, optimization_level=0).run(circuit)
    outputs = tuple((layout[a], layout[b]) for a, b in locc.outputs)
    return Placement(to_program(circuit), layout, outputs, locc.herald)


def place_route(
    locc: LoccCircuit, route: Route, qubits: tuple[int, ...], translator: Translator
) -> Placement:
    """A route of `locc` in the device's gates, with its wire i on `qubits[i]`."""
    program = translator.translate(laid_out(route.circuit, qubits, translator.target.num_qubits))
    layout = tuple(qubits[wire] for wire in route.start)
    outputs = tuple((qubits[route.final[a]], qubits[route.final[b]]) for a, b in locc.outputs)
    return Placement(program, layout, outputs, locc.herald, route.crosses_nodes(locc.owners))
