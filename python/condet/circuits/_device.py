"""What a circuit runs on: a backend or a noise model, as gates, couplings and noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

from qiskit.circuit import Gate, IfElseOp, Measure, Reset
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.quantum_info import average_gate_fidelity
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, ReadoutError

from condet._support.errors import CondetError


@dataclass(frozen=True)
class Device:
    """A noise model, and the gates and couplings to which it applies.

    Without a `target`, any gate runs on any qubits.
    """

    noise: NoiseModel
    target: Target | None = None

    @property
    def is_coupled(self) -> bool:
        """Whether only some pairs of qubits can interact, so that a circuit needs routing."""
        return self.target is not None and self.target.build_coupling_map() is not None


def as_device(backend: object, width: int) -> Device:
    """The device that `backend` describes, for a circuit of `width` qubits."""
    if isinstance(backend, AerSimulator):
        # Its own options say how noisy it is, whatever its target's error rates are.
        noise = backend.options.noise_model or NoiseModel()
        if backend.coupling_map is not None:
            return Device(noise, _dynamic(backend.target))
        backend = noise
    if backend is None or (isinstance(backend, NoiseModel) and backend.is_ideal()):
        return Device(NoiseModel())
    if isinstance(backend, NoiseModel):
        return Device(backend, _target_of(backend, width))
    if isinstance(backend, BackendV2):
        if backend.num_qubits is None:
            raise CondetError(
                f"the backend {backend.name!r} has no calibration to take noise from. "
                "Pass a device, such as condet.circuits.manila(), or None for no noise."
            )
        return Device(NoiseModel.from_backend(backend), _dynamic(backend.target))
    raise CondetError(
        f"backend is {backend!r}, which is neither a Qiskit backend nor an Aer NoiseModel. "
        "Pass one, such as condet.circuits.manila(), or None for no noise."
    )


# Aer's only public view of a model's errors is `to_dict`, whose inverse is deprecated. So these
# functions read the model's tables, as Aer's own `insert_noise` does.


def readout_error(noise: NoiseModel, qubit: int) -> ReadoutError | None:
    """The error in reading `qubit`, if it has one."""
    return noise._local_readout_errors.get((qubit,), noise._default_readout_error)


def renumbered(noise: NoiseModel, place: Mapping[int, int]) -> NoiseModel:
    """The same errors on the qubits of `place` alone, with each qubit q called `place[q]`."""
    result = NoiseModel(noise.basis_gates)
    for name, error in noise._default_quantum_errors.items():
        result.add_all_qubit_quantum_error(error, name, warnings=False)
    for name, errors in noise._local_quantum_errors.items():
        for qubits, error in errors.items():
            if all(qubit in place for qubit in qubits):
                result.add_quantum_error(error, name, [place[q] for q in qubits], warnings=False)
    for qubit, new in place.items():
        if (error := readout_error(noise, qubit)) is not None:
            result.add_readout_error(error, [new], warnings=False)
    return result


def _target_of(noise: NoiseModel, width: int) -> Target:
    """The gates, and the couplings if any, under which no gate escapes a model's noise."""
    standard = get_standard_gate_name_mapping()
    gates = {n: standard[n] for n in noise.basis_gates if isinstance(standard.get(n), Gate)}
    entangling = {name for name, gate in gates.items() if gate.num_qubits > 1} - {"swap"}
    entangling = entangling.intersection(noise.noise_instructions) or entangling
    gates = {n: gate for n, gate in gates.items() if gate.num_qubits == 1 or n in entangling}

    local = {name: noise._local_quantum_errors.get(name, {}) for name in entangling}
    pairs = CouplingMap([pair for errors in local.values() for pair in errors if len(pair) == 2])
    everywhere = not entangling.isdisjoint(noise._default_quantum_errors)
    if everywhere or pairs.size() < width or not pairs.is_connected():
        target = Target(num_qubits=None)
        for instruction in (*gates.values(), Measure(), Reset()):
            target.add_instruction(instruction)
        return _dynamic(target)

    # The model is a chip's: Aer would run a gate on any other pair of qubits without noise.
    target = Target(num_qubits=pairs.size())
    singles = list(permutations(range(pairs.size()), 1))
    for name, gate in (*gates.items(), ("reset", Reset())):
        target.add_instruction(gate, _pair_rates(local.get(name, {})) or dict.fromkeys(singles))
    target.add_instruction(
        Measure(), {q: InstructionProperties(error=_misread(noise, *q)) for q in singles}
    )
    return _dynamic(target)


def _pair_rates(
    errors: Mapping[tuple[int, ...], QuantumError],
) -> dict[tuple[int, ...], InstructionProperties]:
    """One error rate for both directions, or Qiskit turns gates round for the least difference."""
    rates = {pair: 1 - average_gate_fidelity(x.to_quantumchannel()) for pair, x in errors.items()}
    return {
        pair: InstructionProperties(error=(rate + rates.get(pair[::-1], rate)) / 2)
        for pair, rate in rates.items()
    }


def _misread(noise: NoiseModel, qubit: int) -> float:
    error = readout_error(noise, qubit)
    return 0.0 if error is None else float(1 - error.probabilities.trace() / 2)


def _dynamic(target: Target) -> Target:
    """A copy of `target` with feed-forward and reset, which many stored calibrations omit."""
    result = Target(num_qubits=target.num_qubits, dt=target.dt)
    result.qubit_properties = target.qubit_properties
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        if not isinstance(operation, type):
            result.add_instruction(operation, dict(target[name]), name=name)
    if "reset" not in result:
        result.add_instruction(Reset(), {(qubit,): None for qubit in range(target.num_qubits)})
    result.add_instruction(IfElseOp, name="if_else")
    return result
