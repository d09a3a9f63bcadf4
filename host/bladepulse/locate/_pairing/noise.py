"""Splits the change of a mode shape into signal and noise, whether or not the test states its noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline, make_lsq_spline

from bladepulse._structure.modes import Reals

# Shapes have an RMS of 1.
_QUIETEST = 1e-4
_UNKNOWN = 0.02  # taken when there are too few sensors to tell
_FEWEST_TO_ESTIMATE = 7
_DENSE = 30
_MOST_TERMS = 40
_SPIKE_SD = 5.5
_PROPORTIONAL_SHARES = (0.0, 0.1, 0.3, 0.6, 0.85, 0.97)


@dataclass(frozen=True)
class ShapeChange:
    """`trend` is `values` without most of the noise. Spikes are replaced, and `spikes` marks them.

    Unless `stated`, `sd` is from the roughness, which also holds the sensors' errors and some of the signal.
    """

    values: Reals
    sd: Reals
    trend: Reals
    spikes: NDArray[np.bool_]
    stated: bool


def separate(span_m: Reals, changes: Reals, shapes: Reals, stated: list[Reals | None]) -> list[ShapeChange]:
    """Treat the changes (rows) of several shapes at the same sensors.

    Noise is what a spline cannot follow. A stated deviation stands unless the data are plainly rougher.
    """
    count = len(span_m)
    if count < _FEWEST_TO_ESTIMATE:
        sds = [np.full(count, _UNKNOWN) if sd is None else np.hypot(sd, _QUIETEST) for sd in stated]
        return [
            ShapeChange(values, sd, _trend(values, sd, 1), np.zeros(count, bool), given is not None)
            for values, sd, given in zip(changes, sds, stated, strict=True)
        ]
    fine = _splines(span_m, min(max(4, round(0.55 * count)), _MOST_TERMS))
    freedom = count - fine.shape[1]
    cleaned = [_without_spikes(span_m, values, fine) for values in changes]
    estimates = [_roughness(values, shape, fine) for (values, _), shape in zip(cleaned, shapes, strict=True)]
    # Few sensors give a poor estimate, and too low a one would be taken for damage.
    typical = np.exp(np.mean([np.log(np.mean(sd**2)) for sd in estimates]))
    caution = 1 + 2 / freedom
    results = []
    for (values, spikes), rough, given in zip(cleaned, estimates, stated, strict=True):
        variance = np.mean(rough**2)
        sd = rough * caution * np.sqrt(max(1, (freedom + 8 * typical / variance) / (freedom + 8)))
        if count >= _DENSE * 2:
            sd = sd * _wander(span_m, values, sd, fine)
        if given is not None:
            given = np.hypot(given, _QUIETEST)
            excess = np.sqrt(np.mean(sd**2) / np.mean(given**2))
            sd = given * excess if count >= _DENSE and excess > 1 + 4 / np.sqrt(freedom) else given
        coarse = _splines(span_m, min(fine.shape[1], _MOST_TERMS // 2))
        trend = _trend(coarse @ (coarse.T @ values), sd, coarse.shape[1] / count)
        results.append(ShapeChange(values, sd, trend, spikes, sd is given))
    return results


def _trend(smooth: Reals, sd: Reals, kept: float) -> Reals:
    """`smooth` still holds the share `kept` of the noise's power."""
    signal_share = max(0.0, 1 - kept * np.mean(sd**2) / max(np.mean(smooth**2), np.finfo(float).tiny))
    return smooth * signal_share


def _knots(span_m: Reals, terms: int) -> Reals:
    """For cubic splines; they follow the sensors' density."""
    inner = np.quantile(span_m, np.linspace(0, 1, terms - 2))
    return np.r_[[inner[0]] * 3, inner, [inner[-1]] * 3]


def _splines(span_m: Reals, terms: int) -> Reals:
    """An orthonormal basis."""
    return np.linalg.qr(BSpline.design_matrix(span_m, _knots(span_m, terms), 3).toarray())[0]


def _residuals(values: Reals, basis: Reals) -> tuple[Reals, Reals]:
    """What the splines leave, and the share of each point's noise variance that is in it."""
    return values - basis @ (basis.T @ values), np.maximum(1 - np.sum(basis**2, axis=1), 1e-3)


def _roughness(values: Reals, shape: Reals, basis: Reals) -> Reals:
    """The likeliest mix of even noise and noise in proportion to the shape, as sensor gains give."""
    residuals, share = _residuals(values, basis)

    def fitted(proportional: float) -> tuple[float, Reals]:
        pattern = 1 - proportional + proportional * shape**2
        variance = pattern * max(np.sum(residuals**2 / pattern) / share.sum(), _QUIETEST**2)
        return float(share @ np.log(variance)) + (6 if proportional else 0), variance

    return np.sqrt(min(map(fitted, _PROPORTIONAL_SHARES), key=lambda fit: fit[0])[1])


def _wander(span_m: Reals, values: Reals, sd: Reals, fine: Reals) -> float:
    """How much louder the noise is over several sensors than from one to the next, as in smoothed data."""
    coarse = _splines(span_m, fine.shape[1] // 2)
    band = fine @ (fine.T @ values) - coarse @ (coarse.T @ values)
    expected = sd**2 * (fine.shape[1] - coarse.shape[1]) / len(sd)
    ratio = np.median(band**2 / expected) / 0.455  # the median, since a crack is loud only near itself
    return float(np.sqrt(ratio)) if ratio > 3 else 1.0


def _without_spikes(span_m: Reals, values: Reals, basis: Reals) -> tuple[Reals, NDArray[np.bool_]]:
    """A loose sensor moves one point. Damage cannot, as it only bends the shape."""
    spikes = np.zeros(len(values), bool)
    values = values.copy()
    for _ in range(len(values) // 20 if len(values) >= _DENSE else 0):
        residuals, share = _residuals(values, basis)
        scores = np.abs(residuals) / np.sqrt(share)
        worst = int(np.argmax(scores))
        jump = residuals[worst] / share[worst]
        mended = values.copy()
        mended[worst] -= jump
        rest = np.abs(_residuals(mended, basis)[0]) / np.sqrt(share)
        near = np.argsort(np.abs(span_m - span_m[worst]))[1:13]
        noise = max(1.483 * np.median(rest), np.sqrt(np.mean(rest[near] ** 2)), _QUIETEST)
        if scores[worst] < _SPIKE_SD * noise or abs(jump) < 0.3 * np.sqrt(np.mean(mended**2)):
            break
        values, spikes[worst] = mended, True
    return values, spikes


def white_noise_sd(values: Reals) -> float:
    """From fourth differences, which leave next to nothing of a smooth shape. The median ignores a kink."""
    return float(1.483 * np.median(np.abs(np.diff(values, 4))) / np.sqrt(70))


def smoothed_curvature(span_m: Reals, shape: Reals, at_m: Reals) -> Reals:
    """Of a spline with few enough terms to hold a low mode and little noise."""
    knots = _knots(span_m, min(14, max(4, round(0.7 * len(span_m)))))
    return make_lsq_spline(span_m, shape, knots)(at_m, 2)
