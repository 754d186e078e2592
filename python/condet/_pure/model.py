"""The model of pure links, whose states are Schmidt numbers."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._links.measures import conversion_probability, g_concurrence
from condet._links.states import as_states
from condet._network.graph import Graph, NodePair, Terminals
from condet._network.model import Fields, Links, Pairs, Ranking, States
from condet._network.options import PURE_SWAPS, Options
from condet._pure import evaluation
from condet._pure.evaluation import Outcome
from condet._pure.percolation import cep_means
from condet._pure.plan import SCHMIDT_NUMBERS, Plan, Transmission
from condet._runner.driver import Table
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, warn


class PureLinks(Links):
    """See `Links`."""

    kind, is_noisy, swaps = SCHMIDT_NUMBERS, False, PURE_SWAPS
    compared_by = ranked_by = "g_concurrence"
    averaged = ("g_concurrence", "det_probability")
    across_bridges = "Use bounds({pair}) for an achievable state and an upper bound."

    @cached_property
    def _padded(self) -> NDArray[np.bool_] | None:
        """Which links are entangled but end in a zero; None if no link is."""
        padded = (self.states[:, -1] == 0) & (self.states[:, 1] > 0)
        return np.asarray(padded) if padded.any() else None

    def named(self, plan: _core.Plan, terminals: Terminals) -> Plan:
        """A plan from Rust, under the nodes' own names."""
        return Plan(plan, self.graph.names, terminals, self.d)

    def transmission(self, lower: _core.Lower, terminals: Terminals) -> Transmission:
        """A protocol that a search has found and evaluated."""
        self.warn(lower.plan)
        plan = self.named(lower.plan, terminals)
        outcome = Outcome(lower.schmidt, np.asarray(lower.cep_probability), None)
        if outcome.may_underflow():
            # The search has kept no logarithms.
            return plan._transmit(self.states)
        return Transmission(outcome, plan, self.states)

    @staticmethod
    def numbers_of(states: States) -> FloatArray:
        return np.require(states, np.float64, ["C", "A"])

    @staticmethod
    def columns(fields: Fields) -> Table:
        lower, has_bounds = fields["lower"], "g_concurrence_upper" in fields
        table = {
            "series_parallel": fields["series_parallel"],
            **{f"lambda_{k}": column.copy() for k, column in enumerate(lower.T, 1)},
            "g_concurrence": fields["g_concurrence"],
            "g_concurrence_upper": None,
            "det_probability": np.asarray(conversion_probability(lower)),
            "cep_probability": None,
            "cep_exact": None,
            "converged": fields["converged"],
        }
        if has_bounds:
            low, high = fields["cep_interval"].T.copy()
            table |= {
                "g_concurrence_upper": fields["g_concurrence_upper"],
                "cep_probability": fields["cep_probability"],
                "cep_exact": low == high,
                "det_probability_upper": fields["det_probability_upper"],
                "cep_low": low,
                "cep_high": high,
            }
        if "adaptive_probability" in fields:
            low, high = fields["adaptive_interval"].T.copy()
            table["adaptive_probability"] = fields["adaptive_probability"]
            table |= {"adaptive_exact": low == high, "adaptive_low": low, "adaptive_high": high}
        return {key: column for key, column in table.items() if column is not None}

    @staticmethod
    def check_options(options: Options) -> None:
        if options.distill:
            raise CondetError(
                "distill is for noisy links, and these are pure. Leave it out, or use condet.noisy."
            )
        if options.lower_only and not options.adaptive:
            idle = ["seed", "samples", "estimate_cep"]
            options.warn_of_idle(idle, "under lower_only, which estimates nothing")

    @staticmethod
    def described(states: States) -> Table:
        return {
            "link_probability": np.asarray(conversion_probability(states)),
            "link_concurrence": np.asarray(g_concurrence(states)),
        }

    def perfect_state(self) -> States:
        return np.full(self.d, 1 / self.d)

    def warn(self, plan: _core.Plan | None = None) -> None:
        """Warn if a swap in `plan` meets a padded link; with no plan, if any link is padded."""
        if self.d == 2 or self._padded is None or (plan and not self._padded[plan.links()].any()):
            return
        first = np.count_nonzero(self.states[self._padded.argmax()])
        ranks = _swapped_ranks(plan, self.states) if plan else [first]
        if rank := next((rank for rank in ranks if 1 < rank < self.d), 0):
            warn(
                f"a swap in d = {self.d} meets a link padded with zeros, which has only {rank} "
                "Schmidt numbers, and so can lose entanglement that a smaller swap would keep. "
                f"To work in the smaller dimension, give d={rank} to Network or read_network "
                f"(-d {rank} on the command line)."
            )

    def ranked(
        self, terminals: Terminals, n_built: int, upgrade: States, options: Options
    ) -> Ranking:
        network = len(self.graph.names), self.graph.ends, self.numbers, n_built, terminals, upgrade
        swaps: Any = ["fourier", "leja"] if options.swap == "best" else [options.swap]
        found = [_core.rank(*network, options._replace(swap=swap)) for swap in swaps]
        now, upgraded, without, exact, converged = zip(*found, strict=True)
        figures = np.max(upgraded, axis=0), np.max(without, axis=0)
        return Ranking(max(now), *figures, all(exact), all(converged))

    @classmethod
    def evaluate(
        cls, pair: NodePair, plan: _core.Plan, batch: States, options: Options, threads: int
    ) -> Fields:
        if options.swap == "leja":
            plan = plan.with_swap("leja")
        if batch.shape[1] == 1:
            outcome = evaluation.sweep(plan, batch[:, 0], threads)
        else:
            outcome = evaluation.evaluate(plan, batch, threads)
        schmidt, cep, _ = outcome
        achieved = np.asarray(outcome.concurrence(schmidt.shape[-1]))
        fields = {"lower": schmidt, "g_concurrence": achieved, "cep_probability": cep}
        if options.lower_only:
            return fields
        states, out = as_states(batch, "states"), (np.empty_like(cep), np.empty_like(cep))
        core = pair.graph.core("upper bound", schmidt.shape[-1])
        _core.upper_bounds(core, pair.terminals, states, (schmidt, achieved), out, threads)
        return fields | {
            "g_concurrence_upper": out[0],
            "det_probability_upper": out[1],
            "cep_interval": np.column_stack([cep, cep]),
        }

    @classmethod
    def whole_network_means(
        cls, graph: Graph, pairs: Pairs, states: States, options: Options, threads: int | None
    ) -> Table:
        return cep_means(graph, pairs, np.asarray(conversion_probability(states)), options, threads)


def _swapped_ranks(plan: _core.Plan, states: FloatArray) -> Iterator[int]:
    """For each swap of `plan`, the lesser Schmidt rank of its inputs."""
    links = plan.links()
    ranks = dict(zip(links.tolist(), np.count_nonzero(states[links], axis=1).tolist(), strict=True))
    for item, (in_parallel, *inputs) in enumerate(plan.steps()[:, :3].tolist(), plan.n_links):
        a, b = map(ranks.pop, inputs)
        ranks[item] = min(a * b, states.shape[1]) if in_parallel else min(a, b)
        if not in_parallel:
            yield min(a, b)
