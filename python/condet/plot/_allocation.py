"""The map of a budget's split."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from condet._pure.allocation import Allocation
from condet._support.errors import CondetError
from condet._support.printable import count
from condet.plot._map import Map
from condet.plot._style import BLUE, GREY, PALE, check_network, label, number

# In points. A thinner line could not be seen.
_WIDEST, _THINNEST = 7.0, 0.5
_GOALS = {
    "g_concurrence": "G-concurrence",
    "det_probability": "DET probability",
    "cep_probability": "CEP probability",
}


def allocation(result: Allocation[Any], *, ax: Axes | None = None) -> Axes:
    """The map of `Network.allocate`'s result. A link's width is in proportion to its share.

    Args:
        result: What `network.allocate` returned.
        ax: The axes to draw on; by default, those of a new figure.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "RX"]])
    >>> ax = condet.plot.allocation(net.allocate([("A", "B")]))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['50% of what is spent', '12.5%', 'nothing (1)']
    """
    if not isinstance(result, Allocation):
        raise CondetError(f"result is {result!r:.80}. Pass what network.allocate returned.")
    check_network(result.network)
    spent, plans = result._spent, result.plans
    chart = Map(result.network, plans[0]._terminals if len(plans) == 1 else None, ax)
    funded, widest = result.network.states[:, 1] > 0, _WIDEST * (1 + chart.pen) / 2
    widths = np.maximum(widest * spent / (spent.max(initial=0) or 1), _THINNEST)
    chart.lines(funded, colors=BLUE, linewidths=widths[funded], zorder=3)
    for part, words in ((1, " of what is spent"), (0.25, "")) if spent.any() else ():
        share = f"{number(100 * part * spent.max() / spent.sum())}%{words}"
        chart.key[share] = Line2D([], [], color=BLUE, lw=part * widest, solid_capstyle="butt")
    chart.lines(~funded, "nothing", colors=PALE, linewidths=chart.pen, linestyles=":")

    asked = np.isin(np.arange(len(chart.points)), [plan._terminals for plan in plans])
    chart.nodes(~asked, GREY)
    chart.dots(chart.points[asked], 4 + 3 * chart.pen, zorder=5.2)
    pair = f"{label(plans[0].source)} to {label(plans[0].target)}"
    chart.finish(
        f"{number(spent.sum())} bits for {pair if len(plans) == 1 else count(len(plans), 'pair')}\n"
        f"Mean {_GOALS[result._goal]} {number(result.value)} (achievable, a local optimum); "
        f"an even split gives {number(result.start)}",
        funded,
    )
    return chart.ax
