"""Ways to put a circuit on a device: layouts, routes, and which are worth simulating."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import SabreSwap

from condet._support.errors import CondetError
from condet.circuits._device import Device
from condet.circuits._locc import LoccCircuit
from condet.circuits._program import Operation, Program, every_operation, measurements, to_program

# Every layout is tried on a device with no more than five qubits have. On a larger one, Qiskit
# proposes a layout from each of these seeds. Seeds are fixed, so a search always ends the same.
_MOST_LAYOUTS = 120
_LAYOUT_SEEDS = range(12)
_ROUTING_SEEDS = range(3)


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


@dataclass(frozen=True)
class _Route:
    """A circuit with the SWAPs that a layout needs, still in its own gates."""

    circuit: QuantumCircuit
    program: Program
    layout: tuple[int, ...]
    final: tuple[int, ...]


def placements(
    locc: LoccCircuit, device: Device, layout: tuple[int, ...] | None, *, idle_noise: bool
) -> Iterator[Placement]:
    """Placements of `locc`, from the least error expected under the device's error rates."""
    circuit, target = locc.circuit, device.target
    if target is None or not device.is_coupled:
        layout = layout or tuple(range(circuit.num_qubits))
        circuit = _laid_out(circuit, layout, max(layout) + 1)
        if target is not None:
            circuit = _translator(target, optimization_level=0).run(circuit)
        outputs = tuple((layout[a], layout[b]) for a, b in locc.outputs)
        yield Placement(to_program(circuit), layout, outputs, locc.herald)
        return

    layouts = [layout] if layout else _layouts(circuit, target)
    routes = [route for each in layouts for route in _routes(circuit, target, each)]
    rates = _error_rates(target)
    translator = _translator(target, optimization_level=2)

    def error(route: _Route) -> float:
        idle = _expected_dephasing(route, locc.outputs, target) if idle_noise else 0.0
        return _expected_error(route.program, rates) + idle

    for route in sorted(routes, key=error):
        program = to_program(translator.run(route.circuit))
        check_couplings(program, target)
        outputs = tuple((route.final[a], route.final[b]) for a, b in locc.outputs)
        crosses = _crosses_nodes(route, locc.owners)
        yield Placement(program, route.layout, outputs, locc.herald, crosses)


def check_couplings(program: Program, target: Target) -> None:
    """Refuse a gate that the device lacks on those qubits, since Aer would give it no noise."""
    for operation, _ in every_operation(program):
        name, qubits = operation.name, operation.qubits
        if len(qubits) > 1 and not target.instruction_supported(name, qubits):
            raise CondetError(
                f"the device has no {name} on qubits {qubits}, so that gate would run without "
                "noise. Give another layout, or another backend."
            )


def _layouts(circuit: QuantumCircuit, target: Target) -> list[tuple[int, ...]]:
    if math.perm(target.num_qubits, circuit.num_qubits) <= _MOST_LAYOUTS:
        return list(permutations(range(target.num_qubits), circuit.num_qubits))
    managers = (
        generate_preset_pass_manager(1, target=target, seed_transpiler=seed)
        for seed in _LAYOUT_SEEDS
    )
    layouts = (manager.run(circuit).layout for manager in managers)
    return sorted({tuple(x.initial_index_layout(filter_ancillas=True)) for x in layouts})


def _laid_out(circuit: QuantumCircuit, layout: Sequence[int], width: int) -> QuantumCircuit:
    wide = QuantumCircuit(QuantumRegister(width, "q"), circuit.clbits, *circuit.cregs)
    return wide.compose(circuit, qubits=layout)


def _routes(circuit: QuantumCircuit, target: Target, layout: tuple[int, ...]) -> list[_Route]:
    """The distinct routes that Qiskit's router finds from `layout`."""
    wide = _laid_out(circuit, layout, target.num_qubits)
    routes: dict[tuple[tuple[int, ...], ...], _Route] = {}
    for seed in _ROUTING_SEEDS:
        # The default number of trials is the machine's number of cores.
        router = SabreSwap(target, heuristic="decay", seed=seed, trials=4)
        routed = router(wide)
        moved = router.property_set["final_layout"]
        final = tuple(moved[wide.qubits[qubit]] for qubit in layout)
        program = to_program(routed)
        swaps = tuple(swap.qubits for swap in _swaps(program))
        routes.setdefault(swaps, _Route(routed, program, layout, final))
    return list(routes.values())


def _translator(target: Target, optimization_level: int) -> PassManager:
    """Qiskit's stages that follow routing, which leave every qubit where it is."""
    stages = generate_preset_pass_manager(optimization_level, target=target, seed_transpiler=0)
    stages.init = stages.layout = stages.routing = stages.scheduling = None
    return stages


def _error_rates(target: Target) -> dict[frozenset[int], float]:
    """The readout error of each qubit, and the least gate error of each coupled pair."""
    rates: dict[frozenset[int], float] = {}
    for name in target.operation_names:
        for qubits, known in target[name].items():
            if known and known.error is not None and (name == "measure" or len(qubits) == 2):
                key = frozenset(qubits)
                rates[key] = min(rates.get(key, 1.0), known.error)
    return rates


def _expected_error(program: Program, rates: dict[frozenset[int], float]) -> float:
    """The expected number of wrong readouts and two-qubit gates in a run; a SWAP is three."""
    return sum(
        share * (3 if op.name == "swap" else 1) * rates.get(frozenset(op.qubits), 0.0)
        for op, share in every_operation(program)
        if op.name == "measure" or len(op.qubits) == 2
    )


def _expected_dephasing(route: _Route, outputs: Sequence[tuple[int, int]], target: Target) -> float:
    """Roughly the chance of a phase flip in an output that waits for readouts, two at a time."""
    if not target.qubit_properties:
        return 0.0
    readouts = (known.duration or 0.0 for known in target["measure"].values() if known)
    wait = max(readouts, default=0.0) * measurements(route.program) / 2
    times = (target.qubit_properties[route.final[qubit]].t2 for pair in outputs for qubit in pair)
    return sum(wait / (2 * t2) for t2 in times if t2) / len(outputs)


def _swaps(program: Program) -> Iterator[Operation]:
    return (operation for operation, _ in every_operation(program) if operation.name == "swap")


def _crosses_nodes(route: _Route, owners: Sequence[Hashable]) -> bool:
    """Whether a SWAP joins two nodes' qubits. A spare qubit is the first node's to use it."""
    holder = dict(zip(route.layout, owners, strict=True))
    for swap in _swaps(route.program):
        nodes = {holder[qubit] for qubit in swap.qubits if qubit in holder}
        if len(nodes) > 1:
            return True
        holder.update((qubit, node) for node in nodes for qubit in swap.qubits)
    return False
