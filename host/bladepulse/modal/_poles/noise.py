"""What a fit leaves over, taken as noise: its level, and how far it is from independent."""

from functools import cached_property

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse._structure.modes import Complexes, Reals
from bladepulse.modal._poles.model import Bins, PoleFit, Spectra

_KNOT_SPANS = 16
_FEWEST_SAMPLES = 60  # between two knots, over all channels
_UPDATES = 20
_ENVELOPE_SAMPLES = 400
_NEARBY_LINES = 8
_SEARCH_FLOOR = 3e-4  # relative misfit below this is not worth another pole
_FINAL_FLOOR = 1e-7
_NOT_NOISE = 0.02  # a roughness well below what any window leaves
_SMOOTHEST_NOISE = 8  # times smoother than in the rest of the band
_LEAST_FLANK_GAIN = 4.0
_STEEPEST_TREND = 100.0


class Noise:
    """The variance of channel c at frequency f is a(c)·g(f) + b·|H(c, f)|², with g smooth.

    That spans sensor noise of any colour, an uneven force spectrum, and errors that grow with the response.
    While `searching`, more is taken for noise if it is tiny, and less if it is smooth.
    """

    def __init__(self, spectra: Spectra, fit: PoleFit, bins: Bins, *, searching: bool) -> None:
        self._spectra, self.bins = spectra, bins
        curves = fit.curves(spectra)
        self._misfit = spectra.values - curves
        power = bins.mean(curves.real**2 + curves.imag**2)
        squared = bins.mean(self._misfit.real**2 + self._misfit.imag**2)
        floor = _SEARCH_FLOOR if searching else _FINAL_FLOOR
        least = floor**2 * (power + np.median(power, axis=1, keepdims=True)) + 1e-30
        variance = _variance(np.maximum(squared, least / 100), power, bins)
        rough = self._roughness(variance)
        usual = min(float(np.median(rough)), 1) + 1e-30
        if searching:
            # Noise is rough. A stretch of smooth misfit is a missing mode, which must not hide itself.
            variance = variance * np.clip(_SMOOTHEST_NOISE * rough / usual, 1e-4, 1)
        elif usual < _NOT_NOISE:
            # All of it is the model's error, which would bias weak modes if its quiet spots had the weight.
            variance = variance + np.average(squared, axis=1, weights=bins.counts)[:, None]
        self.variance: Reals = np.maximum(variance, least)

    def _roughness(self, variance: Reals) -> Reals:
        """For each bin, the share of the variance that changes from line to line: 1 for independent noise."""
        bend = np.pad(np.diff(self._misfit.astype(np.complex64), 2), ((0, 0), (1, 1)), "edge")
        rough = self.bins.mean(bend.real**2 + bend.imag**2).astype(float) / 6
        return scipy.ndimage.uniform_filter1d(np.mean(rough / variance, axis=0), 9, mode="nearest")

    @cached_property
    def scale(self) -> Reals:
        return np.repeat(self.variance**-0.5, self.bins.counts, axis=1)

    @cached_property
    def whitened(self) -> Complexes:
        return (self._misfit * self.scale).astype(np.complex64)

    @cached_property
    def in_time(self) -> Complexes:
        return scipy.fft.ifft(self.whitened, norm="ortho")

    @cached_property
    def envelope(self) -> Reals:
        """The noise's power along the impulse response. It is flat unless neighbouring lines are correlated.

        An exponential window, or a smooth error of the model, piles it up early, just where the modes are.
        """
        channels, lines = self.in_time.shape
        power = np.mean(self.in_time.real**2 + self.in_time.imag**2, axis=0, dtype=float)
        width = min(max(_ENVELOPE_SAMPLES // channels, lines // 200, 1), lines // 8)
        power = power / max(power.mean(), 1e-30)
        envelope = scipy.ndimage.uniform_filter1d(power, width, mode="reflect")
        # The fit itself soaks up the earliest noise, so there the later trend is the better guide.
        early, later = power[lines // 8 : lines // 4].mean(), power[3 * (lines // 8) : lines // 2].mean()
        steps = (3 * lines / 16 - np.arange(lines // 8)) / (lines / 4)
        trend = early * np.clip(early / max(later, 1e-30), 1, _STEEPEST_TREND) ** steps
        envelope[: lines // 8] = np.maximum(envelope[: lines // 8], trend)
        return envelope

    def inflation(self, fit: PoleFit) -> tuple[Reals, Reals, Reals]:
        """For each pole, three factors by which the truth exceeds a variance that assumes independent noise.

        They are for its residues one by one, for its residues along its own shape (which noise common to
        the channels inflates), and for the pole itself.
        """
        factors = [
            self._inflation(pole, shape) for pole, shape in zip(fit.poles_hz, fit.residues.T, strict=True)
        ]
        each, along, pole = np.maximum(np.reshape(factors, (-1, 3)).T, 1)
        return each, along, pole

    def rests_on_one_line(self, pole_hz: complex, residues: Complexes) -> bool:
        """Whether the pole does nothing for the fit once its nearest line is set aside, as with a spike."""
        nearest = int(np.argmin(np.abs(self._spectra.frequency_hz - pole_hz.imag)))
        flanks = np.setdiff1d(
            np.arange(len(self._spectra.frequency_hz))[max(nearest - 20, 0) : nearest + 21], nearest
        )
        own = residues[:, None] * self._spectra.kernel(np.array([pole_hz]))[:, flanks] * self.scale[:, flanks]
        misfit = self.whitened[:, flanks]
        gain = np.sum(np.abs(misfit + own) ** 2 - np.abs(misfit) ** 2, axis=0)
        # By lines, since one wild neighbour would pass for a flank.
        return bool(gain.sum() - gain.max() < _LEAST_FLANK_GAIN)

    def _inflation(self, pole_hz: complex, shape: Complexes) -> tuple[float, float, float]:
        frequency_hz = self._spectra.frequency_hz
        width_hz = max(-2 * pole_hz.real, _NEARBY_LINES * self._spectra.line_hz)
        centre_hz = np.clip(pole_hz.imag, frequency_hz[0], frequency_hz[-1])
        offset = (frequency_hz - centre_hz) / width_hz
        near = slice(*np.searchsorted(offset, [-4, 4]) + np.array([0, 1]))
        closeness = 1 / (1 + offset[near] ** 2)
        misfit, direction = self.whitened[:, near], shape[:, None] * self.scale[:, near]
        level = np.average(np.mean(np.abs(misfit) ** 2, axis=0), weights=closeness)
        along = np.abs(np.sum(direction.conj() * misfit, axis=0)) ** 2 / (
            np.sum(np.abs(direction) ** 2, axis=0) + 1e-300
        )
        level_along = np.average(along, weights=closeness)

        kernel = 1 / (1j * frequency_hz - pole_hz)
        peak = kernel * np.repeat(
            np.sqrt(np.abs(shape) ** 2 @ (1 / self.variance)) + 1e-100, self.bins.counts
        )
        slope = peak * kernel
        slope -= peak * np.vdot(peak, slope) / np.vdot(peak, peak)
        early_peak, early_slope = (
            np.average(
                self.envelope, weights=np.abs(scipy.fft.ifft((x / np.abs(x).max()).astype(np.complex64))) ** 2
            )
            for x in (peak, slope)
        )
        level, level_along = max(level, 1), max(level_along, 1)
        return level * early_peak, level_along * early_peak, level_along * early_slope


def _variance(squared: Reals, power: Reals, bins: Bins) -> Reals:
    """Maximum likelihood for complex Gaussian noise, by multiplicative updates (Févotte et al. 2009)."""
    counts = bins.counts
    hats = _hats(bins, len(squared))
    level = np.exp(np.average(np.log(squared), axis=1, weights=counts))[:, None]
    colour = np.exp(hats @ (counts * np.mean(np.log(squared / level), axis=0)) / (hats @ counts))
    share = float(np.median(squared / (power + 1e-30)))

    def pulls() -> tuple[Reals, Reals]:
        """The two terms of the likelihood's gradient in the variance."""
        inverse = 1 / (level * (colour @ hats + 1e-30) + share * power)
        down = inverse * counts
        return down * inverse * squared, down

    for _ in range(_UPDATES):
        up, down = pulls()
        share *= float(np.vdot(up, power) / (np.vdot(down, power) + 1e-300))
        colour *= (hats @ (level.T @ up)[0]) / (hats @ (level.T @ down)[0])
        colour[0] = max(colour[0], colour[1] / 2)  # or the lower residuals fit the first line exactly
        up, down = pulls()
        level *= ((up @ (colour @ hats)) / (down @ (colour @ hats)))[:, None]
    return level * (colour @ hats) + share * power


def _hats(bins: Bins, channels: int) -> Reals:
    """Linear interpolation between knots, which crowd towards zero frequency, where noise changes fastest."""
    centre = bins.starts + (bins.counts - 1) / 2
    closest = max(_FEWEST_SAMPLES / channels, 2)
    knots = [0.0]
    while knots[-1] < centre[-1]:
        knots.append(knots[-1] + max(closest, min(knots[-1] / 2, centre[-1] / _KNOT_SPANS)))
    places = np.array(knots) * centre[-1] / knots[-1]
    hats = np.array([np.interp(centre, places, row) for row in np.eye(len(knots))])
    return hats[hats.any(axis=1)]
