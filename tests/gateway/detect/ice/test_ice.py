"""Ice is no damage, and damage in the cold is not ice for ever."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bladepulse._sim.rotor import DAY_S, START_S, Conditions, Damage
from bladepulse_gateway.detect import Alarm, Detector, DetectorSettings
from tests.rig.rotors import day, rotor, verdicts, watch

pytestmark = pytest.mark.filterwarnings("error")


def cold_spell(days, *damage, frost=(50, 70), words="thermometers,frequency", seed=1):
    """8 °C, and -4 °C between those days. The frequency follows, by -0.03 % a kelvin."""
    log = rotor(days, *damage, conditions=Conditions.parse(words), seed=seed)
    pulses, when = log.pulses, day(log.pulses.time_s)
    celsius = np.where((when > frost[0]) & (when < frost[1]), -4.0, 8.0) + 1.5 * np.sin(2 * np.pi * when)
    hz = None if pulses.edge_hz is None else pulses.edge_hz * (1 - 0.0003 * (celsius - pulses.temperature_c))
    return replace(log, pulses=replace(pulses, temperature_c=celsius, edge_hz=hz))


def spell(kg=(500, 350, 650), end_days=(62.0, 62.3, 62.7)):
    return [Damage.ice(blade + 1, kg[blade], 55, end_days[blade], growth_days=5) for blade in range(3)]


@pytest.mark.parametrize("blades", [(1, 2, 3), (2,)])
def test_ice_is_told_within_hours_ends_by_itself_and_leaves_the_status(blades):
    log = cold_spell(
        80, *(Damage.ice(blade, 100, 58, 63) for blade in blades), words="no-wind,thermometers,frequency"
    )
    detector, middle = Detector(["root"]), log.pulses.time_s.searchsorted(START_S + 61 * DAY_S)
    detector.feed(log.pulses[:middle])
    (alarm,) = detector.alarms
    assert (alarm.kind, detector.summary().status) == ("ice", "healthy")
    assert 58 < day(alarm.raised_s) < 58.25
    detector.feed(log.pulses[middle:])
    assert verdicts(detector) == [("ice", None)]
    assert 63 < day(detector.alarms[0].cleared_s) < 64


@pytest.mark.parametrize(
    ("words", "found"), [("thermometers,frequency", [("ice", None)]), ("thermometers", [])]
)
def test_unequal_ice_that_is_shed_blade_by_blade_is_no_damage(words, found):
    assert verdicts(watch(cold_spell(90, *spell(), words=words))) == found


def test_nor_is_it_without_a_thermometer_in_a_first_winter():
    log = rotor(60, *(replace(ice, start_day=20, end_day=ice.end_day - 35) for ice in spell()))
    assert verdicts(watch(log)) == []
    assert verdicts(watch(log, node_drift=0))


def test_mass_that_outlasts_a_thaw_is_damage_and_names_water():
    ice, water = watch(cold_spell(80, Damage.ice(3, 100, 58, np.inf))).alarms
    assert (ice.kind, water.kind, water.blade) == ("ice", "damage", 3)
    assert 70 < day(ice.cleared_s) < day(water.raised_s) < 75
    assert "water" in water.reason


def test_mass_in_warm_weather_is_never_ice():
    assert verdicts(watch(cold_spell(50, Damage.ice(3, 100, 40, np.inf), frost=(0, 0)))) == [("damage", 3)]


@pytest.mark.parametrize(("celsius", "found"), [(2.0, [("ice", None)]), (4.0, [])])
def test_a_fall_of_all_blades_within_a_thermometers_error_of_five_degrees_is_no_alarm(celsius, found):
    ice = [Damage.ice(blade, 100, 58, 59) for blade in (1, 2, 3)]
    log = cold_spell(66, *ice, words="no-wind,thermometers,frequency")
    pulses = log.pulses
    mild = np.where(day(pulses.time_s) > 57, celsius, pulses.temperature_c)
    hz = pulses.edge_hz * (1 - 0.0003 * (mild - pulses.temperature_c))
    assert verdicts(watch(replace(log, pulses=replace(pulses, temperature_c=mild, edge_hz=hz)))) == found


def test_ice_that_came_with_the_last_pulses_before_a_stop_is_not_told_when_it_is_warm_again():
    for stop_day in np.linspace(58.03, 58.15, 5):
        ice = [Damage.ice(blade, 300, 58, 59) for blade in (1, 2, 3)]
        log = cold_spell(66, *ice, frost=(50, 59), words="no-wind,thermometers,frequency")
        when = day(log.pulses.time_s)
        alarms = watch(replace(log, pulses=log.pulses[(when < stop_day) | (when > 60)])).alarms
        assert all(day(alarm.raised_s) < stop_day for alarm in alarms)


def test_late_packets_are_no_ice_on_a_rotor_where_two_nodes_send_readings():
    conditions = replace(Conditions.parse("late,temperature,thermometers,frequency"), mean_c=3.0)
    logs = (rotor(365, conditions=conditions, seed=seed, reading_blades=(1, 3)) for seed in (1, 2))
    assert [verdicts(watch(log)) for log in logs] == [[], []]


@pytest.mark.parametrize("words", ["thermometers", "thermometers,frequency"])
def test_a_fifth_more_harvest_does_not_wait_for_a_thaw(words):
    alarms = watch(cold_spell(66, Damage(1, 0.2, 57), *spell(end_days=(99, 99, 99)), words=words)).alarms
    (alarm,) = [alarm for alarm in alarms if alarm.kind != "ice"]
    assert (alarm.kind, alarm.blade) == ("damage", 1)
    assert day(alarm.raised_s) < 62
    assert alarm.change_interval[0] < 0.2 < alarm.change_interval[1]


def test_nor_does_a_grave_crack_whose_harvest_shows_that_it_is_no_mass():
    detector = watch(cold_spell(69, Damage(1, 0.0, 56, frequency_change=-0.02)))
    assert verdicts(detector) == [("ice", None), ("damage", 1)]
    assert detector.alarms[0].cleared_s is not None


def test_in_frost_the_detectable_change_says_how_little_is_seen():
    warm, cold = (watch(cold_spell(days, words="thermometers")).summary() for days in (49, 69))
    assert warm.detectable_change < 0.02 < 0.1 < cold.detectable_change < 0.2


def test_batching_and_restarts_change_nothing_in_ice():
    pulses = cold_spell(85, *spell(), Damage(2, 0.002, 76, frequency_change=-0.0045)).pulses
    whole, parts, findings = Detector(["root"]), Detector(["root"]), []
    cuts = np.unique([0, len(pulses), *np.random.default_rng(0).integers(len(pulses), size=400)])
    for number, (start, stop) in enumerate(pairwise(cuts)):
        findings += parts.feed(pulses[start:stop])
        if number % 20 == 0:
            parts = Detector.load(parts.save(), ["root"], DetectorSettings())
    assert findings == whole.feed(pulses)
    assert {found.kind for found in findings if isinstance(found, Alarm)} == {"ice", "damage"}


@pytest.mark.parametrize("seed", [3, 23])
def test_ice_that_has_gone_leaves_no_alarm_on_a_quiet_rotor_without_a_thermometer(seed):
    log = rotor(110, conditions=Conditions.parse("ice"), seed=seed, start_s=START_S - 45 * DAY_S)
    assert verdicts(watch(log)) == []
    assert verdicts(watch(log, node_drift=0))


def test_after_a_calm_winter_the_allowance_for_ice_does_not_double_the_delay_in_the_next():
    logs = [rotor(400, Damage(2, 0.02, 380), seed=seed) for seed in range(1, 5)]
    default, stable = (
        sum(day(watch(log, node_drift=drift).alarms[0].raised_s) - 380 for log in logs) for drift in (1, 0)
    )
    assert 0 < default < 2 * stable
