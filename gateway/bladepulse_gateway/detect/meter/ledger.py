"""How much energy each node has gathered, from its boot numbers and counts."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bladepulse_gateway.detect.pulses import Array, Integers

NEVER = -1e18
BARE_BOOTS = 2**62  # boot numbers from here on are made up for bare pulses, and are no reboots

_BOOT_SPAN = 2**42  # above any count, so that one key orders the pulses of several boots
_LATEST_COUNTS = 32  # a packet further behind than this is not merely late
_JOINED_LATE = 100  # a first count above this means that the node ran before anyone listened
_RESTART_PULSES, _RESTART_S = 8, 1800.0


@dataclass(frozen=True)
class Track:
    """A node's pulses that told something new. The last two from before the batch come first."""

    row: Integers  # in the batch; two shorter than the others
    time_s: Array
    quanta: Integers  # a running total, without each run's first pulse, whose energy has no start time
    run: Integers  # goes up whenever an unknown amount of energy went uncounted
    before: int  # how many such pulses there were before the batch

    def latest(self, rows: Integers) -> Integers:
        """The entry that was the newest at each of these rows of the batch."""
        return self.row.searchsorted(rows, "right") + 1


@dataclass(slots=True)
class Node:
    pulses: int = 0
    quanta: int = 0
    reboots: int = 0
    boot: int = -1
    count: int = 0
    run: int = 0
    telling: int = 0  # the pulses that told something new
    last_s: list[float] = field(default_factory=lambda: [NEVER, NEVER])
    last_quanta: list[int] = field(default_factory=lambda: [0, 0])
    heard: list[int] = field(default_factory=list)  # the latest counts of this boot, to know a duplicate by
    behind: list[int] = field(default_factory=list)  # counts far too low, since the last good one

    def enter(self, row: Integers, time_s: Array, boot: Integers, count: Integers) -> Track:
        parts = [(row[:0], np.array(self.last_s), np.array(self.last_quanta), np.array([self.run] * 2))]
        while len(row):
            key = self._keys(boot, count)
            ahead = key - np.maximum.accumulate(np.concatenate([[self.count], key[:-1]]))
            if ahead.min() > 0:  # as nearly always
                self.behind = []
                self._count_late(key[-_LATEST_COUNTS:], ahead[-_LATEST_COUNTS:])
                parts.append((row, *self._advance(time_s, boot, count)))
                break
            stop = self._find_restart(time_s, count, ahead)
            if stop:
                self._count_late(key[:stop], ahead[:stop])
                new = np.flatnonzero(ahead[:stop] > 0)
                if len(new):
                    parts.append((row[new], *self._advance(time_s[new], boot[new], count[new])))
            if stop < len(row):
                self._restart(int(boot[stop]), int(count[stop]))
            row, time_s, boot, count = row[stop:], time_s[stop:], boot[stop:], count[stop:]
        row, time_s, quanta, run = map(np.concatenate, zip(*parts, strict=True))
        self.telling += len(row)
        return Track(row, time_s, quanta, run, self.telling - len(row))

    def _keys(self, boot: Integers, count: Integers) -> Integers:
        """Counts, raised at each new boot. Those of an earlier boot are far below all others."""
        if (boot == self.boot).all():
            return count
        newest = np.maximum.accumulate(np.concatenate([[self.boot], boot]))
        boots = np.cumsum(newest[1:] > newest[:-1])
        return np.where(boot == newest[1:], boots * _BOOT_SPAN + count, -_BOOT_SPAN)

    def _find_restart(self, time_s: Array, count: Integers, ahead: Integers) -> int:
        """A swapped node, or a log without boot numbers, shows only as counts that go on from lower down."""
        stale = np.flatnonzero(ahead <= -_LATEST_COUNTS)
        new = np.flatnonzero(ahead > 0)
        new_before, last_s = 0, self.last_s[1]
        for index, before in zip(stale.tolist(), new.searchsorted(stale).tolist(), strict=True):
            if before > new_before:
                new_before, last_s, self.behind = before, time_s[new[before - 1]], []
            if count[index] not in self.behind:
                self.behind = [*self.behind[-_JOINED_LATE:], int(count[index])]
                if len(self.behind) >= _RESTART_PULSES and time_s[index] > last_s + _RESTART_S:
                    return index
        if len(new) > new_before:
            self.behind = []
        return len(time_s)

    def _restart(self, boot: int, count: int) -> None:
        """Arrange for the next pulse to be the first of a new boot."""
        before = len(self.behind) - 1
        self.pulses += before
        self.quanta += max(before + 1 - count, 0) if count <= _JOINED_LATE else before + 1 - count
        self.boot, self.count, self.heard, self.behind = boot - 1, 0, [], []

    def _count_late(self, key: Integers, ahead: Integers) -> None:
        """A late packet brings no energy, but it was not missed."""
        heard = np.concatenate([np.array(self.heard, np.int64), key[ahead > 0]])
        late = key[(ahead < 0) & (ahead > -_LATEST_COUNTS) & (key % _BOOT_SPAN > 0)]
        late = np.unique(late[heard[heard.searchsorted(late)] != late]) if len(late) else late
        self.pulses += len(late)
        if len(heard):
            recent = np.sort(np.concatenate([heard[-_LATEST_COUNTS:], late[-_LATEST_COUNTS:]]))
            self.heard = (recent[recent > recent[-1] - _LATEST_COUNTS] % _BOOT_SPAN).tolist()

    def _advance(self, time_s: Array, boot: Integers, count: Integers) -> tuple[Array, Integers, Integers]:
        first: NDArray[np.bool_] = boot != np.concatenate([[self.boot], boot[:-1]])
        step = np.where(first, 0, count - np.concatenate([[self.count], count[:-1]]))
        quanta, run = self.last_quanta[1] + np.cumsum(step), self.run + np.cumsum(first)
        time_s = np.maximum.accumulate(np.maximum(time_s, self.last_s[1]))

        self.quanta += int(quanta[-1] - self.last_quanta[1] + count[first].sum())
        self.reboots += int((boot[first] < BARE_BOOTS).sum())
        if not self.run:
            self.reboots -= bool(boot[0] < BARE_BOOTS)
            self.quanta -= int(count[0] - 1) if count[0] > _JOINED_LATE else 0
        self.pulses += len(time_s)
        self.boot, self.count, self.run = int(boot[-1]), int(count[-1]), int(run[-1])
        self.last_s = [*self.last_s, *time_s[-2:].tolist()][-2:]
        self.last_quanta = [*self.last_quanta, *quanta[-2:].tolist()][-2:]
        return time_s, quanta, run
