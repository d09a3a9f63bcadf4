"""The terms by which a healthy blade may differ from its peers. Each is of order one."""

import numpy as np

from bladepulse_gateway.detect.pulses import Array

DAY_S = 86400.0
YEAR_S = 365.25 * DAY_S
MIDWINTER_S = 17 * DAY_S  # 1970-01-18

LEVEL, AGE = 0, 1  # age is in years
# The load is -1 at a standstill, 0 at the first days' harvest rate, and toward 1 far above.
LOAD, LOAD_SQUARED, LOAD_CUBED = 2, 3, 4
WARMTH, WARMTH_SQUARED = 5, 6  # in tens of kelvins from 10 °C
WINTER, SPRING = 7, 8  # for what else comes with the season, such as the wind's direction
NO_THERMOMETER, GUESSED_WINTER, GUESSED_SPRING = 9, 10, 11  # these stand in for an unknown temperature
HAS_WIND, LIGHT_WIND, RATED_WIND, HIGH_WIND, SPEED, POWER, PITCH = range(12, 19)
CHANGE, GROWTH = 19, 20  # of a fault: the same columns as level and age, but zero on a healthy blade
COUNT = 21


def season(time_s: Array) -> tuple[Array, Array]:
    """Cosine and sine of the year, from the northern midwinter."""
    angle = (time_s - MIDWINTER_S) * (2 * np.pi / YEAR_S)
    return np.cos(angle), np.sin(angle)


def of_time_and_warmth(time_s: Array, origin_s: float, celsius: Array) -> Array:
    """Times × terms, with the load and SCADA terms at zero."""
    terms, unknown = np.zeros((len(time_s), COUNT)), np.isnan(celsius)
    terms[:, LEVEL] = terms[:, CHANGE] = 1.0
    terms[:, AGE] = terms[:, GROWTH] = (time_s - origin_s) / YEAR_S
    terms[:, WARMTH] = np.where(unknown, 0.0, celsius / 10 - 1)
    terms[:, WARMTH_SQUARED] = terms[:, WARMTH] ** 2
    terms[:, WINTER], terms[:, SPRING] = season(time_s)
    terms[:, NO_THERMOMETER] = unknown
    terms[:, GUESSED_WINTER], terms[:, GUESSED_SPRING] = (
        terms[:, WINTER] * unknown,
        terms[:, SPRING] * unknown,
    )
    return terms


def set_load(terms: Array, rate: Array, usual_rate: float) -> None:
    load = (rate - usual_rate) / (rate + usual_rate)
    terms[:, LOAD], terms[:, LOAD_SQUARED], terms[:, LOAD_CUBED] = load, load * load, load * load * load
