"""Node names, each nearer to its own node than to any other, and off the links where it can be."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from condet._support.arrays import FloatArray
from condet.plot._style import HALO, INK, label, text_width

# Above and below come first, then the sides, the corners, and what lies between.
_TURNS = np.array([4, 12, 0, 8, 2, 6, 14, 10, 3, 5, 11, 13, 1, 7, 9, 15]) * np.pi / 8
_SIDES = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
# Points from a node's mark to its name. Beyond the first, a line leads from one to the other.
_GAPS = (1.5, 10, 18, 28)
_MARK_RADIUS = 8.0
_MOST_INK = 200_000


def place_labels(
    ax: Axes,
    names: Mapping[int, object],
    points: FloatArray,
    radii: FloatArray,
    curves: FloatArray,
    marks: FloatArray | None,
    bold: int,
) -> None:
    """Name the nodes in the order of `names`, leaving out a name that has no room.

    Names keep off every node's `radii`, and off the `marks`. The first `bold` are larger, and are
    always shown.
    """
    # The layout and the equal scales of the axes adjust to each other, and take turns to settle.
    figure = ax.figure.canvas.figure
    for _ in range(3):
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        ax.apply_aspect()
    # Everything below is in typographic points, as the text is.
    scale = 72 / ax.figure.dpi
    if marks is not None:
        points, radii = np.vstack([points, marks]), np.append(radii, [_MARK_RADIUS] * len(marks))
    places = ax.transData.transform(points) * scale
    ink = ax.transData.transform(_along(curves)) * scale
    frame = ax.bbox.get_points() * scale
    # Boxes as (centre, half size).
    taken = np.empty((0, 2, 2))
    leaders = []
    for rank, (node, name) in enumerate(names.items()):
        size = 10 if rank < bold else 9 if len(names) <= 20 else 7.5
        weight = "bold" if rank < bold else "normal"
        text = label(name)
        half = np.array([text_width(text, size, weight) + 3, size + 2]) / 2
        gaps = np.repeat(_GAPS, len(_SIDES))
        sides = np.tile(_SIDES, (len(_GAPS), 1))
        tips = places[node] + sides * (radii[node] + gaps)[:, None]
        centres = tips + half * np.clip(2 * sides, -1, 1)

        reach = 2 * half + 2 * _GAPS[-1]
        others = (np.abs(places - places[node]) < reach).all(axis=1)
        others[node] = False
        led = gaps > _GAPS[0]
        clashes = _mistaken(centres, half, places[node], places[others], radii[others], led)
        clashes += (np.abs(centres[:, None] - taken[:, 0]) < half + taken[:, 1]).all(2).sum(1)
        clashes += 100 * ((centres - half < frame[0]) | (centres + half > frame[1])).any(axis=1)
        # A leader may cross neither a name nor a node.
        lines = np.linspace(places[node], tips, 10, axis=1)[:, :, None]
        crossed = np.asarray((np.abs(lines - taken[:, 0]) < taken[:, 1]).all(axis=3))
        passed = np.linalg.norm(lines - places[others], axis=3) < radii[others] + 1
        clashes += led * (crossed.any((1, 2)) | passed.any((1, 2)))
        near = ink[(np.abs(ink - places[node]) < reach).all(axis=1)]
        covered = (np.abs(centres[:, None] - near) < half).all(axis=2).sum(axis=1)
        best = np.lexsort((covered + gaps, led, clashes))[0]
        if clashes[best] and rank >= bold:
            continue

        taken = np.concatenate([taken, [[centres[best], half]]])
        if led[best]:
            leaders.append(ax.transData.inverted().transform(lines[best, [0, -1], 0] / scale))
            taken = np.concatenate([taken, [[dot, (1, 1)] for dot in lines[best, 3:, 0]]])
        ax.annotate(
            text,
            tuple(points[node]),
            xytext=tuple(centres[best] - places[node]),
            textcoords="offset points",
            ha="center",
            va="center",
            color=INK,
            size=size,
            weight=weight,
            parse_math=False,
            path_effects=HALO,
            in_layout=False,
            zorder=7,
        )
    if leaders:
        dotted = LineCollection(leaders, colors=INK, linewidths=0.7, linestyles=":", zorder=4.5)
        ax.add_collection(dotted, autolim=False)


def _mistaken(
    centres: FloatArray,
    half: FloatArray,
    own: FloatArray,
    others: FloatArray,
    radii: FloatArray,
    led: NDArray[np.bool_],
) -> NDArray[np.intp]:
    """For each box, how many other nodes it touches or, with no leader, could be taken to name."""
    offsets = np.abs(centres[:, None] - np.vstack([own, others]))
    to_centre = np.linalg.norm(offsets, axis=2)
    to_edge = np.linalg.norm(np.maximum(offsets - half, 0), axis=2)
    nearer = (to_edge[:, 1:] - radii < to_edge[:, :1] + 4.5) | (
        to_centre[:, 1:] < 1.1 * to_centre[:, :1]
    )
    return np.asarray(np.where(led[:, None], to_edge[:, 1:] < radii + 5, nearer).sum(axis=1))


def _along(curves: FloatArray) -> FloatArray:
    """Points on the curves, close enough that a name cannot slip between them."""
    between = int(np.clip(_MOST_INK // (10 * max(curves.size, 1)), 1, 6))
    dense = np.linspace(curves[:, :-1], curves[:, 1:], between, endpoint=False).reshape(-1, 2)
    return dense[:: len(dense) // _MOST_INK + 1]
