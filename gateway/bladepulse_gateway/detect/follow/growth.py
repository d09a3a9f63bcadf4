"""How far a change has moved on from its recent mean, and how fast it moves now.

One straight line would be too sure of itself: damage may be still, grow evenly, speed up or jump. Each such
story counts by how well it explains the data (Bayesian model averaging).
"""

from dataclasses import dataclass

import numpy as np

from bladepulse_gateway.detect.pulses import Array

# Priors, in log harvest and months. The slope is nil, slight, or whatever the data say.
_SLOPE_SD, _SLOPE_SHARE = np.array([1e-7, 0.001, 0.05]), np.array([0.35, 0.45, 0.2])
# A turn is a jump, or a change of slope. Large ones are rare.
_TURN_SD, _TURNS_PER_MONTH = np.array([0.005, 0.03]), np.array([1 / 20, 1 / 100])
# Damage does not heal, so these priors have their means this many standard deviations above zero.
_SLOPE_LEAN, _TURN_LEAN = np.array([0.0, 1.0, 0.0]), 1.3
_NORMAL = np.linspace(-3, 3, 25)
_NORMAL_DENSITY = np.exp(-(_NORMAL**2) / 2)


@dataclass(frozen=True)
class Growth:
    above_mean: Array  # now: the 2, 50 and 98 % points
    slope: float
    slope_sd: float


def fit_growth(edges: Array, level: Array, weight: Array) -> Growth:
    """`edges` are in months, and end at 0. Each stretch between them has a level and an inverse variance."""
    month, inner = (edges[1:] + edges[:-1]) / 2, edges[1:-1]
    # Stories × stretches: no turn, then a jump at each inner edge, then a bend at each.
    since = month - inner[:, None]
    turn = np.concatenate([np.zeros((1, len(month))), since > 0, np.maximum(since, 0)])
    turn_now = np.concatenate([[0], np.ones(len(inner)), -inner])
    bends = np.where(np.arange(len(turn)) > len(inner), 1.0, 0.0)
    chance = np.outer(_TURNS_PER_MONTH, np.diff(month))
    prior = _SLOPE_SHARE[:, None, None] * np.hstack(
        [np.full((len(chance), 1), 1 / len(chance)), chance, chance]
    )

    mean_month, mean_turn = month @ weight / weight.sum(), turn @ weight / weight.sum()
    month, turn = month - mean_month, turn - mean_turn[:, None]
    # The normal equations [[a, b], [b, c]] @ [slope, size] = [one, two], by slope prior × turn prior × story.
    slope_variance, turn_variance = _SLOPE_SD[:, None, None] ** 2, _TURN_SD[:, None] ** 2
    a, c = month**2 @ weight + 1 / slope_variance, turn**2 @ weight + 1 / turn_variance
    b, one, two = turn @ (weight * month), month @ (weight * level), turn @ (weight * level)
    one, two = one + (_SLOPE_LEAN / _SLOPE_SD)[:, None, None], two + _TURN_LEAN / _TURN_SD[:, None]
    determinant = a * c - b**2
    slope, size = (c * one - b * two) / determinant, (a * two - b * one) / determinant
    log_odds = (slope * one + size * two - np.log(determinant * slope_variance * turn_variance)) / 2
    log_odds += np.log(prior + 1e-30) - _SLOPE_LEAN[:, None, None] ** 2 / 2

    def posterior(of_slope: float, of_size: Array) -> Array:
        variance = (c * of_slope**2 - 2 * b * of_slope * of_size + a * of_size**2) / determinant
        return np.array([of_slope * slope + of_size * size, np.maximum(variance, 0) ** 0.5, log_odds])

    # A trend rests on the data alone, and its spread leaves out the turns that may be too recent to show.
    low, middle, high = _quantiles(posterior(1.0, bends)[:, -1], (0.16, 0.5, 0.84)).tolist()
    above_mean = _quantiles(posterior(-mean_month, turn_now - mean_turn), (0.02, 0.5, 0.98))
    return Growth(above_mean, middle, (high - low) / 2)


def _quantiles(normals: Array, shares: tuple[float, ...]) -> Array:
    """Of a mixture of normal distributions, given their means, standard deviations and log odds."""
    mean, sd, log_odds = normals[:, normals[2] > normals[2].max() - 10, None]
    points, mass = (
        (mean + sd * _NORMAL).ravel(),
        (np.exp(log_odds - log_odds.max()) * _NORMAL_DENSITY).ravel(),
    )
    order = points.argsort()
    return np.interp(shares, (mass[order].cumsum() - mass[order] / 2) / mass.sum(), points[order])
