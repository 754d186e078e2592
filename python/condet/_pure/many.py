"""`scan_networks`: the same two nodes in each of many networks."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._files.tables import Digest
from condet._links.states import as_states
from condet._network.graph import Graph, peak_bytes
from condet._network.many import NetworkArray, Networks, NetworkStream
from condet._network.options import PURE_SWAPS, Options, PureSwap
from condet._network.scans import ScanCall, advice, identity_of
from condet._pure.model import PureLinks
from condet._runner.driver import Scan, Table, TaskLimits
from condet._runner.saving import Runner
from condet._support.arrays import FloatArray, as_rows, unbroadcast
from condet._support.errors import NetworkError, StateError, warn
from condet._support.limits import require_memory
from condet._support.names import in_order
from condet._support.printable import printable

if TYPE_CHECKING:
    from condet._support.executor import AnyExecutor

_Arguments = ParamSpec("_Arguments")
_SHAPES = (
    "Give one state for all links, or an array that broadcasts to (n_networks, n_links, d). A "
    "state for each network has the shape (n_networks, 1, d)."
)


def _scan(function: Callable[_Arguments, Table | None]) -> ScanCall[_Arguments]:
    return function  # type: ignore[return-value]


@_scan
def scan_networks(  # noqa: D417
    networks: Iterable[Any] | str | os.PathLike[str],
    source: Hashable,
    target: Hashable,
    states: ArrayLike,
    executor: AnyExecutor | None = None,
    *,
    seed: int = 0,
    samples: int | None = None,
    effort: float = 1.0,
    threads: int | None = None,
    lower_only: bool = False,
    adaptive: bool = False,
    distill: bool = False,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    on_rows: Callable[[Table], object] | None = None,
    swap: PureSwap | None = None,
    min_probability: float = 0,
    estimate_cep: bool = False,
) -> Table | None:
    """The `bounds` of two nodes in each of many networks of pure links.

    A network that lacks a terminal, or does not join the two, gets the product state and zeros.
    The arguments that are not listed here are those of `Network.all_pairs`.

    Args:
        networks: An integer array of shape (n_networks, n_links, 2), padded with self-loops; or an
            iterable of lists of node pairs, of networkx graphs, or of graph6 or sparse6 lines; or
            the path of a file of such lines, with - for standard input. All but the array are read
            as the scan goes, so with `output` or `on_rows` they may be endless. On resuming, an
            input that can be read only once is recognised by its first 100 networks.
        source: The first node. Each chain is swapped starting from this end.
        target: The other node.
        states: One state for every link, or an array that broadcasts to (n_networks, n_links, d).
            A network of fewer links takes the first states. A graph's links are in the order in
            which networkx lists its edges, and their attributes are not read.

    Returns:
        The columns `network`, which counts from 0, and `n_links`, which leaves out self-loops, and
        then those of `all_pairs`, less `source` and `target`. Under `lower_only` there is still a
        `cep_probability`, which is NaN across a bridge.

    >>> import condet
    >>> table = condet.scan_networks([[(0, 2), (2, 1)], [(0, 1), (0, 1)]], 0, 1, [0.9, 0.1])
    >>> table["det_probability"].round(3), table["cep_probability"]
    (array([0.067, 0.38 ]), array([0.04, 0.36]))
    """
    options, runner = Options.of(locals(), PURE_SWAPS), Runner.of(locals())
    if not all(isinstance(end, Hashable) for end in (source, target)) or source == target:
        raise NetworkError(
            f"the source is {source!r:.60} and the target {target!r:.60}. Give the names of two "
            "different nodes."
        )
    is_array = isinstance(networks, np.ndarray) and networks.dtype.kind not in "OSU"
    reader = (NetworkArray if is_array else NetworkStream)(networks, (source, target))  # type: ignore[arg-type]
    tasks = _Tasks(reader, states)
    PureLinks.check_options(options)
    d = tasks.states.shape[-1]
    PureLinks(Graph((), np.empty((0, 2), np.uint32)), tasks.states.reshape(-1, d)).warn()
    scan = Scan(
        noun="networks",
        n=reader.n,
        work=functools.partial(_rows, options),
        at_hand=tasks.at_hand,
        task=tasks,
        labels=lambda rows: {"network": np.arange(rows.start, rows.stop)},
        # One network with a bridge takes as long as a thousand without.
        most_on_worker=1 << (15 if options.lower_only else 10),
        advice=advice(options),
    )
    own = {"the source": str(in_order(source)), "the target": str(in_order(target))}
    table = runner.run(
        scan,
        lambda: (
            identity_of("scan_networks", options)
            | own
            | {"the list of networks": reader.digest(), "the states": Digest.of(tasks.states)}
        ),
    )
    if not tasks.n_made and isinstance(networks, str | os.PathLike):
        warn(f"{printable(networks)} holds no network. Check the step that wrote it.")
    for name, is_met in zip((source, target), tasks.met, strict=True):
        if tasks.n_made and not is_met:
            warn(f"no network has a link at {name!r}, so every row is 0. Check its name and type.")
    return table


class _Tasks:
    """Gives each block of networks its states, and notes which terminals have been `met`."""

    def __init__(self, reader: NetworkArray | NetworkStream, states: ArrayLike) -> None:
        given = as_rows(states, "states")
        self._reader, self._shape = reader, given.shape
        self._n_sets, self._n_given, _ = (1, 1, *given.shape)[-3:]
        self._require(given.ndim <= 3, "that is too many axes")
        if reader.n is not None:
            self._require(self._n_sets in (1, reader.n), f"there are {reader.n:,} networks")
        checked = as_states(unbroadcast(given), "states")
        self.states = checked.reshape((1, 1, *checked.shape)[-3:])
        self.met, self.n_made = np.zeros(2, bool), 0

    def _require(self, fits: object, but: str) -> None:
        if not fits:
            raise StateError(f"states has shape {self._shape}, but {but}. {_SHAPES}")

    def at_hand(self, rows: range) -> range:
        """The first part of `rows` that has both networks and states."""
        part = self._reader.at_hand(rows)
        if self._n_sets == 1:
            return part
        more_or_fewer = "more" if part else f"only {rows.start:,}"
        self._require(
            bool(part) == (rows.start < self._n_sets), f"there are {more_or_fewer} networks"
        )
        return part[: self._n_sets - rows.start]

    def __call__(self, rows: range) -> tuple[Networks, FloatArray]:
        block = self._reader.block(rows)
        sizes = np.diff(block.starts).astype(np.intp)
        if self._n_given > 1 and rows:
            # An array's networks must use every state, which catches a missing axis.
            wrong = sizes > self._n_given if block.numbered else sizes != self._n_given
            first = int(wrong.argmax())
            self._require(not wrong[first], f"network {rows[first]} has {sizes[first]:,} links")
        if not self.met.all():
            terminals = np.broadcast_to(block.terminals, (len(sizes), 2)).repeat(sizes, axis=0)
            self.met |= (block.ends[:, :, None] == terminals[:, None]).any(axis=(0, 1))
        self.n_made += len(rows)
        return block, self.states[rows.start : rows.stop] if len(self.states) > 1 else self.states


def _rows(options: Options, task: tuple[Networks, FloatArray], limits: TaskLimits) -> Table:
    # An unpickled array may be a misaligned view of a message.
    aligned: list[Any] = [np.require(x, None, ["C", "A"]) for x in (*task[0][:3], task[1])]
    (ends, starts, terminals, states), numbered = aligned, task[0].numbered
    n_links = int(np.diff(starts).max(initial=0))
    n_nodes = int(ends.max(initial=0)) if numbered else 2 * n_links
    n_bytes = peak_bytes(options.job, n_nodes, n_links, states.shape[-1])
    require_memory(n_bytes, f"a network of {n_nodes:,} nodes and {n_links:,} links")
    fields = _core.scan_networks(
        Networks(ends, starts, terminals, numbered), states, options, *limits
    )
    exact = fields["series_parallel"]
    table = {"n_links": fields["n_links"][: len(exact)], **PureLinks.columns(fields)}
    if options.lower_only:
        table["cep_probability"] = np.where(exact, fields["cep_probability"], np.nan)
    return table
