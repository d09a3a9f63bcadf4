"""The frequency meter under MicroPython. The twin's tests try the rules that they share on many blades."""

import numpy as np
import pytest

from bladepulse.records._edge.meter import EdgeMeter as Twin
from bladepulse_firmware import edge_rotor, edge_spectrum
from bladepulse_firmware.edge_meter import STEPS_PER_HZ, EdgeMeter
from tests.rig.ringing import MICROSTRAIN_PER_COUNT, RATE_HZ, counts, resonance, ringing


@pytest.fixture
def readings_hz(run, tmp_path):
    on_64_bits = run

    def readings_hz(microstrain, every_s, hint_hz=0, run=run):
        counts(microstrain).astype("=u2").tofile(tmp_path / "strain")
        held, *words = map(int, run("edge_file", "strain", every_s * RATE_HZ, round(hint_hz * STEPS_PER_HZ)))
        assert held < 14_700 or run is not on_64_bits  # the other port collects no garbage
        steps, qualities = np.array(words[::2]), np.array(words[1::2])
        assert ((steps > 0) == (qualities > 0)).all()
        return np.where(steps, steps / STEPS_PER_HZ, np.nan)

    return readings_hz


def twin_hz(microstrain, every_s):
    twin, time_s = Twin(RATE_HZ), np.arange(len(microstrain)) / RATE_HZ
    twin.feed(time_s, counts(microstrain) * (1e-6 * MICROSTRAIN_PER_COUNT), after_gap=True)
    return twin.readings_hz(time_s[every_s * RATE_HZ - 1 :: every_s * RATE_HZ])


@pytest.mark.parametrize(("edge_hz", "rotor_hz"), [(0.52, 0.1), (3.9, 0.55)])
def test_it_finds_the_mode_and_agrees_with_its_twin(readings_hz, edge_hz, rotor_hz):
    strain = ringing(480, edge_hz, rotor_hz=rotor_hz, damping=0.008, seed=11)
    found = readings_hz(strain, 480)
    assert found == pytest.approx([edge_hz], rel=0.007)
    assert found == pytest.approx(twin_hz(strain, 480), rel=1e-4)


def test_a_reading_covers_the_time_since_the_last_and_a_parked_blade_gives_none(readings_hz):
    parked = 40 * resonance(np.random.default_rng(1), 660 * RATE_HZ, 1.08, 0.005)
    strain = np.concatenate([ringing(270, 1.1, seed=1), ringing(270, 1.3, seed=2), parked])
    found = readings_hz(strain, 300)
    assert found == pytest.approx([1.1, 1.3, np.nan, np.nan], rel=0.01, nan_ok=True)
    assert found == pytest.approx(twin_hz(strain, 300), rel=1e-4, nan_ok=True)


def test_quick_pulses_share_a_reading(readings_hz):
    found = readings_hz(ringing(300, seed=3), 30)
    assert found[np.isfinite(found)] == pytest.approx([1.1], rel=0.01)


@pytest.mark.parametrize(("hint_hz", "edge_hz"), [(0, 0.75), (1.2, 1.1), (2.5, np.nan)])
def test_a_hint_chooses_among_modes_and_makes_none_up(readings_hz, hint_hz, edge_hz):
    strain = ringing(300, seed=4) + 30 * resonance(np.random.default_rng(4), 300 * RATE_HZ, 0.75, 0.01)
    assert readings_hz(strain, 300, hint_hz) == pytest.approx([edge_hz], rel=0.01, nan_ok=True)


def worst_swings():
    """Rail to rail, at the slowest and the fastest rotor, with the largest ringing that a frame may hold."""
    sample = np.arange(3200)
    slow, fast = (np.sin(2 * np.pi * sample / turn) for turn in (edge_rotor.LONGEST_TURN - 1, 40))
    return np.concatenate([2000 * fast, 1900 * slow + 120 * (-1.0) ** sample, 2100 * np.sign(slow)])


def test_the_worst_swings_and_a_reading_on_a_32_bit_board(readings_hz, run_32_bit):
    strain = np.concatenate([ringing(300, seed=5), worst_swings()])
    found = readings_hz(strain, 300, run=run_32_bit)
    assert found[0] == pytest.approx(twin_hz(strain, 300)[0], rel=1e-4)


def test_the_worst_swings_fit_16_bits():
    """CPython refuses to store a value that MicroPython would wrap."""
    meter = EdgeMeter()
    for sample in counts(worst_swings()).tolist():
        meter.step(sample)
    spectra = meter._spectra
    assert spectra.frames >= 3
    assert max(*spectra.free, *spectra.locked) / spectra.frames * edge_spectrum.MOST_FRAMES < 2**30
