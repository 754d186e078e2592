"""Node names set beside their nodes, where they cover neither each other nor many links."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from condet._support.arrays import FloatArray
from condet.plot._style import HALO, INK, label

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAP = 5.0


def place_labels(
    ax: Axes, names: Sequence[object], points: FloatArray, ink: FloatArray, *, bold: int
) -> None:
    """Label `points` in order, leaving out a name that has no room.

    `ink` holds points along the links. The first `bold` names are larger, and are always shown.
    """
    ax.figure.canvas.figure.draw_without_rendering()
    # Everything below is in typographic points, as the text is.
    scale = 72 / ax.figure.dpi
    places, ink = ax.transData.transform(points) * scale, ax.transData.transform(ink) * scale
    frame = ax.bbox.get_points() * scale
    # Boxes as (low corner, high corner); a label must keep off the other labelled nodes too.
    taken = np.stack([places - 2, places + 2], axis=1)
    for i, name in enumerate(names):
        size = 10 if i < bold else 9 if len(names) <= 20 else 7.5
        font = FontProperties(size=size, weight="bold" if i < bold else "normal")
        text = label(name)
        width = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        half = np.array([width + 2, size + 1]) / 2
        gaps = (_GAP + 2 * (i < bold)) / np.linalg.norm(_SIDES, axis=1, keepdims=True)
        offsets = _SIDES * (half + gaps)
        low, high = places[i] + offsets - half, places[i] + offsets + half
        clashes = ((low[:, None] < taken[:, 1]) & (high[:, None] > taken[:, 0])).all(2).sum(1)
        clashes += 100 * ((low < frame[0]) | (high > frame[1])).any(axis=1)
        near = ink[(np.abs(ink - places[i]) < 2 * half + 2 * _GAP).all(axis=1)]
        covered = ((low[:, None] < near) & (high[:, None] > near)).all(axis=2).sum(axis=1)
        best = np.lexsort((covered, clashes))[0]
        if clashes[best] and i >= bold:
            continue
        taken = np.concatenate([taken, [[low[best], high[best]]]])
        ax.annotate(
            text,
            tuple(points[i]),
            xytext=tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            color=INK,
            fontproperties=font,
            parse_math=False,
            path_effects=HALO,
            in_layout=False,
            zorder=6,
        )
