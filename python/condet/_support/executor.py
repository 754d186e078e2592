"""Running a stream of tasks on any `concurrent.futures.Executor`."""

import functools
import importlib
import importlib.util
import itertools
import os
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import Any, NoReturn, TypeVar

from condet._support.errors import CondetError

Task = TypeVar("Task")
Result = TypeVar("Result")

# Results are taken in order, so the workers need a queue to go on with behind one slow task.
_TASKS_PER_WORKER = 4


def run_in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor | None
) -> Generator[Result, None, None]:
    """`function(task)` for each task in turn, on `executor`, or right here if that is None.

    Only a few tasks per worker are in flight at once. Those are cancelled when a task fails or
    the generator is closed, so wrap it in `contextlib.closing`. `function` is pickled at most
    once, and unpickled once in each worker: bind large shared data to it, not to the tasks.
    """
    if executor is None:
        yield from map(function, tasks)
        return
    parcel, waiting = _Parcel(function), iter(tasks)
    in_flight: deque[Future[Result]] = deque()
    try:
        while True:
            # Asked again each round, because a cluster may grow while it works.
            window = _TASKS_PER_WORKER * count_workers(executor)
            for _ in range(window):
                for task in itertools.islice(waiting, max(0, window - len(in_flight))):
                    in_flight.append(executor.submit(parcel, task))
                if not in_flight:
                    return
                result = in_flight[0].result()
                in_flight.popleft()
                yield result
    finally:
        for future in reversed(in_flight):
            future.cancel()


def count_workers(executor: Executor) -> int:
    """How many tasks the executor runs at once. A guess, if it is of no kind that we know."""
    # Dask's Client has a `submit` too, but its futures are not those of the standard library.
    if hasattr(executor, "get_executor"):
        raise CondetError("executor is a Dask client. Pass client.get_executor() instead.")
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise CondetError(
            f"executor must be a concurrent.futures.Executor, not {executor!r}. "
            "Pass one such as ProcessPoolExecutor(), or None to use this machine's threads."
        )
    # The Executor interface does not give the number, so look where Dask and the pools keep it.
    nthreads = getattr(getattr(executor, "_client", None), "nthreads", None)
    workers = sum(nthreads().values()) if nthreads else getattr(executor, "_max_workers", None)
    return workers or os.cpu_count() or 1


class _Parcel:
    """A function that is pickled once, however often it is sent, and only if it is sent."""

    __name__ = "condet"  # Dask names its tasks after this.

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, task: Any) -> Any:
        return self._function(task)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, self._packed

    @functools.cached_property
    def _packed(self) -> tuple[Any, ...]:
        # cloudpickle comes with Dask, and also takes lambdas and functions typed in a notebook.
        pickler = "cloudpickle" if importlib.util.find_spec("cloudpickle") else "pickle"
        try:
            # The random tag keeps Dask from sharing, and so cancelling, tasks across two runs.
            return _run_packed, importlib.import_module(pickler).dumps(
                (self._function, os.urandom(16))
            )
        except Exception as error:
            # Each executor garbles a failure to pickle in its own way; all pass on a task's error.
            return _refuse, str(error)


def _run_packed(packed: bytes, task: object) -> object:
    return _unpack(packed)(task)


@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Callable[[object], object]:
    try:
        function: Callable[[object], object] = pickle.loads(packed)[0]
    except Exception as error:
        raise CondetError(
            f"a worker could not load its work ({type(error).__name__}: {error}). Give the workers "
            "the same version of condet, and the module that defines any function that you pass."
        ) from error
    return function


def _refuse(reason: str, _task: object) -> NoReturn:
    raise CondetError(
        f"the work cannot be pickled for the executor's workers ({reason}). Define a distribution "
        "at the top level of a module, holding no lock or open file, or run without an executor."
    )
