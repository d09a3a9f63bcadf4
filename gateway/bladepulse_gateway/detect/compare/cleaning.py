"""From blocks to weighted comparisons of pairs of blades, without what faulty nodes add."""

from dataclasses import dataclass, field
from itertools import compress
from math import log
from statistics import median

import numpy as np

from bladepulse_gateway.detect.compare.noise import LEAST_LEVEL, NoiseLevel
from bladepulse_gateway.detect.compare.wild import Wild, WildWatch
from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array, Integers

# Columns of a row. The load is -1 at a standstill, 0 at the first days' harvest rate, and toward 1 far above.
# The variance is that of one node's log harvest. Log ratios are of blades 1 to 2, 2 to 3, and 3 to 1.
START_S, END_S, LOAD, VARIANCE = range(4)
LOG_RATIO, KNOWN, SCATTER = slice(4, 7), slice(7, 10), slice(10, 13)
COLUMNS = 13
_QUANTA, _DOUBT, _ABRUPT = range(COLUMNS, COLUMNS + 3)

_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]
_WARM_UP_BLOCKS = 24
_LOOK_AHEAD = 2  # so a change must last three blocks, and a rise of the noise is seen before it is weighed
_SPIKE_SD = 3.0
_MODEL_VARIANCE = 0.0015**2  # a block's mean load explains its gains no better than this
_MISCOUNT_VARIANCE = 40.0  # per squared doubt: miscounted bare pulses do not average out


@dataclass(frozen=True)
class Cleaned:
    rows: Array
    ready_at: Integers  # the pulse of the batch at which each row became known
    wild_at: dict[int, Wild]  # by pulse of the batch, wherever it changes
    untrimmed: Array  # the same rows with no variance, and the look-ahead of the last

    def ahead_of(self, row: int) -> Array:
        """The rows that were known when this one was weighed."""
        return self.untrimmed[row + 1 : row + 1 + _LOOK_AHEAD]


@dataclass(slots=True)
class Cleaner:
    unlearnt: list[int] = field(default_factory=lambda: [0, 1, 2])  # blades whose gain is not yet known
    warm_up: Array = field(default_factory=lambda: np.zeros((0, 6)))
    usual_rate: float = 0.0  # quanta a second
    watch: WildWatch = field(default_factory=WildWatch)
    noise: NoiseLevel | None = None
    recent: Array = field(default_factory=lambda: np.zeros((0, COLUMNS + 3)))

    def clean(self, blocks: Blocks, doubt: Array) -> Cleaned:
        table = np.column_stack([blocks.start_s, blocks.end_s, doubt, blocks.quanta])
        at = blocks.row
        if self.unlearnt:
            held = len(self.warm_up)
            self.warm_up = table = np.concatenate([self.warm_up, table])
            if len(table) < _WARM_UP_BLOCKS:
                return Cleaned(np.zeros((0, COLUMNS)), at[:0], {}, np.zeros((0, COLUMNS)))
            at = at[np.maximum(np.arange(len(table)), _WARM_UP_BLOCKS - 1) - held]
            self._learn(table[:_WARM_UP_BLOCKS])
        changes = self.watch.strike_out(table[:, 3:], table[:, 0])
        compared = np.count_nonzero(table[:, 3:], axis=1) >= 2
        rows, untrimmed = self._weigh(self._rows(table[compared]))
        ready_at = at[compared]
        wild_at = {int(at[block]): wild for block, wild in changes.items()}
        return Cleaned(rows, ready_at[len(ready_at) - len(rows) :], wild_at, untrimmed)

    def reset(self, blades: list[int]) -> None:
        self.unlearnt = sorted({*self.unlearnt, *blades})
        self.warm_up, self.recent = self.warm_up[:0], self.recent[:0]
        for blade in blades:
            self.watch.wild[blade] = None

    def _learn(self, table: Array) -> None:
        self.watch.learn_gains(table[:, 3:], self.unlearnt)
        self.unlearnt, self.warm_up = [], table[:0].copy()
        if self.noise is None:
            self.usual_rate = float(np.median(np.median(table[:, 3:], axis=1) / (table[:, 1] - table[:, 0])))
            samples, _, _ = _noise_samples(self._rows(table))
            self.noise = NoiseLevel(max(float(np.median(samples)) / log(2), LEAST_LEVEL), samples=4.0)

    def _rows(self, table: Array) -> Array:
        quanta, rows = table[:, 3:], np.zeros((len(table), COLUMNS + 3))
        rows[:, [START_S, END_S, _DOUBT]] = table[:, :3]
        heard = quanta > 0
        rows[:, KNOWN] = known = heard & heard[:, _NEXT]
        logs = np.log(np.where(heard, quanta, 1))
        rows[:, LOG_RATIO] = (logs - logs[:, _NEXT]) * known
        rows[:, _QUANTA] = mean = quanta.sum(axis=1) / heard.sum(axis=1)
        usual = self.usual_rate * (table[:, 1] - table[:, 0])
        rows[:, LOAD] = (mean - usual) / (mean + usual)
        return rows

    def _weigh(self, new: Array) -> tuple[Array, Array]:
        """Returns the rows that now have their look-ahead, and `Cleaned.untrimmed`."""
        assert self.noise is not None
        rows = np.concatenate([self.recent, new])
        first = max(len(self.recent), 1)
        samples, weights, steps = _noise_samples(rows[first - 1 :])
        loads = (rows[first - 1 : -1, LOAD] + rows[first:, LOAD]) / 2
        ratio, level, exponent = self.noise.follow(samples, loads, weights)
        rows[first:, _ABRUPT] = ratio > 5
        scale = ratio * (ratio < 8) * (weights == 1) / ((steps**2).sum(axis=1) + 1e-30)
        rows[first:, SCATTER] = scale[:, None] * (steps - steps[:, _PREVIOUS]) ** 2
        self.recent = rows[-2 * _LOOK_AHEAD :].copy()

        start = max(first - _LOOK_AHEAD, 0)
        ready = rows[start : max(len(rows) - _LOOK_AHEAD, 0)].copy()
        latest = slice(len(level) - len(ready), None)
        ready[:, VARIANCE] = level[latest] * np.exp(exponent[latest] * ready[:, LOAD]) / ready[:, _QUANTA]
        ready[:, VARIANCE] += _MODEL_VARIANCE + _MISCOUNT_VARIANCE * ready[:, _DOUBT] ** 2
        abrupt = ready[:, _ABRUPT] + rows[start + 1 : start + 1 + len(ready), _ABRUPT]
        for index in np.flatnonzero(abrupt).tolist():
            around = rows[max(start + index - _LOOK_AHEAD, 0) : start + index + _LOOK_AHEAD + 1]
            _trim_spike(ready[index], around)
        return ready[:, :COLUMNS], rows[start:, :COLUMNS]


def _noise_samples(rows: Array) -> tuple[Array, Array, Array]:
    """From each row to the next: an estimate of a node's variance per quantum, half its degrees of freedom,
    and the steps of the log ratios."""
    known = rows[1:, KNOWN] * rows[:-1, KNOWN]
    steps, pairs = (rows[1:, LOG_RATIO] - rows[:-1, LOG_RATIO]) * known, known.sum(axis=1)
    per_quantum = 1 / rows[1:, _QUANTA] + 1 / rows[:-1, _QUANTA]
    return (steps**2).sum(axis=1) / (2 * np.maximum(pairs, 1) * per_quantum), np.minimum(pairs / 2, 1), steps


def _trim_spike(row: Array, around: Array) -> None:
    """Pull a row to the median of its neighbourhood. A lasting step passes whole; a glitch does not."""
    values, limit = row[LOG_RATIO].tolist(), _SPIKE_SD * (2 * row[VARIANCE]) ** 0.5
    pairs = zip(
        row[KNOWN].tolist(), around[:, LOG_RATIO].T.tolist(), around[:, KNOWN].T.tolist(), strict=True
    )
    centres = [median(compress(ratios, known)) if own else 0.0 for own, ratios, known in pairs]
    farthest = max(abs(value - centre) for value, centre in zip(values, centres, strict=True))
    if farthest > limit:
        row[LOG_RATIO] = centres + (limit / farthest) ** 2 * (row[LOG_RATIO] - centres)
