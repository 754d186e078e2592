import io
import sys
from types import SimpleNamespace

import pytest

from condet._support import progress as _progress

SHOW_CURSOR = "\x1b[?25h"


@pytest.fixture
def screen(monkeypatch):
    """Makes standard error a terminal, or not, and gives what is written there."""

    def attach(*, terminal, quiet_seconds):
        stream = io.StringIO()
        stream.isatty = lambda: terminal
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(_progress, "_QUIET_SECONDS", quiet_seconds)
        monkeypatch.setenv("TERM", "xterm")
        for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR", "COLUMNS"):
            monkeypatch.delenv(name, raising=False)
        return stream

    return attach


def count_to_ten():
    with _progress.progress(10, "Counting") as advance:
        for step in (3, 4, 3):
            advance(step)
            print(step)


def test_a_long_run_draws_a_bar_and_leaves_standard_output_alone(capsys, screen):
    stream = screen(terminal=True, quiet_seconds=0)
    count_to_ten()
    assert all(text in stream.getvalue() for text in ("Counting", "3/10", "10/10"))
    assert capsys.readouterr().out == "3\n4\n3\n"


@pytest.mark.parametrize(("terminal", "quiet_seconds"), [(True, 1e9), (False, 0)])
def test_a_short_or_redirected_run_draws_nothing(screen, terminal, quiet_seconds):
    stream = screen(terminal=terminal, quiet_seconds=quiet_seconds)
    count_to_ten()
    assert stream.getvalue() == ""


def test_a_run_inside_another_draws_nothing(screen):
    stream = screen(terminal=True, quiet_seconds=0)
    with _progress.progress(5, "Outer") as advance:
        count_to_ten()
        advance(1)
    assert "Outer" in stream.getvalue()
    assert "Counting" not in stream.getvalue()
    count_to_ten()
    assert "Counting" in stream.getvalue()


def test_ctrl_c_restores_the_terminal(screen):
    def interrupted():
        with _progress.progress(10, "Counting") as advance:
            advance(1)
            raise KeyboardInterrupt

    stream = screen(terminal=True, quiet_seconds=0)
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert SHOW_CURSOR in stream.getvalue()
    assert sys.stderr is stream


@pytest.mark.parametrize("shell", ["ZMQInteractiveShell", "TerminalInteractiveShell"])
def test_a_notebook_gets_a_line_that_overwrites_itself(screen, monkeypatch, shell):
    stream = screen(terminal=False, quiet_seconds=0)
    # Colab and Spyder derive shells of their own.
    own = type("Shell", (type(shell, (), {}),), {})
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=own))
    monkeypatch.setattr(_progress, "_REDRAW_SECONDS", 0)
    count_to_ten()
    if shell == "TerminalInteractiveShell":
        assert stream.getvalue() == ""
        return
    *drawn, blank, end = stream.getvalue().split("\r")[1:]
    assert [line.split()[2] for line in drawn] == ["3/10", "7/10", "10/10"]
    assert (blank, end) == (" " * max(map(len, drawn)), "")


@pytest.mark.parametrize("in_notebook", [False, True])
def test_a_run_of_unknown_length_is_counted(screen, monkeypatch, in_notebook):
    stream = screen(terminal=not in_notebook, quiet_seconds=0)
    monkeypatch.setattr(_progress, "_in_notebook", lambda: in_notebook)
    monkeypatch.setattr(_progress, "_MEASURING_SECONDS", 0)
    with _progress.progress(None, "Networks", long_seconds=0) as advance:
        advance(1234)
        advance(1)
    assert all(text in stream.getvalue() for text in ("Networks", "1234"))
    assert "at this rate" not in stream.getvalue()


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a test sets `now`."""
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(_progress, "time", clock)
    return clock


@pytest.mark.parametrize(
    ("total", "options", "said"),
    [
        (108_050, {}, "108,000 pairs will take about 3 hours."),
        (
            108_050,
            {"advice": "Ask for less."},
            "108,000 pairs will take about 3 hours. Ask for less.",
        ),
        (108_050, {"done": 36_000}, "72,000 pairs will take about 2 hours."),
        (8_640_050, {}, "8,640,000 pairs will take about 10 days."),
        (6050, {"long_seconds": 120}, "6,000 pairs will take about 10 minutes."),
        (6050, {}, None),
    ],
)
def test_a_long_job_says_so_once_and_early_off_a_terminal(capsys, clock, total, options, said):
    written = []
    with _progress.progress(total, "Pairs", **options) as advance:
        for _ in range(20):
            clock.now += 1
            advance(10)
            written.append(capsys.readouterr().err)
    line = f"condet: at this rate, the other {said}\n" if said else ""
    assert written == [""] * 4 + [line] + [""] * 15


def test_a_job_that_slows_down_says_so_then(screen, clock):
    stream = screen(terminal=True, quiet_seconds=0)
    with _progress.progress(1000, "Pairs") as advance:
        clock.now = 10
        advance(99)
        assert "at this rate" not in stream.getvalue()
        clock.now = 1200
        advance(1)
    assert "the other 900 pairs will take about 3 hours" in stream.getvalue()
