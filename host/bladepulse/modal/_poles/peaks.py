"""The peaks that an eye would see in the magnitudes, and bands that hold few enough of them to be fitted."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # its slower parts load on first use
from numpy.typing import NDArray

from bladepulse._structure.modes import Complexes, Reals
from bladepulse.modal._poles.model import Spectra

LEAST_PROMINENCE = 0.1  # of a mode
_SURROUNDINGS = 25  # steps, over which the level beside a peak is taken
_LEAST_HEIGHT, _CLEAR_HEIGHT = 1.1, 1.5
_NOISE_SD = 6.0
_MOST_PEAKS = 12  # in a band: with its neighbours, a third of the stabilisation diagram's order
_NEIGHBOURS = 2


@dataclass(frozen=True)
class Peak:
    """`clear` if it stands well above its surroundings."""

    line: int
    pole_hz: complex
    clear: bool

    def holds(self, pole_hz: complex, line_hz: float) -> bool:
        """Whether that pole lies under this peak, and is narrow enough to make it."""
        reach_hz = 2 * (line_hz - self.pole_hz.real)
        return (
            abs(pole_hz.imag - self.pole_hz.imag) < reach_hz - pole_hz.real and -pole_hz.real < 8 * reach_hz
        )


@dataclass(frozen=True)
class Band:
    """It answers for the lines `own`, and is fitted on `fitted`, which takes in the peaks either side."""

    own: slice
    fitted: slice
    low_hz: float
    high_hz: float

    def owns(self, poles_hz: complex | Complexes) -> NDArray[np.bool_]:
        return np.logical_and(self.low_hz <= poles_hz.imag, poles_hz.imag < self.high_hz)


def find_peaks(spectra: Spectra) -> list[Peak]:
    """By rising frequency. Means over ever more lines bring out the broad and the noisy ones."""
    level = np.log(spectra.power + 1e-30) / 2
    peaks: list[Peak] = []
    step = 1
    while len(level) >= step * _SURROUNDINGS:
        coarse = level[: len(level) // step * step].reshape(-1, step).mean(axis=1)
        height = coarse - scipy.ndimage.median_filter(coarse, _SURROUNDINGS, mode="nearest")
        # The median size of a second difference of Gaussian noise is 1.65 of its deviation.
        bend = np.pad(np.abs(np.diff(coarse, 2)), 1, "edge")
        noise_sd = scipy.ndimage.median_filter(bend, 2 * _SURROUNDINGS + 1, mode="mirror") / 1.65
        tops = (coarse == scipy.ndimage.maximum_filter1d(coarse, 5)) & (
            height > np.maximum(math.log(_LEAST_HEIGHT), _NOISE_SD * noise_sd)
        )
        for top in (np.flatnonzero(tops[1:-1]) + 1).tolist():
            start, end = (top - 1) * step, (top + 2) * step
            if not any(start <= peak.line < end for peak in peaks):
                line = int(start + np.argmax(level[start:end]))
                pole_hz = _pole_hz(spectra, coarse, top, step, line)
                peaks.append(Peak(line, pole_hz, height[top] > math.log(_CLEAR_HEIGHT)))
        step *= 4
    return sorted(peaks, key=lambda peak: peak.line)


def _pole_hz(spectra: Spectra, coarse: Reals, top: int, step: int, line: int) -> complex:
    """From the nearer half-power point."""
    below = np.flatnonzero(coarse < coarse[top] - math.log(2) / 2)
    half_width = step * (np.abs(below - top).min(initial=_SURROUNDINGS) - 0.5)
    frequency_hz = spectra.frequency_hz
    return complex(-half_width * (frequency_hz[line] - frequency_hz[max(line, 1) - 1]), frequency_hz[line])


def prominence(spectra: Spectra, pole_hz: complex, residues: Complexes) -> float:
    """The largest share that the pole has of any channel's magnitude, at its own peak."""
    near = spectra.lines_about(pole_hz.imag, -1.7 * pole_hz.real)
    own = np.abs(residues) * np.mean(np.abs(1j * spectra.frequency_hz[near] - pole_hz) ** -2) ** 0.5
    there = np.mean(np.abs(spectra.values[:, near]) ** 2, axis=1) ** 0.5
    # Anything would look large in an antiresonance.
    about = spectra.values[:, spectra.lines_about(pole_hz.imag, 0.1 * pole_hz.imag)]
    usual = np.median(np.abs(about[:, :: about.shape[1] // 100 + 1]), axis=1)
    return float(np.max(own / (np.maximum(there, usual) + 1e-30)))


def split_band(spectra: Spectra, peaks: list[Peak]) -> list[Band]:
    lines, at = len(spectra.frequency_hz), [peak.line for peak in peaks]
    parts = max(math.ceil(len(at) / _MOST_PEAKS), 1)

    def valley(before: int) -> int:
        """The line midway from this peak back to the last."""
        return 0 if before <= 0 else lines if before >= len(at) else (at[before - 1] + at[before]) // 2

    # Each cut goes to the widest of the gaps about its even share.
    shares = (round(part * len(at) / parts) for part in range(1, parts))
    cuts = [max(range(n - 2, n + 3), key=lambda cut: at[cut] - at[cut - 1]) for n in shares]
    edges_hz = np.append(spectra.frequency_hz, math.inf)
    bands = []
    for a, b in pairwise([0, *cuts, len(at)]):
        own = slice(valley(a), valley(b) if at else lines)
        fitted = slice(valley(a - _NEIGHBOURS), valley(b + _NEIGHBOURS))
        bands.append(Band(own, fitted, edges_hz[own.start], edges_hz[own.stop]))
    return bands
