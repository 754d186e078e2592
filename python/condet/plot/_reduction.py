"""The picture of a reduction: one panel for each stage, from the network down to one link."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from condet._links.measures import g_concurrence
from condet._network.network import Network
from condet._network.outcome import achievable, answer
from condet._network.plan import Transmission
from condet._network.steps import Step
from condet.plot._schematic import Point, Schematic, schematic
from condet.plot._style import BLUE, HALO, INK, VERMILION, check_size, label

if TYPE_CHECKING:
    from condet._network.bounds import Bounds

_MOST_PANELS = 12
_MOST_LABELLED_LINKS = 32
# The room that a label needs, in inches.
_LABEL_HEIGHT = 0.24
_RELAY_BOX = {"boxstyle": "round,pad=0.25,rounding_size=0.6", "fc": "white", "ec": INK, "lw": 0.7}


def reduction(network: Network, source: Hashable, target: Hashable) -> Figure:
    """The reduction of a network to one link, step by step.

    Each panel shows the links that are left, each with its G-concurrence where there is room,
    and marks the newest. A long reduction is shown in 12 evenly spaced stages. Across a bridge
    the picture is of the achievable bound's subnetwork, and its title says so.

    Args:
        network: The network.
        source: One terminal, drawn on the left.
        target: The other terminal.

    Returns:
        A new figure, with one axes for each stage.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
    >>> [ax.get_title("left") for ax in condet.plot.reduction(net, "A", "B").axes]
    ['Start', 'Step 1: series', 'Step 2: parallel']
    """
    check_size(network)
    return draw_reduction(network, answer(network, source, target))


def draw_reduction(network: Network, result: Transmission | Bounds) -> Figure:
    """Draw the reduction behind a `result` that is already at hand."""
    check_size(network)
    det = achievable(result)
    steps, n_links = det.steps(), len(network.links)
    drawing = schematic(network, det, steps)
    states = np.vstack([network.states, *(step.schmidt for step in steps)])
    values = np.asarray(g_concurrence(states))
    stages = np.linspace(0, len(steps), min(len(steps) + 1, _MOST_PANELS)).round().astype(int)

    columns = min(len(stages), 2 if drawing.width > 5 or len(stages) == 4 else 3)
    rows = math.ceil(len(stages) / columns)
    unit = max(0.6, _width(f"{values.min(initial=1):.3g}") + 0.1)
    panel = (
        float(np.clip(unit * drawing.width, 2, 5.5)),
        float(np.clip(0.38 * drawing.height + 0.5, 0.9, 2.6)),
    )
    names = 0.08 * len(label(det.plan.source) + label(det.plan.target)) + 0.5
    size = (max(columns * (panel[0] + names), 6), rows * (panel[1] + 0.35) + 0.4)
    figure = pyplot.figure(figsize=size, layout=ConstrainedLayoutEngine(w_pad=0.12, hspace=0.08))

    live = {int(link) for link in det.plan.links}
    done = 0
    for position, stage in enumerate(stages.tolist(), 1):
        for index in range(done, stage):
            live.difference_update(steps[index].inputs)
            live.add(n_links + index)
        ax = figure.add_subplot(rows, columns, position)
        newest = {item for item in live if item >= n_links + done}
        _draw_stage(ax, drawing, {item: values[item] for item in sorted(live)}, newest, panel)
        ax.set_title(_stage_title(steps, done, stage), loc="left", fontsize=10, pad=2)
        done = stage
    figure.suptitle(_title(result), parse_math=False, fontsize=11)
    return figure


def _draw_stage(
    ax: Axes,
    drawing: Schematic,
    values: Mapping[int, float],
    newest: set[int],
    inches: tuple[float, float],
) -> None:
    x_unit, y_unit = inches[0] / drawing.width, inches[1] / (drawing.height + 0.6)
    pen = float(np.clip(min(x_unit, y_unit) / 0.12, 0.25, 1))
    wires = {item: drawing.wires[item] for item in values}
    colours = [VERMILION if item in newest else BLUE for item in wires]
    widths = [pen * 1.5 + 1.7 * (item in newest) for item in wires]
    curves = [wire.curve() for wire in wires.values()]
    ax.add_collection(LineCollection(curves, colors=colours, linewidths=widths))

    # The room at each node is the length of its shortest wire.
    labelled = y_unit >= _LABEL_HEIGHT and len(wires) <= _MOST_LABELLED_LINKS
    terminals = [(0.0, 0.0), (float(drawing.width), 0.0)]
    room = dict.fromkeys(terminals, math.inf)
    for item, wire in wires.items():
        length = (wire.end[0] - wire.start[0]) * x_unit
        for point in (wire.start, wire.end):
            room[point] = min(room.get(point, math.inf), length)
        text = f"{values[item]:.3g}"
        if len(wires) == 1 or (labelled and length >= _width(text)):
            weight = "bold" if item in newest else "normal"
            _write(ax, text, wire.middle, (0, 6), weight=weight)
    relays = [point for point in room if point not in terminals]
    x, y = np.reshape(relays, (-1, 2)).T
    ax.scatter(x, y, s=20 * pen**2, c=INK, linewidths=0, zorder=3)
    ax.scatter([0, drawing.width], [0, 0], s=45, c=INK, marker="s", zorder=3)
    for point in relays:
        name = label(drawing.names[point])
        if not labelled or _width(name) > room[point]:
            continue
        if len(name) <= 3:
            _write(ax, name, point, (0, 0), size=7.5, bbox=_RELAY_BOX, zorder=4)
        else:
            _write(ax, name, point, (0, -9), style="italic")
    for point, side, align in zip(terminals, (-7, 7), ("right", "left"), strict=True):
        _write(ax, label(drawing.names[point]), point, (side, 0), weight="bold", ha=align)

    ax.set_xlim(-0.02 * drawing.width, 1.02 * drawing.width)
    ax.set_ylim(-drawing.height / 2 - 0.3, drawing.height / 2 + 0.3)
    ax.set_axis_off()


def _width(text: str) -> float:
    """The room that `text` needs along a wire, in inches."""
    return 0.07 * len(text) + 0.1


def _write(ax: Axes, text: str, point: Point, offset: Point, **style: object) -> None:
    note = ax.annotate(text, point, offset, textcoords="offset points", parse_math=False)
    note.update({"ha": "center", "va": "center", "color": INK, "size": 8.5} | style)
    note.set_path_effects(HALO)


def _stage_title(steps: Sequence[Step], done: int, stage: int) -> str:
    if stage == 0:
        return "Start"
    if stage == done + 1:
        return f"Step {stage}: {steps[done].rule}"
    return f"Steps {done + 1:,} to {stage:,}"


def _title(result: Transmission | Bounds) -> str:
    plan = achievable(result).plan
    pair = f"{label(plan.source)} to {label(plan.target)}"
    if plan.topology == "disconnected":
        return f"No path from {pair}"
    title = f"DET from {pair}, with each link's G-concurrence"
    if isinstance(result, Transmission):
        return title
    return f"{title}\nA lower bound, from a series-parallel part of the network"
