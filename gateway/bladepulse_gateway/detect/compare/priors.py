"""What is assumed of each series before any data. All sizes are standard deviations between blades.

A series is a logarithm that rises with damage. For harvest it is that of the energy. For frequency it is
minus ten times that of the frequency, which brings its noise and its faults to about the same size.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bladepulse_gateway.detect.findings import Witness
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather import terms

PER_LOG_HZ = -10.0
# Ice lowers the frequency by 0.45 % for each 1 % of harvest (100 kg on the NREL 5 MW blade, in OpenFAST).
MASS_RATIO = 0.45 * -PER_LOG_HZ
STEP, RAMP = 0, 1


@dataclass(frozen=True)
class Priors:
    term_sd: Array
    level_walk: float  # in a year
    slope_walk: float  # a year, in a year
    wind_sd: float  # of a day's mean, from a wind that is not known; as white noise of the same long sums
    ice_sd: float  # the same where ice is possible: so large that such days count for next to nothing
    faults: Array  # rows of shape, size and weight; a ramp's size is by the year
    shortest_s: float  # anything briefer may be a glitch
    margin: float  # on the threshold


# A large fault makes up for a low weight within hours, so most weight is on small ones.
_FAULTS_OF_STABLE_NODES = [
    *zip(
        [STEP] * 8,
        [0.0022, 0.0037, 0.0062, 0.0105, 0.02, 0.04, 0.09, 0.2],
        [2, 25, 4, 33, 30, 3, 2, 1],
        strict=True,
    ),
    (RAMP, 0.015, 1),
]
_FAULTS = [
    *zip([STEP] * 6, [0.0055, 0.0105, 0.02, 0.04, 0.09, 0.2], [8, 36, 34, 6, 2, 1], strict=True),
    *zip([RAMP] * 3, [0.01, 0.02, 0.04], [8, 3, 2], strict=True),
]
_FAULTS_OF_FREQUENCY = [
    *zip([STEP] * 5, [0.013, 0.025, 0.045, 0.09, 0.2], [45, 20, 20, 4, 1], strict=True),
    (RAMP, 0.04, 10),
]
_SCADA_TERMS = [terms.HAS_WIND, terms.LIGHT_WIND, terms.RATED_WIND, terms.HIGH_WIND]


@cache
def priors_of(witness: Witness, node_drift: float) -> Priors:
    sd = np.zeros(terms.COUNT)
    sd[terms.LEVEL] = 1.0
    if witness == "harvest":
        _set_drifts(sd, node_drift, per_year=0.0013, per_ten_kelvins=0.006, with_season=0.0008)
        sd[[terms.LOAD, terms.LOAD_SQUARED]] = 0.03
        sd[_SCADA_TERMS], sd[[terms.SPEED, terms.POWER, terms.PITCH]] = 0.008, 0.003
        faults = _weighed(_FAULTS if node_drift >= 0.5 else _FAULTS_OF_STABLE_NODES)
        wind_sd = 0.0015 * min(node_drift, 1)
        return Priors(sd, 0.0008 * node_drift, 0.0004 * node_drift, wind_sd, 0.12, faults, 3 * 3600.0, 0.0)
    _set_drifts(sd, 1.0, per_year=0.0025, per_ten_kelvins=0.004, with_season=0.0005)
    sd[[terms.LOAD, terms.LOAD_SQUARED, terms.LOAD_CUBED, terms.SPEED]] = 0.02
    sd[_SCADA_TERMS] = 0.003
    # The margin leaves nearly all of the budget to harvest, which is so no slower for a second witness.
    return Priors(
        sd, 0.0045, 0.001, 0.001, 0.12 * MASS_RATIO, _weighed(_FAULTS_OF_FREQUENCY), 12 * 3600.0, 2.0
    )


def _set_drifts(sd: Array, scale: float, per_year: float, per_ten_kelvins: float, with_season: float) -> None:
    sd[terms.AGE] = scale * per_year
    sd[[terms.WINTER, terms.SPRING]] = scale * with_season
    # A year swings by about ten kelvins, and is coldest or warmest within weeks of mid-January.
    warmth = [
        terms.WARMTH,
        terms.WARMTH_SQUARED,
        terms.NO_THERMOMETER,
        terms.GUESSED_WINTER,
        terms.GUESSED_SPRING,
    ]
    sd[warmth] = scale * per_ten_kelvins * np.array([1.0, 0.07, 0.7, 1.0, 0.35])


def _weighed(faults: list[tuple[int, float, int]]) -> Array:
    table = np.array(faults, float)
    table[:, 2] /= table[:, 2].sum()
    return table
