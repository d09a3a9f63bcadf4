"""The default method: damage on the beam model, fitted to all the evidence at once."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from bladepulse._structure.damage import DEEPEST_CRACK, crack_flexibility
from bladepulse._structure.modes import Direction, Reals
from bladepulse.locate._fit.evidence import BaselineKind, Evidence
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.odds import log_sum
from bladepulse.locate._fit.scan import POINTLIKE, Scan, Zones
from bladepulse.locate._places import Curve, Damage, Place, metres, places_of
from bladepulse.locate._results import Finding
from bladepulse.modal import Blade

MOST_DAMAGES = 4
# Log Bayes factors that the first damage and each further one must reach.
_FIRST, _FURTHER = np.log(2), np.log(100)
_BINS = 2700
_RIVAL_SHARE = 0.05  # of the best place's probability
_PLACE_ERROR = 0.001  # what the beam model adds to a place's deviation, as a share of the length


def fit(families: Sequence[Family], blade: Blade | None, kind: BaselineKind) -> Finding:
    """Without the blade, whose section sizes it takes, there is no crack depth."""
    length_m = families[0].observer.beam.length_m
    stiffness = Evidence(families, kind)
    damping: Evidence | None = Evidence(families, kind, damping=True)
    if damping and not (damping.has_shapes or damping.values.any()):
        damping = None
    healthy = Scan(families, stiffness, damping, [])
    first = healthy.run()
    stiffer = _stiffer(families, stiffness, kind, first)
    scans = [] if stiffer else _search(families, stiffness, damping, first)
    final = Scan(families, stiffness, damping, [_best(zones) for zones in scans]) if scans else healthy
    damage = [_damage(zones, families, blade) for zones in sorted(scans, key=lambda zones: -zones.log_odds)]

    fitted = final.explained[: len(stiffness.pairs)] / 2
    shifts = np.array([pair.log_shift for pair in stiffness.pairs])
    steady = log_sum(final.way_scores[stiffness.steady]) - log_sum(final.way_scores)
    details = {
        "log10_odds": max([zones.log_odds for zones in scans], default=first.log_odds) / np.log(10),
        "common_shift": float(np.expm1(np.median(shifts - fitted))),
        "unexplained": bool(kind == "earlier" and steady < np.log(0.1)),
        "modes": [
            {"mode": pair.name, "shift": np.expm1(shift), "fitted_shift": np.expm1(part)}
            for pair, shift, part in zip(stiffness.pairs, shifts, fitted, strict=True)
        ],
    }
    span_m = (np.arange(_BINS) + 0.5) / _BINS * length_m
    density = np.sum([_density(zones) for zones in scans or [first]], axis=0) * _BINS / length_m
    chance = 1.0 if scans else 1 / (1 + np.exp(min(_FIRST - first.log_odds, 50)))
    summary = f"Damage at {places_of(damage)}." if damage else "No local damage stands out from the noise."
    if stiffer:
        summary = (
            f"The blade is stiffer than its baseline at {metres(_best(stiffer).centre[0] * length_m)}. "
            "Unless it was repaired there, the baseline is the damaged one: are they the wrong way round?"
        )
        return Finding(summary, True, (), details)
    curve = Curve(span_m, density * chance, "probability per m")
    notes = _doubts(final, stiffness, details) if damage else ()
    return Finding(summary, bool(damage), tuple(damage), details, curve, notes=notes)


def _doubts(final: Scan, stiffness: Evidence, details: dict[str, Any]) -> tuple[str, ...]:
    doubts = []
    if details["unexplained"] or final.misfits[stiffness.usual] > 1.5 * stiffness.size + 10:
        doubts.append(
            "This damage does not explain all of the change, so its place is in doubt. There may be more "
            "damage, ice or water, another clamping, or a sister blade as the baseline (--sister)."
        )
    if not stiffness.has_shapes:
        doubts.append("Frequencies alone cannot tell one damage from several. Shapes would.")
    return tuple(doubts)


def _stiffer(
    families: Sequence[Family], stiffness: Evidence, kind: BaselineKind, first: Zones
) -> Zones | None:
    """Where the baseline is damaged, if that fits far better. It would pass for damage somewhere else."""
    rose = stiffness.values[: len(stiffness.pairs)].mean() > 0
    if first.log_odds < _FIRST or not (rose or kind == "sister"):
        return None
    backwards = copy(stiffness)
    backwards.values = -stiffness.values
    zones = Scan(families, backwards, None, []).run(refine_above=0)
    return zones if zones.log_odds > first.log_odds + _FURTHER else None


def _search(
    families: Sequence[Family], stiffness: Evidence, damping: Evidence | None, first: Zones
) -> list[Zones]:
    """Add damages while each earns its place, and let the earlier ones move to make room."""

    def beside(others: Sequence[Zones]) -> Zones:
        return Scan(families, stiffness, damping, [_best(zones) for zones in others]).run(refine_above=0)

    scans = [first]
    # Each damage takes about four numbers to pin down.
    most = MOST_DAMAGES if stiffness.has_shapes else max(1, (len(stiffness.pairs) - 1) // 4)
    while len(scans) < most and first.log_odds > -1:
        added = beside(scans)
        if added.log_odds < 0:
            break
        trial = [*scans, added]
        for _ in range(3):
            before = np.array([_best(zones).centre[0] for zones in trial])
            for n in range(len(trial)):
                trial[n] = beside(trial[:n] + trial[n + 1 :])
            if np.abs(before - [_best(zones).centre[0] for zones in trial]).max() < 0.004:
                break
        if min(zones.log_odds for zones in trial) < _FURTHER:
            break
        scans = trial
    return scans if len(scans) > 1 or first.log_odds > _FIRST else []


def _best(zones: Zones) -> Zones:
    """The cell where the posterior is densest, within the likeliest region."""
    low, high = _regions(_density(zones))[0]
    inside = (zones.centre + zones.width / 2 >= low / _BINS) & (
        zones.centre - zones.width / 2 <= high / _BINS
    )
    return zones[[int(np.argmax(np.where(inside, zones.log_factor, -np.inf)))]]


def _density(zones: Zones) -> Reals:
    """The probability of each bin of the span."""
    steps = np.zeros(_BINS + 1)
    starts, ends = (np.rint((zones.centre + side * zones.width / 2) * _BINS).astype(int) for side in (-1, 1))
    np.add.at(steps, starts, zones.probability / (ends - starts))
    np.add.at(steps, ends, -zones.probability / (ends - starts))
    sd = _PLACE_ERROR * _BINS
    blur = np.exp(-0.5 * (np.arange(-4 * round(sd), 4 * round(sd) + 1) / sd) ** 2)
    density = np.convolve(np.maximum(np.cumsum(steps)[:-1], 0), blur, mode="same")
    return density / density.sum()


def _regions(density: Reals) -> list[tuple[int, int]]:
    """The bins of each hill of probability, likeliest first. A shallow dip does not part two hills."""
    left = density.copy()
    regions = []
    while left.sum() > 0.01:
        peak = int(np.argmax(left))
        low, high = peak - _foot(left[peak::-1]), peak + _foot(left[peak:]) + 1
        regions.append((low, high))
        left[low:high] = 0
    return sorted(regions, key=lambda region: -density[slice(*region)].sum())


def _foot(slope: Reals) -> int:
    """Where a hill that falls from its first entry dies out, or meets the next."""
    lowest = np.minimum.accumulate(slope)
    ends = np.flatnonzero((slope < 1e-4 * slope[0]) | (slope > 4 * lowest))
    if not len(ends):
        return len(slope) - 1
    rises = slope[ends[0]] > lowest[ends[0]]
    return int(np.argmin(slope[: ends[0]]) if rises else ends[0] - 1)


def _quantiles(values: Reals, weights: Reals) -> tuple[float, tuple[float, float]]:
    """The median and the central 95 %."""
    order = np.argsort(values)
    shares = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    median, low, high = map(float, np.interp([0.5, 0.025, 0.975], shares, values[order]))
    return median, (low, high)


def _damage(zones: Zones, families: Sequence[Family], blade: Blade | None) -> Damage:
    length_m = families[0].observer.beam.length_m
    density = _density(zones)
    regions = _regions(density)
    span_m = (np.arange(_BINS) + 0.5) / _BINS * length_m
    best, *others = (
        Place(*_quantiles(span_m[low:high], density[low:high]), float(density[low:high].sum()))
        for low, high in regions
    )
    rivals = tuple(
        place for place in others if (place.probability or 0) >= _RIVAL_SHARE * (best.probability or 0)
    )
    low, high = regions[0]
    inside = np.abs(zones.centre - (low + high) / 2 / _BINS) <= (high - low) / 2 / _BINS + zones.width / 2
    zones = zones[inside]
    weights = zones.probability
    spread = np.exp(np.outer(zones.extent_step, [-0.4, 0, 0.4])) * (zones.extent > POINTLIKE)[:, None]
    extent_m, extent_interval_m = _quantiles(
        (zones.extent[:, None] * spread).ravel() * length_m, np.repeat(weights, 3)
    )
    damage = Damage(
        best.span_m, best.interval_m, best.probability, extent_m, extent_interval_m, rivals=rivals
    )
    if zones.damping.size and weights @ zones.damping.any(axis=1) > 0.5:
        added = _quantiles(zones.damping.max(axis=1), weights * zones.damping.any(axis=1))[0] * length_m
        damage = replace(damage, added_loss_factor=added / extent_m if extent_m else None)
    if weights @ zones.softened < 0.5 or not zones.severity.any():
        return damage
    worst = int(np.argmax(weights @ zones.severity * np.linspace(1, 0.8, len(families))))
    severity, sd = zones.severity[:, worst, None], zones.severity_sd[:, worst, None]
    draws = np.clip(severity + np.hypot(sd, 0.04 * severity) * np.linspace(-3, 3, 25), 0, None)
    chances = np.outer(weights * zones.softened, np.exp(-0.5 * np.linspace(-3, 3, 25) ** 2))
    flexibility_m, flexibility_interval_m = _quantiles(draws.ravel() * length_m, chances.ravel())
    direction, pointlike = families[worst].direction, extent_interval_m[0] == 0
    return replace(
        damage,
        direction=direction,
        flexibility_m=flexibility_m,
        flexibility_interval_m=flexibility_interval_m,
        stiffness_loss=flexibility_m / (flexibility_m + extent_m) if extent_m and not pointlike else None,
        crack_depth=_crack_depth(blade, direction, best.span_m, flexibility_m)
        if blade and pointlike
        else None,
    )


def _crack_depth(blade: Blade, direction: Direction, span_m: float, flexibility_m: float) -> float:
    """The depth of the open crack that is as flexible as this length of healthy blade."""
    depths = np.linspace(0, DEEPEST_CRACK, 181)
    height_m = blade.height_at(direction, np.array([span_m]))[0]
    return float(np.interp(flexibility_m, height_m * crack_flexibility(depths), depths))
