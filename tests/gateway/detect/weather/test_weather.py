"""Seasons, ageing and wind are no damage. The rates are measured in benchmarks/bench_weather.py."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import DAY_S, START_S, Conditions, Damage, simulate_harvest
from bladepulse.records import read_pulse_log
from bladepulse_gateway.detect import Alarm, Day, Detector, DetectorSettings, Harvests, ScadaRows
from bladepulse_gateway.detect.scada import WAIT_S
from tests.rig.rotors import SUMMER_S, day, rotor, verdicts, watch

pytestmark = pytest.mark.filterwarnings("error")
WEATHER = Conditions.parse("weather")


@pytest.mark.parametrize(
    ("words", "seed"), [("temperature", 2), ("temperature,thermometers", 2), ("ageing", 2)]
)
def test_gains_that_move_are_damage_only_to_one_who_swears_that_they_do_not(words, seed):
    log = rotor(600, conditions=replace(Conditions.parse(words), severity=1.5), seed=seed)
    assert verdicts(watch(log)) == []
    assert verdicts(watch(log, node_drift=0))


def test_a_known_temperature_finds_smaller_changes_in_the_first_year():
    alone, known = (
        watch(rotor(90, conditions=Conditions.parse(words), start_s=SUMMER_S + 60 * DAY_S)).summary()
        for words in ("temperature", "temperature,thermometers")
    )
    stable = watch(rotor(90, start_s=SUMMER_S + 60 * DAY_S), node_drift=0).summary()
    assert stable.detectable_change < known.detectable_change < alone.detectable_change


def test_the_charts_say_what_the_temperature_explains():
    conditions = replace(Conditions.parse("temperature,thermometers"), severity=2)
    harvest = simulate_harvest(400, 2, conditions)
    days = [
        f
        for f in Detector(["root"]).feed(simulate_pulses(harvest, 2, conditions).pulses)
        if isinstance(f, Day)
    ]
    healthy = np.log(harvest.healthy_uj[0][:, harvest.site.turning])
    truth = np.polyfit(
        harvest.site.blade_c[harvest.site.turning], (1.5 * (healthy - healthy.mean(axis=0))).T, 1
    )[0]
    warm = [found for found in days[200:] if found.air_c > 4 and None not in found.explained]
    slopes = np.polyfit([found.air_c for found in warm], [found.explained for found in warm], 1)[0]
    assert np.abs(truth).max() > 0.001
    assert slopes == pytest.approx(truth, abs=0.0003)


def statistics(seed, days, blades=(0, 1, 2), damage_day=np.inf):
    """Ten-minute variances like measured ones: flat with the wind, but 1.3 % apart in a U over it."""
    site, rng = simulate_harvest(days, seed, WEATHER, start_s=SUMMER_S).site, np.random.default_rng(seed)
    start_s = SUMMER_S + 600.0 * np.arange(len(site.wind_m_s))
    bend = np.outer(((np.minimum(site.wind_m_s, 19) - 9) / 8) ** 2, [0.013, 0, 0.004])
    energy = [1.0, 1.05, 0.97] * (1 + bend + 0.006 * rng.standard_t(4, bend.shape))
    energy[day(start_s, SUMMER_S) > damage_day, 0] *= 1.02
    energy[:, [blade not in blades for blade in range(3)]] = np.nan
    on = site.turning
    return Harvests(start_s[on], start_s[on] + 600, energy[on]), ScadaRows.of(
        start_s + 300, 15 + np.sin(start_s), site.wind_m_s
    )


@pytest.mark.parametrize(
    ("blades", "verdict"), [((0, 1, 2), ("damage", 1)), ((0, 2), ("undetermined", None))]
)
def test_statistics_show_damage_and_not_the_wind(blades, verdict):
    harvests, scada = statistics(1, 150, blades, damage_day=120)
    detector = Detector(["root"])
    detector.observe(scada)
    detector.feed_harvests(harvests)
    assert verdicts(detector) == [verdict]
    assert 120 < day(detector.alarms[0].raised_s, SUMMER_S) < 123


def test_a_gauge_that_stops_in_the_statistics_is_a_sensor_alarm():
    harvests, _ = statistics(1, 40)
    harvests.energy[day(harvests.start_s, SUMMER_S) > 30, 1] = np.nan
    detector = Detector(["root"])
    detector.feed_harvests(harvests)
    assert verdicts(detector) == [("sensor", 2)]


def test_scada_rows_count_the_same_whether_they_come_first_or_late_twice_and_backwards():
    harvest = simulate_harvest(50, 3, WEATHER, (Damage(2, 0.05, 40),), start_s=SUMMER_S)
    pulses, scada = simulate_pulses(harvest, 3, WEATHER).pulses, harvest.scada(3)
    whole, live, findings, seen = Detector(["root"]), Detector(["root"]), [], 0
    whole.observe(scada)
    for start in range(0, len(pulses), 97):
        batch = pulses[start : start + 97]
        due = scada.time_s.searchsorted(batch.time_s[-1] - WAIT_S)
        live.observe(scada[np.arange(max(seen - 3, 0), due)[::-1]])
        findings, seen = findings + live.feed(batch), due
        if start % 10 == 0:
            live = Detector.load(live.save(), ["root"], DetectorSettings())
    assert findings == whole.feed(pulses)
    assert verdicts(live) == [("damage", 2)]
    assert any(isinstance(found, Day) and found.wind_m_s and found.air_c for found in findings)


@pytest.mark.parametrize("later_c", [np.nan, 19.5, -999.0])
def test_a_thermometer_that_stops_or_sticks_neither_alarms_nor_blinds(later_c):
    conditions = replace(Conditions.parse("temperature"), severity=2, mean_c=15)
    harvest = simulate_harvest(330, 2, conditions, (Damage(1, 0.05, 320),), start_s=SUMMER_S)
    scada, detector = harvest.scada(2), Detector(["root"])
    scada.air_c[day(scada.time_s, SUMMER_S) > 100] = later_c
    detector.observe(scada)
    detector.feed(simulate_pulses(harvest, 2, conditions).pulses)
    assert verdicts(detector) == [("damage", 1)]
    assert day(detector.alarms[0].raised_s, SUMMER_S) > 320


@pytest.mark.parametrize("name", ["seasons", "wind"])
def test_the_healthy_cases_of_another_simulator(shared, name):
    assert verdicts(watch(read_pulse_log(shared / "cases" / "weather" / f"{name}.csv.gz"))) == []


def test_the_far_crack_of_another_simulator(shared):
    log = read_pulse_log(shared / "cases" / "weather" / "far_crack.csv.gz")
    (alarm,) = [f for f in watch(log).alarms if isinstance(f, Alarm) and f.kind != "ice"]
    assert (alarm.kind, alarm.blade) == ("damage", 2)
    assert 160 < day(alarm.raised_s, START_S) < 163
    assert alarm.frequency_change == pytest.approx(-0.0045, abs=0.0005)
