"""The heat map of a table of pairs."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import NDArray

from condet._links.comparison import comparable
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.limits import require_memory
from condet.plot._style import INK, axes_or_new, label

_TITLES = {
    "gain": "DET probability / CEP probability",
    "g_concurrence": "G-concurrence by DET",
    "g_concurrence_upper": "Ceiling on the G-concurrence",
    "det_probability": "Probability of a maximal pair by DET",
    "cep_probability": "Probability of a maximal pair by CEP",
}
_NEEDED = ("source", "target", "series_parallel", "det_probability", "cep_probability", "cep_exact")
_NOT_DET = ("g_concurrence_upper", "cep_probability", "cep_exact", "series_parallel")
_NO_VALUE = "#C8C8C8"
_MOST_NAMES = 70


def pairs(table: Mapping[str, Any], column: str = "gain", *, ax: Axes | None = None) -> Axes:
    """A heat map of one figure for every pair of nodes.

    Where some pairs have a bridge, so that their DET figures are lower bounds, a dot marks each
    pair that is exact. A cell with no value is grey, as is a gain whose probabilities are 0 or
    below the rules' accuracy.

    Args:
        table: The result of `Network.all_pairs`, or a `pandas.DataFrame` of it.
        column: A numeric column, or "gain": `det_probability / cep_probability` on a logarithmic
            scale, blue where DET is ahead and red where CEP is.
        ax: The axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]])
    >>> ax = condet.plot.pairs(net.all_pairs(), "cep_probability")
    >>> ax.images[0].get_array().round(2).tolist()
    [[None, 0.2, 0.04], [0.2, None, 0.2], [0.04, 0.2, None]]
    """
    values = _values(table, column)
    places: dict[Hashable, int] = {}
    rows, columns = (
        np.array([places.setdefault(name, len(places)) for name in table[end]])
        for end in ("source", "target")
    )
    n = len(places)
    require_memory(64 * n * n, f"a heat map of {n:,} nodes")
    # Above d = 3 the order of the swaps matters, and B to A is not A to B.
    mirrored = "lambda_4" not in table

    def grid(cells: NDArray[Any]) -> FloatArray:
        square = np.full((n, n), np.nan)
        if mirrored:
            square[columns, rows] = cells
        square[rows, columns] = cells
        return square

    side = float(np.clip(3.2 + 0.12 * n, 4.6, 10)) + 0.06 * max(map(len, map(label, places)))
    ax = axes_or_new(ax, (side + 1.0, side + 0.7))
    _draw_cells(ax, grid(values), column)
    _name_axes(ax, list(places))
    ax.set_title(_TITLES.get(column, label(column)), parse_math=False, fontsize=11)
    _qualify(ax, table, column, grid(np.asarray(table["series_parallel"])) == 1)
    return ax


def _values(table: Mapping[str, Any], column: str) -> FloatArray:
    if not hasattr(table, "keys") or any(key not in table for key in _NEEDED):
        raise CondetError(
            f"expected a table with the columns {', '.join(_NEEDED)}. Pass network.all_pairs()."
        )
    if len(table["source"]) == 0:
        raise CondetError("the table has no pairs, so there is nothing to draw.")
    numeric = [key for key in table if np.asarray(table[key]).dtype.kind in "fiub"]
    if column in numeric:
        return np.asarray(table[column], dtype=np.float64)
    if column != "gain":
        raise CondetError(f"cannot draw {column!r}. Choose one of: gain, {', '.join(numeric)}.")
    det, cep = (np.asarray(table[key]) for key in ("det_probability", "cep_probability"))
    d = sum(str(key).startswith("lambda_") for key in table)
    # A 0 from underflow, or from an estimate with no success, gives no ratio.
    known = comparable(det, cep, max(d, 2)) & (det > 0) & (cep > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(known, np.log10(det) - np.log10(cep), np.nan)


def _draw_cells(ax: Axes, cells: FloatArray, column: str) -> None:
    finite = cells[np.isfinite(cells)]
    if column == "gain":
        # Centred on a tie.
        reach = max(np.abs(finite).max(initial=0), math.log10(1.1))
        colours, norm = "RdBu", Normalize(-reach, reach)
    else:
        positive = finite[finite > 0]
        wide = positive.size and positive.max() > 1e3 * positive.min()
        colours, norm = "viridis", LogNorm(clip=True) if wide else Normalize()
        if wide:
            cells = np.maximum(cells, positive.min())
    image = ax.imshow(cells, cmap=colormaps[colours].with_extremes(bad=_NO_VALUE), norm=norm)
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.7, aspect=28)
    if column == "gain":
        ticks = _ratio_ticks(reach)
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
        bar.set_label("← CEP ahead          DET ahead →")


def _ratio_ticks(reach: float) -> dict[float, str]:
    """The labels of round ratios, under their logarithms from -reach to reach."""
    if reach >= 2:
        step = math.ceil(reach / 4)
        powers = (step * i for i in range(-4, 5) if abs(step * i) <= reach)
        return {power: f"$10^{{{power}}}$" if power else "1" for power in powers}
    ticks = {0.0: "1"}
    for ratio in (1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 5, 10, 20, 50):
        if max(ticks) + reach / 5 <= (power := math.log10(ratio)) <= reach:
            ticks |= {power: f"{ratio}", -power: f"1/{ratio}"}
    return ticks


def _name_axes(ax: Axes, names: list[Hashable]) -> None:
    """Name every node if there is room, and otherwise every so many."""
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_NAMES))
    labels = [label(names[tick]) for tick in ticks]
    size = 9 if len(ticks) <= 25 else 7
    rotation = 90 if max(map(len, labels)) > 2 else 0
    ax.set_xticks(ticks, labels, fontsize=size, parse_math=False, rotation=rotation)
    ax.set_yticks(ticks, labels, fontsize=size, parse_math=False)
    ax.set(xlabel="Target", ylabel="Source")


def _qualify(ax: Axes, table: Mapping[str, Any], column: str, exact: NDArray[np.bool_]) -> None:
    """Say under the map which of its figures are bounds or estimates."""
    notes = []
    if column not in _NOT_DET and not np.all(table["series_parallel"]):
        rows, columns = np.nonzero(exact)
        size = min(3.5, 180 / len(exact))
        ax.plot(columns, rows, "o", color=INK, markersize=size, mec="white", mew=size / 6)
        notes.append("● exact. The other pairs have a bridge, and show DET's lower bound.")
    estimates = np.count_nonzero(~np.asarray(table["cep_exact"], dtype=bool))
    if column in ("gain", "cep_probability") and estimates:
        notes.append(f"CEP is a Monte Carlo estimate for {estimates:,} of the pairs.")
    if notes:
        ax.annotate(
            "\n".join(notes),
            (0.5, 0),
            xycoords=(ax, ax.xaxis.label),
            xytext=(0, -6),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=9,
        )
