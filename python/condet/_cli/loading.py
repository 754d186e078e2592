"""The flags that say how to read a network, and the nodes and states that users type."""

import math
import re
import unicodedata
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import condet
from condet._attributes.records import meaning, to_number
from condet._cli.options import FlagGroup
from condet._links.states import as_state
from condet._network.network import Network
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, StateError
from condet._support.printable import printable

if TYPE_CHECKING:
    from condet._attributes.parts import StateSource


@dataclass(frozen=True, kw_only=True)
class FileFlags(FlagGroup):
    """How to read a file's nodes and links."""

    encoding: Annotated[
        str | None,
        typer.Option(
            "--encoding",
            metavar="NAME",
            help="The file's code page, if not Unicode or Windows-1252.",
        ),
    ] = None

    def load_topology(self, file: Path) -> tuple[Network, int]:
        """The file's network, whose states may be missing, and the d of those it lists."""
        filled: set[str] = set()

        def any_state(link: Mapping[str, object]) -> list[float]:
            for key, value in link.items():
                name, amount = meaning(key) or "", to_number(value)
                if name.startswith("lambda_") and (amount is None or not math.isnan(amount)):
                    filled.add(name)
            return [0.5, 0.5]

        return condet.read_network(file, any_state, encoding=self.encoding), max(len(filled), 2)


@dataclass(frozen=True, kw_only=True)
class NetworkFlags(FileFlags):
    """How to read a file, and which states to give its links."""

    concurrence: Annotated[
        float | None,
        typer.Option(
            "--concurrence", metavar="C", help="Make every link a qubit of concurrence C."
        ),
    ] = None
    probability: Annotated[
        float | None,
        typer.Option(
            "--probability", metavar="P", help="Give every link conversion probability P."
        ),
    ] = None
    schmidt: Annotated[
        str | None,
        typer.Option(
            "--schmidt",
            metavar="LIST",
            help="Give every link these Schmidt numbers, as in 0.9,0.1.",
        ),
    ] = None
    loss: Annotated[
        float | None,
        typer.Option(
            "--loss",
            metavar="DB_PER_KM",
            help="Make each link a fibre of its length with this loss, such as 0.2.",
        ),
    ] = None
    default_length: Annotated[
        float | None,
        typer.Option(
            "--default-length",
            metavar="KM",
            help="Under --loss, the length to assume for a link that has none.",
        ),
    ] = None
    dimension: Annotated[
        int | None,
        typer.Option(
            "--dimension",
            "-d",
            metavar="D",
            help="The links' d under --probability or --loss; by default 2.",
        ),
    ] = None
    weight: Annotated[
        str | None,
        typer.Option(
            "--weight",
            metavar="MEANING",
            help="What the file's bare weights are: concurrence, probability, theta or length_km.",
        ),
    ] = None

    def load(self, file: Path) -> Network:
        """The network in `file`, with the link states that at most one of the flags gives it."""
        flags = {
            "--concurrence": self.concurrence,
            "--probability": self.probability,
            "--schmidt": self.schmidt,
            "--loss": self.loss,
            "--weight": None if self.weight == "length_km" else self.weight,
        }
        given = [flag for flag, value in flags.items() if value is not None]
        if len(given) > 1:
            raise CondetError(f"{' and '.join(given)} each set the links' states. Give only one.")
        if self.dimension is not None and self.probability is None and self.loss is None:
            raise CondetError(
                "--dimension goes with --probability or --loss; other link states have their own "
                "d. Add one of those flags, or drop --dimension."
            )
        if self.default_length is not None and self.loss is None:
            raise CondetError("--default-length goes with --loss. Add --loss 0.2, say, or drop it.")
        d = 2 if self.dimension is None else self.dimension
        state: StateSource = None
        if self.concurrence is not None:
            state = condet.qubit(concurrence=self.concurrence)
        elif self.probability is not None:
            state = condet.qudit(d, probability=self.probability)
        elif self.schmidt is not None:
            state = parse_state(self.schmidt, "--schmidt")
        elif self.loss is not None:
            state = _fibre(self.loss, d, self.default_length)
        return condet.read_network(file, state, self.weight, encoding=self.encoding)


def _fibre(loss: float, d: int, default_length: float | None) -> "StateSource":
    state = condet.fibre_loss(loss, d)
    if default_length is None:
        return state
    if not 0 <= default_length < math.inf:
        raise CondetError(f"--default-length is {default_length}. Give a length in km, from 0 up.")
    return lambda link: state({"length_km": link.get("length_km", default_length)})


def find_node(network: Network, typed: str) -> Hashable:
    """The node whose name reads as `typed`, such as the integer 3 of a JSON file.

    If there is none, `typed` comes back as it is, for the network to refuse with its nearest names.
    """
    if typed in network.nodes:
        return typed
    spellings = (typed, unicodedata.normalize("NFC", typed))
    return next((name for name in network.nodes if printable(name) in spellings), typed)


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
        return as_state(numbers, flag)
    except StateError as error:
        raise StateError(f"{error} Exact fractions work too, as in 1/3,1/3,1/3.") from None


def _parse_number(word: str) -> float:
    numerator, slash, denominator = word.partition("/")
    return float(numerator) / float(denominator) if slash else float(word)
