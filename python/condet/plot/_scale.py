"""Scales for figures that may be all alike, or span a hundred powers of ten."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize

from condet._support.arrays import FloatArray


def shades(name: str, start: float, stop: float) -> Colormap:
    """A part of one of matplotlib's colour maps."""
    return ListedColormap(colormaps[name](np.linspace(start, stop, 256)))


# Dark is strong. The palest yellows are left out, since a line of them is lost on white.
QUALITY = shades("viridis", 0.88, 0)


def alike(values: FloatArray) -> bool:
    """Whether `values` differ by less than three digits would show."""
    return not len(values) or bool(np.ptp(values) <= 1e-3 * np.abs(values).max())


def scale_of(values: FloatArray) -> Normalize:
    """From the least of `values` to the greatest: logarithmic if they span a factor of 100."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 100 * positive.min():
        return LogNorm(positive.min(), positive.max())
    if alike(values):
        return Normalize(0, values.max(initial=0) or 1)
    return Normalize(values.min(), values.max())


def on_scale(values: FloatArray, scale: Normalize) -> FloatArray:
    """`values`, with any 0 raised to the foot of a logarithmic scale, which has no place for it."""
    return np.asarray(np.maximum(values, scale.vmin or 0))
