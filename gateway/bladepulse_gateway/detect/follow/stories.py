"""Every way in which a blade may have turned since the onsets were last cleared, weighed by the data.

One straight line would be too sure of itself: damage may be still, grow evenly, speed up or jump. Each such
story counts by how well it explains the rows (Bayesian model averaging).
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from bladepulse_gateway.detect.compare.baseline import Baseline
from bladepulse_gateway.detect.compare.evidence import untied
from bladepulse_gateway.detect.compare.priors import RAMP, STEP
from bladepulse_gateway.detect.follow.estimate import Size
from bladepulse_gateway.detect.pulses import Array, Integers
from bladepulse_gateway.detect.weather.terms import CHANGE, GROWTH

# Turns of an open fault: shape, the mean and sd of the size, and the days between them. Damage does not heal,
# so the means lean its way. A ramp's size is by the year.
_TURNS = np.array(
    [
        (STEP, 0.008, 0.005, 600),
        (STEP, 0.025, 0.018, 1500),
        (STEP, 0.1, 0.1, 6000),
        (STEP, 0.0, 0.8, 30_000),
        (RAMP, 0.012, 0.012, 1000),
        (RAMP, 0.08, 0.06, 1000),
        (RAMP, 0.4, 0.35, 6000),
    ]
)
_SHAPE = _TURNS[:, 0].astype(int)
_MEAN, _SD, _DAYS_BETWEEN = _TURNS[:, 1:].T[:, :, None]
_RARER_ON_A_SOUND_BLADE = 10.0
# Wider than 2.5 and 97.5 %: an alarm is raised when the noise happens to help, which skews what it sees.
_QUANTILES = np.array([0.025, 0.5, 0.975])
_QUANTILE_LOG_ODDS = np.log(_QUANTILES / (1 - _QUANTILES))
_LIKELY_STEP, _NEGLIGIBLE = 0.15, 0.003
_MOST_STORIES = 120
_GRID = np.sinh(np.linspace(-5.5, 5.5, 45))
_NEAR = np.array([[-2.0], [0.0], [2.0]])  # standard deviations about each of the likeliest stories
_NO_EFFECT = np.zeros((1, 2))


@dataclass(frozen=True)
class Stories:
    """Arrays run over onsets × turns × blades. The odds are against no turn at all."""

    baseline: Baseline
    log_odds: Array
    size: Array
    variance: Array
    none: float = 0.0  # the log odds of no turn

    @classmethod
    def weigh(cls, baseline: Baseline, shares: list[float], signs: dict[int, float]) -> Self:
        """`signs` has the blades with an open fault: 1 for a rise, -1 for a drop and 0 for either."""
        mean, prior, rate = _turn_priors(*(signs.get(blade) for blade in range(3)))
        onsets, share = baseline.onsets, np.array([shares] * len(_TURNS))
        precision = onsets.information.take(_SHAPE, axis=1) / share + 1 / prior
        pull = onsets.score.take(_SHAPE, axis=1) / share + mean / prior
        size = pull / precision
        log_odds = (size * pull - mean**2 / prior - np.log(precision * prior / rate**2)) / 2
        return cls(baseline, log_odds + np.log(baseline.onset_days())[:, None, None], size, 1 / precision)

    @classmethod
    def one_step(cls, baseline: Baseline, blade: int, onset_s: float, mean: float, sd: float) -> Self:
        """A step that is known from elsewhere."""
        onsets, shape = baseline.onsets, (len(baseline.onsets.row), len(_TURNS), 3)
        log_odds, size, variance = np.full(shape, -np.inf), np.zeros(shape), np.zeros(shape)
        at = onsets.near(onset_s), STEP, blade
        log_odds[at], variance[at] = 0.0, 1 / (onsets.information[at] + sd**-2)
        size[at] = (onsets.score[at] + mean / sd**2) * variance[at]
        return cls(baseline, log_odds, size, variance, -np.inf)

    def given(self, blade: int) -> Self:
        """If that blade has surely turned."""
        log_odds = np.where(np.arange(3) == blade, self.log_odds, -np.inf)
        return replace(self, log_odds=log_odds, none=-np.inf)

    def lead(self, blade: int) -> float:
        """The log odds of a turn of that blade, against none or another's."""
        peak = max(self.log_odds.max(initial=-np.inf), self.none)
        mass = np.exp(self.log_odds - peak).sum(axis=0).sum(axis=0) + 1e-300
        return float(np.log(mass[blade] / (mass[blade - 1] + mass[blade - 2] + np.exp(self.none - peak))))

    def onset(self) -> int:
        """The median one."""
        mass = np.exp(self.log_odds - self.log_odds.max()).sum(axis=(1, 2)).cumsum()
        return int(mass.searchsorted(mass[-1] / 2))

    def size_of(self, blade: int) -> Size:
        """That blade's fault as it is now."""
        baseline = self.baseline
        baseline.admit(CHANGE)
        baseline.admit(GROWTH)
        likely, chance, size, variance = self._likeliest
        places = [baseline.place(CHANGE, blade), baseline.place(GROWTH, blade)]
        effect = baseline.onsets.bias.take(places, axis=3)  # on the two states, of a turn of unit size
        effect[:, :, blade] = baseline.fault_bias(blade).take(places, axis=2)
        to_now = np.array([[1.0, baseline.age], [0.0, 1.0]])  # to today's level and slope
        effect = np.concatenate([effect.take(_SHAPE, axis=1).reshape(-1, 2), _NO_EFFECT])
        effect = to_now @ effect.take(likely, axis=0).T
        mean = to_now @ baseline.mean.take(places)[:, None] + size * effect
        known = np.vecdot(to_now @ baseline.covariance.take(places, axis=0).take(places, axis=1), to_now)
        variance = np.maximum(known, 0.0)[:, None] + 1e-14 + variance * effect**2

        slope = chance @ mean[1]
        slope_sd = (chance @ (variance[1] + (mean[1] - slope) ** 2)) ** 0.5
        low, middle, high = _quantiles(mean[0], np.sqrt(variance[0]), chance)
        return Size(low, middle, high, float(slope), float(slope_sd))

    @cached_property
    def _likeliest(self) -> tuple[Integers, Array, Array, Array]:
        """Their flat indices, chances, sizes and variances. One index past the end stands for no turn."""
        log_odds = np.concatenate([self.log_odds.ravel(), [self.none]])
        likely = untied(-log_odds).argsort(kind="stable")[:_MOST_STORIES]
        chance = np.exp(log_odds[likely] - log_odds[likely[0]])
        size, variance = (np.concatenate([own.ravel(), [0.0]])[likely] for own in (self.size, self.variance))
        return likely, chance / chance.sum(), size, variance

    def absorb(self, blade: int) -> None:
        """Book that blade's turn in the baseline, as the one normal distribution nearest to its stories.

        That would blur steps and ramps into a slope that is anything, and be ruled by the rare huge stories.
        So it is a step unless that is unlikely: growth will show as a later turn.
        """
        baseline, log_odds = self.baseline, self.log_odds[:, :, blade]
        chances = np.exp(log_odds - log_odds.max())
        shape = STEP if chances[:, _SHAPE == STEP].sum() > _LIKELY_STEP * chances.sum() else RAMP
        chance = (chances * (shape == _SHAPE)).ravel()
        chance[chance < _NEGLIGIBLE * chance.max()] = 0.0
        chance /= chance.sum()
        bias = baseline.fault_bias(blade)[:, _SHAPE].reshape(len(chance), -1)
        size, variance = self.size[:, :, blade].ravel(), self.variance[:, :, blade].ravel()
        shift = (chance * size) @ bias
        baseline.mean = baseline.mean + shift
        baseline.covariance += (chance * (size**2 + variance) * bias.T) @ bias - np.outer(shift, shift)
        baseline.clear_onsets()


@cache
def _turn_priors(*signs: float | None) -> tuple[Array, Array, Array]:
    """Turns × blades: the mean and the variance of the size, and how many come in a day."""
    lean = np.array([sign or 0.0 for sign in signs])
    rarity = np.array([_RARER_ON_A_SOUND_BLADE if sign is None else 1.0 for sign in signs])
    return _MEAN * lean, _SD**2 + _MEAN**2 * (lean == 0), 1 / (_DAYS_BETWEEN * rarity)


def _quantiles(mean: Array, sd: Array, chance: Array) -> list[float]:
    """Of a mixture of logistic distributions, whose tails are a little heavier than the normal's."""
    near = (mean[:8] + _NEAR * sd[:8]).ravel()
    points = np.concatenate([chance @ mean + _GRID * (chance @ sd) / 4, near])
    points.sort()
    steepness = 0.85 / sd
    below = (chance.sum() + np.tanh((points[:, None] - mean) * steepness) @ chance) / 2
    below = np.minimum(np.maximum(below, 1e-9), 1 - 1e-9)
    return np.interp(_QUANTILE_LOG_ODDS, np.log(below / (1 - below)), points).tolist()
