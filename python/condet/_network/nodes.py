"""Node names, and their indices."""

import difflib
import heapq
import itertools
import operator
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from condet._support.errors import NetworkError
from condet._support.limits import require_memory
from condet._support.names import other_names, whole_number

Attributes = Sequence[Mapping[str, Any]] | None

# Comparing names is slow, so in a huge network only this many are searched for near misses.
_SEARCHED = 20_000
_BYTES_PER_ENTRY = 100


class IntegerNames(Sequence[int]):
    """Ascending integer names, kept as an array so that a million cost no Python objects."""

    def __init__(self, values: NDArray[np.integer[Any]]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[int]: ...
    def __getitem__(self, index: int | slice) -> int | Sequence[int]:
        names: int | Sequence[int] = self._values[index].tolist()
        return names

    def __iter__(self) -> Iterator[int]:
        names: list[int] = self._values.tolist()
        return iter(names)

    def array(self) -> NDArray[np.int64]:
        """All the names."""
        return self._values.astype(np.int64, copy=False)

    def get(self, name: Any) -> int | None:
        """The index of `name`, or None, as a dict of the names would answer."""
        try:
            number = operator.index(int(name))
        except (TypeError, ValueError, OverflowError):
            return None
        if number != name or not len(self) or not self[0] <= number <= self[-1]:
            return None
        index = int(self._values.searchsorted(self._values.dtype.type(number)))
        return index if self[index] == number else None


class Directory:
    """Finds a node by what a user calls it."""

    def __init__(self, names: Sequence[Hashable], node_data: Attributes) -> None:
        self._names, self._node_data = names, node_data
        self._indices: IntegerNames | dict[Hashable, int] | None = None

    def _indexed(self) -> IntegerNames | dict[Hashable, int]:
        if isinstance(names := self._names, IntegerNames):
            return names
        if len(names) > _SEARCHED:
            require_memory(_BYTES_PER_ENTRY * len(names), f"an index of {len(names):,} nodes")
        return {name: index for index, name in enumerate(names)}

    @cached_property
    def _by_other_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, attributes in enumerate(self._node_data or ()):
            for name in other_names(attributes):
                found.setdefault(unicodedata.normalize("NFC", name), []).append(index)
        return found

    def index(self, name: Hashable) -> int:
        """The index of the node called `name`, or else of the one with that name or label."""
        if self._indices is None:
            self._indices = self._indexed()
        try:
            index = self._indices.get(name)
        except TypeError:
            index = None
        if index is not None:
            return index
        found = self._by_other_name.get(unicodedata.normalize("NFC", str(name)), [])
        if not found and (number := whole_number(name)):
            # NumPy and pandas may have written the node 2 as 2.0, which is still not 002.
            floats = ((i, x) for i, x in enumerate(self._names) if "." in f"{name}{x}")
            found = [i for i, known in floats if whole_number(known) == number]
        if len(found) > 1:
            choices = ", ".join(repr(self._names[index]) for index in found[:6])
            raise NetworkError(
                f"{len(found)} nodes have the name or label {name!r}. Choose one: {choices}."
            )
        if not found:
            known = itertools.chain(itertools.islice(self._names, _SEARCHED), self._by_other_name)
            raise unknown_node(name, list(dict.fromkeys(itertools.islice(known, 2 * _SEARCHED))))
        return found[0]


def unknown_node(name: object, names: Sequence[Hashable]) -> NetworkError:
    """The error for a name that is not among `names`, with the likeliest ones."""
    if not names:
        return NetworkError(f"the network has no node {name!r}: it has no nodes at all.")
    wanted = str(name).strip().casefold()
    matcher = difflib.SequenceMatcher(b=wanted[:100])

    def likeness(known: Hashable) -> float:
        text = str(known).casefold()
        matcher.set_seq1(text[:100])
        # A repeated label in a file becomes label#id.
        return matcher.ratio() + (text.partition("#")[0] == wanted)

    nearest = heapq.nlargest(3, names, key=likeness)
    close = [known for known in nearest if likeness(known) >= likeness(nearest[0]) - 0.25]
    return NetworkError(
        f"the network has no node {name!r}. The nearest names are: {', '.join(map(repr, close))}. "
        "`condet info` lists a file's nodes."
    )


def name_column(names: Sequence[Hashable]) -> NDArray[Any]:
    """The names as they are, in an array of integers if they all fit one."""
    if isinstance(names, IntegerNames):
        return names.array()
    fit = all(type(name) is int and -(2**63) <= name < 2**63 for name in names)
    return np.fromiter(names, np.int64 if fit else object, len(names))
