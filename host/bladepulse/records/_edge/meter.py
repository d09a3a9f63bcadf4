"""One blade's spectra and readings, as `edge_spectrum` and `edge_meter` make them on a node."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bladepulse.records._edge.rotor import Floats, RotorPart, Turns, block_means
from bladepulse_firmware.edge_meter import FRAME_S, HIGHEST_HZ, LOWEST_HZ
from bladepulse_firmware.edge_peak import GOOD_QUALITY, LEAST_FRAMES, find_mode
from bladepulse_firmware.edge_rotor import DELAY_SAMPLES
from bladepulse_firmware.edge_spectrum import BINS, COMBS, FRAME_SAMPLES, MOST_FRAMES, WORK_SAMPLES

SLOWEST_HZ = 2.5  # of a record that can show a mode

_NODE_HZ = FRAME_SAMPLES / FRAME_S
_LAG_S = (DELAY_SAMPLES + WORK_SAMPLES) / _NODE_HZ  # until a node has a frame in its sums
_COUNTS_PER_STRAIN = 32768 / 2000e-6  # at a node's usual full scale
_HIGHEST_SHARE = 0.4  # of the sample rate
_RATE_TOLERANCE = 0.04  # more than stamps in whole seconds can err by, over a frame

# A frame is one row, so that a sum of rows is all that a reading needs.
_FREE, _LOCKED = slice(0, BINS), slice(BINS, 2 * BINS)
_PERIOD, _DURATION_S, _FRAMES = range(2 * BINS, 2 * BINS + 3)


class EdgeMeter:
    def __init__(self, rate_hz: float) -> None:
        self._thin = max(int(rate_hz / _NODE_HZ), 1)
        self._rate_hz = rate_hz / self._thin
        self._hop = COMBS // 2 * round(FRAME_S * self._rate_hz / COMBS)
        self._window = np.sin(np.pi * np.arange(2 * self._hop) / (2 * self._hop)).astype(np.float32)
        # From a second difference at this rate to a node's.
        bins = np.clip(np.arange(BINS), 1, self._hop)
        self._gain = (np.sin(np.pi * bins / FRAME_SAMPLES) / np.sin(np.pi / 2 * bins / self._hop)) ** 4
        self._whole = np.zeros(_FRAMES + 1)
        self._waiting = np.empty((0, _FRAMES + 1))
        self._ready_s = np.empty(0)
        self._restart()

    def _restart(self) -> None:
        self._rotor = RotorPart(self._rate_hz / _NODE_HZ)
        self._rest = np.empty(0)  # short of a thinned sample
        self._first = 0  # the next frame's first sample
        self._time_s = np.empty(0)  # from there on
        self._parts = np.zeros((2, 2), np.float32)  # free and locked, from two samples earlier
        self._turns = Turns(np.empty(0), np.empty(0))

    def feed(self, time_s: Floats, strain: Floats, after_gap: bool) -> None:
        """Strain that no low-pass has touched."""
        if after_gap:
            self._restart()
        if self._thin > 1:
            time_s, strain = self._thinned(time_s, strain)
        counts, locked, turns = self._rotor.part(strain * _COUNTS_PER_STRAIN)
        held = self._parts.shape[1]
        parts = np.empty((2, held + len(counts)), np.float32)
        parts[:, :held], parts[0, held:], parts[1, held:] = self._parts, counts - locked, locked
        time_s = np.concatenate([self._time_s, time_s])
        recent = self._turns.start + self._turns.period > self._first - 2
        self._turns = Turns(
            np.append(self._turns.start[recent], turns.start),
            np.append(self._turns.period[recent], turns.period),
        )
        frames = max((parts.shape[1] - 2) // self._hop - 1, 0)
        if frames and len(self._turns.start):
            self._add_frames(parts[:, : (frames + 1) * self._hop + 2], time_s, frames)
        done = frames * self._hop
        self._parts, self._time_s, self._first = parts[:, done:], time_s[done:], self._first + done

    def readings_hz(self, pulses_s: Floats) -> Floats:
        """For the pulses of the strain that was fed last. NaN is no reading."""
        found = np.full(len(pulses_s), np.nan)
        while len(self._ready_s) >= LEAST_FRAMES:
            pulse = pulses_s.searchsorted(self._ready_s[LEAST_FRAMES - 1])
            if pulse == len(pulses_s):
                break
            taken = self._ready_s.searchsorted(pulses_s[pulse], "right")
            found[pulse] = self._mode_hz(self._waiting[: min(taken, MOST_FRAMES)].sum(axis=0)) or np.nan
            self._waiting, self._ready_s = self._waiting[taken:], self._ready_s[taken:]
        self._waiting, self._ready_s = self._waiting[:MOST_FRAMES], self._ready_s[:MOST_FRAMES]
        return found

    @property
    def whole_hz(self) -> float | None:
        """Over all that was fed."""
        return self._mode_hz(self._whole) if self._whole[_FRAMES] >= LEAST_FRAMES else None

    def _thinned(self, time_s: Floats, strain: Floats) -> tuple[Floats, Floats]:
        last_s = time_s[self._thin - 1 - len(self._rest) :: self._thin]
        strain = np.concatenate([self._rest, strain])
        whole = len(last_s) * self._thin
        self._rest = strain[whole:]
        return last_s, block_means(strain[:whole], self._thin)

    def _periods(self, first: NDArray[np.intp], last: NDArray[np.intp]) -> Floats:
        """The period at each `last` sample, or 0 unless the rotor turned steadily from `first`."""
        start, period = self._turns.start, self._turns.period
        breaks = np.cumsum(np.append(False, start[1:] > start[:-1] + period[:-1] + 1))
        earliest, latest = (start.searchsorted(own, "right") - 1 for own in (first, last))
        is_steady = (earliest >= 0) & (breaks[earliest] == breaks[latest]) & (last < (start + period)[latest])
        return period[latest] * is_steady

    def _add_frames(self, parts: NDArray[np.float32], time_s: Floats, count: int) -> None:
        hop = self._hop
        first = hop * np.arange(count)
        period = self._periods(self._first + first - 2, self._first + first + 2 * hop - 1)
        # By the time stamps, which are truer than the rate of the record's first rows.
        duration_s = time_s[first + 2 * hop] - time_s[first]
        kept = (period > 0) & (np.abs(duration_s * self._rate_hz / (2 * hop) - 1) < _RATE_TOLERANCE)
        frames = sliding_window_view(np.diff(parts, 2), 2 * hop, axis=1)[:, ::hop]
        if not kept.all():
            frames, first, period, duration_s = frames[:, kept], first[kept], period[kept], duration_s[kept]
        frames, last = frames * self._window, first + 2 * hop - 1
        sizes = np.abs(frames).sum(axis=0).reshape(len(first), 2 * hop // COMBS, COMBS)
        scale = (np.ones(2 * hop // COMBS, np.float32) @ sizes).max(axis=1, keepdims=True) ** -2 * hop**2
        bins = np.fft.rfft(frames, norm="forward")[..., :BINS]  # scaled, numpy keeps to single precision
        powers = (np.square(bins.real) + np.square(bins.imag)) * scale
        if hop < BINS:  # a slow record has no higher bins
            powers = np.pad(powers, [(0, 0), (0, 0), (0, BINS - 1 - hop)], "edge")
        rows = np.column_stack([*powers, period, duration_s, np.ones(len(first))])
        self._whole += rows.sum(axis=0)
        self._waiting = np.vstack([self._waiting, rows])
        self._ready_s = np.append(self._ready_s, time_s[last] + _LAG_S)

    def _mode_hz(self, sums: Floats) -> float | None:
        frames = round(sums[_FRAMES])
        frame_s, rotor = sums[_DURATION_S] / frames, 2 * self._hop * frames / sums[_PERIOD]
        highest_hz = min(HIGHEST_HZ, _HIGHEST_SHARE * self._rate_hz)
        frame_at_rate_s = 2 * self._hop / self._rate_hz
        mode, quality = find_mode(
            (sums[_FREE] * self._gain).tolist(),
            (sums[_LOCKED] * self._gain).tolist(),
            frames,
            float(rotor),
            LOWEST_HZ * frame_at_rate_s,
            highest_hz * frame_at_rate_s,
        )
        return float(mode / frame_s) if quality >= GOOD_QUALITY else None
