import numpy as np
import pytest

from bladepulse.modal import Beam, Blade, Mode, ModeSet, compare_modes, mac


def test_mac_ignores_scale_and_phase():
    assert mac([1, 2, np.nan], [2j, 4j, 7]) == pytest.approx(1)
    assert mac([1, 0], [1, 1]) == pytest.approx(0.5)


def test_modes_that_cross_are_paired_by_shape():
    a, b, c = np.array([[1, 2, 3], [2, -1, 0], [1, 2, -2]], complex)
    before = ModeSet((Mode(9.7, shape=a), Mode(10.0, shape=b), Mode(16.0, shape=c)))
    comparison = compare_modes(before, ModeSet((Mode(9.5, shape=b), Mode(9.6, shape=a))))
    assert [pair.current.frequency_hz for pair in comparison.pairs] == [9.6, 9.5]
    assert [mode.frequency_hz for mode in comparison.baseline_only] == [16.0]


def test_a_change_is_set_against_both_deviations():
    before = Mode(10.0, frequency_sd_hz=0.003, damping_ratio=0.01, damping_sd=0.001)
    after = Mode(9.98, frequency_sd_hz=0.004, damping_ratio=0.011, damping_sd=0.001)
    (pair,) = compare_modes(ModeSet((before,)), ModeSet((after,))).pairs
    assert (pair.frequency.relative, pair.frequency.sd) == pytest.approx((-0.002, 0.0005), rel=0.01)
    assert (pair.frequency.significant, pair.damping.significant, pair.mac) == (True, False, None)


def test_a_sparse_test_pairs_with_a_model():
    model = Beam(Blade([0, 10], 50, 2e7, 9e7)).modes(count=5)
    test = Beam(Blade([0, 10], 50, 2.6e7, 8e7)).modes(count=5, span_m=[2.1, 4.4, 6.1, 8.3, 9.9])
    pairs = compare_modes(test, model).pairs
    assert [pair.current.label for pair in pairs] == [mode.label for mode in test.modes]
    assert min(pair.mac for pair in pairs) > 0.9999
