"""The link model: all that storage, scans and rankings need to know of one kind of link.

`_pure/model.py` has the model of pure links, and `noisy/_model.py` that of mixed ones. Rust finds
the rows of both, as *fields*, and a model's `columns` turns those into the table that users see.
The option `lower_only` leaves out the upper bounds and whatever else speaks of the whole network.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._network.graph import Graph, NodePair, Terminals
from condet._network.options import Options
from condet._runner.draws import StateKind
from condet._runner.driver import Table, TaskLimits
from condet._support.arrays import FloatArray

# States on the last `kind.axes` axes. A *batch* of them has the shape (rows, n_links, …), or
# (rows, 1, …) to put each row's state on every link.
States = NDArray[Any]
# Pairs of indices of nodes, of shape (n, 2).
Pairs = NDArray[np.uint32]
Fields = Mapping[str, Any]


class Ranking(NamedTuple):
    """A pair's figure as things stand, and for each link with it upgraded and without it."""

    now: float
    upgraded: FloatArray
    without: FloatArray
    exact: bool
    converged: bool


class Links(ABC):
    """A graph with a checked, read-only state on each link."""

    kind: ClassVar[StateKind]
    is_noisy: ClassVar[bool]
    swaps: ClassVar[Mapping[str, str]]
    # The columns by which protocols are compared, links are ranked, and a curve takes its means.
    compared_by: ClassVar[str]
    ranked_by: ClassVar[str]
    averaged: ClassVar[tuple[str, ...]]
    # What to use across a bridge: a sentence, with {pair} for the two nodes.
    across_bridges: ClassVar[str]

    def __init__(self, graph: Graph, states: States) -> None:
        self.graph, self.states = graph, states
        # The length of a state's last axis, by which work and memory grow.
        self.d = int(states.shape[-1])
        self._router: _core.Router | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.graph.numbered, self.states)

    @classmethod
    def all_alike(cls, graph: Graph, state: States) -> Self:
        """The graph with one checked `state` on every link."""
        return cls(graph, np.broadcast_to(state, (len(graph.ends), *state.shape)))

    @cached_property
    def numbers(self) -> FloatArray:
        """Each link as Rust takes it."""
        return self.numbers_of(self.states)

    @property
    def router(self) -> _core.Router:
        """What the searches on this network keep between calls, if there is room for one more."""
        core = self.graph.core("search", self.d)
        if self._router is None:
            self._router = _core.Router(core, self.numbers)
        return self._router

    def solver(self, options: Options) -> _core.Solver:
        """What answers for any pairs of this network, and shares its work between them."""
        return _core.Solver(self.router, options, self.is_noisy)

    @classmethod
    def search(
        cls, pair: NodePair, batch: States, options: Options, limits: TaskLimits, **more: Any
    ) -> Fields:
        """The fields of a search on each of a checked `batch`. `more` is for `_core.scan`."""
        graph, numbers = pair.graph.core("search", batch.shape[-1]), cls.numbers_of(batch)
        return _core.scan(graph, pair.terminals, numbers, options, cls.is_noisy, *limits, **more)

    def warn(self) -> None:  # noqa: B027
        """Warn of whatever in these states could spoil the result of any pair."""

    @classmethod
    def whole_network_means(
        cls, graph: Graph, pairs: Pairs, states: States, options: Options, threads: int | None
    ) -> Table:
        """A curve's columns that need no search, for a list of checked `states`."""
        return {}

    @staticmethod
    @abstractmethod
    def numbers_of(states: States) -> FloatArray:
        """Checked `states` as Rust takes them, each on one last axis."""

    @staticmethod
    @abstractmethod
    def columns(fields: Fields) -> Table:
        """The columns of every table of results."""

    @staticmethod
    @abstractmethod
    def check_options(options: Options) -> None:
        """Refuse options that links of this kind cannot take, and warn of idle ones."""

    @staticmethod
    @abstractmethod
    def described(states: States) -> Table:
        """The columns `link_…`, which say how good each of a list of checked states is."""

    @abstractmethod
    def perfect_state(self) -> States:
        """The best state that one of these links could have."""

    @abstractmethod
    def ranked(
        self, terminals: Terminals, n_built: int, upgrade: States, options: Options
    ) -> Ranking:
        """The ranking of these links, of which those from `n_built` on are only candidates."""

    @classmethod
    @abstractmethod
    def evaluate(
        cls, pair: NodePair, plan: _core.Plan, batch: States, options: Options, threads: int
    ) -> Fields:
        """The fields that one plan gives for an unchecked `batch`, but for those on the search.

        Unless the options have `lower_only`, it is the pair's own plan.
        """
