"""Where the rows of `pairs` and `sample` go under --output, as they come."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from condet._cli import saving, table_text
from condet._cli.output import count, note
from condet._cli.partial import Identity, Partial, partial_path
from condet._network.scan import Rows, length
from condet._support.atomic import atomic_write, is_stream
from condet._support.errors import CondetError


class _Saved:
    """An output whose rows are in a partial file until the last has come."""

    def __init__(self, path: Path, partial: Partial, names: Iterable[str]) -> None:
        self._path, self._partial, self._names = path, partial, names
        self._separator = saving.separator(path)

    def earlier(self, like: Rows) -> Iterator[tuple[Rows, int]]:
        """The blocks that an earlier run saved, each with its count of stopped searches."""
        has_header = False
        for text, rows, stopped in self._partial.saved():
            has_header = True
            if rows:
                yield table_text.read_lines(text, self._separator, like), stopped
        if not has_header:
            self._partial.add(table_text.header(self._names, self._separator), 0, 0)
        if self._partial.rows:
            note(f"resuming after the {count(self._partial.rows, 'row')} in {self._partial.path}")

    def add(self, table: Rows, stopped: int) -> None:
        """Save the next block."""
        self._partial.add(table_text.lines(table, self._separator), length(table), stopped)

    def finish(self, as_json: Callable[[], Iterable[str]]) -> None:
        """Put the whole table in its place."""
        if saving.is_json(self._path):
            with atomic_write(self._path) as file:
                file.writelines(map(str.encode, as_json()))
            self._partial.discard()
        else:
            self._partial.finish()
        note(f"wrote {self._path}")


class _Streamed:
    """An output that has no partial file, with the methods of `_Saved`."""

    def __init__(self, path: Path, write: Callable[[bytes], object], names: Iterable[str]) -> None:
        self._json, self._separator = saving.is_json(path), saving.separator(path)
        self._write = write
        if not self._json:
            write(table_text.header(names, self._separator))

    def earlier(self, like: Rows) -> Iterator[tuple[Rows, int]]:
        return iter(())

    def add(self, table: Rows, stopped: int) -> None:
        if not self._json:
            self._write(table_text.lines(table, self._separator))

    def finish(self, as_json: Callable[[], Iterable[str]]) -> None:
        for piece in as_json() if self._json else ():
            self._write(piece.encode())


@contextlib.contextmanager
def open_output(
    path: Path, names: Iterable[str], identity: Identity, resume: bool
) -> Iterator[_Saved | _Streamed]:
    """The place for a table with those columns. If the run fails, this says what was kept."""
    if is_stream(path):
        if resume:
            raise CondetError(f"--resume needs a file, and {path} is a pipe or a device.")
        with atomic_write(path) as file:
            yield _Streamed(path, file.write, names)
    elif resume and path.exists() and not partial_path(path).exists():
        with _comparing(path) as compare:
            yield _Streamed(path, compare, names)
    else:
        with contextlib.ExitStack() as stack:
            partial = Partial(stack, path, identity, resume)
            with _saying_what_is_kept(partial, resume):
                yield _Saved(path, partial, names)


@contextlib.contextmanager
def _comparing(path: Path) -> Iterator[Callable[[bytes], None]]:
    """A finished file has no record of its run, so only its rows can show that it is this one's."""
    refusal = CondetError(
        f"cannot resume {path}: it is finished, and its rows differ from this run's. Repeat the "
        "command that made it, choose another --output, or leave out --resume to replace it."
    )

    def compare(text: bytes) -> None:
        if file.read(len(text)) != text:
            raise refusal

    with path.open("rb") as file:
        yield compare
        if file.read(1):
            raise refusal
    note(f"{path} was finished already, and its rows are this run's")


@contextlib.contextmanager
def _saying_what_is_kept(partial: Partial, resume: bool) -> Iterator[None]:
    def kept() -> str:
        return (
            f"{partial.path} holds the first {count(partial.rows, 'row')}. "
            "To go on, repeat the command with --resume."
        )

    try:
        yield
    except KeyboardInterrupt:
        if partial.rows:
            note(kept())
        raise
    except (CondetError, OSError) as error:
        if not partial.rows:
            if not resume:
                partial.discard()
            raise
        if isinstance(error, OSError):
            raise OSError(error.errno, f"{error.strerror}. {kept()}", error.filename) from None
        raise CondetError(f"{error} {kept()}") from None
