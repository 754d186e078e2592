"""What every scan shares: its rows are cut into tasks, run here or on an executor, and gathered.

No row depends on the task that it falls in. So tasks may be sized by the clock, and a scan may
start at any row.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._support.cluster import ClusterError
from condet._support.errors import CondetError
from condet._support.executor import TASKS_PER_WORKER, AnyExecutor, Workers, run_on_threads
from condet._support.limits import check_threads, require_memory, threads_that_fit, within_memory
from condet._support.progress import progress


class TaskLimits(NamedTuple):
    """The threads that a task may use, and when it may stop with only its first rows done."""

    threads: int
    seconds: float | None = None


Table = dict[str, NDArray[Any]]
Work = Callable[[Any, TaskLimits], Table]
_RunTasks = Callable[..., Generator[tuple[Table, float], None, None]]

# Enough to hide what a cluster spends on each task, or what threads lose in waiting for the last
# of a batch. No more, since rows are saved between tasks, and Ctrl-C cannot stop a worker's task.
_TASK_SECONDS = 0.25
_THREAD_SECONDS = 0.02
_LATE_SECONDS = 0.5
_GROWTH = 8
_BYTES_IN_FLIGHT = 2**26


@dataclass(frozen=True, kw_only=True)
class Scan:
    """Rows that are yet to be computed.

    Attributes:
        noun: What a row is, in the plural.
        n: The number of rows, or None if that is known only once their input has been read.
        at_hand: For such input. It reads on, and gives the first part of a range that it has.
        work: Computes a task's rows. It is sent to the workers once.
        task: What `work` needs to be told of a range of rows.
        labels: The columns that name a range of rows, and come first. Workers never see them.
        most: A limit on a task's rows, for when their input is large.
        most_on_worker: A limit for a worker's task, which cannot end early, for when the rows'
            cost is so uneven that the time of one task is no guide to the next.
        chunk: If not 0, the rows after the first come in chunks of this many. A task then holds
            whole chunks, and each of this machine's threads takes tasks of its own.
        shared_rows: Whether the threads work on one row together, so that a task may be one row.
        thread_bytes: The working memory of one thread. No more threads run than have room.
        advice: What would shorten the scan, to be said if it will take over `long_seconds`.
    """

    noun: str
    n: int | None
    work: Work
    at_hand: Callable[[range], range] = lambda rows: rows
    task: Callable[[range], Any] = lambda rows: rows
    labels: Callable[[range], Table] = lambda rows: {}
    most: int = sys.maxsize
    most_on_worker: int = sys.maxsize
    chunk: int = 0
    shared_rows: bool = False
    thread_bytes: int = 0
    advice: str = ""
    long_seconds: float = 3600.0

    @property
    def _end(self) -> int:
        return sys.maxsize if self.n is None else self.n

    @functools.cached_property
    def empty(self) -> Table:
        """The table's columns, with no row in them."""
        labels, own = self.labels(range(0)), self.work(self.task(range(0)), TaskLimits(1))
        if shared := labels.keys() & own:
            raise CondetError(
                f"the table has a column {min(shared)!r} of its own. Rename the label."
            )
        return labels | own

    def run(
        self,
        executor: AnyExecutor | None,
        threads: int | None,
        start: int = 0,
        *,
        promptly: bool = False,
    ) -> Generator[Table, None, None]:
        """The rows from `start` on, a task at a time. Wrap it in `contextlib.closing`.

        A batch of searches ends early if it runs late. The smallest does so only with `promptly`,
        since threads then idle.
        """
        workers = None if executor is None else Workers(executor)
        # Each worker is one core already.
        threads = check_threads(threads) or (1 if workers else _core.default_threads())
        # Each thread holds a task's input, so far more threads than cores would only cost memory.
        threads = min(threads, 4 * (os.cpu_count() or 1))
        if workers is None and start < self._end:
            threads = threads_that_fit(threads, self.thread_bytes, f"a scan of these {self.noun}")
        noun, advice, long = self.noun.capitalize(), self.advice, self.long_seconds
        with progress(self.n, noun, start, advice=advice, long_seconds=long) as advance:
            if self.chunk and start == 0 < self._end:
                yield self.labels(range(1)) | self.work(self.task(range(1)), TaskLimits(1))
                advance(start := 1)
            if workers is not None:
                parts = self._spread(
                    workers.run_in_order, workers.count(), threads, start, _TASK_SECONDS
                )
            elif self.chunk:
                at_once = threads if self._end - start > self.chunk else 1
                run = functools.partial(run_on_threads, threads=at_once)
                parts = self._spread(run, at_once, 1, start, _THREAD_SECONDS)
            else:
                parts = self._batches(threads, start, promptly)
            with contextlib.closing(parts):
                for rows in parts:
                    n_rows = length(rows)
                    yield self.labels(range(start, start := start + n_rows)) | rows
                    advance(n_rows)

    def _batches(self, threads: int, start: int, promptly: bool) -> Generator[Table, None, None]:
        """One task after another, each on all the threads. Ctrl-C can stop these in mid-row."""
        # Searches differ widely in cost, so each thread needs several to keep them all busy.
        size = least = 1 if self.shared_rows else TASKS_PER_WORKER * threads
        most = self._most(1)
        while part := self._part(start, start + max(min(size, most), least)):
            limits = TaskLimits(threads, _LATE_SECONDS if promptly or size > least else None)
            rows, spent = _timed(self.work, limits, self.task(part))
            start, size = start + length(rows), _next_size(rows, spent, _TASK_SECONDS)
            yield rows

    def _spread(
        self, run: _RunTasks, at_once: int, threads: int, start: int, seconds: float
    ) -> Generator[Table, None, None]:
        """Tasks side by side, of about `seconds` each."""
        window, grain = TASKS_PER_WORKER * at_once, self.chunk or 1
        size = least = threads * grain
        most = min(self._most(window), self.most_on_worker)

        def tasks(start: int) -> Iterator[Any]:
            while True:
                # Tasks shrink towards the end, so that the workers finish together.
                stop = start + max(min(size, most, (self._end - start) // window), least)
                if not (part := self._part(start, stop + (1 - stop) % grain)):
                    return
                yield self.task(part)
                start = part.stop

        timed = functools.partial(_timed, self.work, TaskLimits(threads))
        with contextlib.closing(run(timed, tasks(start))) as results:
            for rows, spent in results:
                size = _next_size(rows, spent, seconds)
                yield rows

    def _part(self, start: int, stop: int) -> range:
        return self.at_hand(range(start, min(stop, self._end)))

    def _most(self, in_flight: int) -> int:
        return min(self.most, _BYTES_IN_FLIGHT // (in_flight * row_bytes(self.empty)))

    def gather(self, executor: AnyExecutor | None, threads: int | None) -> Table:
        """All the rows."""
        fields, done, room = self.empty, 0, self.n or 0
        whole = self._with_room(fields, room)
        try:
            with (
                within_memory("the scan"),
                contextlib.closing(self.run(executor, threads)) as parts,
            ):
                for rows in parts:
                    if (end := done + length(rows)) > room:
                        whole = self._with_room(whole, room := 2 * end)
                    for key, values in rows.items():
                        whole[key][done:end] = values
                    done = end
        except ClusterError as error:
            error.rows = sliced(whole)(range(done))
            if done:
                error.add_note(f"The first {done:,} {self.noun} are in this error's `rows`.")
            raise
        return whole if done == room else {key: x[:done].copy() for key, x in whole.items()}

    def _with_room(self, rows: Table, n: int) -> Table:
        """A table of `n` rows that starts with `rows`."""
        require_memory(n * row_bytes(rows), f"a table of {n:,} {self.noun}")
        whole = {key: np.empty((n, *x.shape[1:]), x.dtype) for key, x in rows.items()}
        for key, values in rows.items():
            whole[key][: len(values)] = values
        return whole


def length(rows: Table) -> int:
    """The number of rows."""
    return len(next(iter(rows.values())))


def row_bytes(rows: Table) -> int:
    """The memory that each row takes."""
    return sum(values.itemsize * int(np.prod(values.shape[1:])) for values in rows.values())


def sliced(table: Table) -> Callable[[range], Table]:
    """The function that gives a range of the rows of `table`."""
    return lambda rows: {key: column[rows.start : rows.stop] for key, column in table.items()}


def joined(parts: Sequence[Table]) -> Table:
    """One or more batches of rows, end to end."""
    if len(parts) == 1:
        return parts[0]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def each_in_time(work: Callable[[Any], Table], items: Iterable[Any], limits: TaskLimits) -> Table:
    """The rows that `work` gives for one item after another, until the time is up."""
    started, parts = time.perf_counter(), []
    for item in items:
        parts.append(work(item))
        if limits.seconds is not None and time.perf_counter() - started > limits.seconds:
            break
    return joined(parts)


def _timed(work: Work, limits: TaskLimits, task: object) -> tuple[Table, float]:
    started = time.perf_counter()
    return work(task, limits), time.perf_counter() - started


def _next_size(rows: Table, spent: float, seconds: float) -> int:
    """Tasks begin small, and grow until one takes `seconds`."""
    return int(length(rows) * seconds / max(spent, seconds / _GROWTH))
