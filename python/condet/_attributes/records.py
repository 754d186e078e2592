"""Nodes and links as a file or a networkx graph lists them, before they have states."""

import functools
import math
import re
import reprlib
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, FileFormatError, NetworkError
from condet._support.limits import require_memory

Attributes = dict[Any, Any]

QUBIT_MEASURES = ("theta", "concurrence", "probability")

# What link attributes mean, by their folded names. Schmidt numbers are matched by pattern.
_MEANINGS = {
    **{name: name for name in QUBIT_MEASURES},
    **dict.fromkeys(["θ", "thetarad", "thetaradians", "θrad"], "theta"),
    **dict.fromkeys(["thetadeg", "thetadegrees", "θdeg"], "theta_deg"),
    **dict.fromkeys(["lengthkm", "distancekm", "distkm", "km"], "length_km"),
    **dict.fromkeys(["lengthm", "distancem", "distm"], "length_m"),
}
_SCHMIDT_NUMBER = re.compile(r"(?:lambda|λ)([0-9]{1,9})")
_MISSING = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"})

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60


def show(value: object) -> str:
    """`value` for a message: short, and with no control characters."""
    return _brief.repr(value)


def show_all(values: Iterable[object]) -> str:
    """The first few of `values`, for a message."""
    return _brief.repr(list(values))[1:-1]


@functools.lru_cache(maxsize=1024)
def fold(key: Hashable) -> str:
    """An attribute's name without case, spaces or punctuation: "Length (km)" is "lengthkm"."""
    text = unicodedata.normalize("NFKC", key).casefold() if isinstance(key, str) else ""
    return "".join(filter(str.isalnum, text))


@functools.lru_cache(maxsize=1024)
def meaning(key: Hashable) -> str | None:
    """The standard name of a link attribute that gives a state or a length, else None."""
    if match := _SCHMIDT_NUMBER.fullmatch(fold(key)):
        return f"lambda_{int(match[1])}"
    return _MEANINGS.get(fold(key))


def is_weight(key: Hashable) -> bool:
    """Whether `key` names a bare weight, which Gephi's and igraph's GML call a value."""
    return fold(key) in ("weight", "value")


def is_unitless_length(key: Hashable) -> bool:
    """Whether `key` names a length without saying in what unit."""
    return fold(key) in ("length", "distance", "dist")


def to_number(value: Any) -> float | None:
    """`value` as a float: NaN if it stands for a missing value, None if it is no real number."""
    if value is None or (isinstance(value, str) and value.strip().casefold() in _MISSING):
        return math.nan
    # `float` would read True as 1 and "1_0" as 10, and drop a NumPy number's imaginary part.
    if isinstance(value, bool | np.bool_ | np.complexfloating) or (
        isinstance(value, str) and "_" in value
    ):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


@dataclass
class Records:
    """A network as its source lists it.

    Attributes:
        names: The nodes.
        ends: For each link, the positions of its ends in `names`.
        node_data: Each node's attributes, if any node has some.
        link_data: Each link's attributes, if any link has some that are not in `columns`.
        columns: The link attributes that give states and lengths, under the source's own names.
            They are kept by column so that a large table is converted in a few array operations.
        arcs: The links that the source calls directed.
        path: The file, or None for a graph in memory.
        line: The line of the file on which a link stands.
    """

    names: Sequence[Hashable]
    ends: NDArray[np.int64]
    node_data: list[Attributes] | None = None
    link_data: list[Attributes] | None = None
    columns: dict[str, Sequence[Any]] = field(default_factory=dict)
    arcs: Sequence[int] = ()
    path: str | None = None
    line: Callable[[int], int] | None = None

    def __post_init__(self) -> None:
        for link, attributes in enumerate(self.link_data or ()):
            for key in [key for key in attributes if meaning(key)]:
                if key not in self.columns:
                    require_memory(8 * len(self.ends) * len(self.columns), "the links' attributes")
                    self.columns[key] = [None] * len(self.ends)
                self.columns[key][link] = attributes.pop(key)  # type: ignore[index]

    def other_keys(self) -> list[Hashable]:
        """The names of the link attributes that are not in `columns`."""
        return list({key: None for attributes in self.link_data or () for key in attributes})

    def numbers(self, key: str, values: Sequence[Any]) -> FloatArray:
        """The attribute `key` of every link, with NaN where it is missing."""
        if set(map(type, values)) <= {float, type(None)}:
            return np.array(values, dtype=np.float64)
        numbers = [to_number(value) for value in values]
        if None in numbers:
            link = numbers.index(None)
            raise self.error(
                f"has {show(key)} = {show(values[link])}, which is not a number. "
                "Write a plain number, such as 0.85.",
                link,
            )
        return np.array(numbers, dtype=np.float64)

    def about(self, text: str, link: int | None = None) -> str:
        """`text`, after the file and, if it is about one link, that link's line and ends."""
        if link is None:
            return f"{self.path}: {text}" if self.path else text
        u, v = (show(self.names[end]) for end in self.ends[link])
        where = f"{self.path}, line {self.line(link)}: the link" if self.line else f"link {link}"
        return f"{where} from {u} to {v} {text}"

    def error(
        self, text: str, link: int | None = None, kind: type[CondetError] = NetworkError
    ) -> CondetError:
        """The error to raise: a `FileFormatError` for a file, and otherwise `kind`."""
        return (FileFormatError if self.path else kind)(self.about(text, link))
