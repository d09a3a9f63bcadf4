"""The healthy rotor as a Kalman filter, and every "what if one blade changed at that time?" beside it.

Each blade's value is a sum of terms, whose coefficients are the state. Level and ageing wander slowly. Only
differences between blades are observed, by pair, which lets a node drop out while the other two go on.

A hypothesis is a step or a ramp on one blade from one onset. Its *bias* is the error that it would have left
in the state by now, and its score and information are summed from the innovations. So it is in effect fitted
together with the baseline: the baseline's own error counts against it, and the baseline cannot absorb it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from bladepulse_gateway.detect.compare.priors import RAMP, STEP, Priors
from bladepulse_gateway.detect.compare.rows import (
    DIFFERENCE,
    END_S,
    SIGNS,
    START_S,
    TERMS,
    pair_weights,
)
from bladepulse_gateway.detect.pulses import Array, Integers
from bladepulse_gateway.detect.weather.terms import AGE, CHANGE, COUNT, DAY_S, GROWTH, LEVEL, YEAR_S

_OUTER = np.einsum("pa,pb->pab", SIGNS, SIGNS).reshape(3, 9).T
# A new onset's bias in the level and the slope, by shape and blade.
_FIRST_BIAS = np.eye(6).reshape(2, 3, 6)
_FIRST_BIAS_BY_AGE = np.eye(6, k=-3).reshape(2, 3, 6)
_identity = cache(np.eye)
_ONSETS_PER_OCTAVE = 4
_OLDEST_ROWS = 16_384  # three years: the wandering of the level has blurred anything older


@dataclass(slots=True)
class Onsets:
    """Arrays run over onsets × shapes × blades. `score / information` is the fitted size."""

    row: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    time_s: Array = field(default_factory=lambda: np.zeros(0))
    score: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))
    information: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))
    bias: Array = field(default_factory=lambda: np.zeros((0, 2, 3, 6)))  # and states

    def near(self, time_s: float) -> int:
        return int(np.abs(self.time_s - time_s).argmin())


@dataclass(slots=True)
class Baseline:
    """The state runs over terms × blades. A term joins it when it first matters."""

    terms: list[int] = field(default_factory=lambda: [LEVEL, AGE])
    mean: Array = field(default_factory=lambda: np.zeros(6))
    covariance: Array = field(default_factory=lambda: np.zeros((6, 6)))
    onsets: Onsets = field(default_factory=Onsets)
    rows: int = 0  # since the onsets were last cleared
    now_s: float = 0.0  # the end of the latest row
    origin_s: float = 0.0  # where the age is zero

    @property
    def age(self) -> float:
        return self.age_at(self.now_s)

    def age_at(self, time_s: float) -> float:
        return (time_s - self.origin_s) / YEAR_S

    def place(self, term: int, blade: int) -> int:
        return 3 * self.terms.index(term) + blade

    def gains(self, mean: Array | None = None) -> Array:
        """All terms × blades."""
        gains = np.zeros((COUNT, 3))
        gains[np.array(self.terms)] = (self.mean if mean is None else mean).reshape(-1, 3)
        return gains

    def onset_days(self) -> Array:
        """The time that each onset stands for."""
        time_s = self.onsets.time_s
        return (np.concatenate([time_s[1:], [self.now_s]]) - time_s) / DAY_S + 1e-9

    def admit(self, term: int, sd: float = 0.0) -> None:
        if term not in self.terms:
            self.terms.append(term)
            self.mean, self.covariance = np.pad(self.mean, (0, 3)), np.pad(self.covariance, (0, 3))
            self.covariance[-3:, -3:] = sd**2 * np.eye(3)
            self.onsets.bias = np.pad(self.onsets.bias, [(0, 0)] * 3 + [(0, 3)])

    def add(self, rows: Array, priors: Priors) -> None:
        """The state is taken as still within one call, so give it ten days at most."""
        columns = rows.T.copy()  # numpy is quick only along a long last axis
        self._advance(columns, priors)
        (onsets, shapes), size = self._renewed_onsets(columns), len(self.mean)
        terms, weight = columns[TERMS].take(self.terms, axis=0), pair_weights(columns.T).T
        residuals = columns[DIFFERENCE] - SIGNS @ self.mean.reshape(-1, 3).T @ terms

        # The terms give the normal equations, and the shapes how the new hypotheses couple with the state.
        courses = np.concatenate([terms, shapes])
        by_state = (_OUTER @ weight).reshape(3, 1, 3, -1) * terms[:, None]
        # Blade by blade: for a larger product, BLAS would start threads that cost more than they save.
        couplings = (courses @ by_state.reshape(3, size, -1).mT).swapaxes(0, 1).reshape(-1, size)
        pulls = (courses @ ((weight * residuals).T @ SIGNS)).ravel()
        normal, pull = couplings[:size], pulls[:size]
        covariance = np.linalg.solve(_identity(size) + self.covariance @ normal, self.covariance)
        self.covariance = (covariance + covariance.T) / 2
        shift = self.covariance @ pull
        self.mean = self.mean + shift

        bias = onsets.bias.reshape(-1, size)
        older = bias[: len(bias) - 3 * len(shapes)]
        coupling = np.concatenate([older @ normal, couplings[size:]])
        onsets.score += (np.concatenate([older @ pull, pulls[size:]]) - coupling @ shift).reshape(-1, 2, 3)
        bias -= coupling @ self.covariance
        onsets.information = np.maximum(onsets.information + np.vecdot(coupling, bias).reshape(-1, 2, 3), 0.0)
        self.onsets = onsets

    def _renewed_onsets(self, columns: Array) -> tuple[Onsets, Array]:
        """Those that stay and then the new ones, and each new one's step and ramp over these rows."""
        old, rows = self.onsets, np.arange(columns.shape[1])
        numbers = np.concatenate([old.row, self.rows + rows])
        self.rows += len(rows)
        kept = self._is_kept(numbers).nonzero()[0]
        split = kept.searchsorted(len(old.row))
        score, information = np.zeros((2, len(kept), 2, 3))
        bias = np.zeros((len(kept), 2, 3, len(self.mean)))
        for new, had in ((score, old.score), (information, old.information), (bias, old.bias)):
            had.take(kept[:split], axis=0, out=new[:split], mode="clip")  # in other modes it copies twice
        time_s = np.concatenate([old.time_s, columns[START_S]])[kept]
        age = (time_s[split:, None] - self.origin_s) / YEAR_S
        bias[split:, :, :, :6] = _FIRST_BIAS - age[:, :, None, None] * _FIRST_BIAS_BY_AGE
        steps = rows >= kept[split:, None] - len(old.row)
        shapes: Array = np.concatenate([steps, steps * (columns[TERMS.start + AGE] - age)], axis=1)
        return Onsets(numbers[kept], time_s, score, information, bias), shapes.reshape(-1, len(rows))

    def _advance(self, columns: Array, priors: Priors) -> None:
        """To the end of these rows, with the terms that they bring."""
        if not self.now_s:
            self.now_s = columns.item(START_S, 0)
            middle_s = (self.now_s + columns.item(END_S, 0)) / 2
            self.origin_s = middle_s - columns[TERMS].item(AGE, 0) * YEAR_S
            self.covariance += np.diag(np.repeat(priors.term_sd[self.terms] ** 2, 3))
        for term in (np.vecdot(columns[TERMS], columns[TERMS]) * priors.term_sd).nonzero()[0].tolist():
            if term not in self.terms:
                self.admit(term, priors.term_sd[term])
        years, self.now_s = (columns.item(END_S, -1) - self.now_s) / YEAR_S, columns.item(END_S, -1)
        self.loosen(LEVEL, range(3), priors.level_walk**2 * years, priors.slope_walk**2 * years)

    def _is_kept(self, numbers: Integers) -> np.ndarray:
        """Onsets stay no closer together than a fixed share of their age."""
        age = self.rows - numbers
        spacing = numbers | _OLDEST_ROWS  # so that row 0 has a lowest bit too
        return np.minimum((spacing & -spacing) * (2 * _ONSETS_PER_OCTAVE), _OLDEST_ROWS) > age

    def loosen(self, term: int, blades: Iterable[int], level: float, slope: float) -> None:
        """Add variance to today's level and slope. `term` is LEVEL or CHANGE, and the next one its slope."""
        first, age, covariance = 3 * self.terms.index(term), self.age, self.covariance
        for blade in blades:
            one, two = first + blade, first + blade + 3
            covariance[one, one] += level + slope * age**2
            covariance[one, two] = covariance[two, one] = covariance[one, two] - slope * age
            covariance[two, two] += slope

    def fault_bias(self, blade: int) -> Array:
        """Onsets × shapes × states: that blade's biases, with the step or ramp itself booked as a fault."""
        self.admit(CHANGE)
        self.admit(GROWTH)
        bias, change = self.onsets.bias[:, :, blade].copy(), self.place(CHANGE, blade)
        age = (self.onsets.time_s - self.origin_s) / YEAR_S
        for level, sign in ((blade, -1.0), (change, 1.0)):
            bias[:, STEP, level] += sign
            bias[:, RAMP, level + 3] += sign
            bias[:, RAMP, level] -= sign * age
        return bias

    def redraw(self, blade: int, term_sd: dict[int, float]) -> None:
        """Forget those coefficients of a blade."""
        for term, sd in term_sd.items():
            if term in self.terms:
                place = self.place(term, blade)
                self.mean[place] = self.covariance[place] = self.covariance[:, place] = 0.0
                self.covariance[place, place] = sd**2
        self.clear_onsets()

    def clear_onsets(self) -> None:
        """Their scores hold only against the state as it was."""
        self.onsets, self.rows = Onsets(bias=np.zeros((0, 2, 3, len(self.mean)))), 0
