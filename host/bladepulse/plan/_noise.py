"""B̄ and σ of a healthy rotor, from its own record: Lim (2015), section 5.5.2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from bladepulse.plan._checks import require_series
from bladepulse.plan._decision import STEPS_PER_DAY, STEPS_PER_SECOND
from bladepulse_gateway.detect.decide.published import residual_sigma
from bladepulse_gateway.errors import InputError

MAX_WINDOWS = 10_000


@dataclass(frozen=True)
class Noise:
    mean_uj: float  # B̄, per 20 Hz step
    sigma_uj: float  # σ, per 20 Hz step
    sigma_interval_uj: tuple[float, float]  # 95 %, for Gaussian windows of equal variance
    days: float


def measure_noise(time_s: ArrayLike, energy_uj: ArrayLike, *, windows: int = 10) -> Noise:
    """Eq. 5.5, 5.29 and 5.30, from the cumulative energy of three blades or two, one row each."""
    times, energy = require_series(time_s, energy_uj=energy_uj)
    if energy.shape[:-1] not in ((2,), (3,)):
        raise InputError(f"energy_uj has shape {energy.shape}. Give it one row for each blade.")
    if not 3 <= windows <= MAX_WINDOWS:
        raise InputError(f"{windows} windows give no estimate of the noise. Use 3 to {MAX_WINDOWS}.")
    edges_s = np.linspace(times[0], times[-1], windows + 1)
    gathered = np.diff([np.interp(edges_s, times, blade) for blade in energy])
    totals = gathered.sum(axis=1)
    if gathered.min() < 0 or totals.min() <= 0:
        raise InputError("A blade's energy does not rise. Give the running total of working patches.")

    steps = (times[-1] - times[0]) * STEPS_PER_SECOND
    # Eq. 5.29 divides by the number of windows, but equalising the gains has used one of them up.
    sigma_uj = residual_sigma(gathered[[0, 1, -1]].T, steps / windows) * np.sqrt(windows / (windows - 1))
    if len(gathered) == 2:  # the second blade stood in for a third, so one residual in three was zero
        sigma_uj *= np.sqrt(1.5)
    freedom = (len(gathered) - 1) * (windows - 1)
    low, high = sigma_uj * np.sqrt(freedom / chdtri(freedom, [0.025, 0.975]))
    return Noise(
        float(totals.mean() / steps), float(sigma_uj), (float(low), float(high)), float(steps / STEPS_PER_DAY)
    )
