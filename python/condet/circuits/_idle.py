"""Idle noise: each qubit relaxes for as long as it waits.

Every operation starts as soon as its qubits are free and the bits that it reads are known. A
conditional lasts as long as its longer branch. Classical messages take no time. Qiskit's own
schedulers refuse conditionals, or stop the whole chip for each, as separate nodes would not.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from qiskit.circuit import Instruction
from qiskit.quantum_info import Kraus
from qiskit.transpiler import Target
from qiskit_aer.noise import thermal_relaxation_error

from condet._support.errors import CondetError
from condet.circuits._placement import Placement
from condet.circuits._program import Operation, Program

# Seconds. Sums of the same durations in another order differ by far less, and gates by far more.
_SHORTEST_WAIT = 1e-15


def with_idle_noise(placement: Placement, target: Target | None) -> Placement:
    """`placement`, with thermal relaxation in every wait until its outputs are all ready."""
    if target is None or not target.qubit_properties:
        raise CondetError(
            "idle noise needs each gate's duration and each qubit's T1 and T2, which only a "
            "backend has. Give one, such as Manila, or leave idle noise off."
        )
    clock = _Clock(target, defaultdict(float), defaultdict(float))
    program = clock.run(placement.program)
    outputs = [qubit for pair in placement.outputs for qubit in pair]
    waits = clock.wait(outputs, until=max(clock.free[qubit] for qubit in outputs))
    return replace(placement, program=(*program, *waits))


class _Clock:
    """When each qubit is next free, and when each classical bit is known."""

    def __init__(
        self, target: Target, free: defaultdict[int, float], known: defaultdict[int, float]
    ) -> None:
        self.target, self.free, self.known = target, free, known

    def run(self, program: Program) -> Program:
        """`program` with its waits."""
        timed: list[Operation] = []
        for operation in program:
            reads = operation.clbits if operation.branches else ()
            start = max([self.free[q] for q in operation.qubits] + [self.known[c] for c in reads])
            timed += self.wait(operation.qubits, until=start)
            if operation.branches:
                timed.append(self._run_conditional(operation))
                continue
            timed.append(operation)
            end = start + self._duration(operation)
            self.free.update(dict.fromkeys(operation.qubits, end))
            self.known.update(dict.fromkeys(operation.clbits, end))
        return tuple(timed)

    def wait(self, qubits: Iterable[int], until: float) -> Program:
        """The relaxation of each of `qubits` from when it is free."""
        waits = []
        for qubit in qubits:
            seconds, self.free[qubit] = until - self.free[qubit], until
            if seconds > _SHORTEST_WAIT:
                known = self.target.qubit_properties[qubit]
                waits.append(Operation(_relaxation(known.t1, known.t2, seconds), (qubit,)))
        return tuple(waits)

    def _run_conditional(self, operation: Operation) -> Operation:
        clocks = [_Clock(self.target, self.free.copy(), self.known.copy()) for _ in range(2)]
        bodies = [clock.run(body) for clock, body in zip(clocks, operation.branches, strict=True)]
        end = max(clock.free[qubit] for clock in clocks for qubit in operation.qubits)
        self.free.update(dict.fromkeys(operation.qubits, end))
        for clock in clocks:
            self.known.update({bit: max(t, self.known[bit]) for bit, t in clock.known.items()})
        padded = (
            (*body, *clock.wait(operation.qubits, until=end))
            for clock, body in zip(clocks, bodies, strict=True)
        )
        return operation._replace(branches=tuple(padded))

    def _duration(self, operation: Operation) -> float:
        known = self.target[operation.name].get(operation.qubits)
        if known is None or known.duration is None:
            raise CondetError(
                f"the backend gives no duration for {operation.name} on qubits "
                f"{operation.qubits}, which idle noise needs. Give another backend, or leave idle "
                "noise off."
            )
        return float(known.duration)


@lru_cache(maxsize=1024)
def _relaxation(t1: float | None, t2: float | None, seconds: float) -> Instruction:
    # As in Aer's device models, a missing time is infinite, and T₂ is held to its limit of 2 T₁.
    t1 = t1 or math.inf
    error = thermal_relaxation_error(t1, min(t2 or math.inf, 2 * t1), seconds)
    return Kraus(error.to_quantumchannel()).to_instruction()
