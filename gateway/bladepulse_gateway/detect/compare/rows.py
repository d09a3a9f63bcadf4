"""The table in which blocks are compared: one row for each block of one series."""

import numpy as np

from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather import terms

# The variance is that of one node's value; the plain one allows for no ice that is merely guessed.
# Pairs are of blades 1 and 2, 2 and 3, and 3 and 1.
START_S, END_S, VARIANCE, PLAIN_VARIANCE, AIR_C, WIND_M_S = range(6)
VALUES = slice(6, 9)  # by blade, NaN where unknown
DIFFERENCE, KNOWN = slice(9, 12), slice(12, 15)  # by pair
SCATTER = slice(15, 18)  # by blade; see `Calibration.add_scatter`
TERMS = slice(18, 18 + terms.COUNT)
LOAD = TERMS.start + terms.LOAD
COLUMNS = TERMS.stop

SIGNS = np.array([[1.0, -1, 0], [0, 1, -1], [-1, 0, 1]])  # pair × blade
MEMBERS = np.abs(SIGNS)
_ONES = np.ones(3)


def no_rows() -> Array:
    return np.zeros((0, COLUMNS))


def pair_weights(rows: Array, variance: int = VARIANCE) -> Array:
    """Rows × pairs. Three pairs share two degrees of freedom; a lone pair has the variance of two nodes."""
    known = rows[:, KNOWN]
    return known / (rows[:, variance] * np.maximum(known @ _ONES, 2.0))[:, None]
