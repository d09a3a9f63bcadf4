"""Gives each pulse the time at which its receiver heard it."""

from dataclasses import dataclass

from bladepulse_gateway.receive.clock import Clock
from bladepulse_gateway.receive.sequencer import Arrival

_RUNS_KEPT = 16
_UPTIME_MS = 10 * 365 * 86_400_000  # a receiver's clock below this counts from its boot, not from 1970
_DRIFT = 0.01
_JITTER_MS = 2000


@dataclass
class Run:
    """What is remembered of one boot of a receiver."""

    heard_ms: int | None = None  # its last stored pulse, on its own clock
    time_ms: int = 0  # and as stored
    overflow: int = 0


class Dating:
    """Without a `clock`, the receiver's own is taken for the calendar."""

    def __init__(self, clock: Clock | None, runs: dict[int, Run], latest_ms: int, receivers: int) -> None:
        self.runs = runs
        self._clock = clock
        self._latest_ms = latest_ms
        self._is_alone = receivers == 1
        self._checked: set[int] = set()

    def run(self, boot: int) -> Run:
        if boot not in self.runs:
            if len(self.runs) >= _RUNS_KEPT:
                oldest = min(self.runs, key=lambda known: self.runs[known].time_ms)
                del self.runs[oldest]
                self._checked.discard(oldest)
            self.runs[boot] = Run()
        return self.runs[boot]

    def time_of(self, arrival: Arrival) -> int:
        run = self.run(arrival.receiver_boot)
        if self._clock is None:
            if run.heard_ms is not None:
                return run.time_ms + arrival.heard_ms - run.heard_ms
            has_restarted = arrival.heard_ms < min(self._latest_ms, _UPTIME_MS)
            return arrival.heard_ms + (self._latest_ms if has_restarted else 0)
        if arrival.receiver_boot not in self._checked:
            self._checked.add(arrival.receiver_boot)
            self._check_clock(self._clock, arrival, run)
        time_ms = self._clock.at(arrival.steady_ms)
        if run.heard_ms is not None and arrival.heard_ms < run.heard_ms:  # sent again after a restart
            return min(time_ms, run.time_ms)
        return max(time_ms, self._latest_ms if self._is_alone else run.time_ms)

    def note_stored(self, arrival: Arrival, time_ms: int) -> None:
        run = self.runs[arrival.receiver_boot]
        run.heard_ms, run.time_ms = arrival.heard_ms, time_ms
        self._latest_ms = max(self._latest_ms, time_ms)

    def _check_clock(self, clock: Clock, arrival: Arrival, run: Run) -> None:
        """A receiver that stayed up while the computer was down knows better how long that was."""
        if run.heard_ms is None:
            if clock.computer_is_behind:
                clock.not_before(self._latest_ms + _JITTER_MS, arrival.steady_ms)
            return
        gap_ms = arrival.heard_ms - run.heard_ms
        shortfall_ms = run.time_ms + gap_ms - clock.at(arrival.steady_ms)
        if clock.computer_is_behind or shortfall_ms > _JITTER_MS + _DRIFT * abs(gap_ms):
            clock.not_before(run.time_ms + gap_ms, arrival.steady_ms)
