"""One receiver's frames, put back in sequence and held until they are stored. No I/O."""

import math
from collections import deque
from typing import NamedTuple

from bladepulse_firmware.frames import Ack, Decoder, Heard, Heartbeat, Hello, encode

MOST_HELD = 8192  # packets, in sequence and out of it

_DRIFT = 0.01  # of a board's clock, at worst: an RC oscillator
_LINE_DELAY_MS = 250
_FRESH_MS = 1000
_CATCH_UP_MS = 5000  # a receiver that is alive resends and beats every 2 s


class Arrival(NamedTuple):
    steady_ms: float  # when it was heard, on the gateway's steady clock
    heard_ms: int  # and on the receiver's
    receiver_boot: int
    sequence: int
    packet: bytes


class Inlet:
    def __init__(self) -> None:
        self.ready: deque[Arrival] = deque()
        self.newest: Arrival | None = None
        self.boot: int | None = None
        self.alive_ms: float | None = None  # its last heartbeat or packet
        self.radio: int | None = None  # the newest packet version that it hears; 0 if it is dead
        self.unheeded_ms: float | None = None  # since then it has been sending what was acknowledged
        self.overflow = 0  # in this boot
        self._decoder = Decoder()
        self._early: dict[int, Arrival] = {}  # came after a gap
        self._expected = self._stored = self._oldest = 0
        self._ack_due = False
        self._offset_ms, self._sent_ms = math.inf, 0
        self._backlog_until_ms: float | None = None

    def feed(self, data: bytes, empty_ms: float, now_ms: float) -> None:
        """`data` reached the port between `empty_ms` and `now_ms`."""
        for frame in self._decoder.feed(data):
            if isinstance(frame, Hello):
                self.radio = frame.radio_ok
            elif not isinstance(frame, Ack):  # that would be an echo
                self._follow(frame, empty_ms, now_ms)
                if isinstance(frame, Heard):
                    self._hold(frame, now_ms)
                else:
                    self.radio, self.overflow = frame.radio_ok, frame.overflow
                    if frame.oldest + frame.waiting <= self._expected:
                        self._backlog_until_ms = None

    def take_line_errors(self) -> dict[str, int]:
        decoder = self._decoder
        errors = {"corrupt": decoder.corrupt, "version": decoder.unsupported}
        decoder.corrupt = decoder.unsupported = 0
        return errors

    def expect_backlog(self, now_ms: float) -> None:
        self._backlog_until_ms = now_ms + _CATCH_UP_MS

    def has_backlog(self, now_ms: float) -> bool:
        """Whether it may be about to deliver packets that it heard long ago."""
        return self._backlog_until_ms is not None and (bool(self.ready) or now_ms < self._backlog_until_ms)

    def present(self) -> Arrival | None:
        """Its latest frame's moment, as if a packet had been heard then. None while it has older ones."""
        if self.boot is None or self.ready or self._early or self._backlog_until_ms is not None:
            return None
        return Arrival(self._sent_ms + self._offset_ms, self._sent_ms, self.boot, 0, b"")

    def release(self, stored: int, now_ms: float) -> None:
        """The first so many of `ready` are on the disk."""
        for _ in range(stored):
            arrival = self.ready.popleft()
            if arrival.receiver_boot == self.boot:
                self._stored, self._ack_due = arrival.sequence, True
        if stored and self._backlog_until_ms is not None:
            self.expect_backlog(now_ms)

    def take_ack(self) -> bytes:
        due, self._ack_due = self._ack_due, False
        return encode(Ack(self.boot, self._stored)) if due else b""

    def _follow(self, frame: Heard | Heartbeat, empty_ms: float, now_ms: float) -> None:
        if frame.boot != self.boot or frame.sent_ms < self._sent_ms - _FRESH_MS:
            self._close_gaps_below(math.inf)  # nobody will fill them now
            self.boot, self.overflow, self._offset_ms = frame.boot, 0, math.inf
            self._expected, self._stored, self._ack_due = frame.oldest, 0, False
        if frame.oldest > self._expected:
            self._close_gaps_below(frame.oldest)
            self._expected = frame.oldest
        is_ack_lost = 0 < frame.oldest <= self._stored
        self._ack_due |= is_ack_lost
        is_stuck = is_ack_lost and frame.oldest == self._oldest
        self.unheeded_ms, self._oldest = (self.unheeded_ms or now_ms) if is_stuck else None, frame.oldest
        # The least delayed frame tells the offset best: a frame may lie in the port while the daemon is busy.
        drifted_ms = self._offset_ms + _DRIFT * max(frame.sent_ms - self._sent_ms, 0)
        self._offset_ms = min(
            max(drifted_ms, empty_ms - _LINE_DELAY_MS - frame.sent_ms), now_ms - frame.sent_ms
        )
        self._sent_ms, self.alive_ms = frame.sent_ms, now_ms

    def _hold(self, frame: Heard, now_ms: float) -> None:
        room = MOST_HELD - len(self.ready)
        if not 0 <= frame.sequence - self._expected < room:
            return
        self._early[frame.sequence] = Arrival(
            frame.heard_ms + self._offset_ms, frame.heard_ms, frame.boot, frame.sequence, frame.packet
        )
        while arrival := self._early.pop(self._expected, None):
            self.ready.append(arrival)
            self.newest = arrival
            self._expected += 1
            is_old = frame.sent_ms - arrival.heard_ms > _FRESH_MS
            self._backlog_until_ms = now_ms + _CATCH_UP_MS if is_old else None

    def _close_gaps_below(self, sequence: float) -> None:
        self.ready.extend(self._early.pop(number) for number in sorted(self._early) if number < sequence)
