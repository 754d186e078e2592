"""The flags that say how to read a network, and the nodes and states that users type."""

import functools
import math
import re
import unicodedata
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Literal

import numpy as np

import condet
from condet._cli import options
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, StateError
from condet._support.limits import MAX_D
from condet._support.printable import printable

_reading_flag = functools.partial(options.flag, heading="Reading the file")
_state_flag = functools.partial(options.flag, heading="Link states")


class FileFlags(options.FlagGroup):
    """How to read a file's nodes and links."""

    encoding: str | None = _reading_flag(
        "The file's code page, if not Unicode or Windows-1252.", "NAME"
    )
    opposite: Literal["one", "two"] | None = _reading_flag(
        "Whether A to B and B to A are one link or two.", "one|two"
    )
    keep: list[str] | None = _reading_flag(
        "Which rows are links, as in status=up,slow or time=last.", "NAME=VALUES"
    )

    def arguments(self) -> dict[str, Any]:
        """The flags as keyword arguments of `read_network`."""
        pairs = (text.partition("=") for text in self.keep or ())
        keep = {name: values.split(",") for name, _, values in pairs}
        return {"encoding": self.encoding, "opposite": self.opposite, "keep": keep}

    def load_topology(
        self, file: Path, *, noisy: bool = False
    ) -> "tuple[condet.Network | condet.noisy.Network, int]":
        """The file's network with maximal links, and the d of any pure states that it lists."""
        read = condet.noisy.read_network if noisy else condet.read_network
        network = read(file, "maximal", **self.arguments())
        return network, getattr(network, "d", 2)


class LinkFlags(FileFlags):
    """How to read a file, and which states to give its links."""

    concurrence: float | None = _state_flag("Make every link a qubit of concurrence C.", "C")
    probability: float | None = _state_flag("Give every link conversion probability P.", "P")
    ratio: float | None = _state_flag("Make every link's Schmidt numbers fall by the ratio R.", "R")
    schmidt: str | None = _state_flag(
        "Give every link these Schmidt numbers, as in 0.9,0.1.", "LIST"
    )
    loss: float | None = _state_flag(
        "Make each link a fibre of its length with this loss, such as 0.2.", "DB_PER_KM"
    )
    measured_loss: bool = _state_flag(
        "Make each link a fibre with the loss that the file gives it."
    )
    default_length: float | None = _state_flag(
        "Under --loss, the length to assume for a link that has none.", "KM"
    )
    length: str | None = _reading_flag(
        "The attribute that holds the links' lengths, and its unit, as in distance:km.", "NAME:UNIT"
    )
    dimension: int | None = _state_flag(
        "The links' d: the file's states are concentrated or padded to it. Under "
        "--probability, --ratio or --loss it is 2 by default.",
        "D",
        short="-d",
    )
    weight: str | None = _reading_flag(
        "What the file's bare weights are: concurrence, probability, theta or length_km.", "MEANING"
    )
    noisy: bool = _state_flag("Take links as mixed states, by their fidelity or visibility.")
    fidelity: float | None = _state_flag("Make every link a Werner link of fidelity F.", "F")
    visibility: float | None = _state_flag("Depolarize every link to visibility V.", "V")

    def load(self, file: Path, noisy: bool = False) -> options.AnyNetwork:
        """The network in `file`: noisy if asked for, or if a link has only a mixed state."""
        given = self.arguments()
        given.update(fidelity=self.fidelity, visibility=self.visibility)
        return condet.noisy.read_network(file, **given, or_pure=not (noisy or self.noisy))

    def arguments(self) -> dict[str, Any]:
        """The flags as keyword arguments of `read_network`."""
        own = {"state": self.state(), "length": self._length(), "d": self.dimension}
        return super().arguments() | own | {"weight": self.weight}

    def _length(self) -> tuple[str, str] | None:
        if self.length is None:
            return None
        name, colon, unit = self.length.rpartition(":")
        if not colon:
            raise CondetError(f"--length {unit} has no unit. Add one, as in --length {unit}:km.")
        return name, unit

    def state_flag(self) -> str | None:
        """The flag that overrides the file's states, once the flags are found to agree."""
        names = ["concurrence", "probability", "ratio", "schmidt", "loss", "measured_loss"]
        if self.weight != "length_km":
            names.append("weight")
        given = [options.spelled(name) for name in names if name in options.typed.get()]
        if len(given) > 1:
            raise CondetError(f"{' and '.join(given)} each set the links' states. Give only one.")
        if self.dimension is not None and (self.concurrence, self.schmidt) != (None, None):
            raise CondetError(
                "--dimension goes with --probability, --ratio, --loss or the file's own states, "
                f"and {given[0]} has its own d. Drop one of the two flags."
            )
        if self.dimension is not None and not 2 <= self.dimension <= MAX_D:
            raise CondetError(
                f"--dimension is {self.dimension}. Give a d of at least 2, which is a qubit's, "
                f"and at most {MAX_D}."
            )
        if self.default_length is not None and self.loss is None and not self.measured_loss:
            raise CondetError("--default-length goes with --loss. Add --loss 0.2, say, or drop it.")
        if not 0 <= (self.default_length or 0) < math.inf:
            raise CondetError(f"--default-length is {self.default_length}. Give km, from 0 up.")
        return next((flag for flag in given if flag != "--weight"), None)

    def state(self) -> Any:
        """The `state=` that the flags stand for, or None for the file's own states."""
        flag = self.state_flag()
        if self.schmidt is not None:
            return parse_state(self.schmidt, "--schmidt")
        d = 2 if self.dimension is None else self.dimension
        try:
            if self.concurrence is not None:
                return condet.qubit(concurrence=self.concurrence)
            if self.probability is not None:
                return condet.qudit(d, probability=self.probability)
            if self.ratio is not None:
                return condet.geometric(d, self.ratio)
            if self.loss is not None:
                return condet.fibre_loss(self.loss, d, default_km=self.default_length)
        except CondetError as error:
            raise type(error)(f"{flag}: {error}") from None
        return condet.measured_loss(d, default_km=self.default_length) if flag else None


def find_node(network: options.AnyNetwork, typed: str) -> Hashable:
    """The node whose name reads as `typed`, such as the integer 3 of a JSON file.

    Failing that, it is the node whose `name` or `label` does.
    """
    if typed in network.nodes:
        return typed
    spellings = (typed, unicodedata.normalize("NFC", typed))
    for name in network.nodes:
        if printable(name) in spellings:
            return name
    return network.find_node(typed)


def parse_state(text: str, flag: str) -> FloatArray:
    """The state typed after `flag` as a list, such as `0.9,0.1` or `2/3,1/3`."""
    try:
        numbers = [_parse_number(word) for word in re.split(r"[,;\s]+", text.strip("[]() "))]
    except (ValueError, ZeroDivisionError):
        numbers = []
    if len(numbers) < 2:
        raise StateError(
            f"{flag} {text!r} is not a list of numbers. "
            "Give two or more Schmidt numbers, with commas, as in 0.9,0.1 or 1/3,1/3,1/3."
        )
    try:
        return np.array(condet.Network.from_arrays([0], [1], numbers).states[0])
    except StateError as error:
        cause = str(error).replace("states", flag, 1)
        raise StateError(f"{cause} Exact fractions work too, as in 1/3,1/3,1/3.") from None


def _parse_number(word: str) -> float:
    numerator, slash, denominator = word.partition("/")
    return float(numerator) / float(denominator) if slash else float(word)
