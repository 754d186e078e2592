"""What the summary of a table counts: exact rows, stopped searches, and DET against CEP."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet._cli.output import count, note, say
from condet._links.comparison import accuracy_floor, beats, comparable
from condet._network.ceilings import is_met
from condet._network.scan import Rows, length


def optimal(table: Rows) -> NDArray[np.bool_]:
    """The rows in which DET gives some entanglement, and meets the ceiling."""
    lower = table["g_concurrence"]
    return np.asarray((lower > 0) & is_met(lower, table["g_concurrence_upper"]))


class Tally:
    """Counts over a table of states of `d` numbers, each of whose rows is a `noun`."""

    def __init__(self, noun: str, d: int) -> None:
        self._noun, self._d = noun, d
        self.counts = Counter[str]()

    def add(self, table: Rows, stopped: int) -> None:
        """Count a block of rows, in which so many searches stopped on their budget."""
        self.counts.update(rows=length(table), stopped=stopped)
        marks: dict[str, Any] = {"exact": table["series_parallel"]}
        if "cep_probability" in table:
            det, cep, exact = (
                table[k] for k in ("det_probability", "cep_probability", "cep_exact")
            )
            known = exact & comparable(det, cep, self._d)
            wins, losses = known & beats(det, cep), known & beats(cep, det)
            marks |= {
                "optimal": optimal(table),
                "det_wins": wins,
                "ties": known & ~wins & ~losses,
                "cep_wins": losses,
                "cep_estimates": ~exact,
                "too_small": exact & ~known,
            }
        self.counts.update({key: int(np.count_nonzero(mark)) for key, mark in marks.items()})

    def show(self) -> None:
        """Print how far the bounds can be trusted, and how DET fares against CEP."""
        self.show_bounds()
        self._show_comparison()

    def show_bounds(self) -> None:
        """Print where the lower bound may be weak, and where it cannot be beaten."""
        counts = self.counts
        if counts["stopped"]:
            say(self._stopped())
        if counts["optimal"]:
            say(
                f"DET is optimal on {self._of('optimal')}: it meets the ceiling on any protocol's "
                "average G-concurrence."
            )

    def _show_comparison(self) -> None:
        counts = self.counts
        if "ties" in counts:
            say(
                f"DET beats CEP on {counts['det_wins']:,} and ties on {counts['ties']:,}. "
                f"CEP beats the achievable DET figure on {counts['cep_wins']:,}."
            )
        if counts["cep_estimates"]:
            say(f"Not compared: {self._of('cep_estimates')} whose CEP is a Monte Carlo estimate.")
        if counts["too_small"]:
            floor = accuracy_floor(self._d)
            say(f"Not compared: {self._of('too_small')} with no path, or below {floor:g}.")

    def warn(self) -> None:
        """Say on stderr what a table in JSON does not: that some searches were cut short."""
        if self.counts["stopped"]:
            note(self._stopped())

    def _stopped(self) -> str:
        return (
            f"The search stopped on its budget for {self._of('stopped')}, where a larger --effort "
            "may find a better protocol."
        )

    def _of(self, key: str) -> str:
        return count(self.counts[key], self._noun)
