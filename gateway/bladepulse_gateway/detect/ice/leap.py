"""Finds a change of harvest that is too sudden, large and lasting for ice, while icy days are left out."""

from dataclasses import dataclass, field

from bladepulse_gateway.detect.compare.priors import MASS_RATIO
from bladepulse_gateway.detect.compare.residuals import DaySums

# Ice parts the blades by under 2 % a day. Shedding parts them at once, but for hours; more often one blade is
# first than last, which is a drop.
LEAST_RISE, _LEAST_DROP = 0.10, 0.3
_LEAST_DAYS, _MOST_DAYS, _DAYS_BEFORE = 2, 6, 4
_ICE_SD = 0.03  # what ice may have added to its size


@dataclass(frozen=True)
class Leap:
    blade: int
    onset_s: float
    step: float
    sd: float


@dataclass(slots=True)
class LeapWatch:
    days: list[list[float]] = field(default_factory=list)  # start, weight, and each blade against its peers

    def add(self, start_s: float, harvest: DaySums, frequency: DaySums) -> None:
        if all(harvest.weight):
            pairs = [total / weight for total, weight in zip(harvest.residual, harvest.weight, strict=True)]
            if all(frequency.weight):  # then the ice is known
                falls = zip(pairs, frequency.residual, frequency.weight, strict=True)
                pairs = [pair - total / weight / MASS_RATIO for pair, total, weight in falls]
            day = [
                start_s,
                4 / 3 * min(harvest.weight),
                *[(pairs[blade] - pairs[blade - 1]) / 2 for blade in range(3)],
            ]
            self.days = [*self.days[-_MOST_DAYS - _DAYS_BEFORE :], day]

    def find(self) -> Leap | None:
        if not self.days:
            return None
        blade = max(range(3), key=lambda own: abs(self.days[-1][2 + own]))
        sign = 1.0 if self.days[-1][2 + blade] > 0 else -1.0
        least = LEAST_RISE if sign > 0 else _LEAST_DROP
        for number in range(1, min(_MOST_DAYS + 1, len(self.days) - 1)):
            if sign * self.days[-number][2 + blade] < 0.7 * least:
                break
            # The day between may hold the onset.
            after, before = self.days[-number:], self.days[-number - 1 - _DAYS_BEFORE : -number - 1]
            (level, variance), (was, was_variance) = _mean(after, blade), _mean(before, blade)
            step, sd = sign * level - max(sign * was, 0.0), (variance + was_variance) ** 0.5
            if number >= _LEAST_DAYS and step - 2 * sd > least:
                onset_s = (self.days[-number - 1][0] + after[0][0]) / 2
                return Leap(blade, onset_s, sign * step, (sd**2 + _ICE_SD**2) ** 0.5)
        return None


def _mean(days: list[list[float]], blade: int) -> tuple[float, float]:
    weight = sum(day[1] for day in days)
    return sum(day[1] * day[2 + blade] for day in days) / weight, 1 / weight
