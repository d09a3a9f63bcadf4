"""`modal fit` beside sdypy-EMA: on simulated FRFs of the LM 19 m blade, and measured ones of other objects.

Run: python -m benchmarks.bench_modal [SEEDS [FOLDER]]

FOLDER holds the measured files that docs/modal-testing.md lists. bladepulse gets no hints. sdypy-EMA gets its
poles picked, at no cost in time: those nearest the truth, or nearest the measured peaks.
"""

import os
import sys
import time
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from sdypy import EMA

from bladepulse.modal import FrfSet, Recording, estimate_frfs, fit_modes, mac, read_frfs
from bladepulse.modal._poles import search
from tests.rig import lm19

NOISE = 0.05
DAMPING_TARGET = {"additive": 0.01, "proportional": 0.04}
FREQUENCY_TARGET = 2e-4
PEER_ORDER = 40  # what our stabilisation diagram goes to
PEER_SEEDS = 5
MEASURED_RUNS = 7  # of which the quickest counts
SAME_MODE = 2e-3  # in frequency


def ours(axis_hz, values, quantity):
    modes = fit_modes(FrfSet(axis_hz, values)).modes.modes
    names = ("frequency_hz", "damping_ratio", "shape", "frequency_sd_hz", "damping_sd")
    return [np.array([getattr(mode, name) for mode in modes]) for name in names]


def peer_poles(axis_hz, values, quantity, band_hz, near_hz, order=PEER_ORDER):
    """The model, and of its highest order the poles nearest these."""
    if axis_hz[0] > 0:  # it wants a line at 0 Hz
        values, axis_hz = np.pad(values, ((0, 0), (1, 0))), np.append(0, axis_hz)
    low_hz, high_hz = band_hz
    model = EMA.Model(values, axis_hz, lower=low_hz, upper=high_hz, pol_order_high=order, frf_form=quantity)
    model.get_poles(method="lscf", show_progress=False)
    nearest = np.argmin(np.abs(model.all_poles[-1] - 2 * np.pi * near_hz[:, None]), axis=1)
    model.pole_ind = np.array([(order - 1, index) for index in nearest])
    return model, model.all_poles[-1][nearest] / (2 * np.pi)


def peer(axis_hz, values, quantity):
    true_hz = lm19.FREQUENCY_HZ * (1j - lm19.DAMPING_RATIO)
    model, poles = peer_poles(axis_hz, values, quantity, (0.5, 25), true_hz)
    residues = model.get_constants(method="lsfd", f_upper=24.9)[1]
    return np.abs(poles), -poles.real / np.abs(poles), residues.T


def timed(program, *arguments):
    started = time.process_time()
    return program(*arguments), time.process_time() - started


def summarise(name, runs, kind):
    errors, macs, covered = [], [], []
    truth = np.array([lm19.FREQUENCY_HZ, lm19.DAMPING_RATIO])
    for (frequency_hz, damping, shapes, *sd), _ in runs:
        if len(frequency_hz) == 7:
            error = np.abs([frequency_hz, damping] - truth)
            errors.append((error / truth).max(axis=1))
            macs.append(min(map(mac, shapes, lm19.sensor_shapes())))
            covered += [error < 1.96 * np.array(sd)] if sd else []
    worst = np.max(errors, axis=0)
    within = np.sum(np.all(np.array(errors) < [FREQUENCY_TARGET, DAMPING_TARGET[kind]], axis=1))
    seconds = np.median([seconds for _, seconds in runs])
    coverage = "{:.1%} / {:.1%}".format(*np.mean(covered, axis=(0, 2))) if covered else "-"
    print(
        f"  {name:14} {len(errors):3}/{len(runs):<4} {within:3}/{len(runs):<5}"
        f"{worst[0]:9.4%} {worst[1]:8.2%} {min(macs):9.4f}  {coverage:>13} {seconds:7.2f}"
    )


def simulated(lines, quantity, kind, seeds):
    """The two take turns on the same FRFs, so that a busy machine slows both alike."""
    axis_hz, exact = lm19.frfs(lines, quantity)
    own, other = [], []
    for seed in range(seeds):
        values = lm19.noisy(exact, NOISE, kind, seed)
        own.append(timed(ours, axis_hz, values, quantity))
        if seed < PEER_SEEDS:
            other.append(timed(peer, axis_hz, values, quantity))
    print(f"{quantity}, {lines} lines, {NOISE:.0%} {kind} noise")
    summarise("bladepulse", own, kind)
    summarise(f"sdypy-EMA {PEER_ORDER}", other, kind)
    ratio = np.median([a[1] / b[1] for a, b in zip(own, other, strict=False)])
    print(f"  time over sdypy-EMA's: {ratio:.2f}", flush=True)


def measured_tests(folder):
    """Each test's name and FRFs, and the peaks at which the two programs are compared."""
    yield "SignalCalc", read_frfs(*sorted(folder.glob("signalcalc_beam_*"))), [112.0, 306.9, 596.4, 974.1]
    yield "pyuff", read_frfs(folder / "pyuff_beam_measurement.uff"), [51.5, 142, 279, 460, 687, 901, 958.5]
    yield "lvm_read", read_frfs(folder / "long_single_header_multi_ch.lvm"), [19.8, 21.1, 233.7, 235.8]
    hits = map(np.load, sorted(folder.glob("pyfrf_measurements_*.npy")))
    frfs = estimate_frfs(
        [Recording(time_s[1] - time_s[0], {"1": motion}, force) for time_s, force, motion in hits]
    )
    yield "pyFRF", frfs, [823.4, 831, 1518, 2067]


def peer_on_measured(frfs, near_hz):
    """Poles and residues, as on the simulated FRFs."""
    axis_hz = frfs.frequency_hz
    model, poles = peer_poles(axis_hz, frfs.values, "accelerance", (10, axis_hz[-1]), 1j * near_hz)
    model.get_constants(method="lsfd", f_upper=axis_hz[-2])
    return poles


def frequencies_hz(frfs):
    return np.array([mode.frequency_hz for mode in fit_modes(frfs).modes.modes])


def in_one_round(frfs):
    """The least that our method can do: no search for missed poles, no trial of twins, and one polish."""
    with patch.multiple(search, _ROUNDS=1, _MOST_TWIN_TRIALS=0, _POLISHES=1):
        return frequencies_hz(frfs)


def measured(name, frfs, peaks_hz):
    modes = fit_modes(frfs).modes.modes
    listed_hz = np.array([mode.frequency_hz for mode in modes])
    programs = [(frequencies_hz, frfs), (in_one_round, frfs), (peer_on_measured, frfs, listed_hz)]
    rounds = [[timed(*program) for program in programs] for _ in range(MEASURED_RUNS)]
    whole_s, one_round_s, peer_s = np.min([[seconds for _, seconds in runs] for runs in rounds], axis=0)
    _, (quick_hz, _), (poles, _) = rounds[0]

    def among(found_hz):
        return np.sum(np.abs(found_hz[:, None] / listed_hz - 1).min(axis=0) < SAME_MODE)

    print(
        f"{name}: {len(modes)} modes in {whole_s:.2f} s, {whole_s / peer_s:.1f} times sdypy-EMA's time. "
        f"One round takes {one_round_s / peer_s:.1f} times, and finds {among(quick_hz)} of them; "
        f"sdypy-EMA has a decaying pole at {among(np.abs(poles[poles.real < 0]))}."
    )
    for peak_hz, pole in zip(peaks_hz, peer_on_measured(frfs, np.array(peaks_hz)), strict=True):
        mode = min(modes, key=lambda mode: abs(mode.frequency_hz - peak_hz))
        print(
            f"  {mode.frequency_hz:9.2f} Hz {mode.damping_ratio or np.nan:7.3%}   "
            f"sdypy-EMA {abs(pole):9.2f} Hz {-pole.real / abs(pole):7.3%}"
        )


def main(seeds, folder):
    print("Targets: seven modes and no other in 95 % of seeds; frequency within 0.02 %; damping within 1 %")
    print("(additive) or 4 % (proportional); 95 % intervals that cover about 95 %; no slower than sdypy-EMA.")
    print("                 7 modes  on target  worst f  worst ζ  least MAC  covered f / ζ   CPU s")
    cases = [(lines, "accelerance", kind, seeds) for lines in (1600, 6400) for kind in DAMPING_TARGET]
    cases += [(1600, quantity, "additive", seeds // 5) for quantity in ("mobility", "receptance")]
    for case in cases:
        if case[-1]:
            simulated(*case)
    for test in measured_tests(folder) if folder else ():
        measured(*test)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100, Path(sys.argv[2]) if len(sys.argv) > 2 else None)
