"""Joins the periods of a turbine's own statistics into blocks, as if nodes had harvested them."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.meter.blocks import BLOCK_QUANTA, Blocks
from bladepulse_gateway.detect.pulses import Array, Harvests

_WORKING_QUANTILE = 0.75
_PERIODS_IN_A_BLOCK = 8  # of a working rotor
_LONGEST_GAP_S = 6 * 3600.0
_LOST_S = 36 * 3600.0  # of operation, as for a silent node


@dataclass(slots=True)
class PeriodJoiner:
    quantum: float = 0.0  # in the periods' own unit
    open: Array = field(default_factory=lambda: np.zeros((0, 5)))  # start, end and each blade's quanta
    last_s: list[float | None] = field(default_factory=lambda: [None] * 3)  # when each gauge was last sound
    missing_s: list[float] = field(default_factory=lambda: [0.0] * 3)

    def lost_gauges(self, harvests: Harvests) -> dict[int, list[float | None]]:
        """Since when each gauge that was there is lost, from each period at which that changes."""
        changes, lost = {}, [missing_s >= _LOST_S for missing_s in self.missing_s]
        periods = zip(
            harvests.start_s.tolist(), harvests.end_s.tolist(), (harvests.energy > 0).tolist(), strict=True
        )
        for row, (start_s, end_s, sound) in enumerate(periods):
            for blade in range(3):
                if sound[blade]:
                    self.last_s[blade], self.missing_s[blade] = end_s, 0.0
                elif self.last_s[blade] is not None:
                    self.missing_s[blade] += end_s - start_s
            if lost != (lost := [missing_s >= _LOST_S for missing_s in self.missing_s]):
                changes[row] = [
                    last_s if own else None for own, last_s in zip(lost, self.last_s, strict=True)
                ]
        return changes

    def join(self, harvests: Harvests) -> Blocks:
        energy = np.where(harvests.energy > 0, harvests.energy, np.nan)
        rows = np.flatnonzero(np.isfinite(energy).sum(axis=1) >= 2)
        if len(rows) and not self.quantum:
            working = np.quantile(np.nanmin(energy[rows], axis=1), _WORKING_QUANTILE)
            self.quantum = float(working) * _PERIODS_IN_A_BLOCK / BLOCK_QUANTA
        new = np.column_stack(
            [harvests.start_s[rows], harvests.end_s[rows], energy[rows] / (self.quantum or 1)]
        )
        table, held = np.concatenate([self.open, new]), len(self.open)
        found, first, gathered = [], 0, 0.0
        least, gap_s = np.nanmin(table[:, 2:], axis=1), np.append(0, table[1:, 0] - table[:-1, 1])
        for index, (quanta, before_s) in enumerate(zip(least.tolist(), gap_s.tolist(), strict=True)):
            if before_s > _LONGEST_GAP_S:
                first, gathered = index, 0.0
            gathered += quanta
            if gathered >= BLOCK_QUANTA:
                found.append([rows[index - held], *_block(table[first : index + 1])])
                first, gathered = index + 1, 0.0
        self.open = table[first:].copy()
        blocks = np.array(found).reshape(-1, 6)
        blocks = blocks[(blocks[:, 3:] > 0).sum(axis=1) >= 2]
        return Blocks.without_readings(
            blocks[:, 0].astype(np.int64), blocks[:, 1], blocks[:, 2], blocks[:, 3:]
        )


def _block(periods: Array) -> list[float]:
    """Over the blades that are mostly known, and the periods in which all of those are."""
    known = np.isfinite(periods[:, 2:])
    blades = 2 * known.sum(axis=0) > len(periods)
    whole = periods[known[:, blades].all(axis=1)]
    end_s = periods.item(-1, 1)
    return [
        end_s - (whole[:, 1] - whole[:, 0]).sum(),
        end_s,
        *np.where(blades, whole[:, 2:].sum(axis=0), 0.0),
    ]
