import numpy as np
import pytest
from scipy.signal import lfilter

from bladepulse_gateway.detect.compare.noise import Calibration


def test_the_inflation_is_that_of_the_days_that_carry_the_evidence():
    """The variance of Σ total is Σ weight × (true over assumed variance), here for quiet and noisy months."""
    weight = np.tile(np.repeat([2500.0, 100.0], 30), 50)
    understated = np.where(weight > 100, 1.5, 0.5)
    totals = np.random.default_rng(0).normal(size=(3, len(weight))) * np.sqrt(weight * understated)
    calibration = Calibration()
    for day_weight, total in zip(weight.tolist(), totals.T.tolist(), strict=True):
        calibration.add_day([day_weight] * 3, total)
    assert calibration.inflation() == pytest.approx(np.average(understated, weights=weight), rel=0.12)


def test_noise_that_lasts_for_days_is_allowed_for_in_full():
    """Long sums of an AR(1) series have (1 + φ) / (1 − φ) times the variance of independent ones."""
    kept = 0.4
    totals = lfilter([(1 - kept**2) ** 0.5], [1, -kept], np.random.default_rng(0).normal(size=(3, 4000)))
    calibration = Calibration()
    for total in totals.T.tolist():
        calibration.add_day([1.0] * 3, total)
    assert calibration.inflation() == pytest.approx((1 + kept) / (1 - kept), rel=0.15)


def test_with_a_blade_absent_the_other_two_are_as_noisy_as_their_difference():
    variance = np.array([1.0, 9.0, 2.0])
    against_peers = variance + (variance.sum() - variance) / 4
    calibration = Calibration(blade_share=against_peers.tolist())
    assert calibration.shares()[0] < 1
    difference = (variance[0] + variance[1]) / (2 * variance.mean())
    assert calibration.shares(absent=2)[0] == pytest.approx(difference)
