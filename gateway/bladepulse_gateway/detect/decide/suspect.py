"""The checks on a step whose evidence has reached the threshold, before its blade is blamed."""

from dataclasses import dataclass
from math import log1p

import numpy as np

from bladepulse_gateway.detect.compare.baseline import SIGNS, Steps, pair_weights
from bladepulse_gateway.detect.compare.bursts import MOST_VARIANCE, burst_log_odds
from bladepulse_gateway.detect.compare.cleaning import END_S, LOAD, LOG_RATIO, VARIANCE
from bladepulse_gateway.detect.follow.estimate import Course
from bladepulse_gateway.detect.pulses import Array

_SPILL_OVER = 0.2  # how much of a blade's change may show between its peers
_LEAD_OF_A_DROP = 2.5  # a weak sensor can wait, and blaming one wrongly hides damage for weeks


@dataclass(frozen=True)
class Suspect:
    blade: int
    sign: float
    course: Course
    steps: Steps
    inflation: list[float]  # by blade
    least_change: float

    def leads_clearly(self, support: Array) -> bool:
        """A rise of one blade and a drop of another look alike at first. Large changes soon part, so they
        are asked for a clearer lead."""
        own = self.blade + 3 * (self.sign < 0)
        lead = support[own] - np.delete(support, own).max()
        return bool(lead >= min(1.7 + 90 * abs(self.course.step), 7) + _LEAD_OF_A_DROP * (self.sign < 0))

    def has_peers_that_agree(self) -> bool:
        blade, onset, step = self.blade, self.course.likeliest, self.course.step
        score, information = self.steps.score[onset], self.steps.information[onset]
        one, other = (blade + 1) % 3, (blade + 2) % 3
        # The three scores sum to zero, which gives the variance of the peers' difference.
        variance = max(2 * (information[one] + information[other]) - information[blade], 1e-6)
        unexplained = score[one] - score[other] - step * (information[other] - information[one])
        allowed = _SPILL_OVER * abs(step) + self.least_change
        return bool(abs(unexplained) < 3 * (self.inflation[blade] * variance) ** 0.5 + allowed * variance / 2)

    def overstatement(self, recent: Array, ahead: Array, without: list[int]) -> float:
        """By what factor the step's log likelihood ratio falls once both hypotheses allow for bursts.

        The rows `ahead` can only win back what `recent` ones lose, so that a large step need not wait.
        """
        step, harmless = self.course.step, self.sign * log1p(self.least_change)
        inflation = self.inflation[self.blade]
        information = self.steps.information[self.course.likeliest, self.blade] / inflation
        plain = max((step - harmless) ** 2 * information / 2, 1e-9)

        rows = np.concatenate([recent, ahead])
        rows[len(recent) :, VARIANCE] = recent[-1, VARIANCE]
        weight = pair_weights(rows, without)
        if_stepped = np.vecdot(weight, self._residuals(rows, step) ** 2)
        if_harmless = np.vecdot(weight, self._residuals(rows, harmless) ** 2)
        explained, unexplained = (if_harmless - if_stepped) / inflation, if_stepped / np.mean(self.inflation)
        freedom = np.minimum(np.count_nonzero(weight, axis=1), 2)
        lost = burst_log_odds(unexplained + explained, freedom) - burst_log_odds(unexplained, freedom)
        kept = plain + explained[len(recent) :].sum() / 2 - lost
        return float(1 / np.clip(kept / plain, 1 / MOST_VARIANCE, 1))

    def _residuals(self, rows: Array, step: float) -> Array:
        gains = self.steps.gains_beside(step, self.course.likeliest, self.blade)
        expected = (rows[:, LOAD, None] ** np.arange(3)) @ (SIGNS @ gains).T
        expected += step * np.outer(rows[:, END_S] > self.course.times_s[0], SIGNS[:, self.blade])
        return rows[:, LOG_RATIO] - expected
