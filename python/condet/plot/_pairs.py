"""The heat map of a table of pairs."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from condet._errors import CondetError
from condet._limits import require_memory
from condet._states import FloatArray
from condet.plot._style import INK, axes_or_new, label

_TITLES = {
    "gain": "DET probability / CEP probability",
    "g_concurrence": "G-concurrence by DET",
    "g_concurrence_upper": "Ceiling on the G-concurrence",
    "det_probability": "Probability of a maximal pair by DET",
    "cep_probability": "Probability of a maximal pair by CEP",
}
_NEEDED = ("source", "target", "series_parallel", "det_probability", "cep_probability", "cep_exact")
_NO_VALUE = "#C8C8C8"
_MOST_NAMES = 70


def pairs(table: Mapping[str, Any], column: str = "gain", *, ax: Axes | None = None) -> Axes:
    """A heat map of one figure for every pair of nodes.

    Where some pairs have a bridge, so that their DET figures are lower bounds, a dot marks each
    pair that is exact. A cell with no value is grey.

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

    side = float(np.clip(3.6 + 0.12 * n, 5, 10.5))
    ax = axes_or_new(ax, (side + 1.2, side + 0.4))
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
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log10(table["det_probability"]) - np.log10(table["cep_probability"]))


def _draw_cells(ax: Axes, cells: FloatArray, column: str) -> None:
    finite = cells[np.isfinite(cells)]
    if column == "gain":
        # Centred on a tie. A probability that has underflowed to 0 counts as the extreme.
        reach = max(np.abs(finite).max(initial=0), np.log10(1.1))
        cells, colours, norm = cells.clip(-reach, reach), "RdBu", Normalize(-reach, reach)
    else:
        positive = finite[finite > 0]
        wide = positive.size and positive.max() > 1e3 * positive.min()
        colours, norm = "viridis", LogNorm(clip=True) if wide else Normalize()
        if wide:
            cells = np.maximum(cells, positive.min())
    image = ax.imshow(cells, cmap=colormaps[colours].with_extremes(bad=_NO_VALUE), norm=norm)
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.7, aspect=28)
    if column == "gain":
        whole = reach >= 1.5
        bar.locator = MaxNLocator(7, integer=whole, symmetric=True)
        bar.formatter = FuncFormatter(
            lambda power, _: f"$10^{{{power:.0f}}}$" if whole and power else f"{10**power:.3g}"
        )
        bar.set_label("← CEP ahead          DET ahead →")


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
    if column not in ("cep_probability", "cep_exact") and not np.all(table["series_parallel"]):
        rows, columns = np.nonzero(exact)
        size = min(3.5, 180 / len(exact))
        ax.plot(columns, rows, "o", color=INK, markersize=size, mec="white", mew=size / 6)
        side = "upper" if column == "g_concurrence_upper" else "lower"
        notes.append(f"● exact. The other pairs have a bridge, and show DET's {side} bound.")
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
