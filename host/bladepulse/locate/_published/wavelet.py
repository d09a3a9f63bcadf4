"""Place, length and depth of damage from the wavelet transform of one shape (Skov and Ulriksen 2013)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse.locate._places import Damage
from bladepulse.locate._published.resampling import checked, convolved, extended, fine_grid

_SUPPORT = 5.5  # scales, beyond which the wavelet is below 1e-9
_SCALES = 30
LONGEST_DAMAGE = 0.06  # of the measured span; peaks further apart belong to different damages


def gaussian4(x: Reals) -> Reals:
    """Eq. 2.35, of unit energy."""
    return 4 * np.exp(-(x**2)) * (4 * x**4 - 12 * x**2 + 3) / math.sqrt(105 * math.sqrt(math.pi / 2))


def transform(span_m: Reals, values: Reals, scales_m: Reals, grid_m: Reals) -> Reals:
    """Eq. 2.29, as scale × grid point, and × column if `values` has columns."""
    step_m = grid_m[1] - grid_m[0]
    margin = math.ceil(_SUPPORT * scales_m.max() / step_m)
    signal = extended(span_m, values, grid_m, margin)
    offsets_m = np.arange(-margin, margin + 1) * step_m
    return np.array([convolved(signal, gaussian4(offsets_m / a) * step_m / math.sqrt(a)) for a in scales_m])


def peaks(values: Reals, least: float) -> NDArray[np.intp]:
    padded = np.r_[-np.inf, values, -np.inf]
    return np.flatnonzero((values >= least) & (values > padded[:-2]) & (values >= padded[2:]))


def grouped(span_m: Reals, strength: Reals, least: float, reach_m: float) -> tuple[Damage, ...]:
    """Damages, strongest first: each from the first to the last of a cluster of peaks (section 2.4.1)."""
    found = peaks(strength, least)
    gaps = np.flatnonzero(np.diff(span_m[found]) > max(LONGEST_DAMAGE * np.ptp(span_m), 2 * reach_m))
    clusters = sorted((c for c in np.split(found, gaps + 1) if len(c)), key=lambda c: -strength[c].max())
    ends = [(float(span_m[cluster[0]]), float(span_m[cluster[-1]])) for cluster in clusters]
    return tuple(
        Damage((start + end) / 2, (max(0.0, start - reach_m), end + reach_m), extent_m=end - start)
        for start, end in ends
    )


@dataclass(frozen=True, eq=False)
class Scalogram:
    """Gaussian-4 wavelet coefficients, as scale × position."""

    span_m: Reals
    scales_m: Reals
    coefficients: Reals

    def damage(self, *, threshold: float = 0.5) -> tuple[Damage, ...]:
        """Wherever the largest scale peaks above this share of its maximum: the thesis's Π."""
        if not 0 < threshold <= 1:
            raise InputError(f"A threshold of {threshold:g} is out of range. Give a share above 0, up to 1.")
        strength = np.abs(self.coefficients[-1])
        return grouped(self.span_m, strength, threshold * strength.max(), float(self.scales_m[-1]))

    def singularity(self, span_m: float, *, holder_exponent: float | None = None) -> tuple[float, float]:
        """The Hölder exponent and the intensity at a place, by Eq. 2.36 over the top third of the scales."""
        top = self.scales_m >= 0.66 * self.scales_m[-1]
        log_scales = np.log(self.scales_m[top])
        log_sizes = np.log(np.abs(self.coefficients[top, np.argmin(np.abs(self.span_m - span_m))]))
        slope = np.polyfit(log_scales, log_sizes, 1)[0] if holder_exponent is None else holder_exponent + 0.5
        return float(slope - 0.5), float(np.exp(np.mean(log_sizes - slope * log_scales)))


def scalogram(span_m: ArrayLike, shape: ArrayLike, *, scale_m: float | None = None) -> Scalogram:
    """Transform a shape, scaled to an RMS of 1, at 30 scales up to `scale_m`.

    The thesis goes up to 3 % of the span. The default stops at two sensor spacings if that is less: at
    larger scales a tapered blade's own shape drowns the damage.
    """
    at_m, values = checked(span_m, shape)
    if values.ndim != 1:
        raise InputError("A scalogram is of one shape. Give one row of values.")
    grid_m = fine_grid(at_m)
    finest_m = 3 * (grid_m[1] - grid_m[0])
    if scale_m is None:
        scale_m = max(min(0.03 * np.ptp(at_m), 2 * float(np.median(np.diff(at_m)))), 2 * finest_m)
    if not 1.5 * finest_m <= scale_m <= np.ptp(at_m) / 4:
        raise InputError(
            f"A scale of {scale_m:g} m is out of range. "
            f"Give {1.5 * finest_m:.2g} to {np.ptp(at_m) / 4:.2g} m."
        )
    scales_m = np.linspace(max(finest_m, scale_m / _SCALES), scale_m, _SCALES)
    return Scalogram(
        grid_m, scales_m, transform(at_m, values / np.sqrt(np.mean(values**2)), scales_m, grid_m)
    )


@dataclass(frozen=True, eq=False)
class IntensityCurve:
    """Crack depth against wavelet intensity, for one place, mode and set of sensors (section 2.4.2)."""

    span_m: float
    holder_exponent: float
    depths: Reals
    intensities: Reals

    @classmethod
    def calibrate(cls, span_m: float, cracked: dict[float, Scalogram]) -> "IntensityCurve":
        """From the scalograms of known depths. Shallow cracks whose exponent has not settled are dropped."""
        exponents = {depth: cracked[depth].singularity(span_m)[0] for depth in sorted(cracked)}
        depths = [depth for depth, h in exponents.items() if abs(h - exponents[max(exponents)]) < 0.25]
        exponent = float(np.mean([exponents[depth] for depth in depths] or [0]))
        intensities = np.array([cracked[d].singularity(span_m, holder_exponent=exponent)[1] for d in depths])
        if len(depths) < 2 or (np.diff(intensities) <= 0).any():
            raise InputError(
                f"The intensity at {span_m:g} m does not grow with depth. Use another mode or scale."
            )
        return cls(span_m, exponent, np.array(depths), intensities)

    def depth(self, measured: Scalogram) -> float | None:
        """None if the intensity is off the curve, or the singularity is not of the calibrated kind."""
        intensity = measured.singularity(self.span_m, holder_exponent=self.holder_exponent)[1]
        other_kind = abs(measured.singularity(self.span_m)[0] - self.holder_exponent) > 0.5
        if other_kind or not self.intensities[0] <= intensity <= self.intensities[-1]:
            return None
        return float(np.exp(np.interp(np.log(intensity), np.log(self.intensities), np.log(self.depths))))
