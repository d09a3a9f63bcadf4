import re

import numpy as np
import pytest
from scipy import io, signal

from bladepulse import InputError
from bladepulse._tables.uff import read_uff
from bladepulse.modal import FrfSet, Recording, estimate_frfs, fit_modes, mac
from bladepulse.modal._frf.hits import find_hits
from tests.rig import lm19

STEP_S = 0.01
FREQUENCY_HZ, DAMPING = np.array([2.0, 7.0]), np.array([0.004, 0.01])
POLES = 2 * np.pi * FREQUENCY_HZ * (1j * np.sqrt(1 - DAMPING**2) - DAMPING)


def response(force, shape=(1.0, 1.0)):
    """Two modes, as recursive filters with exactly those poles."""
    return sum(
        gain * signal.lfilter([0, 1], np.poly(np.exp(np.array([pole, pole.conj()]) * STEP_S)).real, force)
        for gain, pole in zip(shape, POLES, strict=True)
    )


def exact(frequency_hz, decay_per_s=0.0):
    delay = np.exp(-(2j * np.pi * frequency_hz + decay_per_s) * STEP_S)
    return sum(delay / (1 - z * delay) / (1 - z.conj() * delay) for z in np.exp(POLES * STEP_S))


def pulse(at=20, samples=2048):
    return np.exp(-0.5 * ((np.arange(samples) - at) / 1.5) ** 2)


def hit(seed, force=None, *, noise=0.02, shape=(1.0, 1.0), **fields):
    random = np.random.default_rng(seed)
    force = (pulse() if force is None else force) * random.uniform(0.8, 1.2)
    motion = response(force, shape) + noise * random.normal(size=len(force)) + 3
    measured = force + noise / 100 * random.normal(size=len(force)) - 0.1
    return Recording(STEP_S, {"1Y": motion}, measured, origin=f"take {seed}", **fields)


def assert_true_modes(frfs, rel=0.02):
    modes = fit_modes(frfs).modes.modes
    assert [mode.frequency_hz for mode in modes] == pytest.approx(FREQUENCY_HZ, rel=3e-4)
    assert [mode.damping_ratio for mode in modes] == pytest.approx(DAMPING, rel=rel)


def test_the_exponential_window_shifts_the_frf_and_is_taken_off_the_damping():
    frfs = estimate_frfs([hit(n) for n in range(3)], window_end=0.01, top_hz=12)
    assert frfs.window_decay_per_s == pytest.approx(np.log(100) / 20.48)
    assert frfs.values[0, 5:] == pytest.approx(
        exact(frfs.frequency_hz[5:], frfs.window_decay_per_s), rel=0.03, abs=0.3
    )
    assert_true_modes(frfs)


def test_a_noiseless_hit_that_is_cut_off_gives_even_the_weakest_mode_its_damping():
    time_s = np.arange(8192) / 256
    force = np.sin(np.pi * np.clip((time_s - 0.1) / 0.03, 0, 1)).round(9)
    modal = []
    for omega, damping in zip(2 * np.pi * lm19.FREQUENCY_HZ, lm19.DAMPING_RATIO, strict=True):
        top, bottom, _ = signal.cont2discrete(([1, 0, 0], [1, 2 * damping * omega, omega**2]), 1 / 256, "foh")
        modal.append(signal.lfilter(top[0], bottom, force))
    tip = lm19.sensor_shapes()[:, 30:]
    motion = (tip.T * (tip[:, 0] + tip[:, 2])) @ modal
    modes = fit_modes(estimate_frfs([Recording(1 / 256, dict(zip("abc", motion, strict=True)), force)])).modes
    assert [mode.damping_ratio for mode in modes.modes] == pytest.approx(lm19.DAMPING_RATIO, rel=0.01)


def test_the_standard_error_is_the_real_scatter():
    tests = [
        estimate_frfs([hit(4 * n + k, noise=0.1) for k in range(4)], window_end=1, top_hz=1.5)
        for n in range(30)
    ]
    scatter = np.var([frfs.values[0, 3:] for frfs in tests], axis=0, ddof=1).mean()
    assert np.mean([frfs.standard_error[0, 3:] ** 2 for frfs in tests]) == pytest.approx(scatter, rel=0.15)


def test_the_force_window_keeps_force_noise_out():
    random = np.random.default_rng(0)
    take = Recording(STEP_S, {"1Y": response(pulse())}, pulse() + 0.01 * random.normal(size=2048))
    errors = []
    for windowed in (True, False):
        frfs = estimate_frfs([take], window_end=0.05, force_window=windowed, top_hz=10)
        errors.append(
            np.median(np.abs(frfs.values[0] / exact(frfs.frequency_hz, frfs.window_decay_per_s) - 1))
        )
    assert errors[0] < errors[1] / 2


def test_double_hits_and_overloads_are_rejected_with_the_reason():
    loud = hit(3)
    takes = [
        hit(0),
        hit(1),
        hit(2, pulse() + 0.3 * pulse(45)),
        Recording(STEP_S, {"1Y": np.minimum(loud.responses["1Y"], 25)}, loud.force, origin="take 3"),
        Recording(STEP_S, loud.responses, np.minimum(loud.force, 0.5), origin="take 4"),
        hit(5, np.zeros(2048)),
    ]
    frfs = estimate_frfs(takes)
    text = "\n".join(frfs.notes)
    assert "take 2 is rejected: double hit, with a second pulse of 30% 0.25 s apart" in text
    assert "take 3 is rejected: overload, with response 1Y clipped" in text
    assert "take 4 is rejected: overload, with the force clipped" in text
    assert "take 5 is rejected: its force shows no hit" in text
    assert frfs.values == pytest.approx(estimate_frfs(takes[:2]).values)
    with pytest.raises(InputError, match=r"take 2 is rejected: double hit.*--keep-all"):
        estimate_frfs(takes[2:3])
    assert_true_modes(estimate_frfs(takes[2:3], keep_all=True, top_hz=12))


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_a_quantised_peak_is_no_overload(bits):
    time_s = np.arange(20000) / 2000
    motion = np.round(2 ** (bits - 1) * np.exp(-0.03 * time_s) * np.sin(2 * np.pi * time_s))
    assert (
        find_hits(Recording(1 / 2000, {"1Y": motion}, np.round(1000 * pulse(samples=20000))))[0].fault is None
    )


def test_one_long_recording_is_cut_at_its_hits():
    force = sum(pulse(at, 36000) for at in (500, 9300, 18100, 18130, 27000))
    frfs = estimate_frfs([hit(0, -force)], top_hz=12)
    assert [note.split(":")[0] for note in frfs.notes] == ["take 0, hit at 181 s is rejected"]
    assert_true_modes(frfs)


def test_a_roving_hammer_gives_the_shape_at_its_points():
    shapes = np.array([[0.2, -0.7], [0.6, -0.4], [1.0, 1.0]])
    takes = [hit(n, shape=shape, force_dof=f"{n + 1}Y") for n, shape in enumerate(shapes)]
    modes = fit_modes(estimate_frfs(takes, top_hz=12)).modes
    assert modes.dofs == ("1Y", "2Y", "3Y")
    assert np.transpose([mode.shape for mode in modes.modes]) == pytest.approx(shapes, abs=0.01)


def shaker_run(samples):
    random = np.random.default_rng(1)
    force = random.normal(size=samples)
    return Recording(STEP_S, {"1Y": response(force) + random.normal(size=samples)}, force)


def test_a_shaker_run_gives_scipys_welch_estimates():
    run = shaker_run(2**14)
    frfs = estimate_frfs([run], segment_s=10.24)
    force, motion = run.force, run.responses["1Y"]
    cross = signal.csd(force, motion, nperseg=1024)[1]
    assert frfs.values[0] == pytest.approx(cross / signal.welch(force, nperseg=1024)[1])
    assert frfs.h2[0] == pytest.approx(signal.welch(motion, nperseg=1024)[1] / cross.conj())
    assert frfs.coherence[0] == pytest.approx(signal.coherence(force, motion, nperseg=1024)[1])


def test_welchs_smearing_is_taken_off_the_damping():
    # The first mode's half-power band is two thirds of a line wide.
    assert_true_modes(estimate_frfs([shaker_run(2**19)], segment_s=40.96, top_hz=12), rel=0.1)


def test_hammer_frfs_agree_with_pyfrf():
    from pyFRF import FRF

    takes = [hit(n, noise=0.3) for n in range(4)]
    forces = np.array([[take.force - np.median(take.force)] for take in takes])
    theirs = FRF(100, forces, np.array([take.stacked for take in takes]), resp_type="a", window="none")
    ours = estimate_frfs(takes, window_end=1, force_window=False, top_hz=50)
    assert ours.values[0, 1:] == pytest.approx(theirs.get_FRF("H1", "accelerance")[0, 0, 1:], rel=1e-6)
    assert ours.h2[0, 1:] == pytest.approx(theirs.get_FRF("H2", "accelerance")[0, 0, 1:], rel=1e-6)
    assert ours.coherence[0, 1:] == pytest.approx(np.abs(theirs.get_coherence()[0, 1:]), rel=1e-6)


def test_a_measured_hit_gives_the_analysers_own_frf(shared):
    stored = io.loadmat(shared / "data/modal/vibrationtesting_case1.mat", squeeze_me=True)
    take = Recording(1 / 1280, {"2": stored["Time_chan_2"]}, stored["Time_chan_1"])
    frfs = estimate_frfs([take], window_end=1, force_window=False, top_hz=500)
    assert frfs.frequency_hz == pytest.approx(stored["Freq_domain"])
    # The analyser averaged several hits and stored the last, so the two differ by a factor.
    assert mac(frfs.values[0, :1280], stored["Hf_chan_2"][:1280]) > 0.99  # the force is spent at 400 Hz
    assert np.abs(np.angle(frfs.values[0] / stored["Hf_chan_2"])[150:1000]).mean() < 0.1
    fits = [
        fit_modes(each, band_hz=(10, 400)).modes
        for each in (estimate_frfs([take]), FrfSet(stored["Freq_domain"], stored["Hf_chan_2"]))
    ]
    # A faint, broad bump near 162 Hz is on the border between a mode and a ripple, but never goes unsaid.
    for found in fits:
        assert any(160 < m.frequency_hz < 165 for m in found.modes) or re.search(
            r"16[0-4]\b", str(found.notes)
        )
    ours, theirs = ([m for m in found.modes if m.damping_ratio < 0.01] for found in fits)
    assert len(ours) == 2
    assert [m.frequency_hz for m in ours] == pytest.approx([m.frequency_hz for m in theirs], rel=3e-3)
    assert [m.damping_ratio for m in ours] == pytest.approx([m.damping_ratio for m in theirs], rel=0.2)


def test_a_measured_hammer_pulse_is_one_good_hit(shared):
    force = read_uff(shared / "data/modal/dataset58_time.unv")[0].fields["data"]
    assert [hit.fault for hit in find_hits(Recording(1 / 2048, {"1": response(force)}, force))] == [None]


@pytest.mark.parametrize(
    ("takes", "options", "cause"),
    [
        (
            [hit(0), Recording(0.02, {"1Y": pulse()}, pulse(), origin="b")],
            {},
            "b is sampled at 50 Hz, but take 0",
        ),
        ([Recording(STEP_S, {"1Y": pulse()})], {}, "no force channel"),
        ([hit(0)], {"window_end": 0}, "cannot end at 0"),
        ([hit(0)], {"top_hz": -1}, "Raise --top"),
        ([shaker_run(1000)], {"segment_s": 60}, "Give 0.64 to 10 s"),
        ([], {}, "no recordings"),
    ],
)
def test_impossible_requests_are_refused(takes, options, cause):
    with pytest.raises(InputError, match=cause):
        estimate_frfs(takes, **options)
