"""How much two tests of one unchanged blade may differ in frequency and damping."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bladepulse._structure.modes import Reals
from bladepulse.locate._pairing.pairs import Pair

BaselineKind = Literal["earlier", "sister", "model"]

# Larsen et al. 2002, Table 1: a bending mode's relative deviation, by its frequency over the lowest.
_LARSEN = ((1.0, 1.8, 3.0, 5.9, 6.5, 9.9), (0.0003, 0.002, 0.0041, 0.0041, 0.0047, 0.0049))
# One test's scatter beyond what it states, which is often a curve fit's error alone:
# (a deviation of all modes, a multiple of Larsen's): prior weight if it states none, and if it does.
_REPEATABILITY = {
    (0.0001, 0.0): (0.08, 0.45),
    (0.00035, 0.0): (0.1, 0.15),
    (0.001, 0.0): (0.47, 0.17),
    (0.0025, 0.0): (0.07, 0.04),
    (0.0003, 0.4): (0.06, 0.05),
    (0.0002, 1.0): (0.18, 0.11),
    (0.004, 1.5): (0.02, 0.01),
}
# Differences that no repeated test shows: a change that a beam cannot have, or a baseline that is a model.
_UNEXPLAINED = {(0.012, 0.0): 0.006, (0.035, 0.0): 0.008, (0.002, 6.0): 0.006}
# A model's error in each frequency, beyond what smooth errors of its stiffness and mass explain.
_MODEL_ERRORS = {0.001: 0.05, 0.007: 0.25, 0.02: 0.25, 0.05: 0.3, 0.12: 0.15}
_SISTER_SD = 0.001
_PRIOR_TESTS = 4  # a level counts for as much as this many repeats of one mode
_UNLIKE_REPEATS = 0.03  # the chance that the current test scatters otherwise than the baselines did

_UNSTATED_DAMPING_SD, _DAMPING_FLOOR = 0.07, 0.03


@dataclass(frozen=True)
class Level:
    """One size of scatter: each relative shift's deviation. An `ordinary` one needs no explaining."""

    weight: float
    sd: Reals
    ordinary: bool = True


def _relative_sd(pair: Pair, quantity: Literal["frequency", "damping"], exact_baseline: bool) -> float | None:
    """The stated deviation of a relative change. A test that states none is taken to be like the other."""
    modes = (pair.baseline, pair.current)
    if quantity == "frequency":
        sds = [m.frequency_sd_hz / m.frequency_hz for m in modes if m.frequency_sd_hz is not None]
    else:
        sds = [m.damping_sd / m.damping_ratio for m in modes if m.damping_sd is not None and m.damping_ratio]
    return float(np.hypot(sds[0], 0 if exact_baseline and len(sds) == 1 else sds[-1])) if sds else None


def larsen_sd(pairs: Sequence[Pair]) -> Reals:
    """The relative deviation of one test of a full-size blade."""
    frequency_hz = np.array([pair.baseline.frequency_hz for pair in pairs])
    return np.interp(frequency_hz / frequency_hz.min(), *_LARSEN)


def stated_sd(pairs: Sequence[Pair], kind: BaselineKind) -> Reals:
    """Of each relative shift, or 0."""
    return np.array([_relative_sd(pair, "frequency", kind == "model") or 0.0 for pair in pairs])


def frequency_levels(pairs: Sequence[Pair], kind: BaselineKind) -> list[Level]:
    stated, larsen = stated_sd(pairs, kind), larsen_sd(pairs)
    if kind == "model":
        return [Level(weight, np.hypot(stated, error)) for error, weight in _MODEL_ERRORS.items()]

    def of_one_test(even: float, rising: float) -> Reals:
        return np.sqrt(stated**2 / 2 + even**2 + (rising * larsen) ** 2)

    weights = np.array(list(_REPEATABILITY.values()))[:, int(stated.all())]
    sds = np.array([of_one_test(*level) for level in _REPEATABILITY])
    if pairs[0].repeats is None:
        sds *= np.sqrt(2)
    else:
        weights, sds = _learnt(weights, sds, np.array([pair.repeats for pair in pairs]).T)
    sds = np.hypot(sds, _SISTER_SD * (kind == "sister"))
    return [Level(weight, sd) for weight, sd in zip(weights, sds, strict=True)] + [
        Level(weight, np.sqrt(2) * of_one_test(*level), False) for level, weight in _UNEXPLAINED.items()
    ]


def _learnt(weights: Reals, sds: Reals, repeats: Reals) -> tuple[Reals, Reals]:
    """The levels' weights and the shifts' deviations, given baseline × mode of log frequencies.

    Each baseline has its own temperature, so its common shift is integrated out.
    """
    known = np.isfinite(repeats)
    counts = known.sum(axis=0)
    precision = known / sds[:, None] ** 2  # level × baseline × mode
    total = np.maximum(precision.sum(axis=2, keepdims=True), 1e-9)
    left = np.nan_to_num(repeats)
    left = known * (left - np.sum(precision * left, axis=2, keepdims=True) / total)
    squares = np.sum(left**2, axis=1)
    log_likelihood = -np.sum(squares / sds**2 / 2 + (counts - 1) * np.log(sds), axis=1)
    log_likelihood -= np.log(total).sum(axis=(1, 2)) * (1 - 1 / len(repeats)) / 2
    learnt = weights * np.exp(log_likelihood - log_likelihood.max())
    learnt *= weights.sum() / learnt.sum()
    freedom = (counts - 1) * (1 - np.mean(precision / total, axis=1))
    # A mode that wanders more than its level allows is trusted less, but a lucky one no more.
    variance = np.maximum(sds**2, (_PRIOR_TESTS * sds**2 + squares) / (_PRIOR_TESTS + freedom))
    return learnt + _UNLIKE_REPEATS * (weights - learnt), np.sqrt(variance * (1 + 1 / counts))


def damping_noise(pairs: Sequence[Pair], kind: BaselineKind) -> tuple[Reals, Reals]:
    """Each damping ratio's relative rise, or NaN, and its deviation. A model's damping is no baseline."""
    ratios = [(pair.baseline.damping_ratio, pair.current.damping_ratio) for pair in pairs]
    rises = [
        after / before - 1 if before and after and kind != "model" else np.nan for before, after in ratios
    ]
    stated = [_relative_sd(pair, "damping", False) for pair in pairs]
    sd = np.hypot([np.sqrt(2) * _UNSTATED_DAMPING_SD if sd is None else sd for sd in stated], _DAMPING_FLOOR)
    return np.array(rises), sd * (2 if kind == "sister" else 1)
