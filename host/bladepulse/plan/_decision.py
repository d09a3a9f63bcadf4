"""Threshold and decision time of the residual rule: Lim (2015), section 5.4.

Inside this module a threshold and a drift are in units of a residual's standard deviation at the decision
time, σ·√k.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr

from bladepulse.plan._checks import Floats, require_fraction, require_positive
from bladepulse.plan._weather import weather_delay_days
from bladepulse_gateway.detect import DetectorSettings, expected_delay_days
from bladepulse_gateway.detect.compare import evidence
from bladepulse_gateway.detect.decide.published import residual_threshold
from bladepulse_gateway.errors import InputError

Weather = Literal["known", "unknown", "none"]

STEPS_PER_SECOND = 20
STEPS_PER_DAY = STEPS_PER_SECOND * 86_400

# Table 5.1: g_D of a 1 m long zone, 0.25, 0.5 or 1 m wide, that has lost 20 or 40 % of its stiffness.
DAMAGE_SIZES = {
    "small-20": 0.0005,
    "small-40": 0.0011,
    "medium-20": 0.0008,
    "medium-40": 0.0018,
    "large-20": 0.0017,
    "large-40": 0.0035,
}

# Below this threshold blame grows rarer again, only because every verdict turns "undetermined".
_LEAST_THRESHOLD = 0.5
_GREATEST_THRESHOLD = 10.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Design:
    """A decision time and threshold, with the probabilities that they really have in one decision."""

    days: float
    threshold_uj: float
    false_alarm: float  # a healthy rotor has a blade blamed
    detection: float  # the damaged blade is blamed
    undetermined: float  # a healthy rotor gets neither a clean bill nor a blamed blade


@dataclass(frozen=True)
class Decision:
    published: Design  # by Eq. 5.17 and 5.27, which take the residuals as independent
    exact: Design  # for residuals that sum to zero


@dataclass(frozen=True)
class Roc:
    """Probabilities against the threshold: as the thesis states them, and as they are."""

    threshold_uj: Floats
    published_false_alarm: Floats
    published_detection: Floats
    false_alarm: Floats
    detection: Floats


def design_decision(
    change: float,
    mean_uj: float,
    sigma_uj: float,
    *,
    false_alarm: float = 0.007,
    detection: float = 0.9,
    days: float | None = None,
) -> Decision:
    """The soonest decision that meets both probabilities; with `days`, the best one at that time.

    `mean_uj` and `sigma_uj` are B̄ and σ per 20 Hz step, and `change` is g_D.
    """
    require_fraction(false_alarm=false_alarm, detection=detection)
    drift_per_root_day = _drift_per_root_day(change, mean_uj, sigma_uj)
    published = residual_threshold(1, 1, false_alarm)  # Eq. 5.17
    honest = _honest_threshold(false_alarm)

    def design(threshold: float, drift: float) -> Design:
        decision_days = days or (drift / drift_per_root_day) ** 2
        blamed = 3 * float(_blame(threshold, 0.0))
        return Design(
            days=decision_days,
            threshold_uj=threshold * sigma_uj * math.sqrt(decision_days * STEPS_PER_DAY),
            false_alarm=blamed,
            detection=min(1.0, float(_blame(threshold, drift))),
            undetermined=_disturbed(threshold) - blamed,
        )

    if days is not None:
        require_positive(days=days)
        drift = drift_per_root_day * math.sqrt(days)
        return Decision(design(published, drift), design(_most_sensitive(honest, drift), drift))
    if detection <= (chance := math.sqrt(false_alarm / 3)):
        raise InputError(
            f"A detection probability of {detection:g} is no better than chance. Ask for over {chance:.2g}."
        )
    drift = brentq(lambda drift: _exceeds(published, drift) - detection, 0, 40)  # Eq. 5.27
    return Decision(design(published, drift), design(*_soonest(honest, detection)))


def roc_curve(change: float, mean_uj: float, sigma_uj: float, days: float) -> Roc:
    """Lim (2015), Figures 5.8 and 5.9: the trade between the two probabilities at one decision time."""
    require_positive(days=days)
    drift = _drift_per_root_day(change, mean_uj, sigma_uj) * math.sqrt(days)
    threshold = np.linspace(_LEAST_THRESHOLD, 4.0, 36)
    return Roc(
        threshold_uj=threshold * sigma_uj * math.sqrt(days * STEPS_PER_DAY),
        published_false_alarm=3 * _exceeds(threshold, 0.0) ** 2,  # Eq. 5.15
        published_detection=_exceeds(threshold, drift),
        false_alarm=3 * _blame(threshold, 0.0),
        detection=_blame(threshold, drift),
    )


def sequential_delay_days(
    change: float,
    mean_uj: float,
    sigma_uj: float,
    *,
    false_alarm_years: float = 20.0,
    quantum_uj: float = 100.0,
    weather: Weather = "known",
) -> float:
    """The median delay of the `sequential` detector at one station, for damage in its second year.

    `weather` says whether the temperature is "known" or "unknown"; "none" is for stable nodes, and no ice.
    The delay is infinite for a change that is lost in the error of the learnt baseline.
    """
    require_positive(
        change=change,
        mean_uj=mean_uj,
        sigma_uj=sigma_uj,
        false_alarm_years=false_alarm_years,
        quantum_uj=quantum_uj,
    )
    settings = DetectorSettings(false_alarm_years=false_alarm_years, quantum_uj=quantum_uj)
    if weather not in get_args(Weather):
        raise InputError(f"weather cannot be {weather!r}. Use known, unknown or none.")
    stable_days = expected_delay_days(change, mean_uj, sigma_uj, settings)
    if weather == "none":
        return stable_days
    # σ² is the variance of a pair's difference; a blade against the mean of its peers has 3/4 of that.
    information_per_day = STEPS_PER_DAY * (mean_uj / sigma_uj) ** 2 / 0.75
    limit = evidence.threshold(settings, 1)
    days = weather_delay_days(math.log1p(change), information_per_day, limit, weather == "known")
    return max(days, stable_days)


def _drift_per_root_day(change: float, mean_uj: float, sigma_uj: float) -> float:
    require_positive(change=change, mean_uj=mean_uj, sigma_uj=sigma_uj)
    return change * mean_uj * math.sqrt(STEPS_PER_DAY) / sigma_uj


def _exceeds(threshold: ArrayLike, drift: float) -> Floats:
    """The chance that one residual passes the threshold: the left side of Eq. 5.17 and 5.27."""
    return ndtr(np.subtract(drift, threshold)) + ndtr(np.subtract(-drift, threshold))


def _blame(threshold: ArrayLike, drift: float) -> Floats:
    """The chance that Eq. 5.10 blames the blade that drifts.

    Let v be the residual between the other two blades, and u this blade's lead over their mean. The two are
    independent, with variances 1 and 3/4, and the rule asks for |v| < T and |u| ≥ T + |v|/2.
    """
    limit = np.asarray(threshold, float)[..., None]
    v = limit * (_NODES + 1) / 2
    return _integrate(limit, v, _beyond(limit + v / 2, drift))


def _disturbed(threshold: float) -> float:
    """The chance that any residual of a healthy rotor passes the threshold: |v| ≥ T or |u| ≥ T − |v|/2."""
    limit = np.array([threshold])
    v = limit * (_NODES + 1) / 2
    return float(_exceeds(threshold, 0.0) + _integrate(limit, v, _beyond(limit - v / 2, 0.0)))


def _beyond(lead: Floats, drift: float) -> Floats:
    return _exceeds(lead / math.sqrt(0.75), drift / math.sqrt(0.75))


def _integrate(limit: Floats, v: Floats, chance: Floats) -> Floats:
    """The integral of an even `chance` against the normal density, over |v| < limit."""
    return (limit * np.exp(-(v**2) / 2) * chance) @ _WEIGHTS / math.sqrt(2 * math.pi)


@lru_cache
def _honest_threshold(false_alarm: float) -> float:
    if 3 * _blame(_LEAST_THRESHOLD, 0.0) <= false_alarm:
        return _LEAST_THRESHOLD
    return brentq(lambda limit: 3 * _blame(limit, 0.0) - false_alarm, _LEAST_THRESHOLD, _GREATEST_THRESHOLD)


def _most_sensitive(least_threshold: float, drift: float) -> float:
    """A higher threshold than false alarms call for can detect more: the healthy pair trips it less."""
    bounds = (least_threshold, _GREATEST_THRESHOLD)
    best = minimize_scalar(lambda limit: -_blame(limit, drift), bounds=bounds, method="bounded").x
    return max(least_threshold, float(best), key=lambda limit: float(_blame(limit, drift)))


@lru_cache  # the same for every size of damage
def _soonest(least_threshold: float, detection: float) -> tuple[float, float]:
    """The threshold and the least drift with which the right blade is blamed often enough."""
    drift = brentq(lambda drift: _blame(_most_sensitive(least_threshold, drift), drift) - detection, 0, 40)
    return _most_sensitive(least_threshold, drift), drift
