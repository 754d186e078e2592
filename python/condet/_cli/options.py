"""The arguments and flags that commands share, and the network that they describe."""

import math
import re
import unicodedata
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import condet
from condet._arrays import FloatArray
from condet._errors import CondetError, StateError
from condet._printable import printable
from condet._states import as_state

if TYPE_CHECKING:
    from condet._attributes.parts import StateSource
    from condet._network import Network

FILE_HELP = "The network: CSV, TSV, an edge list, GraphML, GML or JSON; gzip is fine."

File = Annotated[Path, typer.Argument(metavar="FILE", help=FILE_HELP, readable=False)]
Source = Annotated[str, typer.Argument(metavar="A", help="The source node (Alice).")]
Target = Annotated[str, typer.Argument(metavar="B", help="The target node (Bob).")]

Concurrence = Annotated[
    float | None,
    typer.Option("--concurrence", metavar="C", help="Make every link a qubit of concurrence C."),
]
Probability = Annotated[
    float | None,
    typer.Option("--probability", metavar="P", help="Give every link conversion probability P."),
]
Schmidt = Annotated[
    str | None,
    typer.Option(
        "--schmidt", metavar="LIST", help="Give every link these Schmidt numbers, as in 0.9,0.1."
    ),
]
Loss = Annotated[
    float | None,
    typer.Option(
        "--loss",
        metavar="DB_PER_KM",
        help="Make each link a fibre of its length with this loss, such as 0.2.",
    ),
]
DefaultLength = Annotated[
    float | None,
    typer.Option(
        "--default-length",
        metavar="KM",
        help="Under --loss, the length to assume for a link that has none.",
    ),
]
Dimension = Annotated[
    int | None,
    typer.Option(
        "--dimension",
        "-d",
        metavar="D",
        help="The links' d under --probability or --loss; by default 2.",
    ),
]
Weight = Annotated[
    str | None,
    typer.Option(
        "--weight",
        metavar="MEANING",
        help="What the file's bare weights are: concurrence, probability, theta or length_km.",
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding", metavar="NAME", help="The file's code page, if not Unicode or Windows-1252."
    ),
]

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
TableOutput = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="PATH", help="Write the result to a .csv, .tsv or .json file."
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="PATH", help="Draw the result to a .png, .svg or .pdf file."),
]


def load_network(
    file: Path,
    *,
    concurrence: float | None = None,
    probability: float | None = None,
    schmidt: str | None = None,
    loss: float | None = None,
    default_length: float | None = None,
    dimension: int | None = None,
    weight: str | None = None,
    encoding: str | None = None,
) -> "Network":
    """The network in `file`, with the link states that at most one of the flags gives it."""
    flags = {
        "--concurrence": concurrence,
        "--probability": probability,
        "--schmidt": schmidt,
        "--loss": loss,
        "--weight": None if weight == "length_km" else weight,
    }
    given = [flag for flag, value in flags.items() if value is not None]
    if len(given) > 1:
        raise CondetError(f"{' and '.join(given)} each set the links' states. Give only one.")
    if dimension is not None and probability is None and loss is None:
        raise CondetError(
            "--dimension goes with --probability or --loss; other link states have their own d. "
            "Add one of those flags, or drop --dimension."
        )
    if default_length is not None and loss is None:
        raise CondetError("--default-length goes with --loss. Add --loss 0.2, say, or drop it.")
    d = 2 if dimension is None else dimension
    state: StateSource = None
    if concurrence is not None:
        state = condet.qubit(concurrence=concurrence)
    elif probability is not None:
        state = condet.qudit(d, probability=probability)
    elif schmidt is not None:
        state = parse_state(schmidt, "--schmidt")
    elif loss is not None:
        state = _fibre(loss, d, default_length)
    return condet.read_network(file, state, weight, encoding=encoding)


def _fibre(loss: float, d: int, default_length: float | None) -> "StateSource":
    state = condet.fibre_loss(loss, d)
    if default_length is None:
        return state
    if not 0 <= default_length < math.inf:
        raise CondetError(f"--default-length is {default_length}. Give a length in km, from 0 up.")
    return lambda link: state({"length_km": link.get("length_km", default_length)})


def find_node(network: "Network", typed: str) -> Hashable:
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
