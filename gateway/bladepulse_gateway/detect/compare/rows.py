"""The table in which blocks are compared: one row for each block of one series."""

import numpy as np

from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather import terms

# The variance is that of one node's value. Pairs are of blades 1 and 2, 2 and 3, and 3 and 1.
START_S, END_S, VARIANCE, AIR_C, WIND_M_S = range(5)
VALUES = slice(5, 8)  # by blade, NaN where unknown
DIFFERENCE, KNOWN = slice(8, 11), slice(11, 14)  # by pair
SCATTER = slice(14, 17)  # by blade; see `Calibration.add_scatter`
TERMS = slice(17, 17 + terms.COUNT)
LOAD = TERMS.start + terms.LOAD
COLUMNS = TERMS.stop

SIGNS = np.array([[1.0, -1, 0], [0, 1, -1], [-1, 0, 1]])  # pair × blade
MEMBERS = np.abs(SIGNS)


def no_rows() -> Array:
    return np.zeros((0, COLUMNS))


def pair_weights(rows: Array) -> Array:
    """Rows × pairs. Three pairs share two degrees of freedom; a lone pair has the variance of two nodes."""
    known = rows[:, KNOWN]
    return known / (rows[:, VARIANCE] * np.maximum(known.sum(axis=1), 2))[:, None]
