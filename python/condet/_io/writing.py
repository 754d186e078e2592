"""`write_network`: choosing the format, and getting the file safely onto the disk."""

import contextlib
import functools
import gzip
import itertools
import os
from collections.abc import Callable, Iterator

from condet._attributes.records import show
from condet._io import gml, graphml, node_link, table_writer
from condet._io.export import Export
from condet._io.source import extension, path_text
from condet._network.network import Network
from condet._support.atomic import atomic_write
from condet._support.errors import NetworkError
from condet._support.limits import within_memory
from condet._support.printable import printable

_TABS = functools.partial(table_writer.write, separator="\t")
_WRITERS: dict[str, Callable[[Export], Iterator[str]]] = {
    ".csv": functools.partial(table_writer.write, separator=","),
    **dict.fromkeys([".tsv", ".txt"], _TABS),
    **dict.fromkeys([".edges", ".edgelist"], functools.partial(_TABS, bare=True)),
    ".gml": gml.write,
    ".graphml": graphml.write,
    ".json": node_link.write,
}


def write_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Write `network` to a file from which `read_network` gives the same network back.

    Nodes and links keep their order, and numbers their last digit. The file appears whole or not
    at all. A warning names anything that the format cannot hold: only JSON keeps names that are
    not text, and attributes that are lists or dicts.

    Args:
        network: The network.
        path: The file, whose extension picks the format: .csv, .tsv, .txt, .edges, .edgelist,
            .gml, .graphml or .json. Add .gz to compress it.

    Raises:
        FileFormatError: If the file cannot be written, or cannot keep the nodes apart.

    >>> import condet, pathlib, tempfile
    >>> net = condet.Network([("A", "R", [0.9, 0.1]), ("R", "=1+1", [0.75, 0.25])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     condet.write_network(net, path)
    ...     print(path.read_text())
    source,target,lambda_1,lambda_2
    A,R,0.9,0.1
    R,'=1+1',0.75,0.25
    """
    # A noisy network, from a floor above this one, knows how to write its own links.
    if (write := getattr(network, "_write", None)) is not None:
        write(path)
        return
    if not isinstance(network, Network):
        raise NetworkError(
            f"write_network needs a Network and then a path, but got a {type(network).__name__} "
            "first. For a networkx graph, use Network.from_networkx."
        )
    path = path_text(path)
    with within_memory("writing the network"):
        save(Export(network, printable(path)), path)


def save(export: Export, path: str) -> None:
    """Write `export` in the format that the extension of `path` names."""
    if extension(path) not in _WRITERS:
        raise export.error(
            f"the extension names no format. Use one of {', '.join(_WRITERS)}, with or without .gz."
        )
    if not export.names:
        raise export.error("the network is empty, so there is nothing to write. Add its links.")
    lines = _WRITERS[extension(path)](export)
    try:
        with atomic_write(path) as file:
            # With no name and no time in its header, the same network gives the same bytes.
            packed = path.lower().endswith(".gz")
            with (
                gzip.GzipFile("", "wb", 6, file, mtime=0)
                if packed
                else contextlib.nullcontext(file) as out
            ):
                while chunk := "".join(itertools.islice(lines, 4096)):
                    out.write(chunk.encode())
            # Before the file is replaced, in case warnings are errors.
            export.warn_of_losses()
    except UnicodeEncodeError as error:
        raise export.error(
            f"UTF-8 cannot hold the character {show(error.object[error.start])}. Remove it from "
            "the names and attributes, or write .json."
        ) from None
    except OSError as error:
        raise export.error(
            f"cannot be written: {error.strerror or error}. Check the path."
        ) from error
