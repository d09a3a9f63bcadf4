"""What harvest and frequency say together."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse._sim.rotor import DAY_S, START_S, Conditions, Damage
from bladepulse_gateway.detect import Alarm, Day, Detector
from tests.rig.rotors import day, rotor, verdicts, watch

pytestmark = pytest.mark.filterwarnings("error")
MILD = replace(Conditions.parse("loss,temperature,ageing,thermometers,frequency"), mean_c=22)
FAR_CRACK = Damage(2, 0.0018, 60, frequency_change=-0.0045)


def test_a_far_crack_is_found_by_frequency_alone():
    detector = Detector(["root"])
    findings = detector.feed(rotor(75, FAR_CRACK, conditions=MILD).pulses)
    (alarm,) = detector.alarms
    assert (alarm.kind, alarm.blade, alarm.witnesses) == ("damage", 2, ("frequency",))
    assert 60 < day(alarm.raised_s) < 62
    assert alarm.frequency_change_interval[0] < -0.0045 < alarm.frequency_change_interval[1] < -0.0035
    assert alarm.change_interval[0] < 0.0018 < alarm.change_interval[1]
    last = [found for found in findings if isinstance(found, Day)][-1]
    assert last.frequency_excess == pytest.approx((0, -0.0045, 0), abs=0.001)
    assert verdicts(watch(rotor(75, FAR_CRACK, conditions=replace(MILD, frequency=False)))) == []


def test_the_summary_has_the_readings_and_what_each_witness_could_find():
    summary = watch(rotor(40, conditions=MILD)).summary()
    assert summary.detectable_frequency_change < 0.003 < summary.detectable_change
    assert [node.edge_hz for node in summary.nodes] == pytest.approx([1.09] * 3, rel=0.03)
    assert all(0 < node.temperature_c < 30 for node in summary.nodes)


@pytest.mark.parametrize("later", [Damage(2, 0.05, 70), Damage(2, 0.05, 50)])
def test_one_fault_is_one_alarm_whichever_witness_came_first(later):
    (alarm,) = watch(rotor(90, FAR_CRACK, later, conditions=MILD)).alarms
    assert (alarm.kind, alarm.blade, alarm.witnesses) == ("damage", 2, ("harvest", "frequency"))
    assert (alarm.change, alarm.frequency_change) == pytest.approx((0.052, -0.0045), rel=0.15)


def test_a_jump_of_harvest_alone_is_unconfirmed_and_no_slower():
    log = rotor(70, Damage(3, 0.05, 60), conditions=MILD)
    (alarm,), (without,) = (
        watch(log).alarms,
        watch(replace(log, pulses=replace(log.pulses, edge_hz=None))).alarms,
    )
    assert (alarm.kind, alarm.witnesses, alarm.raised_s) == ("damage", ("harvest",), without.raised_s)
    assert all(word in alarm.reason for word in ("unconfirmed", "gauge", "pitch"))


def test_a_creeping_gauge_is_a_sensor_alarm_until_it_outruns_any_gauge():
    log = rotor(620, Damage(1, 0.04, 100, growth_days=600), Damage(1, 0.04, 600), conditions=MILD)
    creep, jump = watch(log).alarms
    assert (creep.kind, creep.blade, jump.kind, jump.blade) == ("sensor", 1, "damage", 1)
    assert "laminate" in creep.reason
    assert 600 < day(jump.raised_s) < 620
    assert creep.cleared_s == jump.raised_s


def test_three_frequencies_that_fall_alike_are_undetermined_until_a_reset():
    faults = [Damage(blade, 0.0, 60, frequency_change=-0.01) for blade in (1, 2, 3)]
    detector = watch(rotor(120, *faults, conditions=MILD))
    (alarm,) = detector.alarms
    assert (alarm.kind, alarm.witnesses, alarm.cleared_s) == ("undetermined", ("frequency",), None)
    assert 60 < day(alarm.raised_s) < 90
    assert alarm.frequency_change == pytest.approx(-0.01, abs=0.002)
    assert [found.cleared_s is not None for found in detector.reset()] == [True]


@pytest.mark.parametrize(("reading_blades", "found"), [((2, 3), [("damage", 2)]), ((1, 3), []), ((3,), [])])
def test_where_only_some_nodes_send_readings(reading_blades, found):
    assert verdicts(watch(rotor(70, FAR_CRACK, conditions=MILD, reading_blades=reading_blades))) == found


def test_readings_that_stop_leave_harvest_to_judge_and_the_summary_says_so():
    pulses = rotor(70, Damage(1, 0.05, 60), conditions=MILD).pulses
    detector, known = Detector(["root"]), day(pulses.time_s) < 40
    detector.feed(replace(pulses, edge_hz=np.where(known, pulses.edge_hz, np.nan)))
    assert verdicts(detector) == [("damage", 1)]
    assert detector.summary().detectable_frequency_change is None


@pytest.mark.parametrize("factor", [0.6, 1.02, 1.9])
def test_a_node_that_hears_a_frequency_that_no_damage_gives_is_at_fault(factor):
    log = rotor(60, conditions=MILD)
    wrong = (log.pulses.blade == 3) & (log.pulses.time_s > START_S + 50 * DAY_S)
    pulses = replace(log.pulses, edge_hz=np.where(wrong, factor, 1) * log.pulses.edge_hz)
    findings = Detector(["root"]).feed(pulses)
    assert {(found.kind, found.blade) for found in findings if isinstance(found, Alarm)} == {("sensor", 3)}
