import contextlib
import importlib.util
import itertools
import os
import pickle
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest

import condet
from condet._support.executor import Workers, run_on_threads


def run_in_order(function, tasks, executor):
    return Workers(executor).run_in_order(function, tasks)


class Stalled(Executor):
    """Two workers that finish only the first task that they are given."""

    _max_workers = 2

    def __init__(self):
        self.futures = []

    def submit(self, function, *arguments):
        future = Future()
        if not self.futures:
            future.set_result(function(*arguments))
        self.futures.append(future)
        return future


class Pickling(ThreadPoolExecutor):
    """Sends each task through pickle, as a pool of processes does."""

    def submit(self, *call):
        return super().submit(*pickle.loads(pickle.dumps(call)))


class Traveller:
    """Says, as its result, how often it has been pickled and which copy is running."""

    def __init__(self):
        self.journeys = 0

    def __getstate__(self):
        self.journeys += 1
        return {"journeys": self.journeys}

    def __call__(self, task):
        return self.journeys, self


def test_on_one_thread_tasks_run_lazily_in_the_callers():
    results = run_on_threads(lambda n: (n, threading.get_ident()), itertools.count(), 1)
    assert [next(results), next(results)] == [(n, threading.get_ident()) for n in (0, 1)]


def test_results_keep_the_order_of_tasks():
    last_has_run = threading.Event()

    def square(n):
        if n == 0:
            assert last_has_run.wait(60)
        if n == 5:
            last_has_run.set()
        return n * n

    with ThreadPoolExecutor(2) as pool:
        assert list(run_in_order(square, range(50), pool)) == [n * n for n in range(50)]
        assert list(run_in_order(square, [], pool)) == []


def test_few_tasks_are_in_flight_and_closing_cancels_them():
    executor = Stalled()
    with contextlib.closing(run_in_order(str, itertools.count(), executor)) as results:
        assert next(results) == "0"
    assert [future.cancelled() for future in executor.futures] == [False] + [True] * 7


def test_a_failed_task_raises_its_error():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        list(run_in_order(lambda n: 1 / n, itertools.count(-3), pool))


def test_the_function_is_pickled_and_unpickled_once():
    with Pickling(1) as pool:
        results = set(run_in_order(Traveller(), range(20), pool))
    assert [journeys for journeys, _ in results] == [1]


def test_a_lambda_travels_only_with_cloudpickle(monkeypatch):
    with Pickling(1) as pool:
        assert list(run_in_order(lambda n: -n, [1, 2], pool)) == [-1, -2]
        monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
        assert list(run_in_order(abs, [-1], pool)) == [1]
        with pytest.raises(condet.CondetError, match=r"cannot be pickled .* top level of a module"):
            list(run_in_order(lambda n: -n, [1], pool))


def test_work_that_a_worker_cannot_load_says_why():
    class Stranger:
        def __reduce__(self):
            return importlib.import_module, ("a_module_that_the_worker_lacks",)

    with Pickling(1) as pool, pytest.raises(condet.CondetError, match=r"could not load .*_lacks"):
        list(run_in_order(Stranger(), [1], pool))


@pytest.mark.parametrize(
    "executor", [4, "dask", ThreadPoolExecutor, os], ids=lambda e: type(e).__name__
)
def test_something_else_than_an_executor_is_refused(executor):
    with pytest.raises(condet.CondetError, match=r"must be a concurrent\.futures\.Executor"):
        list(run_in_order(abs, [1], executor))
