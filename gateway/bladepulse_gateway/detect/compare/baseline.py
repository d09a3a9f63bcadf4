"""The healthy rotor as a Kalman filter, and every "what if one blade changed at that time?" beside it.

Each blade's value is a sum of terms, whose coefficients are the state. Level and ageing wander slowly. Only
differences between blades are observed, by pair, which lets a node drop out while the other two go on.

A hypothesis is a step or a ramp on one blade from one onset. Its *bias* is the error that it would have left
in the state by now, and its score and information are summed from the innovations. So it is in effect fitted
together with the baseline: the baseline's own error counts against it, and the baseline cannot absorb it.
"""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.compare.priors import RAMP, STEP, Priors
from bladepulse_gateway.detect.compare.rows import (
    DIFFERENCE,
    END_S,
    MEMBERS,
    SIGNS,
    START_S,
    TERMS,
    pair_weights,
)
from bladepulse_gateway.detect.pulses import Array, Integers
from bladepulse_gateway.detect.weather.terms import AGE, CHANGE, COUNT, DAY_S, GROWTH, LEVEL, YEAR_S

_OUTER = np.einsum("pa,pb->pab", SIGNS, SIGNS).reshape(3, 9)
_BLADES = np.arange(3)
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

    def only(self, kept: np.ndarray) -> "Onsets":
        return Onsets(
            self.row[kept], self.time_s[kept], self.score[kept], self.information[kept], self.bias[kept]
        )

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
        gains[self.terms] = (self.mean if mean is None else mean).reshape(-1, 3)
        return gains

    def onset_days(self) -> Array:
        """The time that each onset stands for."""
        time_s = self.onsets.time_s
        return (np.append(time_s[1:], self.now_s) - time_s) / DAY_S + 1e-9

    def admit(self, term: int, sd: float = 0.0) -> None:
        if term not in self.terms:
            self.terms.append(term)
            self.mean, self.covariance = np.pad(self.mean, (0, 3)), np.pad(self.covariance, (0, 3))
            self.covariance[-3:, -3:] = sd**2 * np.eye(3)
            self.onsets.bias = np.pad(self.onsets.bias, [(0, 0)] * 3 + [(0, 3)])

    def add(self, rows: Array, priors: Priors) -> None:
        """The state is taken as still within one call, so give it ten days at most."""
        terms = rows[:, TERMS]
        if not self.now_s:
            self.now_s = rows.item(0, START_S)
            self.origin_s = (self.now_s + rows.item(0, END_S)) / 2 - terms.item(0, AGE) * YEAR_S
            self.covariance += np.diag(np.repeat(priors.term_sd[self.terms] ** 2, 3))
        for term in np.flatnonzero(terms.any(axis=0) * priors.term_sd).tolist():
            self.admit(term, priors.term_sd[term])
        years, self.now_s = (rows.item(-1, END_S) - self.now_s) / YEAR_S, rows.item(-1, END_S)
        self.loosen(LEVEL, _BLADES, priors.level_walk**2 * years, priors.slope_walk**2 * years)

        terms, size = terms[:, self.terms], len(self.mean)
        weight = pair_weights(rows).T
        weighted = weight * (rows[:, DIFFERENCE].T - SIGNS @ (terms @ self.mean.reshape(-1, 3)).T)
        by_pair = weight[:, :, None] * terms
        normal = ((terms.T @ by_pair).reshape(3, -1).T @ _OUTER).reshape(size // 3, -1, 3, 3)
        normal = normal.transpose(0, 2, 1, 3).reshape(size, size)
        pull = (terms.T @ (weighted.T @ SIGNS)).reshape(size)
        covariance = np.linalg.solve(np.eye(size) + self.covariance @ normal, self.covariance)
        self.covariance = (covariance + covariance.T) / 2
        shift = self.covariance @ pull
        self.mean = self.mean + shift

        numbers = self.rows + np.arange(len(rows))
        self.rows += len(rows)
        old, first = self.onsets.only(self._is_kept(self.onsets.row)), np.flatnonzero(self._is_kept(numbers))
        coupling = old.bias.reshape(-1, size) @ normal
        old.information += np.vecdot(coupling.reshape(old.bias.shape), old.bias)
        old.score += (old.bias.reshape(-1, size) @ pull).reshape(old.score.shape)
        new, new_coupling = self._new_onsets(rows, first, numbers[first], weight, weighted, by_pair)
        coupling = np.concatenate([coupling, new_coupling])
        absorbed = coupling @ self.covariance
        self.onsets = Onsets(
            np.concatenate([old.row, new.row]),
            np.concatenate([old.time_s, new.time_s]),
            np.concatenate([old.score, new.score]) - (coupling @ shift).reshape(-1, 2, 3),
            np.concatenate([old.information, new.information])
            - np.vecdot(absorbed, coupling).reshape(-1, 2, 3),
            np.concatenate([old.bias, new.bias]) - absorbed.reshape(-1, 2, 3, size),
        )
        np.maximum(self.onsets.information, 0.0, out=self.onsets.information)

    def _is_kept(self, numbers: Integers) -> np.ndarray:
        """Onsets stay no closer together than a fixed share of their age."""
        age = self.rows - numbers
        return (((numbers & -numbers) * 2 * _ONSETS_PER_OCTAVE > age) | (numbers == 0)) & (age < _OLDEST_ROWS)

    def _new_onsets(
        self, rows: Array, first: Integers, numbers: Integers, weight: Array, weighted: Array, by_pair: Array
    ) -> tuple[Onsets, Array]:
        """Before the filter has taken its share, and how each couples with the state."""
        time_s = rows[first, START_S]
        age = (time_s - self.origin_s) / YEAR_S
        courses = np.empty((len(first), 2, len(rows)))
        courses[:, STEP] = np.arange(len(rows)) >= first[:, None]
        courses[:, RAMP] = courses[:, STEP] * (rows[:, TERMS.start + AGE] - age[:, None])
        shapes = courses.reshape(-1, len(rows))
        coupling = ((shapes @ by_pair).reshape(3, -1).T @ _OUTER).reshape(len(shapes), -1, 3, 3)
        bias = np.zeros((len(first), 2, 3, len(self.mean)))
        bias[:, STEP, _BLADES, _BLADES] = bias[:, RAMP, _BLADES, 3 + _BLADES] = 1.0
        bias[:, RAMP, _BLADES, _BLADES] = -age[:, None]
        score, information = shapes @ (weighted.T @ SIGNS), shapes**2 @ (weight.T @ MEMBERS)
        onsets = Onsets(numbers, time_s, score.reshape(-1, 2, 3), information.reshape(-1, 2, 3), bias)
        return onsets, coupling.transpose(0, 2, 1, 3).reshape(-1, len(self.mean))

    def loosen(self, term: int, blades: Integers | int, level: float, slope: float) -> None:
        """Add variance to today's level and slope. `term` is LEVEL or CHANGE, and the next one its slope."""
        one = 3 * self.terms.index(term) + blades
        two, age, covariance = one + 3, self.age, self.covariance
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
        self.onsets, self.rows = self.onsets.only(np.zeros(len(self.onsets.row), bool)), 0
