"""The odds that a candidate zone is damaged, with its severity integrated out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bladepulse._structure.modes import Reals

# Severity is added flexibility as a share of the blade's length, or added mass in tenths of the blade's.
# Its prior is log-uniform between these.
SLIGHTEST, GRAVEST = 2e-3, 2.0
# How damage divides between flap and edge: {(flap, edge): prior weight}. The rest is any other proportion.
_PROPORTIONS = {(1, 1): 0.5, (1, 0): 0.15, (0, 1): 0.05}
_REACH = 12  # in log probability


@dataclass(frozen=True)
class Odds:
    """For each candidate: its log Bayes factor, and its likeliest severity in each direction."""

    log_factor: Reals
    severity: Reals  # candidate × direction
    severity_sd: Reals


def log_sum(logs: Reals) -> float:
    """SciPy's logsumexp, at a tenth of its cost on short arrays."""
    return float(np.logaddexp.reduce(logs))


def log_evidence(misfits: Reals, log_weights: Reals) -> float:
    return log_sum(log_weights - misfits / 2)


def weigh(products: Reals, log_weights: Reals, healthy: float) -> Odds:
    """`products` is way × candidate × vector × vector, of the residual and then each direction's signature.

    `healthy` is the log evidence of the same data without this damage.
    """
    misfit, pulls, information = products[..., 0, 0], products[..., 0, 1:], products[..., 1:, 1:]
    directions = pulls.shape[-1]
    live = _within_reach(log_weights[:, None] - misfit / 2, pulls, information)
    misfit, pulls, information, log_weights = misfit[live], pulls[live], information[live], log_weights[live]
    options = []
    for proportion, weight in (_PROPORTIONS if directions == 2 else {(1,): 1.0}).items():
        along = np.array(proportion, float)
        gain, severity, sd = _along_one(pulls @ along, information @ along @ along)
        options.append((gain + np.log(weight), severity[..., None] * along, sd[..., None] * along))
    if directions == 2:
        gain, severity, sd = _in_both(pulls, information)
        options.append((gain + np.log(1 - sum(_PROPORTIONS.values())), severity, sd))
    gains, severities, sds = (np.concatenate(parts) for parts in zip(*options, strict=True))
    scores = gains + np.tile(log_weights[:, None] - misfit / 2, (len(options), 1))
    best = np.argmax(scores, axis=0), np.arange(scores.shape[1])
    total = scores[best] + np.log(np.exp(scores - scores[best]).sum(axis=0))
    return Odds(total - healthy, severities[best], sds[best])


def _within_reach(scores: Reals, pulls: Reals, information: Reals) -> NDArray[np.bool_]:
    """The ways in which some candidate comes near the best. The rest would only cost time."""
    own = np.maximum(np.diagonal(information, axis1=-2, axis2=-1), 1e-9)
    gains = np.maximum(pulls, 0) ** 2 / own
    if pulls.shape[-1] == 2:
        leak = information[..., 0, 1] / own[..., 0]
        second = pulls[..., 1] - leak * pulls[..., 0]
        left = np.maximum(own[..., 1] - leak * information[..., 0, 1], 1e-9)
        first = pulls[..., 0] / own[..., 0] - leak * second / left
        gains[..., 0] = np.where(
            (first > 0) & (second > 0), pulls[..., 0] ** 2 / own[..., 0] + second**2 / left, gains[..., 0]
        )
    peaks = (scores + gains.max(axis=-1) / 2).max(axis=1)
    return peaks > peaks.max() - _REACH


def _along_one(pull: Reals, information: Reals) -> tuple[Reals, Reals, Reals]:
    """The peak of a Gaussian likelihood, times the prior mass of a window of equal area."""
    information = np.maximum(information, 1e-9)
    free = pull / information
    severity = np.clip(free, 0, GRAVEST)
    reach = np.sqrt((free - severity) ** 2 + np.pi / 2 / information)
    low, high = (np.log1p((np.clip(free + side * reach, 0, GRAVEST) / SLIGHTEST) ** 2) for side in (-1, 1))
    mass = np.maximum(high - low, 1e-12) / np.log1p((GRAVEST / SLIGHTEST) ** 2)
    return severity * (pull - severity * information / 2) + np.log(mass), severity, information**-0.5


def _in_both(pulls: Reals, information: Reals) -> tuple[Reals, Reals, Reals]:
    """The first direction with the second left free, then the second given the first."""
    own, shared, other = (information[..., i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
    leak = shared / (other + GRAVEST**-2)
    pull, alone = pulls[..., 0] - leak * pulls[..., 1], np.maximum(own - leak * shared, 1e-9)
    gain, first, first_sd = _along_one(pull, alone)
    gain += first * (pulls[..., 0] - first * own / 2) - first * (pull - first * alone / 2)
    more, second, second_sd = _along_one(pulls[..., 1] - shared * first, other)
    return gain + more, np.stack([first, second], axis=-1), np.stack([first_sd, second_sd], axis=-1)
