"""What the nodes measure beside their energy, summed so that any stretch of pulses has its means."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.meter.ledger import Track
from bladepulse_gateway.detect.pulses import Array, Integers, Pulses

_KEPT = 16  # pulses: a block ends fewer than this before it is complete
_COLDEST_C, _HOTTEST_C = -70.0, 100.0
_LOWEST_HZ, _HIGHEST_HZ = 0.05, 100.0
_MOST_STRAY = 0.005  # of a frequency from the median of the last three: the readings' tails are heavy
_LEAST_HEARD = 0.55  # of the readings of the node with most
# Rows of the running totals. The pace is that of the pulses that bring a frequency.
_CELSIUS, _TEMPERATURES, _LOG_HZ, _PACE, _FREQUENCIES = range(5)


@dataclass(frozen=True)
class Means:
    """By stretch, NaN where there was no reading."""

    temperature_c: Array  # the median node's
    log_hz: Array  # stretches × blades
    frequencies: Array  # how many readings each of those rests on
    pace: Array  # quanta a second while turning: unlike the mean rate, it passes over a stop


@dataclass(slots=True)
class NodeReadings:
    totals: Array = field(default_factory=lambda: np.zeros((5, 1)))  # after each of the latest pulses
    pulses: int = 0
    at_mark: Array = field(default_factory=lambda: np.zeros(5))
    last_log_hz: Array = field(default_factory=lambda: np.zeros(0))
    recent: Array = field(default_factory=lambda: np.full((3, 1), np.nan))  # °C, V and Hz

    def enter(self, track: Track, batch: Pulses) -> None:
        size, kept = len(track.row), self.totals[:, -_KEPT:]
        totals = np.zeros((5, kept.shape[1] + size))
        totals[:, : kept.shape[1]], new = kept, totals[:, kept.shape[1] :]
        if batch.temperature_c is not None:
            celsius = batch.temperature_c[track.row]
            new[_TEMPERATURES] = known = (celsius > _COLDEST_C) & (celsius < _HOTTEST_C)
            np.copyto(new[_CELSIUS], celsius, where=known)
        if batch.edge_hz is not None:
            hz, interval_s = batch.edge_hz[track.row], np.diff(track.time_s[1:])
            new[_FREQUENCIES] = known = (hz > _LOWEST_HZ) & (hz < _HIGHEST_HZ) & (interval_s > 0)
            new[_LOG_HZ, known] = self._tamed(np.log(hz[known]))
            np.divide(np.diff(track.quanta[1:]), interval_s, out=new[_PACE], where=known)
        if batch.temperature_c is None and batch.edge_hz is None:
            new[:] = kept[:, -1:]
        else:
            running = totals[:, kept.shape[1] - 1 :]
            np.cumsum(running, axis=1, out=running)
        self.totals, self.pulses = totals, self.pulses + size

        rows = track.row[-_KEPT:]
        columns = (batch.temperature_c, batch.supply_v, batch.edge_hz)
        latest = [np.full(len(rows), np.nan) if column is None else column[rows] for column in columns]
        self.recent = np.concatenate([self.recent, latest], axis=1)[:, -_KEPT:]

    def _tamed(self, log_hz: Array) -> Array:
        before = self.last_log_hz if len(self.last_log_hz) else np.repeat(log_hz[:1], 2)
        every = np.concatenate([before, log_hz])
        self.last_log_hz = every[-2:].copy()
        one, two = every[:-2], every[1:-1]
        median = np.maximum(np.minimum(one, two), np.minimum(np.maximum(one, two), log_hz))
        return np.clip(log_hz, median - _MOST_STRAY, median + _MOST_STRAY)

    def between(self, marks: Integers) -> Array:
        """The sums from the last mark to each of these in turn. A mark is a number of pulses."""
        at_marks = np.column_stack([self.at_mark, self.totals[:, marks - self.pulses - 1]])
        self.at_mark, self.totals = at_marks[:, -1].copy(), self.totals[:, -_KEPT:].copy()
        return np.diff(at_marks, axis=1)

    def latest(self) -> tuple[float | None, float | None, float | None]:
        """Temperature, supply and frequency: the last of the first two, and a median of the noisy third."""
        celsius, volts, hz = (values[np.isfinite(values)].tolist() for values in self.recent)
        return (
            celsius[-1] if celsius else None,
            volts[-1] if volts else None,
            round((sorted(hz)[len(hz) // 2] + sorted(hz)[(len(hz) - 1) // 2]) / 2, 5) if hz else None,
        )


def means_between(nodes: list[NodeReadings], marks: Integers) -> Means:
    """`marks` are stretches × blades."""
    sums = np.stack([node.between(own) for node, own in zip(nodes, marks.T, strict=True)], axis=2)
    temperatures, frequencies = (
        np.where(sums[n] > 0, sums[n], np.nan) for n in (_TEMPERATURES, _FREQUENCIES)
    )
    # The frequency follows the speed, so a node that was heard for only part of the time is left out.
    alike = sums[_FREQUENCIES] >= _LEAST_HEARD * sums[_FREQUENCIES].max(axis=1, keepdims=True)
    # A late packet close before the next makes a node's pace leap, so of two the slower counts.
    pace, _ = _middle_of_known(np.where(alike, sums[_PACE] / frequencies, np.nan))
    log_hz = np.where(alike, sums[_LOG_HZ] / frequencies, np.nan)
    colder_c, warmer_c = _middle_of_known(sums[_CELSIUS] / temperatures)
    return Means((colder_c + warmer_c) / 2, log_hz, sums[_FREQUENCIES] * alike, pace)


def _middle_of_known(values: Array) -> tuple[Array, Array]:
    """The lower and the upper median of each row."""
    ordered, known, rows = np.sort(values, axis=1), np.isfinite(values).sum(axis=1), np.arange(len(values))
    return ordered[rows, (known - 1) // 2], ordered[rows, known // 2]
