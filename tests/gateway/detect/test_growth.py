"""The averaged stories of growth, against least squares and against stretches with a known course."""

import numpy as np
import pytest

from bladepulse_gateway.detect.follow.growth import fit_growth

EDGES = np.linspace(-6, 0, 25)
MONTH = (EDGES[1:] + EDGES[:-1]) / 2


def test_a_precise_line_gives_the_least_squares_slope_and_its_error():
    sd = 1e-4
    level = 0.05 + 0.004 * MONTH + np.random.default_rng(0).normal(0, sd, len(MONTH))
    (slope, now), covariance = np.polyfit(MONTH, level, 1, w=np.full(len(MONTH), 1 / sd), cov="unscaled")
    growth = fit_growth(EDGES, level, np.full(len(MONTH), sd**-2))
    assert growth.slope == pytest.approx(slope, rel=0.002)
    assert growth.slope_sd == pytest.approx(covariance[0, 0] ** 0.5, rel=0.15)
    assert level.mean() + growth.above_mean[1] == pytest.approx(now, abs=2e-5)


@pytest.mark.parametrize(
    ("course", "slope"),
    [
        (lambda month: 0 * month, 0),
        (lambda month: 0.01 * (month > -1), 0),
        (lambda month: 0.01 * np.maximum(month + 1.5, 0), 0.01),
        (lambda month: -0.02 * (month > -2), 0),
    ],
)
def test_a_turn_is_followed_to_its_end(course, slope):
    level = course(MONTH)
    growth = fit_growth(EDGES, level, np.full(len(MONTH), 0.0005**-2))
    low, middle, high = level.mean() + growth.above_mean
    assert low < course(0.0) < high < low + 0.003
    assert middle == pytest.approx(course(0.0), abs=0.0004)
    assert growth.slope == pytest.approx(slope, abs=0.0005)
