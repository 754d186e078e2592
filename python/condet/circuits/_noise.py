"""The errors of each gate and readout, from an Aer noise model or from a device's calibration."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from qiskit.providers import QubitProperties
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, QuantumError, ReadoutError
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from condet._support.arrays import FloatArray
from condet.circuits._program import Program, every_operation


class Noise(Protocol):
    """Errors, looked up one at a time."""

    def error(self, name: str, qubits: tuple[int, ...]) -> QuantumError | None:
        """The error that follows a gate or a reset, or that precedes a measurement."""

    def readout(self, qubit: int) -> ReadoutError | None:
        """The error in reporting what `qubit` was measured to be."""


class ModelNoise:
    """The errors of an Aer model.

    Aer's only public view of them is `to_dict`, whose inverse is deprecated. So this reads the
    model's tables, as Aer's own `insert_noise` does.
    """

    def __init__(self, model: NoiseModel) -> None:
        self._model = model

    def error(self, name: str, qubits: tuple[int, ...]) -> QuantumError | None:
        """The model's error on these very qubits, or else its error on all."""
        everywhere = self._model._default_quantum_errors.get(name)
        return self._model._local_quantum_errors.get(name, {}).get(qubits, everywhere)

    def readout(self, qubit: int) -> ReadoutError | None:
        """The model's error on this qubit, or else its error on all."""
        return self._model._local_readout_errors.get((qubit,), self._model._default_readout_error)


class CalibratedNoise:
    """The errors of `NoiseModel.from_backend`, each made when it is first needed.

    Making them all takes Aer ten seconds on a large device, of which a circuit uses a corner.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        self._errors: dict[tuple[str, tuple[int, ...]], QuantumError | None] = {}

    def error(self, name: str, qubits: tuple[int, ...]) -> QuantumError | None:
        """Depolarization and relaxation, which add up to the calibration's error rate."""
        if (name, qubits) not in self._errors:
            relaxes = bool(self._target.qubit_properties)
            found = basic_device_gate_errors(
                target=self._part(name, qubits), thermal_relaxation=relaxes
            )
            self._errors[name, qubits] = found[0][-1] if found else None
        return self._errors[name, qubits]

    def readout(self, qubit: int) -> ReadoutError | None:
        """The calibration's chance of a wrong report."""
        known = self._target.get("measure", {}).get((qubit,))
        if known is None or known.error is None:
            return None
        return basic_device_readout_errors(target=self._part("measure", (qubit,)))[0][-1]

    def _part(self, name: str, qubits: tuple[int, ...]) -> Target:
        """A device that has these qubits alone, and on them only this instruction."""
        times = self._target.qubit_properties
        part = Target(
            qubit_properties=[(times and times[qubit]) or QubitProperties() for qubit in qubits]
        )
        if (known := self._target.get(name, {}).get(qubits)) is not None:
            operation = self._target.operation_from_name(name)
            part.add_instruction(operation, {tuple(range(len(qubits))): known}, name=name)
        return part


def reading_chances(noise: Noise, qubit: int) -> FloatArray:
    """The chance of each reported outcome (a column) for each true value (a row)."""
    error = noise.readout(qubit)
    return np.eye(2) if error is None else np.asarray(error.probabilities)


def aer_model(noise: Noise, program: Program, place: Mapping[int, int]) -> NoiseModel:
    """The errors that `program` meets, with each qubit q called `place[q]`."""
    model = NoiseModel()
    for name, qubits in dict.fromkeys((op.label, op.qubits) for op, _ in every_operation(program)):
        renumbered = [place[qubit] for qubit in qubits]
        if (error := noise.error(name, qubits)) is not None:
            model.add_quantum_error(error, name, renumbered, warnings=False)
        if name == "measure" and (misread := noise.readout(*qubits)) is not None:
            model.add_readout_error(misread, renumbered, warnings=False)
    return model
