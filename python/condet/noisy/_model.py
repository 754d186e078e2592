"""The model of noisy links, whose states are density matrices of two qubits."""

from functools import cached_property

import numpy as np

from condet import _core
from condet._links.noisy.matrices import MatrixChecker
from condet._links.noisy.standard import (
    concurrence_of,
    fidelity_of,
    key_fraction_of,
    of_records,
    to_records,
)
from condet._links.noisy.states import werner
from condet._links.states import qubit
from condet._network.graph import NodePair, Terminals
from condet._network.model import Fields, Links, Ranking, States
from condet._network.options import NOISY_SWAPS, Options
from condet._pure.model import PureLinks
from condet._runner.driver import Table
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.figures import ROUNDING
from condet.noisy._evaluation import DENSITY_MATRICES, for_each_link
from condet.noisy._plan import Plan
from condet.noisy._ranking import rank

# A concurrence is a difference of numbers near 1, so its rounding error is absolute.
_ROUNDING = 1e-15


class NoisyLinks(Links):
    """See `Links`. Rust takes each link as a record."""

    kind, is_noisy, swaps = DENSITY_MATRICES, True, NOISY_SWAPS
    compared_by, ranked_by = "concurrence", "fidelity"
    averaged = ("fidelity", "concurrence", "probability", "key_fraction")
    across_bridges = "Use route({pair}) for an achievable protocol."

    @cached_property
    def numbers(self) -> FloatArray:
        distinct = self.states if self.states.strides[0] else self.states[:1]
        return for_each_link(self.numbers_of(distinct), len(self.states))

    @staticmethod
    def numbers_of(states: States) -> FloatArray:
        return of_records(lambda records: records, states, "states")

    @staticmethod
    def columns(fields: Fields) -> Table:
        table = figures(fields["lower"], fields["probability"])
        mean = table["probability"] * table["concurrence"]
        table = {"series_parallel": fields["series_parallel"], **table}
        table["converged"] = fields["converged"]
        if "g_concurrence_upper" not in fields:
            return table
        # An upper bound is raised to what is achieved, where only rounding lies between the two.
        upper = fields["g_concurrence_upper"]
        upper = np.where(mean <= upper * (1 + ROUNDING) + _ROUNDING, np.maximum(upper, mean), upper)
        return table | {"concurrence_upper": upper, "fidelity_upper": (1 + upper) / 2}

    @staticmethod
    def check_options(options: Options) -> None:
        if options.adaptive:
            raise CondetError(
                "adaptive protocols are for pure links, and these are noisy. Leave out adaptive "
                "(--adaptive). To risk failure for more fidelity, use distill (--distill)."
            )
        idle = ["seed", "samples", "estimate_cep"]
        options.warn_of_idle(idle, "on noisy links, where nothing is estimated")

    @staticmethod
    def described(states: States) -> Table:
        records = NoisyLinks.numbers_of(states)
        return {"link_fidelity": fidelity_of(records), "link_concurrence": concurrence_of(records)}

    def perfect_state(self) -> States:
        return werner(1.0)

    def ranked(
        self, terminals: Terminals, n_built: int, upgrade: States, options: Options
    ) -> Ranking:
        return rank(self, terminals, n_built, self.numbers_of(upgrade), options)

    @classmethod
    def evaluate(
        cls, pair: NodePair, plan: _core.Plan, batch: States, options: Options, threads: int
    ) -> Fields:
        named = Plan(pair.graph, pair.terminals, plan, as_route=pair.plan is not None)
        states, chances = named._evaluate(batch, options, threads)._values
        fields = {"lower": states, "probability": chances}
        if options.lower_only:
            return fields
        # These are the two bounds of Rust's `noisy_upper_bound`, for a whole batch at once.
        # The evaluation has given any error or warning about the states already.
        parts = to_records(batch, MatrixChecker(), str, _core.entangled_parts)
        as_entangled, as_likely = qubit(concurrence=parts[..., 0]), qubit(probability=parts[..., 1])
        pure = PureLinks.evaluate(pair, plan, as_entangled, options, threads)
        joined = PureLinks.evaluate(pair, plan, as_likely, Options(lower_only=True), threads)
        upper = np.minimum(pure["g_concurrence_upper"], joined["cep_probability"])
        return fields | {"g_concurrence_upper": upper}


def figures(states: FloatArray, chances: FloatArray) -> Table:
    """The four columns that describe noisy results."""
    columns = fidelity_of(states), concurrence_of(states), chances, key_fraction_of(states)
    return dict(zip(NoisyLinks.averaged, columns, strict=True))
