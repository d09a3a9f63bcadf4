"""How large a blade's change is, since when, and whether it grows."""

from dataclasses import dataclass

import numpy as np

from bladepulse_gateway.detect.compare.baseline import SIGNS, Baseline, Steps
from bladepulse_gateway.detect.compare.evidence import DAY_S
from bladepulse_gateway.detect.follow.growth import fit_growth
from bladepulse_gateway.detect.pulses import Array

_MONTH_S = 30.44 * DAY_S
_LEAST_TREND_S = 7 * DAY_S
_LEAST_STEP, _MOST_STEP = 0.001, 2.0
# Wider than 2.5 and 97.5 %: an alarm is raised when the noise happens to help, which skews what it sees.
_QUANTILES = (0.01, 0.5, 0.985)
_MISFIT_SD = 3.5
_SIDES = np.array([-1, 0, 1])


@dataclass(frozen=True)
class Estimate:
    onset_s: float
    change: float
    interval: tuple[float, float]
    trend_per_month: float | None = None
    trend_sd_per_month: float | None = None


@dataclass(frozen=True)
class Course:
    """A blade's step, fitted at its likeliest onset. Arrays run over the onsets from there on."""

    earliest: int  # the onset before which the blade was almost surely healthy
    likeliest: int
    step: float
    step_quantiles: Array
    times_s: Array
    level: Array  # the log harvest above the baseline, from each onset until now
    weight: Array
    baseline_variance: float

    def has_ended(self) -> bool:
        """Whether the latest stretch is back at the baseline."""
        sd = (1 / self.weight + self.baseline_variance) ** 0.5
        sign = np.sign(self.step)
        return bool(np.any((sign * self.level < 1.5 * sd) & (sign * (self.step - self.level) > 5 * sd)))

    def has_shrunk(self) -> bool:
        return bool(np.any(np.sign(self.step) * (self.step - self.level) * self.weight**0.5 > 4))


def fit_course(baseline: Baseline, blade: int, sign: float, inflation: float, onsets: slice) -> Course:
    """The posterior over onset and size: every time as likely as any other, and every order of magnitude."""
    steps = baseline.steps()
    information = steps.information[onsets, blade] / inflation
    size = sign * steps.score[onsets, blade] / (steps.information[onsets, blade] + 1)
    days = np.diff(baseline.times_s)[onsets] / DAY_S + 1e-9
    fit = np.maximum(size, _LEAST_STEP)
    # How much of the prior's range fits. An onset with next to no data before it fits every small size.
    fitting = np.minimum(2.5 / (fit * information**0.5), np.log1p(1 / (_LEAST_STEP * information**0.5)))
    prior = np.log(days * np.minimum(fitting, -np.log(_LEAST_STEP)))
    log_posterior = information * fit * (size - fit / 2) + prior
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior /= posterior.sum()

    # The true onset lies between two that are kept, so a part of the first stretch may be healthy.
    first_stretch = np.abs(np.diff(steps.information[:, blade], append=0))[onsets] / inflation
    blur = 0.4 * size * first_stretch / information
    likely = posterior > 1e-3
    quantiles = _mixture_quantiles(size[likely], np.hypot(information**-0.5, blur)[likely], posterior[likely])
    earliest, likeliest = (onsets.start or 0) + np.searchsorted(posterior.cumsum(), [0.02, 0.5])
    step = steps.score[likeliest, blade] / steps.information[likeliest, blade]
    level, weight = _levels(baseline, steps, blade, likeliest, step)
    seen = weight > 1e-3
    return Course(
        int(earliest),
        int(likeliest),
        float(step),
        np.sort(sign * quantiles),
        np.append(baseline.times_s[likeliest:-1][seen], baseline.times_s[-1]),
        level[seen],
        weight[seen] / inflation,
        max(inflation * (1 / steps.information[likeliest, blade] - 1 / max(weight[0], 1e-6)), 0.0),
    )


def estimate(course: Course) -> Estimate:
    """The change as it is now: the mean of its latest straight stretch, and what it has grown beyond that."""
    onset_s, quantiles = float(course.times_s[0]), course.step_quantiles
    weight = -np.diff(course.weight, append=0)
    if len(weight) < 4:
        low, middle, high = np.expm1(quantiles).tolist()
        return Estimate(onset_s, middle, (low, high))
    level = -np.diff(course.weight * course.level, append=0) / np.maximum(weight, 1e-9)
    edges = (course.times_s - course.times_s[-1]) / _MONTH_S
    first, sign = _start_of_latest_line(edges, level, weight), 1 if quantiles[1] > 0 else -1
    if first > 1:
        sd = (1 / course.weight[first] + course.baseline_variance) ** 0.5
        quantiles = course.level[first] + 2 * sd * _SIDES
    growth = fit_growth(edges[first:], sign * level[first:], weight[first:])
    beyond = np.sort(sign * growth.above_mean)
    reach = np.hypot(quantiles - quantiles[1], beyond - beyond[1])
    low, middle, high = np.expm1(quantiles[1] + beyond[1] + _SIDES * reach).tolist()
    if course.times_s[-1] - onset_s < _LEAST_TREND_S:
        return Estimate(onset_s, middle, (low, high))
    scale = 1 + middle
    return Estimate(onset_s, middle, (low, high), sign * growth.slope * scale, growth.slope_sd * scale)


def step_since(baseline: Baseline, blade: int, onset_s: float, inflation: float) -> Estimate | None:
    """For a station that has found nothing itself: its step at an onset found elsewhere."""
    if len(baseline.times_s) < 3:
        return None
    steps = baseline.steps()
    onset = baseline.onset_near(onset_s)
    information = steps.information[onset, blade]
    if information < 4 * inflation:
        return None
    step, spread = steps.score[onset, blade] / information, 2 * (inflation / information) ** 0.5
    low, middle, high = np.expm1([step - spread, step, step + spread]).tolist()
    return Estimate(onset_s, middle, (low, high))


def _mixture_quantiles(mean: Array, sd: Array, share: Array) -> Array:
    low = max(float((mean - 4 * sd).min()), _LEAST_STEP)
    sizes = np.geomspace(low, max(min(float((mean + 4 * sd).max()), _MOST_STEP), 2 * low), 400)
    # On a geometric grid, equal weights are the prior of 1/size, which `share` has at each mean.
    exponents = -(((sizes[:, None] - mean) / sd) ** 2) / 2
    density = np.exp(exponents - exponents.max()) @ (share * np.maximum(mean, _LEAST_STEP) / sd)
    return np.interp(_QUANTILES, (density.cumsum() - density / 2) / density.sum(), sizes)


def _levels(baseline: Baseline, steps: Steps, blade: int, onset: int, step: float) -> tuple[Array, Array]:
    healthy_gains = steps.gains_beside(step, onset, blade)
    tails = baseline.tails()[onset:]
    weight = tails[:, :, 0] @ np.abs(SIGNS[:, blade])
    return baseline.pair_residuals(tails, healthy_gains) @ SIGNS[:, blade] / np.maximum(weight, 1e-6), weight


def _start_of_latest_line(edges: Array, level: Array, weight: Array) -> int:
    """The stretch at which the longest line that fits until now starts. The first may hold the onset."""
    months = (edges[1:] + edges[:-1]) / 2
    for first in range(1, len(weight) - 3):
        w, y, x = weight[first:], level[first:], months[first:]
        x = x - w @ x / w.sum()
        line = w @ y / w.sum() + x * (w @ (x * y)) / (w @ x**2 + 1e-9)
        if np.abs(np.cumsum((w * (y - line))[::-1]) / np.cumsum(w[::-1]) ** 0.5).max() < _MISFIT_SD:
            return first
    return len(weight) - 3
