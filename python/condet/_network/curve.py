"""The rows of a curve: means over pairs of nodes, for each state that every link has."""

from dataclasses import dataclass

import numpy as np

from condet._network.graph import Graph
from condet._network.model import Links, Pairs
from condet._network.options import Options
from condet._runner.driver import Table, TaskLimits, each_in_time, length, sliced
from condet._support.figures import mean_and_error


@dataclass(frozen=True)
class Means:
    """Turns states, and the protocols that each pair is to follow, into a curve's rows."""

    model: type[Links]
    graph: Graph
    pairs: Pairs
    options: Options

    def __call__(self, task: tuple[Table, Table], limits: TaskLimits) -> Table:
        """The rows of some `state`s and `plans`, followed by the columns that are known already."""
        given, known = task
        averaged = [*self.model.averaged, *["adaptive_probability"] * self.options.adaptive]
        names = [key + suffix for key in averaged for suffix in ("", "_error")]

        def means(row: int) -> Table:
            solver = self.model.all_alike(self.graph, given["state"][row]).solver(self.options)
            pairs, plans = np.require(self.pairs, None, ["C", "A"]), given["plans"][row].tolist()
            found = self.model.columns(solver.rows(pairs, limits.threads, plans=plans))
            figures = np.reshape([mean_and_error(found[key]) for key in averaged], (-1, 1))
            return dict(zip(names, figures, strict=True))

        if not length(given):
            return dict.fromkeys(names, np.empty(0)) | known
        table = each_in_time(means, range(length(given)), limits)
        return table | sliced(known)(range(length(table)))
