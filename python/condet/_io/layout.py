"""Finding a table's separator, its header and the columns that hold its links' ends."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from condet._attributes.records import fold, is_weight, meaning, show
from condet._io.cells import read_name, read_number, trim
from condet._io.source import Source
from condet._support.warn import warn

COMMENT_MARKS = ("#", "%", "//")
# Stands for any run of spaces and tabs.
SPACES = " "

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_END_NAMES = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("src", "dst"),
    ("u", "v"),
)
# How many lines, comments and blank ones apart, may come before the header.
_SEARCHED = 100
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SPACED_WITH_DECIMAL_COMMAS = re.compile(r"\s*[^\s,;|]+ +[^\s,;|]+( +[0-9]+(,[0-9]+)?)+\s*")


@dataclass(frozen=True)
class Layout:
    """How a table is laid out.

    Attributes:
        separator: The character between cells.
        keys: Each column's name; no two are the same.
        ends: The columns of the source and the target.
        header_line: The header's line, or 0 if there is no header.
    """

    separator: str
    keys: list[str]
    ends: tuple[int, int]
    header_line: int


def lines_of(source: Source, offset: int = 0) -> Iterator[str]:
    """The lines of the text from `offset` on, each with its line end."""
    return (match[0] for match in _LINE.finditer(source.text, offset))


def with_plain_spaces(line: str) -> str:
    """A line of a spaced edge list, with tabs and no-break spaces made ordinary ones."""
    return line.replace("\t", " ").replace("\u00a0", " ").strip()


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line, or none if it is no line of a table."""
    line = with_plain_spaces(line) if separator == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [trim(cell) for cell in cells]


def find_layout(source: Source) -> Layout:
    """The layout of the table in `source`."""
    rows: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    for number, line in enumerate(lines_of(source), 1):
        # A header may call its column of row numbers "#".
        if line.lstrip().startswith(COMMENT_MARKS) and not line.startswith(("#,", "#;")):
            comments += [] if rows else [(number, line.lstrip("#%/ \t"))]
        elif line.strip():
            rows.append((number, line))
            if len(rows) > _SEARCHED:
                break
    if layout := _best_header(rows):
        _warn_of_other_ends(source, layout)
        return _with_row_numbers(layout, [line for n, line in rows if n >= layout.header_line])
    if not rows:
        raise source.error(None, "every line is a comment. Add the links, one to a line.")
    # NumPy's savetxt writes the header as a comment. Unlike prose, it has a name for each cell.
    layout = _best_header(comments[-_SEARCHED:])
    if layout and len(split(rows[0][1], layout.separator)) == len(layout.keys):
        return layout
    return _without_header(source, rows)


def _best_header(rows: list[tuple[int, str]]) -> Layout | None:
    """The most convincing header: a title, too, may say "from" and "to"."""
    best, best_score = None, (0, 0)
    for (number, line), separator in itertools.product(rows, _SEPARATORS):
        if best and number > best.header_line and best.separator != SPACES and best_score[0] > 2:
            break  # Ends and a state or a length, in cells of their own: what follows is data.
        cells = split(line, separator)
        if not (candidates := _possible_ends(cells)):
            continue
        known = sum(bool(meaning(cell)) or is_weight(cell) for cell in cells)
        if not known and any(read_number(cell) is not None for cell in cells):
            continue  # A link between nodes that are called u and v.
        ends = candidates[0]
        prose = not known and abs(ends[0] - ends[1]) > 1
        if separator == SPACES and (prose or any(cell.endswith((",", ";", "|")) for cell in cells)):
            continue
        # The most known names win. Among equals, a spaced line loses for each word that is unknown.
        score = (2 + known, known - sum(map(bool, cells)) if separator == SPACES else -2)
        if score > best_score:
            best, best_score = Layout(separator, _keys(cells), ends, number), score
    return best


def _possible_ends(cells: list[str]) -> list[tuple[int, int]]:
    """The pairs of columns that are named as ends are: neighbours first, then from the left."""
    columns: dict[str, list[int]] = {}
    for column, cell in enumerate(cells):
        columns.setdefault(fold(cell), []).append(column)
    pairs = (
        pair
        for u, v in _END_NAMES
        for pair in itertools.product(columns.get(u, [])[:2], columns.get(v, [])[:2])
    )
    return sorted(pairs, key=lambda pair: (abs(pair[0] - pair[1]) > 1, pair[0]))


def _warn_of_other_ends(source: Source, layout: Layout) -> None:
    """A column called Source may as well say where the data came from."""
    if layout.ends != (0, 1) and len(_possible_ends(layout.keys)) > 1:
        u, v = layout.ends
        message = (
            f"several columns could hold the links' ends, and columns {u + 1} and {v + 1} are "
            "read as those. Rename the others."
        )
        warn(source.about(layout.header_line, message))


def _with_row_numbers(layout: Layout, lines: list[str]) -> Layout:
    """`layout` with one more column, if the rows have numbers that the header has no cell for.

    One cell too many could also be an unnamed weight, so the rows must be as a program writes
    them: R quotes both the header and the numbers, and pandas indents the header and counts from 0.
    """
    header, *rows = lines
    rows = [row for row in rows if not row.rstrip().endswith(layout.separator)]
    cells = [split(row, layout.separator) for row in rows]
    if not rows or any(len(row) != len(layout.keys) + 1 for row in cells):
        return layout
    from_r = header[0] == '"' and all(re.match(r'"[0-9]+"', row) for row in rows)
    from_pandas = header[0] == " " and all(
        row[0] != " " and row_cells[0] == str(i)
        for i, (row, row_cells) in enumerate(zip(rows, cells, strict=True))
    )
    if not (from_r or from_pandas):
        return layout
    u, v = layout.ends
    return replace(layout, keys=_keys(["", *layout.keys]), ends=(u + 1, v + 1))


def _keys(cells: list[str]) -> list[str]:
    keys: dict[str, None] = {}
    for number, cell in enumerate(cells, 1):
        key = read_name(cell) if cell else f"column_{number}"
        while key in keys:
            key += "′"  # A repeated name keeps its meaning, so the two columns must agree.
        keys[key] = None
    return list(keys)


def _without_header(source: Source, rows: list[tuple[int, str]]) -> Layout:
    """The layout of a bare edge list: two ends, then perhaps a weight."""
    number, line = rows[0]
    separator = next(
        mark for mark in _SEPARATORS if mark in line.partition(" #")[0] or mark == SPACES
    )
    if all(_SPACED_WITH_DECIMAL_COMMAS.fullmatch(line) for _, line in rows):
        separator = SPACES
    cells = without_comment(split(line, separator), separator)
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) < 2 or any(read_number(cell) is None for cell in cells[2:]):
        raise source.error(
            number,
            f"{show(line.strip())} is neither a header nor a link. Name the columns of the links' "
            "ends source and target (or from and to, u and v, node1 and node2), and start any "
            "other line above the links with #.",
        )
    if len(cells) > 3:
        # The first could be a row number, or the whole an adjacency matrix.
        raise source.error(
            number,
            f"there are {len(cells)} columns and no header to say which hold the links' ends. "
            "Give one row to each link, under a header such as source,target,concurrence.",
        )
    return Layout(separator, ["source", "target", "weight"][: len(cells)], (0, 1), 0)


def without_comment(cells: list[str], separator: str) -> list[str]:
    """`cells`, up to a # after the two ends in a spaced edge list."""
    if separator == SPACES:
        for column in range(2, len(cells)):
            if cells[column].startswith("#"):
                return cells[:column]
    return cells
