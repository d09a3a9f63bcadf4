"""The healthy rotor as a weighted regression, and every "what if one blade stepped at that time?" beside it.

Each blade's log gain is a quadratic in the load. Only differences between blades are observed, so the sums
are kept by pair, which lets a node drop out or be relearnt while the other two go on. A step is always fitted
together with the baseline: the baseline's own error counts against it, and the baseline cannot absorb it.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bladepulse_gateway.detect.compare.cleaning import END_S, KNOWN, LOAD, LOG_RATIO, START_S, VARIANCE
from bladepulse_gateway.detect.pulses import Array, Integers

SIGNS = np.array([[1.0, -1, 0], [0, 1, -1], [-1, 0, 1]])  # pair × blade
_MEMBERS = np.abs(SIGNS)
_OUTER = np.einsum("pa,pb->pab", SIGNS, SIGNS)
_TO_NORMAL = np.einsum("pab,ik,jl->pijakbl", _OUTER, np.eye(3), np.eye(3)).reshape(27, 81)
_TO_COUPLING = np.einsum("pab,ij->piabj", _OUTER, np.eye(3)).reshape(9, 27)
_PRIOR = np.diag(np.tile([1.0, 0.03**-2, 0.03**-2], 3))  # any gain; a few percent of it with load
_SUM_TO_ZERO = np.kron(np.ones((3, 3)), np.eye(3))
_ONSETS_PER_OCTAVE = 4


def pair_weights(rows: Array, without: list[int]) -> Array:
    """Rows × pairs, and zero for the pairs of the blades left out."""
    known = rows[:, KNOWN]
    if without:
        known = known * ~_MEMBERS[:, without].any(axis=1)
    # Three pairs share two degrees of freedom; a lone pair has the variance of two nodes.
    return known / (rows[:, VARIANCE] * np.maximum(known.sum(axis=1), 2))[:, None]


@dataclass(frozen=True)
class Steps:
    """Arrays run over onsets × blades. `score / information` is the fitted step in log harvest."""

    gains: Array  # blade × power of the load, fitted with no step
    score: Array
    information: Array
    gain_shift: Array  # onsets × blades × 9: what a unit step would add to `gains` if it were left out

    def gains_beside(self, step: float, onset: int, blade: int) -> Array:
        """The gains as fitted together with that step."""
        return self.gains - step * self.gain_shift[onset, blade].reshape(3, 3)


@dataclass(slots=True)
class Baseline:
    """`sums[k]` holds, for each pair, Σ w·x·[x, log ratio] over all rows before `times_s[k]`."""

    sums: Array = field(default_factory=lambda: np.zeros((1, 3, 3, 4)))
    times_s: Array = field(default_factory=lambda: np.zeros(1))
    rows: Integers = field(default_factory=lambda: np.zeros(1, np.int64))
    kept: int = 1  # the first onsets, which thinning leaves alone

    def add(self, rows: Array, without: list[int]) -> None:
        weight = pair_weights(rows, without)
        # With the rows innermost: numpy is slow over short axes.
        columns = np.empty((3, 4, len(rows)))
        columns[:, 0], columns[:, 1], columns[:, 2] = 1.0, rows[:, LOAD], rows[:, LOAD] ** 2
        columns[:, 3] = rows[:, LOG_RATIO].T
        added = ((weight.T[:, None] * columns[:, :3])[:, :, None] * columns[:, None]).transpose(3, 0, 1, 2)
        if not self.rows[-1]:
            self.times_s[0] = rows[0, START_S]
        self.sums = np.concatenate([self.sums, self.sums[-1] + added.cumsum(axis=0)])
        self.times_s = np.concatenate([self.times_s, rows[:, END_S]])
        self.rows = np.concatenate([self.rows, self.rows[-1] + np.arange(1, len(rows) + 1)])
        self._thin()

    def _thin(self) -> None:
        """Keep onsets no closer together than a fixed share of their age: 20 years need about 80."""
        age = self.rows[-1] - self.rows
        keep = (self.rows & -self.rows) * 2 * _ONSETS_PER_OCTAVE > age
        keep[: self.kept] = True
        self.sums, self.times_s, self.rows = self.sums[keep], self.times_s[keep], self.rows[keep]

    def steps(self) -> Steps:
        total = self.sums[-1]
        normal = (total[:, :, :3].reshape(27) @ _TO_NORMAL).reshape(9, 9)
        covariance = np.linalg.inv(normal + _PRIOR + normal[0, 0] * _SUM_TO_ZERO)
        gains = (covariance @ (SIGNS.T @ total[:, :, 3]).reshape(9)).reshape(3, 3)
        tails = self.tails()
        coupling = (tails[:, :, :3].reshape(-1, 9) @ _TO_COUPLING).reshape(-1, 9)
        shift = coupling @ covariance
        information = tails[:, :, 0] @ _MEMBERS - np.vecdot(shift, coupling).reshape(-1, 3)
        score = self.pair_residuals(tails, gains) @ SIGNS
        return Steps(gains, score, np.maximum(information, 1e-6), shift.reshape(-1, 3, 9))

    def tails(self) -> Array:
        """Onsets × pairs × Σ w·[x, log ratio], from each onset until now."""
        return self.sums[-1, :, 0] - self.sums[:-1, :, 0]

    @staticmethod
    def pair_residuals(sums: Array, gains: Array) -> Array:
        return sums[..., 3] - np.vecdot(sums[..., :3], SIGNS @ gains)

    def forget(self, blade: int, since: int) -> None:
        """Take out what a blade contributed from an onset on."""
        pairs = _MEMBERS[:, blade] > 0
        self.sums[since:, pairs] = self.sums[since, pairs]

    def only(self, blade: int, peer: int) -> Self:
        """A copy without the third blade."""
        pair = replace(self, sums=self.sums.copy())
        pair.forget(3 - blade - peer, 0)
        return pair

    def onset_near(self, time_s: float) -> int:
        return int(np.abs(self.times_s[:-1] - time_s).argmin())

    def branch(self) -> Self:
        """A copy that keeps today's onsets for good."""
        return type(self)(self.sums.copy(), self.times_s.copy(), self.rows.copy(), len(self.rows))
