"""The flags that become arguments of the library's calls, such as --effort and --distill."""

import contextlib
import functools
import inspect
import logging
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar

from condet import CondetError
from condet._cli.options import FlagGroup, flag, refuse, typed, warn_unused
from condet._cli.output import output_flag, pick
from condet._cli.rows import Rows
from condet._support.errors import require
from condet._support.printable import note

_Result = TypeVar("_Result")

# The flags that only noisy links can obey.
NOISY_FLAGS = ("distill", "min_probability")

_protocol = functools.partial(flag, heading="Protocol")
_work = functools.partial(flag, heading="Work")


class CallFlags(FlagGroup):
    """Each is the library's argument of the same name. A new one here reaches every command."""

    distill: bool = _protocol("Let noisy links in parallel distil, which can fail.")
    min_probability: float | None = _protocol(
        "Distil, but keep the chance of success at P or more.", "P"
    )
    swap: Literal["best", "fourier", "leja", "det", "bell"] | None = _protocol(
        "How to swap. Pure links take fourier, as in the paper and by default, leja or best. Noisy "
        "links take det, as in the paper, bell, or by default best.",
        "KIND",
    )
    effort: float = _work("A factor on the work across a bridge.", "X", 1.0)
    seed: int = _work("The seed of every random draw.", "N", 0, least=0)
    samples: int | None = _work("The draws for a Monte Carlo estimate.", "N", least=1)
    estimate_cep: bool = _work("Estimate CEP wherever its exact figure would take longer.")

    def __post_init__(self) -> None:
        if not 0 < self.effort < math.inf:
            raise CondetError(
                f"--effort is {self.effort}. Give a positive, finite number, such as 10."
            )

    @property
    def noisy(self) -> bool:
        """Whether the flags ask for noisy links."""
        return self.distill or self.min_probability is not None or self.swap in ("det", "bell")

    @property
    def of_route(self) -> dict[str, Any]:
        """The arguments with which a pure network's `route` repeats a row of a scan."""
        return {"effort": self.effort, "swap": self.swap or "fourier"}

    def call(self, method: Callable[..., _Result], *arguments: Any, **more: Any) -> _Result:
        """Call a network's method with the flags that were typed, and warn of any that it lacks."""
        flags = pick(self, *typed.get().keys() & vars(self).keys() - {"scheduler"})
        if self.min_probability is not None:
            flags["distill"] = True
        taken = inspect.signature(method).parameters
        warn_unused(flags.keys() - taken)
        return method(*arguments, **{name: x for name, x in flags.items() if name in taken} | more)


class ScanFlags(CallFlags):
    """`CallFlags`, and what only scans take."""

    adaptive: bool = _protocol(
        "Add the chance of a maximal pair by a protocol that keeps its outcomes."
    )
    lower_only: bool = _work("Leave out the upper bounds and CEP, and their cost.")
    searches: int | None = _work(
        "Run N searches for a pair, and let each row pick from the protocols that they find.", "N"
    )
    scheduler: str | None = _work(
        "Run on the Dask cluster at tcp://HOST:PORT, whose scheduler and workers all need this "
        "version of condet.",
        "ADDRESS",
    )
    resume: bool = output_flag("Go on with an --output that was interrupted.")

    def scan(self, method: Callable[..., object], *arguments: Any, into: Rows, **more: Any) -> None:
        """Like `call`, for a scan. Its rows are added to `into`, and written to any --output."""
        if more.setdefault("output", into.out.output) is None:
            refuse(["resume"], "goes with --output. Give the file of the run to go on with.")
        with self._cluster() as client:
            self.call(method, *arguments, executor=client, seed=self.seed, on_rows=into.add, **more)

    @contextlib.contextmanager
    def _cluster(self) -> Iterator[Any]:
        """The client of --scheduler, if that is given."""
        if self.scheduler is None:
            yield None
            return
        require("distributed", "dask")
        from distributed import Client

        with contextlib.ExitStack() as stack:
            # Dask logs tracebacks of what a command reports in one line.
            logging.disable()
            stack.callback(logging.disable, logging.NOTSET)
            try:
                if not self.scheduler.strip():
                    raise ValueError("the address is empty")
                client = Client(self.scheduler, set_as_default=False)  # type: ignore[no-untyped-call]
            except (OSError, ValueError) as error:
                raise CondetError(
                    f"--scheduler {self.scheduler!r} does not reach a Dask scheduler ({error}). "
                    "Check that one is running, and give its address as tcp://HOST:PORT."
                ) from None
            if not stack.enter_context(client).nthreads():
                note(f"waiting for the first worker to join {self.scheduler}")
            yield client
