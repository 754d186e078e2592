"""The picture of DET and CEP against the quality of the links."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from condet._network.network import Network
from condet._network.quality_sweep import Quality, Sweep, sweep_pair
from condet.plot._style import BLUE, GREY, VERMILION, axes_or_new, check_network, label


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

    Every link gets the same state, so only the network's shape counts. Across a bridge the DET
    curve is the achievable bound, under the ceiling of a cut; a CEP estimate has its interval.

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
    if not result.series_parallel and result.det_probability_upper is not None:
        ceiling = result.det_probability_upper[order]
        ax.plot(x, ceiling, color=GREY, ls=":", lw=1.8, label="Cut ceiling (upper bound)")

    quality = "Conversion probability" if result.over == "probability" else "Concurrence"
    ax.set_xlabel(f"{quality} of each link")
    ax.set_ylabel("Probability of a maximal pair")
    title = f"{label(result.source)} to {label(result.target)}, d = {result.schmidt.shape[1]}"
    ax.set_title(title, parse_math=False, fontsize=11, pad=26)
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    # Above the curves, which may run through any corner.
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)
    return ax
