"""Lim's two rules, against the thesis's own figures."""

import numpy as np
import pytest

from bladepulse._sim.rotor import Damage
from bladepulse_gateway.detect.compare.baseline import SIGNS
from bladepulse_gateway.detect.decide.published import decide, residual_sigma, residual_threshold
from tests.rig.rotors import day, rotor, verdicts, watch

STEPS_IN_50_DAYS = 50 * 86400 * 20


def test_the_threshold_of_the_50_day_design():
    assert residual_threshold(0.102, STEPS_IN_50_DAYS, 0.007) == pytest.approx(1872, abs=1)


@pytest.mark.parametrize(
    ("energy", "decision"),
    [((0, 0, 0), 0), ((2, 0, 0), 1), ((0, 2, 0), 2), ((0, 0, -2), 3), ((0.6, 0, -0.6), 4), ((2, 0, -2), 4)],
)
def test_the_decision_table(energy, decision):
    assert decide(SIGNS @ energy, 1.0) == decision


def test_the_design_for_07_percent_blames_a_healthy_blade_far_more_often():
    energy = np.random.default_rng(0).normal(0, 0.5**0.5, (20_000, 3))
    decisions = np.array([decide(SIGNS @ rotor, residual_threshold(1, 1, 0.007)) for rotor in energy])
    assert np.isin(decisions, (1, 2, 3)).mean() == pytest.approx(0.026, abs=0.004)
    assert (decisions == 4).mean() == pytest.approx(0.092, abs=0.008)


def test_sigma_is_that_of_the_difference_of_two_blades():
    windows = np.random.default_rng(0).normal(1000, 3, (5000, 3)) * [1, 1.1, 0.9]
    assert residual_sigma(windows, 9) == pytest.approx(2**0.5, rel=0.03)


@pytest.mark.parametrize(("method", "change", "latest_day"), [("residual", 0.05, 82), ("ratio", 0.2, 45)])
def test_each_rule_blames_the_damaged_blade(method, change, latest_day):
    detector = watch(rotor(90, Damage(2, change, 40), seed=2), method=method)
    (alarm,) = [alarm for alarm in detector.alarms if alarm.kind == "damage"]
    assert alarm.blade == 2
    assert 40 < day(alarm.raised_s) < latest_day


def test_the_ratio_rule_cannot_see_less_than_its_threshold():
    assert verdicts(watch(rotor(90, Damage(2, 0.04, 40)), method="ratio")) == []
