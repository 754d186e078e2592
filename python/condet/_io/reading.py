"""`read_network`: telling the formats apart."""

import os
import re
import unicodedata
from collections.abc import Callable

from condet._attributes.parts import StateSource, network_parts
from condet._attributes.records import Records, show
from condet._io import gml, graphml, node_link, table
from condet._io.source import Source, extension, load, path_text
from condet._network.network import Network
from condet._support.warn import warn

_Reader = Callable[[Source], Records]

_BY_OPENING: dict[str, _Reader] = {
    r"\s*<(\?xml|!--|!DOCTYPE|graphml)": graphml.read,
    r'\s*\{\s*"': node_link.read,
    r'(\s++|#[^\r\n]*+|\w++\s++("[^"]*+"|[\d.]++(?!\S)))*+graph\s*\[': gml.read,
}
_BY_EXTENSION: dict[str, _Reader] = {
    ".graphml": graphml.read,
    ".xml": graphml.read,
    ".json": node_link.read,
    ".gml": gml.read,
}
# The fence that comes along when a file is copied from a README. Its lines stay, to be counted.
_FENCE = re.compile(r"\s*```[^\r\n]*+(.*)```\s*", re.DOTALL)


def read_network(
    path: str | os.PathLike[str],
    state: StateSource = None,
    weight: str | None = None,
    *,
    encoding: str | None = None,
) -> Network:
    r"""The network in a file: a table or edge list, GML, GraphML or JSON, gzipped or not.

    A table has the columns `source` and `target`. In every format a link's state is `lambda_1` …
    `lambda_d`, or one of `theta`, `concurrence` and `probability`. Each row, edge or arc is one
    link, in the file's order. Names are text, except in node-link JSON; GML and GraphML nodes
    take their labels, and a repeated label becomes `label#id`.

    Args:
        path: The file. Its format is told from its content, and failing that its extension.
        state: Overrides the file's states. Either one state for every link, or a function from
            a link's attributes to its state, such as `fibre_loss()`.
        weight: What the file's bare weights are: "concurrence", "probability", "theta" or
            "length_km".
        encoding: The code page of a file that is neither Unicode nor Windows-1252.

    Raises:
        FileFormatError: If the file cannot be read or is ambiguous; with the line and the fix.
        LimitError: For more than 2 GiB, nesting deeper than 200, or d above 256.

    >>> import condet, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     _ = path.write_text("source,target,concurrence\nA,R,0.6\nR,B,1\n")
    ...     net = condet.read_network(path)
    >>> net.links
    (('A', 'R'), ('R', 'B'))
    >>> net.states
    array([[0.9, 0.1],
           [0.5, 0.5]])
    """
    path = path_text(path)
    source = load(path, encoding)
    records = _parse(source, extension(path))
    if not records.names:
        raise source.error(None, "there are no nodes and no links. Check the step that wrote it.")
    network = Network._build(**network_parts(records, state, weight))
    _warn_of_twins(records)
    return network


def _parse(source: Source, suffix: str) -> Records:
    if fenced := _FENCE.fullmatch(source.text):
        source = Source(source.path, fenced[1])
    readers = (read for opening, read in _BY_OPENING.items() if re.match(opening, source.text))
    reader = next(readers, _BY_EXTENSION.get(suffix))
    if reader is None:
        return table.read(source)
    # macOS stores é as e and an accent, which nobody could type as a name. What is written as an
    # escape, as all that condet writes is, stays exact.
    return reader(Source(source.path, unicodedata.normalize("NFC", source.text)))


def _warn_of_twins(records: Records) -> None:
    seen: dict[str, str] = {}
    twins = [
        (first, name)
        for name in records.names
        if isinstance(name, str) and (first := seen.setdefault(_likeness(name), name)) != name
    ]
    if twins:
        a, b = twins[0]
        how = "differ only in case" if a.casefold() == b.casefold() else "are nearly the same"
        warn(
            records.about(
                f"the names {show(a)} and {show(b)} {how} ({len(twins)} such pair(s) in all). "
                "They are read as two nodes; if they are one, spell them alike."
            )
        )


def _likeness(name: str) -> str:
    """`name` without its case, its letters' width, a full stop, or the .0 that pandas may add."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").removesuffix(".")
