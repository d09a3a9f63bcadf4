"""Corrects a node's frequency for its clock, which may be 1 % off and move with temperature.

A clock that runs fast takes its samples too close together, and so reads a mode too low. The receiver's clock
is the reference: whatever error it has is the same for all the blades that it hears.
"""

import math
from collections import deque
from typing import NamedTuple

from bladepulse_firmware.edge_peak import GOOD_QUALITY
from bladepulse_firmware.packet import CLOCK_BITS

_SHORTEST_SPAN_MS = 150_000  # the stamps' 10 ms or so of jitter then cost under 0.01 %
_LONGEST_SPAN_MS = 1_800_000  # over more, the temperature may have moved
_MARK_SPACING_MS = 10_000
_RECEIVERS_KEPT = 4
_LARGEST_ERROR = 0.03
_LARGEST_JUMP = 0.001  # of the rate from one packet to the next; more is a packet that was held up
_STEADY = 0.0003


class _Mark(NamedTuple):
    clock_ms: int
    heard_ms: int


class NodeClock:
    """One node's clock against those of the receivers that hear it."""

    def __init__(self) -> None:
        self._boot: int | None = None
        self._marks: dict[int, deque[_Mark]] = {}  # by receiver boot, oldest first
        self._reading_ms: int | None = None  # the node's clock at its last reading
        self._rate, self._rate_ms = 1.0, -math.inf  # the last one measured, and the node's clock then

    def hear(
        self,
        *,
        boot: int,
        clock_ms: int,
        receiver_boot: int,
        heard_ms: int,
        edge_hz: float | None = None,
        quality: int = 0,
    ) -> float | None:
        """Takes each new packet in order. Returns its true frequency, if known and of good quality."""
        if boot != self._boot:
            self._boot, self._marks, self._reading_ms, self._rate_ms = boot, {}, None, -math.inf
        marks = self._marks[receiver_boot] = self._marks.pop(receiver_boot, deque())
        if len(self._marks) > _RECEIVERS_KEPT:
            del self._marks[next(iter(self._marks))]
        now = _Mark(clock_ms, heard_ms)
        rate = self._rate_until(now, marks)
        if not marks or heard_ms - marks[-1].heard_ms >= _MARK_SPACING_MS:
            marks.append(now)
        if edge_hz is None:
            return None
        self._reading_ms = clock_ms
        return edge_hz * rate if rate and quality >= GOOD_QUALITY else None

    def _rate_until(self, now: _Mark, marks: deque[_Mark]) -> float | None:
        is_fresh = _since(self._rate_ms, now) <= _LONGEST_SPAN_MS
        start = self._start(now, marks)
        if start is None:  # a receiver that is new, or has restarted
            return self._rate if is_fresh else None
        span_ms = now.heard_ms - start.heard_ms
        rate = _since(start.clock_ms, now) / span_ms
        if abs(rate - 1) > _LARGEST_ERROR:
            return None
        jump = abs(rate - self._rate)
        self._rate, self._rate_ms = rate, now.clock_ms
        if span_ms > _LONGEST_SPAN_MS:  # a mean over hours serves only for a clock that does not move
            return rate if jump <= _STEADY else None
        return None if is_fresh and jump > _LARGEST_JUMP else rate

    def _start(self, now: _Mark, marks: deque[_Mark]) -> _Mark | None:
        """The packet nearest to the start of what this one's reading covers: the reading before."""
        usable = [mark for mark in marks if now.heard_ms - mark.heard_ms >= _SHORTEST_SPAN_MS]
        if not usable:
            return None
        covered_ms = _LONGEST_SPAN_MS if self._reading_ms is None else _since(self._reading_ms, now)
        within = (mark for mark in usable if _since(mark.clock_ms, now) <= min(covered_ms, _LONGEST_SPAN_MS))
        start = next(within, usable[-1])
        while marks[0] is not start:
            marks.popleft()
        return start


def _since(clock_ms: float, now: _Mark) -> float:
    return (now.clock_ms - clock_ms) % 2**CLOCK_BITS if math.isfinite(clock_ms) else math.inf
