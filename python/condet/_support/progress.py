"""A progress bar for long runs."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

# A run shorter than this needs no bar, and does not pay for importing rich.
_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def progress(total: int, label: str) -> Iterator[Callable[[int], None]]:
    """Give `advance(n)`, to be called as each n of `total` items are done.

    The bar is drawn on standard error, only if that is a terminal, and is erased at the end.
    """
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    started = time.monotonic()
    done = 0
    bar: Progress | None = None

    def advance(n: int) -> None:
        nonlocal done, bar
        done += n
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)
        elif on_terminal and done < total and time.monotonic() - started >= _QUIET_SECONDS:
            bar = _new_bar()
            bar.add_task(label, total=total, completed=done)
            bar.start()

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()


def _new_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    # Left to itself, rich would send what the program prints to standard error with the bar.
    return Progress(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
