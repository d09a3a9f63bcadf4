"""One station's conditions, block by block, from whichever sources there are."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather import terms
from bladepulse_gateway.detect.weather.scada_log import ScadaLog

_HELD_S = 12 * 3600.0  # how long a temperature stands in for the next
_STUCK_S = 12 * 3600.0  # outside air is never the same for so long
_USUAL_BLOCKS = 200


@dataclass(frozen=True)
class Surroundings:
    terms: Array  # blocks × terms, without the load
    air_c: Array  # SCADA's if there is one: a chip's own sensor may be several kelvins off
    wind_m_s: Array


@dataclass(slots=True)
class Usual:
    """The mean of a quantity's first blocks, so that a term is near zero when it goes missing."""

    total: float = 0.0
    blocks: int = 0

    def departure(self, values: Array) -> Array:
        known = np.isfinite(values)
        counted = known & (self.blocks + np.cumsum(known) <= _USUAL_BLOCKS)
        total = np.cumsum(np.append(self.total, np.where(counted, values, 0.0)))[1:]
        blocks = self.blocks + np.cumsum(counted)
        self.total, self.blocks = total.item(-1), blocks.item(-1)
        return np.where(known, values - total / np.maximum(blocks, 1), 0.0)


@dataclass(slots=True)
class Held:
    """The latest value that was news, and its time."""

    value: float = np.nan
    time_s: float = 0.0

    def follow(self, values: Array, time_s: Array, news: np.ndarray, longest_s: float) -> Array:
        latest = np.maximum.accumulate(np.where(news, np.arange(1, len(values) + 1), 0))
        held, since_s = np.append(self.value, values)[latest], np.append(self.time_s, time_s)[latest]
        self.value, self.time_s = held.item(-1), since_s.item(-1)
        return np.where(time_s - since_s <= longest_s, held, np.nan)


@dataclass(slots=True)
class Observer:
    origin_s: float | None = None
    air: Held = field(default_factory=Held)
    nodes: Held = field(default_factory=Held)
    usual: list[Usual] = field(default_factory=lambda: [Usual(), Usual(), Usual()])

    def describe(self, blocks: Blocks, scada: ScadaLog, now_s: Array) -> Surroundings:
        time_s = (blocks.start_s + blocks.end_s) / 2
        self.origin_s = time_s.item(0) if self.origin_s is None else self.origin_s
        logged = scada.means(blocks.start_s, blocks.end_s, now_s)
        air_c = self.air.follow(logged.air_c, time_s, self._moves(logged.air_c), _STUCK_S)
        nodes_c = self.nodes.follow(blocks.temperature_c, time_s, np.isfinite(blocks.temperature_c), _HELD_S)
        found = terms.of_time_and_warmth(time_s, self.origin_s, np.where(np.isnan(nodes_c), air_c, nodes_c))
        found[:, terms.HAS_WIND] = np.isfinite(logged.wind_m_s)
        found[:, terms.LIGHT_WIND : terms.HIGH_WIND + 1] = np.nan_to_num(logged.wind_shares - 1 / 3)
        drive = (logged.log_speed * 2, logged.log_power / 3, logged.pitch_deg / 15)
        for term, usual, values in zip(
            (terms.SPEED, terms.POWER, terms.PITCH), self.usual, drive, strict=True
        ):
            found[:, term] = np.clip(usual.departure(values), -2, 2)
        return Surroundings(found, np.where(np.isnan(air_c), nodes_c, air_c), logged.wind_m_s)

    def _moves(self, air_c: Array) -> np.ndarray:
        known, moves = np.isfinite(air_c), np.zeros(len(air_c), bool)
        moves[known] = ~(np.abs(np.diff(air_c[known], prepend=self.air.value)) < 1e-6)
        return moves
