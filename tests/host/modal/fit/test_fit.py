from dataclasses import replace

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.modal import FrfSet, fit_modes, mac, read_frfs
from tests.rig import lm19

AXIS_HZ, VALUES = lm19.frfs()
OUTER = slice(24, 33)  # three sections are enough for most tests, and quicker


def assert_lm19(modes, frequency=2e-4, damping=0.01):
    assert [mode.frequency_hz for mode in modes] == pytest.approx(lm19.FREQUENCY_HZ, rel=frequency)
    assert [mode.damping_ratio for mode in modes] == pytest.approx(lm19.DAMPING_RATIO, rel=damping)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize(
    ("lines", "quantity", "kind", "damping"),
    [
        (1600, "accelerance", "additive", 0.01),
        (6400, "mobility", "additive", 0.01),
        (1600, "receptance", "proportional", 0.04),
    ],
)
def test_all_seven_modes_and_no_other_at_five_percent_noise(lines, quantity, kind, damping):
    axis_hz, values = lm19.frfs(lines, quantity)
    modes = fit_modes(FrfSet(axis_hz, lm19.noisy(values, 0.05, kind, 0))).modes.modes
    assert_lm19(modes, damping=damping)
    assert [mode.log_decrement for mode in modes] == pytest.approx(lm19.LOG_DECREMENT, rel=damping)
    assert min(map(mac, [mode.shape for mode in modes], lm19.sensor_shapes())) > 0.999


def test_exact_frfs_give_exact_modes_under_either_sign_convention():
    assert_lm19(fit_modes(FrfSet(AXIS_HZ, VALUES[OUTER])).modes.modes, 1e-7, 1e-5)
    conjugated = fit_modes(FrfSet(AXIS_HZ, VALUES[OUTER].conj())).modes
    assert_lm19(conjugated.modes, 1e-7, 1e-5)
    assert "conjugates" in conjugated.notes[0]


def test_stated_deviations_are_the_real_errors():
    poles, shapes = [], []
    for seed in range(8):
        modes = fit_modes(FrfSet(AXIS_HZ, lm19.noisy(VALUES[OUTER], 0.05, "additive", seed))).modes.modes
        truths = lm19.FREQUENCY_HZ, lm19.DAMPING_RATIO, lm19.sensor_shapes()[:, OUTER]
        for mode, frequency_hz, damping, shape in zip(modes, *truths, strict=True):
            poles += [(mode.frequency_hz - frequency_hz) / mode.frequency_sd_hz]
            poles += [(mode.damping_ratio - damping) / mode.damping_sd]
            shapes += list(
                (mode.shape.real - shape * (shape @ mode.shape.real) / (shape @ shape)) / mode.shape_sd
            )
    assert np.sqrt(np.mean(np.square([poles]))) == pytest.approx(1, abs=0.25)
    assert np.sqrt(np.mean(np.square([shapes]))) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("values", [noise(1, 1600), noise(12, 1600), noise(4, 1600) / noise(1600, seed=1)])
def test_noise_has_no_modes(values):
    assert fit_modes(FrfSet(AXIS_HZ, values)).modes.modes == ()


def test_modes_outside_the_band_are_taken_up_by_the_residuals():
    frfs = FrfSet(AXIS_HZ, lm19.noisy(VALUES[OUTER], 0.01, "additive", 0))
    modes = fit_modes(frfs, band_hz=(6, 14)).modes.modes
    assert [mode.damping_ratio for mode in modes] == pytest.approx(lm19.DAMPING_RATIO[3:5], rel=0.01)


def test_hum_spikes_and_a_dead_sensor_make_no_modes():
    values = lm19.noisy(VALUES[OUTER], 0.01, "additive", 0)
    values[:, 799] += 0.1 * noise(9)
    values[[0, 4, 7], [420, 500, 1250]] += 1
    values[2] = 0
    modes = fit_modes(FrfSet(AXIS_HZ, values)).modes
    assert_lm19(modes.modes)
    for words in ("FRF 3 is all zeros", "3 values stand alone", "the peak at 12.5 Hz"):
        assert any(words in note for note in modes.notes)


def oscillators(frequency_hz, shapes, factors):
    s, omega = 2j * np.pi * AXIS_HZ[:400], 2 * np.pi * np.array(frequency_hz)[:, None]
    return shapes.T @ (np.array(factors)[:, None] / (s**2 + 0.01 * omega * s + omega**2))


def test_a_mode_that_moves_between_set_ups_is_one_mode():
    shifts = np.array([-2, 1, 0, 2, -1]) * 1e-3
    shape = np.linspace(0.5, 1, 15).reshape(5, 1, 3)
    values = np.vstack(
        [oscillators([3 * (1 + shift)], part, [1]) for shift, part in zip(shifts, shape, strict=True)]
    )
    modes = fit_modes(FrfSet(AXIS_HZ[:400], lm19.noisy(values, 0.01, "additive", 0))).modes
    (mode,) = modes.modes
    assert mode.frequency_sd_hz == pytest.approx(3 * shifts.std(), rel=0.2)
    assert mode.damping_ratio == pytest.approx(0.005, rel=0.01)
    assert mac(mode.shape, shape.ravel()) > 0.9999
    assert "channels disagree" in modes.notes[0]


@pytest.mark.parametrize("coupling", [0, 0.5])
def test_two_modes_within_a_bandwidth_stay_two(coupling):
    shapes = np.tile([[1, coupling], [-coupling, 1]], 4) * np.linspace(0.5, 1, 8)
    values = lm19.noisy(oscillators([3, 3.02], shapes, [1, 1]), 0.01, "additive", 0)
    modes = fit_modes(FrfSet(AXIS_HZ[:400], values)).modes.modes
    assert [mode.frequency_hz for mode in modes] == pytest.approx([3, 3.02], rel=1e-4)


def test_two_references_find_what_each_alone_misses_and_split_a_double_mode():
    shapes = np.array([[1, 2, 3, 4], [1, -1, -1, 1], [2, 1, -1, -2], [3, -2, 2, 0]], float)
    columns = [oscillators([1.5, 3, 5, 5], shapes, factors) for factors in ([1, 0, 1, 0.2], [0, 1, -0.3, 1])]
    frfs = FrfSet(AXIS_HZ[:400], lm19.noisy(np.vstack(columns), 0.01, "additive", 0))
    found = fit_modes(replace(frfs, responses=tuple("abcdabcd"), references=tuple("aaaabbbb")))
    modes = found.modes.modes
    assert [mode.frequency_hz for mode in modes] == pytest.approx([1.5, 3, 5, 5], rel=1e-4)
    assert min(mac(modes[n].shape, shapes[n]) for n in (0, 1)) > 0.9999
    matrix = frfs.values[:, 319].reshape(2, 4)
    assert found.cmif[:, 319] == pytest.approx(np.linalg.svd(matrix, compute_uv=False) ** 2)


def test_a_measured_frf_is_reproduced(shared):
    found = fit_modes(read_frfs(shared / "data/modal/dataset58_FRF.unv"))
    assert np.linalg.norm(found.measured - found.fitted) < 0.04 * np.linalg.norm(found.measured)
    found_hz = np.array([mode.frequency_hz for mode in found.modes.modes])
    for peak_hz in (42.5, 62, 81.5, 125, 141, 175, 239.5):  # the tallest peaks of its magnitude
        assert np.abs(found_hz - peak_hz).min() < 1


def test_too_few_lines_are_refused():
    with pytest.raises(InputError, match="FRF 1 has 0 lines from 30 to 40 Hz"):
        fit_modes(FrfSet(AXIS_HZ, VALUES), band_hz=(30, 40))
