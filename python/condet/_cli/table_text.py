"""A table as delimited text or JSON, a block of rows at a time."""

import csv
import functools
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet._cli.output import to_json
from condet._network.scan import Rows, length

# A block's text, and the Python objects behind it, take some megabytes.
_CELLS_PER_BLOCK = 2**17


def blocks(table: Rows) -> Iterator[Rows]:
    """`table`, cut into blocks that are quick to write."""
    size = max(_CELLS_PER_BLOCK // len(table), 1)
    for start in range(0, length(table), size):
        yield {key: column[start : start + size] for key, column in table.items()}


def header(names: Iterable[str], separator: str) -> bytes:
    """The line that names the columns."""
    return f"{separator.join(names)}\n".encode()


def lines(table: Rows, separator: str) -> bytes:
    """Rows in which no name can become a formula, or split a row, in any spreadsheet."""
    from condet._io.cells import write_name

    cells = {key: column.tolist() for key, column in table.items()}
    for key in cells.keys() & {"source", "target"}:
        cells[key] = list(map(functools.cache(write_name), map(str, cells[key])))
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )
    writer.writerows(zip(*cells.values(), strict=True))
    return text.getvalue().encode(errors="backslashreplace")


def read_lines(text: bytes, separator: str, like: Rows) -> Rows:
    """The last columns of what `lines` wrote: numbers and flags, named and typed as in `like`."""
    # Names, and nothing else, stand between quotes.
    bare = b"".join(text.split(b'"')[::2]).replace(b"True", b"1").replace(b"False", b"0")
    numbers = np.loadtxt(
        io.BytesIO(bare), delimiter=separator, usecols=range(-len(like), 0), ndmin=2
    )
    return {key: x.astype(like[key].dtype) for key, x in zip(like, numbers.T, strict=True)}


def json_pieces(columns: Mapping[str, Iterable[NDArray[Any]]]) -> Iterator[str]:
    """What `to_json` makes of a table, each of whose columns comes in blocks."""
    for place, (key, column) in enumerate(columns.items()):
        yield f'{", " if place else "{"}"{key}": ['
        for index, block in enumerate(column):
            yield f"{', ' if index else ''}{to_json(block)[1:-2]}"
        yield "]"
    yield "}\n"
