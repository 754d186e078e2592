"""The networks of a scan, from an array or as an iterable gives them, in blocks for Rust."""

import contextlib
import itertools
import math
import os
import time
from collections.abc import Collection, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._files.bare_graph import edges_of, is_graph
from condet._files.formats import graph6
from condet._files.tables import Digest
from condet._support.arrays import masked_entry
from condet._support.errors import CondetError, FileFormatError, NetworkError
from condet._support.names import show
from condet._support.printable import printable

# The most links in a block, unless one network has more.
_LINKS_PER_BLOCK = 1 << 20
# Reading pauses after this long, so that the rows of a slow source are shown and saved.
_READING_SECONDS = 0.25
# An input that can be read only once is recognised by so many of its first networks.
_N_RECOGNISED = 100
# The number of a terminal that no link has.
_ABSENT = -(2**63)
_PATH = str, bytes, os.PathLike
_ADVICE = (
    "Give an integer array of shape (n_networks, n_links, 2); lists of links, such as "
    "[[(0, 2), (2, 1)], [(0, 1)]]; networkx graphs; or a graph6 file."
)

# A network's ends, and its two terminals' numbers.
_Network = tuple[NDArray[np.uint32], int, int]


class Networks(NamedTuple):
    """Some networks, whose fields Rust reads by name.

    Attributes:
        ends: The links of one network after another.
        starts: Where each network begins in `ends`, and then where the last one ends.
        terminals: Those of each network, or one pair for all.
        numbered: Whether the nodes are indices already, or integers that are yet to be ranked.
    """

    ends: NDArray[np.int64]
    starts: NDArray[np.uintp]
    terminals: NDArray[np.int64]
    numbered: bool


class NetworkArray:
    """Networks of one size, in an integer array that is never copied whole."""

    def __init__(self, array: NDArray[Any], terminals: tuple[Hashable, Hashable]) -> None:
        if array.ndim != 3 or array.shape[2] != 2 or array.dtype.kind not in "iu":
            raise NetworkError(
                f"networks has shape {array.shape} and type {array.dtype}. {_ADVICE}"
            )
        if entry := masked_entry(array, "networks"):
            raise NetworkError(f"{entry} is masked. Pad with self-loops, as .filled(0) does.")
        if array.dtype == np.uint64 and array.size and array.max() >= 2**63:
            raise NetworkError(f"networks holds {array.max()}. Number the nodes below 2**63.")
        self._array, self._terminals = array, np.array([list(map(_integer, terminals))], np.int64)
        self.n: int | None = len(array)

    def at_hand(self, rows: range) -> range:
        """The first part of `rows` that one block can hold."""
        return rows[: _LINKS_PER_BLOCK // max(self._array.shape[1], 1) + 1]

    def block(self, rows: range) -> Networks:
        """The networks of these rows."""
        ends = np.require(self._array[rows.start : rows.stop], np.int64, ["C", "A", "E"])
        starts = np.arange(len(ends) + 1, dtype=np.uintp) * ends.shape[1]
        return Networks(ends.reshape(-1, 2), starts, self._terminals, numbered=False)

    def digest(self) -> Digest:
        """What tells these networks from others, on resuming."""
        return Digest.of(self._array)


class NetworkStream:
    """Networks that are read as the scan goes. Only those of the latest block are kept."""

    def __init__(self, networks: Any, terminals: tuple[Hashable, Hashable]) -> None:
        self._given, self._terminals = networks, terminals
        self._is_path = isinstance(networks, _PATH)
        if not (self._is_path or np.iterable(networks)):
            raise NetworkError(f"networks is {show(networks)}. {_ADVICE}")
        self.n = len(networks) if isinstance(networks, Collection) and not self._is_path else None
        self._unread, self._first, self._kept = _each(networks, *terminals), 0, list[_Network]()
        self._error: CondetError | None = None

    def at_hand(self, rows: range, seconds: float = _READING_SECONDS) -> range:
        """Read on, and give the first part of `rows` that there are networks for."""
        skipped = rows.start - self._first - len(self._kept)
        if skipped > 0 and sum(1 for _ in itertools.islice(self._unread, skipped)) < skipped:
            raise NetworkError(
                f"the networks end before the {rows.start:,} that are saved. Resume with the same "
                "networks from their start, or leave out resume to start afresh."
            )
        self._first, self._kept = rows.start, self._kept[rows.start - self._first :]
        room = _LINKS_PER_BLOCK - sum(len(network[0]) for network in self._kept)
        deadline = time.monotonic() + seconds
        try:
            for network in itertools.islice(self._unread, max(len(rows) - len(self._kept), 0)):
                self._kept.append(network)
                if (room := room - len(network[0])) < 0 or time.monotonic() > deadline:
                    break
        except CondetError as error:
            self._error = error
        # The networks before a bad one get their rows first.
        if self._error and not self._kept:
            raise self._error
        return rows[: len(self._kept)]

    def block(self, rows: range) -> Networks:
        """The networks of the rows that are at hand."""
        taken = self._kept[: len(rows)]
        links: list[NDArray[Any]] = [np.empty((0, 2), np.int64), *(network[0] for network in taken)]
        starts = np.fromiter(map(len, links), np.uintp, len(links)).cumsum()
        terminals = np.array([network[1:] for network in taken], np.int64).reshape(-1, 2)
        return Networks(np.concatenate(links), starts, terminals, numbered=True)

    def digest(self) -> Digest:
        """What tells these networks from others, on resuming."""
        is_file = self._is_path and os.fspath(self._given) != "-" and os.path.isfile(self._given)
        if self.n is None and not is_file:
            return Digest.of(*self.block(self.at_hand(range(_N_RECOGNISED), math.inf)))
        again, digest, rows = NetworkStream(self._given, self._terminals), Digest(), range(0)
        # A bad network is refused when its turn comes.
        with contextlib.suppress(CondetError):
            while rows := again.at_hand(range(rows.stop, rows.stop + 4096), math.inf):
                digest = Digest.of(digest, *again.block(rows))
        return digest


def _each(given: Any, source: Hashable, target: Hashable) -> Iterator[_Network]:
    integers, is_path = (_integer(source), _integer(target)), isinstance(given, _PATH)
    name = printable(os.fsdecode(given)) if is_path else "networks"
    for index, network in enumerate(graph6.lines(given) if is_path else given):
        if isinstance(network, str | bytes):
            try:
                if (links := graph6.links(network)) is not None:
                    yield links, *integers
            except FileFormatError as error:
                raise FileFormatError(f"{name}, line {index + 1}: {error}") from None
            continue
        indices: dict[Hashable, int] = {}
        ends = _core.number_links(_links_of(network, index, indices), indices, None)
        if isinstance(ends, tuple):
            raise NetworkError(
                f"link {ends[0]} of networks[{index}] is {show(ends[1])}, but must be two "
                f"hashable nodes, with no state. {_ADVICE}"
            )
        yield ends, indices.get(source, _ABSENT), indices.get(target, _ABSENT)


def _links_of(network: Any, index: int, indices: dict[Hashable, int]) -> Any:
    """A network's pairs of nodes. A graph's own order of its nodes goes into `indices`."""
    if type(network) is list:
        return network
    if is_graph(network):
        if network.is_directed():
            raise NetworkError(
                f"networks[{index}] is a directed graph, and links have no direction. Give its "
                ".to_undirected(), or list(graph.edges()) to make every arc a link."
            )
        indices.update(zip(network, itertools.count()))
        return edges_of(network)[0]
    if not np.iterable(network):
        raise NetworkError(f"networks[{index}] is {show(network)}. {_ADVICE}")
    return network.tolist() if isinstance(network, np.ndarray) else network


def _integer(name: Any) -> int:
    """The integer that a terminal's `name` equals, if it is one."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if int(name) == name and abs(name) < 2**63:
            return int(name)
    return _ABSENT
