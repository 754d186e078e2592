"""Deterministic entanglement transmission (DET) on quantum networks.

Given partially entangled links, condet finds the state that two nodes can share
deterministically, and compares it with classical entanglement percolation (CEP).

>>> import condet
>>> link = [0.9, 0.1]
>>> result = condet.Network([("A", "R", link), ("R", "B", link)]).transmit("A", "B")
>>> print(result.det_probability > result.cep_probability)
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from condet._core import __version__
from condet._links.measures import (
    concurrence,
    conversion_probability,
    entropy,
    g_concurrence,
    majorizes,
)
from condet._links.rules import concentrate, parallel, series
from condet._links.states import geometric, normalize, qubit, qudit, schmidt
from condet._pure.adaptive import Adaptive
from condet._pure.allocation import Allocation
from condet._pure.bounds import Bounds
from condet._pure.network import Network
from condet._pure.plan import Plan, Transmission
from condet._pure.steps import Step
from condet._support.errors import (
    CondetError,
    FileFormatError,
    LimitError,
    NetworkError,
    NotSeriesParallelError,
    StateError,
)

if TYPE_CHECKING:
    from condet import circuits as circuits
    from condet import distributions as distributions
    from condet import generators as generators
    from condet import infinite as infinite
    from condet import noisy as noisy
    from condet import plot as plot
    from condet import protocols as protocols
    from condet._files.attributes.fibre import fibre_loss, measured_loss
    from condet._files.summary import FileSummary
    from condet._pure.files import describe_file, read_network, write_network
    from condet._pure.many import scan_networks

__all__ = [
    "Adaptive",
    "Allocation",
    "Bounds",
    "CondetError",
    "FileFormatError",
    "FileSummary",
    "LimitError",
    "Network",
    "NetworkError",
    "NotSeriesParallelError",
    "Plan",
    "StateError",
    "Step",
    "Transmission",
    "__version__",
    "concentrate",
    "concurrence",
    "conversion_probability",
    "describe_file",
    "entropy",
    "fibre_loss",
    "g_concurrence",
    "geometric",
    "majorizes",
    "measured_loss",
    "normalize",
    "parallel",
    "qubit",
    "qudit",
    "read_network",
    "scan_networks",
    "schmidt",
    "series",
    "write_network",
]

# These load on first use, so that `import condet` costs little more than NumPy.
_MODULES = ("circuits", "distributions", "generators", "infinite", "noisy", "plot", "protocols")
_HOMES = {
    "FileSummary": "_files.summary",
    "describe_file": "_pure.files",
    "fibre_loss": "_files.attributes.fibre",
    "measured_loss": "_files.attributes.fibre",
    "read_network": "_pure.files",
    "scan_networks": "_pure.many",
    "write_network": "_pure.files",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return importlib.import_module(f"condet.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"condet.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'condet' has no attribute {name!r}")

    def __dir__() -> list[str]:
        # Tools that fetch every listed name would fail on a module whose extra is missing.
        return sorted({*__all__, *_MODULES} - {"circuits", "plot"})
