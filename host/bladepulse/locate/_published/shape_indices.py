"""Two indices that compare shapes point by point (Skov and Ulriksen 2013, section 2.3.1)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse.locate._places import Curve
from bladepulse.locate._published.resampling import checked, fine_grid


def _interpolated(span_m: ArrayLike, baseline: ArrayLike, current: ArrayLike) -> tuple[Reals, Reals, Reals]:
    """Both sets of shapes (a row a mode) with an RMS of 1 and one sign, on the fine grid."""
    at_m, before = checked(span_m, np.atleast_2d(np.asarray(baseline)))
    after = checked(span_m, np.atleast_2d(np.asarray(current)))[1]
    if before.shape != after.shape or not (before.any(axis=1) & after.any(axis=1)).all():
        raise InputError("The two sets of shapes differ in number, or one is all zeros. Give the same modes.")
    before, after = (rows / np.sqrt(np.mean(rows**2, axis=1, keepdims=True)) for rows in (before, after))
    after = after * np.copysign(1, np.sum(before * after, axis=1, keepdims=True))
    grid_m = fine_grid(at_m)
    return grid_m, CubicSpline(at_m, before, axis=1)(grid_m), CubicSpline(at_m, after, axis=1)(grid_m)


def comac(span_m: ArrayLike, baseline: ArrayLike, current: ArrayLike) -> Curve:
    """The coordinate modal assurance criterion, Eq. 2.24: 1 where nothing changed, and at a fixed point."""
    grid_m, before, after = _interpolated(span_m, baseline, current)
    scale = np.sum(before**2, axis=0) * np.sum(after**2, axis=0)
    shared = np.sum(np.abs(before * after), axis=0) ** 2
    return Curve(grid_m, np.divide(shared, scale, out=np.ones_like(scale), where=scale > 1e-24), "COMAC")


def curvature_change(span_m: ArrayLike, baseline: ArrayLike, current: ArrayLike) -> Curve:
    """The summed change of curvature, Eq. 2.25, by the central differences of Eq. 2.26."""
    grid_m, before, after = _interpolated(span_m, baseline, current)
    change = np.diff(after - before, 2, axis=1) / (grid_m[1] - grid_m[0]) ** 2
    return Curve(grid_m[1:-1], np.abs(change).sum(axis=0), "change of curvature, 1/m²")
