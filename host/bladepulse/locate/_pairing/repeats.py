"""Pools several tests of the sound blade into one baseline, and keeps how much they differ."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse.locate._pairing.pairs import Pair, pair_modes
from bladepulse.modal import Mode, ModeSet


def pooled(tests: Sequence[ModeSet], notes: list[str]) -> tuple[ModeSet, dict[Mode, Reals]]:
    """The mean of each of the first test's modes, and its `Pair.repeats`. All have passed `in_span_order`."""
    first = tests[0]
    lists = [[mode.frequency_hz for mode in test.modes] for test in tests]
    partners = []
    for number, test in enumerate(tests[1:], 2):
        if lists[number - 1] in lists[: number - 1]:
            raise InputError(
                f"Baseline {number} repeats an earlier one to the last digit. Give each test once."
            )
        try:
            pairs = pair_modes(first, test, [])
        except InputError as error:
            raise InputError(f"Taking baseline {number} as a current test of baseline 1: {error}") from None
        partners.append({pair.baseline: pair for pair in pairs})
        if unmatched := len(test.modes) - len(pairs):
            notes.append(
                f"Baseline 1 lacks {unmatched} of the modes of baseline {number}, which are left out."
            )
    repeats = {}
    for mode in first.modes:
        found = [partner.get(mode) for partner in partners]
        shifts = np.array([0, *(pair.log_shift if pair else np.nan for pair in found)])
        known = [pair for pair in found if pair]
        mean = _with_mean_shape(_with_mean_damping(mode, known), known, first.span_m)
        mean = replace(mean, frequency_hz=mode.frequency_hz * float(np.exp(np.nanmean(shifts))))
        repeats[mean] = shifts - np.nanmean(shifts)
    scatter = ", ".join(f"{100 * sd:.2g}" for sd in _scatter(np.array(list(repeats.values())).T))
    notes.append(f"The baseline is the mean of {len(tests)} tests, whose frequencies scatter by {scatter} %.")
    return replace(first, modes=tuple(repeats)), repeats


def _scatter(repeats: Reals) -> Reals:
    freedom = np.isfinite(repeats).sum(axis=0) - 1
    return np.sqrt(np.nansum(repeats**2, axis=0)[freedom > 0] / freedom[freedom > 0])


def _with_mean_damping(mode: Mode, pairs: list[Pair]) -> Mode:
    ratios = [each.damping_ratio for each in (mode, *(pair.current for pair in pairs)) if each.damping_ratio]
    if len(ratios) < 2:
        return mode
    # Few repeats may agree by luck, so they only ever widen what is stated or assumed.
    sd = None if mode.damping_sd is None else max(mode.damping_sd, float(np.std(ratios, ddof=1)))
    return replace(mode, damping_ratio=float(np.mean(ratios)), damping_sd=sd)


def _with_mean_shape(mode: Mode, pairs: list[Pair], span_m: Reals | None) -> Mode:
    """On the first test's scale, with the scatter of one test as its deviation."""
    if mode.shape is None or span_m is None:
        return mode
    known = np.isfinite(mode.shape)
    own = mode.shape[known]
    shapes = [own] + [
        s.current * np.vdot(s.baseline, own) / np.vdot(s.baseline, s.baseline)
        for s in (pair.shapes for pair in pairs)
        if s and len(s.span_m) == len(own)
    ]
    if len(shapes) < 2:
        return mode
    mean = mode.shape.copy()
    mean[known] = np.mean(shapes, axis=0)
    variance = np.mean(np.var(shapes, axis=0, ddof=1)) / (2 if np.imag(shapes).any() else 1)
    stated = np.zeros(len(span_m)) if mode.shape_sd is None else mode.shape_sd
    return replace(mode, shape=mean, shape_sd=np.fmax(stated, np.sqrt(variance)))
