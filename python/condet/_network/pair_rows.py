"""One pair's row for each of many sets of link states: by its plan, by searches, or by a few."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.graph import NodePair
from condet._network.model import Links, States
from condet._network.options import Options
from condet._runner.driver import Scan, Table, TaskLimits, length
from condet._runner.saving import Runner

# The most numbers in the states of one task's searches.
NUMBERS_PER_TASK = 2**21


@dataclass(frozen=True)
class PairRows:
    """What a worker needs to turn a pair's link states into rows.

    Attributes:
        plans: Under `searches`, the distinct protocols that they found. Each row gets the best.
        converged: Whether all of those searches did.
    """

    model: type[Links]
    pair: NodePair
    options: Options
    plans: tuple[_core.Plan, ...] = ()
    converged: bool = True

    @property
    def needs_no_search(self) -> bool:
        """Whether rows come from the evaluator alone, which checks states as it reads them."""
        planned = self.pair.plan is not None or (bool(self.plans) and self.options.lower_only)
        chooses_swap = self.options.swap == "best" and not (self.plans or self.model.is_noisy)
        return planned and not (self.options.adaptive or chooses_swap)

    def thread_bytes(self, d: int) -> int:
        """The memory in which one thread works out rows."""
        evaluated = "plan" if self.options.lower_only else "upper bound"
        return self.pair.graph.n_bytes(evaluated if self.needs_no_search else self.options.job, d)

    def after_searching(
        self, n: int, batch: Callable[[range], States], runner: Runner
    ) -> "PairRows":
        """The same with the protocols of `n` searches, on the checked states that `batch` gives."""
        if self.pair.plan is not None or not n:
            return self
        first = batch(range(1))
        found = Scan(
            noun="searches",
            n=n,
            work=self._found_plans,
            task=batch,
            most=NUMBERS_PER_TASK // first.size,
            thread_bytes=self.thread_bytes(first.shape[-1]),
        ).gather(runner.executor, runner.threads)
        distinct = dict.fromkeys(filter(None, found["plan"]))
        return replace(self, plans=(*distinct,), converged=bool(found["converged"].all()))

    def __call__(self, batch: States, limits: TaskLimits, first_row: int | None = None) -> Table:
        """A row for each set of states, which must be checked unless `needs_no_search`.

        Given `first_row`, each row's number is added to the seed, so that the errors of Monte
        Carlo estimates average out.
        """
        if self.needs_no_search and self.pair.plan is not None:
            return self.evaluated(self.pair.plan, batch, self.options, limits.threads)
        search = functools.partial(
            self.model.search, self.pair, batch, self.options, limits, first_row=first_row
        )
        if not self.plans:
            return self.model.columns(search())
        rows, chosen = self._best(batch, limits.threads)
        if not self.needs_no_search:
            rows = self.model.columns(search(plans=[self.plans[index] for index in chosen]))
        return rows | {"converged": np.full(length(rows), self.converged)}

    def following(self, task: tuple[States, Table], limits: TaskLimits) -> Table:
        """The rows of checked states, given each one's `plan` and whether that has `converged`."""
        batch, found = task
        plans = found["plan"].tolist()
        rows = self.model.columns(
            self.model.search(self.pair, batch, self.options, limits, plans=plans)
        )
        return rows | {"converged": found["converged"][: length(rows)]}

    def evaluated(self, plan: _core.Plan, batch: States, options: Options, threads: int) -> Table:
        """The rows that the evaluator gives for one `plan`."""
        exact = np.full(len(batch), self.pair.plan is not None)
        fields = self.model.evaluate(self.pair, plan, batch, options, threads)
        return self.model.columns({**fields, "series_parallel": exact, "converged": exact.copy()})

    def _found_plans(self, batch: States, limits: TaskLimits) -> Table:
        found = self.model.search(
            self.pair, batch, self.options.for_search_alone(), limits, keep_plans=True
        )
        return {"plan": np.fromiter(found["plans"], object), "converged": found["converged"]}

    def _best(self, batch: States, threads: int) -> tuple[Table, list[int]]:
        """Each row from the best of `plans`, and which that is. The earlier wins a tie."""
        key = self.model.compared_by
        tables = (
            self.evaluated(plan, batch, self.options.for_search_alone(), threads)
            for plan in self.plans
        )
        best, chosen = next(tables), np.zeros(len(batch), np.intp)
        for index, rows in enumerate(tables, 1):
            better = rows[key] > best[key]
            best = {name: np.where(better, rows[name], column) for name, column in best.items()}
            chosen[better] = index
        return best, chosen.tolist()


def evenly_spaced(n: int, total: int) -> NDArray[np.intp]:
    """The indices of `n` of a list's `total` states, or of all if it has no more."""
    n = min(n, total)
    # The middles of equal parts, since a list often runs from product links to perfect ones.
    return (2 * np.arange(n) + 1) * total // max(2 * n, 1)
