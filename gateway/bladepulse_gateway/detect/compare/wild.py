"""Finds nodes whose harvest is beyond anything that a blade can do, and keeps them out of the comparison."""

from dataclasses import dataclass, field
from math import expm1, log

import numpy as np

from bladepulse_gateway.detect.pulses import Array

# Lim's worst local loss of stiffness, 40 %, multiplies the harvest by 1/0.6² = 2.8.
BEYOND_ANY_BLADE = log(2.8)
_RECOVERY_BLOCKS = 15
_WITNESS_S = 36 * 3600.0  # how long two nodes that are wildly apart wait for the third: longer than a fade
_MOST_GAIN = log(1.6)  # a node further from its peers while it is learnt may already be at fault


@dataclass(frozen=True)
class WildNode:
    since_s: float
    change: float


Wild = list[WildNode | None]


@dataclass(slots=True)
class WildWatch:
    log_gain: list[float] = field(default_factory=lambda: [0.0] * 3)
    wild: Wild = field(default_factory=lambda: [None] * 3)
    calm_blocks: list[int] = field(default_factory=lambda: [0] * 3)
    unwitnessed_since_s: float | None = None
    was_low: bool = False  # in the block before. One such block may be a miscount at the end of a fade

    def learn_gains(self, quanta: Array, blades: list[int]) -> None:
        levels = np.log(quanta[quanta.all(axis=1)]) - self.log_gain
        if len(levels):
            excess = np.median(levels - np.median(levels, axis=1, keepdims=True), axis=0) + self.log_gain
            for blade in blades:
                self.log_gain[blade] = float(np.clip(excess[blade], -_MOST_GAIN, _MOST_GAIN))

    def strike_out(self, quanta: Array, start_s: Array) -> dict[int, Wild]:
        """Sets the wild nodes' quanta to 0. Returns who is wild, at each block where that changes."""
        changes = {}
        apart = quanta.max(axis=1) > 1.4 * np.where(quanta > 0, quanta, np.inf).min(axis=1)
        watching = any(self.wild)
        for block, is_apart in enumerate(apart.tolist()):
            if is_apart or watching or self.was_low or self.unwitnessed_since_s is not None:
                before = list(self.wild)
                self._judge(quanta[block].tolist(), float(start_s[block]))
                if watching := any(self.wild):
                    quanta[block, [node is not None for node in self.wild]] = 0
                if self.was_low or self._awaits_witness(quanta[block].tolist(), float(start_s[block])):
                    quanta[block] = 0
                if self.wild != before:
                    changes[block] = list(self.wild)
        return changes

    def _levels(self, quanta: list[float]) -> dict[int, float]:
        return {blade: log(own) - self.log_gain[blade] for blade, own in enumerate(quanta) if own}

    def _awaits_witness(self, quanta: list[float], start_s: float) -> bool:
        levels = self._levels(quanta).values()
        if len(levels) != 2 or max(levels) - min(levels) <= BEYOND_ANY_BLADE:
            self.unwitnessed_since_s = None
            return False
        if self.unwitnessed_since_s is None:
            self.unwitnessed_since_s = start_s
        return start_s - self.unwitnessed_since_s < _WITNESS_S

    def _judge(self, quanta: list[float], start_s: float) -> None:
        levels, was_low, self.was_low = self._levels(quanta), self.was_low, False
        for blade, level in levels.items():
            excess = min((level - other for peer, other in levels.items() if peer != blade), key=abs)
            # Of two nodes that are wildly apart, only one that was wild before can be told to be at fault.
            if abs(excess) > BEYOND_ANY_BLADE and len(levels) == 3 and not self.wild[blade]:
                if excess > 0 or was_low:
                    self.wild[blade] = WildNode(start_s, expm1(excess))
                else:
                    self.was_low = True
            # Half-way back is not recovered: a node that hovers at the limit must not pass for damage.
            self.calm_blocks[blade] = self.calm_blocks[blade] + 1 if abs(excess) < BEYOND_ANY_BLADE / 2 else 0
            if self.calm_blocks[blade] >= _RECOVERY_BLOCKS:
                self.wild[blade] = None
