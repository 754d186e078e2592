"""The steps of a noisy transmission, each with what it did."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from condet import _core
from condet._support.arrays import FloatArray
from condet._support.limits import require_memory
from condet.noisy._standard import ORIGIN, concurrence_of, fidelity_of, to_matrices

Action = Literal["swapped", "concentrated", "kept", "distilled"]

# By the kernels' code for a state's origin: the action, and which input it kept.
_ACTIONS: dict[float, tuple[Action, int | None]] = {
    2: ("swapped", None),
    3: ("concentrated", None),
    4: ("kept", 0),
    5: ("kept", 1),
    6: ("distilled", None),
}
_BYTES_PER_STEP = 700


@dataclass(frozen=True, eq=False, slots=True)
class Step:
    """One use of a rule, which makes one link of two.

    Attributes:
        rule: "series" or "parallel".
        action: What was done: "swapped", "concentrated", "kept" or "distilled".
        inputs: The two things merged, numbered as in `condet.Step`.
        kept: The one of `inputs` that was kept while the other was discarded, or None.
        ends: The two nodes that share the result, the one nearer the source first.
        density_matrix: The state that they share, in standard form.
        fidelity: Its overlap with the nearest Bell pair.
        concurrence: Its concurrence.
        probability: The chance that they get it: that every distillation behind it succeeds.

    >>> from condet import noisy
    >>> net = noisy.Network([("A", "B", noisy.werner(f)) for f in (0.8, 0.9)])
    >>> net.transmit("A", "B").steps()
    (Step(kept 1 of (0, 1), ends=('A', 'B'), fidelity=0.9, concurrence=0.8),)
    """

    rule: Literal["series", "parallel"]
    action: Action
    inputs: tuple[int, int]
    kept: int | None
    ends: tuple[Hashable, Hashable]
    density_matrix: FloatArray
    fidelity: float
    concurrence: float
    probability: float

    def __repr__(self) -> str:
        done = self.action if self.kept is None else f"kept {self.kept} of"
        shown = figures(self.fidelity, self.concurrence, self.probability)
        return f"Step({done} {self.inputs}, ends={self.ends}, {shown})"


def figures(fidelity: float, concurrence: float, probability: float) -> str:
    """A state for a repr, with its probability if it can fail."""
    chance = f", probability={probability_text(probability)}" if probability < 1 else ""
    return f"fidelity={fidelity:.6g}, concurrence={concurrence:.6g}{chance}"


def probability_text(probability: float) -> str:
    """Six digits, or as many more as keep a risk from reading as certainty."""
    text = f"{probability:.6g}"
    return repr(float(probability)) if text == "1" and probability < 1 else text


def trace(
    plan: _core.Plan, kernel: _core.NoisyPlan, names: Sequence[Hashable], numbers: FloatArray
) -> tuple[Step, ...]:
    """Each step of `plan`, given the numbers of every link."""
    require_memory(_BYTES_PER_STEP * plan.n_steps, f"a list of {plan.n_steps:,} steps")
    values = kernel.trace(numbers)
    columns = values[:, ORIGIN], fidelity_of(values), concurrence_of(values), values[:, -1]
    rows = zip(
        plan.steps().tolist(), to_matrices(values), *(c.tolist() for c in columns), strict=True
    )
    steps = []
    for (parallel, a, b, near, far), rho, origin, *measured in rows:
        action, side = _ACTIONS[origin]
        kept, ends = None if side is None else (a, b)[side], (names[near], names[far])
        rule: Literal["series", "parallel"] = "parallel" if parallel else "series"
        steps.append(Step(rule, action, (a, b), kept, ends, rho, *measured))
    return tuple(steps)
