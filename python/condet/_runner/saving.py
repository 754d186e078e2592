"""Where a scan's rows go as they come: to memory, to a file that can be resumed, or to a caller."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

from condet._files.tables import Identity, SavedRows, writing
from condet._runner.driver import Scan, Table, length
from condet._support.atomic import is_stream
from condet._support.errors import CondetError
from condet._support.executor import AnyExecutor
from condet._support.limits import within_memory
from condet._support.tables import blocks, check_path


class Searches(Protocol):
    """A `scan` that must `take` all its rows before another can start. They are saved as text."""

    scan: Scan

    def take(self, found: Table) -> None: ...
    def as_text(self, found: Table) -> bytes: ...
    def from_text(self, text: bytes) -> Table: ...


@dataclass(frozen=True)
class Runner:
    """The arguments of a scan that say where it runs and where its rows go, and change no row."""

    executor: "AnyExecutor | None"
    threads: int | None
    output: str | os.PathLike[str] | None
    resume: bool
    on_rows: Callable[[Table], object] | None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Runner":
        """From a scan's `locals()`."""
        return cls(*(arguments[field.name] for field in fields(cls)))

    def __post_init__(self) -> None:
        if self.on_rows is not None and not callable(self.on_rows):
            raise CondetError(f"on_rows is {self.on_rows!r:.60}. Give a function of a table.")
        if self.output is None:
            if self.resume:
                raise CondetError("resume goes with output. Give the file of the run to resume.")
            return
        if not isinstance(self.output, str | os.PathLike):
            raise CondetError(f"output is {self.output!r:.60}. Give a path, such as 'rows.csv'.")
        check_path(path := Path(self.output), "output")
        if self.resume and is_stream(path):
            raise CondetError(f"resuming needs a file, and {path} is a pipe or a device.")

    def run(
        self, scan: Scan, identity: Callable[[], Identity], searches: Searches | None = None
    ) -> Table | None:
        """Run any `searches`, and then `scan`. Its `identity` is all that its rows depend on."""
        start, receivers = 0, [] if self.on_rows is None else [self.on_rows]
        with contextlib.ExitStack() as stack:
            saved, table = None, (scan.empty, scan.labels)
            if self.output is not None:
                file = writing(
                    self.output, *table, identity, self.resume, receivers, bool(searches)
                )
                start, receivers, saved = stack.enter_context(file)
            if searches is not None:
                self._search(searches, saved)
            if not receivers:
                return scan.gather(self.executor, self.threads)
            parts = scan.run(self.executor, self.threads, start, promptly=self.output is not None)
            stack.enter_context(contextlib.closing(parts))
            later = chain.from_iterable(map(blocks, parts))
            # With no rows at all, the receivers still learn the columns.
            for rows in later if start else chain([next(later, scan.empty)], later):
                for receive in receivers:
                    receive(rows)
        return None

    def _search(self, searches: Searches, saved: SavedRows | None) -> None:
        for _, text in saved.blocks() if saved else ():
            searches.take(searches.from_text(text))
        start = saved.n_rows if saved else 0
        parts = searches.scan.run(self.executor, self.threads, start, promptly=saved is not None)
        with within_memory("the searches"), contextlib.closing(parts):
            for found in parts:
                if saved:
                    saved.add(searches.as_text(found), length(found))
                searches.take(found)
