"""Whether an open alarm has the wrong blade.

A small rise of one blade looks much like a drop of another, and some alarms are false. Either shows once the
other two part: the accused has kept with one of them all along.
"""

import numpy as np

from bladepulse_gateway.detect.compare.baseline import SIGNS, Baseline
from bladepulse_gateway.detect.follow.changed import ChangedBlade
from bladepulse_gateway.detect.follow.estimate import Estimate, step_since

_MOST_STEP_SD = 2.0  # at the alarm's own onset
_MOST_STRAY_SD = 4.5  # over any stretch since: two blades that changed alike, in turn, were apart in between
_PAIR_VARIANCE = 2 / 3  # of a pair's weighted sum, over its weight, when three pairs share the weight


def acquittal(accused: ChangedBlade, inflation: float) -> Estimate | None:
    """Its change against the one peer that it has kept with, if there is just one."""
    if len(accused.peers) < 2:
        return None
    views = [accused.baseline.only(accused.blade, peer) for peer in accused.peers]
    kept_with = [view for view in views if _kept_together(view, accused, inflation * _PAIR_VARIANCE)]
    if len(kept_with) != 1:
        return None
    return step_since(kept_with[0], accused.blade, accused.estimate.onset_s, inflation)


def _kept_together(pair: Baseline, accused: ChangedBlade, variance: float) -> bool:
    steps, blade = pair.steps(), accused.blade
    onset = pair.onset_near(accused.estimate.onset_s)
    if abs(steps.score[onset, blade]) > _MOST_STEP_SD * (variance * steps.information[onset, blade]) ** 0.5:
        return False
    sums = pair.sums[accused.first_onset :, :, 0]
    total, weight = pair.pair_residuals(sums, steps.gains) @ SIGNS[:, blade], sums[:, :, 0].sum(axis=1)
    allowed = _MOST_STRAY_SD**2 * variance * np.abs(weight[:, None] - weight)
    return bool(np.all((total[:, None] - total) ** 2 <= allowed + 1e-9))
