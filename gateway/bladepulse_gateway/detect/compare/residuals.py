"""A station's residuals against its baseline, row by row: summed by day, and watched for sudden rises."""

from dataclasses import dataclass, field
from math import expm1, log1p
from operator import add, mul

import numpy as np

from bladepulse_gateway.detect.compare.cleaning import KNOWN, LOAD, LOG_RATIO, VARIANCE
from bladepulse_gateway.detect.pulses import Array

_ALERT_SD = 0.5  # the step that the quick CUSUM is tuned to, in standard deviations of one block
_MOST_ALERT = 12.0


@dataclass(slots=True)
class Residuals:
    """Lists run over the pairs of blades 1 and 2, 2 and 3, 3 and 1, except `alert`, which is by blade."""

    gains: list[list[float]] = field(default_factory=lambda: [[0.0] * 3] * 3)  # by power of the load
    weight: list[float] = field(default_factory=lambda: [0.0] * 3)
    total: list[float] = field(default_factory=lambda: [0.0] * 3)
    alert: list[float] = field(default_factory=lambda: [0.0] * 3)
    known: list[float] = field(default_factory=lambda: [0.0] * 3)  # changes that are no news to the alerts

    def add(self, terms: list[list[float]], most_alert: float) -> tuple[int, bool]:
        """Adds rows of `terms_of` until an alert passes `most_alert`. Returns how many, and whether one did.

        An alert decides only when the full test is worth its time.
        """
        # Written out, because it runs 5,500 times a station-year.
        (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = self.gains
        a0, b0, c0 = a0 + self.known[0], b0 + self.known[1], c0 + self.known[2]
        (weight_1, weight_2, weight_3), (total_1, total_2, total_3) = self.weight, self.total
        first, second, third = self.alert
        added, alerted = 0, False
        for load, one, two, three, has_one, has_two, has_three, inverse, scale, toll in terms:
            one = has_one * (one - a0 - load * (a1 + load * a2))
            two = has_two * (two - b0 - load * (b1 + load * b2))
            three = has_three * (three - c0 - load * (c1 + load * c2))
            weight_1, total_1 = weight_1 + inverse * has_one, total_1 + inverse * one
            weight_2, total_2 = weight_2 + inverse * has_two, total_2 + inverse * two
            weight_3, total_3 = weight_3 + inverse * has_three, total_3 + inverse * three
            first += scale * (one - three) - toll
            second += scale * (two - one) - toll
            third += scale * (three - two) - toll
            added += 1
            alerted = first > most_alert or second > most_alert or third > most_alert
            first = 0.0 if first < 0.0 else first if first < _MOST_ALERT else _MOST_ALERT
            second = 0.0 if second < 0.0 else second if second < _MOST_ALERT else _MOST_ALERT
            third = 0.0 if third < 0.0 else third if third < _MOST_ALERT else _MOST_ALERT
            if alerted:
                break
        self.weight, self.total = [weight_1, weight_2, weight_3], [total_1, total_2, total_3]
        self.alert = [first, second, third]
        return added, alerted

    def end_day(self) -> tuple[list[float], list[float]]:
        """The day's inverse variances and weighted residuals."""
        weight, total, self.weight, self.total = self.weight, self.total, [0.0] * 3, [0.0] * 3
        return weight, [*map(add, total, map(mul, self.known, weight))]

    def expect(self, changes: dict[int, float]) -> None:
        """Between days only. `changes` are by blade."""
        one, two, three = [log1p(min(max(changes.get(blade, 0.0), -0.9), 9.0)) for blade in range(3)]
        self.known = [one - two, two - three, three - one]


def terms_of(rows: Array, least_change: float) -> list[list[float]]:
    """All that `Residuals.add` needs of each row and that does not depend on the baseline."""
    inverse = 0.5 / rows[:, VARIANCE]
    scale = _ALERT_SD * (inverse / 3) ** 0.5
    toll = 2 * least_change * scale + _ALERT_SD**2 / 2
    return np.column_stack([rows[:, LOAD], rows[:, LOG_RATIO], rows[:, KNOWN], inverse, scale, toll]).tolist()


def excess(blade: int, weight: list[float], total: list[float], left_out: list[int]) -> float | None:
    """A blade's harvest in a day against those of its peers that are not left out."""
    ahead, behind = (blade + 1) % 3 not in left_out, (blade - 1) % 3 not in left_out
    sum_weight = ahead * weight[blade] + behind * weight[blade - 1]
    return expm1((ahead * total[blade] - behind * total[blade - 1]) / sum_weight) if sum_weight else None
