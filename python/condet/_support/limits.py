"""Checks on sizes and counts, made before any work is done."""

import operator
import sys
from typing import SupportsIndex

from condet._core import MAX_D as MAX_D
from condet._support.errors import CondetError, LimitError, StateError
from condet._support.memory import room

# Up to this many bytes, asking whether they fit would only slow a quick call.
_SURELY_FITS = 1 << 23
# A thread's stack, and the address space that malloc sets aside for it.
_THREAD_BYTES = 72 << 20


def check_count(value: SupportsIndex, name: str, least: int = 1) -> int:
    """`value` as an int, if it is a whole number that is at least `least`."""
    try:
        count = operator.index(value)
    except TypeError:
        count = None
    if count is None or count < least or isinstance(value, bool):
        raise CondetError(f"{name} is {value!r}. Give a whole number (an int) of at least {least}.")
    return count


def check_threads(threads: int | None) -> int | None:
    """A `threads=` argument, ready for Rust."""
    return None if threads is None else min(check_count(threads, "threads"), sys.maxsize)


def check_dimension(d: SupportsIndex) -> int:
    """`d` as an int, if a link can have that many Schmidt numbers."""
    try:
        d = check_count(d, "d", least=2)
    except CondetError as error:
        raise StateError(f"{error} It counts a link's Schmidt numbers: 2 for qubits.") from None
    if d > MAX_D:
        raise LimitError(
            f"d = {d} is above condet's limit of {MAX_D} Schmidt numbers for a link. Check that "
            "they lie along the last axis, or shorten the state with condet.concentrate."
        )
    return d


def require_memory(n_bytes: int, what: str) -> None:
    """Refuses to make `what` if its `n_bytes` exceed what this process may still take."""
    if n_bytes <= _SURELY_FITS:
        return
    left, limit = room()
    if n_bytes > left:
        raise LimitError(
            f"{what} would need {_size(n_bytes)} of memory, and {limit} leaves {_size(left)}. "
            "Ask for less, work in parts, or run with more memory."
        )


def threads_that_fit(threads: int, n_bytes: int, what: str) -> int:
    """As many of `threads` as have room for `n_bytes` each. Refuses `what` if not even one has."""
    if n_bytes <= _SURELY_FITS:
        return threads
    require_memory(n_bytes, what)
    return min(threads, max(room()[0] // (n_bytes + _THREAD_BYTES), 1))


class within_memory:
    """Turns running out of memory into a `LimitError`, where the need cannot be known before."""

    def __init__(self, what: str) -> None:
        self._what = what

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, MemoryError):
            raise LimitError(
                f"{self._what} ran out of memory. Ask for less, work in parts, or run with more "
                "memory."
            ) from None


def _size(n_bytes: int) -> str:
    if n_bytes < 1 << 30:
        return f"{n_bytes >> 20:,} MiB"
    return f"{n_bytes / 2**30:,.2f} GiB" if n_bytes < 1 << 70 else "over a trillion GiB"
