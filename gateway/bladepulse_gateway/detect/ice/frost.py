"""Whether the blades may carry ice, by the thermometer or, without one, by the calendar."""

from dataclasses import dataclass, field
from math import cos, erfc, exp, inf, isnan, pi

from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.weather.terms import DAY_S, MIDWINTER_S, YEAR_S

NEAR_FREEZING_C = 2.5  # a blade may be colder than the thermometer, and a chip's own reads high
THAW_S = DAY_S
_THAW_PER_FROST = 2.0  # a night's frost leaves little to melt
_LONGEST_STEP_S = 6 * 3600.0  # what the air did during a longer stop is not known
# The climate that is assumed without a thermometer: a northern one, since nearly all sites that ice are.
_MEAN_C, _SEASON_K, _WEATHER_K = 8.0, 10.0, 3.5
_ALL_DAY_C = -1.5  # a day's mean at which ice outlasts the afternoon
_WINTRY, _DEEP_WINTER = 0.02, 0.075  # chances of a freezing day
_FREEZING_DAYS_TO_A_SPELL = 5.0
# Without a thermometer a whole winter cannot be left out. Its days count less, most where ice has shown.
_GUESSED_ICE, _KNOWN_ICE = 0.3, 0.6
# Ice worth the name parts the blades over four days: beyond their noise, or by 2 % where that is less.
_CALM_DAYS, _STIRRED_SD, _LEAST_STIR, _SURE_STIR = 4, 3.7, 0.008, 0.02
_CALM_MEMORY_DAYS, _LEAST_DOUBT = 8.0, 0.002  # freezing days
_WHOLE_WINTER_DAYS = 44.0  # of 48, less outages
_MOST_NOISY_DAYS = 24.0  # they show that most ice is too light to matter, but not that there is none
_LEARNING_DAYS = 16  # until then the baseline's own error would pass for a stir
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
    days: int = 0
    calm_days: float = 0.0  # that would be freezing by the calendar
    stirred_s: float = inf  # when the blades first parted in winter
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

    def may_shed_unseen(self, now_s: float) -> bool:
        """To wait for that costs a day at most, so it takes a whole calm winter to rule it out."""
        is_ruled_out = self.calm_days >= _WHOLE_WINTER_DAYS and self.stirred_s > now_s - _NEWS_S
        return self.guess > 0 and not is_ruled_out and freezing_chance(now_s) > _DEEP_WINTER

    def end_day(self, now_s: float, days: float, day: DaySums, looked_iced: bool) -> None:
        """The longer the blades have kept together in winter, the less likely the site is to ice."""
        self.days += 1
        if not (self.guesses and self.is_blind):
            self.guess = self.unseen_spells_per_day = 0.0
            return
        if looked_iced:
            self.stirred_s = min(self.stirred_s, now_s - _NEWS_S)
        freezing, is_stirred = freezing_chance(now_s), now_s >= self.stirred_s + _NEWS_S
        doubt = 1.0 if is_stirred else max(exp(-self.calm_days / _CALM_MEMORY_DAYS), _LEAST_DOUBT)
        self.unseen_spells_per_day = doubt * freezing / _FREEZING_DAYS_TO_A_SPELL
        self.guess = (_KNOWN_ICE if is_stirred else _GUESSED_ICE * doubt) * freezing * (freezing > _WINTRY)
        if freezing > _WINTRY and day.is_settled:
            self._note_winter_day(now_s, [days, *day.weight, *day.residual], freezing)

    def _note_winter_day(self, now_s: float, sums: list[float], freezing: float) -> None:
        self.sums = [had + new for had, new in zip(self.sums, sums, strict=True)]
        if self.sums[0] < _CALM_DAYS:
            return
        is_learnt = self.days > _LEARNING_DAYS
        pairs = zip(self.sums[1:4], self.sums[4:], strict=True)
        if is_learnt and any(
            abs(total) > max(_LEAST_STIR * weight, _STIRRED_SD * weight**0.5) for weight, total in pairs
        ):
            self.stirred_s = min(self.stirred_s, now_s)
        elif weight := max(self.sums[1:4]):
            is_noisy = weight < (_STIRRED_SD / _SURE_STIR) ** 2
            if not (is_noisy and self.calm_days >= _MOST_NOISY_DAYS):
                self.calm_days += freezing * min(self.sums[0], 2 * _CALM_DAYS)
        self.sums = [0.0] * 7
