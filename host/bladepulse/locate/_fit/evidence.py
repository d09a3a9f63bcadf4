"""The measured changes as one vector, and every harmless way in which they might have come about.

Each such way (scatter, temperature, the sensors' errors, a blade that differs smoothly) is a Gaussian
covariance with a prior weight. They stand on both sides of every comparison, so none can pass for damage.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg

from bladepulse._structure.modes import Reals
from bladepulse.locate._fit.bending import Response
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.readings import NOISE_WEIGHTS, blocks_of, sensor_covariance
from bladepulse.locate._fit.scales import Group, Scales
from bladepulse.locate._fit.scatter import BaselineKind, damping_noise, frequency_levels
from bladepulse.locate._pairing.pairs import Pair

# Each table is {size: prior weight}.
_COMMON_SHIFT = {0.02: 0.45, 0.0: 0.55}
_MODEL_ERROR = {0.03: 0.5, 0.004: 0.5}  # in a mode's moment, as a share of the largest
_SMOOTH_DIFFERENCE: dict[BaselineKind, dict[float, float]] = {  # in stiffness and mass
    "earlier": {0.0: 0.98, 0.01: 0.015, 0.04: 0.005},
    "sister": {0.0: 0.05, 0.01: 0.35, 0.03: 0.45, 0.08: 0.15},
    "model": {0.0: 0.05, 0.01: 0.1, 0.03: 0.3, 0.1: 0.55},
}
# What comes with a smooth difference and no smooth field explains, from point to point of a shape of RMS 1.
_ROUGH_DIFFERENCE: dict[BaselineKind, float] = {"earlier": 0.0, "sister": 0.001, "model": 0.007}
# Of each sensor, from one test to the other. The largest stands for one that is loose or reversed.
_GAIN_ERROR = {0.0: 0.6, 0.006: 0.12, 0.025: 0.22, 0.08: 0.05, 0.4: 0.01}
_PHASE_ERROR_RAD = {0.0: 0.8, 0.003: 0.1, 0.02: 0.1}
_DAMPING_NOISE = {1.0: 0.82, 3.0: 0.14, 8.0: 0.04}
_COMMON_DAMPING_SD = 0.2
_RARE = 0.1
_REACH = 5  # in log probability, of the likeliest state of the sensors


@dataclass(frozen=True)
class _Ways:
    """Those that share a smooth difference. Each has a weight and a covariance of the modes' numbers."""

    smooth: float
    weights: Reals
    covariances: Reals
    ordinary: list[bool]


@dataclass(frozen=True)
class _Sensors:
    weight: float
    gain_error: float
    covariance: Reals  # of the readings


class Evidence:
    """`values` holds a number for each mode, then the readings of each shape.

    Stiffness evidence is the change of log ω² and of the real shapes. Damping adds an imaginary stiffness,
    so the changes of loss factor and of the imaginary shapes have the same signature, with the sign reversed.
    `gain_errors` has each way's error of the sensors, and `ordinary` says whether a repeat might show it.
    """

    def __init__(self, families: Sequence[Family], kind: BaselineKind, *, damping: bool = False) -> None:
        self._families = families
        self.pairs = [pair for family in families for pair in family.pairs]
        self._firsts = np.cumsum([0, *(len(family.pairs) for family in families)])
        self._blocks = [blocks_of(family, imaginary=damping) for family in families]
        blocks = [(f, block) for f, listed in enumerate(self._blocks) for block in listed]
        self.has_shapes = bool(blocks)
        self.modes = np.concatenate(
            [
                np.arange(len(self.pairs)),
                *(np.full(len(b.values), self._firsts[f] + b.mode) for f, b in blocks),
            ]
        )
        self.size = len(self.modes)
        self._rough = np.diag([(_ROUGH_DIFFERENCE[kind] * b.scale) ** 2 for _, b in blocks for _ in b.values])
        self._starts = np.cumsum([len(self.pairs), *(sum(len(b.values) for b in bs) for bs in self._blocks)])
        numbers, groups = (_damping_ways if damping else _stiffness_ways)(self.pairs, kind)
        self.values = np.concatenate([numbers, *(block.values for _, block in blocks)])
        self._smooth = np.vstack(
            [
                self.vectors(f, part)
                for f, family in enumerate(families)
                for part in family.observer.smooth_sensitivity()
            ]
        )
        states = self._plausible(self._sensor_states(_PHASE_ERROR_RAD if damping else _GAIN_ERROR))
        # To save time, rare ways are tried with the likeliest state of the sensors alone.
        self._groups = [
            (sensors, ways)
            for sensors, ways in product(states, groups)
            if sensors is states[0] or ways.weights.sum() > _RARE
        ]
        each = [
            (sensors.gain_error, ordinary) for sensors, ways in self._groups for ordinary in ways.ordinary
        ]
        self.gain_errors, self.ordinary = (np.array(column) for column in zip(*each, strict=True))

    def vectors(self, family: int, response: Response) -> Reals:
        """A family's response, laid out like `values`, with a row for each candidate."""
        count = len(response.log_eigenvalues)
        rows = np.zeros((count, self.size))
        rows[:, self._firsts[family] : self._firsts[family + 1]] = response.log_eigenvalues
        shapes = response.shapes[:, [block.mode for block in self._blocks[family]]]
        rows[:, self._starts[family] : self._starts[family + 1]] = shapes.reshape(count, -1)
        return rows

    def scales(self, leeway: Reals) -> Scales:
        """`leeway` has a row for each further way in which the values may move, by one standard deviation."""
        return Scales(
            [
                Group.of(
                    sensors.covariance + self._rough * bool(ways.smooth),
                    np.vstack([leeway, ways.smooth * self._smooth]),
                    ways.covariances,
                    sensors.weight * ways.weights,
                )
                for sensors, ways in self._groups
            ]
        )

    def _sensor_states(self, errors: dict[float, float]) -> list[_Sensors]:
        if not self.has_shapes:
            return [_Sensors(1, 0, np.zeros((0, 0)))]
        blocks = [block for listed in self._blocks for block in listed]
        of_model = linalg.block_diag(*(block.model_covariance for block in blocks))
        of_gains = linalg.block_diag(*map(sensor_covariance, self._families, self._blocks))
        noises = np.hstack([block.noise_variances for block in blocks])
        return [
            _Sensors(weight * share, error, of_model + np.diag(noise) + error**2 * of_gains)
            for (error, weight), (noise, share) in product(
                errors.items(), zip(noises, NOISE_WEIGHTS, strict=True)
            )
        ]

    def _plausible(self, states: list[_Sensors]) -> list[_Sensors]:
        """Those that the shapes allow on an unchanged blade or on one changed in any way, likeliest first."""
        if len(states) == 1:
            return states
        places = (np.arange(20) + 0.5) / 20
        changes = [self._smooth]
        for f, family in enumerate(self._families):
            zones = family.observer.zones(places, np.full(len(places), 0.01)).scaled(
                np.full(len(places), 0.2)
            )
            changes.append(self.vectors(f, family.observer.respond(zones[:1].scaled(np.zeros(1)), zones)[1]))
        count = len(self.pairs)
        rows, readings = np.vstack(changes)[:, count:], self.values[count:]
        scores = np.array([_log_likelihoods(readings, state.covariance, rows) for state in states])
        scores += np.log([[state.weight] for state in states])
        order = np.argsort(-scores.max(axis=1))
        near = scores > scores.max(axis=0) - _REACH
        return [states[n] for n in order if near[n, 0] or scores[n].max() > scores.max() - _REACH]


def _log_likelihoods(values: Reals, covariance: Reals, rows: Reals) -> Reals:
    """If each row also moves the values at random: by nothing, or by a small, middling or large share."""
    root = np.linalg.cholesky(covariance)
    white = linalg.solve_triangular(root, np.column_stack([values, rows.T]), lower=True)
    strengths, directions = np.linalg.eigh(white[:, 1:].T @ white[:, 1:])
    pulls = white[:, 0] @ white[:, 1:] @ directions
    variances = np.array([[0], [0.01], [0.05], [0.3]]) ** 2
    spread = 1 + variances * np.maximum(strengths, 0)
    gains = np.sum(variances * pulls**2 / spread - np.log(spread), axis=1)
    return (gains - white[:, 0] @ white[:, 0]) / 2 - np.log(np.diag(root)).sum()


def _stiffness_ways(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, list[_Ways]]:
    shifts = np.array([pair.log_shift for pair in pairs])
    levels = sorted(frequency_levels(pairs, kind), key=lambda level: -level.weight)

    def covariance(sd: Reals, common: float, error: float) -> Reals:
        # A drop goes with the moment squared, so its error goes with the moment.
        drops = (shifts.max() if common else max(shifts.max(), 0)) - shifts + 0.05 * np.ptp(shifts)
        variance = sd**2 + 4 * error**2 * drops * drops.max()
        if common:  # and temperature does not reach all modes quite alike
            common = max(common, abs(shifts.max()))
            variance += (0.02 * shifts.max()) ** 2
        return 4 * (np.diag(variance) + common**2)

    every = [(c, e, a * b) for (c, a), (e, b) in product(_COMMON_SHIFT.items(), _MODEL_ERROR.items())]
    lenient = [(max(_COMMON_SHIFT), max(_MODEL_ERROR), 1.0)]  # where larger differences hide the choice
    groups = []
    for smooth, share in _SMOOTH_DIFFERENCE[kind].items():
        ways = [
            (share * level.weight * weight, covariance(level.sd, common, error), level.ordinary)
            for level in levels
            for common, error, weight in (every if level.ordinary and not smooth else lenient)
        ]
        weights, covariances, ordinary = zip(*ways, strict=True)
        expected = kind != "earlier" or not smooth
        groups.append(
            _Ways(smooth, np.array(weights), np.array(covariances), [o and expected for o in ordinary])
        )
    return 2 * shifts, groups


def _damping_ways(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, list[_Ways]]:
    relative, sd = damping_noise(pairs, kind)
    known = np.isfinite(relative)
    before = np.where(known, [2 * (pair.baseline.damping_ratio or 0) for pair in pairs], 0)
    rises = np.nan_to_num(relative) * before
    model_error = 0.05**2 * np.abs(rises) * np.abs(rises).max()
    common_sd = max(_COMMON_DAMPING_SD, np.abs(relative[known]).min() if known.any() else 0)
    weights, covariances = [], []
    for (noise, weight), common in product(_DAMPING_NOISE.items(), (0.0, common_sd)):
        variance = np.where(known, (noise * sd * before) ** 2 + model_error, 1e4)
        weights.append(weight / 2)
        covariances.append(np.diag(variance) + common**2 * np.outer(before, before))
    return -rises, [_Ways(0, np.array(weights), np.array(covariances), [True] * len(weights))]
