"""The default method on nodes that are known to be stable. Its rates are measured in benchmarks/."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bladepulse._sim.rotor import DAY_S, START_S, Damage
from bladepulse_gateway.detect import Alarm, Detector, Pulses
from tests.rig import rotors
from tests.rig.rotors import ROUGH, STABLE, STEADY, SUMMER_S, day, rotor, verdicts

pytestmark = pytest.mark.filterwarnings("error")
watch = partial(rotors.watch, node_drift=0)


def test_it_learns_for_at_most_30_days_of_operation():
    early = watch(rotor(5)).summary()
    assert (early.status, early.detectable_change) == ("learning", None)
    assert 0 < early.learning_days_left < 30
    assert watch(rotor(40, quantum_uj=2000)).summary().status == "healthy"


def test_the_detectable_change_falls_as_the_baseline_improves():
    month, year = (watch(rotor(days)).summary().detectable_change for days in (30, 365))
    assert 0.003 < year < month < 0.02


@pytest.mark.parametrize("conditions", [STEADY, ROUGH])
def test_a_healthy_rotor_raises_nothing(conditions):
    assert verdicts(watch(rotor(400, conditions=conditions))) == []


@pytest.mark.parametrize(("blade", "change", "days"), [(1, 0.2, 1.5), (2, 0.02, 8), (3, 1.5, 1.5)])
def test_damage_is_found_with_its_blade_size_and_onset(blade, change, days):
    (alarm,) = watch(rotor(130, Damage(blade, change, 100))).alarms
    assert (alarm.kind, alarm.blade) == ("damage", blade)
    assert 100 < day(alarm.raised_s) < 100 + days
    assert day(alarm.onset_s) == pytest.approx(100, abs=days / 2)
    assert alarm.change == pytest.approx(change, rel=0.15)


def test_the_interval_narrows_while_the_alarm_is_open():
    findings = Detector(["root"], STABLE).feed(rotor(160, Damage(2, 0.03, 100)).pulses)
    first, *_, last = [found.change_interval for found in findings if isinstance(found, Alarm)]
    assert last[0] < 0.03 < last[1]
    assert last[1] - last[0] < (first[1] - first[0]) / 3


@pytest.mark.parametrize("onset_day", [104, 110, 116])
def test_the_damage_itself_is_not_taken_for_slow_noise(onset_day):
    """After a noisy winter the baseline is known to about 0.2 %, and the step should be too."""
    (alarm,) = watch(rotor(160, Damage(2, 0.05, onset_day), conditions=replace(STEADY, seasons=True))).alarms
    low, high = alarm.change_interval
    assert 0.05 - 0.01 < low < 0.05 < high < 0.05 + 0.01
    assert 2 * (alarm.change - low) < 0.011  # the upper side also allows for growth
    assert high - low < 0.013


@pytest.mark.parametrize("jump_day", [500, 505])
def test_an_old_alarm_is_revised_rarely_but_at_once_when_its_damage_grows(jump_day):
    log = rotor(520, Damage(2, 0.03, 60), Damage(2, 0.04, jump_day))
    revisions = [found for found in Detector(["root"], STABLE).feed(log.pulses) if isinstance(found, Alarm)]
    assert 7 <= sum(400 < day(alarm.updated_s) < 500 for alarm in revisions) < 25
    assert jump_day < day(next(a for a in revisions[30:] if a.change > 0.05).updated_s) < jump_day + 4
    assert revisions[-1].change == pytest.approx(1.03 * 1.04 - 1, abs=0.01)


def test_the_baseline_does_not_absorb_slow_growth():
    (alarm,) = watch(rotor(830, Damage(3, 0.02, 100, growth_days=730), seed=2)).alarms
    assert (alarm.kind, alarm.blade) == ("damage", 3)
    assert day(alarm.raised_s) < 100 + 365
    assert alarm.change == pytest.approx(0.02, abs=0.003)
    assert alarm.trend_per_month == pytest.approx(0.02 / 24, abs=alarm.trend_sd_per_month)
    assert alarm.trend_sd_per_month < 0.02 / 24


@pytest.mark.parametrize("later", [Damage(2, 0.06, 200, growth_days=200), Damage(2, 0.015, 200)])
def test_the_interval_keeps_up_with_damage_that_starts_to_grow(later):
    covered = []
    for seed in range(4):
        for alarm in Detector(["root"], STABLE).feed(
            rotor(330, Damage(2, 0.02, 100), later, seed=seed).pulses
        ):
            if isinstance(alarm, Alarm) and (since_days := day(alarm.updated_s) - 200) > 0:
                grown = later.change * min(since_days / max(later.growth_days, 1e-9), 1)
                low, high = alarm.change_interval
                covered.append(low < 1.02 * (1 + grown) - 1 < high)
                assert high - low < 0.05
    assert np.mean(covered) > 0.85


def test_the_least_change_lets_smaller_ones_pass():
    assert verdicts(watch(rotor(200, Damage(1, 0.015, 60)), least_change=0.02)) == []
    assert verdicts(watch(rotor(200, Damage(1, 0.04, 60)), least_change=0.02)) == [("damage", 1)]


@pytest.mark.parametrize(
    ("change", "reason"),
    [(-1.0, "is silent"), (-0.97, None), (-0.8, None), (-0.1, "harvests less"), (4.0, "more than any blade")],
)
def test_a_failing_node_is_a_sensor_alarm_and_blames_no_blade(change, reason):
    detector = watch(rotor(110, Damage(2, change, 70), conditions=replace(STEADY, wind=False, loss=True)))
    (alarm,) = detector.alarms
    assert (alarm.kind, alarm.blade, alarm.cleared_s) == ("sensor", 2, None)
    assert (reason or "") in alarm.reason
    assert day(alarm.raised_s) < 72


@pytest.mark.parametrize(("change", "days"), [(49.0, 0.07), (-1.0, 5), (-0.3, 6), (1.5, 0.07)])
def test_a_passing_fault_ends_and_stays_out_of_the_baseline(change, days):
    detector = watch(rotor(200, Damage(1, change, 60, end_day=60 + days)))
    assert set(verdicts(detector)) <= {("sensor", 1)}
    assert detector.summary().status == "healthy"
    assert detector.summary().detectable_change < 1.15 * watch(rotor(200)).summary().detectable_change


@pytest.mark.parametrize(
    ("change", "away_days", "meanwhile"),
    [(49.0, 0.8, set()), (4.0, 6, {("sensor", 2), ("undetermined", None)})],
)
def test_a_node_that_leaps_while_a_peer_is_unheard_is_no_damage(change, away_days, meanwhile):
    log = rotor(90, Damage(1, change, 60.1), conditions=replace(STEADY, wind=False))
    since_days = day(log.pulses.time_s) - 60
    unheard = (log.pulses.blade == 2) & (since_days > 0) & (since_days < away_days)
    detector = watch(replace(log, pulses=log.pulses[~unheard]))
    assert set(verdicts(detector)) == {("sensor", 1)} | meanwhile
    assert not any(alarm.change for alarm in detector.alarms if alarm.kind == "undetermined")
    assert detector.summary().status == "sensor"


def test_a_leaping_node_stays_one_alarm_through_stops_and_its_peers_fades():
    assert verdicts(watch(rotor(80, Damage(2, 49, 40), conditions=ROUGH))) == [("sensor", 2)]


def test_a_slightly_weak_sensor_does_not_hide_later_damage_to_its_blade():
    faults = Damage(2, -0.006, 200), Damage(2, 0.03, 250, growth_days=300)
    assert verdicts(watch(rotor(550, *faults, seed=3))) == [("sensor", 2), ("damage", 2)]


def test_a_parked_rotor_raises_nothing():
    log = rotor(80)
    time_s = log.pulses.time_s + 90 * DAY_S * (log.pulses.time_s > START_S + 40 * DAY_S)
    assert verdicts(watch(replace(log, pulses=replace(log.pulses, time_s=time_s)))) == []


@pytest.mark.parametrize("blade", [1, 2, 3])
def test_a_reboot_during_a_long_outage_raises_nothing(blade):
    log = rotor(80, conditions=replace(STEADY, wind=False))
    pulses = log.pulses[np.abs(day(log.pulses.time_s) - 45) > 15]
    after = (pulses.blade == blade) & (day(pulses.time_s) > 45)
    count = pulses.count - after * (pulses.count[after].min() - 200)
    assert verdicts(watch(replace(log, pulses=replace(pulses, boot=pulses.boot + after, count=count)))) == []


def test_with_one_node_out_a_disagreement_is_undetermined():
    assert verdicts(watch(rotor(120, Damage(1, -1.0, 50)))) == [("sensor", 1)]
    detector = watch(rotor(120, Damage(1, -1.0, 50), Damage(2, 0.05, 90)))
    assert verdicts(detector) == [("sensor", 1), ("undetermined", None)]


def test_evidence_from_before_a_node_fell_silent_blames_no_blade_afterwards():
    detector = watch(rotor(330, Damage(2, 0.005, 200), Damage(1, -1.0, 212), seed=2))
    assert verdicts(detector) == [("sensor", 1), ("undetermined", None)]


def test_a_disagreement_has_a_rough_size_that_follows_its_growth():
    log = rotor(200, Damage(1, -1.0, 50), Damage(2, 0.02, 90), Damage(2, 0.2, 150))
    findings = Detector(["root"], STABLE).feed(log.pulses)
    revisions = [found for found in findings if isinstance(found, Alarm) and found.kind == "undetermined"]
    assert len(revisions) < 12
    assert [a.change for a in revisions if day(a.updated_s) < 150][-1] == pytest.approx(0.02, rel=0.3)
    assert 150 < day(next(a for a in revisions if a.change > 0.05).updated_s) < 154
    assert revisions[-1].change == pytest.approx(1.02 * 1.2 - 1, rel=0.2)


def test_an_old_disagreement_keeps_its_size():
    *_, alarm = watch(rotor(1100, Damage(1, -1.0, 25), Damage(2, 0.1, 35))).alarms
    assert (alarm.kind, alarm.change) == ("undetermined", pytest.approx(0.1, rel=0.2))


def test_a_pattern_that_no_one_blade_explains_is_undetermined():
    assert verdicts(watch(rotor(90, Damage(1, 0.08, 60), Damage(2, -0.08, 60)))) == [("undetermined", None)]


def test_damage_latches_until_a_reset_and_the_blade_is_then_learnt_again():
    # The repair on day 80 leaves the blade 6 % above where it first was; it breaks again on day 150.
    faults = Damage(2, 0.1, 60, end_day=80), Damage(2, 0.06, 80), Damage(2, 0.05, 150)
    pulses, detector = rotor(170, *faults).pulses, Detector(["root"], STABLE)
    repaired, relearnt = pulses.time_s.searchsorted(START_S + np.array([90, 149]) * DAY_S)
    detector.feed(pulses[:repaired])
    assert detector.summary().status == "damage"

    (cleared,) = detector.reset(2)
    assert cleared.cleared_s is not None
    assert detector.summary().status == "learning"
    detector.feed(pulses[repaired:relearnt])
    assert detector.summary().status == "healthy"
    detector.feed(pulses[relearnt:])
    assert verdicts(detector) == [("damage", 2)] * 2
    assert detector.alarms[1].change == pytest.approx(0.05, abs=0.006)


def test_several_stations_give_one_alarm_that_names_the_one_that_changed_most():
    faults = [Damage(3, change, 70, station=station) for station, change in enumerate([0.03, 0.09, 0.0])]
    (alarm,) = watch(rotor(100, *faults, stations=("root", "mid", "tip"))).alarms
    assert (alarm.kind, alarm.blade, alarm.station) == ("damage", 3, "mid")
    assert [at.station for at in alarm.along_span] == ["root", "mid", "tip"]
    assert [at.change for at in alarm.along_span] == pytest.approx([0.03, 0.09, 0.0], abs=0.006)


def test_a_station_that_dies_whole_is_reported_while_another_pulses():
    faults = [Damage(blade, -1.0, 40, station=1) for blade in (1, 2, 3)]
    alarms = watch(rotor(50, *faults, stations=("root", "tip"))).alarms
    assert [(a.kind, a.blade, a.station) for a in alarms] == [("sensor", blade, "tip") for blade in (1, 2, 3)]


def test_bare_pulses_have_their_losses_inferred():
    counted, bare = (
        watch(rotor(120, Damage(1, 0.03, 90), start_s=SUMMER_S, loss=0.05, bare=bare))
        for bare in (False, True)
    )
    assert verdicts(bare) == [("damage", 1)]
    for truth, inferred in zip(counted.summary().nodes, bare.summary().nodes, strict=True):
        assert inferred.missed == pytest.approx(truth.missed, rel=0.1)
        assert inferred.reboots == 0


@pytest.mark.parametrize(
    ("heard", "pulses", "missed", "reboots"),
    [
        ([(1, 1), (1, 2), (1, 5)], 3, 2, 0),
        ([(1, 1), (1, 1), (1, 3), (1, 2), (1, 2)], 3, 0, 0),  # duplicates, and a late packet
        ([(1, 3), (2, 2), (1, 3), (2, 3)], 3, 3, 1),  # a straggler from the boot before
        ([(4, 5000), (4, 5002)], 2, 1, 0),  # the log starts long after the node
        ([(7, n) for n in range(1, 51)] + [(1, n) for n in range(1, 21)], 70, 0, 1),  # a swapped node
        ([(0, n) for n in range(1, 201)] + [(0, n) for n in range(1, 21)], 220, 0, 1),  # no boot numbers
    ],
)
def test_energy_follows_the_counts(heard, pulses, missed, reboots):
    detector = Detector(["root"], STABLE)
    detector.feed(Pulses.of(480.0 * np.arange(len(heard)), 1, 0, *zip(*heard, strict=True)))
    node = detector.summary().nodes[0]
    assert (node.pulses, node.missed, node.reboots) == (pulses, missed, reboots)
    assert node.energy_uj == 100 * (pulses + missed)
