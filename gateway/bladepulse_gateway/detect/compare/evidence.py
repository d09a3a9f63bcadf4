"""The Shiryaev-Roberts statistic, and what it implies for thresholds and delays.

Evidence is the log of R = Σ over onsets of (days that the onset stands for) × (likelihood ratio of a step
or a ramp there, averaged over its size). On a healthy rotor R grows by one a day on average, so it takes at
least A days, on average, to reach A. That is why the false-alarm budget sets the threshold.
"""

from functools import cache
from math import log

import numpy as np
from numpy.typing import ArrayLike

from bladepulse_gateway.detect.meter.blocks import BLOCK_QUANTA
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.settings import DetectorSettings
from bladepulse_gateway.detect.weather.terms import DAY_S

# R overshoots A, and an alarm has further checks to pass, so A itself would use only 0.4 of the budget.
# This spends some of the rest on speed. What remains is for errors of the noise estimate.
_OVERSHOOT_ALLOWANCE = 0.4
_LATENCY_BLOCKS = 4


def threshold(settings: DetectorSettings, stations: int) -> float:
    """Shared out evenly over blades and stations, without taking their noise as independent."""
    return log(settings.false_alarm_years * 365.25 * 3 * stations) - _OVERSHOOT_ALLOWANCE


def log_statistic(score: Array, information: Array, days: Array, faults: Array) -> Array:
    """ln R for each hypothesis, from arrays of hypotheses × shapes × onsets. `faults` as in `Priors`."""
    # Hypotheses × faults × onsets, since numpy is quick only along a long last axis.
    exponents = _likelihood_terms(faults.tobytes()) @ np.concatenate([score, information], axis=1)
    exponents = exponents.reshape(len(exponents), -1)
    peak = exponents.max(axis=1)
    exponents -= peak[:, None]
    ratios = np.exp(np.maximum(exponents, -50.0, out=exponents), out=exponents)
    return np.log(ratios @ (faults[:, 2, None] * days).ravel()) + peak


@cache
def _likelihood_terms(faults: bytes) -> Array:
    """Each fault's log likelihood ratio, from both shapes' scores and then their informations."""
    shape, size, _ = np.frombuffer(faults).reshape(-1, 3).T
    is_own = shape[:, None] == np.arange(2)
    return np.hstack([size[:, None] * is_own, -(size[:, None] ** 2) / 2 * is_own])


def untied(log_odds: ArrayLike) -> Array:
    """For ranking. Some hypotheses fit exactly alike, as a rise of one blade and a drop of its only peer do.
    Their order must not hang on the last bits, which depend on how the pulses were batched."""
    return np.asarray(log_odds, float).round(4)


def median_delay_days(step: float, information_per_day: float, baseline_days: float, limit: float) -> float:
    """The time for a step's expected log likelihood ratio to cover the threshold, less R's head start."""
    per_day = step**2 * information_per_day / 2
    needed = max(limit + log(min(per_day, 5.0)) - 0.2, 1.0)
    days = needed / per_day  # with a perfect baseline
    return days / (1 - days / baseline_days) if days < baseline_days else float("inf")


def detectable_step(information_per_day: float, baseline_days: float, limit: float) -> float:
    """The least step that is found within 30 days as often as not."""
    low, high = 1e-3, 1.0
    for _ in range(16):
        middle = (low * high) ** 0.5
        found = median_delay_days(middle, information_per_day, baseline_days, limit) <= 30
        low, high = (low, middle) if found else (middle, high)
    return high


def expected_delay_days(change: float, mean_uj: float, sigma_uj: float, settings: DetectorSettings) -> float:
    """The median delay at one station in its second year. B̄ and σ are Lim's, per 20 Hz step."""
    step = float(np.log1p(change) - np.log1p(settings.least_change))
    if step <= 0:
        return float("inf")
    steps_per_day = 20 * DAY_S
    # σ² is the variance of a pair's difference; a blade against the mean of its peers has 3/4 of that.
    information_per_day = steps_per_day * (mean_uj / sigma_uj) ** 2 / 0.75
    latency_days = _LATENCY_BLOCKS * BLOCK_QUANTA * settings.quantum_uj / (mean_uj * steps_per_day)
    return median_delay_days(step, information_per_day, 1.5 * 365.25, threshold(settings, 1)) + latency_days
