"""Running a command's scan: its flags, its cluster, and what becomes of each block of rows."""

import contextlib
import hashlib
import logging
import tempfile
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import NDArray

import condet
from condet._cli import saving, table_text
from condet._cli.options import SearchFlags
from condet._cli.output import note
from condet._cli.partial import Identity, partial_path
from condet._cli.scan_output import open_output
from condet._cli.spool import Spool
from condet._cli.tally import Tally
from condet._network.graph import Links
from condet._network.options import Options, check_options
from condet._network.scan import Rows, Scan, length
from condet._network.table import columns
from condet._support.atomic import is_stream
from condet._support.errors import CondetError
from condet._support.executor import AnyExecutor
from condet._support.extras import require

# A spool stays in memory up to this size.
_SPOOL_BYTES = 2**25

Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with an --output that was interrupted.")
]


@dataclass(frozen=True, kw_only=True)
class ScanFlags(SearchFlags):
    """The options of `Network.all_pairs`."""

    lower_only: Annotated[
        bool, typer.Option("--lower-only", help="Leave out the ceiling and CEP, and their cost.")
    ] = False
    scheduler: Annotated[
        str | None,
        typer.Option(
            "--scheduler",
            metavar="ADDRESS",
            help="Run on the Dask cluster at tcp://HOST:PORT, whose scheduler and workers all "
            "need this version of condet.",
        ),
    ] = None

    def options(self) -> Options:
        """The options of the searches, checked."""
        return check_options(self.seed, self.samples, self.effort)

    def identity(self, command: str, links: Links, more: bytes = b"") -> dict[str, object]:
        """All that the rows depend on, but for a command's own flags."""
        digest = hashlib.sha256(repr((list(links.graph.names), links.states.shape, more)).encode())
        for array in (links.graph.ends, links.states):
            digest.update(np.ascontiguousarray(array).data)
        return {
            "condet's version": condet.__version__,
            "the command": command,
            "network": digest.hexdigest(),
            "--effort": self.effort,
            "--seed": self.seed,
            "--samples": self.samples,
            "--lower-only": self.lower_only,
        }

    @contextlib.contextmanager
    def cluster(self) -> Iterator["AnyExecutor | None"]:
        """The client of --scheduler, if that is given."""
        if self.scheduler is None:
            yield None
            return
        require("distributed", "dask")
        from distributed import Client

        with _no_logging():
            try:
                if not self.scheduler.strip():
                    raise ValueError("the address is empty")
                client = Client(self.scheduler, set_as_default=False)  # type: ignore[no-untyped-call]
            except (OSError, ValueError) as error:
                raise CondetError(
                    f"--scheduler {self.scheduler!r} does not reach a Dask scheduler ({error}). "
                    "Check that one is running, and give its address as tcp://HOST:PORT."
                ) from None
            with client:
                if not client.nthreads():  # type: ignore[no-untyped-call]
                    note(f"waiting for the first worker to join {self.scheduler}")
                yield client


@contextlib.contextmanager
def _no_logging() -> Iterator[None]:
    """Dask logs tracebacks of what a command reports in one line."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


class Results:
    """A scan's table, as far as a command keeps it.

    Attributes:
        tally: The counts over every row.
        kept: The columns that were asked for.
        names: Gives the columns that come before the scan's own, for a range of rows.
    """

    def __init__(self, tally: Tally, kept: Spool, names: Callable[[range], Rows]) -> None:
        self.tally, self.kept, self.names = tally, kept, names

    @property
    def done(self) -> int:
        """The number of rows so far."""
        return self.tally.counts["rows"]

    def add(self, table: Rows, stopped: int) -> None:
        """Take the next block."""
        self.tally.add(table, stopped)
        self.kept.add(table)

    def table(self) -> Rows:
        """The names and the kept columns, in memory."""
        return {**self.names(range(self.done)), **self.kept}

    def json(self) -> Iterator[str]:
        """The same as JSON, in pieces."""

        def name_blocks(key: str) -> Iterator[NDArray[Any]]:
            rows = range(self.done)
            return (self.names(rows[i : i + 2**16])[key] for i in rows[:: 2**16])

        named = {key: name_blocks(key) for key in self.names(range(0))}
        return table_text.json_pieces(named | {key: self.kept.blocks(key) for key in self.kept})


@contextlib.contextmanager
def run_scan(
    scan: Scan,
    flags: ScanFlags,
    *,
    output: Path | None,
    resume: bool,
    identity: Callable[[], Identity],
    keep: Callable[[str], bool],
    names: Callable[[range], Rows] = lambda rows: {},
) -> Iterator[Results]:
    """Run `scan` into `output`. The results hold the columns to `keep`, until the block ends."""
    if resume and output is None:
        raise CondetError("--resume goes with --output. Give the file of the run to go on with.")
    like = columns(scan.empty)
    as_json = output is not None and saving.is_json(output)
    # The system's own folder for temporary files may well be in memory.
    folder = None if output is None or is_stream(output) else str(partial_path(output).parent)
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, dir=folder) as file:
        kept = Spool(file, {key: x for key, x in like.items() if as_json or keep(key)})
        tally = Tally(scan.noun.removesuffix("s"), scan.empty["lower"].shape[1])
        tally.add(like, 0)
        results = Results(tally, kept, names)
        if output is None:
            with contextlib.closing(_blocks(scan, flags, 0, promptly=False)) as blocks:
                for table, stopped in blocks:
                    results.add(table, stopped)
        else:
            with open_output(output, [*names(range(0)), *like], identity(), resume) as saved:
                for table, stopped in saved.earlier(like):
                    results.add(table, stopped)
                with contextlib.closing(
                    _blocks(scan, flags, results.done, promptly=True)
                ) as blocks:
                    for table, stopped in blocks:
                        rows = range(results.done, results.done + length(table))
                        saved.add({**names(rows), **table}, stopped)
                        results.add(table, stopped)
                saved.finish(results.json)
        yield results


def _blocks(
    scan: Scan, flags: ScanFlags, start: int, *, promptly: bool
) -> Generator[tuple[Rows, int], None, None]:
    """The table from row `start` on, with each block's count of stopped searches."""
    with (
        flags.cluster() as client,
        contextlib.closing(scan.run(client, None, start, promptly=promptly)) as parts,
    ):
        for part in parts:
            for rows in table_text.blocks(part):
                yield columns(rows), int(np.count_nonzero(~rows["converged"]))
