"""The pictures of scans: figures against link quality, histograms, and what distilling buys."""

import textwrap
from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from condet import noisy
from condet._links.states import geometric, qubit, qudit
from condet._pure.network import Network
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.figures import proves_optimal
from condet._support.limits import check_dimension
from condet._support.printable import printable
from condet.plot._captions import CUT_SHORT
from condet.plot._style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PURPLE,
    VERMILION,
    AnyNetwork,
    Style,
    Table,
    axes_or_new,
    check_network,
    check_table,
    label,
    main_column,
    set_title,
)

_SIZE = (6.4, 4.6)
# A line through fewer points than this would pass for a curve that was computed.
_FEW = 15
# The most that fits in one line of a legend with three columns.
_LETTERS_ACROSS = 62
_MOST_BINS = 60
# A few draws far out would squeeze all the others into one bin.
_OUTLIERS = 0.001
# Figures that span more than this factor get a logarithmic axis.
_WIDE = 1000


class _Curve(NamedTuple):
    """A column of a table, and how it is drawn. `remark` follows its name unless `exact` holds."""

    key: str
    name: str
    colour: str
    dashes: str
    marker: str
    exact: str = ""
    remark: str = ""


_CURVES = (
    _Curve("det_probability", "DET", BLUE, "-", "o", "series_parallel", " (lower bound)"),
    _Curve("cep_probability", "CEP", VERMILION, "--", "s", "cep_exact", " (estimate)"),
    _Curve("adaptive_probability", "Adaptive", GREEN, "-.", "^", "adaptive_exact", " (estimate)"),
    _Curve("fidelity", "Fidelity (achievable)", BLUE, "-", "o"),
    _Curve("concurrence", "Concurrence", VERMILION, "--", "s"),
    _Curve("key_fraction", "Key fraction", GREEN, "-.", "^"),
    _Curve("probability", "Probability of success", PURPLE, ":", "D"),
)
_AXIS_NAMES = {"det_probability": "Probability of a maximal pair", "fidelity": "The final pair"}


def sweep(
    network: AnyNetwork,
    source: Hashable,
    target: Hashable,
    values: ArrayLike | None = None,
    *,
    over: Literal["probability", "concurrence", "ratio", "fidelity", "visibility"] = "probability",
    d: int | None = None,
    ax: Axes | None = None,
    table: Table | None = None,
) -> Axes:
    """The probability of a maximal pair against link quality, or on noisy links the fidelity.

    Every link gets the same state, so only the network's shape counts. Pure links get curves for
    DET, CEP and the adaptive protocol. The dotted curve is the tightest upper bound on any
    protocol. Across a bridge the DET curve is the achievable lower bound, an estimate
    has its interval, and a cross marks a search that stopped on its budget.

    Args:
        network: The network.
        source: One terminal.
        target: The other terminal.
        values: The link qualities; by default 51, evenly spaced up to 1.
        over: What `values` are: the "probability" of `qudit`, the "concurrence" of `qubit`, or the
            "ratio" of `geometric`. For a noisy network they are a Werner link's "fidelity", or
            else its "visibility".
        d: The links' dimension; by default the network's.
        ax: The axes to draw on; by default, those of a new figure.
        table: The result of `network.sweep` for `values`, if it is at hand. Nothing is then
            computed, so the adaptive curve needs a table that was made with `adaptive=True`.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]])
    >>> det, cep = condet.plot.sweep(net, "A", "B", [0, 0.5, 1]).lines
    >>> cep.get_label(), cep.get_ydata().tolist()
    ('CEP', [0.0, 0.25, 1.0])
    """
    check_network(network, is_drawn=False)
    pure = isinstance(network, Network)
    over = "fidelity" if over == "probability" and not pure else over
    choices = ("probability", "concurrence", "ratio") if pure else ("fidelity", "visibility")
    if over not in choices:
        raise CondetError(
            f"cannot sweep {'pure' if pure else 'noisy'} links over {over!r}. "
            f"Choose {' or '.join(map(repr, choices))}."
        )
    # Below ½, noisy links give next to nothing.
    values = np.linspace(0 if pure else 0.5, 1, 51) if values is None else values
    if table is None:
        d = check_dimension(getattr(network, "d", 2) if d is None else d)
        table = network.sweep(source, target, _states(values, over, d), adaptive=pure)
    ax, rows = _draw(ax, table, values, over, "sweep")

    for name, colour in [("cep", VERMILION), ("adaptive", GREEN)]:
        if f"{name}_low" in rows and not rows[f"{name}_exact"].all():
            ends = rows[f"{name}_low"], rows[f"{name}_high"]
            ax.fill_between(rows["x"], *ends, fc=colour, alpha=0.25)
    verdict = _draw_upper_bound(ax, rows)
    names = (network._names[end] for end in network._graph.terminals(source, target))
    kind = f"d = {sum(key.startswith('lambda_') for key in rows)}" if pure else "noisy links"
    set_title(ax, f"{' to '.join(map(label, names))}, {kind}{verdict}", pad=_add_legend(ax))
    return ax


def curve(table: Table, *, ax: Axes | None = None) -> Axes:
    """The means of `Network.curve` against link quality, each in a band of two standard errors.

    The axis is the table's first column whose name starts with `link_`. A cross marks a point at
    which some search stopped on its budget.

    >>> import condet
    >>> net = condet.generators.lattice(3, 3, [0.9, 0.1])
    >>> ax = condet.plot.curve(net.curve(condet.qubit(probability=[0.2, 0.5, 0.8]), 5))
    >>> [line.get_label() for line in ax.lines]
    ['DET (lower bound)', 'CEP (estimate)']
    """
    drawn = _curves(table, "curve")
    quality = next((key for key in table if str(key).startswith("link_")), None)
    if quality is None or f"{drawn[0].key}_error" not in table:
        raise CondetError("this table is not a curve's. Pass that of network.curve.")
    ax, rows = _draw(ax, table, table[quality], quality.removeprefix("link_"), "curve")
    for key, _, colour, *_ in drawn:
        mean, error = rows[key], 2 * rows[f"{key}_error"]
        band = np.clip([mean - error, mean + error], 0, 1)
        ax.fill_between(rows["x"], *band, color=colour, alpha=0.2, lw=0)
    set_title(ax, "Means over pairs of nodes, within two standard errors", pad=_add_legend(ax))
    return ax


def sample(table: Table, *, title: str | None = None, ax: Axes | None = None) -> Axes:
    """Histograms of the probabilities of a maximal pair, or of the figures of noisy links.

    A dotted line marks each mean. Where CEP is an estimate, a band shows how far its intervals
    could move that mean. The title counts any searches that stopped on their budget.

    Args:
        table: The result of `Network.sample`, or a `pandas.DataFrame` of it.
        title: By default, the number of draws.
        ax: The axes to draw on; by default, those of a new figure.

    >>> import condet
    >>> net = condet.generators.chain(2, [0.9, 0.1])
    >>> condet.plot.sample(net.sample("A", "B", condet.distributions.haar(2), 500)).get_title()
    '500 draws'
    """
    # A table may be on the disk, so only one column is held at a time.
    drawn = _curves(table, "sample")
    edges, logarithmic = _bins(table, drawn)
    ax, below = axes_or_new(ax, _SIZE), False
    for key, name, colour, dashes, *_ in drawn:
        values = np.asarray(table[key])
        n, mean, below = len(values), values.mean(), below or values.min() < edges[0]
        shares = np.histogram(values, np.r_[-np.inf, edges[1:-1], np.inf])[0] / n
        ax.stairs(shares, edges, color=colour, fill=True, alpha=0.18, lw=0)
        ax.stairs(shares, edges, color=colour, lw=2, ls=dashes, label=f"{name}, mean {mean:.3g}")
        ax.axvline(max(mean, edges[0]), color=colour, lw=1, ls=":")
    if "cep_low" in table and not np.all(table["cep_exact"]):
        low, high = (float(max(np.mean(table[end]), edges[0])) for end in ("cep_low", "cep_high"))
        name = "CEP's mean 99% interval"
        ax.axvspan(low, high, fc="none", ec=VERMILION, hatch="//", alpha=0.4, lw=0, label=name)

    if logarithmic:
        ax.set_xscale("log")
    remark = " (the first bin holds all below it)" if below else ""
    ax.set(xlabel=_AXIS_NAMES[main_column(table)] + remark, ylabel="Share of the draws")
    title = textwrap.fill(printable(f"{n:,} draws" if title is None else title), 70)
    if stopped := np.count_nonzero(np.logical_not(table.get("converged", True))):
        title += f"\nOn {stopped:,} of them {CUT_SHORT}"
    ax.set_title(title, parse_math=False, fontsize=11, pad=_add_legend(ax))
    return ax


def tradeoff(table: Table, *, ax: Axes | None = None) -> Axes:
    """The protocols of a noisy `Network.tradeoff`, each as its fidelity against its probability.

    The steps show the best fidelity that was found for at least each probability. A ring marks the
    protocol that gives the most BB84 key for each attempt, if any gives some.

    >>> import condet
    >>> net = condet.noisy.Network([("A", "B", condet.noisy.werner(0.85))] * 2)
    >>> condet.plot.tradeoff(net.tradeoff("A", "B")).lines[0].get_xdata().round(2)
    array([1.  , 0.82])
    """
    names = ("probability", "fidelity", "key_fraction")
    check_table(table, "tradeoff", *names)
    chance, fidelity, key = (np.asarray(table[name]) for name in names)
    ax = axes_or_new(ax, (6.4, 4.4))
    name = "Achievable protocols"
    ax.plot(chance, fidelity, "o-", drawstyle="steps-post", color=BLUE, ms=5, lw=1.4, label=name)
    if (rate := chance * key).any():
        best, name = rate.argmax(), f"Most key: {rate.max():.3g} bits an attempt"
        ax.plot(chance[best], fidelity[best], "o", ms=13, mfc="none", mec=GREEN, mew=2, label=name)
    if chance.min() < 0.02:
        ax.set_xscale("log")
    ax.set(xlabel="Probability that every distillation succeeds", ylabel="Fidelity on success")
    set_title(ax, "What distilling buys", pad=_add_legend(ax))
    return ax


def _curves(table: Table, call: str) -> list[_Curve]:
    """The curves in a table from `call`, each named as a bound or an estimate if it is one."""
    check_table(table, call, main_column(table))
    return [
        c if np.all(table.get(c.exact, False)) else c._replace(name=c.name + c.remark)
        for c in _CURVES
        if c.key in table and (c.key != "probability" or np.min(table[c.key]) < 1)
    ]


def _add_legend(ax: Axes) -> float:
    """Add the grid and the legend, and give the room that a title must leave for that."""
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    widths = sorted(map(len, ax.get_legend_handles_labels()[1]))
    n = len(widths)
    columns = 2 if n == 4 or sum(widths[-3:]) > _LETTERS_ACROSS else 3
    # Above the curves, which may run through any corner.
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize=9)
    return 12 + 14 * -(-n // columns)


def _bins(table: Table, drawn: list[_Curve]) -> tuple[FloatArray, bool]:
    """The edges of the bins that all the histograms share, and whether they are logarithmic."""
    least, low, tenth, greatest = np.inf, np.inf, np.inf, 0.0
    for values in (np.asarray(table[each.key]) for each in drawn):
        least, greatest = min(least, values.min()), max(greatest, values.max())
        if len(positive := values[values > 0]):
            quantiles = np.quantile(positive, [_OUTLIERS, 0.1], overwrite_input=True)
            low, tenth = np.minimum(quantiles, [low, tenth])
    n_edges = int(np.clip(np.sqrt(len(values)), 10, _MOST_BINS)) + 1
    if greatest > _WIDE * tenth:
        return np.geomspace(low, greatest, n_edges), True
    if greatest - least <= 1e-9 * greatest:
        least, greatest = 0.0, min(2 * greatest, 1.0) or 1.0
    return np.linspace(least, greatest, n_edges), False


def _states(values: ArrayLike, over: str, d: int) -> FloatArray:
    """A link state for each of `values`."""
    if over not in ("probability", "ratio") and d != 2:
        raise CondetError(f"a {over} fixes only a qubit's state, and here d = {d}. Set d to 2.")
    states = {
        "probability": lambda: qudit(d, probability=values),
        "concurrence": lambda: qubit(concurrence=values),
        "ratio": lambda: geometric(d, values),
        "fidelity": lambda: noisy.werner(values),
        "visibility": lambda: noisy.depolarized([0.5, 0.5], values),
    }[over]()
    if len(shape := np.shape(values)) != 1 or shape == (0,):
        raise CondetError(
            f"the values to sweep have shape {shape}. Give a flat list of one or more."
        )
    return states


def _draw(
    ax: Axes | None, table: Table, values: ArrayLike, over: str, call: str
) -> tuple[Axes, dict[str, Any]]:
    """Draw the table's figures, and give its columns in the order of `values`, which are "x"."""
    drawn, x = _curves(table, call), np.asarray(values, dtype=np.float64)
    if x.shape != np.shape(table[drawn[0].key]):
        raise CondetError("the table and the values differ in length. Give a value for each row.")
    order = np.argsort(x)
    rows = {str(key): np.asarray(table[key])[order] for key in table} | {"x": x[order]}
    ax = axes_or_new(ax, _SIZE)
    for key, name, colour, dashes, marker, *_ in drawn:
        style: Style = {"color": colour, "linewidth": 2.2, "linestyle": dashes, "label": name}
        if key == "adaptive_probability":
            _beside_the_lines(ax, rows["x"], rows[key], style)
            ax.scatter(rows["x"], rows[key], s=36 * (len(x) < _FEW), c=colour, marker=marker)
        else:
            ax.plot(rows["x"], rows[key], marker=marker * (len(x) < _FEW), **style)
    if (stopped := rows.get("converged", np.ones(len(x))) < 1).any():
        marks = rows["x"][stopped], rows[drawn[0].key][stopped]
        ax.scatter(*marks, s=50, c=INK, marker="x", lw=1.2, zorder=4, label="Search cut short")
    quality = "Conversion probability" if over == "probability" else over.capitalize()
    ax.set(xlabel=f"{quality} of each link", ylabel=_AXIS_NAMES[main_column(table)])
    return ax, rows


def _beside_the_lines(ax: Axes, x: FloatArray, y: FloatArray, style: Style) -> None:
    """Draw a curve that is not among `ax.lines`, which programs unpack as DET and CEP."""
    ax.add_collection(LineCollection([np.column_stack([x, y])], **style))
    ax.autoscale_view()


def _draw_upper_bound(ax: Axes, rows: dict[str, Any]) -> str:
    """Draw the upper bound, shade the gap beneath it, and say whether DET meets it."""
    x = rows["x"]
    style: Style = {"color": GREY, "linestyle": ":", "linewidth": 1.8, "zorder": 3}
    if "fidelity_upper" in rows:
        ax.plot(x, rows["fidelity_upper"], label="Upper bound on mean fidelity", **style)
    if (upper := rows.get("det_probability_upper")) is None:
        return ""
    achieved = np.max([rows[each.key] for each in _curves(rows, "sweep")], axis=0)
    ax.fill_between(x, achieved, upper, color=GREY, alpha=0.12, lw=0)
    style["label"] = "Upper bound"
    if rows["series_parallel"].all():
        _beside_the_lines(ax, x, upper, style)
    else:
        ax.plot(x, upper, **style)
    # Product links and maximal ones meet any bound, which tells nothing of the network.
    telling = (x > 0) & (x < 1)
    for figure, key in (
        ("this upper bound", "det_probability"),
        ("the upper bound on the G-concurrence", "g_concurrence"),
    ):
        if telling.any() and proves_optimal(rows[key], rows[f"{key}_upper"])[telling].all():
            return f"\nDET meets {figure}, so is optimal in that measure"
    return ""
