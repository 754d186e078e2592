"""The rows that a scan has saved so far, and the record that lets it resume from them.

For the output NAME, the rows are in NAME.partial. NAME.resume holds a line of JSON that tells the
run from any other, and then a line for each block of text in NAME.partial: its size, its CRC-32,
its rows, and how many of their searches stopped on their budget. Both files only ever grow, and
only blocks that match their line are trusted, so neither needs to survive a crash whole.
"""

import contextlib
import io
import itertools
import json
import os
import sys
import time
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from condet._cli.output import note
from condet._support.atomic import writable_mode
from condet._support.errors import CondetError

Identity = Mapping[str, object]

_SYNC_SECONDS = 1.0
_AFRESH = "leave out --resume to start afresh"


def partial_path(output: Path) -> Path:
    """Where the rows of `output` are until it is finished."""
    return _beside(output, ".partial")


class Partial:
    """The two files of a run. They are new unless `resume` finds some, and `stack` closes them."""

    def __init__(
        self, stack: contextlib.ExitStack, output: Path, identity: Identity, resume: bool
    ) -> None:
        self._output, self.path = output, partial_path(output)
        self._record_path = _beside(output, ".resume")
        self._synced = time.monotonic()
        self.rows = 0
        mode = writable_mode(output)
        if not resume and os.path.lexists(self.path):
            self._set_aside()
        resuming = os.path.lexists(self.path)
        if resuming and not self._record_path.exists():
            raise CondetError(
                f"cannot resume {self.path} without {self._record_path}, which says what run it "
                f"is from. Put that file back, or {_AFRESH}."
            )
        self._record = stack.enter_context(self._claim())
        if resuming:
            self._check(identity)
        else:
            self._record.truncate(0)
            _append(self._record, f"{json.dumps(identity)}\n".encode())
        self._table = stack.enter_context(io.FileIO(self.path, "a+"))
        if mode is not None:
            self.path.chmod(mode)

    def saved(self) -> Iterator[tuple[bytes, int, int]]:
        """Each sound block as `add` was given it. Whatever follows the last one is dropped."""
        self._table.seek(0)
        with self._record_path.open("rb") as record:
            ends = [len(record.readline()), 0]
            for line in record:
                try:
                    size, checksum, rows, stopped = json.loads(line)
                    text = self._table.read(size)
                except (TypeError, ValueError):
                    break
                if (len(text), zlib.crc32(text)) != (size, checksum) or line[-1:] != b"\n":
                    break
                ends = [ends[0] + len(line), ends[1] + size]
                self.rows += rows
                yield text, rows, stopped
        self._record.truncate(ends[0])
        self._table.truncate(ends[1])

    def add(self, text: bytes, rows: int, stopped: int) -> None:
        """Save a block of whole lines."""
        _append(self._table, text)
        _append(self._record, b"[%d, %d, %d, %d]\n" % (len(text), zlib.crc32(text), rows, stopped))
        self.rows += rows
        if time.monotonic() - self._synced >= _SYNC_SECONDS:
            self._sync()

    def finish(self) -> None:
        """Make the rows the output."""
        self._sync()
        self._close()
        os.replace(self.path, os.path.realpath(self._output))
        self._record_path.unlink(missing_ok=True)

    def discard(self) -> None:
        """Delete both files."""
        self._close()
        self.path.unlink(missing_ok=True)
        self._record_path.unlink(missing_ok=True)

    def _sync(self) -> None:
        os.fsync(self._table.fileno())
        os.fsync(self._record.fileno())
        self._synced = time.monotonic()

    def _close(self) -> None:
        # Windows moves no open file.
        self._table.close()
        self._record.close()

    def _claim(self) -> io.FileIO:
        record = io.FileIO(self._record_path, "a+")
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(record, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                record.close()
                raise CondetError(
                    f"another run is writing {self.path}. Wait for it, or choose another --output."
                ) from None
            except OSError:
                pass  # Some network file systems have no locks.
        return record

    def _check(self, identity: Identity) -> None:
        try:
            with self._record_path.open("rb") as record:
                before = dict(json.loads(record.readline()))
        except (TypeError, ValueError):
            raise CondetError(
                f"cannot resume {self.path}: {self._record_path} is damaged. Restore it, or "
                f"{_AFRESH}."
            ) from None
        changes = [
            "the network differs"
            if key == "network"
            else f"{key} was {_shown(before.get(key))} and is now {_shown(value)}"
            for key, value in identity.items()
            if before.get(key) != value
        ]
        if changes:
            raise CondetError(
                f"cannot resume {self.path}, which is from another run: {'; '.join(changes)}. "
                f"Repeat that run's command, or {_AFRESH}."
            )

    def _set_aside(self) -> None:
        """A forgotten --resume must not cost the rows of a long run."""
        self._claim().close()
        with self.path.open("rb") as table:
            if table.readline() and not table.read(1):
                table.close()
                self.path.unlink()
                return
        names = (self._output.with_stem(f"{self._output.stem}.old{k}") for k in itertools.count(1))
        old = next(name for name in names if not (name.exists() or partial_path(name).exists()))
        self.path.replace(partial_path(old))
        self._record_path.replace(_beside(old, ".resume"))
        note(
            f"starting afresh. The rows of an earlier run are now in {partial_path(old)}; "
            f"to go on with them, give it --output {old} --resume"
        )


def _beside(output: Path, ending: str) -> Path:
    # A file can only be renamed within its own file system, so a link is followed.
    return Path(f"{os.path.realpath(output) if output.is_symlink() else output}{ending}")


def _shown(value: object) -> str:
    return (
        "not given" if value is None or value is False else "given" if value is True else f"{value}"
    )


def _append(file: io.FileIO, data: bytes) -> None:
    """Write all of `data` or none of it, so that a full disk leaves no half of a line."""
    end, rest = file.seek(0, os.SEEK_END), memoryview(data)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except BaseException as error:
        with contextlib.suppress(OSError):
            file.truncate(end)
        if isinstance(error, OSError):
            error.filename = file.name
        raise
