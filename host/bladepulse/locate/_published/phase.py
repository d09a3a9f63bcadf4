"""Local damping from the phase of a complex shape (Khoshmanesh, Watson and Zarouchas 2023, section 4)."""

import numpy as np
from numpy.typing import ArrayLike

from bladepulse import InputError
from bladepulse._structure.modes import Complexes
from bladepulse.locate._places import Curve
from bladepulse.locate._published.resampling import checked

_NEAR_NODE = 0.35  # of the largest amplitude further inboard
_PEAK_SEARCH = 0.05  # of the frequency


def phase_slope(span_m: ArrayLike, shape: ArrayLike, *, least_amplitude: float = 0.0) -> Curve:
    """The slope of the phase in degrees per metre, which is least at the damage.

    It is NaN near the nodes, and where the amplitude is no more than `least_amplitude`.
    """
    values = np.asarray(shape, complex)
    at_m, amplitude = checked(span_m, np.abs(values))
    usable = (amplitude > _NEAR_NODE * np.maximum.accumulate(amplitude)) & (amplitude > least_amplitude)
    # Squared, so that a change of sign is no step.
    steps = np.degrees(np.angle((values[1:] * values[:-1].conj()) ** 2) / 2)
    slope = np.where(usable[1:] & usable[:-1], steps / np.diff(at_m), np.nan)
    return Curve((at_m[1:] + at_m[:-1]) / 2, slope, "phase slope, °/m")


def driving_point_shape(frequency_hz: ArrayLike, frfs: ArrayLike, mode_hz: float) -> Complexes:
    """A shape from each position's response to a force at itself: the rows of `frfs`, from the root out.

    By Eq. 54, the phase at resonance is twice the shape's, less 90°. That neglects the other modes, which
    near the root turn the phase more than damage does, so the mean of a line either side is taken off first.
    """
    lines_hz, values = np.asarray(frequency_hz, float), np.asarray(frfs, complex)
    if values.ndim != 2 or values.shape[1:] != lines_hz.shape or not np.isfinite(values).all():
        raise InputError("Give a row of finite FRF values for each position, with one for each frequency.")
    power = np.sum(np.abs(values) ** 2, axis=0)
    near = np.flatnonzero(np.abs(lines_hz - mode_hz) <= _PEAK_SEARCH * mode_hz)
    peak = near[np.argmax(power[near])] if len(near) else 0
    reach = 2 * np.count_nonzero(power[near] > power[peak] / 2)
    if len(near) < 3 or peak in (near[0], near[-1]) or not reach <= peak < len(lines_hz) - reach:
        raise InputError(
            f"The FRFs show no resonance within 5 % of {mode_hz:.4g} Hz. Measure finer lines there."
        )
    resonance = values[:, peak] - (values[:, peak - reach] + values[:, peak + reach]) / 2
    return _with_signs(np.sqrt(resonance / resonance[np.argmax(np.abs(resonance))]))


def _with_signs(shape: Complexes) -> Complexes:
    """A driving point gives the square of the shape, so the sign is turned at each node."""
    size = np.abs(shape)
    signs = np.ones(len(shape))
    for n in range(1, len(shape) - 1):
        if size[n - 1] > size[n] <= size[n + 1] and size[n] < 2 * _NEAR_NODE * size[:n].max():
            signs[n + (size[n + 1] < size[n - 1]) :] *= -1
    return shape * signs
