"""Finds a table's time column, and reads it as seconds whatever its spelling."""

import copy
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._tables.arrow import from_texts
from bladepulse._tables.cells import name_key, parse_number, quote, tidy
from bladepulse._tables.dates import is_date_text, names_zone, parse_dates, proven_date_order
from bladepulse._tables.table import SECONDS_IN, Chunk, Table

_UNIT_WORDS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msec|millis|milliseconds?",
    "us": "[uμ]s|microseconds?",
    "ns": "ns|nanoseconds?",
    "min": "min|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}
_ANY_UNIT = "|".join(_UNIT_WORDS.values())
_TIME_NAMES = (
    "timestamp|date(?:and)?time",
    "time",
    "t|ts|zeit|tid|tijd|temps|tiempo|epoch|unix(?:time)?|elapsed(?:time)?",
)
_TIME_WORD = "time|date|stamp|zeit|datum|fecha|period|index"
_DATE_NAMES = ("date", "datum", "dato", "fecha")
_EXCEL_DAYS_TO_1970 = 25569
_EXCEL_YEARS_2000_TO_2100 = (36526, 73050)
_EARLIEST_DATE_S = 3e8  # 1979: a smaller time counts from the start of the record
_LATEST_DATE_S = 7.3e9  # 2201


def find_time_column(table: Table, *, shortest_step_s: float = 1e-4) -> "TimeColumn | None":
    """The column named as time, or else one that holds dates.

    Numbers near 45,000 that lie closer together than `shortest_step_s` are taken for Excel's days.
    """
    if table.options.time_column is not None:
        return TimeColumn(table, table.column(table.options.time_column), shortest_step_s)
    keys = [name_key(name) for name in table.names]
    for names in (*_TIME_NAMES, "seconds?|secs?", "|".join(_DATE_NAMES)):
        for column, key in enumerate(keys):
            if re.fullmatch(f"(?:{names})(?:utc|iso|{_ANY_UNIT})?", key):
                return TimeColumn(table, column, shortest_step_s)
    # As loggers name it: "Time - Voltage_1", "Zeit 1 - Standardmessrate".
    named = (c for c, name in enumerate(table.names) if re.match(r"(time|zeit)\s*\d*\s+-\s", name, re.I))
    found = next(named, None)
    if found is None:
        found = _column_of_dates(table, keys)
    return None if found is None else TimeColumn(table, found, shortest_step_s)


def _column_of_dates(table: Table, keys: list[str]) -> int | None:
    """Among the first two columns and those with a word of time in their names, by preference in UTC."""
    in_utc = [unit.upper() == "UTC" or "utc" in key for key, unit in zip(keys, table.units, strict=True)]
    likely = [c for c, key in enumerate(keys) if c < 2 or in_utc[c] or re.search(_TIME_WORD, key)]
    chunk = next(copy.copy(table).chunks(likely), None)
    if chunk is None:
        return None
    for column in sorted(likely, key=lambda column: not in_utc[column]):
        first, last = chunk.text(column, 0), chunk.text(column, len(chunk) - 1)
        if column == 0 and re.search(r"\d:\d\d:\d\d", first):
            return column
        if first != last and (is_date_text(first) or table.units[column].upper() == "UTC"):
            return column
    return None


class TimeColumn:
    """Give `columns` to `Table.chunks`, and each chunk to `seconds`. A time without a zone is UTC.

    `zoned` says whether the file itself ties its times to UTC.
    """

    def __init__(self, table: Table, column: int, shortest_step_s: float) -> None:
        self._table, self.column = table, column
        self._date_order: str | None = table.options.date_order
        date = table.find(*_DATE_NAMES)
        self.columns = [column] if date in (None, column) else [date, column]
        first = next(copy.copy(table).chunks(self.columns), None)
        if first is None:
            raise table.no_rows()
        texts = [tidy(first.text(column, row)) for row in range(min(len(first), 25))]
        if not any(re.match(r"\d\d?:\d\d", text) for text in texts):
            self.columns = [column]  # the times need no date beside them
        numbers = [parse_number(text, table.decimal or ".") for text in texts]
        values = np.array([number for number in numbers if number is not None])
        compact = any(re.fullmatch(r"(19|20)\d{12}([.,]\d+)?", text) for text in texts)  # 20250131235959
        spelt = not isinstance(first.cells[column], np.ndarray) and (compact or 2 * len(values) <= len(texts))
        self._unit = None if spelt else self._find_unit(values, shortest_step_s)
        in_utc = name_key(table.names[column] + table.units[column]).endswith("utc")
        self.zoned = in_utc or (any(map(names_zone, texts)) if spelt else self._unit != "excel")

    def _find_unit(self, values: NDArray[np.float64], shortest_step_s: float) -> str:
        table = self._table
        if table.options.time_unit:
            return table.options.time_unit
        stated = table.units[self.column].lower() or re.split(r"[\W_]", table.names[self.column].lower())[-1]
        for unit, words in _UNIT_WORDS.items():
            if re.fullmatch(words, stated):
                return unit
        size = float(np.median(np.abs(values))) if len(values) else 0.0
        earliest, latest = _EXCEL_YEARS_2000_TO_2100
        if (
            earliest < size < latest
            and len(values) > 1
            and np.median(np.diff(np.sort(values))) < shortest_step_s
        ):
            return "excel"
        return "ns" if size > 1e17 else "us" if size > 1e14 else "ms" if size > 1e11 else "s"

    def seconds(self, chunk: Chunk) -> NDArray[np.float64]:
        if self._unit is None:
            seconds = parse_dates(self._texts(chunk), lambda: self._settle_date_order(chunk))
        elif self._unit == "excel":
            seconds = np.round((chunk.numbers(self.column) - _EXCEL_DAYS_TO_1970) * 86400, 4)
        else:
            factor = SECONDS_IN[self._unit]
            numbers = chunk.numbers(self.column)
            seconds = numbers / round(1 / factor) if factor < 1 else numbers * factor
        bad = ~(np.abs(seconds) < _LATEST_DATE_S)
        if bad.any():
            beside = ", with the date beside it," if len(self.columns) > 1 else ""
            chunk.reject(bad, self.column, f"is not{beside} a time such as 2025-01-31T23:59:59Z, or seconds")
        return seconds

    def _texts(self, chunk: Chunk) -> pa.StringArray:
        if len(self.columns) == 1:
            return chunk.cells[self.column]
        date, clock = (pc.utf8_trim_whitespace(chunk.cells[column]) for column in self.columns)
        date = pc.replace_substring_regex(date, r"[T ]00:00:00(\.0+)?$", "")  # as a workbook holds a date
        return pc.binary_join_element_wise(date, clock, from_texts([" "])[0])

    def _settle_date_order(self, current: Chunk) -> str:
        if self._date_order is None:
            chunks = copy.copy(self._table).chunks(self.columns)
            self._date_order = next(filter(None, (proven_date_order(self._texts(c)) for c in chunks)), None)
        if self._date_order is None:
            table, text = self._table, quote(current.text(self.columns[0], 0))
            raise InputError(
                f"{table.path}, {table.row_word} {current.lines[0]}: {text} may "
                "have the day or the month first, and no date in the file settles it. "
                "Give --date-order dmy or --date-order mdy."
            )
        return self._date_order


def is_date(time_s: float) -> bool:
    """Whether a time is a date, and not a count from the start of a record."""
    return time_s > _EARLIEST_DATE_S
