"""The picture of a network, with the links that serve a pair told apart from the rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from condet._network.network import Network
from condet._network.outcome import achievable, answer
from condet._network.plan import Transmission
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, NetworkError
from condet.plot._labels import place_labels
from condet.plot._layout import Layout, lay_out
from condet.plot._style import BLUE, GREY, INK, ORANGE, axes_or_new, check_size, label

if TYPE_CHECKING:
    from condet._network.bounds import Bounds

_MOST_LABELS = 120
_POINTS_PER_LINK = 25
_FEW_LINKS = 300
# Inches around the nodes, for their labels.
_MARGIN = np.array([0.8, 0.35])


def network(
    network: Network,
    source: Hashable | None = None,
    target: Hashable | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """A network, drawn on its coordinates if it has them.

    With two terminals, the links that DET uses are thick and blue and the rest thin and grey.
    Across a bridge the blue links are those of the achievable bound, and the links of the cut
    that gives the ceiling lie on an orange band.

    Args:
        network: The network.
        source: One terminal, or None for the network alone.
        target: The other terminal.
        ax: The axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "RX"]])
    >>> ax = condet.plot.network(net, "A", "B")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['used by DET (2)', 'unused (1)']
    """
    check_size(network)
    if (source is None) != (target is None):
        raise CondetError("a pair has two terminals. Give both source and target, or neither.")
    return draw_network(network, None if source is None else answer(network, source, target), ax)


def draw_network(network: Network, result: Transmission | Bounds | None, ax: Axes | None) -> Axes:
    """Draw `network` with a `result` that is already at hand."""
    check_size(network)
    if not network.nodes:
        raise NetworkError("the network has no nodes, so there is nothing to draw.")
    plan = None if result is None else achievable(result).plan
    terminals = (
        (network._graph.index(plan.source), network._graph.index(plan.target)) if plan else None
    )
    layout = lay_out(network, terminals)
    ax = axes_or_new(ax, _figure_size(layout.points))
    ends = network._ends.astype(np.intp)
    curves = _curves(layout.points, ends, _POINTS_PER_LINK)
    # Lines and dots shrink as the picture fills up.
    pen = float(np.clip(14 / np.sqrt(max(len(ends), len(layout.points))), 0.2, 1))

    used = np.zeros(len(ends), dtype=bool)
    if plan is None:
        ax.add_collection(LineCollection(list(curves), colors=BLUE, linewidths=1.3 * pen))
    else:
        used[list(plan.links)] = True
        _draw_links(ax, curves[used], "used by DET", BLUE, 0.6 + 1.8 * pen, zorder=3)
        _draw_links(ax, curves[~used], "unused", GREY, pen, zorder=2)
    if result is not None and not isinstance(result, Transmission):
        _draw_links(ax, curves[list(result.cut)], "cut", ORANGE, 4 + 4 * pen, zorder=1)
    _draw_nodes(ax, layout, terminals, pen)

    ax.set_title(_title(network, result), parse_math=False, fontsize=11)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(*np.clip(_MARGIN * ax.figure.dpi / ax.bbox.size, 0.05, 0.25))
    ax.autoscale_view()
    ax.set_axis_off()
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, fontsize=9)
    order = _label_order(len(layout.points), ends, used, terminals)
    names = [network.nodes[node] for node in order]
    # Few links are long on the page, and a label could slip between their points.
    ink = curves if len(ends) > _FEW_LINKS else _curves(layout.points, ends, 8 * _POINTS_PER_LINK)
    place_labels(ax, names, layout.points[order], ink.reshape(-1, 2), bold=2 if plan else 0)
    return ax


def _figure_size(points: FloatArray) -> tuple[float, float]:
    """Inches, in the network's own proportions, with more area for more nodes."""
    width, height = np.ptp(points, axis=0) + 1e-100
    side, stretch = min(3.5 + len(points) / 8, 10), np.sqrt(np.clip(width / height, 0.5, 3.5))
    return float(np.clip(side * stretch, 6.4, 13)), float(min(side / stretch, 9.5)) + 0.8


def _curves(points: FloatArray, ends: NDArray[np.intp], n: int) -> FloatArray:
    """`n` points along each link. Parallel links bow to either side, and a self-loop is a ring."""
    groups: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    pairs = np.sort(ends, axis=1)
    for link, pair in enumerate(pairs.tolist()):
        groups[tuple(pair)].append(link)
    rank, size = np.zeros((2, len(ends), 1, 1))
    for links in groups.values():
        rank[links, 0, 0], size[links] = range(len(links)), len(links)

    extent = np.ptp(points, axis=0).max() or 1.0
    start = points[pairs[:, 0], None]
    chord = points[pairs[:, 1], None] - start
    length = np.linalg.norm(chord, axis=2, keepdims=True)
    normal = chord[..., ::-1] * (-1, 1) / np.where(length > 0, length, 1)
    spacing = np.clip(0.2 * length, 0.009 * extent, 0.05 * extent) * np.minimum(1, 10 / size)
    t = np.linspace(0, 1, n)[:, None]
    arcs = start + t * chord + 4 * t * (1 - t) * (rank - (size - 1) / 2) * spacing * normal
    circle = np.hstack([np.sin(2 * np.pi * t), 1 - np.cos(2 * np.pi * t)])
    rings = start + extent * (0.015 + 0.008 * rank) * circle
    return np.asarray(np.where(length > 0, arcs, rings))


def _draw_links(
    ax: Axes, curves: FloatArray, role: str, colour: str, width: float, *, zorder: int
) -> None:
    if len(curves):
        lines = LineCollection(list(curves), colors=colour, linewidths=width, zorder=zorder)
        lines.set(label=f"{role} ({len(curves):,})", capstyle="round")
        ax.add_collection(lines)


def _draw_nodes(ax: Axes, layout: Layout, terminals: tuple[int, int] | None, pen: float) -> None:
    size = 22 * pen**2
    x, y = layout.points[~layout.guessed].T
    ax.scatter(x, y, s=size, c=INK, linewidths=0, zorder=4)
    if layout.guessed.any():
        x, y = layout.points[layout.guessed].T
        ax.scatter(x, y, s=size, c="white", edgecolors=INK, zorder=4, label="no coordinates")
    if terminals is not None:
        x, y = layout.points[list(terminals)].T
        ax.scatter(x, y, s=90, c=INK, marker="s", edgecolors="white", zorder=5)


def _label_order(
    n_nodes: int, ends: NDArray[np.intp], used: NDArray[np.bool_], terminals: tuple[int, int] | None
) -> list[int]:
    """The nodes worth naming: the terminals, then those that DET uses, then the hubs."""
    first = list(terminals or ())
    if n_nodes > 8 * _MOST_LABELS:
        return first
    degree = np.bincount(ends.ravel(), minlength=n_nodes)
    in_use = np.bincount(ends[used].ravel(), minlength=n_nodes) > 0
    rest = [node for node in np.lexsort((-degree, ~in_use)).tolist() if node not in first]
    return first + rest[: _MOST_LABELS if n_nodes <= _MOST_LABELS else _MOST_LABELS // 3]


def _title(network: Network, result: Transmission | Bounds | None) -> str:
    if result is None:
        return f"Nodes: {len(network.nodes):,}, links: {len(network.links):,}, d = {network.d}"
    det = achievable(result)
    pair = f"{label(det.plan.source)} to {label(det.plan.target)}"
    if isinstance(result, Transmission):
        figures = f"DET {det.det_probability:.3g}, CEP {det.cep_probability:.3g}"
    else:
        low, high = result.cep_interval
        cep = f"{result.cep_probability:.3g}{'' if low == high else ' (estimate)'}"
        figures = f"DET at least {det.det_probability:.3g} (a bound), CEP {cep}"
    return f"{pair}\nProbability of a maximal pair: {figures}"
