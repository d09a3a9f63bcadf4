"""How likely it is that the latest rows were noisier than they were weighed.

The noise estimate needs some blocks to follow a rise, and those count for too much meanwhile. Unchecked, they
raise false alarms at a rate that hardly falls with the threshold, so no strict budget could be kept.
"""

import numpy as np

from bladepulse_gateway.detect.pulses import Array

RECENT_ROWS = 256
MOST_VARIANCE = 9.0

# A hidden Markov chain: a row's variance is as weighed, or so many times that. Larger errors end sooner.
_VARIANCES = np.array([1.0, 1.7, 3.5, MOST_VARIANCE])
_ENTERING = np.full(3, 1e-3)
_STAYING = np.array([0.98, 0.9, 0.8])
_TRANSITIONS = np.block([[1 - _ENTERING.sum(), _ENTERING], [1 - _STAYING[:, None], np.diag(_STAYING)]])


def burst_log_odds(squares: Array, freedom: Array) -> float:
    """The log likelihood of these χ² values under the chain, against every row being as weighed."""
    log_ratios = (np.outer(squares, 1 - 1 / _VARIANCES) - np.outer(freedom, np.log(_VARIANCES))) / 2
    peaks = log_ratios.max(axis=1, keepdims=True)
    steps, total = np.exp(log_ratios - peaks)[:, :, None] * _TRANSITIONS, peaks.sum()
    while len(steps) > 1:  # multiplied in pairs, which takes far fewer calls than row by row
        pairs = steps[:-1:2] @ steps[1::2]
        scales = pairs.sum(axis=(1, 2), keepdims=True)
        steps, total = np.concatenate([pairs / scales, steps[2 * len(pairs) :]]), total + np.log(scales).sum()
    return float(total + np.log((_TRANSITIONS[0] @ steps).sum()))
