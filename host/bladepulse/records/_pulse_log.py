"""Reads pulse logs."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._loads.units import parse_unit
from bladepulse._pulse_stream import PulseStream
from bladepulse._tables import (
    Chunk,
    Paths,
    Progress,
    Table,
    TableOptions,
    find_time_column,
    open_table,
    open_tables,
)
from bladepulse._tables.cells import MISSING, name_key, quote
from bladepulse.records._options import RecordOptions
from bladepulse.records._progress import split_progress
from bladepulse.records._readings import ReadingColumns
from bladepulse.records._spool import Spool
from bladepulse_gateway.detect import PulseLog, Pulses
from bladepulse_gateway.names import MAX_NAME_LENGTH

DEFAULT_STATION = "root"
MAX_STATIONS = 100

_BLADE_NAMES = ("blade", "blade id", "blade no", "blade number")
_BLADE = re.compile(
    r"(?:(?:blade|bl|b)[ _#-]*|#)?(?:0*([123])(?:[.,]0*)?(?:e\+?0+)?|([abc])\.?)", re.IGNORECASE
)
_CONTROL = re.compile(r"[\0-\x1f\x7f-\x9f]")
_ALONG_THE_SPAN = ("root", "inboard", "inner", "mid", "middle", "midspan", "outboard", "outer", "tip")


def is_pulse_log(path: str | os.PathLike[str], options: TableOptions | None = None) -> bool:
    """Whether the file has a `blade` column. Any other table is taken for a load record."""
    return holds_pulses(open_table(path, options))


def holds_pulses(table: Table) -> bool:
    return table.find(*_BLADE_NAMES) is not None


def read_pulse_log(
    paths: Paths, options: TableOptions | None = None, progress: Progress | None = None
) -> PulseLog:
    """The pulses of one or more logs, oldest first. Skipped rows and unused columns are warned of."""
    with open_pulses(open_tables(paths, options or RecordOptions()), progress) as (stream, notes):
        log = stream.whole()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return log


@contextmanager
def open_pulses(
    tables: Sequence[Table], progress: Progress | None
) -> Iterator[tuple[PulseStream, list[str]]]:
    with closing(Spool()) as spool:
        reader = _Reader(spool)
        for table, report in zip(tables, split_progress(tables, progress), strict=True):
            reader.read(table, report)
        if not spool.size:
            raise tables[0].no_rows()
        yield reader.finish(), reader.notes


class _Reader:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._heard = np.zeros((MAX_STATIONS, 4), bool)  # by station and blade
        self.notes: list[str] = []
        self._stations: dict[str, int] = {}  # by their keys
        self._spellings: Counter[str] = Counter()
        self._turbine: str | None = None

    def read(self, table: Table, progress: Progress | None) -> None:
        blade = table.column(*_BLADE_NAMES)
        if next(table.chunks([blade]), None) is None:
            return  # a day without pulses among other days
        clock = find_time_column(table, shortest_step_s=0.5)
        if clock is None:
            raise InputError(
                f"{table.path} has no time column among {table.listing()}. Name it with --time-column."
            )
        station, boot, count, turbine = map(table.find, ("station", "boot", "count", "turbine"))
        readings = ReadingColumns(table)
        used = [*clock.columns, *(c for c in (blade, station, boot, count, turbine) if c is not None)]
        used += readings.columns.values()
        if count is None:
            _refuse_samples(table, used)
        for chunk in table.chunks(used, progress):
            if turbine is not None:
                self._check_turbine(chunk, turbine)
            counts = _counter(chunk, count, least=1)
            pulses = Pulses(
                time_s=clock.seconds(chunk),
                blade=_blades(chunk, blade),
                boot=_counter(chunk, boot, least=0) * (counts > 0),
                count=counts,
                station=self._station_numbers(chunk, station),
                **readings.read(chunk),
            )
            pulses = pulses if chunk.good.all() else pulses[chunk.good]
            self._heard[pulses.station, pulses.blade] = True
            self._spool.add(pulses)
        self.notes += table.notes + readings.notes
        unused = [quote(name) for column, name in enumerate(table.names) if column not in used]
        if any(None in (station, boot, count) or readings.may_be_misspelt(name) for name in unused):
            self.notes.append(
                f"{table.path.name}: not used: {', '.join(unused[:8])}. "
                "A pulse log's columns are time, blade, station, boot, count, "
                "temperature_c, supply_v and edge_hz."
            )

    def _station_numbers(self, chunk: Chunk, column: int | None) -> NDArray[np.int16]:
        if column is None:
            codes, names = np.zeros(len(chunk), np.int32), [DEFAULT_STATION]
        else:
            codes, names = chunk.labels(column)
            has_names = any(names) or set(self._stations) - {DEFAULT_STATION}
            names = names if has_names else [DEFAULT_STATION] * len(names)
            unfit = np.array([not (0 < len(n) <= MAX_NAME_LENGTH) or bool(_CONTROL.search(n)) for n in names])
            if unfit.any():
                chunk.reject(unfit[codes], column, f"is not a name of 1 to {MAX_NAME_LENGTH} characters")
        numbers = np.zeros(len(names), np.int16)
        uses = np.bincount(codes[chunk.good], minlength=len(names))
        for code in np.flatnonzero(uses):
            name = names[code]
            chunk.table.check_legible(name)
            numbers[code] = self._stations.setdefault(_station_key(name), len(self._stations))
            self._spellings[name] += int(uses[code])
            if len(self._stations) > MAX_STATIONS:
                raise InputError(
                    f"{chunk.table.path} has over {MAX_STATIONS} stations. Check its station column."
                )
        return numbers[codes]

    def _check_turbine(self, chunk: Chunk, column: int) -> None:
        for name in filter(None, chunk.labels(column)[1]):
            self._turbine = self._turbine or name
            if name.casefold() != self._turbine.casefold():
                raise InputError(
                    f"{chunk.table.path} mixes the turbines {quote(self._turbine)} and {quote(name)}. "
                    "Give one turbine's pulses at a time."
                )

    def finish(self) -> PulseStream:
        keys = sorted(self._stations, key=root_first)
        commonest = {_station_key(name): name for name, _ in reversed(self._spellings.most_common())}
        lone = [quote(commonest[key]) for key in keys if self._heard[self._stations[key]].sum() == 1]
        if lone and len(keys) > 1:
            self.notes.append(f"Only one blade pulses at station {', '.join(lone[:8])}. Check the spelling.")
        places = np.array([keys.index(key) for key in self._stations], np.int16)
        return self._spool.stream(tuple(commonest[key] for key in keys), places)


def _refuse_samples(table: Table, used: Sequence[int]) -> None:
    """Strain with one row for each blade and instant would pass for a flood of bare pulses."""
    for column, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        if column not in used and (parse_unit(unit) or re.search("strain|moment", name, re.IGNORECASE)):
            raise InputError(
                f"{table.path} has a pulse log's blade column and a load record's {quote(name)}. "
                "Give a load record one column for each blade."
            )


def _blades(chunk: Chunk, column: int) -> NDArray[np.int8]:
    codes, texts = chunk.labels(column)
    matches = [_BLADE.fullmatch(text) for text in texts]
    numbers = np.array(
        [(m and "123abc".index((m[1] or m[2]).lower()) % 3 + 1) or 0 for m in matches], np.int8
    )
    blades = numbers[codes]
    if not numbers.all():
        chunk.reject(blades == 0, column, "is not a blade: 1, 2 or 3, or A, B or C")
    return blades


def _counter(chunk: Chunk, column: int | None, least: int) -> NDArray[np.int64]:
    """0 where the column or the cell is empty, as for a bare pulse."""
    if column is None:
        return np.zeros(len(chunk), np.int64)
    values = chunk.whole_numbers(column, missing_ok=True)
    low = values < least
    if low.any():
        codes, texts = chunk.labels(column)
        given = np.array([text.lower() not in MISSING for text in texts])[codes]
        chunk.reject(low & given, column, f"is below {least}")
    return values


def _station_key(name: str) -> str:
    return name.casefold().rstrip(".") or name


def root_first(name: str) -> tuple[int, list[tuple[float, str]]]:
    """Known places from the root outwards, then the other names with their numbers in order."""
    key = name_key(name)
    place = _ALONG_THE_SPAN.index(key) if key in _ALONG_THE_SPAN else len(_ALONG_THE_SPAN) - 1.5
    parts = re.findall(r"([0-9]+(?:\.[0-9]+)?)|([^0-9]+)", name)
    return round(2 * place), [(float(number or "inf"), word) for number, word in parts]
