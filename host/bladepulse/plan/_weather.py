"""The sequential detector's delay in weather, from what it assumes of healthy blades.

Those assumptions make a blade's daily difference from its peers a Gaussian process. What a step adds to the
days since its onset, less all that the process could explain, is the information that the detector gathers.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from bladepulse.plan._checks import Floats
from bladepulse_gateway.detect.compare.priors import priors_of
from bladepulse_gateway.detect.ice.frost import NEAR_FREEZING_C
from bladepulse_gateway.detect.weather import terms

_YEAR_DAYS = 365
_LONGEST_DAYS = 365  # a change that takes longer is out of reach
_ONSETS = np.linspace(_YEAR_DAYS, 2 * _YEAR_DAYS, 24, endpoint=False).astype(int)
_DAYS = np.arange(_ONSETS[-1] + _LONGEST_DAYS)
# The simulator's climate.
_MEAN_C, _SEASON_K, _WEATHER_K, _WEATHER_DAYS = 8.0, 10.0, 3.5, 3.0
_AGAINST_PEERS = 1.5  # the variance of a blade against the mean of two others, over its own
_SHARE_OF_A_BLIND_WINTER_DAY = 0.3
# Fitted to the detector on simulated rotors. It must also learn the noise and the part of the load, and it
# waits to see that a change lasts.
_EFFICIENCY, _WAIT_TO_LAST_DAYS = 0.7, 0.8


def weather_delay_days(step: float, information_per_day: float, limit: float, thermometer: bool) -> float:
    """The median over onsets in the second year, for a step in log harvest. Infinite if out of reach."""
    ratio = _EFFICIENCY * step**2 / 2 * _information(information_per_day, thermometer)
    days = np.arange(_LONGEST_DAYS + 1)
    delays = []
    for own in ratio:
        # The sum over onsets has a head start, which is the greater the more slowly the evidence comes.
        needed = np.maximum(limit + np.log(np.clip(own / np.maximum(days, 1), 1e-9, 5.0)), 0.6 * limit)
        over = np.flatnonzero(own >= needed)
        if len(over):
            day = over[0]
            delays.append(np.interp(needed[day], own[day - 1 : day + 1], days[day - 1 : day + 1]))
        else:
            delays.append(np.inf)
    return float(np.median(delays)) + _WAIT_TO_LAST_DAYS


@lru_cache(4)
def _information(information_per_day: float, thermometer: bool) -> Floats:
    """Onsets × whole days since, from 0."""
    priors, time_s, years = priors_of("harvest", 1.0), _DAYS * terms.DAY_S, _DAYS / _YEAR_DAYS
    usual_c = _MEAN_C - _SEASON_K * terms.season(time_s)[0]
    lasting = np.exp(-np.abs(_DAYS[:, None] - _DAYS) / _WEATHER_DAYS)
    weather_c = _WEATHER_K * cholesky(lasting, lower=True) @ np.random.default_rng(0).normal(size=len(_DAYS))
    celsius = usual_c + weather_c if thermometer else np.full(len(_DAYS), np.nan)
    columns = terms.of_time_and_warmth(time_s, 0.0, celsius) * priors.term_sd
    earlier, later = np.minimum.outer(years, years), np.maximum.outer(years, years)
    covariance = columns @ columns.T + priors.level_walk**2 * earlier
    covariance += priors.slope_walk**2 * earlier**2 * (3 * later - earlier) / 6
    noise = np.full(len(_DAYS), 1 / information_per_day + _AGAINST_PEERS * priors.wind_sd**2)
    if thermometer:
        frost = celsius < NEAR_FREEZING_C
        noise[frost | np.roll(frost, 1)] += _AGAINST_PEERS * priors.ice_sd**2
    else:
        covariance += (priors.term_sd[terms.WARMTH] * _WEATHER_K / 10) ** 2 * lasting
        noise[usual_c < NEAR_FREEZING_C + _WEATHER_K] /= _SHARE_OF_A_BLIND_WINTER_DAY
    factor = cholesky(_AGAINST_PEERS * covariance + np.diag(noise), lower=True)
    gathered = np.cumsum(solve_triangular(factor, _DAYS[:, None] >= _ONSETS, lower=True) ** 2, axis=0)
    return np.array(
        [gathered[onset - 1 : onset + _LONGEST_DAYS, index] for index, onset in enumerate(_ONSETS)]
    )
