"""The changes of the shapes, and what noise and the sensors themselves may have put into them."""

from dataclasses import dataclass

import numpy as np

from bladepulse._structure.modes import Reals
from bladepulse.locate._fit.model import Family

# The model's error in a change of shape, as shares of that change: in size, by other modes, and at random.
_SIZE_ERROR, _MIXING_ERROR, _LOCAL_ERROR = 0.1, 0.04, 0.02
# Noise comes in three sizes. A stated one may leave out what remounting adds to a shape of RMS 1,
# and an estimated one is often too large.
NOISE_WEIGHTS = (0.7, 0.18, 0.12)
_ADDED_TO_STATED = np.array([0, 0.004, 0.02])
_SHARES_OF_ESTIMATED = np.array([1, 0.3, 0.08])
# A sensor whose gain is 2 % off may also be tilted by 1.7° and misplaced by a thousandth of the length.
_TILT_RAD, _MISPLACEMENT = 1.5, 0.05  # for each unit of gain error
_UNMEASURED_ACROSS = 0.15  # a twisted blade's motion across a mode's own direction, as a share of that


@dataclass(frozen=True)
class Block:
    """One mode's change of shape, on the scale of the beam's mode."""

    mode: int  # within its family
    values: Reals
    noise_variances: Reals  # size of noise × reading
    model_covariance: Reals
    scale: float  # from a shape of RMS 1
    by_error: Reals  # gain, place and tilt × reading: the change for each unit of gain error
    unknown_tilt: Reals  # the same, as a deviation, where the motion across was not measured


def blocks_of(family: Family, *, imaginary: bool) -> list[Block]:
    """One for each mode that has shapes. Imaginary changes are reversed."""
    observer, blocks = family.observer, []
    slopes = observer.beam.slopes(family.span_m)[observer.orders] @ family.averaging
    for mode, pair in enumerate(family.pairs):
        shapes = pair.shapes
        if shapes is None or (change := shapes.imaginary if imaginary else shapes.real) is None:
            continue
        baseline, model = family.readings(shapes, shapes.baseline.real), observer.shapes[mode]
        scale = (model @ model) / (baseline @ model)
        trend = scale * family.readings(shapes, change.trend)
        size = np.sqrt(np.mean(trend**2))
        others = observer.all_shapes[: observer.orders[mode] + 4]
        others = others / np.sqrt(np.mean(others**2, axis=1, keepdims=True))
        leeway = np.vstack(
            [0.1 * model, 0.1 * scale * baseline, _SIZE_ERROR * trend, _MIXING_ERROR * size * others]
        )
        sd = family.reading_sd(shapes, change.sd)
        if change.stated:
            added = np.outer(_ADDED_TO_STATED, family.reading_sd(shapes, np.ones(len(change.sd))))
            variances = sd**2 + added**2
        else:
            variances = np.outer(_SHARES_OF_ESTIMATED, sd) ** 2
        across = 0 * model if shapes.across is None else scale * family.readings(shapes, shapes.across)
        envelope = np.sqrt(np.mean(others**2, axis=0) * np.mean(model**2))
        blocks.append(
            Block(
                mode,
                (-scale if imaginary else scale) * family.readings(shapes, change.values),
                scale**2 * variances,
                leeway.T @ leeway + np.eye(len(model)) * (_LOCAL_ERROR * size) ** 2,
                scale,
                np.array(
                    [
                        scale * baseline,
                        _MISPLACEMENT * observer.beam.length_m * slopes[mode],
                        _TILT_RAD * across,
                    ]
                ),
                _TILT_RAD * _UNMEASURED_ACROSS * envelope * (shapes.across is None),
            )
        )
    return blocks


def sensor_covariance(family: Family, blocks: list[Block]) -> Reals:
    """Of a family's readings, for a gain error of 1. Each sensor errs alike in all modes."""
    if not blocks:
        return np.zeros((0, 0))
    errors = np.array([block.by_error for block in blocks]).swapaxes(0, 1)
    rows = np.vstack([family.by_sensor(error) for error in errors])
    unknown = family.by_sensor(np.array([block.unknown_tilt for block in blocks]))
    return rows.T @ rows + np.diag(np.sum(unknown**2, axis=0))
