"""Whether the blades may carry ice, by the thermometer or, without one, by the calendar."""

from dataclasses import dataclass, field
from math import cos, erfc, exp, isnan, pi

from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.weather.terms import DAY_S, MIDWINTER_S, YEAR_S

NEAR_FREEZING_C = 2.5  # a blade may be colder than the thermometer, and a chip's own reads high
THAW_S = DAY_S
_THAW_PER_FROST = 2.0  # a night's frost leaves little to melt
_LONGEST_STEP_S = 6 * 3600.0  # what the air did during a longer stop is not known
# The climate that is assumed without a thermometer: a northern one, since nearly all sites that ice are.
_MEAN_C, _SEASON_K, _WEATHER_K = 8.0, 10.0, 3.5
_ALL_DAY_C = -1.5  # a day's mean at which ice outlasts the afternoon
_WINTRY = 0.02
_GUESSED_ICE = 0.25  # without a thermometer a whole winter cannot be left out: its days count less
_CALM, _CALM_DAYS = 0.02, 4  # ice worth the name parts the blades by more than 2 % over four days
_STIRRED_SD = 3.5
_FREEZING_DAYS_TO_A_SPELL = 5.0
_NEWS_S = 20 * DAY_S  # a stir counts only after this, or damage would cast doubt on itself


def freezing_chance(time_s: float) -> float:
    usual_c = _MEAN_C - _SEASON_K * cos(2 * pi * (time_s - MIDWINTER_S) / YEAR_S)
    return erfc((usual_c - _ALL_DAY_C) / _WEATHER_K / 2**0.5) / 2


@dataclass(slots=True)
class Frost:
    guesses: bool  # by the calendar
    thaw_owed_s: float = 0.0
    is_blind: bool = True  # the latest block had no temperature
    # Today's, where there is no thermometer.
    guess: float = 0.0
    unseen_spells_per_day: float = 0.0
    calm_days: float = 0.0  # that would be freezing by the calendar, since the blades last parted
    stirred_s: float | None = None  # when they did, while that is news
    is_stirred: bool = False
    sums: list[float] = field(default_factory=lambda: [0.0] * 7)  # days, and weight and residual by pair

    def chance(self, step_s: float, celsius: float) -> float:
        step_s, self.is_blind = step_s if step_s < _LONGEST_STEP_S else _LONGEST_STEP_S, isnan(celsius)
        if celsius < NEAR_FREEZING_C:
            if self.thaw_owed_s < THAW_S:
                self.thaw_owed_s = min(self.thaw_owed_s + _THAW_PER_FROST * step_s, THAW_S)
            return 1.0
        if self.thaw_owed_s > 0:
            self.thaw_owed_s -= step_s
            return 1.0
        return self.guess if self.is_blind else 0.0

    def end_day(self, now_s: float, days: float, day: DaySums) -> None:
        """The longer the blades have kept together in winter, the less likely the site is to ice."""
        if self.stirred_s is not None and now_s > self.stirred_s + _NEWS_S:
            self.calm_days, self.stirred_s, self.is_stirred = 0.0, None, True
        if not (self.guesses and self.is_blind):
            self.guess = self.unseen_spells_per_day = 0.0
            return
        freezing = freezing_chance(now_s)
        icing = freezing * exp(-self.calm_days / _FREEZING_DAYS_TO_A_SPELL)
        self.guess = _GUESSED_ICE * icing if self.is_stirred and freezing > _WINTRY else 0.0
        self.unseen_spells_per_day = icing / _FREEZING_DAYS_TO_A_SPELL
        if freezing < _WINTRY or not day.is_settled:
            return
        self.sums = [
            had + new for had, new in zip(self.sums, [days, *day.weight, *day.residual], strict=True)
        ]
        if self.sums[0] < _CALM_DAYS:
            return
        pairs = zip(self.sums[1:4], self.sums[4:], strict=True)
        if any(abs(total) > max(_CALM * weight, _STIRRED_SD * weight**0.5) for weight, total in pairs):
            self.stirred_s = self.stirred_s or now_s
        # Days that are too noisy to show ice do not tell against it.
        elif self.stirred_s is None and max(self.sums[1:4]) > (2.5 / _CALM) ** 2:
            self.calm_days += freezing * min(self.sums[0], 2 * _CALM_DAYS)
        self.sums = [0.0] * 7
