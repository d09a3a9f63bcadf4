"""One turbine's rows of a table, with their times in UTC."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._alarm_text import minute
from bladepulse._tables import Chunk, Table, TimeColumn, find_time_column
from bladepulse._tables.cells import name_key, quote
from bladepulse._tables.times import is_date
from bladepulse.scada._export.columns import find_turbine_column, heading, turbines_in_names, words
from bladepulse.scada._export.options import ScadaOptions
from bladepulse.scada._export.zones import change_of_clocks, parse_zone, to_utc
from bladepulse_gateway.detect.pulses import Array, Integers

USUAL_PERIOD_S = 600.0
_PAST_THE_START = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Rows:
    """In the order of the file."""

    start_s: Array  # of each row's period; from 0 in a table without times
    period_s: float
    timed: bool
    index: Integers  # among the table's rows of data, from 0
    values: dict[int, Array]  # by column; NaN where a cell holds no number
    notes: list[str]


class Sheet:
    """A table, and what in it belongs to which turbine."""

    def __init__(self, table: Table, options: ScadaOptions) -> None:
        self.table, self._options = table, options
        self._time = find_time_column(table, shortest_step_s=1.0)
        self._turbine_column = find_turbine_column(table, options)
        self._by_name = turbines_in_names(table)
        if (column := self._turbine_column) is not None:
            labels = (label for chunk in table.chunks([column]) for label in chunk.labels(column)[1])
            self.turbines = [label for label in dict.fromkeys(labels) if label]
        else:
            self.turbines = list(self._by_name) or list(filter(None, [self._title("turbine")]))

    def _title(self, key: str) -> str | None:
        """As Greenbyte writes them above the header: `# Time zone: UTC`."""
        found = (re.match(rf"\W*{key} *: *([^,;\t\"]+)", title, re.I) for title in self.table.titles)
        return next((match[1].strip() for match in found if match), None)

    def other_columns(self, turbine: str | None) -> set[int]:
        """Those that hold no measurement of this turbine."""
        others = {column for name, own in self._by_name.items() if name != turbine for column in own}
        return others | set(self._keys())

    def _keys(self) -> list[int]:
        turbine = [] if self._turbine_column is None else [self._turbine_column]
        return [*(self._time.columns if self._time else ()), *turbine]

    def read(self, turbine: str | None, columns: Collection[int]) -> Rows:
        parts, count, wordy = [], 0, dict[int, int]()
        for chunk in self.table.chunks([*self._keys(), *columns]):
            index = count + np.arange(len(chunk))
            count += len(chunk)
            if self._turbine_column is not None and turbine is not None:
                codes, labels = chunk.labels(self._turbine_column)
                chunk.good &= np.array([label == turbine for label in labels])[codes]
            time_s = self._time.seconds(chunk) if self._time else index
            cells = _WordsAreGaps(chunk, wordy)
            values = [cells.numbers(column, missing_ok=True) for column in columns]
            parts.append(np.array([time_s, index, *values])[:, chunk.good])
        if not sum(part.shape[1] for part in parts):
            raise self.table.no_rows()
        time_s, index, *values = np.concatenate(parts, axis=1)
        notes = self.table.notes + [
            f"{self.table.path.name}: {quote(self.table.names[column])} has words for numbers in "
            f"{counted(rows, 'row')}, taken as gaps."
            for column, rows in wordy.items()
        ]
        start_s, period_s = self._periods(time_s, notes)
        real = np.isfinite(start_s)
        by_column = {column: own[real] for column, own in zip(columns, values, strict=True)}
        return Rows(start_s[real], period_s, bool(self._time), index[real].astype(np.int64), by_column, notes)

    def _periods(self, time_s: Array, notes: list[str]) -> tuple[Array, float]:
        """Each row's start, and their one length."""
        name, rate_hz = self.table.path.name, self._options.rate_hz
        if self._time:
            period_s = self._period_s(time_s)
            utc_s = self._in_utc(self._time, time_s, period_s, notes)
            return utc_s - self._stamp(self._time) * period_s, period_s
        period_s = float(round(1 / rate_hz)) if rate_hz else USUAL_PERIOD_S
        notes.append(
            f"{name} has no times. Its rows are taken to follow each other, {period_s:g} s apart"
            f"{'' if rate_hz else ' (--rate sets that)'}, from 1970-01-01."
        )
        return period_s * np.arange(len(time_s), dtype=np.float64), period_s

    def _period_s(self, time_s: Array) -> float:
        distinct_s = np.unique(time_s)
        if len(time_s) > 1.9 * len(distinct_s):
            raise InputError(
                f"{self.table.path} has about {round(len(time_s) / len(distinct_s))} rows for each time. "
                "If they are of several turbines, give --scada-column turbine=NAME and --turbine. "
                f"Its columns are {self.table.listing()}."
            )
        steps_s = np.diff(distinct_s)
        # The lower quartile, since gaps only ever lengthen a step.
        return float(np.quantile(steps_s, 0.25, method="lower")) if len(steps_s) else USUAL_PERIOD_S

    def _stamp(self, time: TimeColumn) -> float:
        named_end = "end" in words(self.table.names[time.column]).split()
        return _PAST_THE_START[self._options.stamp or ("end" if named_end else "start")]

    def _in_utc(self, time: TimeColumn, time_s: Array, period_s: float, notes: list[str]) -> Array:
        name = self.table.path.name
        if time.zoned or not is_date(time_s[0]):
            if self._options.time_zone:
                notes.append(f"{name}: its times are not local ones, so --time-zone was not used.")
            return time_s
        if (zone := self._zone(time)) is None:
            changed_s = change_of_clocks(time_s, period_s)
            notes.append(
                f"{name}: its times name no zone, and are taken as UTC. For local time, give --time-zone."
                if changed_s is None
                else f"{name}: its times are taken as UTC, but look like local time: the clocks change on "
                f"{minute(changed_s)[:10]}. Give --time-zone, such as Europe/Paris."
            )
            return time_s
        utc_s = to_utc(time_s, zone)
        notes.append(f"{name}: its times are read as {zone}.")
        if skipped := int(np.isnan(utc_s).sum()):
            notes.append(
                f"{name}: left out {counted(skipped, 'row')} in an hour that summer time skips. If the "
                "turbine's clock has no summer time, give --time-zone as an offset, such as UTC+01:00."
            )
        return utc_s

    def _zone(self, time: TimeColumn) -> tzinfo | None:
        if stated := self._options.time_zone or self._title("time ?zone"):
            if zone := parse_zone(stated):
                return zone
            raise InputError(
                f"{self.table.path} is in the time zone {quote(stated)}, which is unknown here. "
                "Give --time-zone, such as Europe/Paris or UTC+01:00."
            )
        return parse_zone(self.table.units[time.column])

    def describe(self, column: int) -> str:
        return quote(heading(self.table, column))


class _WordsAreGaps(Chunk):
    """Historians write such words as `Bad` or `I/O Timeout` where they have no value."""

    def __init__(self, chunk: Chunk, counts: dict[int, int]) -> None:
        super().__init__(chunk.table, chunk.cells, chunk.lines, chunk.done)
        self.good, self._counts = chunk.good, counts

    def reject(self, rows: NDArray[np.bool_], column: int, problem: str) -> None:
        if count := int((rows & self.good).sum()):
            self._counts[column] = self._counts.get(column, 0) + count


def choose_turbine(sheets: Sequence[Sheet], wanted: str | None) -> str | None:
    """As the files spell it, or None if they name no turbine. The end of a name will do, if it is unique."""
    names = list(dict.fromkeys(name for sheet in sheets for name in sheet.turbines))
    found = names
    if wanted is not None:
        found = [name for name in names if name_key(name) == name_key(wanted)] or [
            name for name in names if f" {words(name)}".endswith(f" {words(wanted)}")
        ]
    if len(found) == 1 or not names:
        return next(iter(found), None)
    listing = ", ".join(map(quote, names[:12])) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
    files = ", ".join(str(sheet.table.path) for sheet in sheets if sheet.turbines)
    lack = "" if wanted is None else f"--turbine {quote(wanted)} does not name one turbine. "
    raise InputError(f"{lack}The turbines in {files} are {listing}. Choose one with --turbine.")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
