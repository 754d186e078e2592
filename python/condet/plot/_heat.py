"""The cells of a heat map, and a colour bar that spans just the values in them."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from condet._support.arrays import FloatArray
from condet.plot._scale import on_scale, scale_of, shades
from condet.plot._style import PALE, number

# The narrowest scale of gains, as a logarithm. On less, round-off would look like a result.
_LEAST_SPAN = math.log10(1.1)


def draw_values(ax: Axes, cells: FloatArray) -> None:
    """Draw plain figures, of which NaN is none."""
    scale = scale_of(cells[np.isfinite(cells)])
    _draw(ax, on_scale(cells, scale), colormaps["viridis_r"], scale)


def draw_log_ratios(ax: Axes, cells: FloatArray) -> None:
    """Draw logarithms of DET over CEP: white is a tie, and equal factors are equally dark."""
    finite = cells[np.isfinite(cells)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if high - low < _LEAST_SPAN:
        low, high = (high - _LEAST_SPAN, high) if low < -high - 1e-9 else (low, low + _LEAST_SPAN)
    reach = max(-low, high)
    colours = shades("RdBu", (1 + low / reach) / 2, (1 + high / reach) / 2)
    _draw(ax, cells, colours, Normalize(low, high))
    bar = ax.images[-1].colorbar
    assert bar is not None
    ticks = _ratio_ticks(low, high)
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
    sides = {"← CEP ahead": low < -1e-9, "DET ahead →": high > 1e-9}
    bar.set_label("          ".join(side for side, shown in sides.items() if shown))


def _draw(ax: Axes, cells: FloatArray, colours: Colormap, scale: Normalize) -> None:
    image = ax.imshow(cells, colours.with_extremes(bad=PALE), scale, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, shrink=0.7, aspect=28)


def _ratio_ticks(low: float, high: float) -> dict[float, str]:
    """The labels of round ratios, under their logarithms from `low` to `high`."""
    span = high - low
    if span >= 3 or max(-low, high) > 300:
        step = math.ceil(span / 8)
        powers = range(step * math.ceil(low / step - 1e-9), math.floor(high + 1e-9) + 1, step)
        return {power: f"$10^{{{power}}}$" if power else "1" for power in powers}
    ticks: dict[float, str] = {}
    # The roundest ratios first, and then finer ones where there is still room.
    for mantissas in ([1], [2, 5], [3, 1.5], np.arange(10, 100) / 10, np.arange(50, 500) / 50):
        for power in range(math.floor(low), math.floor(high) + 1):
            for ratio in np.multiply(mantissas, 10.0**power).tolist():
                at = math.log10(ratio)
                if low - 1e-9 <= at <= high and all(abs(at - t) >= span / 9 for t in ticks):
                    ticks[at] = number(ratio)
        if len(ticks) >= 4:
            break
    return ticks
