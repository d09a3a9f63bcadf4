"""Expected values are from Lim (2015), section 5.5.3, and from drawing the three blades' energies."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bladepulse import InputError
from bladepulse.plan import design_decision, measure_noise, roc_curve, sequential_delay_days

MEAN_UJ, SIGMA_UJ = 0.0104, 0.102
STEPS_PER_DAY = 20 * 86400
DRAWS = 400_000


def verdicts(days, threshold_uj, change):
    """The shares of rotors that Eq. 5.10 calls healthy, blames on blade 1, 2 or 3, or leaves undetermined."""
    steps = days * STEPS_PER_DAY
    energy = np.random.default_rng(1).normal(0, SIGMA_UJ * np.sqrt(steps / 2), (3, DRAWS))
    energy[0] += change * MEAN_UJ * steps
    r12, r23, r31 = np.abs(energy - np.roll(energy, -1, axis=0)) >= threshold_uj
    shares = [
        case.mean() for case in (~r12 & ~r23 & ~r31, r12 & ~r23 & r31, r12 & r23 & ~r31, ~r12 & r23 & r31)
    ]
    return [*shares, 1 - sum(shares)]


def drawn(chance):
    return pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / DRAWS) + 1e-5)


@pytest.mark.parametrize(
    ("change", "mean_uj", "sigma_uj", "detection", "days"),
    [
        (0.0035, 0.0104, 0.102, 0.9, 48.2),
        (0.0017, 0.0104, 0.102, 0.9, 204.2),
        (0.0035, 0.0416, 0.204, 0.9, 12.0),
        (0.0017, 0.0416, 0.204, 0.9, 51.1),
    ],
)
def test_published_decision_times_are_the_thesis_s(change, mean_uj, sigma_uj, detection, days):
    decision = design_decision(change, mean_uj, sigma_uj, false_alarm=0.007, detection=detection)
    assert decision.published.days == pytest.approx(days, abs=0.06)


def test_the_published_fifty_day_design_does_not_keep_its_promise():
    published = design_decision(0.0035, MEAN_UJ, SIGMA_UJ, days=50).published
    assert published.threshold_uj == pytest.approx(1872, abs=1)
    assert published.false_alarm == pytest.approx(0.026, abs=0.001)
    assert published.undetermined == pytest.approx(0.092, abs=0.001)
    assert published.detection == pytest.approx(0.82, abs=0.005)


@pytest.mark.parametrize(
    ("change", "false_alarm", "detection"), [(0.0035, 0.007, 0.9), (0.01, 0.05, 0.6), (0.002, 0.007, 0.999)]
)
def test_each_design_has_the_probabilities_that_it_states(change, false_alarm, detection):
    decision = design_decision(change, MEAN_UJ, SIGMA_UJ, false_alarm=false_alarm, detection=detection)
    for design in (decision.published, decision.exact):
        _, *blamed, undetermined = verdicts(design.days, design.threshold_uj, 0)
        assert sum(blamed) == drawn(design.false_alarm)
        assert undetermined == drawn(design.undetermined)
        assert verdicts(design.days, design.threshold_uj, change)[1] == drawn(design.detection)


@settings(max_examples=15)
@given(st.floats(1e-4, 1), st.floats(1e-9, 0.3), st.floats(0.5, 0.99999))
def test_the_exact_design_meets_both_targets_and_no_sooner_one_does(change, false_alarm, detection):
    targets = {"false_alarm": false_alarm, "detection": detection}
    exact = design_decision(change, MEAN_UJ, SIGMA_UJ, **targets).exact
    assert exact.false_alarm <= false_alarm * 1.0001
    assert exact.detection == pytest.approx(detection, abs=1e-7)
    sooner = roc_curve(change, MEAN_UJ, SIGMA_UJ, 0.98 * exact.days)
    assert not ((sooner.false_alarm <= false_alarm) & (sooner.detection >= detection)).any()


def test_a_point_of_the_roc_curve_matches_drawn_rotors():
    roc = roc_curve(0.0035, MEAN_UJ, SIGMA_UJ, 50)
    assert sum(verdicts(50, roc.threshold_uj[10], 0)[1:4]) == drawn(roc.false_alarm[10])
    assert verdicts(50, roc.threshold_uj[10], 0.0035)[1] == drawn(roc.detection[10])
    # Figure 5.9: the 50-day curve passes just above 90 % at 0.7 %.
    stated = np.interp(0.007, roc.published_false_alarm[::-1], roc.published_detection[::-1])
    assert 0.9 < stated < 0.92


def test_weather_slows_the_detector_and_ageing_sets_a_floor():
    none, known, unknown = (
        sequential_delay_days(0.01, MEAN_UJ, SIGMA_UJ, weather=w) for w in ("none", "known", "unknown")
    )
    assert 1.5 * none < known < unknown < 60
    # A change that a month of ageing or a cold week could give is not found, however quiet the rotor.
    assert sequential_delay_days(0.0005, MEAN_UJ, SIGMA_UJ / 100) == float("inf")
    assert sequential_delay_days(0.0005, MEAN_UJ, SIGMA_UJ / 100, weather="none") < 1


def test_the_sequential_delay_falls_with_damage_and_grows_with_noise_and_caution():
    delay = sequential_delay_days(0.01, MEAN_UJ, SIGMA_UJ)
    assert sequential_delay_days(0.02, MEAN_UJ, SIGMA_UJ) < delay
    assert sequential_delay_days(0.01, MEAN_UJ, 2 * SIGMA_UJ) > delay
    assert sequential_delay_days(0.01, MEAN_UJ, SIGMA_UJ, false_alarm_years=2000) > delay


@pytest.mark.parametrize(
    "bad",
    [
        {"change": 0},
        {"mean_uj": np.nan},
        {"false_alarm": 7},
        {"detection": 1},
        {"detection": 0.01},
        {"days": -1},
    ],
)
def test_impossible_questions_are_refused(bad):
    with pytest.raises(InputError):
        design_decision(**{"change": 0.01, "mean_uj": MEAN_UJ, "sigma_uj": SIGMA_UJ} | bad)


def test_noise_is_measured_without_bias_whatever_the_gains_and_its_interval_holds():
    rng, steps = np.random.default_rng(2), 3600 * 20
    time_s = 3600.0 * np.arange(721)
    hourly = rng.normal(MEAN_UJ * steps, SIGMA_UJ * np.sqrt(steps / 2), (400, 3, len(time_s)))
    found = [measure_noise(time_s, np.cumsum(month, axis=1) * [[0.95], [1], [1.05]]) for month in hourly]
    assert np.mean([noise.mean_uj for noise in found]) == pytest.approx(MEAN_UJ, rel=1e-3)
    assert np.mean([noise.sigma_uj**2 for noise in found]) == pytest.approx(SIGMA_UJ**2, rel=0.05)
    held = np.mean([low < SIGMA_UJ < high for low, high in (noise.sigma_interval_uj for noise in found)])
    assert held == pytest.approx(0.95, abs=0.03)
