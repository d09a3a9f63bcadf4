"""From weighed cells to a place, a size and their intervals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bladepulse._structure.damage import DEEPEST_CRACK, crack_flexibility
from bladepulse._structure.modes import Direction, Reals
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.scan import Zones
from bladepulse.locate._fit.suspects import POINTLIKE
from bladepulse.locate._places import Damage, Place
from bladepulse.modal import Blade

BINS = 2700
_RIVAL_SHARE = 0.05  # of the best place's probability
_PLACE_ERROR = 0.001  # what the beam model adds to a place's deviation, as a share of the length


def best_cell(zones: Zones) -> Zones:
    """The cell where the posterior is densest, within the likeliest region."""
    if zones.suspect.cause == "root":
        return zones[[int(np.argmax(zones.probability))]]
    low, high = _regions(place_density(zones))[0]
    inside = (zones.centre + zones.width / 2 >= low / BINS) & (zones.centre - zones.width / 2 <= high / BINS)
    return zones[[int(np.argmax(np.where(inside, zones.log_factor, -np.inf)))]]


def place_density(zones: Zones) -> Reals:
    """The probability of each bin of the span."""
    steps = np.zeros(BINS + 1)
    starts, ends = (np.rint((zones.centre + side * zones.width / 2) * BINS).astype(int) for side in (-1, 1))
    np.add.at(steps, starts, zones.probability / (ends - starts))
    np.add.at(steps, ends, -zones.probability / (ends - starts))
    sd = _PLACE_ERROR * BINS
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


def quantiles(values: Reals, weights: Reals) -> tuple[float, tuple[float, float]]:
    """The median and the central 95 %."""
    order = np.argsort(values)
    shares = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    median, low, high = map(float, np.interp([0.5, 0.025, 0.975], shares, values[order]))
    return median, (low, high)


def size_quantiles(sizes: Reals, sd: Reals, weights: Reals) -> tuple[float, tuple[float, float]]:
    """Of a positive size that each cell knows to its own deviation, and the beam model to 4 %."""
    deviations = np.linspace(-3, 3, 25)
    draws = np.clip(sizes[:, None] + np.outer(np.hypot(sd, 0.04 * sizes), deviations), 0, None)
    return quantiles(draws.ravel(), np.outer(weights, np.exp(-0.5 * deviations**2)).ravel())


def damage_of(zones: Zones, chance: float, families: Sequence[Family], blade: Blade | None) -> Damage:
    """`chance` is that of this damage being there at all, which its places share among them."""
    length_m = families[0].observer.beam.length_m
    density = place_density(zones)
    regions = _regions(density)
    span_m = (np.arange(BINS) + 0.5) / BINS * length_m
    best, *others = (
        Place(*quantiles(span_m[low:high], density[low:high]), chance * float(density[low:high].sum()))
        for low, high in regions
    )
    rivals = tuple(
        place for place in others if (place.probability or 0) >= _RIVAL_SHARE * (best.probability or 0)
    )
    low, high = regions[0]
    inside = np.abs(zones.centre - (low + high) / 2 / BINS) <= (high - low) / 2 / BINS + zones.width / 2
    zones = zones[inside]
    weights = zones.probability
    spread = np.exp(np.outer(zones.extent_step, [-0.4, 0, 0.4])) * (zones.extent > POINTLIKE)[:, None]
    extent_m, extent_interval_m = quantiles(
        (zones.extent[:, None] * spread).ravel() * length_m, np.repeat(weights, 3)
    )
    damage = Damage(
        best.span_m, best.interval_m, best.probability, extent_m, extent_interval_m, rivals=rivals
    )
    if zones.damping.size and weights @ zones.damping.any(axis=1) > 0.5:
        added = quantiles(zones.damping.max(axis=1), weights * zones.damping.any(axis=1))[0] * length_m
        damage = replace(damage, added_loss_factor=added / extent_m if extent_m else None)
    if weights @ zones.softened < 0.5 or not zones.severity.any():
        return damage
    worst = int(np.argmax(weights @ zones.severity * np.linspace(1, 0.8, len(families))))
    flexibility_m, flexibility_interval_m = size_quantiles(
        zones.severity[:, worst] * length_m, zones.severity_sd[:, worst] * length_m, weights * zones.softened
    )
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
