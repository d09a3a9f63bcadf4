"""How two blades' variances stand to each other."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bladepulse_gateway.detect.pulses import Array

_SD_PER_MAD = 1.4826


@dataclass(frozen=True)
class BladeRatio:
    blades: tuple[int, int]
    rows: int  # in which both gauges are sound
    ratio: float  # the first blade's variance over the second's
    scatter: float  # the standard deviation of that ratio's logarithm, from row to row
    robust_scatter: float  # the same from the median deviation, which outliers do not move


def compare_blades(variance: Array) -> tuple[BladeRatio, ...]:
    """From rows × 3 blades, with NaN for unknown."""
    ratios = []
    for first, second in combinations(range(3), 2):
        pair = variance[:, [first, second]]
        pair = pair[np.isfinite(pair).all(axis=1)]
        if len(pair) > 1:
            logs = np.log(pair[:, 0] / pair[:, 1])
            ratios.append(
                BladeRatio(
                    (first + 1, second + 1),
                    len(pair),
                    float(pair[:, 0].sum() / pair[:, 1].sum()),
                    float(logs.std(ddof=1)),
                    float(_SD_PER_MAD * np.median(np.abs(logs - np.median(logs)))),
                )
            )
    return tuple(ratios)
