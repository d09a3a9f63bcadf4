"""Tells a supply that is failing from one that swings, or sags in the cold.

Supplies are of many kinds, so each is judged against its own past. The margins are assumptions.
"""

import math
from dataclasses import dataclass, field

_DAY_S = 86400.0
_IN_A_ROW = 3  # readings that must agree
_READINGS_A_DAY = 12  # fewer may miss the low end of a swing
_BELOW_PEAK = 0.20  # wider than a harvest node's swing, or a lithium cell's between charges
_BELOW_USUAL_LOW = 0.12
_RAIL_V, _BELOW_RAIL = (3.24, 3.38), 0.07  # a regulated 3.3 V, of which an ESP32 needs 3.0
_SAG_PER_K = 0.003
_LEAST_V = 2.1  # the radio stops at 1.9 V
_RECOVERY = 1.05
_SAME = 0.03
_SETTLED_S = 7 * _DAY_S


@dataclass
class Level:
    volts: float = 0.0
    temperature_c: float | None = None

    def less(self, margin: float, temperature_c: float | None) -> float:
        """Less `margin`, and less what a cell loses in being colder than it was."""
        known = temperature_c is not None and self.temperature_c is not None
        colder_k = max((self.temperature_c or 0) - (temperature_c or 0), 0) if known else 0
        return self.volts * (1 - margin) * (1 - _SAG_PER_K * colder_k)


@dataclass
class Fall:
    since_s: float
    volts: float
    usual_v: float
    is_step: bool  # from the usual level at once, and level ever since


@dataclass
class Supply:
    """Both references only ever rise, so that no decline is slow enough to pass for normal."""

    fall: Fall | None = None
    recent_v: list[float] = field(default_factory=list)
    peak: Level = field(default_factory=Level)
    usual_low: Level = field(default_factory=Level)  # the highest of the days' lowest readings
    day_low: Level = field(default_factory=Level)
    day_start_s: float = 0.0
    day_readings: int = 0

    def read(self, time_s: float, volts: float, temperature_c: float | None) -> None:
        self.recent_v = [*self.recent_v[-_IN_A_ROW:], volts]
        self._follow_day(time_s, Level(volts, temperature_c))
        if len(self.recent_v) < _IN_A_ROW:
            return
        lowest_v, highest_v = min(self.recent_v[-_IN_A_ROW:]), max(self.recent_v[-_IN_A_ROW:])
        if lowest_v > self.peak.volts:
            self.peak = Level(lowest_v, temperature_c)
        is_rail = _RAIL_V[0] <= self.usual_low.volts and self.peak.volts <= _RAIL_V[1]
        limit_v = max(
            self.peak.less(_BELOW_PEAK, temperature_c),
            self.usual_low.less(_BELOW_RAIL if is_rail else _BELOW_USUAL_LOW, temperature_c),
            _LEAST_V,
        )
        if self.fall is None:
            if highest_v < limit_v:
                usual_v = self.usual_low.volts or self.peak.volts
                is_step = self.recent_v[0] > (1 - _SAME) * usual_v and lowest_v > _LEAST_V
                self.fall = Fall(time_s, volts, usual_v, is_step)
        elif lowest_v > _RECOVERY * max(limit_v, self.fall.volts):
            self.fall = None
        elif not math.isclose(volts, self.fall.volts, rel_tol=_SAME):
            self.fall.is_step = False
        elif self.fall.is_step and time_s - self.fall.since_s > _SETTLED_S:  # it was given another supply
            self.fall, self.peak, self.usual_low = None, Level(), Level()

    def _follow_day(self, time_s: float, level: Level) -> None:
        if time_s - self.day_start_s >= _DAY_S and self.day_readings >= _READINGS_A_DAY:
            if self.day_low.volts > self.usual_low.volts:
                self.usual_low = self.day_low
            self.day_readings = 0
        if not self.day_readings:
            self.day_start_s, self.day_low = time_s, level
        elif level.volts < self.day_low.volts:
            self.day_low = level
        self.day_readings += 1
