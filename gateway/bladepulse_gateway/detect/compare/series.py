"""One witness at one station: its rows go in, and the evidence for a change of each blade comes out."""

from dataclasses import dataclass, field
from math import expm1, log1p

import numpy as np

from bladepulse_gateway.detect.compare import evidence
from bladepulse_gateway.detect.compare.baseline import Baseline
from bladepulse_gateway.detect.compare.bursts import RECENT_ROWS
from bladepulse_gateway.detect.compare.noise import Calibration
from bladepulse_gateway.detect.compare.priors import PER_LOG_HZ, RAMP, STEP, Priors, priors_of
from bladepulse_gateway.detect.compare.residuals import DaySums, Residuals, Screened
from bladepulse_gateway.detect.compare.rows import (
    DIFFERENCE,
    END_S,
    KNOWN,
    PLAIN_VARIANCE,
    SCATTER,
    SIGNS,
    START_S,
    TERMS,
    VARIANCE,
    no_rows,
)
from bladepulse_gateway.detect.findings import Witness
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather import terms
from bladepulse_gateway.detect.weather.terms import DAY_S

ICY = 0.1  # from this chance of ice on, a day says nothing of the noise
# Weather of 3.5 K that lasts three days, against a season of 10 K, as white noise with the same long sums.
_WEATHER_DAYS = 2 * 3.0 * 0.35**2
_CONDITIONS = np.ones(terms.COUNT)
_CONDITIONS[[terms.LEVEL, terms.CHANGE, terms.GROWTH]] = 0
_SLOW_NOISE_AT_MOST = 1.3  # times the white
_HORIZON_DAYS = 30
_LATEST_S, _LEAST_LATEST_ROWS = 12 * DAY_S, 8


@dataclass(slots=True)
class Series:
    witness: Witness
    node_drift: float
    least: float  # the least step that counts
    baseline: Baseline = field(default_factory=Baseline)
    calibration: Calibration = field(default_factory=Calibration)
    residuals: Residuals = field(default_factory=Residuals)
    waiting: list[Array] = field(default_factory=list)  # rows not yet in the baseline
    variances: list[float] = field(default_factory=list)  # theirs, with all that is allowed for
    recent: Array = field(default_factory=no_rows)  # the latest rows that are in it
    ahead: Array = field(default_factory=no_rows)  # known, but not yet weighed
    support: list[float] = field(default_factory=lambda: [0.0] * 6)  # for a rise, then a drop, of each blade
    rows: list[int] = field(default_factory=lambda: [0] * 3)  # by pair, since it was last learnt anew
    unsettled: list[int] = field(default_factory=list)  # blades whose expected value jumped today
    is_icy: bool = False
    looked_iced: bool = False  # once, where no thermometer could say
    now_s: float = 0.0  # the end of the latest row that compares any blades
    inflation: tuple[float, float] = (1.5, 1.5)  # the calibration's, daily and in all, at the last update
    version: int = 0  # goes up with all that `screen` rests on
    unheard_days: list[int] = field(default_factory=lambda: [0] * 3)  # by blade, while others were heard

    @property
    def priors(self) -> Priors:
        return priors_of(self.witness, self.node_drift)

    @property
    def unit(self) -> float:
        """The series' value for a logarithm of one."""
        return 1.0 if self.witness == "harvest" else PER_LOG_HZ

    def relative(self, step: float) -> float:
        """A step of the series as a relative change of harvest or frequency."""
        return expm1(min(step / self.unit, 50.0))

    def step_of(self, change: float) -> float:
        return log1p(max(change, -0.999)) * self.unit

    def screen(self, rows: Array) -> Screened:
        """It holds until `version` changes."""
        columns, priors = rows.T.copy(), self.priors  # numpy is quick only along a long last axis
        known, variance, conditions = columns[KNOWN], columns[VARIANCE], columns[TERMS]
        is_compared = known.max(axis=0)
        if not all(self.rows):  # a new node's residual means nothing
            known = known * np.sign(self.rows)[:, None]
        gains = SIGNS @ self.baseline.gains().T
        residual, weight = known * (columns[DIFFERENCE] - gains @ conditions), known * (0.5 / variance)
        daily = np.concatenate([weight, weight * residual, weight * (gains * _CONDITIONS @ conditions)])
        sums = np.zeros((len(rows) + 1, 9))
        np.add.accumulate(daily.T, out=sums[1:])
        per_day = DAY_S / (columns[END_S] - columns[START_S])
        slow = priors.wind_sd**2 * (1 - conditions[terms.HAS_WIND])
        if np.count_nonzero(no_thermometer := conditions[terms.NO_THERMOMETER]):
            slow += _WEATHER_DAYS * self._seasonal_variance() * no_thermometer
        # The calibration measures slow noise too, but takes long to, so the larger of the two counts.
        variance = np.maximum(variance * self.inflation[0] + slow * per_day, variance * self.inflation[1])
        levels = [(variance * is_compared).tolist(), (priors.ice_sd**2 * per_day * is_compared).tolist()]
        return Screened(sums, (SIGNS.T @ residual).tolist() + levels)

    def _seasonal_variance(self) -> float:
        """The mean square of the blades' yearly swings against each other, as far as they are known."""
        baseline = self.baseline
        if terms.GUESSED_WINTER not in baseline.terms:
            return float(self.priors.term_sd[terms.GUESSED_WINTER] ** 2)
        first = baseline.place(terms.GUESSED_WINTER, 0)
        swing = baseline.mean[first : first + 3]
        square = baseline.covariance[first : first + 3, first : first + 3] + swing * swing[:, None]
        return float(square.trace() - square.sum() / 3) / 2

    def update(self) -> None:
        """Takes the waiting rows into the baseline."""
        rows = np.concatenate(self.waiting)
        rows[:, PLAIN_VARIANCE] = variances = np.array(self.variances)
        if np.count_nonzero(is_guessed := rows[:, TERMS.start + terms.NO_THERMOMETER]):
            plain = _SLOW_NOISE_AT_MOST * self.inflation[1] * rows[:, VARIANCE]
            np.minimum(variances, plain, out=rows[:, PLAIN_VARIANCE], where=is_guessed > 0)
        rows[:, VARIANCE] = variances
        if not all(self.variances):
            rows = rows[rows[:, VARIANCE] > 0]
        self.waiting, self.variances = [], []
        self.recent = np.concatenate([self.recent, rows])[-RECENT_ROWS:]
        totals = (np.ones(len(rows)) @ rows[:, : SCATTER.stop]).tolist()
        self.rows = [had + int(new) for had, new in zip(self.rows, totals[KNOWN], strict=True)]
        self.calibration.add_scatter(totals[SCATTER], int(np.count_nonzero(rows[:, SCATTER.start])))
        self.baseline.add(rows, self.priors)
        self.inflation = self.calibration.daily_inflation(), self.calibration.inflation()
        self.version += 1

    def support_at(self, shares: list[float], faults: Array | None = None) -> Array:
        """The evidence for a rise, then a drop, of each blade, at `shares` times the weighed variance."""
        onsets = self.baseline.onsets
        score, information = (onsets.score / shares).T, (onsets.information / shares).T
        score, information = np.concatenate([score, -score]), np.concatenate([information, information])
        if self.least:
            score[:, STEP] -= self.least * information[:, STEP]
            score[:, RAMP] = 0.0  # a ramp counts once it has grown into a step beyond the least
        faults = self.priors.faults if faults is None else faults
        return evidence.log_statistic(score, information, self.baseline.onset_days(), faults)

    def jumped(self, blades: list[int]) -> None:
        """The baseline has taken in a change of these blades, so what was summed against it is void."""
        self.support, self.residuals.alert = [0.0] * 6, [0.0] * 3
        self.unsettled, self.version = sorted({*self.unsettled, *blades}), self.version + 1

    def relearn(self, blades: list[int], which: list[int]) -> None:
        for blade in blades:
            self.baseline.redraw(blade, {term: self.priors.term_sd[term] for term in which})
            self.rows[blade] = self.rows[blade - 1] = 0
        # Rows that are not yet in the baseline may be from before.
        self.waiting, self.variances, self.residuals = [], [], Residuals()
        self.jumped(blades)

    def end_day(self, days: float, followed: list[int]) -> DaySums:
        day = self.residuals.end_day(is_settled=not self.unsettled)
        (one, two, three), self.is_icy = day.weight, day.ice_chance >= ICY
        first, second, third = self.unheard_days
        self.unheard_days = [
            0 if one or three else first + 1,
            0 if two or one else second + 1,
            0 if three or two else third + 1,
        ]
        if not (one or two or three):
            return day
        weight, total = list(day.weight), list(day.residual)
        # An open fault may grow, recover or be repaired on any day.
        for blade in range(3) if self.is_icy else self.unsettled + followed:
            self.calibration.skip_change(blade)
            weight[blade] = weight[blade - 1] = total[blade] = total[blade - 1] = 0.0
        if any(weight):
            self.calibration.add_day(weight, total)
        self.unsettled = []
        return day

    def has_new_pair(self) -> bool:
        """Among the waiting rows: one that the baseline has yet to learn."""
        return bool(np.concatenate(self.waiting)[:, KNOWN][:, np.equal(self.rows, 0)].any())

    def knows(self, blade: int) -> bool:
        return bool(self.rows[blade] or self.rows[blade - 1])

    def detectable(self, threshold: float) -> float | None:
        """The least step that is found within 30 days as often as not, in conditions like the latest."""
        baseline, latest = self.baseline, self.recent[:, END_S] > self.baseline.now_s - _LATEST_S
        rows = self.recent[-max(int(latest.sum()), _LEAST_LATEST_ROWS) :]
        if len(rows) < 3:
            return None
        weight = 1 / rows[:, VARIANCE]
        # A blade against both its peers, or against the only one.
        against = np.where(rows[:, KNOWN].all(axis=1), 1.5, 2.0)
        per_day = (weight / against).sum() * DAY_S / max(baseline.now_s - rows.item(0, START_S), DAY_S / 4)
        coming = np.average(rows[:, TERMS], axis=0, weights=weight)
        middle_s = np.array([baseline.now_s + _HORIZON_DAYS / 2 * DAY_S])
        guessed = coming[terms.NO_THERMOMETER]
        coming[[terms.AGE, terms.GROWTH]] = baseline.age_at(middle_s.item())
        coming[[terms.WINTER, terms.SPRING]] = np.ravel(terms.season(middle_s))
        coming[[terms.GUESSED_WINTER, terms.GUESSED_SPRING]] = guessed * coming[[terms.WINTER, terms.SPRING]]
        pairs = np.kron(coming[baseline.terms], SIGNS[rows[:, KNOWN].any(axis=0)])
        unknown = 0.75 * np.vecdot(pairs @ baseline.covariance, pairs).max()
        unknown += 1.5 * self.priors.level_walk**2 * _HORIZON_DAYS / 3 / 365
        per_day /= max(self.calibration.shares())
        return self.least + evidence.detectable_step(per_day, 1 / (unknown * per_day), threshold)
