"""What a fit leaves over, taken as noise: its level, and how far it is from independent."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy  # its slower parts load on first use
from numpy.typing import NDArray

from bladepulse._structure.modes import Complexes, Reals
from bladepulse.modal._poles.model import Bins, PoleFit, Spectra

_KNOT_SPANS, _WIDE_SPANS = 16, 6
_FEWEST_SAMPLES = 60  # between two knots, over all channels
_UPDATES = 15
_ENVELOPE_SAMPLES = 400
_NEARBY_LINES, _ENOUGH_LINES = 8, 128
_SEARCH_FLOOR = 3e-4  # relative misfit below this is not worth another pole
_FINAL_FLOOR = 1e-7
_NOT_NOISE = 0.02  # a roughness well below what any window leaves
_SMOOTHEST_NOISE = 8  # times smoother than in the rest of the band
_LEAST_FLANK_GAIN = 4.0
_STEEPEST_TREND = 100.0


class Misfit:
    """What a fit leaves over, with the variance and roughness of each bin."""

    def __init__(self, spectra: Spectra, fit: PoleFit, bins: Bins) -> None:
        self.spectra, self.bins = spectra, bins
        self.values = np.empty(spectra.values.shape, np.complex64)
        np.subtract(spectra.values, fit.curves(spectra), out=self.values, casting="same_kind")
        self.squared = bins.mean(_power(self.values))
        self._power = _power(fit.binned_curves(bins))
        self._typical = np.median(self._power, axis=1, keepdims=True)
        self.variance = _variance(np.maximum(self.squared, self.least(_FINAL_FLOOR)), self._power, bins)
        rough = bins.mean(np.pad(_power(np.diff(self.values, 2)), ((0, 0), (1, 1)), "edge")) / 6
        # The share of the variance that changes from line to line: 1 for independent noise.
        self.roughness = scipy.ndimage.uniform_filter1d(
            np.mean(rough / self.variance, axis=0), 9, mode="nearest"
        )

    def least(self, relative: float) -> Reals:
        """The variance of errors of that size."""
        return relative**2 * (self._power + self._typical) + 1e-30


class Noise:
    """The variance of channel c at frequency f is a(c)·g(f) + b(c)·h(f)·|H(c, f)|², with g and h smooth.

    That spans sensor noise of any colour, errors that grow with the response, and a force that fades.
    While `searching`, more is taken for noise if it is tiny, and less if it is smooth.
    """

    def __init__(self, misfit: Misfit, *, searching: bool) -> None:
        self.misfit, self._spectra, self.bins = misfit, misfit.spectra, misfit.bins
        least = misfit.least(_SEARCH_FLOOR if searching else _FINAL_FLOOR)
        variance = misfit.variance
        usual = min(float(np.median(misfit.roughness)), 1) + 1e-30
        if searching:
            # Noise is rough. A stretch of smooth misfit is a missing mode, which must not hide itself.
            variance = variance * np.clip(_SMOOTHEST_NOISE * misfit.roughness / usual, 1e-4, 1)
        elif usual < _NOT_NOISE:
            # All of it is the model's error, which would bias weak modes if its quiet spots had the weight.
            variance = variance + np.average(misfit.squared, axis=1, weights=self.bins.counts)[:, None]
        self.variance: Reals = np.maximum(variance, least)

    @cached_property
    def scale(self) -> NDArray[np.float32]:
        return np.repeat(np.sqrt(1 / self.variance).astype(np.float32), self.bins.counts, axis=1)

    @cached_property
    def whitened(self) -> NDArray[Any]:
        return self.misfit.values * self.scale

    @cached_property
    def in_time(self) -> Complexes:
        return scipy.fft.ifft(self.whitened, norm="ortho")

    @cached_property
    def envelope(self) -> Reals:
        """The noise's power along the impulse response. It is flat unless neighbouring lines are correlated.

        An exponential window, or a smooth error of the model, piles it up early, just where the modes are.
        """
        channels, lines = self.in_time.shape
        power = np.mean(_power(self.in_time), axis=0).astype(float)
        width = min(max(_ENVELOPE_SAMPLES // channels, lines // 200, 1), lines // 8)
        power = power / max(power.mean(), 1e-30)
        envelope = scipy.ndimage.uniform_filter1d(power, width, mode="reflect")
        # The fit itself soaks up the earliest noise, so there the later trend is the better guide.
        early, later = power[lines // 8 : lines // 4].mean(), power[3 * (lines // 8) : lines // 2].mean()
        steps = (3 * lines / 16 - np.arange(lines // 8)) / (lines / 4)
        trend = early * np.clip(early / max(later, 1e-30), 1, _STEEPEST_TREND) ** steps
        envelope[: lines // 8] = np.maximum(envelope[: lines // 8], trend)
        return envelope

    @cached_property
    def _coarse_envelope(self) -> Reals:
        """At the times that the lines about one pole resolve."""
        lines = len(self.envelope)
        starts = np.arange(size := min(lines, 4 * _ENOUGH_LINES)) * lines // size
        return np.add.reduceat(self.envelope, starts) / np.diff(starts, append=lines)

    def inflation(self, fit: PoleFit) -> tuple[Reals, Reals, Reals]:
        """For each pole, three factors by which the truth exceeds a variance that assumes independent noise.

        They are for its residues one by one, for its residues along its own shape (which noise common to
        the channels inflates), and for the pole itself.
        """
        levels = list(map(self._levels, fit.poles_hz.tolist(), fit.residues.T))
        level, level_along = np.maximum(np.reshape(levels, (-1, 2)).T, 1)
        early_peak, early_slope = self._earliness(fit)
        each, along, pole = np.maximum(
            [level * early_peak, level_along * early_peak, level_along * early_slope], 1
        )
        return each, along, pole

    def residues_at(self, pole_hz: complex) -> Complexes:
        """What such a pole would take out of the misfit, if it were fitted alone."""
        near = self._spectra.lines_about(pole_hz.imag, -4 * pole_hz.real)
        kernel = 1 / (1j * self._spectra.frequency_hz[near] - pole_hz)
        return self.misfit.values[:, near] @ kernel.conj() / np.vdot(kernel, kernel)

    def rests_on_one_line(self, pole_hz: complex, residues: Complexes) -> bool:
        """Whether the pole does nothing for the fit once its nearest line is set aside, as with a spike."""
        nearest = int(np.argmin(np.abs(self._spectra.frequency_hz - pole_hz.imag)))
        flanks = np.arange(max(nearest - 20, 0), min(nearest + 21, len(self._spectra.frequency_hz)))
        flanks = flanks[flanks != nearest]
        own = residues[:, None] * self._spectra.kernel(np.array([pole_hz]), flanks) * self.scale[:, flanks]
        misfit = self.whitened[:, flanks]
        gain = np.sum(np.abs(misfit + own) ** 2 - np.abs(misfit) ** 2, axis=0)
        # By lines, since one wild neighbour would pass for a flank.
        return bool(gain.sum() - gain.max() < _LEAST_FLANK_GAIN)

    def _levels(self, pole_hz: complex, shape: Complexes) -> tuple[float, float]:
        """The whitened misfit's power about the pole: in each channel, and along that shape."""
        frequency_hz = self._spectra.frequency_hz
        width_hz = max(-2 * pole_hz.real, _NEARBY_LINES * self._spectra.line_hz)
        centre_hz = min(max(pole_hz.imag, frequency_hz[0]), frequency_hz[-1])
        start, stop = frequency_hz.searchsorted([centre_hz - 4 * width_hz, centre_hz + 4 * width_hz])
        near = slice(start, stop + 1, (stop - start) // _ENOUGH_LINES + 1)
        closeness = 1 / (width_hz**2 + (frequency_hz[near] - centre_hz) ** 2)
        closeness /= closeness.sum()
        unit_shape = (shape / (np.abs(shape).max() + 1e-300)).astype(np.complex64)
        direction, misfit = unit_shape[:, None] * self.scale[:, near], self.whitened[:, near]
        along = _power(np.vecdot(direction.T, misfit.T)) / (_power(direction).sum(axis=0) + 1e-30)
        return _power(misfit).sum(axis=0) @ closeness / len(misfit), along @ closeness

    def _earliness(self, fit: PoleFit) -> Reals:
        """The envelope's mean over the time in which each pole rings, and in which its move shows."""
        frequency_hz, envelope = self._spectra.frequency_hz, self._coarse_envelope
        middle = frequency_hz.searchsorted(np.minimum(fit.poles_hz.imag, frequency_hz[-1]))
        start = np.clip(middle - len(envelope) // 2, 0, len(frequency_hz) - len(envelope))
        about = start[:, None] + np.arange(len(envelope))
        weights = np.sqrt(_power(fit.residues.T) @ (1 / self.variance)) + 1e-100
        bin_of_line = np.repeat(np.arange(len(self.bins.counts)), self.bins.counts)
        kernel = 1 / (1j * frequency_hz[about] - fit.poles_hz[:, None])
        peak = kernel * np.take_along_axis(weights, bin_of_line[about], axis=1)
        slope = peak * kernel
        slope -= peak * (np.vecdot(peak, slope) / np.vecdot(peak, peak))[:, None]
        both = np.array([peak, slope])
        in_time = _power(
            scipy.fft.ifft((both / np.abs(both).max(axis=2, keepdims=True)).astype(np.complex64))
        )
        return in_time @ envelope / in_time.sum(axis=2)


def _power(values: NDArray[Any]) -> NDArray[Any]:
    return values.real**2 + values.imag**2


def _variance(squared: NDArray[Any], power: NDArray[Any], bins: Bins) -> Reals:
    """Maximum likelihood for complex Gaussian noise, by multiplicative updates (Févotte et al. 2009)."""
    counts = bins.counts.astype(np.float32)
    hats: NDArray[Any] = _hats(bins, max(_FEWEST_SAMPLES / len(squared), 2))
    # With closer knots a badly fitted peak would pass for noise, lose its weight, and stay badly fitted.
    wide = _hats(bins, max(bins.counts.sum() / _WIDE_SPANS, _FEWEST_SAMPLES)).astype(np.float32)
    logarithm = np.log(squared)
    unit = np.average(logarithm, axis=1, weights=counts)[:, None]
    colour = np.exp(hats @ (counts * np.mean(logarithm - unit, axis=0)) / (hats @ counts))
    unit = np.exp(unit)
    # In units of each channel's usual misfit, single precision has range enough.
    power = power * np.median(squared / (power + 1e-30))
    squared, power, hats, colour = (
        x.astype(np.float32) for x in (squared / unit, power / unit, hats, colour)
    )
    level, share, trend = (
        np.ones_like(unit, np.float32),
        np.ones_like(unit, np.float32),
        np.ones_like(wide[:, 0]),
    )

    def variance() -> Reals:
        return level * (colour @ hats + 1e-12) + share * (trend @ wide) * power

    def pulls() -> NDArray[np.float32]:
        """The two terms of the likelihood's gradient in the variance."""
        inverse = 1 / variance()
        down = inverse * counts
        return np.array([down * (inverse * squared), down])

    def ratio(both: NDArray[Any]) -> NDArray[Any]:
        return (both[0] + 1e-20) / (both[1] + 1e-20)

    for _ in range(_UPDATES):
        both = pulls()
        trend *= ratio((share.T @ (both * power))[:, 0] @ wide.T)
        colour *= ratio((level.T @ both)[:, 0] @ hats.T)
        colour[0] = max(colour[0], colour[1] / 2)  # or the lower residuals fit the first line exactly
        both = pulls()
        level *= ratio(both @ (colour @ hats))[:, None]
        share *= ratio((both * power) @ (trend @ wide))[:, None]
    return variance() * unit


def _hats(bins: Bins, closest: float) -> Reals:
    """Linear interpolation between knots, which crowd towards zero frequency, where noise changes fastest."""
    centre = bins.starts + (bins.counts - 1) / 2
    knots = [0.0]
    while knots[-1] < centre[-1]:
        knots.append(knots[-1] + max(closest, min(knots[-1] / 2, centre[-1] / _KNOT_SPANS)))
    places = np.array(knots) * centre[-1] / knots[-1]
    hats = np.array([np.interp(centre, places, row) for row in np.eye(len(knots))])
    return hats[hats.any(axis=1)]
