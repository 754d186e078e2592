"""The heat map of a table of pairs."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator

from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.figures import proves_optimal
from condet._support.limits import require_memory
from condet.plot._captions import CUT_SHORT
from condet.plot._style import (
    INK,
    PALE,
    Style,
    Table,
    axes_or_new,
    check_table,
    label,
    main_column,
    number,
    scale_of,
    set_title,
    shades,
)

_TITLES = {
    "gain": "Probability of a maximal pair: DET / CEP",
    "g_concurrence": "G-concurrence by DET",
    "g_concurrence_upper": "Upper bound on the G-concurrence",
    "det_probability": "Probability of a maximal pair by DET",
    "det_probability_upper": "Upper bound on the probability of a maximal pair",
    "cep_probability": "Probability of a maximal pair by CEP",
    "adaptive_probability": "Probability of a maximal pair by the adaptive protocol",
    "fidelity": "Achievable fidelity",
    "concurrence": "Achievable concurrence",
    "probability": "Probability that the protocol succeeds",
    "key_fraction": "Achievable key fraction",
    "concurrence_upper": "Upper bound on the mean concurrence",
    "fidelity_upper": "Upper bound on the mean fidelity",
}
_MOST_NAMES = 70
# In sorting the nodes, the pull of those already placed shrinks by this factor at each step.
_FADING = 0.8
# The narrowest scale of gains, as a logarithm. On less, round-off would look like a result.
_LEAST_SPAN = math.log10(1.1)


def pairs(table: Table, column: str = "gain", *, ax: Axes | None = None) -> Axes:
    """A heat map of one figure for every pair of nodes, with well-connected nodes side by side.

    A ratio hides how small its two sides are, so the title of a gain gives their ranges, and a new
    figure has DET's probability in a second panel. Where some pairs have a bridge, so that their
    DET figures are lower bounds, a dot marks each pair that is exact. A cross marks a pair whose
    G-concurrence meets its upper bound, a triangle one whose search stopped on its budget, and a
    ring one whose DET figure lies inside CEP's interval. A cell with no value is grey, as is a gain
    with a side of 0.

    Args:
        table: The result of `Network.all_pairs`, or a `pandas.DataFrame` of it.
        column: A numeric column, or "gain": `det_probability / cep_probability` on a logarithmic
            scale, blue where DET is ahead and red where CEP is. A table made with `lower_only`
            has no gain, and shows `det_probability` in its place; a noisy one shows `fidelity`.
        ax: The axes to draw on; by default, those of a new figure.

    Returns:
        The axes that show `column`.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]])
    >>> ax = condet.plot.pairs(net.all_pairs(), "cep_probability")
    >>> ax.images[0].get_array().round(2).tolist()
    [[None, 0.2, 0.04], [0.2, None, 0.2], [0.04, 0.2, None]]
    """
    check_table(table, "all_pairs", "source", "target", "series_parallel", main_column(table))
    numeric = [key for key in table if np.asarray(table[key]).dtype.kind in "fiub"]
    if column != "gain" and column not in numeric:
        raise CondetError(f"cannot draw {column!r}. Choose one of: gain, {', '.join(numeric)}.")
    if column == "gain" and "cep_probability" not in table:
        column = main_column(table)
    grid = _Grid(table)
    side = float(np.clip(3.2 + 0.11 * len(grid.names), 4.6, 10))
    side += 0.055 * max(map(len, map(label, grid.names)))
    # Only the compressed layout keeps the words round square axes on the page.
    if ax is None and column == "gain":
        size = 2 * side + 1.6, side + 0.8
        ax, beside = pyplot.subplots(1, 2, figsize=size, layout="compressed")[1]
        _draw_panel(beside, table, "det_probability", grid)
    ax = axes_or_new(ax, (side + 1.0, side + 0.8), "compressed")
    _draw_panel(ax, table, column, grid)
    return ax


class _Grid:
    """The place of each of a table's rows in a square, whose nodes are sorted by closeness."""

    def __init__(self, table: Table) -> None:
        places: dict[Hashable, int] = {}
        ends = table["source"], table["target"]
        self._cells = np.array([[places.setdefault(x, len(places)) for x in end] for end in ends])
        self.names = list(places)
        require_memory(128 * len(places) ** 2, f"a heat map of {len(places):,} nodes")
        # Above d = 3 the order of the swaps matters, and B to A is not A to B.
        self._mirrored = "lambda_4" not in table
        probability = self.square(table[main_column(table)])
        # Sorting would scatter a table of one-way pairs over both halves of the square.
        if np.isfinite(probability + probability.T).any():
            order = _by_closeness(probability)
            self.names = [self.names[node] for node in order]
            self._cells = np.argsort(order)[self._cells]

    def square(self, values: Any) -> FloatArray:
        """A column of the table, with NaN where the table has no pair."""
        square = np.full((len(self.names),) * 2, np.nan)
        rows, columns = self._cells
        if self._mirrored:
            square[columns, rows] = values
        square[rows, columns] = values
        return square

    def mark(self, ax: Axes, chosen: Any, marker: str) -> None:
        """Put `marker` on the cells of the `chosen` rows: a dot, a cross, or a hollow shape."""
        small, large = min(3.5, 150 / len(self.names)), min(6, 170 / len(self.names))
        edge = [withStroke(linewidth=small / 1.8, foreground="white")]
        hollow: Style = {"ms": large, "mfc": "white", "mew": large / 8, "zorder": 1.8}
        styles: dict[str, Style] = {
            "dot": {"ms": small, "mec": "white", "mew": small / 6},
            "x": {"ms": 1.7 * small, "mew": small / 4, "path_effects": edge, "zorder": 1.9},
        }
        rows, columns = np.nonzero(self.square(chosen) == 1)
        ax.plot(columns, rows, marker.replace("dot", "o"), c=INK, **styles.get(marker, hollow))


def _by_closeness(probability: FloatArray) -> list[int]:
    """Start at an outlying node, and keep adding the one best joined to those just placed."""
    joined = np.nan_to_num(np.fmax(probability, probability.T))
    # Ranks treat a spread of a few percent and one of a hundred powers of ten alike.
    closeness = (np.searchsorted(np.sort(joined, axis=None), joined) / joined.size) ** 2
    order, pull = [int(closeness.sum(axis=1).round(9).argmin())], np.zeros(len(joined))
    while len(order) < len(joined):
        pull = _FADING * pull + closeness[order[-1]]
        pull[order[-1]] = -np.inf
        order.append(int(pull.argmax()))
    return order


def _draw_panel(ax: Axes, table: Table, column: str, grid: _Grid) -> None:
    title = _TITLES.get(column, label(column))
    notes = [] if column.endswith("_upper") else _mark_pairs(ax, table, column, grid)
    if column == "gain":
        det, cep = (np.asarray(table[key]) for key in ("det_probability", "cep_probability"))
        title += f"\nDET: {_spread(det)}\nCEP: {_spread(cep)}"
        # A 0 from underflow, or from an estimate with no success, gives no ratio.
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.where((det > 0) & (cep > 0), np.log10(det) - np.log10(cep), np.nan)
        if blank := np.count_nonzero(np.isnan(values)):
            notes.append(f"Grey: no ratio for {blank:,} of the pairs, as a side is 0 or too small.")
        # White is a tie, and equal factors on either side of it are equally dark.
        low, high = _gain_range(values[np.isfinite(values)])
        reach, scale = max(-low, high), Normalize(low, high)
        colours = shades("RdBu", (1 + low / reach) / 2, (1 + high / reach) / 2)
    else:
        values = np.asarray(table[column], dtype=np.float64)
        colours, scale = colormaps["viridis_r"], scale_of(values[np.isfinite(values)])
    colours = colours.with_extremes(bad=PALE)
    # matplotlib 3.9 would otherwise resample the values, and lose those far below the greatest.
    pixels: Style = {"interpolation": "nearest", "interpolation_stage": "rgba"}
    image = ax.imshow(grid.square(values), colours, scale, **pixels)
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.7, aspect=28)
    if column == "gain":
        bar.set_ticks(list(ticks := _ratio_ticks(low, high)), labels=list(ticks.values()))
        sides = {"← CEP ahead": low < -1e-9, "DET ahead →": high > 1e-9}
        bar.set_label("          ".join(side for side, shown in sides.items() if shown))
    _name_axes(ax, grid.names)
    set_title(ax, title)
    if notes:
        place: Style = {"xycoords": (ax, ax.xaxis.label), "textcoords": "offset points"}
        ax.annotate("\n".join(notes), (0.5, 0), (0, -6), ha="center", va="top", size=9, **place)


def _gain_range(logs: FloatArray) -> tuple[float, float]:
    low, high = (float(logs.min()), float(logs.max())) if len(logs) else (0.0, 0.0)
    if high - low >= _LEAST_SPAN:
        return low, high
    return (high - _LEAST_SPAN, high) if low < -high - 1e-9 else (low, low + _LEAST_SPAN)


def _ratio_ticks(low: float, high: float) -> dict[float, str]:
    """The labels of round ratios, under their logarithms from `low` to `high`."""
    if high - low >= 3 or max(-low, high) > 300:
        powers = MaxNLocator(8, integer=True).tick_values(low, high)
        ticks = {power: f"$10^{{{power:g}}}$" if power else "1" for power in powers}
    else:
        steps = MaxNLocator(9, steps=[1, 2, 5, 10])
        locator = LogLocator(subs=(1, 2, 5), numticks=9) if high - low > 1 else steps
        ratios = locator.tick_values(10**low, 10**high)
        ticks = {math.log10(ratio): number(ratio) for ratio in ratios if ratio > 0}
    return {at: text for at, text in ticks.items() if low - 1e-9 <= at <= high + 1e-9}


def _spread(probabilities: Any) -> str:
    least, median, most = map(number, np.quantile(probabilities, (0, 0.5, 1), method="lower"))
    return most if least == most else f"{least} to {most}, median {median}"


def _mark_pairs(ax: Axes, table: Table, column: str, grid: _Grid) -> list[str]:
    """Mark the pairs whose `column` needs a remark, and return the lines that explain the marks."""
    notes = []

    def mark(chosen: Any, marker: str, note: str) -> None:
        if np.any(chosen):
            grid.mark(ax, chosen, marker)
            notes.append(note)

    is_det = not column.startswith(("cep_", "series_parallel", "adaptive"))
    if is_det and "fidelity" not in table:
        bound = "bridge, and show DET's lower bound."
        if not np.any(exact := table["series_parallel"]):
            notes.append(f"All the pairs have a {bound}")
        elif not np.all(exact):
            mark(exact, "dot", f"● exact. The other pairs have a {bound}")
        upper = table.get("g_concurrence_upper", np.nan)
        optimal = proves_optimal(table.get("g_concurrence", 0), upper)
        if optimal.all():
            notes.append("Every pair meets its upper bound, so DET's G is optimal.")
        else:
            mark(optimal, "x", "× DET meets the upper bound on G, so its G is optimal.")
    stopped = is_det & np.logical_not(table.get("converged", True))
    mark(stopped, "^", f"△ On {np.count_nonzero(stopped):,} of the pairs {CUT_SHORT}.")

    key, name = ("adaptive", "This") if column == "adaptive_probability" else ("cep", "CEP")
    estimates = np.count_nonzero(np.logical_not(table.get(f"{key}_exact", True)))
    if column not in ("gain", f"{key}_probability") or not estimates:
        return notes
    notes.append(f"{name} is a Monte Carlo estimate for {estimates:,} of the pairs.")
    if f"{key}_low" in table:
        columns = f"{key}_low", f"{key}_high", "det_probability"
        low, high, det = (np.asarray(table[each]) for each in columns)
        i = np.argmax(1 - low / np.maximum(high, np.finfo(float).tiny))
        notes.append(f"Its widest 99% interval is {number(low[i])} to {number(high[i])}.")
        unsure = (column == "gain") & (low < high) & (low <= det) & (det <= high)
        mark(unsure, "o", "○ DET is inside CEP's interval, so either may be ahead.")
    return notes


def _name_axes(ax: Axes, names: list[Hashable]) -> None:
    """Name every node if there is room, and otherwise every so many."""
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_NAMES))
    labels = [label(names[tick]) for tick in ticks]
    size = 9 if len(ticks) <= 25 else 7
    rotation = 90 if max(map(len, labels)) > (2 if len(ticks) <= 30 else 1) else 0
    ax.set_xticks(ticks, labels, fontsize=size, parse_math=False, rotation=rotation)
    ax.set_yticks(ticks, labels, fontsize=size, parse_math=False)
    ax.set(xlabel="Target", ylabel="Source")
