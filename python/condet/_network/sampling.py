"""`Plan.sample`: random link states, drawn and evaluated chunk by chunk.

The draws are cut into chunks by the network's size and d alone, and each chunk has a random stream
of its own. So the result cannot depend on which thread or worker takes which chunk.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
from collections.abc import Generator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from condet import _core
from condet._network.evaluation import evaluate
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, StateError
from condet._support.executor import count_workers, run_in_order
from condet._support.limits import check_count, check_threads, require_memory
from condet._support.progress import progress

if TYPE_CHECKING:
    from condet.distributions import Distribution

# A chunk's size is counted as draws × links × d², which follows both its time and its memory.
# These four numbers fix the random streams: changing one changes every seeded result.
_CHUNK_SIZE = 2**19  # A few megabytes, which stay in cache from the drawing to the evaluation.
_MAX_CHUNK_SIZE = 2**24
_LANES = 16  # Draws are evaluated side by side, so a chunk holds a multiple of this if it can.
_MAX_DRAWS = 2**15

# Enough work to hide the milliseconds that a cluster spends on each task, and no more: Ctrl-C
# cannot stop a task that has begun.
_TASK_SIZE = 2**23

Outcome = tuple[FloatArray, FloatArray]


def sample(
    plan: _core.Plan,
    distribution: Distribution,
    n: int,
    seed: Any = None,
    executor: Executor | None = None,
    *,
    threads: int | None = None,
) -> Outcome:
    """The final states, (n, d), and the CEP probabilities, (n,), of n random draws."""
    _check_distribution(distribution)
    n = check_count(n, "n", least=0)
    threads = check_threads(threads)
    workers = 1 if executor is None else count_workers(executor)
    scan = _Scan(plan, distribution, _entropy(seed))

    # The first draw is a chunk to itself, made here: it gives d, and shows a fault at once.
    done = min(n, 1)
    first_schmidt, first_cep = scan.chunk(range(done))
    d = first_schmidt.shape[-1]
    require_memory(8 * n * (d + 1), f"a sample of {n:,} draws")
    schmidt, cep = np.empty((n, d)), np.empty(n)
    schmidt[:done], cep[:done] = first_schmidt, first_cep

    rest, size = range(done, n), _draws_per_chunk(plan.n_links, d)
    if executor is None:
        outcomes = scan.chunks(rest, size, d, threads or _core.default_threads())
    else:
        # A short scan is cut finer, to keep every worker busy. Each worker is one core already.
        draws = min(len(rest) // (4 * workers), _TASK_SIZE // _draw_size(plan.n_links, d))
        task = functools.partial(scan.task, size=size, d=d, threads=threads or 1)
        outcomes = run_in_order(task, _cut(rest, size * max(draws // size, 1)), executor)
    with contextlib.closing(outcomes), progress(n, "Sampling") as advance:
        advance(done)
        for states, probabilities in outcomes:
            start, done = done, done + len(states)
            schmidt[start:done], cep[start:done] = states, probabilities
            advance(len(states))
    return schmidt, cep


@dataclass(frozen=True)
class _Scan:
    """All that a thread or a worker needs to compute any range of the draws."""

    plan: _core.Plan
    distribution: Distribution
    entropy: list[int]

    def chunk(self, draws: range, d: int | None = None) -> Outcome:
        seed = np.random.SeedSequence(self.entropy, spawn_key=(draws.start,))
        rng = np.random.Generator(np.random.SFC64(seed))  # The fastest of NumPy's generators
        shape = (len(draws), self.plan.n_links)
        states = self.distribution(rng, shape)
        _check_shape(states, shape, d)
        try:
            return evaluate(self.plan, states, 1)
        except StateError as error:
            raise StateError(
                "the distribution gave a bad state in the chunk that starts at draw "
                f"{draws.start}: {error}"
            ) from None

    def chunks(
        self, draws: range, size: int, d: int, threads: int
    ) -> Generator[Outcome, None, None]:
        # NumPy's generators and condet's kernels both release the GIL, so Python's threads serve.
        # Each holds a chunk, so far more threads than cores would only cost memory.
        threads = min(threads, 4 * (os.cpu_count() or 1))
        pool = ThreadPoolExecutor(threads, "condet") if threads > 1 and len(draws) > size else None
        finished = False
        try:
            yield from run_in_order(functools.partial(self.chunk, d=d), _cut(draws, size), pool)
            finished = True
        finally:
            if pool is not None:
                # Ctrl-C does not wait for the chunks that have begun.
                pool.shutdown(wait=finished)

    def task(self, draws: range, size: int, d: int, threads: int) -> Outcome:
        states, probabilities = zip(*self.chunks(draws, size, d, threads), strict=True)
        return np.concatenate(states), np.concatenate(probabilities)


def _cut(draws: range, size: int) -> Generator[range, None, None]:
    return (draws[start : start + size] for start in range(0, len(draws), size))


def _draw_size(n_links: int, d: int) -> int:
    return max(n_links, 1) * d * d


def _draws_per_chunk(n_links: int, d: int) -> int:
    size = _draw_size(n_links, d)
    draws = min(max(_CHUNK_SIZE // size // _LANES, 1) * _LANES, _MAX_DRAWS)
    return max(min(draws, _MAX_CHUNK_SIZE // size), 1)


def _entropy(seed: Any) -> list[int]:
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise CondetError(
            f"seed is {seed!r}. Pass a whole number of at least 0, a NumPy SeedSequence or "
            "Generator, or None for fresh draws."
        ) from None
    return [int(word) for word in rng.integers(2**32, size=4)]


def _check_distribution(distribution: object) -> None:
    fix = "Pass a function f(rng, shape), such as condet.distributions.haar(2)."
    if not callable(distribution):
        raise CondetError(
            f"distribution must be a function, not {type(distribution).__name__}. {fix}"
        )
    if inspect.isfunction(distribution) and distribution.__module__ == "condet.distributions":
        raise CondetError(f"{distribution.__name__} makes a distribution, so call it first. {fix}")
    try:
        inspect.signature(distribution).bind("rng", "shape")
    except TypeError as error:
        raise CondetError(f"distribution cannot take (rng, shape): {error}. {fix}") from None
    except ValueError:
        pass  # A compiled function may have no signature to check.


def _check_shape(states: Any, shape: tuple[int, int], d: int | None) -> None:
    try:
        found = np.shape(states)
    except ValueError:
        raise StateError(
            "the distribution gave rows of unequal lengths. Return one array."
        ) from None
    if found[:-1] != shape or d not in (None, found[-1]):
        what = f"shape {found}" if found else f"a {type(states).__name__}"
        raise StateError(
            f"the distribution gave {what} when asked for shape {shape}. "
            f"Return one state for each draw and link, of shape {shape} + ({d or 'd'},)."
        )
