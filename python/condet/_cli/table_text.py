"""A table as delimited text or JSON, a block of rows at a time."""

import functools
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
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
    cells = (_cells(key, column) for key, column in table.items())
    text = "\n".join([*map(separator.join, zip(*cells, strict=True)), ""])
    return text.encode(errors="backslashreplace")


def _cells(key: str, column: NDArray[Any]) -> Iterable[str]:
    from condet._io.cells import write_name

    if _is_plain(column):
        return _core.shortest(column).split(", ")
    if key in ("source", "target"):
        cell = functools.cache(lambda name: _cell(write_name(name)))
        return map(cell, map(str, column.tolist()))
    return map(str if column.dtype == bool else _cell, column.tolist())


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return str(value)
    return '"{}"'.format("" if value is None else str(value).replace('"', '""'))


def _is_plain(column: NDArray[Any]) -> bool:
    """Whether `_core.shortest` can write it."""
    return column.dtype == np.float64 and len(column) > 0 and bool(np.isfinite(column).all())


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
            yield ", " if index else ""
            yield _core.shortest(block) if _is_plain(block) else to_json(block)[1:-2]
        yield "]"
    yield "}\n"
