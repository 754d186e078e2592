"""Protocols in which each measurement depends on the outcomes before it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.graph import Terminals
from condet._network.model import Links
from condet._network.options import Options
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.figures import proves_optimal
from condet._support.limits import check_count, require_memory
from condet.protocols import Ensemble, swap_measurement, tilted_measurement

_GOALS = ("probability", "concurrence")
# What an action costs as Python objects, and each of the d² numbers in a filter's targets.
_ACTION_BYTES, _NUMBER_BYTES = 1400, 50

Schmidt = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Action:
    """One local operation, and its outcome.

    Afterwards the nodes in `ends` hear the outcome, and turn their qudits so that they share
    √λ₁ |0…0⟩ + √λ₂ |1…1⟩ + ….

    Attributes:
        node: Who acts.
        operation: "swap", "concentrate", "filter", "parity" or "leave".
        inputs: The states that it uses up. The network's links come first, and then the actions'
            results, so that n_links is the result of the first action.
        angle: The tilt of a swap of qubits.
        targets: The states that a filter can leave, the least entangled first. If its input λ is
            Σ pₘ tₘ over these, its operators are diag(√(pₘ tₘ / λ)).
        outcome: What the node saw, counted from 0.
        probability: The chance of that outcome, given the earlier ones.
        ends: The two nodes that share the result, or the three that share a GHZ state.
        schmidt: Its Schmidt numbers.
        basis: For a swap of qudits: "fourier", "leja", "mirrored leja", "bell", "aligned bell" or
            "conclusive".
    """

    node: Hashable
    operation: Literal["swap", "concentrate", "filter", "parity", "leave"]
    inputs: tuple[int, ...]
    angle: float | None
    targets: tuple[Schmidt, ...] | None
    outcome: int
    probability: float
    ends: tuple[Hashable, ...]
    schmidt: Schmidt
    basis: str | None = None
    _states: tuple[Schmidt, ...] = ()

    @classmethod
    def _named(cls, fields: Mapping[str, Any], names: Sequence[Hashable]) -> Self:
        targets = fields["targets"]
        changes = {
            "node": names[fields["node"]],
            "inputs": tuple(fields["inputs"]),
            "targets": targets and tuple(map(tuple, targets)),
            "ends": tuple(names[end] for end in fields["ends"]),
            "schmidt": tuple(fields["schmidt"]),
            "_states": tuple(map(tuple, fields.get("_states", ()))),
        }
        return cls(**{**fields, **changes})

    def measurement(self) -> NDArray[np.complex128]:
        """A swap's matrices, one for each `outcome`, in the form that `protocols.swap` takes.

        Rows belong to the first input. Outcome kd + l of a Bell measurement pairs level i with
        level (k − i) mod d, or (k + i) mod d if it is aligned, with the phase ω^(il). The first d²
        outcomes of a conclusive swap find the levels i and j, and fail.

        >>> import condet
        >>> link = [0.8, 0.1, 0.1]
        >>> (swap,) = condet.generators.chain(2, link).adaptive("A", "B").run()
        >>> round(condet.protocols.swap(link, link, swap.measurement()).average(3), 6)
        0.12
        """
        if self.operation != "swap":
            raise CondetError(f"this action is a {self.operation}. Only a swap has a measurement.")
        if self.angle is not None:
            return tilted_measurement(self.angle)
        x, y = self._states
        d, levels = len(x), np.arange(len(x))
        if self.basis in ("bell", "aligned bell"):
            partners = -levels if self.basis == "bell" else levels
            return _phased([(1, (k + partners) % d) for k in range(d)], np.ones((d, d)))[d * d :]
        if self.basis == "conclusive":
            return _phased(_core.Adaptive.pairings(x, y), np.outer(x, y))
        matrices = swap_measurement(d, swap="fourier" if self.basis == "fourier" else "leja")
        return matrices.transpose(0, 2, 1) if self.basis == "mirrored leja" else matrices

    def __repr__(self) -> str:
        setting = "" if self.angle is None else f", angle={self.angle:.4g}"
        setting += f", basis={self.basis!r}" * bool(self.basis)
        return (
            f"Action({self.node!r}, {self.operation!r}, inputs={self.inputs}{setting}, "
            f"outcome={self.outcome}, ends={self.ends}, "
            f"schmidt=({', '.join(f'{x:.6g}' for x in self.schmidt)}))"
        )


def _phased(pairings: Sequence[tuple[float, Any]], weights: FloatArray) -> NDArray[np.complex128]:
    """A measurement: what is left of each |ij⟩, and then d outcomes for each pairing (w, π).

    Outcome l has √(w / d weights[i, π(i)]) ω^(il) at (i, π(i)).
    """
    d, levels = len(weights), np.arange(len(weights))
    require_memory(16 * d**3 * (d + len(pairings)), f"this measurement for d = {d}")
    matrices, left = np.zeros((d + len(pairings), d, d, d), np.complex128), np.ones((d, d))
    phases = np.exp(2j * np.pi * (np.outer(levels, levels) % d) / d)
    for outcomes, (weight, columns) in zip(matrices[d:], pairings, strict=True):
        shares = weight / weights[levels, columns]
        outcomes[:, levels, columns] = np.sqrt(shares / d) * phases
        left[levels, columns] -= shares
    matrices[levels[:, None], levels, levels[:, None], levels] = np.sqrt(np.maximum(left, 0))
    return matrices.reshape(-1, d, d)


@dataclass(eq=False)
class _Problem:
    """All that determines a protocol. A pickle holds this alone, and finds the protocol again."""

    names: Sequence[Hashable]
    links: Links
    terminals: Terminals
    goal: str
    options: Options
    found: _core.Adaptive | None = None

    def solve(self) -> _core.Adaptive:
        if self.found is None:
            self.found = _core.Adaptive(
                self.links.router,
                self.terminals,
                self.goal == "concurrence",
                self.options,
                lambda n_bytes: require_memory(n_bytes, "this adaptive protocol"),
            )
        return self.found

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "found": None}


@dataclass(frozen=True, eq=False, slots=True)
class Adaptive:
    """A protocol in which each node's measurement depends on the earlier outcomes.

    It comes from `Network.adaptive`. It is the best of the protocols tried, and can be run with
    local operations alone. Unless it is `optimal`, a better one may exist.

    Attributes:
        probability: The chance that the two nodes end with a maximal pair, of rank d.
        concurrence: Their mean G-concurrence, before the last filter tries for that pair. A
            conclusive swap of qudits needs no filter, and then the two figures are equal.
        interval: Two equal ends if the goal's figure is exact. Otherwise that is a Monte Carlo
            estimate, and this is its 99% confidence interval.
        method: "swaps" for swaps and concentrations over a plan, which is always exact.
            "percolation" converts links, singly or in pairs, and then looks for a path.
        outcomes: The states before the last filter, from the likeliest to convert down.
            Percolation leaves a maximal pair or nothing.
        optimal: Whether the goal's figure is exact and meets its upper bound, which proves that no
            LOCC protocol does better. That is so on any two links in series.

    >>> import condet
    >>> chain = condet.generators.chain(3, [0.9, 0.1])
    >>> print(chain.transmit("A", "B").det_probability.round(4))
    0.0236
    >>> chain.adaptive("A", "B")
    Adaptive('A' to 'B', by swaps, probability=0.0835..., concurrence=0.216)
    """

    probability: float
    concurrence: float
    interval: tuple[float, float]
    method: Literal["swaps", "percolation"]
    outcomes: Ensemble
    _problem: _Problem = field(repr=False)
    optimal: bool = False

    def run(self, seed: int = 0) -> list[Action]:
        """One run, with outcomes drawn from `seed`: what each node did and saw, in order.

        Each action has the fields `node`, `operation`, `inputs`, `angle`, `targets`, `outcome`,
        `probability`, `ends`, `schmidt` and `basis`, and a swap has a `measurement()`. If the goal
        is the probability, the run includes the last filter.

        >>> import condet
        >>> run = condet.generators.chain(2, [0.9, 0.1]).adaptive("A", "B").run(seed=0)
        >>> [(action.node, action.operation) for action in run]
        [('R1', 'swap'), ('A', 'filter')]
        """
        seed = check_count(seed, "seed", least=0)
        each = _ACTION_BYTES + _NUMBER_BYTES * self._problem.links.d**2
        actions = self._problem.solve().run(
            int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]),
            lambda n: require_memory(n * each, f"a list of {n:,} actions"),
        )
        return [Action._named(fields, self._problem.names) for fields in actions]

    def __repr__(self) -> str:
        source, target = (self._problem.names[node] for node in self._problem.terminals)
        low, high = self.interval
        figures = (
            f"probability={self.probability:.6g}, concurrence={self.concurrence:.6g}"
            if low == high
            else f"probability estimated in ({low:.4g}, {high:.4g})"
        )
        proof = ", optimal" * self.optimal
        return f"Adaptive({source!r} to {target!r}, by {self.method}, {figures}{proof})"


def adaptive(links: Links, terminals: Terminals, goal: str, options: Options) -> Adaptive:
    """See `Network.adaptive`."""
    if not isinstance(goal, str) or goal not in _GOALS:
        raise CondetError(f"goal is {goal!r}. Choose {' or '.join(map(repr, _GOALS))}.")
    problem = _Problem(links.graph.names, links, terminals, goal, options)
    found = problem.solve()
    low, high = found.interval
    return Adaptive(
        probability=found.probability,
        concurrence=found.concurrence,
        interval=found.interval,
        method="percolation" if found.percolates else "swaps",
        outcomes=Ensemble(*map(np.array, found.outcomes())),
        _problem=problem,
        optimal=low == high and bool(proves_optimal(low, found.upper_bound)),
    )
