"""Pairing the modes of two tests, or of a test and a model, and what changed between them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # its slower parts load on first use
from numpy.typing import ArrayLike

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Mode, ModeSet, Reals

_SAME_PLACE = 1e-3  # of the outermost position
_LARGEST_BLIND_SHIFT = 0.25  # in log frequency, for modes with neither shapes nor labels to go by
_FEWEST_ENTRIES = 3
_SIGNIFICANT_SD = 3.0
_FORBIDDEN = 1e6


@dataclass(frozen=True)
class Change:
    """A relative change. `sd` is None if neither side states an uncertainty; a model has none."""

    relative: float
    sd: float | None

    @property
    def significant(self) -> bool | None:
        """Whether it exceeds three standard deviations."""
        return None if self.sd is None else abs(self.relative) > _SIGNIFICANT_SD * self.sd


@dataclass(frozen=True)
class ModePair:
    """One mode, seen twice. `mac` is None if the shapes cannot be compared."""

    baseline: Mode
    current: Mode
    mac: float | None

    @property
    def frequency(self) -> Change:
        before, after = self.baseline, self.current
        return _change(before.frequency_hz, before.frequency_sd_hz, after.frequency_hz, after.frequency_sd_hz)

    @property
    def damping(self) -> Change | None:
        before, after = self.baseline, self.current
        if not before.damping_ratio or after.damping_ratio is None:
            return None
        return _change(before.damping_ratio, before.damping_sd, after.damping_ratio, after.damping_sd)


@dataclass(frozen=True)
class Comparison:
    """Pairs in the baseline's order, and the modes left without a partner."""

    pairs: tuple[ModePair, ...]
    baseline_only: tuple[Mode, ...]
    current_only: tuple[Mode, ...]


def _change(before: float, before_sd: float | None, after: float, after_sd: float | None) -> Change:
    sd = math.hypot((before_sd or 0.0) * after / before, after_sd or 0.0) / before
    return Change(after / before - 1, sd or None)


def mac(first: ArrayLike, second: ArrayLike) -> float:
    """The modal assurance criterion (Skov and Ulriksen 2013, Eq. 2.23), over the entries that both know."""
    a, b = np.asarray(first, complex), np.asarray(second, complex)
    if a.shape != b.shape:
        raise InputError(
            f"Shapes of {a.size} and {b.size} entries cannot be compared. Use the same positions."
        )
    known = np.isfinite(a) & np.isfinite(b)
    a, b = a[known], b[known]
    scale = np.vdot(a, a).real * np.vdot(b, b).real
    return min(1.0, float(abs(np.vdot(a, b)) ** 2 / scale)) if scale else 0.0


def compare_modes(baseline: ModeSet, current: ModeSet, *, min_mac: float = 0.7) -> Comparison:
    """Pair modes one to one: by MAC where both have shapes, and otherwise by label or frequency.

    Modes of different directions never pair. Shapes at different positions are compared at the sparser
    set's, within the span that both cover.
    """
    if not 0 <= min_mac <= 1:
        raise InputError(f"A MAC of {min_mac} is impossible. Give a least MAC from 0 to 1.")
    candidates = [
        [ModePair(a, b, _shape_mac(baseline, a, current, b)) for b in current.modes] for a in baseline.modes
    ]
    cost = np.array([[_cost(pair, min_mac) for pair in row] for row in candidates])
    cost = cost.reshape(len(baseline.modes), len(current.modes))
    chosen = zip(*scipy.optimize.linear_sum_assignment(cost), strict=True)
    pairs = [candidates[i][j] for i, j in chosen if cost[i, j] < _FORBIDDEN]
    return Comparison(
        tuple(pairs),
        tuple(mode for mode in baseline.modes if all(mode is not pair.baseline for pair in pairs)),
        tuple(mode for mode in current.modes if all(mode is not pair.current for pair in pairs)),
    )


def _cost(pair: ModePair, min_mac: float) -> float:
    a, b = pair.baseline, pair.current
    shift = abs(math.log(b.frequency_hz / a.frequency_hz))
    directed = a.direction is not None and b.direction is not None
    if directed and a.direction != b.direction:
        return _FORBIDDEN
    if pair.mac is not None:
        # Flap and edge shapes look alike, so without directions the frequencies must agree too.
        alike = pair.mac >= min_mac and (directed or shift < _LARGEST_BLIND_SHIFT)
        return 1 - pair.mac + shift if alike else _FORBIDDEN
    if directed and a.order and b.order:
        return shift if a.order == b.order else _FORBIDDEN
    # Squared, so that a common shift keeps close modes in their order.
    return shift**2 if shift < _LARGEST_BLIND_SHIFT else _FORBIDDEN


def _shape_mac(baseline: ModeSet, a: Mode, current: ModeSet, b: Mode) -> float | None:
    if a.shape is None or b.shape is None:
        return None
    first, second = a.shape, b.shape
    if baseline.span_m is not None and current.span_m is not None:
        first, second = _at_common_spans(baseline.span_m, first, current.span_m, second)
    elif baseline.dofs and current.dofs:
        _, in_first, in_second = np.intersect1d(baseline.dofs, current.dofs, return_indices=True)
        first, second = first[in_first], second[in_second]
    elif len(first) != len(second) or (baseline.span_m is None) != (current.span_m is None):
        return None
    known = np.isfinite(first) & np.isfinite(second)
    if known.sum() < _FEWEST_ENTRIES or not (first[known].any() and second[known].any()):
        return None
    return mac(first, second)


def _at_common_spans(a_m: Reals, a: Complexes, b_m: Reals, b: Complexes) -> tuple[Complexes, Complexes]:
    tolerance_m = _SAME_PLACE * np.abs(a_m).max()
    if len(a_m) == len(b_m) and np.allclose(a_m, b_m, rtol=0, atol=tolerance_m):
        return a, b
    if np.isfinite(a).sum() > np.isfinite(b).sum():
        return _interpolated(a_m, a, b_m, tolerance_m), b
    return a, _interpolated(b_m, b, a_m, tolerance_m)


def _interpolated(span_m: Reals, shape: Complexes, at_m: Reals, tolerance_m: float) -> Complexes:
    known = np.isfinite(shape)
    span_m, first = np.unique(span_m[known], return_index=True)
    if len(span_m) < _FEWEST_ENTRIES:
        return np.full(len(at_m), np.nan, complex)
    inside = (at_m > span_m[0] - tolerance_m) & (at_m < span_m[-1] + tolerance_m)
    return np.where(inside, scipy.interpolate.CubicSpline(span_m, shape[known][first])(at_m), np.nan)
