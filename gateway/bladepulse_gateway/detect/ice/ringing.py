"""The frequency that each blade should have by itself, at a block's temperature and speed.

Comparing blades misses what they share: ice on all three, or three that have lost stiffness alike. Values
are in the frequency series' units, in which a fall is positive.
"""

from dataclasses import dataclass, field
from math import expm1

import numpy as np

from bladepulse_gateway.detect.compare.priors import PER_LOG_HZ
from bladepulse_gateway.detect.compare.rows import AIR_C, END_S, LOAD, START_S, TERMS, VALUES
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather import terms
from bladepulse_gateway.detect.weather.terms import DAY_S, YEAR_S

PERCENT = -PER_LOG_HZ / 100
# The speed stops rising at rated wind, so the curve over the load is a line and free bumps.
_KNOTS, _REACH = np.linspace(-0.6, 0.6, 7), 0.16
_TERMS = TERMS.start + np.array([terms.LEVEL, terms.WARMTH, terms.LOAD, terms.SPEED, terms.HAS_WIND])
_PRIOR_SD = PERCENT * np.array([300.0, 0.15, 1.5, 0.5, 0.2, *[0.25] * len(_KNOTS)])
_PRIOR_MEAN = PERCENT * np.array([0.0, 0.3, *[0.0] * (len(_PRIOR_SD) - 2)])  # a laminate softens with warmth
_WALK = 0.2 * PERCENT  # of the level, in a year
_ROW_SD = 0.25 * PERCENT  # more than a row scatters, since its errors last for hours
_LEARNT_ROWS, _THAWED_ROWS = 80, 40
_THAWED_C = 4.0
_MOST_LEARNT, _SHED = 0.4 * PERCENT, 0.25 * PERCENT
_ALL_LOWER, _ALL_LOWER_S = 0.55 * PERCENT, 7 * DAY_S


@dataclass(slots=True)
class Ringing:
    mean: Array = field(default_factory=lambda: np.tile(_PRIOR_MEAN, (3, 1)))  # blades × terms
    covariance: Array = field(default_factory=lambda: np.tile(np.diag(_PRIOR_SD**2), (3, 1, 1)))
    known: list[float] = field(default_factory=lambda: [0.0] * 3)  # by blade: the fall that an alarm covers
    rows: list[int] = field(default_factory=lambda: [0] * 3)
    thawed_rows: int = 0
    scatter: float = 0.1 * PERCENT  # of a row about the curve
    now_s: float = 0.0
    version: int = 0
    lower_s: float = 0.0  # for how long all have been lower
    lower: list[float] = field(default_factory=lambda: [0.0] * 3)  # since when, the rows, and their sum
    all_lower: Estimate | None = None

    @property
    def is_sure(self) -> bool:
        """Whether it has seen the blades when they were surely free of ice."""
        return self.thawed_rows >= _THAWED_ROWS

    def allow_for(self, known: list[float]) -> None:
        self.known, self.version = known, self.version + (known != self.known)

    def falls(self, rows: Array) -> Array:
        """Rows × blades: how far each has fallen for certain, or NaN."""
        falls, sd, _ = self._residuals(rows)
        return np.where(np.array(self.rows) >= _LEARNT_ROWS, falls - sd, np.nan)

    def _residuals(self, rows: Array) -> tuple[Array, Array, Array]:
        bumps = np.exp(-(((rows[:, LOAD, None] - _KNOTS) / _REACH) ** 2) / 2)
        columns = np.concatenate([rows[:, _TERMS], bumps], axis=1)
        falls = rows[:, VALUES] - self.known - columns @ self.mean.T
        falls[rows[:, TERMS.start + terms.NO_THERMOMETER] > 0] = np.nan
        return falls, np.sqrt(np.abs(np.vecdot(columns @ self.covariance, columns))).T, columns

    def learn(self, rows: Array) -> None:
        """From all rows but those that have fallen: ice and damage only ever lower a frequency."""
        falls, sd, columns = self._residuals(rows)
        heard, thawed = np.isfinite(falls), rows[:, AIR_C] > _THAWED_C
        falls = np.where(heard, falls, 0.0)
        self._watch_all(rows[thawed], falls[thawed], (falls - sd)[thawed], heard[thawed])
        taken = heard & (falls - 2 * sd < max(_MOST_LEARNT, 2.5 * self.scatter))
        number = taken.sum(axis=0)
        # If they ring higher than they should, they were learnt with ice on.
        risen = np.minimum(((falls + sd) * taken).sum(axis=0) / np.maximum(number, 1), 0.0)
        years, self.now_s = (
            (rows.item(-1, END_S) - (self.now_s or rows.item(0, START_S))) / YEAR_S,
            rows.item(-1, END_S),
        )
        self.covariance[:, 0, 0] += _WALK**2 * years + risen**2 * (risen < -_SHED)

        weighted = taken.T[:, None, :] * columns.T / _ROW_SD**2
        identity = np.eye(len(_PRIOR_SD))
        covariance = np.linalg.solve(identity + self.covariance @ weighted @ columns, self.covariance)
        self.covariance = (covariance + covariance.mT) / 2
        self.mean = self.mean + (self.covariance @ (weighted @ falls.T[:, :, None]))[:, :, 0]
        self.rows = [had + new for had, new in zip(self.rows, number.tolist(), strict=True)]
        self.version += 1
        self.thawed_rows += int((taken.any(axis=1) & thawed).sum())
        if len(settled := falls[taken & (sd < _SHED / 2) & thawed[:, None]]):
            share = min(len(settled) / 1000, 1.0)
            self.scatter += share * (1.25 * float(np.abs(settled).mean()) - self.scatter)

    def _watch_all(self, rows: Array, falls: Array, certain: Array, heard: np.ndarray) -> None:
        low = ((certain > max(_ALL_LOWER, 2 * self.scatter)) | ~heard).all(axis=1) & heard.any(axis=1)
        if not self.is_sure or not (self.lower_s or low.any()):
            return
        steps_s = np.minimum(rows[:, END_S] - rows[:, START_S], DAY_S / 4) * heard.any(axis=1)
        least = np.where(heard, falls, np.inf).min(axis=1)
        for start_s, step_s, is_low, fall in zip(
            rows[:, START_S].tolist(), steps_s.tolist(), low.tolist(), least.tolist(), strict=True
        ):
            if not self.lower_s:
                self.lower = [start_s, 0.0, 0.0]
            self.lower_s = max(self.lower_s + (step_s if is_low else -step_s), 0.0)
            if is_low:
                self.lower[1:] = self.lower[1] + 1, self.lower[2] + fall
        if self.lower_s >= _ALL_LOWER_S:
            self._declare(self.lower[0], self.lower[2] / self.lower[1])

    def _declare(self, onset_s: float, fall: float) -> None:
        """The alarm stays, and the curve moves down to the blades as they are."""
        self.mean[:, 0] += fall
        self.covariance[:, 0, 0] += _SHED**2
        before, reach = self.all_lower, _SHED / -PER_LOG_HZ
        change = (1 + (before.change if before else 0.0)) * (1 + expm1(fall / PER_LOG_HZ)) - 1
        self.all_lower = Estimate(
            before.onset_s if before else onset_s, change, (change - reach, change + reach)
        )
        self.lower_s = 0.0

    def relearn(self, blade: int) -> None:
        self.mean[blade], self.covariance[blade] = _PRIOR_MEAN, np.diag(_PRIOR_SD**2)
        self.known[blade], self.rows[blade], self.lower_s = 0.0, 0, 0.0
