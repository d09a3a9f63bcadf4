"""A load record's files as one stream of raw strain samples, in order of time."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse import InputError
from bladepulse._tables import Chunk, Progress, Table, find_time_column
from bladepulse._tables.cells import name_key
from bladepulse._tables.times import is_date
from bladepulse.records._channels import STATISTICS_HINT, find_channels
from bladepulse.records._conversion import Conversion
from bladepulse.records._faults import amplitude
from bladepulse.records._options import RecordOptions
from bladepulse.records._progress import split_progress

Floats = NDArray[np.float64]

_HEAD_SAMPLES = 4096  # these tell the rate, and the unit where the file does not
_SLOWEST_HZ = 0.45  # twice the 0.2 Hz of a large rotor, with a little to spare
_FASTEST_HZ = 1e6
_LONGEST_BRIDGE_S = 0.5


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    gap_s: float  # a longer step in time is a gap


class Samples(Protocol):
    origin: str  # for messages
    channels: tuple[str, ...]
    clock: Clock

    @property
    def notes(self) -> list[str]: ...

    @property
    def reading(self) -> str:
        """How the numbers were understood."""

    def chunks(self, progress: Progress | None) -> Iterator[tuple[Floats, Floats]]:
        """Times that never fall, and strain with a row for each blade and NaN where a cell is empty."""


def measure_clock(time_s: Floats, origin: str, rate_hz: float | None) -> Clock:
    """Also for stamps that are coarser than the step, and so repeat."""
    steps_s = np.diff(time_s)
    ticks = np.flatnonzero(steps_s > 0)
    if not len(ticks):
        raise InputError(f"{origin}: its time does not advance. Check --time-column and the rows' order.")
    tick_s = float(np.median(steps_s[ticks]))
    if rate_hz is None:
        usual = steps_s[ticks[1:]] < 2.5 * tick_s
        rate_hz = np.diff(ticks)[usual].sum() / steps_s[ticks[1:]][usual].sum() if usual.any() else 1 / tick_s
        rate_hz = float(f"{rate_hz:.4g}")
    if rate_hz < _SLOWEST_HZ:
        raise InputError(
            f"{origin} has a sample every {1 / rate_hz:.4g} s, too few to follow a revolution. "
            f"Give the raw series, or check --time-unit. {STATISTICS_HINT}"
        )
    if rate_hz > _FASTEST_HZ:
        raise InputError(f"{origin} has {rate_hz:.3g} samples a second, over the limit. Check --time-unit.")
    return Clock(rate_hz, max(_LONGEST_BRIDGE_S + 1 / rate_hz, 1.5 * tick_s))


class _File:
    def __init__(self, table: Table, options: RecordOptions, conversion: Conversion) -> None:
        self.table, self._rate_hz = table, options.rate_hz
        self._time = find_time_column(table)
        self._time_columns = self._time.columns if self._time else []
        self._columns = find_channels(table, options.channels, self._time_columns)
        self.channels = tuple(table.names[column] for column in self._columns)
        if self._time is None and options.rate_hz is None:
            raise InputError(
                f"{table.path} has no time column among {table.listing()}. "
                "Name it with --time-column, or give the sample rate with --rate."
            )
        time_s, values = self._head()
        self.start_s = float(time_s[0])
        self.clock = measure_clock(time_s, str(table.path), options.rate_hz)
        self._factors = conversion.factors(table, self._columns, amplitude(values))[:, None]

    def _head(self) -> tuple[Floats, Floats]:
        times, values = [np.empty(0)], [np.empty((3, 0))]
        for time_s, numbers in self._rows(copy.copy(self.table), None):
            times.append(time_s[:_HEAD_SAMPLES])
            values.append(numbers[:, :_HEAD_SAMPLES])
            if sum(map(len, times)) >= _HEAD_SAMPLES:
                break
        if sum(map(len, times)) < 2:
            raise InputError(f"{self.table.path} has under two samples. Check that it was saved whole.")
        return np.concatenate(times)[:_HEAD_SAMPLES], np.hstack(values)[:, :_HEAD_SAMPLES]

    def chunks(self, progress: Progress | None) -> Iterator[tuple[Floats, Floats]]:
        for time_s, values in self._rows(self.table, progress):
            yield time_s, values * self._factors

    def _rows(self, table: Table, progress: Progress | None) -> Iterator[tuple[Floats, Floats]]:
        latest_s, row = -np.inf, 0
        for chunk in table.chunks([*self._time_columns, *self._columns], progress):
            values = np.array([chunk.numbers(column, missing_ok=True) for column in self._columns])
            if self._time is None:
                time_s = np.arange(row, row + len(chunk)) / (self._rate_hz or 1)
                row += len(chunk)
            else:
                time_s = self._time.seconds(chunk)
                latest_s = _refuse_earlier_rows(chunk, self._time.column, time_s, latest_s)
            if chunk.good.all():
                yield time_s, values
            elif chunk.good.any():
                yield time_s[chunk.good], values[:, chunk.good]


def _refuse_earlier_rows(chunk: Chunk, column: int, time_s: Floats, latest_s: float) -> float:
    reached_s = np.maximum(np.maximum.accumulate(np.where(chunk.good, time_s, -np.inf)), latest_s)
    early = time_s < reached_s
    if early.any():
        chunk.reject(early, column, "is earlier than a row above it, but samples must be sorted by time")
    return float(reached_s[-1])


class FileSamples:
    """Files with dates are put in order. Files whose times each start anew are laid end to end."""

    def __init__(self, tables: Sequence[Table], options: RecordOptions) -> None:
        self._conversion = Conversion(options)
        self._files = [_File(table, options, self._conversion) for table in tables]
        first = self._files[0]
        for file in self._files:
            if is_date(file.start_s) != is_date(first.start_s):
                raise InputError(
                    f"only one of {first.table.path} and {file.table.path} has dates. Give them apart."
                )
            if abs(file.clock.rate_hz / first.clock.rate_hz - 1) > 0.05:
                raise InputError(
                    f"{first.table.path} is sampled at {first.clock.rate_hz:g} Hz and {file.table.path} at "
                    f"{file.clock.rate_hz:g} Hz. Give files of one rate together."
                )
        if len({file.start_s for file in self._files}) == len(self._files):
            self._files.sort(key=lambda file: file.start_s)
        self.channels, self.clock = self._files[0].channels, self._files[0].clock
        self.origin = str(first.table.path) + (f" and {len(tables) - 1} more" if tables[1:] else "")
        self._joints: list[str] = []

    @property
    def reading(self) -> str:
        return self._conversion.description

    @property
    def notes(self) -> list[str]:
        skipped = itertools.chain.from_iterable(file.table.notes for file in self._files)
        more = (
            [f"{len(self._joints) - 3} more notes on joining the files are not shown."]
            if self._joints[4:]
            else self._joints[3:]
        )
        return [*self._conversion.notes, *self._joints[:3], *more, *skipped]

    def chunks(self, progress: Progress | None) -> Iterator[tuple[Floats, Floats]]:
        self._joints, end_s, shift_s = [], -np.inf, 0.0
        reports = split_progress([file.table for file in self._files], progress)
        for file, report in zip(self._files, reports, strict=True):
            name = file.table.path.name
            if list(map(name_key, file.channels)) != list(map(name_key, self.channels)):
                self._joints.append(f"{name} has other channels: took {', '.join(file.channels)}.")
            # Half a step or less before the end is the same instant, written at the end of one file too.
            if not is_date(file.start_s) and file.start_s + shift_s < end_s - 0.5 / self.clock.rate_hz:
                shift_s = end_s + 2 * self.clock.gap_s - file.start_s
                self._joints.append(f"{name} starts its time anew, so it was put after the file before.")
            covered_s, repeated = end_s, 0
            for time_s, strain in file.chunks(report):
                time_s = time_s + shift_s
                first = int(np.searchsorted(time_s, covered_s, "right"))
                repeated += first
                if first < len(time_s):
                    end_s = time_s[-1]
                    yield time_s[first:], strain[:, first:]
            if repeated:
                self._joints.append(f"{name}: left out {repeated:,} rows whose times an earlier file covers.")


class ArraySamples:
    origin = "the series"
    channels: tuple[str, ...] = ("blade 1", "blade 2", "blade 3")
    reading = "strain"

    def __init__(self, time_s: ArrayLike, strain: ArrayLike, options: RecordOptions) -> None:
        self._time_s, self._strain = np.asarray(time_s, np.float64), np.asarray(strain, np.float64)
        if self._time_s.ndim != 1 or self._strain.shape != (3, len(self._time_s)):
            raise InputError(
                f"time_s has shape {self._time_s.shape} and strain {self._strain.shape}. "
                "Give (n,) and (3, n)."
            )
        if not (np.isfinite(self._time_s).all() and (np.diff(self._time_s) >= 0).all()):
            raise InputError("time_s falls or is not finite. Sort the samples by time.")
        self.clock = measure_clock(self._time_s[:_HEAD_SAMPLES], self.origin, options.rate_hz)
        self.notes: list[str] = []

    def chunks(self, progress: Progress | None) -> Iterator[tuple[Floats, Floats]]:
        for start in range(0, len(self._time_s), 1 << 16):
            rows = slice(start, start + (1 << 16))
            strain = self._strain[:, rows]
            yield self._time_s[rows], np.where(np.isfinite(strain), strain, np.nan)
