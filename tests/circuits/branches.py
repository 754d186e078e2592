"""A state-vector check of every measurement branch, which shares no code with condet or Aer.

Branches that have reached the same state and the same classical bits have the same future, so
they are merged. That keeps the million branches of six links down to a few dozen.
"""

from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import Clbit

# An outcome less likely than this has an amplitude of 1e-11, within sight of round-off.
IMPOSSIBLE = 1e-22


@dataclass(frozen=True)
class Branch:
    """`ket` has one axis for each of `live`. Any other qubit is |1⟩ if in `ones`, or else |0⟩."""

    ket: np.ndarray
    live: tuple = ()
    ones: frozenset = frozenset()
    set_bits: frozenset = frozenset()
    probability: float = 1.0
    count: int = 1


def awake(branch, qubits):
    for qubit in qubits:
        if qubit not in branch.live:
            ket = np.multiply.outer(branch.ket, np.eye(2)[int(qubit in branch.ones)])
            branch = replace(
                branch, ket=ket, live=(*branch.live, qubit), ones=branch.ones - {qubit}
            )
    return branch


def after_gate(branch, matrix, qubits):
    is_diagonal = not np.any(matrix - np.diag(matrix.diagonal()))
    if is_diagonal and not set(qubits) & set(branch.live):
        return branch
    branch, n = awake(branch, qubits), len(qubits)
    axes = [branch.live.index(qubit) for qubit in reversed(qubits)]
    ket = np.tensordot(matrix.reshape((2,) * 2 * n), branch.ket, (range(n, 2 * n), axes))
    return replace(branch, ket=np.moveaxis(ket, range(n), axes))


def collapses(branch, qubit):
    """Each value that `qubit` can take, with the branch in which it then is |0⟩."""
    branch = awake(branch, [qubit])
    live = tuple(q for q in branch.live if q != qubit)
    for value in (0, 1):
        ket = branch.ket.take(value, branch.live.index(qubit))
        chance = np.vdot(ket, ket).real
        if chance > IMPOSSIBLE:
            probability = branch.probability * chance
            yield value, replace(branch, ket=ket / chance**0.5, live=live, probability=probability)


def step(branch, item, qubit_of, bit_of):
    qubits = [qubit_of[qubit] for qubit in item.qubits]
    bits = [bit_of[bit] for bit in item.clbits]
    if item.name == "reset":
        return [each for _, each in collapses(branch, *qubits)]
    if item.name == "measure":
        cleared = replace(branch, set_bits=branch.set_bits - {*bits})
        return [
            replace(each, ones=each.ones | {*qubits}, set_bits=each.set_bits | {*bits})
            if value
            else each
            for value, each in collapses(cleared, *qubits)
        ]
    if item.name != "if_else":
        return [after_gate(branch, item.operation.to_matrix(), qubits)]

    tested, wanted = item.operation.condition
    tested = [tested] if isinstance(tested, Clbit) else tested
    value = sum(2**i for i, bit in enumerate(tested) if bit_of[bit] in branch.set_bits)
    body = item.operation.params[0 if value == wanted else 1]
    branches = [branch]
    if body is not None:
        names = (
            dict(zip(body.qubits, qubits, strict=True)),
            dict(zip(body.clbits, bits, strict=True)),
        )
        for inner in body.data:
            branches = [new for old in branches for new in step(old, inner, *names)]
    return branches


def merged(branches, needed):
    groups = {}
    for branch in branches:
        branch = replace(branch, ones=branch.ones & needed)
        group = groups.setdefault((branch.live, branch.ones, branch.set_bits), [])
        for i, other in enumerate(group):
            phase = np.exp(1j * np.angle(np.vdot(other.ket, branch.ket)))
            if np.linalg.norm(other.ket * phase - branch.ket) < 1e-12:
                probability = other.probability + branch.probability
                group[i] = replace(other, probability=probability, count=other.count + branch.count)
                break
        else:
            group.append(branch)
    return [branch for group in groups.values() for branch in group]


def final_branches(circuit, outputs):
    qubit_of = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    bit_of = {bit: i for i, bit in enumerate(circuit.clbits)}
    last_use = {qubit_of[q]: time for time, item in enumerate(circuit.data) for q in item.qubits}
    branches = [Branch(np.ones(()))]
    for time, item in enumerate(circuit.data):
        branches = [new for old in branches for new in step(old, item, qubit_of, bit_of)]
        if item.name in ("if_else", "measure", "reset"):
            needed = {q for q, last in last_use.items() if last > time}.union(*outputs)
            branches = merged(branches, needed)
    assert abs(sum(branch.probability for branch in branches) - 1) < 1e-12
    return branches


def worst_infidelity(locc, schmidt, circuit=None):
    """The largest 1 − ⟨ψ|ρ|ψ⟩ of the output pair over all branches, for ψ = Σ √λᵢ|ii⟩."""
    worst = 0.0
    for branch in final_branches(locc.circuit if circuit is None else circuit, locc.outputs):
        pair = locc.outputs[int(locc.herald in branch.set_bits)]
        branch = awake(branch, pair)
        ket = np.moveaxis(branch.ket, [branch.live.index(qubit) for qubit in pair], [0, 1])
        overlap = schmidt[0] ** 0.5 * ket[0, 0] + schmidt[1] ** 0.5 * ket[1, 1]
        worst = max(worst, abs(1 - np.vdot(overlap, overlap).real))
    return worst


def gates(circuit, qubits=None):
    """Each instruction's name and qubit indices, inside conditionals too."""
    index = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        on = [index[qubit] for qubit in item.qubits]
        if item.name == "if_else":
            for body in item.operation.blocks:
                yield from gates(body, on)
        else:
            yield item.name, on


def spans_nodes(circuit, owners):
    return any(len({owners[qubit] for qubit in on}) > 1 for _, on in gates(circuit))


def check_protocol(locc, schmidt, ends=("A", "B")):
    """Every branch leaves `schmidt` between `ends`, by local gates alone."""
    np.testing.assert_allclose(locc.target, schmidt, rtol=1e-12)
    assert worst_infidelity(locc, schmidt) < 1e-9
    assert not spans_nodes(locc.protocol, locc.owners)
    assert all((locc.owners[a], locc.owners[b]) == ends for a, b in locc.outputs)
    assert locc.preparation.qubits == locc.protocol.qubits
