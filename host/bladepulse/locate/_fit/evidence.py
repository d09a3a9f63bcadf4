"""The measured changes as one vector, and every harmless way in which they might have come about.

Each such way (noise level, temperature, a blade that differs smoothly) is a Gaussian covariance with a prior
weight. They stand on both sides of every comparison, so that none of them can pass for damage.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from scipy import linalg

from bladepulse._structure.modes import Reals
from bladepulse.locate._fit.bending import Response
from bladepulse.locate._fit.model import Family
from bladepulse.locate._pairing.noise import ShapeChange
from bladepulse.locate._pairing.pairs import Pair

BaselineKind = Literal["earlier", "sister", "model"]

# Relative deviations of one test, where it states none, and the least by which two tests differ.
_UNSTATED_FREQUENCY_SD, _FREQUENCY_FLOOR = 1e-3, 1e-4
_UNSTATED_DAMPING_SD, _DAMPING_FLOOR = 0.07, 0.03

# Each table is {size: prior weight}.
_STATED_NOISE = {1.0: 0.88, 2.0: 0.09, 5.0: 0.03}
_UNSTATED_NOISE = {0.1: 0.1, 0.35: 0.1, 1.0: 0.65, 2.5: 0.15}
_COMMON_SHIFT = {0.0: 0.55, 0.02: 0.45}
_MODEL_ERROR = {0.004: 0.5, 0.03: 0.5}  # in a mode's moment, as a share of the largest
_SMOOTH_DIFFERENCE: dict[BaselineKind, dict[float, float]] = {  # in stiffness and mass
    "earlier": {0.0: 0.98, 0.01: 0.015, 0.04: 0.005},
    "sister": {0.0: 0.05, 0.01: 0.35, 0.03: 0.45, 0.08: 0.15},
    "model": {0.0: 0.05, 0.01: 0.1, 0.03: 0.3, 0.1: 0.55},
}
# What no smooth field explains, noise aside: in a frequency, and from point to point of a shape of RMS 1.
_ROUGH_DIFFERENCE: dict[BaselineKind, float] = {"earlier": 0.0, "sister": 0.001, "model": 0.007}
_DAMPING_NOISE = {1.0: 0.85, 3.0: 0.15}
_COMMON_DAMPING_SD = 0.2
# The model's error in a change of shape, as shares of that change: in size, by other modes, and at random.
_SIZE_ERROR, _MIXING_ERROR, _LOCAL_ERROR = 0.1, 0.04, 0.02
_ALL_WAYS = slice(None)


def _relative_sd(pair: Pair, quantity: Literal["frequency", "damping"], exact_baseline: bool) -> float | None:
    """The stated deviation of a relative change. A test that states none is taken to be like the other."""
    modes = (pair.baseline, pair.current)
    if quantity == "frequency":
        sds = [m.frequency_sd_hz / m.frequency_hz for m in modes if m.frequency_sd_hz is not None]
    else:
        sds = [m.damping_sd / m.damping_ratio for m in modes if m.damping_sd is not None and m.damping_ratio]
    return float(np.hypot(sds[0], 0 if exact_baseline and len(sds) == 1 else sds[-1])) if sds else None


@dataclass(frozen=True)
class _Block:
    """One mode's change of shape, on the scale of the beam's mode."""

    values: Reals
    covariance: Reals
    mode: int  # within its family
    start: int


class Evidence:
    """`values` holds a number for each mode, then the readings of each shape.

    Stiffness evidence is the change of log ω² and of the real shapes. Damping adds an imaginary stiffness,
    so the changes of loss factor and of the imaginary shapes have the same signature, with the sign reversed.
    """

    def __init__(self, families: Sequence[Family], kind: BaselineKind, *, damping: bool = False) -> None:
        self.pairs = [pair for family in families for pair in family.pairs]
        self._firsts = np.cumsum([0, *(len(family.pairs) for family in families)])
        self._blocks: list[list[_Block]] = []
        size, rough = len(self.pairs), 0 if damping else _ROUGH_DIFFERENCE[kind]
        for family in families:
            self._blocks.append([])
            for n, pair in enumerate(family.pairs):
                if pair.shapes and (change := pair.shapes.imaginary if damping else pair.shapes.real):
                    self._blocks[-1].append(
                        _shape_block(family, n, change, -1 if damping else 1, rough, size)
                    )
                    size += len(self._blocks[-1][-1].values)
        blocks = [block for listed in self._blocks for block in listed]
        self.has_shapes = bool(blocks)
        self.modes = np.concatenate(
            [np.arange(len(self.pairs))]
            + [
                np.full(len(b.values), self._firsts[f] + b.mode)
                for f, bs in enumerate(self._blocks)
                for b in bs
            ]
        )
        self.size = size
        scalars, ways = (_damping_ways if damping else _stiffness_ways)(self.pairs, kind)
        self.values = np.concatenate([scalars, *(block.values for block in blocks)])
        least = np.min([np.diag(way.covariance) for way in ways], axis=0) / 2
        self._floor = linalg.block_diag(np.diag(least), *(block.covariance for block in blocks))
        smooth = np.zeros((0, size))
        if not damping:
            fields = [
                (f, part)
                for f, family in enumerate(families)
                for part in family.observer.smooth_sensitivity()
            ]
            smooth = np.vstack([self.vectors(f, part) for f, part in fields])
            strength, directions = np.linalg.eigh(smooth @ smooth.T)
            smooth = directions[:, strength > 1e-12 * strength[-1]].T @ smooth
        self._varying = np.vstack([np.eye(len(self.pairs), size), smooth])
        self._extras = np.array(
            [
                linalg.block_diag(w.covariance - np.diag(least), w.smooth**2 * np.eye(len(smooth)))
                for w in ways
            ]
        )
        self.log_priors = np.log([way.weight for way in ways])
        self.steady = np.array([way.smooth == 0 for way in ways])
        self.usual = int(np.argmax([way.weight * way.lenient for way in ways]))

    def vectors(self, family: int, response: Response) -> Reals:
        """A family's response, laid out like `values`, with a row for each candidate."""
        rows = np.zeros((len(response.log_eigenvalues), self.size))
        rows[:, self._firsts[family] : self._firsts[family + 1]] = response.log_eigenvalues
        for block in self._blocks[family]:
            rows[:, block.start : block.start + len(block.values)] = response.shapes[:, block.mode]
        return rows

    def scales(self, leeway: Reals) -> "Scales":
        """`leeway` has a row for each further way in which the values may move, by one standard deviation."""
        factor = linalg.cholesky(self._floor + leeway.T @ leeway, lower=True)
        whitening = linalg.solve_triangular(factor, np.eye(self.size), lower=True).T
        basis, sizes = np.linalg.qr((self._varying @ whitening).T)
        inner = np.eye(len(sizes)) + sizes @ self._extras @ sizes.T
        roots = np.linalg.cholesky(inner)
        log_sizes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return Scales(whitening, basis, np.linalg.inv(roots).swapaxes(1, 2), self.log_priors - log_sizes)


@dataclass(frozen=True)
class Scales:
    """Inner products under each way's inverse covariance. The ways differ only within a small subspace."""

    whitening: Reals
    basis: Reals
    inner_whitenings: Reals
    log_weights: Reals

    def products(self, vectors: Reals, ways: slice | list[int] = _ALL_WAYS) -> Reals:
        """From candidate × vector × entry to way × candidate × vector × vector."""
        return self.white_products(self.whitened(vectors), ways)

    def whitened(self, vectors: Reals) -> Reals:
        return (vectors.reshape(-1, vectors.shape[-1]) @ self.whitening).reshape(vectors.shape)

    def white_products(self, whitened: Reals, ways: slice | list[int] = _ALL_WAYS) -> Reals:
        count, each, size = whitened.shape
        white = whitened.reshape(-1, size)
        inside = white @ self.basis
        outside = (white - inside @ self.basis.T).reshape(count, each, -1)
        scaled = (inside @ self.inner_whitenings[ways]).reshape(-1, count, each, inside.shape[1])
        return np.einsum("cae,cbe->cab", outside, outside) + np.einsum("wcae,wcbe->wcab", scaled, scaled)


@dataclass(frozen=True)
class _Way:
    weight: float
    covariance: Reals  # of the modes' numbers
    smooth: float = 0.0
    lenient: bool = True


def frequency_noise(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, dict[float, float]]:
    """Each relative shift's deviation, and the factors by which those may be wrong."""
    stated = [_relative_sd(pair, "frequency", kind == "model") for pair in pairs]
    sd = np.array([np.sqrt(2) * _UNSTATED_FREQUENCY_SD if given is None else given for given in stated])
    return sd, _UNSTATED_NOISE if None in stated else _STATED_NOISE


def _stiffness_ways(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, list[_Way]]:
    shifts = np.array([pair.log_shift for pair in pairs])
    sd, noises = frequency_noise(pairs, kind)
    floor = np.hypot(_FREQUENCY_FLOOR, _ROUGH_DIFFERENCE[kind])
    # A drop goes with the moment squared, so its error goes with the moment.
    drops = shifts.max() - shifts + 0.05 * np.ptp(shifts)
    ways = []
    for choice in product(
        noises.items(), _COMMON_SHIFT.items(), _MODEL_ERROR.items(), _SMOOTH_DIFFERENCE[kind].items()
    ):
        (noise, common, error, smooth), weights = zip(*choice, strict=True)
        variance = (noise * sd) ** 2 + floor**2 + 4 * error**2 * drops * drops.max()
        if common:  # and temperature does not reach all modes quite alike
            common = max(common, abs(shifts.max()))
            variance += (0.02 * shifts.max()) ** 2
        lenient = bool(common) and error == max(_MODEL_ERROR)
        ways.append(_Way(float(np.prod(weights)), 4 * (np.diag(variance) + common**2), smooth, lenient))
    return 2 * shifts, ways


def damping_noise(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, Reals]:
    """Each damping ratio's relative rise, or NaN, and its deviation. A model's damping is no baseline."""
    ratios = [(pair.baseline.damping_ratio, pair.current.damping_ratio) for pair in pairs]
    rises = [
        after / before - 1 if before and after and kind != "model" else np.nan for before, after in ratios
    ]
    stated = [_relative_sd(pair, "damping", False) for pair in pairs]
    sd = np.hypot([np.sqrt(2) * _UNSTATED_DAMPING_SD if sd is None else sd for sd in stated], _DAMPING_FLOOR)
    return np.array(rises), sd * (2 if kind == "sister" else 1)


def _damping_ways(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, list[_Way]]:
    relative, sd = damping_noise(pairs, kind)
    known = np.isfinite(relative)
    before = np.where(known, [2 * (pair.baseline.damping_ratio or 0) for pair in pairs], 0)
    rises = np.nan_to_num(relative) * before
    model_error = 0.05**2 * np.abs(rises) * np.abs(rises).max()
    common_sd = max(_COMMON_DAMPING_SD, np.abs(relative[known]).min() if known.any() else 0)
    ways = []
    for (noise, weight), common in product(_DAMPING_NOISE.items(), (0.0, common_sd)):
        variance = np.where(known, (noise * sd * before) ** 2 + model_error, 1e4)
        ways.append(_Way(weight / 2, np.diag(variance) + common**2 * np.outer(before, before)))
    return -rises, ways


def _shape_block(
    family: Family, mode: int, change: ShapeChange, sign: int, rough: float, start: int
) -> _Block:
    shapes, observer = family.pairs[mode].shapes, family.observer
    assert shapes is not None
    baseline, model = family.readings(shapes, shapes.baseline.real), observer.shapes[mode]
    scale = sign * (model @ model) / (baseline @ model)
    trend = scale * family.readings(shapes, change.trend)
    size = np.sqrt(np.mean(trend**2))
    others = observer.all_shapes[: observer.orders[mode] + 4]
    others = others / np.sqrt(np.mean(others**2, axis=1, keepdims=True))
    leeway = np.vstack(
        [0.1 * model, 0.1 * scale * baseline, _SIZE_ERROR * trend, _MIXING_ERROR * size * others]
    )
    variance = (scale * family.reading_sd(shapes, change.sd)) ** 2 + (_LOCAL_ERROR * size) ** 2
    variance += (scale * rough) ** 2
    return _Block(
        scale * family.readings(shapes, change.values), np.diag(variance) + leeway.T @ leeway, mode, start
    )
