"""The map of what each link would add to a pair's G-concurrence, if it were upgraded or built."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from condet._network.network import Network
from condet._support.arrays import FloatArray
from condet.plot._map import Map
from condet.plot._scale import scale_of, shades
from condet.plot._style import INK, PALE, Style, label, number

_COLOURS = shades("inferno", 0.82, 0.15)
_LISTED = 6
# A smaller share of the present figure is round-off, or too little to plan for.
_LEAST_GAIN = 1e-4
_BADGE = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": INK, "lw": 0.7}


def draw_gains(
    network: Network,
    table: Mapping[str, Any],
    source: Hashable,
    target: Hashable,
    candidates: Sequence[tuple[Hashable, Hashable, Any]] = (),
    *,
    exact: bool,
) -> Axes:
    """Draw the `table` of `rank_links`, with the best links numbered and new ones dashed.

    Unless `exact`, the figures are labelled as achievable. A candidate that the table leaves out
    is drawn as having no gain.
    """
    links, n_links = np.asarray(table["link"], dtype=np.intp), len(network._ends)
    rows = zip(links.tolist(), table["source"], table["target"], strict=True)
    ends = {link: (u, v) for link, (u, v, _) in enumerate(candidates, n_links)}
    ends |= {link: (u, v) for link, u, v in rows}
    index = network._graph.index
    extra = [(index(u), index(v)) for link, (u, v) in sorted(ends.items()) if link >= n_links]
    chart = Map(network, network._graph.terminals(source, target), None, extra)

    now = float(np.max(table["g_concurrence"], initial=0))
    upgraded = np.zeros(len(chart.ends))
    upgraded[links] = table["g_concurrence_upgraded"]
    gains = upgraded > now * (1 + _LEAST_GAIN)
    new = np.arange(len(upgraded)) >= n_links
    scale = _scale(now, upgraded[gains])
    shade = np.asarray(scale(np.maximum(upgraded, scale.vmin or 0)))
    colours, widths = _COLOURS(shade), (1 + chart.pen) / 2 * (1.6 + 3.4 * shade)
    for built, dashes in ((~new, "solid"), (new, (0, (2, 1.2)))):
        style: Style = {"linestyles": [dashes], "capstyle": "butt"}
        chart.lines(built & ~gains, colors=PALE, linewidths=1.2 * chart.pen, **style)
        shown = np.flatnonzero(built & gains)
        shown = shown[np.argsort(upgraded[shown])]
        chart.lines(shown, colors=colours[shown], linewidths=widths[shown], zorder=3, **style)

    best = [link for link in links.tolist() if gains[link]][:_LISTED]
    marks = chart.curves[best, chart.curves.shape[1] // 2]
    for rank, (link, (x, y)) in enumerate(zip(best, marks, strict=True), 1):
        chart.ax.text(x, y, str(rank), size=8, ha="center", va="center", bbox=_BADGE, zorder=8)
        name = "–".join(map(label, ends[link])) + (" (new)" if new[link] else "")
        # A legend has no switch for formulas, so the dollar signs of a name are escaped.
        entry = f"{rank}. {name}: {_change(now, upgraded[link])}".replace("$", r"\$")
        chart.key[entry] = Line2D([], [], color=colours[link], lw=3, ls=":" if new[link] else "-")
    if not gains.all():
        chart.key[f"gain below {_LEAST_GAIN:.2%}"] = Line2D([], [], color=PALE)
    if new.any():
        chart.key["new link"] = Line2D([], [], color=INK, ls="--")
    chart.nodes()
    figure = "G-concurrence" if exact else "Achievable G-concurrence"
    if best:
        words = f"{figure} with that one link upgraded{' or built' if new.any() else ''}"
        if now and not isinstance(scale, LogNorm):
            scale, words = Normalize(0, 100 * (upgraded.max() / now - 1)), f"{words}: gain in %"
        bar = ScalarMappable(scale, _COLOURS)
        chart.ax.figure.colorbar(bar, ax=chart.ax, shrink=0.6, aspect=28, label=words)
    title = (
        f"Which link to improve, from {label(source)} to {label(target)}\n"
        f"{figure} as things stand: {number(now)}{'' if exact else ' (a lower bound)'}"
    )
    chart.finish(title, gains, marks)
    return chart.ax


def _scale(now: float, upgraded: FloatArray) -> Normalize:
    """From the present figure to the best that one link can give."""
    scale = scale_of(np.append(upgraded, now))
    if isinstance(scale, LogNorm) or not len(upgraded):
        return scale
    return Normalize(now, upgraded.max())


def _change(now: float, upgraded: float) -> str:
    if upgraded < 2 * now:
        return f"+{100 * (upgraded / now - 1):.3g}%"
    return f"to {number(upgraded)}"
