"""The SCADA rows that blocks may still need, and their means over a block."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.scada import WAIT_S, ScadaRows
from bladepulse_gateway.detect.weather.terms import DAY_S

# Time, air, wind, power, speed and pitch. Loggers mark a missing value by a number beyond these.
_LOWEST = np.array([-np.inf, -60.0, 0.0, -1000.0, 0.0, -20.0])
_HIGHEST = np.array([np.inf, 60.0, 70.0, 50_000.0, 5000.0, 100.0])
_KEPT_S = 10 * DAY_S
_BLADE_LAG_S = 3 * 3600.0  # a laminate follows the air with a delay of hours
_HALF_PERIOD_S = 300.0
_CUT_IN_M_S, _FEATHERED_DEG = 2.5, 45.0
_WIND_KNOTS_M_S, _WIND_REACH_M_S = np.array([4.0, 10.0, 17.0]), np.array([2.5, 3.0, 4.5])


@dataclass(frozen=True)
class ScadaMeans:
    """By block, NaN where no row tells. All but the air are over the rows in which the rotor works."""

    air_c: Array
    wind_m_s: Array
    wind_shares: Array  # blocks × (light, rated, high): any smooth curve is near a sum of these
    log_speed: Array
    log_power: Array
    pitch_deg: Array


@dataclass(slots=True)
class ScadaLog:
    table: Array = field(default_factory=lambda: np.zeros((0, 6)))  # in order of time

    def add(self, rows: ScadaRows) -> None:
        """Of two rows for one time, the later one counts."""
        new = np.column_stack(
            [rows.time_s, rows.air_c, rows.wind_m_s, rows.power_kw, rows.rotor_rpm, rows.pitch_deg]
        )
        new[~((new >= _LOWEST) & (new <= _HIGHEST))] = np.nan
        table = np.concatenate([self.table, new[np.isfinite(new[:, 0])]])
        if np.any(np.diff(table[:, 0]) <= 0):
            table = table[::-1][np.unique(table[::-1, 0], return_index=True)[1]]
        self.table = table

    def drop_old(self, now_s: float) -> None:
        self.table = self.table[self.table[:, 0].searchsorted(now_s - _KEPT_S) :]

    def means(self, start_s: Array, end_s: Array, now_s: Array) -> ScadaMeans:
        """`now_s` is when each block was complete. Rows that may not have come by then are never used, and
        neither are those that `drop_old` may have taken."""
        end_s = np.clip(end_s, now_s - _KEPT_S + DAY_S, now_s - WAIT_S - _HALF_PERIOD_S)
        start_s = np.clip(start_s, now_s - _KEPT_S + DAY_S / 2, end_s - 2 * _HALF_PERIOD_S)
        time_s = self.table[:, 0]
        first, last = time_s.searchsorted([start_s.min() - _BLADE_LAG_S, end_s.max() + _HALF_PERIOD_S])
        time_s, air, wind, power, speed, pitch = self.table[first:last].T
        idle = (wind < _CUT_IN_M_S) | (power <= 0) | (speed <= 0) | (pitch > _FEATHERED_DEG)
        wind, power, speed, pitch = (np.where(idle, np.nan, column) for column in (wind, power, speed, pitch))
        distance = (np.clip(wind, 3.0, 20.0)[:, None] - _WIND_KNOTS_M_S) / _WIND_REACH_M_S
        working = np.column_stack([wind, np.exp(-(distance**2) / 2), np.log(speed), np.log(power), pitch])
        stop = time_s.searchsorted(end_s + _HALF_PERIOD_S)
        means = _means(working, time_s.searchsorted(start_s - _HALF_PERIOD_S), stop)
        air_c = _means(air[:, None], time_s.searchsorted(start_s - _BLADE_LAG_S), stop)[:, 0]
        return ScadaMeans(air_c, means[:, 0], means[:, 1:4], means[:, 4], means[:, 5], means[:, 6])


def _means(values: Array, start: np.ndarray, stop: np.ndarray) -> Array:
    known = np.isfinite(values)
    totals = np.zeros((2, len(values) + 1, values.shape[1]))
    np.cumsum([np.where(known, values, 0.0), known], axis=1, out=totals[:, 1:])
    total, number = totals[:, stop] - totals[:, start]
    # Rounded, so that a mean does not depend on the row at which the running total began.
    return (total / np.where(number > 0, number, np.nan)).round(7)
