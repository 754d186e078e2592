"""Pictures of networks, reductions, scans and density matrices. They need the `plot` extra."""

# ruff: noqa: E402
from condet._support.errors import require as _require

_require("matplotlib", "plot")

from condet.plot._allocation import allocation
from condet.plot._density_matrix import density_matrix
from condet.plot._network import gains, network
from condet.plot._pairs import pairs
from condet.plot._reduction import reduction
from condet.plot._scans import curve, sample, sweep, tradeoff

__all__ = [
    "allocation",
    "curve",
    "density_matrix",
    "gains",
    "network",
    "pairs",
    "reduction",
    "sample",
    "sweep",
    "tradeoff",
]
