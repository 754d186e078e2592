"""The picture of how DET and CEP are distributed over random link states."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from condet._support.arrays import FloatArray
from condet.plot._style import BLUE, VERMILION, axes_or_new, label

_MOST_BINS = 60
# A few draws far out would squeeze all the others into one bin.
_OUTLIERS = 0.001
# Figures that span more than this factor get a logarithmic axis.
_WIDE = 1000


def draw_sample(
    table: Mapping[str, FloatArray],
    source: object,
    target: object,
    drawn: str,
    *,
    det_exact: bool,
    cep_exact: bool,
) -> Axes:
    """Histograms of the two probabilities in `table`, which is asked for one column at a time."""
    curves = {"det_probability": ("DET" if det_exact else "DET (lower bound)", BLUE, "-")}
    if "cep_probability" in table:
        curves["cep_probability"] = ("CEP" if cep_exact else "CEP (estimate)", VERMILION, "--")
    n = len(table["det_probability"])
    edges, logarithmic = _bins(np.array([_spread(table[key]) for key in curves]), n)

    ax = axes_or_new(None, (6.4, 4.4))
    below = False
    for key, (name, colour, dashes) in curves.items():
        shares, mean, lower = _histogram(table[key], edges)
        below |= lower
        ax.stairs(shares, edges, color=colour, fill=True, alpha=0.18, lw=0)
        ax.stairs(shares, edges, color=colour, lw=2, ls=dashes, label=f"{name}, mean {mean:.3g}")
        ax.axvline(max(mean, edges[0]), color=colour, lw=1, ls=":")

    if logarithmic:
        ax.set_xscale("log")
    remark = " (the first bin holds all below it)" if below else ""
    ax.set_xlabel(f"Probability of a maximal pair{remark}")
    ax.set_ylabel("Share of the draws")
    title = f"{label(source)} to {label(target)}: {n:,} draws of {drawn}"
    ax.set_title(textwrap.fill(title, 70), parse_math=False, fontsize=11, pad=26)
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)
    return ax


def _spread(values: FloatArray) -> FloatArray:
    """The least value, two low quantiles of those above 0, and the greatest."""
    least, greatest = values.min(), values.max()
    positive = values[values > 0]
    if not len(positive):
        return np.array([0, np.inf, np.inf, 0])
    return np.array(
        [least, *np.quantile(positive, [_OUTLIERS, 0.1], overwrite_input=True), greatest]
    )


def _bins(spreads: FloatArray, n: int) -> tuple[FloatArray, bool]:
    least, low, tenth = spreads[:, :3].min(axis=0)
    greatest, n_edges = spreads[:, 3].max(), int(np.clip(np.sqrt(n), 10, _MOST_BINS)) + 1
    if greatest > _WIDE * tenth:
        return np.geomspace(low, greatest, n_edges), True
    if greatest - least <= 1e-9 * greatest:
        least, greatest = 0.0, min(2 * greatest, 1.0) or 1.0
    return np.linspace(least, greatest, n_edges), False


def _histogram(values: FloatArray, edges: FloatArray) -> tuple[FloatArray, float, bool]:
    """Each bin's share, the mean, and whether any value lies below the first bin."""
    counts = np.histogram(values, np.r_[-np.inf, edges[1:-1], np.inf])[0]
    return counts / len(values), float(values.mean()), bool(values.min() < edges[0])
