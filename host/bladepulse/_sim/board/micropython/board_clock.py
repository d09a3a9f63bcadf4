"""The virtual board's oscillator, which may be off and move with temperature, and the true time beside it."""

import math
import time

_TICKS_PERIOD = 1 << 30
_FIRST_WRAP_MS = 5000  # a real board's ticks wrap after 12 days, which no test would wait for
_SWING_PERIOD_US = 600_000_000
_ERROR_GROWTH_PER_K = 0.02  # of the error at 20 °C
_MOST_BEHIND_US = 3_000_000
_MOST_AHEAD_US = 20_000  # which spares the computer most of its wakings
_CALL_US = 5


class Clock:
    """A board has its processor to itself, and this one shares the computer's. So once it `is_sampling`, its
    time moves as it sleeps, and may be up to 3 s behind the computer's: a sample is never taken late.
    """

    def __init__(self, settings):
        self.is_sampling = False
        self.true_us = 0
        self._own_us = 0.0
        self._settings = settings
        self._speed = settings["speed"]
        self._started_us = time.ticks_us()

    def temperature_c(self):
        swing = math.sin(2 * math.pi * self.true_us / _SWING_PERIOD_US)
        return self._settings["temperature_c"] + self._settings["temperature_swing_k"] * swing

    def ticks_ms(self):
        behind_us = self._behind_us()
        if self.is_sampling:
            behind_us = max(min(behind_us, _CALL_US), behind_us - _MOST_BEHIND_US * self._speed)
        if behind_us > 0:
            self._own_us += behind_us * self._rate()
            self.true_us += behind_us
        return (int(self._own_us) // 1000 - _FIRST_WRAP_MS) % _TICKS_PERIOD

    def sleep_ms(self, ms):
        true_us = round(1000 * max(ms, 0) / self._rate())
        if not self.is_sampling:
            time.sleep_us(true_us // self._speed)
            return
        self._own_us += true_us * self._rate()
        self.true_us += true_us
        ahead_us = -self._behind_us() // self._speed
        if ahead_us > _MOST_AHEAD_US:
            time.sleep_us(ahead_us)

    def air_time_us(self):
        """When a packet that is sent now goes on the air, by the computer's calendar.

        Faster time would magnify the computer's delays into a clock error, so there each is made the longest.
        """
        hold_us = _MOST_BEHIND_US - self._behind_us() // self._speed if self._speed > 1 else 0
        return time.time_ns() // 1000 + hold_us

    def _behind_us(self):
        return time.ticks_diff(time.ticks_us(), self._started_us) * self._speed - self.true_us

    def _rate(self):
        error = self._settings["clock_error"]
        return 1 + error * (1 + _ERROR_GROWTH_PER_K * (self.temperature_c() - 20)) if error else 1


def ticks_add(ticks, delta):
    return (ticks + delta) % _TICKS_PERIOD


def ticks_diff(later, earlier):
    half = _TICKS_PERIOD // 2
    return (later - earlier + half) % _TICKS_PERIOD - half
