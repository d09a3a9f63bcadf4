"""A crack's place and depth from the ratios of frequency shifts (Guo, Wu, Yang, Li and Wang).

The paper's Eq. 14 is summed over all the ratios, and the branches of its Eq. 17 are put the right way round.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse.locate._places import Damage

FEWEST_MODES = 3
_FEWEST_PLACES = 4


def _ratios(shifts_hz: Reals) -> Reals:
    """Eq. 11, along the last axis."""
    return shifts_hz[..., :-1] / np.where(shifts_hz[..., 1:] == 0, 1e-12, shifts_hz[..., 1:])


@dataclass(frozen=True, eq=False)
class RatioDatabase:
    """`ratios` is place × ratio. The rest are the curves that the paper fits for each blade:

    E = `position_factor` · ζ^`position_exponent` within a region (Eq. 16), and δ = p · (depth /
    `reference_depth`)^q (Eq. 23), with lg p and q polynomials in metres, lowest power first (Eq. 24 and 25).
    """

    span_m: Reals
    ratios: Reals
    position_factor: float
    position_exponent: float
    log10_p: tuple[float, ...]
    q: tuple[float, ...]
    reference_depth: float = 0.1

    @classmethod
    def from_cracks(
        cls, healthy_hz: ArrayLike, span_m: ArrayLike, depth: ArrayLike, frequency_hz: ArrayLike
    ) -> "RatioDatabase":
        """From measured or simulated cracks: a place, a depth and a row of frequencies for each."""
        healthy, at_m, depths, cracked = (
            np.asarray(a, float) for a in (healthy_hz, span_m, depth, frequency_hz)
        )
        if (
            len(healthy) < FEWEST_MODES
            or cracked.shape != (len(at_m), len(healthy))
            or depths.shape != at_m.shape
        ):
            raise InputError(
                f"Each crack needs a place, a depth and the same {FEWEST_MODES} or more frequencies."
            )
        shifts = healthy - cracked
        usable = (shifts[:, 0] > 0) & (depths > 0) & np.isfinite(shifts).all(axis=1)
        places = [x for x in np.unique(at_m[usable]) if len(set(depths[usable & (at_m == x)])) > 1]
        if len(places) < _FEWEST_PLACES:
            raise InputError(
                f"The database needs {_FEWEST_PLACES} or more places, each with two or more depths that "
                f"lower the first frequency, and has {len(places)}. Add cracks."
            )
        rows = [usable & (at_m == x) for x in places]
        ratios = np.array([_ratios(shifts[row]).mean(axis=0) for row in rows])
        losses = 1 - (cracked[:, 0] / healthy[0]) ** 2  # δ of Eq. 21
        laws = np.array(
            [polynomial.polyfit(np.log10(depths[row] / 0.1), np.log10(losses[row]), 1) for row in rows]
        )
        patterns = np.array(
            [np.mean(shifts[row] / (shifts[row] / healthy).sum(axis=1)[:, None], axis=0) for row in rows]
        )
        return cls(
            np.array(places),
            ratios,
            *_position_curve(np.array(places), patterns),
            tuple(polynomial.polyfit(places, laws[:, 0], 2)),
            tuple(polynomial.polyfit(places, laws[:, 1], 1)),
        )

    def misfits(self, baseline_hz: ArrayLike, current_hz: ArrayLike) -> Reals:
        """P of Eq. 14, at each place."""
        before, after = np.asarray(baseline_hz, float), np.asarray(current_hz, float)
        count = self.ratios.shape[1] + 1
        if not before.shape == after.shape == (count,):
            raise InputError(
                f"The database is for {count} frequencies, not {after.size}. Give the same modes."
            )
        return np.sum((self.ratios - _ratios(before - after)) ** 2, axis=1)

    def region(self, misfits: Reals) -> int:
        """The region's inner end: the best place and the better of its neighbours bound it."""
        best = int(np.argmin(misfits))
        inward, outward = np.r_[np.inf, misfits, np.inf][[best, best + 2]]
        return best - 1 if inward < outward else best

    def position_m(self, region: int, inner_misfit: float, outer_misfit: float) -> float:
        """Eq. 15, 17 and 18."""
        low, high = sorted((inner_misfit, outer_misfit))
        share = min((low / (high or 1) / self.position_factor) ** (1 / self.position_exponent), 0.5)
        share = share if inner_misfit <= outer_misfit else 1 - share
        return float(self.span_m[region] + share * (self.span_m[region + 1] - self.span_m[region]))

    def depth(self, span_m: float, loss: float) -> float | None:
        """Eq. 26, for the share `loss` by which the first frequency's square fell. None if none does it."""
        p, q = 10 ** polynomial.polyval(span_m, self.log10_p), polynomial.polyval(span_m, self.q)
        depth = self.reference_depth * (loss / p) ** (1 / q) if loss > 0 and q > 0 else np.inf
        return float(depth) if depth < 1 else None

    def locate(self, baseline_hz: ArrayLike, current_hz: ArrayLike) -> Damage:
        """The interval is the region."""
        misfits = self.misfits(baseline_hz, current_hz)
        loss = 1 - (np.asarray(current_hz)[0] / np.asarray(baseline_hz)[0]) ** 2
        region = self.region(misfits)
        span_m = self.position_m(region, misfits[region], misfits[region + 1])
        inner_m, outer_m = map(float, self.span_m[region : region + 2])
        return Damage(span_m, (inner_m, outer_m), crack_depth=self.depth(span_m, loss))


def _position_curve(span_m: Reals, patterns: Reals) -> tuple[float, float]:
    """Eq. 16 for this blade. Shifts are smooth where their ratios are not, so they are interpolated."""
    shifts = CubicSpline(span_m, patterns)
    shares = np.linspace(0.1, 0.9, 9)
    inside = _ratios(shifts(span_m[:-1] + np.outer(shares, np.diff(span_m))))
    inner, outer = (np.sum((inside - _ratios(ends)) ** 2, axis=-1) for ends in (patterns[:-1], patterns[1:]))
    from_inner = np.median(np.log(inner / outer), axis=1)
    log_factor, exponent = polynomial.polyfit(
        np.log(np.minimum(shares, 1 - shares)), np.where(shares <= 0.5, from_inner, -from_inner), 1
    )
    return float(np.exp(log_factor)), float(exponent)
