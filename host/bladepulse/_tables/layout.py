"""Finds the names, the units and the first row of data among a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from bladepulse._tables.cells import MISSING, is_value, tidy

HEAD_ROWS = 300  # the header must lie within these

Row = Sequence[str]

_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|[-#%1]|ts|rn|utc|iso ?8601|s|secs?|seconds?|ms|min|h"
    r"|k?hz|cpm|rad|deg|°|deg ?c|°c|rpm|g|db"
    r"|[mcμu]?m(/m|/s(ec)?(\^?2)?)?|[mk]?n([-·*. ]?m(\^?2)?)?|[mμu]?[vaw]|k[wg](/m)?|mv/v|[μu][εe]|ε"
    r"|(micro|[μu])?[- ]?strains?",
    re.IGNORECASE,
)
_UNIT_IN_NAME = re.compile(r"(.+?)[\s_]*[(\[]\s*(?!\d+(?:,\d+)*[)\]]$)([^\[\]]*?)\s*[)\]]")


@dataclass(frozen=True)
class Layout:
    names: tuple[str, ...]
    units: tuple[str, ...]
    header_row: int | None
    first_data_row: int


def looks_like_data(row: Row) -> bool:
    cells = [cell for cell in row[:12] if cell.strip().lower() not in MISSING]
    return bool(cells) and 4 * sum(map(is_value, cells)) >= len(cells)


def find_layout(rows: Sequence[Row]) -> Layout:
    """`rows` holds at least one cell that is not blank."""
    rows = [[tidy(cell) for cell in row] for row in rows]
    if rows[0][:1] == ["TOA5"] and len(rows) >= 4:  # station, names, units, processing
        return _layout(rows[1], rows[2], 1, 4)
    first_data, width = _first_sound_row(rows)
    above = [index for index in range(first_data) if 2 * _filled(rows[index]) > width]
    data_cells = max(map(len, rows[first_data:]), default=0)
    if not above:
        # Rows that hold values are data, however faulty: their faults are reported when they are read.
        start = next((index for index in range(first_data) if looks_like_data(rows[index])), first_data)
        names = tuple(f"column {number + 1}" for number in range(width))
        return Layout(names, ("",) * width, None, start)
    # Between spaces, a title's words are cells too, but more of them than a row of data has.
    above = [i for i in above if not data_cells or _filled(rows[i]) <= data_cells] or above
    header = max(reversed(above), key=lambda index: _name_score(rows[index]))
    below = [index for index in range(header + 1, len(rows)) if any(rows[index])]
    # Analysers put more than units between the names and the data.
    words = takewhile(
        lambda index: index < first_data < len(rows) and not looks_like_data(rows[index]), below
    )
    between = list(words)
    if not any(_unit_count(rows[index]) for index in between):
        between = below[:1]
    units = max(between, key=lambda index: _unit_count(rows[index]), default=None)
    if units is not None and _holds_units(rows[units], units < first_data):
        return _layout(rows[header], rows[units], header, between[-1] + 1)
    return _layout(rows[header], [], header, header + 1)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _first_sound_row(rows: Sequence[Row]) -> tuple[int, int]:
    """The first row with values wherever most rows have them, and the number of columns in use."""
    data = [row for row in rows if looks_like_data(row)][-15:]
    if not data:
        return len(rows), max(map(_filled, rows))
    ends = Counter(max(i for i, cell in enumerate(row) if cell) + 1 for row in reversed(data))
    width = ends.most_common(1)[0][0]
    valued = [
        column
        for column in range(min(width, 40))
        if 2 * sum(column < len(row) and is_value(row[column]) for row in data) > len(data)
    ]
    for index, row in enumerate(rows):
        sound = len(row) >= width and all(is_value(row[i]) or row[i].lower() in MISSING for i in valued)
        if sound and looks_like_data(row) and 2 * _filled(row) > _filled(data[-1]):
            return index, width
    return rows.index(data[0]), width


def _name_score(row: Row) -> float:
    """Names are many, distinct, and neither values nor units."""
    return sum(0.3 if is_value(cell) else 0.6 if _UNIT.fullmatch(cell) else 1 for cell in set(row) if cell)


def _unit_count(row: Row) -> int:
    return sum(bool(_UNIT.fullmatch(cell)) and cell != "1" for cell in row)


def _holds_units(row: Row, above_data: bool) -> bool:
    cells = [cell for cell in row if cell]
    if any(is_value(cell) and cell != "1" for cell in cells):
        return False
    return 2 * _unit_count(row) > len(cells) or (above_data and "1" not in cells)


def _layout(header: Row, unit_row: Row, header_row: int, first_data_row: int) -> Layout:
    names, units = [], []
    for column, name in enumerate(header[: max(i for i, cell in enumerate(header) if cell or not i) + 1]):
        unit = unit_row[column] if column < len(unit_row) else ""
        unit = unit[1:-1].strip() if unit[:1] in ("(", "[") and unit[-1] in ")]" else unit
        name = name.lstrip("#% ").strip('"') or name if column == 0 else name
        match = _UNIT_IN_NAME.fullmatch(name)
        if match and (
            not unit or (unit in ("-", match[2]) and (name[-1] == "]" or _UNIT.fullmatch(match[2])))
        ):
            name, unit = match.groups()
        names.append(name or f"column {column + 1}")
        units.append(unit)
    return Layout(tuple(names), tuple(units), header_row, first_data_row)
