"""An open alarm through a new node, and through the loss of its baseline."""

from dataclasses import replace

import pytest

from bladepulse._sim.rotor import DAY_S, START_S, Conditions, Damage
from bladepulse_gateway.detect import Detector
from tests.rig.rotors import rotor, verdicts

pytestmark = pytest.mark.filterwarnings("error")


def halves(log, cut_day):
    cut = log.pulses.time_s.searchsorted(START_S + cut_day * DAY_S)
    return log.pulses[:cut], log.pulses[cut:]


def test_a_damaged_blades_new_node_keeps_the_size_and_follows_growth():
    before, after = halves(rotor(200, Damage(2, 0.07, 100), Damage(2, -0.12, 130), Damage(2, 0.03, 170)), 130)
    detector = Detector(["root"])
    detector.feed(before)
    detector.swap(2)
    detector.feed(after[after.time_s < START_S + 169 * DAY_S])
    assert detector.alarms[0].change == pytest.approx(0.07, abs=0.006)
    detector.feed(after[after.time_s >= START_S + 169 * DAY_S])
    assert verdicts(detector) == [("damage", 2)]
    assert detector.alarms[0].change == pytest.approx(1.07 * 1.03 - 1, abs=0.01)


def test_a_new_node_ends_the_old_ones_sensor_alarm():
    before, _ = halves(rotor(110, Damage(1, -0.1, 100)), 110)
    detector = Detector(["root"])
    detector.feed(before)
    (ended,) = detector.swap(1, "root")
    assert (ended.kind, ended.cleared_s is None) == ("sensor", False)


@pytest.mark.parametrize("adopted_day", [130, 140, 190])
def test_growth_after_a_lost_baseline_adds_to_the_last_known_size(adopted_day):
    conditions = replace(Conditions.parse("thermometers,frequency"), mean_c=22)
    faults = Damage(2, 0.07, 100, frequency_change=-0.004), Damage(2, 0.03, 170, frequency_change=-0.003)
    log = rotor(200, *faults, conditions=conditions)
    lost, kept = halves(log, 130)
    old, new = Detector(["root"]), Detector(["root"])
    old.feed(lost)
    new.feed(kept[kept.time_s < START_S + adopted_day * DAY_S])
    new.adopt(old.alarms[0])
    assert new.summary().status == "damage"
    new.feed(kept[kept.time_s >= START_S + adopted_day * DAY_S])
    (alarm,) = new.alarms
    assert (alarm.blade, alarm.baseline_lost, alarm.onset_s) == (2, True, old.alarms[0].onset_s)
    assert (alarm.change, alarm.frequency_change) == pytest.approx((1.07 * 1.03 - 1, -0.007), rel=0.12)


def test_damage_whose_gauge_then_fails_keeps_its_size_and_the_gauge_gets_an_alarm():
    detector = Detector(["root"])
    detector.feed(rotor(170, Damage(2, 0.07, 120), Damage(2, -0.3, 150)).pulses)
    assert verdicts(detector) == [("damage", 2), ("sensor", 2)]
    assert detector.alarms[0].change == pytest.approx(0.07, abs=0.015)


def test_a_frequency_that_goes_on_falling_stays_damage():
    conditions = replace(Conditions.parse("thermometers,frequency"), mean_c=22)
    faults = Damage(2, 0.0, 30, frequency_change=-0.01), Damage(2, 0.0, 40, frequency_change=-0.2)
    detector = Detector(["root"])
    detector.feed(rotor(50, *faults, conditions=conditions).pulses)
    assert verdicts(detector) == [("damage", 2)]
    assert detector.alarms[0].frequency_change == pytest.approx(0.99 * 0.8 - 1, abs=0.01)
