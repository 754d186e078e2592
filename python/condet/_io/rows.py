"""Splitting a table into rows."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from condet._attributes.records import show
from condet._io.cells import is_guarded, trim
from condet._io.layout import (
    COMMENT_MARKS,
    OWN_HEADER,
    SPACES,
    Layout,
    lines_of,
    with_plain_spaces,
    without_comment,
)
from condet._io.source import Source
from condet._support.limits import require_memory

_QUOTES = 'Close each quote at the end of its cell, and write a quote within a cell as "".'
# A cell in the line that Markdown draws under a header.
_RULE = re.compile(r":?-++:?")
# In our edge lists, a row that declares a node is a comment to other programs.
_HIDDEN_NODE = re.compile(r"#(\"'|'[^\t]*'\t\t)")

# The most rows that are split at once, which bounds the copies of their text.
_RUN = 65_536


@dataclass
class Rows:
    """The rows below a table's header.

    Attributes:
        cells: The links' cells, row after row in one list: far quicker than a list for each.
        lines: Each link's line.
        nodes: The line and the cells of each row that declares a node.
        comments: The number and the text of each comment line.
    """

    cells: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    nodes: list[tuple[int, list[str]]] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)


def read_rows(source: Source, layout: Layout) -> Rows:
    """The rows of the table, each as wide as its header."""
    rows, width, text = Rows(), len(layout.keys), source.text
    # Short rows are padded, so a wide header can make much of a small file.
    require_memory(8 * width * text.count("\n"), f"reading {source.path}")
    plain = _plain_rows(layout)
    line = max(layout.header_line, layout.preamble) + 1
    offset = sum(map(len, itertools.islice(lines_of(source), line - 1)))
    while offset < len(text):
        if run := plain.match(text, offset):
            cells = _split_plain(run[0], layout.separator)
            count = len(cells) // width
            rows.cells += cells
            rows.lines += range(line, line + count)
            offset = run.end()
        else:
            taken = _read_row(source, layout, rows, line, lines_of(source, offset))
            count = len(taken)
            offset += sum(map(len, taken))
        line += count
    return rows


def _plain_rows(layout: Layout) -> re.Pattern[str]:
    """Matches a run of links that need no parser: full rows, with no comments or escapes."""
    if layout.separator == SPACES:
        cell = end = r'-?[\w.+][^\s"]*+'
        separator, margin = r"[ \t]++", r"[ \t]*+"
    else:
        text = rf'[^{layout.separator}"\r\n]*+'
        cell, end = rf'(?>"{text}"|{text})', rf'(?>"\w{text}"| *+\w{text})'
        separator, margin = re.escape(layout.separator), ""
    # The lookaheads leave a repeat of the header, and comments, to `_read_row`.
    cells = (
        rf'(?![ "]*+{re.escape(key)}\W){end}' if column in layout.ends else cell
        for column, key in enumerate(layout.keys)
    )
    row = rf"(?![^\S\r\n]*+[#%/]){margin}{separator.join(cells)}{margin}\r?\n"
    return re.compile(rf"(?:{row}){{1,{_RUN}}}+")


def _split_plain(run: str, separator: str) -> list[str]:
    if separator == SPACES:
        return run.split()
    return run.replace("\r", "").replace('"', "")[:-1].replace("\n", separator).split(separator)


def _read_row(
    source: Source, layout: Layout, rows: Rows, line: int, lines: Iterator[str]
) -> list[str]:
    """Add the next row to `rows`, and return its lines: a quoted cell may span several."""
    first = next(lines)
    # Comments never reach the parser, since they may hold a lone quote.
    hidden = source.text.startswith(OWN_HEADER) and bool(_HIDDEN_NODE.match(first))
    if first.lstrip().startswith(COMMENT_MARKS) and not hidden:
        rows.comments.append((line, first))
        return [first]
    try:
        cells, taken = _parse_row(itertools.chain([first[hidden:]], lines), layout.separator)
    except csv.Error:
        message = f"a quote is never closed, or a cell is absurdly long. {_QUOTES}"
        raise source.error(line, message) from None
    cells = [trim(cell) for cell in _fit(source, layout, line, cells)]
    if not all(cells[end] for end in layout.ends):
        if _declares_node(source, layout, line, cells):
            rows.nodes.append((line, cells))
    elif not (_repeats_header(layout, cells) or all(map(_RULE.fullmatch, filter(None, cells)))):
        rows.cells += cells
        rows.lines.append(line)
    return [first, *taken[1:]]


def _repeats_header(layout: Layout, cells: list[str]) -> bool:
    """Whether a row is the header again, as in joined files. Two names alone may be a link."""
    matches = [cell == key for cell, key in zip(cells, layout.keys, strict=True) if cell]
    return len(matches) > 2 and all(matches)


def _parse_row(lines: Iterator[str], separator: str) -> tuple[list[str], list[str]]:
    """The cells of the first row in `lines`, and the lines that it takes."""
    taken = []

    def feed() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield with_plain_spaces(line) + "\n" if separator == SPACES else line
        raise csv.Error  # The file ends within a quote.

    cells = next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
    if len(taken) > 1:
        # Two stray quotes would swallow the links between them. Strict parsing tells.
        next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
    return without_comment(cells, separator), taken


def _fit(source: Source, layout: Layout, line: int, cells: list[str]) -> list[str]:
    """`cells`, padded or trimmed of empty ones to the table's width."""
    width = len(layout.keys)
    if any(map(trim, cells[width:])):
        fixes = {
            ",": "Write decimals with a point, and put quotes round a name with a comma in it.",
            SPACES: "Put quotes round a name with a space in it.",
        }
        fix = fixes.get(layout.separator, "Remove the extra cells, or name their columns.")
        model = "the header" if layout.header_line else "the first row"
        hint = "" if layout.header_line else " If the first row is a title, start it with #."
        if layout.header_line and len(cells) == width + 1 and trim(cells[0]).isdigit():
            hint = " If the rows are numbered, give that column a name."
        message = f"this row has {len(cells)} cells, but {model} has {width}. {fix}{hint}"
        raise source.error(line, message)
    return cells[:width] + [""] * (width - len(cells))


def _declares_node(source: Source, layout: Layout, line: int, cells: list[str]) -> bool:
    """Whether a row that lacks an end declares a node; if not, it must be blank or a comment."""
    u, v = (cells[column] for column in layout.ends)
    if is_guarded(u):
        return True
    filled = [cell for cell in cells if cell]
    # A spreadsheet puts quotes round a comment that has a comma in it.
    if not filled or (len(filled) == 1 and filled[0].startswith(COMMENT_MARKS)):
        return False
    missing = "target" if u else "source" if v else "source and no target"
    raise source.error(
        line,
        f"the row {show(layout.separator.join(cells))} has no {missing}. Fill that in, "
        "start the line with # if it is a remark or a total, or write a node that has no links "
        "between apostrophes, as 'name'.",
    )
