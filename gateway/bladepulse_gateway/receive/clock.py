"""The time that pulses are given: the computer's, made never to run backwards.

*Steady* time counts from the computer's boot and never steps. The clock is steady time plus an offset, which
follows the computer's calendar time forwards at once and backwards only slowly.
"""

import math
import time

from bladepulse_gateway.timestamps import LATEST_TIME_MS

EARLIEST_TIME_MS = 1_735_689_600_000  # 2025-01-01: a computer that says less was never set

DAY_MS = 86_400_000
_SLEW = 0.1  # the clock runs this much slow until the computer's has caught up
_WRONG_MS = 60_000
_PROBATION_MS = 3_600_000  # for a leap of over a day, which could hardly be undone


def steady_s() -> float:
    """Counts through a suspend too, where the system can."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Clock:
    def __init__(self, wall_ms: float, steady_ms: float) -> None:
        self._offset_ms = max(wall_ms, EARLIEST_TIME_MS) - steady_ms
        self._wall_ms, self._steady_ms = wall_ms, steady_ms
        self._agreed_ms = steady_ms  # when the computer last agreed
        self._is_guess = wall_ms < EARLIEST_TIME_MS  # and so gives way to any later time at once
        self._stepped_back_ms = math.inf  # when the computer last went back by over a day

    def at(self, steady_ms: float) -> int:
        return round(steady_ms + self._offset_ms)

    @property
    def lead_ms(self) -> float:
        """Over the computer's time."""
        return self._steady_ms + self._offset_ms - self._wall_ms

    @property
    def computer_is_behind(self) -> bool:
        return self.lead_ms > _WRONG_MS

    @property
    def computer_ms(self) -> float | None:
        """None if it was never set."""
        return self._wall_ms if EARLIEST_TIME_MS <= self._wall_ms < LATEST_TIME_MS else None

    @property
    def has_stepped_back(self) -> bool:
        return self._stepped_back_ms < math.inf

    @property
    def was_corrected(self) -> bool:
        """The computer has gone far back while it ran, and has kept to that."""
        return self._steady_ms - self._stepped_back_ms > _PROBATION_MS

    def step_back(self) -> None:
        """To the computer's time. No stored pulse may be later than that."""
        self._offset_ms -= self.lead_ms
        self._agreed_ms, self._is_guess, self._stepped_back_ms = self._steady_ms, False, math.inf

    def follow(self, wall_ms: float, steady_ms: float) -> None:
        elapsed_ms = steady_ms - self._steady_ms
        if abs(step_ms := wall_ms - self._wall_ms - elapsed_ms) > DAY_MS:
            self._stepped_back_ms = steady_ms if step_ms < 0 else math.inf
        self._wall_ms, self._steady_ms = wall_ms, steady_ms
        lead_ms = self.lead_ms
        if self.computer_ms is None:
            return
        if lead_ms > 0:
            self._offset_ms -= min(lead_ms, _SLEW * elapsed_ms)
        elif -lead_ms < DAY_MS or self._is_guess or steady_ms - self._agreed_ms > _PROBATION_MS:
            self._offset_ms -= lead_ms
        if abs(self.lead_ms) <= _WRONG_MS:
            self._agreed_ms, self._is_guess = steady_ms, False

    def not_before(self, time_ms: float, steady_ms: float) -> None:
        """Evidence from the store or a receiver that it was at least `time_ms` at that moment."""
        if time_ms > self.at(steady_ms):
            self._offset_ms = time_ms - steady_ms
            self._is_guess = self.computer_is_behind

    @property
    def problem(self) -> str | None:
        """A step is none. A day of disagreement is."""
        if self._steady_ms - self._agreed_ms < DAY_MS:
            return None
        return (
            "The computer's clock has disagreed with the times of the pulses for over a day. Their order is "
            "right, but their dates may not be. Check its time service."
        )
