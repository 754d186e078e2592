"""Files of graph6 and sparse6 lines, which hold one graph on each and are read as they come."""

import codecs
import contextlib
import gzip
import io
import re
import zlib
from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet import _core
from condet._files.formats.source import opened, path_text, wide_encoding
from condet._support.errors import FileFormatError
from condet._support.names import show
from condet._support.printable import printable

_HEADER = re.compile(rb">>(graph|sparse)6<<")


def lines(file: Any) -> Generator[str | bytes, None, None]:
    """The lines of the file at a path, which may be packed with gzip. - is standard input."""
    try:
        with contextlib.ExitStack() as stack:
            if hasattr(stream := opened(file, stack), "peek"):
                if stream.peek(2).startswith(b"\x1f\x8b"):
                    stream = gzip.GzipFile(fileobj=stream)
                encoding = wide_encoding(stream.peek(4)) or "utf-8"
                stream = io.TextIOWrapper(stream, encoding, "replace")
                # Closing it would close standard input too.
                stack.callback(stream.detach)
            while line := stream.readline():
                yield line
    except (OSError, EOFError, zlib.error) as error:
        name, cause = (
            printable(path_text(file)),
            printable(getattr(error, "strerror", None) or error),
        )
        raise FileFormatError(
            f"{name}: cannot be read: {cause}. Check the path, or get a fresh copy."
        ) from error


def links(line: str | bytes) -> NDArray[np.uint32] | None:
    """The links of the graph on a line, in the order of their ends; None if it has no graph."""
    text = line.encode(errors="replace") if isinstance(line, str) else line
    # Old Windows tools end a file with Ctrl-Z.
    if not (text := _HEADER.sub(b"", text.removeprefix(codecs.BOM_UTF8)).strip(b" \t\r\n\x1a")):
        return None
    try:
        return _core.graph6(text)
    except ValueError as error:
        raise FileFormatError(
            f"{show(text.decode(errors='replace'))} is neither graph6 nor sparse6: {error}. Give "
            "one graph on each line, as nauty's geng or networkx.write_graph6 writes them."
        ) from None
