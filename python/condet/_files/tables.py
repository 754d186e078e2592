"""Writing a scan's table as it grows, so that an interrupted scan can resume.

For the output NAME, the rows so far are in NAME.partial. NAME.resume is their record: a line of
JSON that tells this run from any other, and then a line for each block of text in NAME.partial,
with its size, its CRC-32 and its number of rows. Both files only ever grow, and a block is trusted
only if it matches its line, so neither file needs to survive a crash whole. The searches that
rows share are kept in the same way, in NAME.searches.partial and NAME.searches.resume.
"""

import contextlib
import functools
import hashlib
import io
import itertools
import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from condet._support import tables
from condet._support.atomic import (
    WholeWrites,
    atomic_write,
    is_stream,
    replace,
    set_mode,
    writable_mode,
)
from condet._support.errors import CondetError, warn
from condet._support.lock import LockedError, locked
from condet._support.names import in_order
from condet._support.printable import count, note

# Everything that a scan's rows depend on, each under the name that messages give it.
Identity = Mapping[str, object]
_Receivers = list[Callable[[Any], object]]

_SYNC_SECONDS = 1.0
_SEARCHES = ".searches"
_AFRESH = "leave out resume to start afresh"


class Digest(str):
    """A hash that stands in a run's identity for something too long to keep, or to show."""

    @classmethod
    def of(cls, *parts: object) -> "Digest":
        """From arrays, and anything whose `repr` says all about it."""
        digest = hashlib.sha256()
        for part in parts:
            if isinstance(part, np.ndarray) and part.dtype.kind not in "OTMm":
                digest.update(repr(part.shape).encode())
                digest.update(np.ascontiguousarray(part).data)
            else:
                plain = tables.listed(part) if isinstance(part, np.ndarray) else part
                digest.update(ascii(in_order(plain)).encode())
        return cls(digest.hexdigest())


@contextlib.contextmanager
def writing(
    output: str | os.PathLike[str],
    empty: tables.Columns,
    labels: Callable[[range], tables.Columns],
    identity: Callable[[], Identity],
    resume: bool,
    receivers: _Receivers,
    has_searches: bool,
) -> Iterator[tuple[int, _Receivers, "SavedRows | None"]]:
    """Write a table like `empty`, whose first columns are `labels`.

    The `receivers` get any rows that were saved before. This gives their number, the functions to
    call with each later block of rows, and where to save the searches, if the scan `has_searches`.
    """
    path = Path(output)
    separator = tables.separator(path)
    header = tables.header(empty, separator)
    # Most files are the rows' own text. One with other `contents` is written at the end.
    contents = output.contents if isinstance(output, tables.Reshaped) else None
    if contents is None and tables.is_json(path):
        kept = tables.ColumnFile(path)
        receivers = [kept.add_as_json, *receivers]
        contents = functools.partial(tables.file_contents, path, kept, kept)
    is_unfinished = any(_files_of(path, part)[0].exists() for part in ("", _SEARCHES))
    if is_stream(path) or (resume and path.exists() and not is_unfinished):
        with _comparing(path) if resume else atomic_write(path) as file:
            if contents is None:
                file.write(header)
                receivers = [lambda rows: file.write(tables.lines(rows, separator)), *receivers]
            yield 0, receivers, None
            for piece in contents() if contents else ():
                file.write(piece)
        return
    with contextlib.ExitStack() as stack:
        run = identity()
        searches = SavedRows(stack, path, run, resume, _SEARCHES) if has_searches else None
        saved = SavedRows(stack, path, run, resume)
        if searches and not searches.sizes:
            searches.add(b"Each line has the plans that the searches for one state found.\n", 0)
        if not saved.sizes:
            saved.add(header, 0)
        for numbers, text in saved.blocks() if receivers else ():
            rows = read_lines(text, separator, empty, labels(numbers))
            for receive in receivers:
                receive(rows)

        def save(rows: tables.Columns) -> None:
            saved.add(tables.lines(rows, separator), len(next(iter(rows.values()))))

        yield saved.n_rows, [save, *receivers], searches
        saved.finish(contents)
        if searches:
            searches.delete()


class SavedRows:
    """The two files of a run. They are new unless `resume` finds some, and `stack` closes them."""

    def __init__(
        self,
        stack: contextlib.ExitStack,
        output: Path,
        identity: Identity,
        resume: bool,
        part: str = "",
    ) -> None:
        self._output, self._part = output, part
        self._path, self._record_path = _files_of(output, part)
        self._synced, self.n_rows = time.monotonic(), 0
        # The number of bytes and of rows in each block. The first block is the table's header.
        self.sizes: list[tuple[int, int]] = []
        mode = writable_mode(output)
        if not resume and os.path.lexists(self._path):
            self._set_aside()
        resuming = os.path.lexists(self._path)
        if resuming and not self._record_path.exists():
            raise CondetError(
                f"cannot resume {self._path} without {self._record_path}, which says what run it "
                f"is from. Put that file back, or {_AFRESH}."
            )
        self._record = stack.enter_context(locked(self._record_path))
        if not resuming:
            # This comes first, so that no crash can leave rows whose record is empty.
            self._record.truncate(0)
            _append(self._record, f"{json.dumps(identity)}\n".encode())
        self._table = stack.enter_context(io.FileIO(self._path, "a+"))
        if resuming:
            self._keep_sound_blocks(identity)
        set_mode(self._path, mode)
        stack.push(self._on_exit)

    def _keep_sound_blocks(self, identity: Identity) -> None:
        """Drop whatever follows the last block that matches its line of the record."""
        self._record.seek(0)
        heading, *entries = self._record.readall().splitlines(keepends=True) or [b""]
        self._check_same_run(heading, identity)
        self._table.seek(0)
        table_size = os.fstat(self._table.fileno()).st_size
        for line in entries:
            # Only the size is taken on trust. The rows are counted in the text that the CRC covers.
            size = int(found[1]) if (found := re.match(rb"\[([1-9]\d{0,17}),", line)) else 0
            text = self._table.read(min(size, table_size))
            n_rows = _unquoted(text).count(b"\n") if self.sizes else 0
            if not text or line != _record_line(text, n_rows):
                break
            self.sizes.append((size, n_rows))
            self.n_rows += n_rows
        self._record.truncate(len(heading) + sum(map(len, entries[: len(self.sizes)])))
        self._table.truncate(sum(size for size, _ in self.sizes))
        if self.n_rows:
            note(f"resuming after the {count(self.n_rows, 'row')} in {self._path}")

    def _check_same_run(self, heading: bytes, identity: Identity) -> None:
        try:
            before = dict(json.loads(heading))
        except (TypeError, ValueError, RecursionError):
            raise CondetError(
                f"cannot resume {self._path}: {self._record_path} is damaged. Restore it, or "
                f"{_AFRESH}."
            ) from None
        changes = [
            f"{key} differs"
            if isinstance(now, Digest)
            else f"{key} was {_shown(before.get(key))} and is now {_shown(now)}"
            for key, now in {**dict.fromkeys(before), **identity}.items()
            if before.get(key) != now
        ]
        if changes:
            raise CondetError(
                f"cannot resume {self._path}, which is from another run: {'; '.join(changes)}. "
                f"Repeat that run, or {_AFRESH}."
            )

    def _set_aside(self) -> None:
        """Move an earlier run's rows to a new name, since a forgotten resume must not cost them."""
        # Taking the lock fails if that run is still going, and then it keeps its files.
        with locked(self._record_path), self._path.open("rb") as table:
            has_only_a_header = table.readline() and not table.read(1)
        if has_only_a_header:
            self._path.unlink()
            return
        names = (self._output.with_stem(f"{self._output.stem}.old{k}") for k in itertools.count(1))
        old = next(x for x in names if not (x.exists() or _files_of(x, self._part)[0].exists()))
        rows, record = _files_of(old, self._part)
        # The record is copied, so that the rows are never without it, whichever step fails.
        shutil.copyfile(self._record_path, record)
        replace(self._path, rows)
        warn(
            f"starting afresh. The rows of an earlier run are now in {rows}; "
            f"to go on with them, give it --output {old} --resume, or the same in Python"
        )

    def blocks(self) -> Iterator[tuple[range, bytes]]:
        """The row numbers and the text of each saved block of rows."""
        self._table.seek(0)
        done = 0
        for size, n_rows in self.sizes:
            text = self._table.read(size)
            if n_rows:
                yield range(done, done := done + n_rows), text

    def add(self, text: bytes, n_rows: int) -> None:
        """Save a block of whole lines."""
        _append(self._table, text)
        _append(self._record, _record_line(text, n_rows))
        self.sizes.append((len(text), n_rows))
        self.n_rows += n_rows
        if time.monotonic() - self._synced >= _SYNC_SECONDS:
            os.fsync(self._table.fileno())
            os.fsync(self._record.fileno())
            self._synced = time.monotonic()

    def finish(self, contents: Callable[[], Iterable[bytes]] | None) -> None:
        """Make the output of the saved rows, or of `contents()` if that is given."""
        # Where the file system has no locks, a second run on this output may have added to the
        # rows or moved them aside. The file's size and identity are the only signs of that.
        opened = os.fstat(self._table.fileno())
        in_place = self._path.exists() and os.path.samestat(opened, self._path.stat())
        if not in_place or opened.st_size != sum(size for size, _ in self.sizes):
            raise LockedError(
                f"another run has written to {self._path}, on a file system with no locks. Give "
                "each run an output of its own, and start this one again."
            )
        if contents is None:
            os.fsync(self._table.fileno())
            self._table.close()
            replace(self._path, os.path.realpath(self._output))
        else:
            with atomic_write(self._output) as file:
                file.writelines(contents())
        self.delete()

    def _on_exit(self, _: object, error: BaseException | None, __: object) -> None:
        """After a failure, say what was saved. Files that another run has touched are left."""
        if error is None or isinstance(error, LockedError):
            return
        if not self.n_rows:
            self.delete()
        elif not (self._part and hasattr(error, "__notes__")):
            error.add_note(
                f"{self._path} holds the first {count(self.n_rows, 'row')}. To go on, repeat the "
                "command with --resume, or the call with resume=True."
            )

    def delete(self) -> None:
        """Remove both files."""
        # Windows deletes no open file. One that another program holds is left, which does no harm.
        self._table.close()
        self._record.close()
        with contextlib.suppress(OSError):
            self._path.unlink(missing_ok=True)
            self._record_path.unlink()


@contextlib.contextmanager
def _comparing(path: Path) -> Iterator[Any]:
    """A stand-in for writing a finished file, which refuses any bytes that differ from its own."""
    refusal = CondetError(
        f"cannot resume {path}: it is finished, and its rows differ from this run's. Repeat the "
        "run that made it, choose another output, or leave out resume to replace it."
    )

    def compare(expected: bytes) -> None:
        if file.read(len(expected)) != expected:
            raise refusal

    with path.open("rb") as file:
        yield SimpleNamespace(write=compare)
        if file.read(1):
            raise refusal
    note(f"{path} was finished already, and its rows are this run's")


def read_lines(
    text: bytes, separator: str, like: tables.Columns, labels: tables.Columns
) -> tables.Columns:
    """Saved rows: their `labels`, and then numbers and flags that are typed as in `like`."""
    bare = _unquoted(text).replace(b"True", b"1").replace(b"False", b"0")
    keys = list(like)[len(labels) :]
    numbers = np.loadtxt(
        io.BytesIO(bare), delimiter=separator, usecols=range(-len(keys), 0), ndmin=2
    )
    return {**labels, **{k: x.astype(like[k].dtype) for k, x in zip(keys, numbers.T, strict=True)}}


def _unquoted(text: bytes) -> bytes:
    """Rows with their labels left blank, since those may hold separators and line breaks."""
    return b"".join(text.split(b'"')[::2])


def _files_of(output: Path, part: str = "") -> tuple[Path, Path]:
    # A file can only be renamed within its own file system, so a link is followed.
    name = os.path.realpath(output) if output.is_symlink() else output
    return Path(f"{name}{part}.partial"), Path(f"{name}{part}.resume")


def _record_line(text: bytes, n_rows: int) -> bytes:
    return b"[%d, %d, %d]\n" % (len(text), zlib.crc32(text), n_rows)


def _shown(value: object) -> str:
    return {"None": "not given", "False": "not given", "True": "given"}.get(repr(value), f"{value}")


def _append(file: io.FileIO, data: bytes) -> None:
    """Write all of `data` or none of it, so that a full disk leaves no half of a line."""
    end = file.seek(0, os.SEEK_END)
    try:
        WholeWrites(file).write(data)
    except BaseException as error:
        with contextlib.suppress(OSError):
            file.truncate(end)
        if isinstance(error, OSError):
            error.filename = file.name
        raise
