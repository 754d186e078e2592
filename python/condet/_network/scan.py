"""What every scan shares: its rows are cut into tasks, run here or on an executor, and gathered.

No row depends on the task that it falls in. So tasks may be sized by the clock, and a scan may
start at any row.
"""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._support.cluster import ClusterError
from condet._support.executor import TASKS_PER_WORKER, AnyExecutor, Workers, run_on_threads
from condet._support.limits import check_threads, require_memory
from condet._support.progress import progress

Rows = Mapping[str, NDArray[Any]]
Work = Callable[[Any, int], Rows]

# Enough to hide what a cluster spends on each task, or what threads lose in waiting for the last
# of a batch. No more, since rows are saved between tasks, and Ctrl-C cannot stop a worker's task.
_TASK_SECONDS = 0.25
_THREAD_SECONDS = 0.02
_GROWTH = 8
_BYTES_IN_FLIGHT = 2**26


@dataclass(frozen=True, kw_only=True)
class Scan:
    """`n` rows that are yet to be computed.

    Attributes:
        noun: What a row is, in the plural.
        n: The number of rows.
        work: Computes a task's rows on so many threads. It is sent to the workers once.
        task: What `work` needs to be told of a range of rows.
        most: A limit on a task's rows, for when their cost is uneven or their input large.
        chunk: If not 0, the rows after the first come in chunks of this many. A task then holds
            whole chunks, and each of this machine's threads takes tasks of its own.
    """

    noun: str
    n: int
    work: Work
    task: Callable[[range], Any] = lambda rows: rows
    most: int = 2**62
    chunk: int = 0

    @functools.cached_property
    def empty(self) -> Rows:
        """The fields of the rows, with no row in them."""
        return self.work(self.task(range(0)), 1)

    def run(
        self, executor: AnyExecutor | None, threads: int | None, start: int = 0
    ) -> Generator[Rows, None, None]:
        """The rows from `start` on, a task at a time. Wrap it in `contextlib.closing`."""
        workers = None if executor is None else Workers(executor)
        # Each worker is one core already.
        threads = check_threads(threads) or (1 if workers else _core.default_threads())
        # Each thread holds a task's input, so far more threads than cores would only cost memory.
        threads = min(threads, 4 * (os.cpu_count() or 1))
        with progress(self.n, self.noun.capitalize(), start) as advance:
            if self.chunk and start == 0 < self.n:
                yield self.work(self.task(range(1)), 1)
                advance(start := 1)
            with contextlib.closing(self._paced(workers, threads, start)) as parts:
                for rows in parts:
                    yield rows
                    advance(length(rows))

    def _paced(
        self, workers: Workers | None, threads: int, start: int
    ) -> Generator[Rows, None, None]:
        """Runs tasks that begin small, and grow until one takes the time that it should."""
        run: Callable[..., Generator[tuple[Rows, float], None, None]]
        if workers is not None:
            run, at_once, seconds = workers.run_in_order, workers.count(), _TASK_SECONDS
        else:
            at_once, seconds = 1, _TASK_SECONDS
            if self.chunk:
                at_once = threads if self.n - start > self.chunk else 1
                threads, seconds = 1, _THREAD_SECONDS
            run = functools.partial(run_on_threads, threads=at_once)
        window = TASKS_PER_WORKER * at_once
        most = min(self.most, _BYTES_IN_FLIGHT // (window * row_bytes(self.empty)))
        size = least = threads * (self.chunk or 1)

        def tasks(start: int) -> Iterator[Any]:
            while start < self.n:
                # Tasks shrink towards the end, so that the workers finish together.
                share = (self.n - start) // window if at_once > 1 else most
                stop = start + max(min(size, most, share), least)
                stop = min(stop + (1 - stop) % (self.chunk or 1), self.n)
                yield self.task(range(start, stop))
                start = stop

        timed = functools.partial(_timed, self.work, threads)
        with contextlib.closing(run(timed, tasks(start))) as results:
            for rows, spent in results:
                size = int(length(rows) * seconds / max(spent, seconds / _GROWTH))
                yield rows

    def gather(
        self,
        executor: AnyExecutor | None,
        threads: int | None,
        convert: Callable[[Rows], Rows] = lambda rows: rows,
    ) -> dict[str, NDArray[Any]]:
        """All the rows, as `convert` gives them."""
        fields = convert(self.empty)
        require_memory(self.n * row_bytes(fields), f"a table of {self.n:,} {self.noun}")
        whole = {key: np.empty((self.n, *x.shape[1:]), x.dtype) for key, x in fields.items()}
        done = 0
        try:
            with contextlib.closing(self.run(executor, threads)) as parts:
                for rows in parts:
                    for key, values in convert(rows).items():
                        whole[key][done : done + len(values)] = values
                    done += length(rows)
        except ClusterError as error:
            error.rows = {key: values[:done] for key, values in whole.items()}
            if done:
                error.add_note(f"The first {done:,} {self.noun} are in this error's `rows`.")
            raise
        return whole


def length(rows: Rows) -> int:
    """The number of rows."""
    return len(next(iter(rows.values())))


def row_bytes(rows: Rows) -> int:
    """The memory that each row takes."""
    return sum(values.itemsize * int(np.prod(values.shape[1:])) for values in rows.values())


def joined(parts: Sequence[Rows]) -> Rows:
    """One or more batches of rows, end to end."""
    if len(parts) == 1:
        return parts[0]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _timed(work: Work, threads: int, task: object) -> tuple[Rows, float]:
    started = time.perf_counter()
    return work(task, threads), time.perf_counter() - started
