"""From a CSV of measured links to the end-to-end state, and the circuit that makes it.

    python examples/measured_links.py [LINKS.csv SOURCE TARGET]

Needs the qiskit extra. Writes protocol.qasm in the current folder.
"""

import sys
from pathlib import Path

from qiskit import qasm3

import condet

path, source, target = sys.argv[1:] or (Path(__file__).with_suffix(".csv"), "Alice", "Bob")
network = condet.read_network(path)

result = network.transmit(source, target)
for step in result.steps():
    print(f"{step.rule:8} {step.ends[0]} to {step.ends[1]}: {step.schmidt}")
print(f"Final state: {result.schmidt}, concurrence {result.concurrence():.6f}")
print(f"Singlet probability: DET {result.det_probability:.6f}, CEP {result.cep_probability:.6f}")

locc = condet.circuits.network_circuit(network, source, target, method="hardware")
ideal = condet.circuits.simulate(locc)
print(f"Circuit: {locc.circuit.num_qubits} qubits, noiseless fidelity {ideal.fidelity:.6f}")

Path("protocol.qasm").write_text(qasm3.dumps(locc.circuit), encoding="utf-8")
print(f"Wrote protocol.qasm. It leaves the final state on qubits {locc.outputs[0]}.")
