"""A network's structure between two terminals, compiled once and evaluated many times."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet import _core
from condet._arrays import (
    FloatArray,
    Shape,
    as_rows,
    bad_state,
    is_packed,
    new_result,
    packed,
    unbroadcast,
)
from condet._errors import StateError
from condet._limits import check_dimension, check_threads
from condet._states import as_states
from condet._transmission import Step, Transmission

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Kernel = Callable[[FloatArray, FloatArray, FloatArray, int | None], None]

# How many numbers to convert at a time, when the kernels cannot read the input where it lies.
_BLOCK = 1 << 20

_BEST_AVERAGE_G = "DET gives the best average G-concurrence"
_OPTIMALITY = {
    "disconnected": "No path joins the terminals, so no protocol can entangle them.",
    "link": "One link is used as it is; no protocol can raise any of its average k-concurrences.",
    "series": f"{_BEST_AVERAGE_G} of any swapping protocol.",
    "parallel": "DET gives the best average k-concurrence, for every k, of any concentration.",
    "parallel-then-series": (
        f"{_BEST_AVERAGE_G} of any swapping and concentration protocol, by the paper's Theorem 3. "
        "Its proof has a gap, but numerical searches agree with it."
    ),
}


class Plan:
    """The series and parallel steps that join two terminals, without the links' states.

    It comes from `Network.plan`, and can be evaluated for states of any d.

    >>> import condet
    >>> condet.generators.chain(3, [0.9, 0.1]).plan("A", "B")
    Plan('A' to 'B', topology='series', 3 of 3 links)
    """

    def __init__(
        self,
        core: _core.Plan,
        names: Sequence[Hashable],
        source: Hashable,
        target: Hashable,
        d: int,
    ) -> None:
        self._core = core
        self._names = names
        self._terminals = (source, target)
        self._d = d
        self._n_links = core.n_links

    @property
    def source(self) -> Hashable:
        """The terminal from which chains are folded.

        >>> import condet
        >>> condet.generators.chain(3, [0.9, 0.1]).plan("A", "B").source
        'A'
        """
        return self._terminals[0]

    @property
    def target(self) -> Hashable:
        """The other terminal.

        >>> import condet
        >>> condet.generators.chain(3, [0.9, 0.1]).plan("A", "B").target
        'B'
        """
        return self._terminals[1]

    @cached_property
    def links(self) -> tuple[int, ...]:
        """The indices of the links that the plan uses, ascending.

        >>> import condet
        >>> net = condet.Network([("A", "dead end", [0.9, 0.1]), ("A", "B", [0.9, 0.1])])
        >>> net.plan("A", "B").links
        (1,)
        """
        return tuple(self._core.links().tolist())

    @property
    def topology(self) -> str:
        """The class of the links that the plan uses.

        One of "disconnected", "link", "series", "parallel", "parallel-then-series" (a chain of
        bundles), "series-then-parallel" (a bundle of chains) and "series-parallel".

        >>> import condet
        >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
        >>> net.plan("A", "B").topology
        'series-then-parallel'
        """
        return self._core.topology()

    @property
    def optimality(self) -> str:
        """A sentence on what the paper proves of DET for this topology and d.

        >>> import condet
        >>> condet.generators.chain(3, [0.9, 0.1]).plan("A", "B").optimality
        'DET gives the best average G-concurrence of any swapping protocol.'
        """
        if proved := _OPTIMALITY.get(self.topology):
            return proved
        if self._d == 2:
            return (
                "For qubits, DET gives the best worst-case G-concurrence of any swapping and "
                "concentration protocol; a probabilistic one can do better on average."
            )
        return "The paper proves nothing about optimality for this topology when d > 2."

    def evaluate(self, states: ArrayLike, *, threads: int | None = None) -> Transmission:
        """The result for each set of link states in a batch.

        The input is read in blocks and never copied whole, so it may be a memory map.

        Args:
            states: Shape (…, n_links, d): a state for every link of the network, used or not.
            threads: The most threads to use; by default every core, or `RAYON_NUM_THREADS`.

        >>> import condet
        >>> plan = condet.generators.chain(2, [0.9, 0.1]).plan("A", "B")
        >>> states = condet.qubit(concurrence=[[0.5, 0.8], [0.9, 1.0]])
        >>> plan.evaluate(states).concurrence()
        array([0.4, 0.9])
        """
        array = as_rows(states, "states")
        if array.shape[-2:-1] != (self._n_links,):
            raise StateError(
                f"states has shape {array.shape}, but evaluate needs (..., {self._n_links}, d): a "
                "state for each link of the network. To put one state on every link, use sweep."
            )
        schmidt, cep = _run(self._core.evaluate, array, array.shape[:-2], threads)
        return self._result(schmidt, cep, None if cep.ndim else as_states(array, "states"))

    def sweep(self, states: ArrayLike, *, threads: int | None = None) -> Transmission:
        """The result with the same state on every link, for each state in a batch.

        Identical parts of the network are computed once.

        Args:
            states: Shape (…, d).
            threads: As in `evaluate`.

        >>> import condet
        >>> plan = condet.generators.chain(2, [0.9, 0.1]).plan("A", "B")
        >>> plan.sweep(condet.qubit(concurrence=[0.5, 0.9])).concurrence()
        array([0.25, 0.81])
        """
        array = as_rows(states, "states")
        schmidt, cep = _run(self._core.sweep, array, array.shape[:-1], threads)
        return self._result(schmidt, cep, None if cep.ndim else as_states(array, "states"))

    def sample(
        self,
        distribution: Callable[[np.random.Generator, Shape], ArrayLike],
        n: int,
        seed: int | np.random.SeedSequence | np.random.Generator | None = None,
        executor: Executor | None = None,
        *,
        threads: int | None = None,
    ) -> Transmission:
        """The results for `n` networks whose links are drawn at random, a chunk at a time.

        Args:
            distribution: `f(rng, shape)`, giving states of shape `shape + (d,)`; see
                `condet.distributions`.
            n: The number of networks.
            seed: Fixes the result to the bit, for any number of threads or workers.
            executor: Any `concurrent.futures.Executor` to run the chunks on.
            threads: As in `evaluate`.

        >>> import condet
        >>> plan = condet.generators.chain(2, [0.9, 0.1]).plan("A", "B")
        >>> draws = plan.sample(condet.distributions.uniform_concurrence(0, 1), 100_000, seed=1)
        >>> print(draws.concurrence().mean().round(2))
        0.25
        """
        from condet._sampling import sample

        return self._result(*sample(self, distribution, n, seed, executor, threads=threads), None)

    def _transmit(self, states: FloatArray) -> Transmission:
        """The result for a network's own states, which are checked already and never change."""
        return Transmission(*_run(self._core.evaluate, states, (), None), self, states)

    def _result(
        self, schmidt: FloatArray, cep: FloatArray, links: FloatArray | None
    ) -> Transmission:
        d = schmidt.shape[-1]
        # What is optimal depends on d, so a result of another d gets a plan that says so.
        plan = self if d == self._d else Plan(self._core, self._names, *self._terminals, d)
        return Transmission(schmidt, cep, plan, links)

    def _steps(self, link_states: FloatArray) -> tuple[Step, ...]:
        d, names = link_states.shape[-1], self._names
        results = new_result((self._core.n_steps, d))
        links = np.broadcast_to(link_states, (self._n_links, d))
        self._core.trace(np.ascontiguousarray(links), results)
        return tuple(
            Step("parallel" if rule else "series", (a, b), (names[near], names[far]), state)
            for (rule, a, b, near, far), state in zip(
                self._core.steps().tolist(), results, strict=True
            )
        )

    def __repr__(self) -> str:
        used = 0 if self.topology == "disconnected" else self._core.n_steps + 1
        return (
            f"Plan({self.source!r} to {self.target!r}, topology={self.topology!r}, "
            f"{used} of {self._n_links} links)"
        )


def _run(
    kernel: _Kernel, states: NDArray[Any], leading: Shape, threads: int | None
) -> tuple[FloatArray, FloatArray]:
    schmidt = new_result((*leading, check_dimension(states.shape[-1])))
    cep = np.empty(leading)
    _fill(kernel, states, schmidt, cep, check_threads(threads), ())
    return schmidt, cep


def _fill(
    kernel: _Kernel,
    states: NDArray[Any],
    schmidt: FloatArray,
    cep: FloatArray,
    threads: int | None,
    origin: Shape,
) -> None:
    """Runs the kernel on `states`, whose first row is at `origin`, converting a block at a time."""
    distinct = unbroadcast(states)
    if is_packed(distinct) or distinct.size <= _BLOCK or cep.ndim == 0:
        block = packed(distinct, "states")
        try:
            kernel(block, schmidt, cep, threads)
        except _core.BadState as refusal:
            raise bad_state("states", block, refusal.args[1], origin) from None
        return
    outer, step = origin[:-1], _BLOCK * len(states) // distinct.size
    for first in range(0, len(states), max(step, 1)):
        if step:
            part = slice(first, first + step)
            _fill(kernel, states[part], schmidt[part], cep[part], threads, (*outer, first))
        else:
            inner = (*outer, first, 0)
            _fill(kernel, states[first], schmidt[first], cep[first, ...], threads, inner)
