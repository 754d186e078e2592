"""What a command keeps of a scan's rows, and how it shows them and sums them up."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from condet import Transmission
from condet._cli.output import Output, number, say, table
from condet._support.figures import LEAST_NORMAL, beats, format_log, proves_optimal
from condet._support.printable import count
from condet._support.tables import ColumnFile, Columns

Row = dict[str, Any]

TITLES = {
    "g_concurrence": "G-concurrence",
    "g_concurrence_upper": "Upper bound on G",
    "det_probability": "DET probability",
    "cep_probability": "CEP probability",
    "adaptive_probability": "Adaptive probability",
    "fidelity": "Fidelity",
    "concurrence": "Concurrence",
    "probability": "Probability",
    "key_fraction": "Key fraction",
    "concurrence_upper": "Upper bound on C",
    "fidelity_upper": "Upper bound on F",
}
# The summary's sentence for each count. In it, {n} is that count and its noun, as in "3 pairs".
_SENTENCES = {
    "stopped": "The search stopped on its budget for {n}, where a larger --effort may find a "
    "better protocol.",
    "optimal": "DET is optimal on {n}, in G-concurrence: it meets the upper bound on any "
    "protocol's average.",
    "ties": "DET beats CEP on {det_wins:,} and ties on {ties:,}. CEP beats the achievable DET "
    "figure on {cep_wins:,}.",
    "cep_estimates": "Not compared: {n} whose CEP is a Monte Carlo estimate.",
    "too_small": "Not compared: {n} with no path, or too small for a float.",
    "entangled": "Something entangled arrives on {n}, and a BB84 key is possible on {key:,}.",
}
_SAID_EVEN_OF_NONE = ("ties", "entangled")


class Rows:
    """Takes a scan's rows, counts them for the summary, and stores the columns `keep` accepts."""

    def __init__(self, noun: str, out: Output, keep: Callable[[str], object] = bool) -> None:
        self._noun, self.out, self._keep = noun, out, keep
        self.counts, self.columns = Counter[str](), ColumnFile(out.output)

    def add(self, rows: Columns) -> None:
        """Take the next block of rows."""
        self.columns.add({key: column for key, column in rows.items() if self._keep(key)})
        self.counts.update(rows=len(rows["converged"]))
        marks: Row = {"stopped": rows["converged"] < 1, "exact": rows.get("series_parallel")}
        if "fidelity" in rows:
            marks |= {"entangled": rows["concurrence"] > 0, "key": rows.get("key_fraction")}
        if "cep_exact" in rows:
            det, cep, exact = rows["det_probability"], rows["cep_probability"], rows["cep_exact"]
            known = exact & (np.maximum(det, cep) >= LEAST_NORMAL)
            wins, losses = known & beats(det, cep), known & beats(cep, det)
            marks |= {
                "optimal": is_optimal(rows),
                "det_wins": wins,
                "ties": known & ~wins & ~losses,
                "cep_wins": losses,
                "cep_estimates": ~exact,
                "too_small": exact & ~known,
            }
        self.counts.update({key: int(np.count_nonzero(mark)) for key, mark in marks.items()})

    def deliver(self, picture: Callable[[], Any] | None = None, members: object = None) -> bool:
        """`Output.deliver` for a scan. By default its JSON is the columns that were kept."""
        members = self.columns if members is None else members
        return self.out.deliver(members, None, picture, self._sentence("stopped"))

    def _sentence(self, key: str) -> str:
        """What there is to say of one count, if anything."""
        if not (self.counts[key] or (key in _SAID_EVEN_OF_NONE and key in self.counts)):
            return ""
        return _SENTENCES[key].format(n=count(self.counts[key], self._noun), **self.counts)

    def sum_up(self, *keys: str) -> None:
        """Print the sentences on these counts, or by default on all."""
        for sentence in filter(None, map(self._sentence, keys or _SENTENCES)):
            say(sentence)

    def say_how_many_are_exact(self) -> None:
        """Print how many rows there are with a bridge, and how many without."""
        n, plain = self.counts["rows"], self.counts["exact"]
        kinds = f"{plain:,} exact, and {n - plain:,} with a bridge and so with bounds."
        if "entangled" in self.counts:
            kinds = f"{plain:,} series-parallel, and {n - plain:,} with a bridge."
        say(f"{count(n, self._noun)}: {kinds}")

    def say_if_achievable(self) -> None:
        """Print what kind of figure one pair's rows hold, unless they are exact."""
        if "entangled" in self.counts:
            say("Each row is what a protocol achieves. It is not proved the best.")
        elif not self.counts["exact"]:
            say("A bridge lies between them, so DET's figures are achievable lower bounds.")


def is_optimal(rows: Mapping[str, Any]) -> Any:
    """Whether DET gives some entanglement and meets the upper bound, in one row or in each."""
    return proves_optimal(rows["g_concurrence"], rows.get("g_concurrence_upper", np.inf))


def show(columns: Columns, titles: Mapping[str, str], cells: Callable[[Row], Row]) -> None:
    """Print the `cells` of each row, for those `titles` whose columns the table has."""
    keys = [key for key in titles if key in columns]
    if "converged" in keys and (columns["converged"] == 1).all():
        keys.remove("converged")
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    table([titles[key] for key in keys], ([row[key] for key in keys] for row in map(cells, rows)))


def show_pairs(
    columns: Columns, labels: Mapping[str, str], route: Callable[[Row], Any] | None = None
) -> None:
    """Print a table of pairs of nodes. `labels` has the titles of the columns that name them."""

    def cells(row: Row) -> Row:
        texts = figure_cells(row, 4, route and functools.partial(route, row))
        if "fidelity" in row:
            return texts
        achieved, upper = texts["g_concurrence"], texts.get("g_concurrence_upper")
        if not row["series_parallel"]:
            texts["det_probability"] = f">= {texts['det_probability']}"
            texts["g_concurrence"] = f"{achieved} to {upper}" if upper else f">= {achieved}"
        if is_optimal(row):
            texts["g_concurrence"] = f"{achieved} (optimal)"
        return texts

    titles = {key: title.removesuffix(" probability") for key, title in TITLES.items()}
    del titles["g_concurrence_upper"]
    if names := [titles[key] for key in titles if key in columns and key.endswith("_probability")]:
        verb = "is" if len(names) == 1 else "are each"
        say(f"{' and '.join(names)} {verb} the probability of a maximally entangled pair.")
    else:
        say("Each row is what a protocol achieves. No protocol beats an upper bound on average.")
    show(columns, {**labels, **titles, "converged": "Search"}, cells)
    say()


def figure_cells(row: Row, digits: int, route: Callable[[], Any] | None) -> Row:
    """`row` with its figures as text, and every estimate marked.

    A table holds floats, so the figures of a pure row too small for those come from `route()`.
    """
    cells = row | {key: number(row[key], digits) for key in TITLES if key in row}
    if np.isnan(row.get("cep_probability", 0)):
        cells["cep_probability"] = ""
    if (
        route
        and row.get("det_probability", 1) < LEAST_NORMAL
        and row.get("g_concurrence_upper") != 0
    ):
        result: Transmission = route()
        cells["g_concurrence"] = format_log(result.log_g_concurrence, digits)
        cells["det_probability"] = format_log(result.log_det_probability, digits)
        if row["series_parallel"]:
            cells["cep_probability"] = format_log(result.log_cep_probability, digits)
    for name in ("cep", "adaptive"):
        if not row.get(f"{name}_exact", True):
            key, low, high = (f"{name}_{end}" for end in ("probability", "low", "high"))
            cells[key] = f"about {cells[key]} ({number(row[low], 2)} to {number(row[high], 2)})"
    return cells | {"converged": "" if row["converged"] else "cut short"}
