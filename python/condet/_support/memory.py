"""How much more memory this process may take."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# The files of a control group's limit and use, and the prefix of its statistics: v2, then v1.
_GROUP_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
# Address space kept back for threads' stacks, and for reporting the error.
_SPARE = 1 << 25

if sys.platform == "win32":

    def room() -> tuple[int, str]:
        """Windows refuses a large allocation by itself, with a MemoryError."""
        return 1 << 42, "this machine's memory"

else:
    import resource

    def room() -> tuple[int, str]:
        """The bytes left under the tightest limit, and that limit's name."""
        mapped, resident, data = _usage()
        rooms = [(_physical() - resident, "this machine's memory")]
        for kind, used, name in (
            (resource.RLIMIT_AS, mapped, "the limit on address space (ulimit -v)"),
            (resource.RLIMIT_DATA, data, "the limit on data (ulimit -d)"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append((limit - used - _SPARE, name))
        rooms += ((left, "the memory limit of this job or container") for left in _group_rooms())
        left, name = min(rooms)
        return max(left, 0), name

    def _physical() -> int:
        return os.sysconf("SC_PHYS_PAGES") * resource.getpagesize()

    def _usage() -> tuple[int, int, int]:
        """The bytes that are mapped, resident with no file behind them, and data; 0 if unknown."""
        try:
            pages = [int(word) for word in Path("/proc/self/statm").read_bytes().split()]
        except OSError:
            return 0, 0, 0
        page = resource.getpagesize()
        return page * pages[0], page * (pages[1] - pages[2]), page * pages[5]

    def _group_rooms() -> Iterator[int]:
        """What is left in each control group that limits this process."""
        for folder, limit, (_, usage_file, prefix) in _limited_groups():
            used = 0
            with contextlib.suppress(OSError, ValueError):
                used = int((folder / usage_file).read_text())
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                # The kernel gives up cached files before it ends a process.
                used -= sum(int(stats.get(f"{prefix}{x}active_file", 0)) for x in ("", "in"))
            yield limit - used

    @functools.cache
    def _limited_groups() -> list[tuple[Path, int, tuple[str, str, str]]]:
        try:
            lines = os.fsdecode(_OWN_GROUPS.read_bytes()).splitlines()
        except OSError:
            return []
        groups = []
        for _, controllers, path in (line.split(":", 2) for line in lines):
            if controllers and "memory" not in controllers.split(","):
                continue
            files, own = _GROUP_FILES[bool(controllers)], Path(path.lstrip("/"))
            # A parent's limit binds too, and a container sees its own group as the root.
            for folder in (_GROUPS / controllers / part for part in (own, *own.parents)):
                with contextlib.suppress(OSError, ValueError):  # No limit is written "max".
                    if (limit := int((folder / files[0]).read_text())) < _physical():
                        groups.append((folder, limit, files))
        return groups
