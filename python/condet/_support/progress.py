"""A progress bar for long runs."""

import builtins
import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

# A run shorter than this needs no bar, and does not pay for importing rich.
_QUIET_SECONDS = 1.0
# Each line in a notebook is a message to the browser.
_REDRAW_SECONDS = 0.25
_BAR_WIDTH = 30

_Show = Callable[[int], None]


@contextlib.contextmanager
def progress(total: int, label: str, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Give `advance(n)`, to be called as each n of `total` items are done, `done` of them before.

    The bar is drawn on standard error, only on a terminal or in a notebook, and is then erased.
    """
    bar = None
    if sys.stderr is not None:
        bar = _notebook_bar if _in_notebook() else _terminal_bar if sys.stderr.isatty() else None
    started = time.monotonic()
    show: _Show | None = None

    def advance(n: int) -> None:
        nonlocal done, show
        done += n
        if show is not None:
            show(done)
        elif bar is not None and done < total and time.monotonic() - started >= _QUIET_SECONDS:
            show = stack.enter_context(bar(label, total, done))

    with contextlib.ExitStack() as stack:
        yield advance


def _in_notebook() -> bool:
    """Whether this is a Jupyter kernel, as behind JupyterLab, Colab, VS Code and Spyder."""
    get_shell = getattr(sys.modules.get("IPython", builtins), "get_ipython", lambda: None)
    return any(kind.__name__ == "ZMQInteractiveShell" for kind in type(get_shell()).__mro__)


@contextlib.contextmanager
def _terminal_bar(label: str, total: int, done: int) -> Iterator[_Show]:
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
    )
    task = bar.add_task(label, total=total, completed=done)
    with bar:
        yield lambda done: bar.update(task, completed=done)


@contextlib.contextmanager
def _notebook_bar(label: str, total: int, first: int) -> Iterator[_Show]:
    """A line that overwrites itself. Unlike rich's bar, it needs no widgets to be installed."""
    started, drawn, width = time.monotonic(), -_REDRAW_SECONDS, 0

    def show(done: int) -> None:
        nonlocal drawn, width
        if (now := time.monotonic()) - drawn < _REDRAW_SECONDS:
            return
        line = f"{label} {'█' * (_BAR_WIDTH * done // total):░<{_BAR_WIDTH}} {done}/{total}"
        if done > first:
            left = round((now - started) * (total - done) / (done - first))
            line += f" {datetime.timedelta(seconds=left)}"
        drawn, width = now, max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)

    try:
        show(first)
        yield show
    finally:
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
