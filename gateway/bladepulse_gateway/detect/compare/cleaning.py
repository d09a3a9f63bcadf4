"""From blocks to weighted comparisons of pairs of blades, without what faulty nodes add."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.compare.noise import NoiseLevel
from bladepulse_gateway.detect.compare.priors import PER_LOG_HZ
from bladepulse_gateway.detect.compare.rows import AIR_C, COLUMNS, END_S, START_S, TERMS, WIND_M_S, no_rows
from bladepulse_gateway.detect.compare.weighing import Weighed, Weigher
from bladepulse_gateway.detect.compare.wild import Wild, WildWatch
from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array, Integers
from bladepulse_gateway.detect.weather.surroundings import Surroundings
from bladepulse_gateway.detect.weather.terms import set_load

_WARM_UP_BLOCKS = 24
_MISCOUNT_VARIANCE = 40.0  # per squared doubt: miscounted bare pulses do not average out
_FIRST_READING_SD = 0.004 * PER_LOG_HZ
# A block's own columns, after those of a row.
_DOUBT, _PACE = COLUMNS, COLUMNS + 1
_QUANTA, _LOG_HZ, _FREQUENCIES = (slice(COLUMNS + first, COLUMNS + first + 3) for first in (2, 5, 8))


@dataclass(frozen=True)
class Cleaned:
    """Both series have a row for each block."""

    harvest: Weighed
    frequency: Weighed
    ready_at: Integers  # the pulse of the batch at which each row became known
    wild_at: dict[int, Wild]  # by pulse of the batch, wherever it changes


@dataclass(slots=True)
class Cleaner:
    unlearnt: list[int] = field(default_factory=lambda: [0, 1, 2])  # blades whose gain is not yet known
    warm_up: Array = field(default_factory=lambda: np.zeros((0, _FREQUENCIES.stop)))
    usual_rate: float = 0.0  # quanta a second
    watch: WildWatch = field(default_factory=WildWatch)
    harvest: Weigher = field(default_factory=Weigher)
    frequency: Weigher = field(default_factory=lambda: Weigher(NoiseLevel(_FIRST_READING_SD**2, samples=4.0)))

    def clean(self, blocks: Blocks, doubt: Array, around: Surroundings) -> Cleaned:
        table, at = np.zeros((len(blocks), _FREQUENCIES.stop)), blocks.row
        table[:, START_S], table[:, END_S], table[:, TERMS] = blocks.start_s, blocks.end_s, around.terms
        table[:, AIR_C], table[:, WIND_M_S] = around.air_c, around.wind_m_s
        table[:, COLUMNS:] = np.column_stack(
            [doubt, blocks.pace, blocks.quanta, blocks.log_hz, blocks.frequencies]
        )
        if self.unlearnt:
            held = len(self.warm_up)
            self.warm_up = table = np.concatenate([self.warm_up, table])
            if len(table) < _WARM_UP_BLOCKS:
                nothing = Weighed(no_rows(), no_rows())
                return Cleaned(nothing, nothing, at[:0], {})
            at = at[np.maximum(np.arange(len(table)), _WARM_UP_BLOCKS - 1) - held]
            self._learn(table[:_WARM_UP_BLOCKS])
        rate = _rate(table)
        changes = self.watch.strike_out(table[:, _QUANTA], table[:, START_S])
        harvest = self.harvest.weigh(*self._harvest(table, rate), _MISCOUNT_VARIANCE * table[:, _DOUBT] ** 2)
        frequency = self.frequency.weigh(*self._frequency(table, rate), 0.0)
        wild_at = {int(at[block]): wild for block, wild in changes.items()}
        return Cleaned(harvest, frequency, at[len(at) - len(harvest.rows) :], wild_at)

    def reset(self, blades: list[int]) -> None:
        self.unlearnt, self.warm_up = sorted({*self.unlearnt, *blades}), self.warm_up[:0]
        self.harvest.start_anew()
        self.frequency.start_anew()
        for blade in blades:
            self.watch.wild[blade] = None

    def _learn(self, table: Array) -> None:
        self.watch.learn_gains(table[:, _QUANTA], self.unlearnt)
        self.unlearnt, self.warm_up = [], table[:0].copy()
        if not self.usual_rate:
            self.usual_rate = float(np.median(_rate(table)))
            self.harvest.learn_noise(*self._harvest(table, _rate(table)))

    def _harvest(self, table: Array, rate: Array) -> tuple[Array, Array, Array]:
        """The rows, each blade's value, and how many quanta or readings a value rests on."""
        rows, quanta = table[:, :COLUMNS].copy(), table[:, _QUANTA]
        set_load(rows[:, TERMS], rate, self.usual_rate)
        heard = quanta > 0
        mean = quanta.sum(axis=1) / np.maximum(heard.sum(axis=1), 1)
        return rows, np.log(np.where(heard, quanta, np.nan)), np.where(mean > 0, mean, 1.0)

    def _frequency(self, table: Array, rate: Array) -> tuple[Array, Array, Array]:
        rows, readings = table[:, :COLUMNS].copy(), table[:, _FREQUENCIES]
        set_load(rows[:, TERMS], np.where(table[:, _PACE] > 0, table[:, _PACE], rate), self.usual_rate)
        heard = readings > 0
        inverse = (heard / np.maximum(readings, 1)).sum(axis=1)
        harmonic_mean = np.maximum(heard.sum(axis=1), 1) / np.where(inverse > 0, inverse, 1.0)
        return rows, PER_LOG_HZ * table[:, _LOG_HZ], harmonic_mean


def _rate(table: Array) -> Array:
    """Quanta a second. Of three nodes the mean, unless one is far off; else the slower of the best two."""
    least, middle, most = np.sort(table[:, _QUANTA], axis=1).T
    quanta = np.where(most < 1.4 * least, (least + middle + most) / 3, middle)
    return quanta / (table[:, END_S] - table[:, START_S])
