"""The wavelet transform of the change in all shapes, judged against the noise. It needs no beam model.

Softening adds to the curvature that a mode already has. So each mode counts by its baseline curvature over
its noise, and only one sign of the sum can be damage.
"""

from collections.abc import Sequence

import numpy as np

from bladepulse._structure.modes import Reals
from bladepulse.locate._pairing.noise import smoothed_curvature
from bladepulse.locate._pairing.pairs import Shapes
from bladepulse.locate._places import Curve, Damage
from bladepulse.locate._published.wavelet import Scalogram, grouped, transform

FEWEST_READINGS = 8
SIGNIFICANT_SD = 4.5
_FAINTEST = 0.3  # of the strongest peak at the same scale
_APART = 0.04  # of the span
_MOST_READINGS = 150
_POINTS = 450
_MISFIT = 0.03  # of a change's RMS, so that its smooth part is not taken for a kink


def significant_kinks(modes: Sequence[Shapes]) -> tuple[tuple[Damage, ...], Curve, Scalogram]:
    """The damages, and the evidence in standard deviations: at its strongest scale, and at all."""
    changes = [(shapes, shapes.real) for shapes in modes]
    start_m, end_m = max(s.span_m[0] for s, _ in changes), min(s.span_m[-1] for s, _ in changes)
    grid_m = np.linspace(start_m, end_m, _POINTS)
    spacing_m = (end_m - start_m) / min(_MOST_READINGS, *(len(shapes.span_m) for shapes, _ in changes))
    scales_m = np.geomspace(1.5 * spacing_m, max(0.06 * (end_m - start_m), 2.2 * spacing_m), 5)
    operators: dict[bytes, Reals] = {}
    pull, information = np.zeros((2, len(scales_m), _POINTS))
    for shapes, change in changes:
        count = min(len(shapes.span_m), _MOST_READINGS)
        reading = np.arange(len(shapes.span_m)) * count // len(shapes.span_m)
        members = np.bincount(reading)
        at_m = np.bincount(reading, shapes.span_m) / members
        # Interpolating first keeps uneven groups of sensors from leaving a pattern of their own.
        residual = np.bincount(reading, change.values - change.trend) / members
        values = residual + np.interp(at_m, shapes.span_m, change.trend)
        variance = np.bincount(reading, change.sd**2) / members**2 + _MISFIT**2 * np.mean(change.trend**2)
        if at_m.tobytes() not in operators:
            operators[at_m.tobytes()] = transform(at_m, np.eye(count), scales_m, grid_m)
        operator = operators[at_m.tobytes()]
        curvature = smoothed_curvature(shapes.span_m, shapes.baseline.real, grid_m)
        weight = curvature / (operator**2 @ variance)
        pull -= weight * (operator @ values)
        information += weight * curvature
    scores = pull / np.sqrt(np.maximum(information, np.finfo(float).tiny))
    # A faint damage needs a coarse scale, and a fine one places a strong damage better.
    damage: list[Damage] = []
    best = scores.max(axis=1)
    for scale in np.argsort(np.where(best >= 2 * SIGNIFICANT_SD, -np.inf, -best), kind="stable"):
        reach_m, least = float(scales_m[scale]), max(SIGNIFICANT_SD, _FAINTEST * best[scale])
        damage += [
            found
            for found in grouped(grid_m, scores[scale], least, reach_m / 2)
            if all(
                abs(found.span_m - known.span_m) > 3 * reach_m + _APART * np.ptp(grid_m) for known in damage
            )
        ]
    scale = np.argmax(best)
    return (
        tuple(damage),
        Curve(grid_m, scores[scale], "standard deviations"),
        Scalogram(grid_m, scales_m, scores),
    )
