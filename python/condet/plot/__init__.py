"""Pictures of networks, reductions, scans and density matrices. They need the `plot` extra."""

from condet._extras import require as _require

_require("matplotlib", "plot")

from condet.plot._network import network  # noqa: E402
from condet.plot._pairs import pairs  # noqa: E402
from condet.plot._reduction import reduction  # noqa: E402
from condet.plot._sweep import sweep  # noqa: E402

__all__ = ["network", "pairs", "reduction", "sweep"]
