"""Skov and Ulriksen's preparation of a shape: a cubic spline between the sensors, and cubics beyond them."""

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from bladepulse import InputError
from bladepulse._structure.modes import Reals

FEWEST_SENSORS = 5


def checked(span_m: ArrayLike, shapes: ArrayLike) -> tuple[Reals, Reals]:
    """Positions, and the real parts of shapes whose last axis runs along them."""
    at_m, values = np.asarray(span_m, float), np.real(np.asarray(shapes, complex))
    if at_m.ndim != 1 or len(at_m) < FEWEST_SENSORS or not (np.diff(at_m) > 0).all():
        raise InputError(f"This needs {FEWEST_SENSORS} or more positions, in rising order. Add or sort them.")
    if values.shape[-1:] != at_m.shape or not np.isfinite(values).all() or not values.any():
        raise InputError(
            f"A shape needs a number at each of its {len(at_m)} positions. Fill or drop the gaps."
        )
    return at_m, values


def fine_grid(span_m: Reals) -> Reals:
    """The thesis's 1,000 points, or four to a sensor if that is more."""
    return np.linspace(span_m[0], span_m[-1], max(1000, 4 * len(span_m)))


def extended(span_m: Reals, values: Reals, grid_m: Reals, margin: int) -> Reals:
    """`values` (first axis: sensors) on an even grid with `margin` more points at each end.

    Each end's cubic is fitted over as long a stretch as it is to cover, since the spline's own last piece
    would magnify the noise of four sensors.
    """
    reach_m = margin * (grid_m[1] - grid_m[0])
    beyond = np.arange(1, margin + 1) / margin
    ends = []
    for outward, rows in (
        ((span_m[0] - span_m) / reach_m, values),
        ((span_m - span_m[-1])[::-1] / reach_m, values[::-1]),
    ):
        count = max(4, np.count_nonzero(outward > -0.6))
        cubic = polynomial.polyfit(outward[:count], rows[:count], 3)
        ends.append(polynomial.polyval(beyond, cubic).T)
    return np.concatenate([ends[0][::-1], CubicSpline(span_m, values)(grid_m), ends[1]])


def convolved(values: Reals, kernel: np.ndarray) -> np.ndarray:
    """Along the first axis, where the kernel lies wholly inside the values."""
    size = 1 << (len(values) - 1).bit_length()
    forward, back = (
        (np.fft.fft, np.fft.ifft)
        if np.iscomplexobj(kernel) or np.iscomplexobj(values)
        else (np.fft.rfft, np.fft.irfft)
    )
    return back(forward(values.T, size) * forward(kernel, size), size).T[len(kernel) - 1 : len(values)]
