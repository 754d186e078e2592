"""Pictures of networks, reductions, scans and density matrices. They need the `plot` extra."""

from condet._extras import require as _require

_require("matplotlib", "plot")

__all__: list[str] = []
