"""Cuts a station's pulses into blocks of about equal rotor energy.

Noise between blades grows with energy and not with time, so such blocks are equally precise, and a parked
rotor makes none. A block ends where every node has just pulsed at an even pace, because only there is each
node's energy known to a small part of a quantum. The error left goes to the next block with the other sign.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from bladepulse_gateway.detect.meter.ledger import NEVER, Track
from bladepulse_gateway.detect.meter.readings import NodeReadings, means_between
from bladepulse_gateway.detect.pulses import Array, Integers

BLOCK_QUANTA = 12
_SLOT_PULSES = 3 * BLOCK_QUANTA
_CHOICES = 9  # a block ends at the best of its slot's last pulses
_FADE_SLOTS = 3  # how long a block waits for a node that has gone quiet
_MOST_STEP = 4  # a line across more lost pulses says little about the energy in between
_SPARSE_STEP = 2  # unless most nodes lose more than this, and there is nothing better

# Columns of a possible end. An absent node has run -1. The marks count each node's pulses until then.
_ROUGHNESS, _END_S, _QUANTA, _RUN, _MARKS = 0, 1, slice(2, 5), slice(5, 8), slice(8, 11)


@dataclass(frozen=True)
class Blocks:
    row: Integers  # of the pulse in the batch that completed each block
    start_s: Array
    end_s: Array
    quanta: Array  # blocks × blades; 0 where unknown, as across a reboot
    # As in `Means`.
    temperature_c: Array
    log_hz: Array
    frequencies: Array
    pace: Array

    @classmethod
    def without_readings(cls, row: Integers, start_s: Array, end_s: Array, quanta: Array) -> Self:
        unknown = np.full(quanta.shape, np.nan)
        return cls(row, start_s, end_s, quanta, unknown[:, 0], unknown, np.zeros(quanta.shape), unknown[:, 0])

    def __len__(self) -> int:
        return len(self.row)


@dataclass(slots=True)
class BlockCutter:
    pulses: int = 0
    choices: Array = field(default_factory=lambda: np.zeros((0, 11)))  # of the open slot
    start: Array = field(default_factory=lambda: np.array([0.0, NEVER, 0, 0, 0, -1, -1, -1, 0, 0, 0]))
    waited: int = 0

    def cut(self, tracks: list[Track], rows: Integers, readings: list[NodeReadings]) -> Blocks:
        """`rows` are those of all three tracks, in order."""
        place = (self.pulses + np.arange(len(rows))) % _SLOT_PULSES
        self.pulses += len(rows)
        choices = np.concatenate([self.choices, _ends(tracks, rows[place >= _SLOT_PULSES - _CHOICES])])
        slots = len(choices) // _CHOICES
        self.choices = choices[slots * _CHOICES :].copy()
        best = choices[: slots * _CHOICES, _ROUGHNESS].reshape(slots, _CHOICES).argmin(axis=1)
        ends = choices[_CHOICES * np.arange(slots) + best]

        taken = self._choose(ends)
        ends = np.concatenate([self.start[None], ends[taken]])
        self.start = ends[-1].copy()
        run, time_s = ends[:, _RUN], ends[:, _END_S]
        quanta = np.maximum(np.diff(ends[:, _QUANTA], axis=0), 0) * ((run[1:] == run[:-1]) & (run[1:] >= 0))
        usable = ((quanta > 0).sum(axis=1) >= 2) & (time_s[1:] > time_s[:-1])
        completing = rows[place == _SLOT_PULSES - 1][taken]
        means = means_between(readings, ends[1:, _MARKS].astype(np.int64))
        columns = (completing, time_s[:-1], time_s[1:], quanta, *vars(means).values())
        return Blocks(*(column[usable] for column in columns))

    def lose_track(self, blade: int) -> None:
        self.start[_RUN][blade] = self.choices[:, _RUN][:, blade] = -1

    def _choose(self, ends: Array) -> list[int]:
        """Slots are merged while a node is in a fade, or while one leaping node fills them."""
        taken, waited, least = [], self.waited, 0.7 * BLOCK_QUANTA
        had, (from_1, from_2, from_3) = int((self.start[_RUN] >= 0).sum()), self.start[_QUANTA].tolist()
        columns = (ends[:, _RUN] >= 0).sum(axis=1).tolist(), *ends[:, _QUANTA].T.tolist()
        for slot, (present, one, two, three) in enumerate(zip(*columns, strict=True)):
            waited += 1
            if present < 2 or (present < had and waited <= _FADE_SLOTS):
                continue
            if (one - from_1 >= least) + (two - from_2 >= least) + (three - from_3 >= least) >= 2:
                taken.append(slot)
                from_1, from_2, from_3, had, waited = one, two, three, present, 0
        self.waited = waited
        return taken


def _ends(tracks: list[Track], rows: Integers) -> Array:
    """How a block would end at each of these pulses: on the line through each node's last two pulses
    (Lim 2015, Appendix B), at the earliest of their times."""
    last_s, interval_s, quanta, step, run = np.empty((5, 3, len(rows)))
    ends = np.empty((11, len(rows)))
    for blade, track in enumerate(tracks):
        latest = track.latest(rows)
        last_s[blade], quanta[blade], run[blade] = (
            track.time_s[latest],
            track.quanta[latest],
            track.run[latest],
        )
        interval_s[blade] = last_s[blade] - track.time_s[latest - 1]
        step[blade] = quanta[blade] - track.quanta[latest - 1]
        ends[_MARKS][blade] = track.before + latest - 1

    usual_step = np.maximum(_median(*step), 1)
    timed = (step > 0) & (step <= np.where(usual_step > _SPARSE_STEP, np.inf, _MOST_STEP)) & (interval_s > 0)
    # By both tests: after a stop the intervals are long, and in a fade of two nodes the median pulse is old.
    recent = last_s.max(axis=0) - last_s <= 2 * _median(*(interval_s * timed))
    present = timed & recent & (last_s >= _median(*(last_s - interval_s)))
    interval_s = np.where(present, interval_s, np.inf)
    end_s = np.where(present, last_s, -NEVER).min(axis=0)

    # Short and alike intervals mean a steady wind, no stop between two pulses, and no late packet.
    longest_s = np.where(present, interval_s, 1.0).max(axis=0)
    roughness = longest_s**2 / interval_s.min(axis=0)
    if (sparse := usual_step > _SPARSE_STEP).any():  # then what counts is a pulse of each node near the end
        beyond_s = np.where(present, last_s - end_s, 0.0)
        roughness[sparse] = 1e5 + np.minimum(beyond_s, np.abs(interval_s - beyond_s)).sum(axis=0)[sparse]
    ends[_ROUGHNESS] = roughness + 1e9 * (3 - present.sum(axis=0))
    ends[_END_S] = end_s
    # After a late packet the line is far too steep, so it is not followed far.
    ends[_QUANTA] = quanta - np.minimum(step * (last_s - end_s) / interval_s, step + 2)
    ends[_RUN] = np.where(present, run, -1)
    return ends.T


def _median(one: Array, two: Array, three: Array) -> Array:
    return np.maximum(np.minimum(one, two), np.minimum(np.maximum(one, two), three))
