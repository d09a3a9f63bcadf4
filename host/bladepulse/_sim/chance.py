"""Random processes on the simulators' ten-minute grid."""

import numpy as np
from numpy.typing import NDArray

STEP_S = 600.0
DAY_S = 86400.0
YEAR_S = 365.25 * DAY_S

Array = NDArray[np.float64]


def spells(rng: np.random.Generator, time_s: Array, per_day: float, mean_s: float) -> NDArray[np.bool_]:
    """Which of the sorted times fall in random spells, none longer than four times the mean."""
    inside = np.zeros(len(time_s), bool)
    if not len(time_s):
        return inside
    start_s = np.floor(time_s[0] / DAY_S) * DAY_S
    while (start_s := start_s + rng.exponential(DAY_S / per_day)) < time_s[-1]:
        end_s = start_s + min(rng.exponential(mean_s), 4 * mean_s)
        inside[slice(*np.searchsorted(time_s, [start_s, end_s]))] = True
    return inside


def red_noise(rng: np.random.Generator, steps: int, memory_s: float, step_s: float = STEP_S) -> Array:
    """Of unit variance."""
    kept = np.exp(-step_s / memory_s)
    noise = rng.standard_normal(steps)
    noise[1:] *= np.sqrt(1 - kept**2)
    return _remember(noise, kept)


def slow_noise(rng: np.random.Generator, time_s: Array, memory_s: float) -> Array:
    """Red noise that is drawn on a coarser grid, which is quicker."""
    step_s = memory_s / 24
    knots = (time_s - time_s[0]) / step_s
    return np.interp(
        knots, np.arange(int(knots[-1]) + 2), red_noise(rng, int(knots[-1]) + 2, memory_s, step_s)
    )


def lagged(values: Array, lag_s: float) -> Array:
    """As a body with that time constant follows them."""
    kept = np.exp(-STEP_S / lag_s)
    return _remember(np.append(values[0], (1 - kept) * values[1:]), kept)


def _remember(values: Array, kept: float) -> Array:
    # x[n] += kept · x[n - 1], by doubling the reach: importing scipy's filter would take a second.
    reach = 1
    while kept**reach > 1e-12:
        values[reach:] += kept**reach * values[:-reach]
        reach *= 2
    return values
