"""How well a spell of ice would explain one blade's latest days, where no thermometer can rule it out.

Ice parts the blades gradually, and goes within weeks. Damage that comes at once, or stays, soon tells itself
from that.
"""

import numpy as np

from bladepulse_gateway.detect.pulses import Array

SHEDDING_S = 30 * 3600.0  # for this long the last blade to shed its ice looks like sudden damage
_ROWS_IN_A_BIN = 4
_RATE_SD, _RATE_SHARE = np.array([0.007, 0.013]), np.array([0.97, 0.03])  # by the day, against the peers
_GROWTH_DAYS, _MEAN_DAYS = np.array([1.5, 3.0, 5.0, 9.0]), 5.0
_STEP_SD = 0.04
_MOST_FROM_EARLIER = 6.0  # evidence from before these rows may be that of a spell that is over


def lead_over_ice(days: Array, level: Array, weight: Array, spells_per_day: float, support: float) -> float:
    """The evidence for a step, against a sound blade that may ice. `support` is that against one that cannot.

    Arrays run over rows: the time, the blade's level above its baseline, and that level's inverse variance.
    """
    bins = np.arange(len(days) % _ROWS_IN_A_BIN, len(days), _ROWS_IN_A_BIN)
    if len(bins) < 2:
        return support
    start, total, weight = days[bins], np.add.reduceat(weight * level, bins), np.add.reduceat(weight, bins)
    length = np.diff(start, append=2 * start[-1] - start[-2]) + 1e-9
    steps = _log_ratio(total[::-1].cumsum()[::-1], weight[::-1].cumsum()[::-1], _STEP_SD) + np.log(length)

    since = start + length / 2 - start[:, None]  # first bins × last bins
    shape = np.clip(since, 0, _GROWTH_DAYS[:, None, None])
    score, information = (shape * total).cumsum(axis=2), (shape**2 * weight).cumsum(axis=2)
    fits = _log_ratio(score, information, _RATE_SD[:, None, None, None])
    ends = np.append(length[:-1] / _MEAN_DAYS, 1.0)  # or it has not ended yet
    chance = spells_per_day * length[:, None] * ends * _RATE_SHARE[:, None, None, None] / len(_GROWTH_DAYS)
    spells = (fits + np.log(chance) - since / _MEAN_DAYS)[..., since > 0]
    peak = max(spells.max(), 0.0)
    sound = peak + np.log(np.exp(spells - peak).sum() + np.exp(-peak))
    shown = float(np.logaddexp.reduce(steps))
    return float(min(max(shown, support), shown + _MOST_FROM_EARLIER) - sound)


def _log_ratio(score: Array, information: Array, sd: Array | float) -> Array:
    """For a shape of unknown size."""
    spread = 1 + information * sd**2
    return (score**2 * sd**2 / spread - np.log(spread)) / 2
