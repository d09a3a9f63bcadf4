"""A series' residuals against its baseline: summed by day, and watched row by row for sudden rises."""

from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from bladepulse_gateway.detect.pulses import Array

_HIGH_ALERT, _MOST_ALERT = 6.5, 12.0
_ALERT_SD = 0.5  # the step that the quick CUSUM is tuned to, in standard deviations of one block
_SCALE, _TOLL = _ALERT_SD / sqrt(6), _ALERT_SD**2 / 2
_NO_SUMS = np.zeros(9)

# The rows' variances, the alerts after them, and if one is high.
Watched = tuple[list[float], list[float], bool]


@dataclass(frozen=True)
class Screened:
    """Rows against the baseline as it is."""

    sums: Array  # the three lists of `DaySums`, as running totals before each row and after the last
    # Five lists: each blade's residuals against both peers, the variance, and what certain ice adds to that.
    levels: list[list[float]]


@dataclass(slots=True)
class DaySums:
    """By pair of blades. The weights are inverse variances that allow for white noise alone."""

    weight: list[float]
    residual: list[float]
    explained: list[float]  # what the baseline put down to the conditions
    ice_chance: float  # the highest
    is_settled: bool  # the baseline took in no change meanwhile


@dataclass(slots=True)
class Residuals:
    sums: Array = field(default_factory=lambda: _NO_SUMS)  # replaced, never changed
    ice_chance: float = 0.0
    alert: list[float] = field(default_factory=lambda: [0.0] * 3)  # by blade; it only says when a test is due

    def watch(self, screened: Screened, start: int, ice_chances: list[float], least: float) -> Watched:
        """From that row, one for each chance, until an alert is high."""
        # Written out, because it runs 5,500 times a station-year.
        (first, second, third), variances = self.alert, []
        ones, twos, threes, plain, icy = screened.levels
        for row, chance in enumerate(ice_chances, start):
            variance = plain[row] + chance * chance * icy[row] if chance else plain[row]
            variances.append(variance)
            if not variance:  # the row compares no blades
                continue
            scale = _SCALE / sqrt(variance)
            toll = 2.0 * least * scale + _TOLL
            first += scale * ones[row] - toll
            second += scale * twos[row] - toll
            third += scale * threes[row] - toll
            first = 0.0 if first < 0.0 else first
            second = 0.0 if second < 0.0 else second
            third = 0.0 if third < 0.0 else third
            if first > _HIGH_ALERT or second > _HIGH_ALERT or third > _HIGH_ALERT:
                return variances, [min(alert, _MOST_ALERT) for alert in (first, second, third)], True
        return variances, [first, second, third], False

    def end_day(self, is_settled: bool) -> DaySums:
        sums = self.sums.tolist()
        day = DaySums(sums[:3], sums[3:6], sums[6:], self.ice_chance, is_settled)
        self.sums, self.ice_chance = _NO_SUMS, 0.0
        return day
