"""Gives each row of a series its variance, and trims its spikes. Both look two rows ahead."""

from dataclasses import dataclass, field
from itertools import compress
from math import log
from statistics import median

import numpy as np

from bladepulse_gateway.detect.compare.noise import LEAST_LEVEL, NoiseLevel
from bladepulse_gateway.detect.compare.rows import COLUMNS, DIFFERENCE, KNOWN, LOAD, SCATTER, VALUES, VARIANCE
from bladepulse_gateway.detect.pulses import Array

LOOK_AHEAD = 2  # so a change must last three blocks, and a rise of the noise is seen before it is weighed
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]
_SPIKE_SD = 3.0
_MODEL_VARIANCE = 0.0015**2  # a block's mean load explains its gains no better than this
_AMOUNT, _ABRUPT = COLUMNS, COLUMNS + 1


@dataclass(frozen=True)
class Weighed:
    rows: Array
    untrimmed: Array  # the same rows unweighed, and the look-ahead of the last

    def ahead_of(self, row: int) -> Array:
        """The rows that were known when this one was weighed."""
        return self.untrimmed[row + 1 : row + 1 + LOOK_AHEAD]


@dataclass(slots=True)
class Weigher:
    noise: NoiseLevel = field(default_factory=lambda: NoiseLevel(LEAST_LEVEL, samples=4.0))
    recent: Array = field(default_factory=lambda: np.zeros((0, COLUMNS + 2)))

    def start_anew(self) -> None:
        self.recent = self.recent[:0]

    def learn_noise(self, rows: Array, values: Array, amount: Array) -> None:
        samples, _, _ = _noise_samples(_paired(rows, values, amount))
        self.noise.mean = max(float(np.median(samples)) / log(2), LEAST_LEVEL)

    def weigh(self, new: Array, values: Array, amount: Array, added_variance: Array | float) -> Weighed:
        """Returns the rows that now have their look-ahead. The variance goes inversely with `amount`."""
        new[:, VARIANCE] = _MODEL_VARIANCE + added_variance
        rows = np.concatenate([self.recent, _paired(new, values, amount)])
        first = max(len(self.recent), 1)
        samples, weights, steps = _noise_samples(rows[first - 1 :])
        loads = (rows[first - 1 : -1, LOAD] + rows[first:, LOAD]) / 2
        ratio, level, exponent = self.noise.follow(samples, loads, weights)
        rows[first:, _ABRUPT] = ratio > 5
        scale = ratio * (ratio < 8) * (weights == 1) / ((steps**2).sum(axis=1) + 1e-30)
        rows[first:, SCATTER] = scale[:, None] * (steps - steps[:, _PREVIOUS]) ** 2
        self.recent = rows[-2 * LOOK_AHEAD :].copy()

        start = max(first - LOOK_AHEAD, 0)
        ready = rows[start : max(len(rows) - LOOK_AHEAD, 0)].copy()
        latest = slice(len(level) - len(ready), None)
        ready[:, VARIANCE] += level[latest] * np.exp(exponent[latest] * ready[:, LOAD]) / ready[:, _AMOUNT]
        abrupt = ready[:, _ABRUPT] + rows[start + 1 : start + 1 + len(ready), _ABRUPT]
        for index in np.flatnonzero(abrupt).tolist():
            _trim_spike(
                ready[index], rows[max(start + index - LOOK_AHEAD, 0) : start + index + LOOK_AHEAD + 1]
            )
        return Weighed(ready[:, :COLUMNS], rows[start:, :COLUMNS])


def _paired(rows: Array, values: Array, amount: Array) -> Array:
    rows = np.column_stack([rows, amount, np.zeros(len(rows))])
    rows[:, VALUES], differences = values, values - values[:, _NEXT]
    rows[:, KNOWN] = known = np.isfinite(differences)
    rows[:, DIFFERENCE] = np.where(known, differences, 0.0)
    return rows


def _noise_samples(rows: Array) -> tuple[Array, Array, Array]:
    """From each row to the next: an estimate of a node's variance per amount, half its degrees of freedom,
    and the steps of the differences."""
    known = rows[1:, KNOWN] * rows[:-1, KNOWN]
    steps, pairs = (rows[1:, DIFFERENCE] - rows[:-1, DIFFERENCE]) * known, known.sum(axis=1)
    per_amount = 1 / rows[1:, _AMOUNT] + 1 / rows[:-1, _AMOUNT]
    return (steps**2).sum(axis=1) / (2 * np.maximum(pairs, 1) * per_amount), np.minimum(pairs / 2, 1), steps


def _trim_spike(row: Array, around: Array) -> None:
    """Pull a row to the median of its neighbourhood. A lasting step passes whole; a glitch does not."""
    values, limit = row[DIFFERENCE].tolist(), _SPIKE_SD * (2 * row[VARIANCE]) ** 0.5
    pairs = zip(
        row[KNOWN].tolist(), around[:, DIFFERENCE].T.tolist(), around[:, KNOWN].T.tolist(), strict=True
    )
    centres = [median(compress(ratios, known)) if own else 0.0 for own, ratios, known in pairs]
    farthest = max(abs(value - centre) for value, centre in zip(values, centres, strict=True))
    if farthest > limit:
        row[DIFFERENCE] = centres + (limit / farthest) ** 2 * (row[DIFFERENCE] - centres)
