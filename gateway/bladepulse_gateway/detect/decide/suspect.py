"""The checks on a change whose evidence has reached the threshold, before its blade is blamed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bladepulse_gateway.detect.compare.bursts import MOST_VARIANCE, burst_log_odds
from bladepulse_gateway.detect.compare.priors import RAMP, STEP
from bladepulse_gateway.detect.compare.rows import (
    DIFFERENCE,
    MEMBERS,
    PLAIN_VARIANCE,
    SIGNS,
    START_S,
    TERMS,
    VARIANCE,
    pair_weights,
)
from bladepulse_gateway.detect.compare.series import Series
from bladepulse_gateway.detect.ice import spell
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather.terms import DAY_S

_SPILL_OVER = 0.2  # how much of a blade's change may show between its peers
_LEAD_OF_A_DROP = 2.5  # a weak sensor can wait, and blaming one wrongly hides damage for weeks
_CREEPS = np.array([(RAMP, 0.007, 0.3), (RAMP, 0.015, 0.35), (RAMP, 0.03, 0.35)])
_JUMPS = np.array(
    [*((STEP, size, 0.16) for size in (0.012, 0.02, 0.04, 0.09, 0.2)), (RAMP, 0.1, 0.1), (RAMP, 0.3, 0.1)]
)


@dataclass(frozen=True)
class Suspect:
    """One blade's change, taken as a step at its likeliest onset."""

    series: Series
    blade: int
    sign: float
    onset: int
    shares: list[float]

    @cached_property
    def step(self) -> float:
        onsets, at = self.series.baseline.onsets, (self.onset, STEP, self.blade)
        return onsets.score.item(at) / (onsets.information.item(at) + 1)

    @property
    def onset_s(self) -> float:
        return self.series.baseline.onsets.time_s.item(self.onset)

    def lasted_s(self) -> float:
        """Without the time in which it may have been ice, or nothing was heard."""
        recent = self.series.recent
        since = recent[recent[:, START_S] >= self.onset_s]
        weight = pair_weights(since) @ MEMBERS[:, self.blade]
        telling = since[weight > weight.max(initial=0.0) / 30]
        return self.series.baseline.now_s - telling.item(0, START_S) if len(telling) else 0.0

    def has_shrunk(self) -> bool:
        level, sd = self._latest_levels
        return bool(np.any(self.sign * (self.step - level) > 4 * sd))

    def has_ended(self) -> bool:
        """Whether the latest stretch is back at the baseline."""
        level, sd = self._latest_levels
        return bool(np.any((self.sign * level < 1.5 * sd) & (self.sign * (self.step - level) > 5 * sd)))

    @cached_property
    def _latest_levels(self) -> tuple[Array, Array]:
        """The blade's mean above its healthy level, and that mean's sd, over ever more of the latest rows."""
        rows = self.series.recent[self.series.recent[:, START_S] >= self.onset_s][::-1]
        weight = pair_weights(rows, PLAIN_VARIANCE)
        total = np.cumsum((weight * self._residuals(rows, self.step)) @ SIGNS[:, self.blade])
        weight = np.cumsum(weight @ MEMBERS[:, self.blade]) + 1e-9
        return self.step + total / weight, np.sqrt(self.shares[self.blade] / weight)

    def leads_clearly(self, support: Array) -> bool:
        """A rise of one blade and a drop of another look alike at first. Large changes soon part, so they
        are asked for a clearer lead."""
        own = self.blade + 3 * (self.sign < 0)
        lead = support[own] - np.delete(support, own).max()
        return bool(lead >= min(1.7 + 90 * abs(self.step), 7) + _LEAD_OF_A_DROP * (self.sign < 0))

    def has_peers_that_agree(self) -> bool:
        blade, onsets = self.blade, self.series.baseline.onsets
        score, information = onsets.score[self.onset, STEP], onsets.information[self.onset, STEP]
        one, other = (blade + 1) % 3, (blade + 2) % 3
        # The three scores sum to zero, which gives the variance of the peers' difference.
        variance = max(2 * (information[one] + information[other]) - information[blade], 1e-6)
        unexplained = score[one] - score[other] - self.step * (information[other] - information[one])
        allowed = _SPILL_OVER * abs(self.step) + self.series.least
        return bool(abs(unexplained) < 3 * (self.shares[blade] * variance) ** 0.5 + allowed * variance / 2)

    def rival(self) -> int:
        """The blade that has moved most the other way."""
        score = self.sign * self.series.baseline.onsets.score[self.onset, STEP]
        return min((blade for blade in range(3) if blade != self.blade), key=score.item)

    def lead_of_a_jump(self) -> float:
        """Its log odds against a gauge's slow drift."""
        jump, creep = (
            self.series.support_at(self.shares, faults)[self.blade] for faults in (_JUMPS, _CREEPS)
        )
        return float(jump - creep)

    def lead_over_ice(self, spells_per_day: float, support: float) -> float:
        rows = self.series.recent
        weight = pair_weights(rows, PLAIN_VARIANCE)
        own = weight @ MEMBERS[:, self.blade] + 1e-9
        level = (weight * self._residuals(rows, self.step)) @ SIGNS[:, self.blade] / own
        level += self.step * (rows[:, START_S] >= self.onset_s)
        days = rows[:, START_S] / DAY_S
        return spell.lead_over_ice(days, level, own / self.shares[self.blade], spells_per_day, support)

    def overstatement(self) -> float:
        """By what factor the step's log likelihood ratio falls once both hypotheses allow for bursts.

        The rows ahead can only win back what recent ones lose, so that a large step need not wait.
        """
        recent, harmless, share = self.series.recent, self.sign * self.series.least, self.shares[self.blade]
        information = self.series.baseline.onsets.information[self.onset, STEP, self.blade] / share
        plain = max((self.step - harmless) ** 2 * information / 2, 1e-9)

        rows = np.concatenate([recent, self.series.ahead])
        rows[len(recent) :, VARIANCE] = recent[-1, VARIANCE]
        weight = pair_weights(rows)
        if_stepped = np.vecdot(weight, self._residuals(rows, self.step) ** 2)
        if_harmless = np.vecdot(weight, self._residuals(rows, harmless) ** 2)
        explained, unexplained = (if_harmless - if_stepped) / share, if_stepped / np.mean(self.shares)
        freedom = np.minimum(np.count_nonzero(weight, axis=1), 2)
        lost = burst_log_odds(unexplained + explained, freedom) - burst_log_odds(unexplained, freedom)
        kept = plain + explained[len(recent) :].sum() / 2 - lost
        return float(1 / np.clip(kept / plain, 1 / MOST_VARIANCE, 1))

    def _residuals(self, rows: Array, step: float) -> Array:
        """Rows × pairs, against the baseline as fitted together with that step."""
        baseline = self.series.baseline
        gains = baseline.gains(baseline.mean + step * baseline.onsets.bias[self.onset, STEP, self.blade])
        before = np.outer(rows[:, START_S] < self.onset_s, SIGNS[:, self.blade])
        return rows[:, DIFFERENCE] - rows[:, TERMS] @ gains @ SIGNS.T + step * before
