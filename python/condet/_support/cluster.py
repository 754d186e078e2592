"""Running tasks on a Dask cluster, which is sent their shared data once."""

from __future__ import annotations

import contextlib
import math
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from condet._core import __version__
from condet._support.errors import CondetError

# How often to ask the scheduler for its workers, since a cluster may grow while it works.
_CENSUS_SECONDS = 1.0


class ClusterError(CondetError):
    """A cluster that cannot run a scan, or was lost during one. `rows` is what was done by then."""

    rows: Mapping[str, Any]


class Cluster:
    """A `distributed.Client`, or the executor from its `get_executor`, for the time of one scan."""

    def __init__(self, executor: Any) -> None:
        self._client = getattr(executor, "_client", executor)
        # An executor may confine its tasks to some of the workers.
        self._placement = {} if self._client is executor else dict(executor._kwargs)
        if self._client.asynchronous:
            raise CondetError("executor is an asynchronous Dask client. Pass a blocking one.")
        self._workers: dict[str, int] = {}
        self._counted = -math.inf
        with self._reaching():
            _check_version("scheduler", self._client.run_on_scheduler(_version_probe()))

    @staticmethod
    def serves(executor: object) -> bool:
        """Whether `executor` is Dask's, told without importing it."""
        client = getattr(executor, "_client", executor)
        return not isinstance(client, type) and hasattr(client, "run_on_scheduler")

    def count_workers(self) -> int:
        """How many tasks run at once. Each worker is checked for condet when it is first seen."""
        if time.monotonic() - self._counted >= _CENSUS_SECONDS:
            with self._reaching():
                known, self._workers = self._workers, self._client.nthreads()
                if new := [address for address in self._workers if address not in known]:
                    found = self._client.run(_version_probe(), workers=new, on_error="ignore")
                    for address, version in found.items():
                        _check_version(f"worker {address}", version)
            self._counted = time.monotonic()
        return sum(self._workers.values())

    def share(self, data: bytes) -> Any:
        """A future that stands for `data` in any task.

        It is a task's result and not scattered data, so that it outlives the workers that hold it.
        """
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = self.submit(bytes, data, name="condet-data")
        if not self._workers:
            # A worker that lacks condet would die of its first task, so wait for one to check.
            self.result(self.submit(len, shared))
            self._counted = -math.inf
            self.count_workers()
        return shared

    def submit(self, function: Callable[..., Any], *arguments: Any, name: str = "condet") -> Any:
        """Start a task. Its key is new, so that two scans never share, and so cancel, a task."""
        with self._reaching():
            key = f"{name}-{uuid.uuid4().hex}"
            return self._client.submit(function, *arguments, key=key, **self._placement)

    def result(self, future: Any) -> Any:
        """Wait for a task. Its own error is raised as it is."""
        from distributed import KilledWorker

        while True:
            try:
                return future.result(_CENSUS_SECONDS)
            except KilledWorker:
                raise ClusterError(
                    "Dask's workers died again and again on one task. Check that each has enough "
                    f"memory, and condet {__version__}."
                ) from None
            except Exception as error:
                if future.status == "error":
                    raise
                if not isinstance(error, TimeoutError):
                    raise _lost() from error
            self.count_workers()

    def cancel(self, futures: list[Any]) -> None:
        """Drop tasks and shared data. This waits for nothing, so a dead cluster cannot hang it."""
        for future in futures:
            future.release()

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        if self._client.status != "running":
            raise _lost()
        try:
            yield
        except ClusterError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise _lost() from error
            raise


def _lost() -> ClusterError:
    return ClusterError(
        "the Dask cluster closed, or cancelled the work, before the scan ended. Check that its "
        "scheduler is running, and connect again."
    )


def _version_probe() -> Callable[[], str | None]:
    # An inner function is pickled whole, so it also runs where condet is missing.
    def installed() -> str | None:
        try:
            return str(__import__("condet").__version__)
        except (ImportError, AttributeError):
            return None

    return installed


def _check_version(who: str, version: str | None) -> None:
    if version != __version__:
        fault = "cannot import condet" if version is None else f"has condet {version}"
        raise ClusterError(
            f"the Dask {who} {fault}. Install condet {__version__} for the scheduler and for "
            "every worker, and start them again."
        )
