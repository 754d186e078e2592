"""A progress bar for long runs."""

import builtins
import contextlib
import datetime
import sys
import threading
import time
from collections.abc import Callable, Iterator

from condet._support.printable import is_open

# A run shorter than this needs no bar, and does not pay for importing rich.
_QUIET_SECONDS = 1.0
# Each line in a notebook is a message to the browser.
_REDRAW_SECONDS = 0.25
_BAR_WIDTH = 30
# The rate is measured for this long before it is trusted for a forecast.
_MEASURING_SECONDS = 5.0

_Show = Callable[[int], None]

# Held by the one run that may write on standard error.
_SCREEN = threading.Lock()


@contextlib.contextmanager
def progress(
    total: int | None, label: str, done: int = 0, *, advice: str = "", long_seconds: float = 3600.0
) -> Iterator[Callable[[int], None]]:
    """Give `advance(n)`, to be called as each n of `total` items are done, `done` of them before.

    The bar is drawn on standard error, only on a terminal or in a notebook, and is then erased.
    If the rest will take over `long_seconds` at the rate so far, one line says so, on a terminal
    or off it. That line ends with `advice`, a sentence on what would shorten the run.
    With no `total` there is only a count. A run that starts during another shows nothing.
    """
    if not is_open(sys.stderr) or not _SCREEN.acquire(blocking=False):
        yield lambda _: None
        return
    started, first, told = time.monotonic(), done, False
    show: _Show | None = None

    def advance(n: int) -> None:
        nonlocal done, show, told
        done += n
        spent = time.monotonic() - started
        if total and not told and spent >= _MEASURING_SECONDS and done > first:
            left = spent * (total - done) / (done - first)
            if told := left > long_seconds:
                line = (
                    f"condet: at this rate, the other {total - done:,} {label.lower()} will take "
                    f"about {_duration(left)}. {advice}"
                )
                # A notebook's bar has no line of its own, so this is written over it.
                over = "\r" if show and bar is _notebook_bar else ""
                print(over + line.rstrip(), file=sys.stderr, flush=True)
        if show is not None:
            show(done)
        elif bar is not None and done != total and spent >= _QUIET_SECONDS:
            show = stack.enter_context(bar(label, total, done))

    with contextlib.ExitStack() as stack:
        stack.callback(_SCREEN.release)
        bar = _notebook_bar if _in_notebook() else _terminal_bar if sys.stderr.isatty() else None
        yield advance


def _duration(seconds: float) -> str:
    """`seconds` in the largest unit that goes into it twice."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _in_notebook() -> bool:
    """Whether this runs under Jupyter, as in JupyterLab, Colab, VS Code and Spyder."""
    get_shell = getattr(sys.modules.get("IPython", builtins), "get_ipython", lambda: None)
    return any(kind.__name__ == "ZMQInteractiveShell" for kind in type(get_shell()).__mro__)


@contextlib.contextmanager
def _terminal_bar(label: str, total: int | None, done: int) -> Iterator[_Show]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    # Left to itself, rich would send what the program prints to standard error with the bar.
    bar = Progress(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        auto_refresh=False,  # That needs a thread, which the system may refuse.
    )
    task = bar.add_task(label, total=total, completed=done)
    drawn = time.monotonic()

    def show(done: int) -> None:
        nonlocal drawn
        bar.update(task, completed=done)
        if (now := time.monotonic()) - drawn >= _REDRAW_SECONDS:
            bar.refresh()
            drawn = now

    with bar:
        yield show


@contextlib.contextmanager
def _notebook_bar(label: str, total: int | None, first: int) -> Iterator[_Show]:
    """A line that overwrites itself. Unlike rich's bar, it needs no widgets to be installed."""
    started, drawn, width = time.monotonic(), -_REDRAW_SECONDS, 0

    def show(done: int) -> None:
        nonlocal drawn, width
        if (now := time.monotonic()) - drawn < _REDRAW_SECONDS:
            return
        line = f"{label} {done}"
        if total:
            line = f"{label} {'█' * (_BAR_WIDTH * done // total):░<{_BAR_WIDTH}} {done}/{total}"
        if total and done > first:
            left = round((now - started) * (total - done) / (done - first))
            line += f" {datetime.timedelta(seconds=left)}"
        drawn, width = now, max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)

    try:
        show(first)
        yield show
    finally:
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
