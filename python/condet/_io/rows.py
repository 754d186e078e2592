"""Splitting a table into rows, with a check on each line that is left out."""

import csv
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from condet._io.cells import is_guarded, read_name, trim
from condet._io.layout import (
    COMMENT_MARKS,
    SPACES,
    Layout,
    lines_of,
    split,
    with_plain_spaces,
    without_comment,
)
from condet._io.source import Source
from condet._limits import require_memory
from condet._records import show
from condet._warn import warn

_QUOTES = 'Close each quote at the end of its cell, and write a quote within a cell as "".'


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
    rows = Rows()
    width, (u, v) = len(layout.keys), layout.ends
    # Short rows are padded, so a wide header can make much of a small file.
    require_memory(8 * width * source.text.count("\n"), f"reading {source.path}")
    for line, cells in _records(source, layout, rows.comments):
        if len(cells) != width:
            cells = _fit(source, layout, line, cells)
        if cells[u].isalnum() and cells[v].isalnum() and cells[u] != layout.keys[u]:
            pass  # Nearly every row, so it comes first.
        elif not (trim(cells[u]) and trim(cells[v])):
            if _declares_node(source, layout, line, cells):
                rows.nodes.append((line, cells))
            continue
        elif width > 2 and list(map(trim, cells)) == layout.keys:
            continue  # The header again, where two files were joined.
        rows.cells += cells
        rows.lines.append(line)
    return rows


def _records(
    source: Source, layout: Layout, comments: list[tuple[int, str]]
) -> Iterator[tuple[int, list[str]]]:
    """The first line and the cells of each row below the header."""
    spaced = layout.separator == SPACES
    first_line = 0
    pending: list[str] = []  # The lines of the row in hand: a quoted cell may span several.

    def feed() -> Iterator[str]:
        nonlocal first_line
        numbered = enumerate(lines_of(source), 1)
        for number, line in itertools.islice(numbered, layout.header_line, None):
            if not pending:
                # Comments never reach the parser, since they may hold a lone quote.
                if line.lstrip().startswith(COMMENT_MARKS):
                    comments.append((number, line))
                    continue
                first_line = number
            pending.append(with_plain_spaces(line) + "\n" if spaced else line)
            yield pending[-1]
        if pending:
            raise csv.Error

    try:
        for cells in csv.reader(feed(), delimiter=layout.separator, skipinitialspace=True):
            if len(pending) > 1:
                # Two stray quotes would swallow the links between them. Strict parsing tells.
                list(
                    csv.reader(
                        pending, delimiter=layout.separator, skipinitialspace=True, strict=True
                    )
                )
            pending.clear()
            yield first_line, without_comment(cells, SPACES) if spaced else cells
    except csv.Error:
        message = f"a quote is never closed, or a cell is absurdly long. {_QUOTES}"
        raise source.error(first_line, message) from None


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
        message = f"this row has {len(cells)} cells, but {model} has {width}. {fix}{hint}"
        raise source.error(line, message)
    return cells[:width] + [""] * (width - len(cells))


def _declares_node(source: Source, layout: Layout, line: int, cells: list[str]) -> bool:
    """Whether a row that lacks an end declares a node; if not, it must be blank or a comment."""
    u, v = (trim(cells[column]) for column in layout.ends)
    if is_guarded(u):
        return True
    filled = [cell for cell in map(trim, cells) if cell]
    # A spreadsheet puts quotes round a comment that has a comma in it.
    if not filled or (len(filled) == 1 and filled[0].startswith(COMMENT_MARKS)):
        return False
    missing = "target" if u else "source" if v else "source and no target"
    raise source.error(
        line,
        f"the row {show(layout.separator.join(cells).strip())} has no {missing}. Fill that in, "
        "start the line with # if it is a remark or a total, or write a node that has no links "
        "between apostrophes, as 'name'.",
    )


def check_titles(source: Source, layout: Layout, names: set[str]) -> None:
    """Make sure that no link was taken for a title, or for the header."""
    # These could as well be the ends of a link.
    doubtful_header = sorted(key.lower() for key in layout.keys) == ["u", "v"]
    for number, line in itertools.islice(enumerate(lines_of(source), 1), layout.header_line):
        cells = _as_link(line, layout)
        if not cells or line.lstrip().startswith(COMMENT_MARKS):
            continue
        names_a_node = any(read_name(cells[end]) in names for end in layout.ends)
        is_title = number < layout.header_line
        if (names_a_node or doubtful_header) if is_title else (names_a_node and doubtful_header):
            raise source.error(
                number,
                f"{show(line.strip())} looks like a link, but line {layout.header_line} looks like "
                "the header. Put a header such as source,target above all the links, and start "
                "any title with #.",
            )


def check_comments(source: Source, layout: Layout, rows: Rows, names: set[str]) -> None:
    """Make sure that no link was taken for a comment."""
    doubts = []
    for number, line in rows.comments:
        if not (cells := _as_link(line, layout)):
            continue
        if cells[0] in names:
            raise source.error(
                number,
                f"this line looks like a comment, but {show(cells[0])} is a node's name. Put "
                "quotes round the name, or delete the line.",
            )
        if _may_start_with_name(cells[0], names):
            doubts.append(number)
    if doubts:
        message = (
            f"this line is read as a comment ({len(doubts)} such line(s) in all). If it is a link, "
            "put quotes round its first name; if not, put a space after the mark."
        )
        warn(source.about(doubts[0], message))


def _as_link(line: str, layout: Layout) -> list[str] | None:
    """The cells of a skipped line, if it has the shape of a link."""
    cells = split(line, layout.separator)
    if len(cells) != len(layout.keys) or not all(cells[end] for end in layout.ends):
        return None
    return cells if sum(map(bool, cells)) >= min(len(cells), 3) else None


def _may_start_with_name(first_cell: str, names: set[str]) -> bool:
    """Whether a comment's first cell is like "#7", and not a remark or a link commented out."""
    rest = first_cell.lstrip("#%/")
    return bool(rest) and not rest[0].isspace() and rest not in names
