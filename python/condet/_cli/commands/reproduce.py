"""`condet reproduce`: every number that the paper prints, beside condet's."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import typer
from numpy.typing import ArrayLike

import condet
from condet._cli import options, output
from condet._support.arrays import FloatArray
from condet._support.extras import MissingExtraError

if TYPE_CHECKING:
    from condet.circuits import LoccCircuit

_UNEXPLAINED_EXIT = 1
_LINK = [0.9, 0.1]
# The paper rounds to three decimals, or gives a closed form.
_ROUNDED, _EXACT = 5e-4, 1e-12


@dataclass(frozen=True)
class _Check:
    """One of the paper's figures beside condet's. The fields are the keys of --json."""

    quantity: str
    paper: tuple[float, ...]
    condet: tuple[float, ...] | None
    verdict: Literal["agrees", "explained", "unexplained", "skipped"]
    note: str | None = None

    def explain(self, holds: bool, note: str) -> "_Check":
        """This check with `note` as the cause of any difference, if the note's evidence `holds`."""
        if self.verdict == "unexplained" and holds:
            return replace(self, verdict="explained", note=note)
        return self


def run(json: options.Json = False) -> None:
    """Recompute every number that the paper prints.

    Each stands beside the paper's, with a verdict: agrees, explained, unexplained or skipped. The
    exit code is 1 if any difference is unexplained. The circuits' figures need the qiskit extra,
    and are skipped without it. No service is contacted.
    """
    a, b = condet.qubit(theta=[math.pi / 7, math.pi / 6])
    checks = [*_rules(a, b), *_counterexample(), *_circuits(a, b)]
    if json:
        output.print_json([asdict(check) for check in checks])
    else:
        _print(checks)
    if any(check.verdict == "unexplained" for check in checks):
        raise typer.Exit(_UNEXPLAINED_EXIT)


def _compare(quantity: str, paper: ArrayLike, ours: ArrayLike, within: float = _ROUNDED) -> _Check:
    printed, found = np.ravel(paper), np.ravel(ours)
    verdict: Literal["agrees", "unexplained"] = (
        "agrees" if np.all(np.abs(printed - found) <= within) else "unexplained"
    )
    return _Check(quantity, tuple(printed.tolist()), tuple(found.tolist()), verdict)


def _rules(a: FloatArray, b: FloatArray) -> Iterator[_Check]:
    swapped, concentrated = condet.series(a, b), condet.parallel(a, b)
    yield _compare("S(a, b)", [0.868, 0.132], swapped)
    yield _compare("S(a, b), amplitudes", [0.932, 0.363], np.sqrt(swapped))
    yield _compare("P(a ⊗ b)", [0.609, 0.391], concentrated)
    yield _compare("P(a ⊗ b), amplitudes", [0.780, 0.625], np.sqrt(concentrated))
    # Case (ii) needs λ₁₁ below ½, which the paper's inputs do not give.
    for case, paper, pairs in (("i", 2, (a, b)), ("ii", 3, ([0.7, 0.3], [0.6, 0.4]))):
        rounds = condet.protocols.nielsen(np.kron(*pairs), condet.parallel(*pairs))
        yield _compare(f"T-transforms in case ({case})", paper, len(rounds))


def _counterexample() -> Iterator[_Check]:
    det = condet.generators.flower(1, 2, 1, _LINK).transmit("A", "B")
    yield _compare("S(l, l)", [0.966, 0.034], condet.series(_LINK, _LINK))
    yield _compare("P(S(l, l) ⊗ l)", [0.870, 0.130], det.schmidt)
    yield _compare("Its λ₁, 9(25 + 4√34)/500", 9 * (25 + 4 * 34**0.5) / 500, det.schmidt[0], _EXACT)
    yield _compare("Its G-concurrence", 0.673, det.g_concurrence)

    zz = condet.protocols.swap(_LINK, _LINK, condet.protocols.zz_measurement())
    chances, states = np.array([0.41, 0.09]), np.array([[81 / 82, 1 / 82], [1 / 2, 1 / 2]])
    for row, name in enumerate(("1 and 2", "3 and 4")):
        both = slice(2 * row, 2 * row + 2)
        yield _compare(f"ZZ outcomes {name}, p", [chances[row]] * 2, zz.probabilities[both], _EXACT)
        yield _compare(f"ZZ outcomes {name}, λ₁", [states[row, 0]] * 2, zz.schmidt[both, 0], _EXACT)
    mean = zz.probabilities @ zz.schmidt
    yield _compare("ZZ mean state", [0.819, 0.181], mean).explain(
        np.allclose(mean, 2 * chances @ states, rtol=_EXACT, atol=0),
        "The paper's own four outcomes have the mean (0.9, 0.1). Its conclusion stands.",
    )
    final = condet.g_concurrence(condet.parallel(zz.schmidt, _LINK))
    yield _compare("ZZ average G-concurrence after P", 0.695, zz.probabilities @ final)


def _circuits(a: FloatArray, b: FloatArray) -> Iterator[_Check]:
    rules = {"Series": (1, 0.924), "Parallel": (13, 0.782)}
    try:
        from condet import circuits

        device = circuits.manila()
    except MissingExtraError as error:
        for rule, (gates, fidelity) in rules.items():
            for what, paper in (("CX gates", gates), ("fidelity on Manila", fidelity)):
                yield _Check(f"{rule} circuit, {what}", (paper,), None, "skipped", _sentence(error))
        return
    built = circuits.series_circuit(a, b), circuits.parallel_circuit(a, b, method="nielsen")
    for (rule, (gates, fidelity)), locc in zip(rules.items(), built, strict=True):
        yield _cx_gates(f"{rule} circuit, CX gates", gates, locc)
        best = circuits.simulate(locc, device).fidelity
        plain = circuits.simulate(locc, device, layout=range(len(locc.owners))).fidelity
        yield _compare(f"{rule} circuit, fidelity on Manila", fidelity, best).explain(
            plain <= fidelity <= best,
            f"The paper gives no layout or compiled gates. Its {fidelity} lies between condet's "
            f"{plain:.3f} with the qubits placed in order and {best:.3f} on the layout it picks.",
        )


def _cx_gates(quantity: str, paper: int, locc: "LoccCircuit") -> _Check:
    ideal = condet.circuits.simulate(locc)
    ours = ideal.cx_count - locc.preparation.count_ops()["cx"]
    return _compare(quantity, paper, ours).explain(
        ours < paper and ideal.fidelity > 1 - 1e-9,
        "The count is that of one decomposition. condet's makes the same state with fewer gates.",
    )


def _sentence(error: Exception) -> str:
    text = str(error)
    return text[0].upper() + text[1:]


def _print(checks: list[_Check]) -> None:
    notes = list(dict.fromkeys(check.note for check in checks if check.note))
    marks = {note: f" [{number}]" for number, note in enumerate(notes, 1)}
    output.say("a = (cos²π/7, sin²π/7), b = (cos²π/6, sin²π/6) and l = (0.9, 0.1).")
    output.say()
    output.table(
        ["quantity", "paper", "condet", "verdict"],
        (
            [c.quantity, _cell(c.paper), _cell(c.condet), c.verdict + marks.get(c.note or "", "")]
            for c in checks
        ),
    )
    output.say()
    for note, mark in marks.items():
        output.say(f"{mark.strip()} {note}")
    failed = sum(check.verdict == "unexplained" for check in checks)
    output.say(f"{output.count(failed, 'unexplained difference')} in {len(checks)} figures.")


def _cell(values: tuple[float, ...] | None) -> str:
    return "" if values is None else ", ".join(map(output.number, values))
