"""What measured FRFs have and tidy ones lack: drift, distortion, a fading force, and very many modes."""

import re

import numpy as np
import pytest

from bladepulse.modal import FrfSet, Recording, estimate_frfs, fit_modes, read_frfs
from bladepulse.modal._fit import identify
from tests.rig import free_beam


def frequencies_hz(modes):
    return np.array([mode.frequency_hz for mode in modes.modes])


def accelerance(axis_hz, modes_hz, damping, constants):
    modes_hz = np.array(modes_hz, float)[:, None]
    return constants @ (-(axis_hz**2) / (modes_hz**2 - axis_hz**2 + 2j * damping * modes_hz * axis_hz))


def noise(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("places", [[0.64], [0.02, 0.42], [0.0, 0.3, 0.45, 0.95]])
def test_a_hung_beam_has_its_four_modes_and_no_other(places):
    modes = fit_modes(FrfSet(*free_beam.frfs(places, 100))).modes
    assert frequencies_hz(modes) == pytest.approx(free_beam.FREQUENCY_HZ, rel=3e-4)
    assert any("suspension" in note and "1.1 Hz" in note for note in modes.notes)


def test_the_suspension_is_listed_in_a_band_of_its_own():
    modes = fit_modes(FrfSet(*free_beam.frfs([0.3], 100)), band_hz=(0, 3.3)).modes
    assert frequencies_hz(modes) == pytest.approx([free_beam.SUSPENSION_HZ], rel=2e-3)


def test_a_ripple_at_the_sum_of_two_modes_or_at_the_mains_is_no_mode_but_elsewhere_it_is():
    axis_hz = np.arange(1, 4001) / 40
    for weak_hz, listed in ((75, [20, 55]), (60, [20, 55]), (82, [20, 55, 82])):
        values = accelerance(axis_hz, [20, 55, weak_hz], 5e-4, np.array([[1, -0.8, 1e-3]]))
        modes = fit_modes(FrfSet(axis_hz, values + 1e-3 * noise(1, 4000))).modes
        assert frequencies_hz(modes) == pytest.approx(listed, rel=1e-4)
        assert any(f"left out, at {weak_hz} Hz" in note for note in modes.notes) == (weak_hz not in listed)


@pytest.mark.parametrize("channels", [2, 3])
def test_modes_that_drift_between_a_few_frfs_are_not_split(channels):
    axis_hz, modes_hz = np.arange(1.0, 401), np.array([52, 142, 279.3, 358.5])
    constants = np.random.default_rng(0).uniform(0.3, 1, (channels, 4))
    rows = [accelerance(axis_hz, modes_hz * (1 + 3e-4 * n), 2e-4, row) for n, row in enumerate(constants, -1)]
    modes = fit_modes(FrfSet(axis_hz, rows + 3e-3 * noise(channels, 400))).modes
    assert frequencies_hz(modes) == pytest.approx(modes_hz, rel=3e-4)


@pytest.mark.parametrize(("count", "channels", "damping", "seed"), [(60, 1, 0.002, 0), (40, 4, 0.01, 5)])
def test_any_number_of_modes(count, channels, damping, seed):
    random = np.random.default_rng(seed)
    modes_hz = 10 * (np.arange(1, count + 1) + random.uniform(-0.35, 0.35, count))
    constants = random.choice([-1, 1], (channels, count)) * random.uniform(0.1, 1, (channels, count))
    axis_hz = np.arange(1, 40 * count + 60) / 4
    values = accelerance(axis_hz, modes_hz, damping, constants)
    found = fit_modes(FrfSet(axis_hz, values * (1 + 0.01 * noise(*values.shape))))
    assert frequencies_hz(found.modes) == pytest.approx(modes_hz, rel=damping / 5)
    assert np.linalg.norm(found.measured - found.fitted) < 0.03 * np.linalg.norm(found.measured)


def test_a_peak_that_the_search_misses_gets_a_note(monkeypatch):
    axis_hz = np.arange(1, 801) / 8
    values = accelerance(axis_hz, [20, 55], 0.01, np.array([[1, 0.5]])) + 0.01 * noise(1, 800)
    search = identify.find_poles

    def blind_above_40_hz(spectra, peaks):
        poles, diagram = search(spectra, peaks)
        return identify.polish(spectra, poles.fit, np.array([-0.2 + 20j])), diagram

    monkeypatch.setattr(identify, "find_poles", blind_above_40_hz)
    assert any(
        re.match(r"No mode explains the peak at 5[45]", n)
        for n in fit_modes(FrfSet(axis_hz, values)).modes.notes
    )


@pytest.mark.parametrize(
    ("values", "coherence", "cause"),
    [
        (noise(1, 800), np.full(800, 0.21), "the median coherence is only 0.21"),
        (noise(1, 800), None, "as noise does"),
        (np.abs(noise(1, 800)), None, "no phase"),
        (1 + 0.01 * noise(1, 800), None, "no resonance"),
    ],
)
def test_no_modes_comes_with_the_likely_cause(values, coherence, cause):
    modes = fit_modes(FrfSet(np.arange(1, 801) / 8, values, coherence=coherence)).modes
    assert not modes.modes
    assert any(note.startswith("No modes were found") and cause in note for note in modes.notes)


@pytest.mark.parametrize("hits", ["1", "69"])
def test_the_measured_beam_from_its_analysers_files(shared, hits):
    modes = fit_modes(read_frfs(*(shared / f"data/modal/signalcalc_beam_{n}.txt.gz" for n in hits))).modes
    assert frequencies_hz(modes) == pytest.approx([112.0, 306.9, 596.4, 974.1], abs=0.1)


def test_no_note_leaves_out_a_listed_mode(shared):
    modes = fit_modes(read_frfs(shared / "data/modal/pyuff_beam_measurement.uff")).modes
    peer_hz = [51.52, 142.18, 278.66, 460.39, 687.17, 900.63, 958.53]  # sdypy-EMA's
    assert frequencies_hz(modes) == pytest.approx(peer_hz, rel=3e-4)
    assert not any("958" in note for note in modes.notes)


def test_the_clear_peaks_of_measured_hits(shared):
    hits = [np.load(shared / f"data/modal/pyfrf_measurements_{n}.npy") for n in range(1, 6)]
    frfs = estimate_frfs([Recording(1 / 25600, {"a": motion}, force) for _, force, motion in hits])
    found_hz = frequencies_hz(fit_modes(frfs, band_hz=(100, 2500)).modes)
    assert np.abs(found_hz[:, None] - [823, 831, 1518, 2067]).min(axis=0).max() < 0.7


def test_the_close_pairs_of_a_labview_file(shared):
    found_hz = frequencies_hz(
        fit_modes(read_frfs(shared / "data/modal/long_single_header_multi_ch.lvm")).modes
    )
    assert np.abs(found_hz[:, None] - [19.76, 21.15, 233.66, 235.81]).min(axis=0).max() < 0.02
