"""The picture of DET and CEP against the quality of the links."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike, NDArray

from condet._network.network import Network
from condet._network.quality_sweep import Quality, Sweep, sweep_pair
from condet.plot._captions import meets
from condet.plot._style import (
    BLUE,
    GREY,
    VERMILION,
    Style,
    axes_or_new,
    check_network,
    label,
    set_title,
)

_CEILING = "Ceiling (upper bound)"


def sweep(
    network: Network,
    source: Hashable,
    target: Hashable,
    values: ArrayLike | None = None,
    *,
    over: Quality = "probability",
    d: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The probability of a maximally entangled pair, by DET and by CEP, against link quality.

    Every link gets the same state, so only the network's shape counts. The dotted curve is the
    tightest ceiling on any protocol. Across a bridge the DET curve is the achievable lower bound,
    and a CEP estimate has its interval.

    Args:
        network: The network.
        source: One terminal.
        target: The other terminal.
        values: The link qualities, from 0 to 1; by default 51 of them, evenly spaced.
        over: What `values` are: the "probability" of `qudit`, or the "concurrence" of `qubit`.
        d: The links' dimension; by default the network's.
        ax: The axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]])
    >>> det, cep = condet.plot.sweep(net, "A", "B", [0, 0.5, 1]).lines
    >>> cep.get_label(), cep.get_ydata().tolist()
    ('CEP', [0.0, 0.25, 1.0])
    """
    check_network(network)
    if values is None:
        values = np.linspace(0, 1, 51)
    d = network.d if d is None else d
    return draw_sweep(sweep_pair(network, source, target, values, over, d), ax)


def draw_sweep(result: Sweep, ax: Axes | None) -> Axes:
    """Draw a sweep that is already at hand."""
    ax = axes_or_new(ax, (6.4, 4.4))
    order = np.argsort(result.link_quality)
    x = result.link_quality[order]
    # A line through a few points would pass for a curve that was computed.
    det_marker, cep_marker = ("o", "s") if len(x) < 15 else ("", "")

    name = "DET" if result.series_parallel else "DET (lower bound)"
    ax.plot(x, result.det_probability[order], color=BLUE, lw=2.2, marker=det_marker, label=name)
    if result.cep_probability is not None and result.cep_interval is not None:
        low, high = result.cep_interval[order].T
        exact = np.array_equal(low, high)
        name = "CEP" if exact else "CEP (estimate)"
        cep = result.cep_probability[order]
        ax.plot(x, cep, color=VERMILION, lw=2.2, ls="--", marker=cep_marker, label=name)
        if not exact:
            ax.fill_between(x, low, high, color=VERMILION, alpha=0.25, lw=0)
    verdict = _draw_ceiling(ax, result, order)

    quality = "Conversion probability" if result.over == "probability" else "Concurrence"
    ax.set_xlabel(f"{quality} of each link")
    ax.set_ylabel("Probability of a maximal pair")
    title = f"{label(result.source)} to {label(result.target)}, d = {result.schmidt.shape[1]}"
    set_title(ax, title + verdict, pad=26)
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    # Above the curves, which may run through any corner.
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)
    return ax


def _draw_ceiling(ax: Axes, result: Sweep, order: NDArray[np.intp]) -> str:
    """Draw the ceiling over the room that it leaves, and say if DET meets it."""
    if result.det_probability_upper is None:
        return ""
    assert result.g_concurrence_upper is not None
    assert result.cep_probability is not None
    x, ceiling = result.link_quality[order], result.det_probability_upper[order]
    achieved = np.maximum(result.det_probability, result.cep_probability)[order]
    ax.fill_between(x, achieved, ceiling, color=GREY, alpha=0.12, lw=0)
    style: Style = {"color": GREY, "linestyle": ":", "linewidth": 1.8, "zorder": 3}
    if result.series_parallel:
        # An exact pair's `ax.lines` are DET and CEP alone, and programs unpack them.
        ax.add_collection(LineCollection([np.column_stack([x, ceiling])], label=_CEILING, **style))
    else:
        ax.plot(x, ceiling, label=_CEILING, **style)
    # Product links and maximal ones meet any ceiling, which tells nothing of the network.
    telling = (result.link_quality > 0) & (result.link_quality < 1)
    for figure, lower, upper in (
        ("this ceiling", result.det_probability, result.det_probability_upper),
        ("the ceiling on the G-concurrence", result.g_concurrence, result.g_concurrence_upper),
    ):
        if telling.any() and meets(lower, upper)[telling].all():
            return f"\nDET meets {figure}, so is optimal in that measure"
    return ""
