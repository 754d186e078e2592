"""Reading tables: CSV, TSV and spaced edge lists."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from condet._attributes.records import Attributes, Records, fold, is_weight, meaning, show
from condet._io import edge_dicts
from condet._io.cells import decimal_mark, doubtful_mark, read_name, read_number, read_value, trim
from condet._io.layout import SPACES, Layout, find_layout
from condet._io.rows import Rows, read_rows
from condet._io.skipped import check_comments, check_titles
from condet._io.source import Source
from condet._support.warn import warn

# The unit that may be typed beside each number in a column.
_UNITS = {"length_km": "km", "length_m": "m", "theta": "rad", "theta_deg": "°"}


def read(source: Source) -> Records:
    """The nodes and links of a table."""
    if edge_dicts.matches(source):
        return edge_dicts.read(source)
    layout = find_layout(source)
    rows = read_rows(source, layout)
    width = len(layout.keys)
    columns = {key: rows.cells[column::width] for column, key in enumerate(layout.keys)}
    u, v = (columns.pop(layout.keys[column]) for column in layout.ends)

    declared = _declared_nodes(source, layout, rows)
    position = {name: i for i, name in enumerate(declared)}
    end_cells = list(itertools.chain.from_iterable(zip(u, v, strict=True)))
    # Each distinct cell is tidied once, however many links it ends.
    by_cell = {
        cell: position.setdefault(read_name(cell), len(position))
        for cell in dict.fromkeys(end_cells)
    }
    ends = np.fromiter(map(by_cell.__getitem__, end_cells), np.int64, len(end_cells)).reshape(-1, 2)
    names = list(position)
    known = set(names)
    check_titles(source, layout, known)
    check_comments(source, layout, rows, known)
    if not layout.header_line:
        _check_first_link(source, layout, rows, names, ends)

    numeric = {key: cells for key, cells in columns.items() if meaning(key) or is_weight(key)}
    numbers = _read_numbers(source, rows, numeric)
    others = {
        key: numbers[key] if key in numbers else _read_values(cells)
        for key, cells in columns.items()
        if not meaning(key)
    }
    return Records(
        names,
        ends,
        node_data=[declared.get(name, {}) for name in names] if any(declared.values()) else None,
        link_data=_by_row(others) if others else None,
        columns={key: column for key, column in numbers.items() if meaning(key)},
        arcs=_arcs(columns),
        path=source.path,
        line=rows.lines.__getitem__,
    )


def _declared_nodes(source: Source, layout: Layout, rows: Rows) -> dict[str, Attributes]:
    """The attributes of each node that has a row of its own."""
    nodes: dict[str, Attributes] = {}
    for line, cells in rows.nodes:
        name = read_name(cells[layout.ends[0]])
        attributes = {
            key: read_value(cell)
            for column, (key, cell) in enumerate(zip(layout.keys, cells, strict=True))
            if cell and column not in layout.ends
        }
        if any(map(meaning, attributes)):
            raise source.error(line, f"the link from {show(name)} has no target. Fill that in.")
        if nodes.setdefault(name, attributes) != attributes:
            raise source.error(line, f"node {show(name)} has two rows that differ. Remove one.")
    return nodes


def _arcs(columns: dict[str, list[str]]) -> list[int]:
    """The links that Gephi's column Type calls directed."""
    kinds = next((cells for key, cells in columns.items() if fold(key) == "type"), [])
    return [link for link, kind in enumerate(kinds) if fold(kind) == "directed"]


def _check_first_link(
    source: Source, layout: Layout, rows: Rows, names: list[str], ends: np.ndarray
) -> None:
    """With no known header, the first row may be a header all the same."""
    if layout.separator != SPACES and rows.cells[:3] == ["0", "1", "2"] and len(layout.keys) == 3:
        message = (
            "this line is read as a link. If it is the header that pandas gives unnamed columns, "
            "name them source, target and weight."
        )
        warn(source.about(rows.lines[0], message))
    elif len(layout.keys) == 2 and len(ends) > 1 and not np.isin(ends[0], ends[1:]).any():
        u, v = (show(names[end]) for end in ends[0])
        message = (
            f"{u} and {v} appear nowhere else, and are read as the ends of a link. If this line "
            "is a header, name its columns source and target."
        )
        warn(source.about(rows.lines[0], message))


def _read_numbers(
    source: Source, rows: Rows, columns: dict[str, list[str]]
) -> dict[str, Sequence[Any]]:
    """Columns of numbers. Any other cell stays text, and is refused only if it is needed."""
    texts = {key: "".join(cells) for key, cells in columns.items()}
    if any("," in text for text in texts.values()):
        _check_marks(source, rows, columns)
    numbers: dict[str, Sequence[Any]] = {}
    for key, cells in columns.items():
        percent = "%" in key
        if not percent and "_" not in texts[key]:
            with contextlib.suppress(ValueError):
                numbers[key] = list(map(float, cells))
                continue
        unit = _UNITS.get(meaning(key) or "", "")
        values = {cell: _read_cell(cell, unit, percent=percent) for cell in set(cells)}
        numbers[key] = [values[cell] for cell in cells]
    return numbers


def _read_cell(cell: str, unit: str, *, percent: bool) -> float | str | None:
    text = trim(cell)
    number = read_number(text.removesuffix("%") + "%" if percent else text, unit)
    return (text or None) if number is None else number


def _check_marks(source: Source, rows: Rows, columns: dict[str, list[str]]) -> None:
    """Refuse a length such as 1,234 unless the other numbers show that its mark is decimal."""
    marks = {decimal_mark(cell) for cells in columns.values() for cell in set(cells)} - {None}
    for key, cells in columns.items():
        if is_weight(key) or meaning(key) in ("length_km", "length_m"):
            for line, cell in zip(rows.lines, cells, strict=True):
                if (mark := doubtful_mark(cell)) and marks != {mark}:
                    raise source.error(
                        line,
                        f"{show(key)} = {show(trim(cell))} is ambiguous: {mark!r} could be the "
                        "decimal mark or set off thousands. Write numbers with no thousands "
                        "separator, and with one decimal mark throughout.",
                    )


def _read_values(cells: list[str]) -> list[Any]:
    values = {cell: read_value(cell) if trim(cell) else None for cell in set(cells)}
    return [values[cell] for cell in cells]


def _by_row(columns: dict[str, Sequence[Any]]) -> list[Attributes]:
    return [
        {key: value for key, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]
