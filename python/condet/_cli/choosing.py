"""The flags that choose a scan's pairs of nodes, and its link qualities."""

import functools
from collections.abc import Hashable
from pathlib import Path
from typing import Literal

import numpy as np

import condet
from condet._cli.calling import NOISY_FLAGS
from condet._cli.loading import FileFlags, find_node
from condet._cli.options import AnyNetwork, FlagGroup, flag, refuse, warn_unused
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.limits import check_dimension, require_memory

# A point's state and its row, for each of their numbers, as text and on the way there.
_BYTES_PER_NUMBER = 200

_pair = functools.partial(flag, heading="Pairs")
quality_flag = functools.partial(flag, heading="Link quality")
dimension_flag = functools.partial(
    quality_flag, "The links' d; by default the file's, or 2.", "D", short="-d"
)


class PairFlags(FlagGroup):
    """Which pairs of nodes to take."""

    random: int | None = _pair("Take N pairs, drawn from --seed.", "N", least=1)
    pairs: Path | None = _pair("Take the pairs in FILE, listed as links would be.", "FILE")

    def chosen(self, network: AnyNetwork) -> list[tuple[Hashable, Hashable]] | int | None:
        """The `pairs=` that the flags stand for."""
        if self.pairs is None:
            return self.random
        refuse(["random"], "and --pairs each choose the pairs. Give only one.")
        listed = condet.read_network(self.pairs, "maximal", opposite="two")
        known = {str(name): name for name in network.nodes}
        nodes = {
            name: known[str(name)] if str(name) in known else find_node(network, str(name))
            for name in listed.nodes
        }
        return [(nodes[u], nodes[v]) for u, v in listed.links]


class QualityFlags(FlagGroup):
    """The states that every link gets in turn."""

    over: Literal["probability", "concurrence", "ratio", "fidelity", "visibility"] = quality_flag(
        "probability, concurrence or ratio of pure links; fidelity or visibility of noisy ones.",
        "QUALITY",
        "probability",
    )
    start: float | None = quality_flag(
        "The first value; by default 0, or 0.5 for noisy links.", "X"
    )
    stop: float = quality_flag("The last value.", "X", 1.0)
    points: int = quality_flag("The number of values, evenly spaced.", "N", 21, least=1)
    dimension: int | None = dimension_flag()
    concurrence: float | None = quality_flag(
        "Under --over visibility, the concurrence before the noise; by default 1.", "C"
    )

    @property
    def column(self) -> str:
        """The name of the column of the values."""
        return f"link_{self.over}"

    def load(self, reading: FileFlags, file: Path) -> tuple[AnyNetwork, FloatArray, FloatArray]:
        """The file's network with links of the right kind, the values, and their states."""
        for name, value in (("--start", self.start), ("--stop", self.stop)):
            if value is not None and not 0 <= value <= 1:
                raise CondetError(f"{name} is {value}. Give a {self.over} between 0 and 1.")
        if self.over != "visibility":
            refuse(["concurrence"], "goes with --over visibility. Give that, or drop it.")
        if not (noisy := self.over in ("fidelity", "visibility")):
            refuse(NOISY_FLAGS, "is for noisy links. Add --over fidelity, or drop it.")
        if self.points == 1:
            warn_unused(["stop"], "on a single point")
        network, listed = reading.load_topology(file, noisy=noisy)
        d = check_dimension(listed if self.dimension is None else self.dimension)
        require_memory(_BYTES_PER_NUMBER * self.points * (d + 10), f"{self.points:,} points")
        start = 0.5 * noisy if self.start is None else self.start
        # Rounded so that a step of 0.05 gives 0.15, and not 0.15000000000000002.
        values = np.array([float(f"{x:.15g}") for x in np.linspace(start, self.stop, self.points)])
        return network, values, self._states(values, d)

    def _states(self, values: FloatArray, d: int) -> FloatArray:
        if self.over == "probability":
            return condet.qudit(d, probability=values)
        if self.over == "ratio":
            return condet.geometric(d, values)
        if d != 2:
            raise CondetError(
                f"a {self.over} fixes only a qubit's state, and here d = {d}. "
                "Sweep over probability or ratio, or set the dimension to 2."
            )
        if self.over == "concurrence":
            return condet.qubit(concurrence=values)
        if self.over == "fidelity":
            return condet.noisy.werner(values)
        pure = condet.qubit(concurrence=1.0 if self.concurrence is None else self.concurrence)
        return condet.noisy.depolarized(pure, values)
