"""Puts any number of pulses in order of time, in little memory: sorted runs wait in a temporary file."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bladepulse import OperationError
from bladepulse._pulse_stream import PulseStream, columns_of, joined
from bladepulse_gateway.detect import Pulses

_MARK_EVERY = 64  # rows of a run, for each time that is kept in memory
_BATCH_MARKS = 2048
_IN_MEMORY_BYTES = 4 << 20


@dataclass
class _Run:
    columns: dict[str, tuple[int, np.dtype]]  # where each starts in the file, and its type
    size: int
    marks_s: NDArray[np.float64]
    taken: int = 0


class Spool:
    def __init__(self) -> None:
        self.size = 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115  (see `close`)
        self._runs: list[_Run] = []
        self._last_s = -np.inf
        self._came_in_order = True

    def close(self) -> None:
        self._file.close()

    def add(self, pulses: Pulses) -> None:
        if not len(pulses):
            return
        if (pulses.time_s[1:] < pulses.time_s[:-1]).any():
            pulses, self._came_in_order = pulses[np.argsort(pulses.time_s)], False
        time_s = pulses.time_s
        self._came_in_order &= time_s[0] >= self._last_s
        self._last_s = max(self._last_s, time_s[-1])
        run = _Run({}, len(pulses), time_s[::_MARK_EVERY].copy())
        try:
            for name, column in columns_of(pulses).items():
                run.columns[name] = self._file.tell(), column.dtype
                self._file.write(np.ascontiguousarray(column).data)
            self._file.flush()
        except OSError as error:
            raise OperationError(
                f"a long pulse log needs room for a temporary file ({error.strerror}). "
                "Set TMPDIR to a folder that has some."
            ) from None
        self._runs.append(run)
        self.size += run.size

    def stream(self, stations: tuple[str, ...], places: NDArray[np.int16]) -> PulseStream:
        """`places` gives each station number that was added its index in `stations`."""
        return PulseStream(stations, self._batches(places), self.size)

    def _batches(self, places: NDArray[np.int16]) -> Iterator[Pulses]:
        marks_s = np.sort(np.concatenate([run.marks_s for run in self._runs]))
        for until_s in np.unique(np.append(marks_s[_BATCH_MARKS::_BATCH_MARKS], self._last_s)):
            parts = [
                self._take(run, until_s)
                for run in self._runs
                if run.taken < run.size and run.marks_s[0] <= until_s
            ]
            pulses = joined(parts, sum(map(len, parts)))
            pulses = replace(pulses, station=places[pulses.station])
            yield pulses if self._came_in_order else pulses[_order(pulses)]

    def _take(self, run: _Run, until_s: float) -> Pulses:
        beyond = min(int(run.marks_s.searchsorted(until_s, "right")) * _MARK_EVERY, run.size)
        size = int(self._read(run, "time_s", beyond - run.taken).searchsorted(until_s, "right"))
        pulses = Pulses(**{name: self._read(run, name, size) for name in run.columns})
        run.taken += size
        return pulses

    def _read(self, run: _Run, name: str, size: int) -> NDArray:
        start, dtype = run.columns[name]
        self._file.seek(start + run.taken * dtype.itemsize)
        return np.frombuffer(self._file.read(size * dtype.itemsize), dtype)


def _order(pulses: Pulses) -> NDArray[np.intp]:
    """By time, and within one instant by node and count, so that the rows' order has no effect."""
    order = np.argsort(pulses.time_s, kind="stable")
    times_s = pulses.time_s[order]
    same = times_s[1:] == times_s[:-1]
    tied = np.flatnonzero(np.append(same, False) | np.insert(same, 0, False))
    ties = pulses[order[tied]]
    keys: list[NDArray] = [ties.count, ties.boot, ties.blade, ties.station, ties.time_s]
    order[tied] = order[tied][np.lexsort(keys)]
    return order
