"""Checks on sizes and counts, made before any work is done."""

import functools
import operator
import os
import sys
from typing import SupportsIndex

from condet._core import MAX_D
from condet._support.errors import CondetError, LimitError, StateError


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
    """A `threads=` argument, ready for the kernels."""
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
    """Refuses to make `what` if its `n_bytes` exceed the machine's memory."""
    if n_bytes > _memory():
        raise LimitError(
            f"{what} would need {n_bytes >> 30:,} GiB, and this machine has "
            f"{_memory() / 2**30:.1f} GiB of memory. Ask for less, or work in parts."
        )


@functools.cache
def _memory() -> int:
    if sys.platform == "win32":
        # Windows has no sysconf; it refuses a large allocation by itself, with a MemoryError.
        return 1 << 42
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
