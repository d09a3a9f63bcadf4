import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.modal import Recording, fit_decays, mac, read_recordings
from tests.rig import lm19

STEP_S = 1 / 64
POLES = 2 * np.pi * lm19.FREQUENCY_HZ * (1j * np.sqrt(1 - lm19.DAMPING_RATIO**2) - lm19.DAMPING_RATIO)


def release(seed, sensors, *, held=False):
    """Damped cosines from 2 s on, in noise. Before that a displacement is held, and an acceleration is 0."""
    random = np.random.default_rng(seed)
    time_s = np.arange(2048) * STEP_S - 2 - random.uniform(0, 0.5)
    modal = random.uniform(0.5, 1.5, (7, 1)) * np.exp(POLES[:, None] * np.maximum(time_s, 0)).real
    signals = lm19.sensor_shapes()[:, sensors].T @ (modal * (held | (time_s > 0)))
    signals += 0.01 * random.normal(size=signals.shape) + 0.3
    return Recording(STEP_S, {lm19.NAMES[n]: row for n, row in zip(sensors, signals, strict=True)})


def assert_true_poles(modes):
    assert [mode.frequency_hz for mode in modes] == pytest.approx(lm19.FREQUENCY_HZ, rel=5e-4)
    assert [mode.damping_ratio for mode in modes] == pytest.approx(lm19.DAMPING_RATIO, rel=0.05)


@pytest.mark.parametrize("held", [False, True])
def test_one_release_gives_every_mode(held):
    assert_true_poles(fit_decays([release(0, [30, 31, 32], held=held)]).modes.modes)


def test_sensors_at_the_tip_link_the_releases_into_one_shape(tmp_path):
    takes = [release(n, [3 * n, 3 * n + 1, 3 * n + 2, 30, 32]) for n in (2, 4, 6, 8)]
    records = [
        lm19.record(np.arange(2048) * STEP_S, signal, lm19.DOFS[lm19.NAMES.index(dof)], function=1)
        for take in takes
        for dof, signal in take.responses.items()
    ]
    modes = fit_decays(read_recordings(lm19.write(tmp_path / "releases.uff", records))).modes
    assert_true_poles(modes.modes)
    true = lm19.sensor_shapes()[:, [lm19.NAMES.index(dof) for dof in modes.dofs]]
    errors = []
    for mode, shape in zip(modes.modes, true, strict=True):
        assert mac(mode.shape, shape) > 0.999
        errors += list(np.abs(mode.shape - shape * (shape @ mode.shape) / (shape @ shape)) / mode.shape_sd)
    assert 0.6 < np.sqrt(np.mean(np.square(errors)) / 2) < 1.4


def test_an_overloaded_start_is_skipped():
    take = release(1, [30, 31, 32])
    limited = {dof: np.clip(signal, -2.5, 2.5) for dof, signal in take.responses.items()}
    modes = fit_decays([Recording(STEP_S, limited)], band_hz=(0, 7)).modes
    assert "overloaded until" in modes.notes[0]
    assert [mode.damping_ratio for mode in modes.modes] == pytest.approx(lm19.DAMPING_RATIO[:3], rel=0.02)


def test_noise_has_no_modes_and_a_late_start_is_refused():
    noise = [Recording(STEP_S, {"1Y": np.random.default_rng(0).normal(size=4096)})]
    assert fit_decays(noise).modes.modes == ()
    with pytest.raises(InputError, match="no decay after 70 s"):
        fit_decays(noise, start_s=70)
