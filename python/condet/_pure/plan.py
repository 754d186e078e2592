"""A plan, compiled once and evaluated many times, and the result of running it.

Each hands out the other, so the two share a module.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._links import measures
from condet._links.measures import Figures
from condet._links.rules import SwapOrder
from condet._links.states import as_states
from condet._network.graph import Terminals
from condet._network.results import BasePlan, BaseTransmission
from condet._pure import evaluation
from condet._pure.evaluation import Outcome, as_table, from_table
from condet._pure.gradient import Figure, gradient
from condet._pure.steps import Step, brief, trace
from condet._runner.draws import Draws, StateKind
from condet._runner.driver import Table
from condet._support.arrays import FloatArray, Shape, as_rows
from condet._support.figures import format_log, log_concurrence

if TYPE_CHECKING:
    from condet._support.executor import AnyExecutor

SCHMIDT_NUMBERS = StateKind(1, as_rows, as_states)

_BEST_AVERAGE_G = "DET gives the best average G-concurrence"
_OPTIMALITY = {
    "disconnected": "No path joins the terminals, so no protocol can entangle them.",
    "link": "One link is used as it is; no protocol can raise any of its average k-concurrences.",
    "series": f"{_BEST_AVERAGE_G} of any swapping protocol.",
    "parallel": "DET gives the best average k-concurrence, for every k, of any concentration.",
    "parallel-then-series": (
        f"{_BEST_AVERAGE_G} of any LOCC protocol: this is the paper's Theorem 3, which the "
        "layered upper bound proves."
    ),
}


class Plan(BasePlan):
    """The series and parallel steps that join two terminals, without the links' states.

    It comes from `Network.plan`, and can be evaluated for states of any d.

    >>> import condet
    >>> condet.generators.chain(3, [0.9, 0.1]).plan("A", "B")
    Plan('A' to 'B', topology='series', 3 of 3 links)
    """

    def __init__(
        self, core: _core.Plan, names: Sequence[Hashable], terminals: Terminals, d: int
    ) -> None:
        super().__init__(core, names, terminals)
        self._d = d

    @property
    def swap(self) -> SwapOrder:
        """The order of the Fourier columns in every swap; see `condet.series`.

        >>> import condet
        >>> chain = condet.generators.chain(2, condet.geometric(4, 0.5))
        >>> chain.plan("A", "B").swap, chain.plan("A", "B", swap="best").swap
        ('fourier', 'leja')
        """
        return self._core.swap

    @property
    def optimality(self) -> str:
        """A sentence on what is proved of DET for this topology and d.

        >>> import condet
        >>> condet.generators.chain(3, [0.9, 0.1]).plan("A", "B").optimality
        'DET gives the best average G-concurrence of any swapping protocol.'
        """
        if proved := _OPTIMALITY.get(self.topology):
            return proved
        if self._d == 2:
            return (
                "For qubits, DET gives the best worst-case G-concurrence of the protocols that "
                "swap and concentrate in the plan's order. Others can do better, even "
                "deterministically."
            )
        return "The paper proves nothing about optimality for this topology when d > 2."

    def evaluate(self, states: ArrayLike, *, threads: int | None = None) -> Transmission:
        """The result for each set of link states in a batch.

        The input is read in blocks and never copied whole, so it may be a memory map.

        Args:
            states: Shape (…, n_links, d): a state for every link of the network, used or not.
            threads: The most threads to use; by default every core, or `RAYON_NUM_THREADS`.

        >>> import condet
        >>> plan = condet.generators.chain(2, [0.9, 0.1]).plan("A", "B")
        >>> states = condet.qubit(concurrence=[[0.5, 0.8], [0.9, 1.0]])
        >>> plan.evaluate(states).concurrence()
        array([0.4, 0.9])
        """
        return self._result(evaluation.evaluate(self._core, states, threads), states)

    def gradient(
        self, states: ArrayLike, of: Figure = "g_concurrence", *, threads: int | None = None
    ) -> tuple[Figures, FloatArray]:
        """A figure of `evaluate`'s result, and its derivative by every Schmidt number.

        Each link x counts as x / Σx, so x · gradient is 0 for each. A link that the plan leaves
        out has the gradient 0. No entry is NaN, and where the figure has a kink it is one side's:

        - Of equal numbers in a link, as in a maximal one, the earlier counts as the larger.
        - Where P is about to level another product, or to become maximal, it counts as doing so.
        - A 0 has the slope that it gets as the link's zeros rise together. That is `inf` if G is 0
          and this link alone is the cause, since G then rises as a root.
        - Where a swap leaves equal numbers that a change would part, the slope may lie between
          those of the two sides.

        Args:
            states: Shape (…, n_links, d), as for `evaluate`.
            of: "g_concurrence", "det_probability" or "cep_probability".
            threads: As in `evaluate`. They change no bit of the result.

        Returns:
            The figure, which is `evaluate`'s but for rounding, and the gradient, in the shape and
            the order of `states`.

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
        >>> value, gradient = net.plan("A", "B").gradient(net.states)
        >>> print(value.round(6), gradient[:, 1].round(6))
        0.672984 [0.549634 0.549634 1.912006]
        """
        return gradient(self._core, states, of, threads)

    def sweep(self, states: ArrayLike, *, threads: int | None = None) -> Transmission:
        """The result with the same state on every link, for each state in a batch.

        Identical parts of the network are computed once.

        Args:
            states: Shape (…, d).
            threads: As in `evaluate`.

        >>> import condet
        >>> plan = condet.generators.chain(2, [0.9, 0.1]).plan("A", "B")
        >>> plan.sweep(condet.qubit(concurrence=[0.5, 0.9])).concurrence()
        array([0.25, 0.81])
        """
        return self._result(evaluation.sweep(self._core, states, threads), states)

    def sample(
        self,
        distribution: Callable[[np.random.Generator, Shape], ArrayLike],
        n: int,
        seed: int | np.random.SeedSequence | np.random.Generator | None = None,
        executor: AnyExecutor | None = None,
        *,
        threads: int | None = None,
    ) -> Transmission:
        """The results for `n` networks whose links are drawn at random, a chunk at a time.

        Args:
            distribution: `f(rng, shape)`, giving states of shape `shape + (d,)`; see
                `condet.distributions`.
            n: The number of networks.
            seed: Fixes the result to the bit, for any number of threads or workers.
            executor: Any `concurrent.futures.Executor`, or a `distributed.Client`.
            threads: As in `evaluate`.

        >>> import condet
        >>> plan = condet.generators.chain(2, [0.9, 0.1]).plan("A", "B")
        >>> draws = plan.sample(condet.distributions.uniform_concurrence(0, 1), 100_000, seed=1)
        >>> print(draws.concurrence().mean().round(2))
        0.25
        """
        draws = Draws(SCHMIDT_NUMBERS, distribution, n, self._core.n_links, seed)
        rows = draws.scan(functools.partial(_outcomes, self._core)).gather(executor, threads)
        return self._result(from_table(rows))

    def _transmit(self, states: FloatArray) -> Transmission:
        """The result for a network's own states, which are checked already and never change."""
        return Transmission(evaluation.evaluate(self._core, states, None), self, states)

    def _result(self, outcome: Outcome, states: ArrayLike = ()) -> Transmission:
        d = outcome.schmidt.shape[-1]
        # What is optimal depends on d, so a result of another d gets a plan that says so.
        plan = self if d == self._d else Plan(self._core, self._names, self._terminals, d)
        return Transmission(
            outcome, plan, None if outcome.cep.ndim else as_states(states, "states")
        )


def _outcomes(plan: _core.Plan, states: FloatArray) -> Table:
    return as_table(evaluation.evaluate(plan, states, 1))


class Transmission(BaseTransmission[Plan]):
    """The state that DET leaves between two terminals, with CEP's figure for the same links.

    It comes from `Network.transmit` or from a `Plan`. For a batch, each figure is an array with
    the batch's leading axes. A figure below 1e-308 loses its digits and then becomes 0, as any
    float does. The `log_…` properties are right however small it is, and −∞ only for an exact 0.

    >>> import condet
    >>> link = [0.9, 0.1]
    >>> condet.Network([("A", "B", link), ("A", "B", link)]).transmit("A", "B")
    Transmission('A' to 'B', schmidt=[0.81, 0.19], det_probability=0.38, cep_probability=0.36)
    """

    def __init__(self, outcome: Outcome, plan: Plan, links: FloatArray | None) -> None:
        super().__init__(plan, outcome.cep.shape, links)
        self._outcome = outcome

    @property
    def schmidt(self) -> FloatArray:
        """λ₁ ≥ … ≥ λ_d, along the last axis: the terminals always end with Σ √λⱼ|jj⟩.

        >>> import condet
        >>> condet.generators.bundle(2, [0.9, 0.1]).transmit("A", "B").schmidt
        array([0.81, 0.19])
        """
        return self._outcome.schmidt

    def concurrence(self, k: int = 2) -> Figures:
        """C_k = (e_k(λ) / e_k(1/d, …, 1/d))^(1/k): how entangled the final state is, from 0 to 1.

        For qubits it is 2√(λ₁λ₂). See `condet.concurrence`.

        >>> import condet
        >>> print(condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B").concurrence().round(9))
        0.36
        """
        return self._outcome.concurrence(k)

    @property
    def g_concurrence(self) -> Figures:
        """G = d (λ₁ λ₂ ⋯ λ_d)^(1/d): how entangled the final state is, from 0 to 1.

        For qubits it is the usual concurrence. See `condet.g_concurrence`.

        >>> import condet
        >>> print(condet.generators.chain(3, [0.9, 0.1]).transmit("A", "B").g_concurrence.round(9))
        0.216
        """
        return self._outcome.concurrence(self.schmidt.shape[-1])

    @property
    def det_probability(self) -> Figures:
        """p = d λ_d: the chance of converting DET's final state to a maximally entangled pair.

        >>> import condet
        >>> result = condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.det_probability.round(4))
        0.067
        """
        return measures.conversion_probability(self.schmidt)

    @property
    def cep_probability(self) -> Figures:
        """p₁p₂ in series, and 1 − (1 − p₁)(1 − p₂) in parallel: CEP's chance of a maximal pair.

        Classical entanglement percolation first converts each link, with probability d λ_d. It
        succeeds if converted links join the terminals. Only the plan's own links count here.

        >>> import condet
        >>> result = condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.cep_probability.round(4))
        0.04
        """
        return self._outcome.cep[()]

    @property
    def log_schmidt(self) -> FloatArray:
        """The natural logarithms of `schmidt`.

        >>> import condet
        >>> result = condet.generators.chain(10_000, [0.9, 0.1]).transmit("A", "B")
        >>> result.schmidt, result.log_schmidt.round(1).tolist()
        (array([1., 0.]), [0.0, -10217.9])
        """
        return np.asarray(self._outcome.log(self.schmidt, lambda logs: logs[:, :-1]))

    @property
    def log_g_concurrence(self) -> Figures:
        """The natural logarithm of `g_concurrence`. Along a chain, the links' own add up.

        >>> import condet
        >>> result = condet.generators.chain(10_000, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.log_g_concurrence.round(3))
        -5108.256
        """
        d, figures = self.schmidt.shape[-1], measures.g_concurrence(self.schmidt)
        return self._outcome.log(figures, lambda logs: log_concurrence(logs[:, :-1], d))

    @property
    def log_det_probability(self) -> Figures:
        """The natural logarithm of `det_probability`.

        >>> import condet
        >>> result = condet.generators.chain(10_000, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.log_det_probability.round(3))
        -10217.206
        """
        d = self.schmidt.shape[-1]
        return self._outcome.log(self.det_probability, lambda logs: logs[:, -2] + np.log(d))

    @property
    def log_cep_probability(self) -> Figures:
        """The natural logarithm of `cep_probability`.

        >>> import condet
        >>> result = condet.generators.chain(10_000, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.log_cep_probability.round(3))
        -16094.379
        """
        return self._outcome.log(self.cep_probability, lambda logs: logs[:, -1])

    def steps(self) -> tuple[Step, ...]:
        """Each use of a rule, in order. The last one gives the result. Not for a batch.

        >>> import condet
        >>> result = condet.generators.chain(3, [0.9, 0.1]).transmit("A", "B")
        >>> [step.inputs for step in result.steps()]
        [(0, 1), (3, 2)]
        """
        return trace(self._plan._core, self._plan._names, self._own_links("steps()"))

    def __repr__(self) -> str:
        ends = self._plan._between
        if self._shape:
            return f"Transmission({ends}, batch of {self._shape}, d={self.schmidt.shape[-1]})"
        return (
            f"Transmission({ends}, schmidt={brief(self.log_schmidt)}, "
            f"det_probability={format_log(self.log_det_probability)}, "
            f"cep_probability={format_log(self.log_cep_probability)})"
        )
