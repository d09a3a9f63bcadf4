"""`analyze` with --scada and --statistics."""

import json
import re
from datetime import UTC, datetime

import pytest

import bladepulse as api
from bladepulse.records import write_pulse_log
from bladepulse.scada import ScadaLog, ScadaOptions, ScadaRows, read_statistics
from tests.rig.programs import bladepulse
from tests.rig.rotors import day, rotor
from tests.rig.ten_minutes import START_S, deviations, stamps, wave, write_table


@pytest.fixture(scope="module")
def pulses():
    return rotor(4, start_s=START_S)


def test_it_says_which_columns_it_took_and_how_much_the_log_covers(pulses, tmp_path):
    write_pulse_log(pulses, tmp_path / "pulses.csv")
    write_table(tmp_path / "log.csv", {"when": stamps(288), "X": wave(288, 50, 9), "Ws_avg": wave(288, 7, 3)})
    result = bladepulse(
        "analyze", "pulses.csv", "--scada", "log.csv", "--scada-column", "air=X [F]", "--json", cwd=tmp_path
    )
    assert "air temperature from 'X' in °F, wind speed from 'Ws_avg'" in result.stderr
    assert "log.csv covers 50 % of the time of the pulses" in result.stderr
    assert json.loads(result.stdout)["notes"] == result.stderr.splitlines()


def test_a_log_of_another_time_is_refused_with_both_spans(pulses):
    log = ScadaLog(ScadaRows.of([START_S - 86100, START_S - 43500], air_c=[3, 4]))
    with pytest.raises(
        api.InputError, match=r"2025-05-12 00:00 UTC to 2025-05-12 12:00 UTC.*13 .* to 2025-05-16"
    ):
        api.analyze(pulses, scada=log)


def test_two_blades_without_times_give_their_ratio_and_their_faulty_rows(tmp_path):
    first, third = deviations(331, (0.95, 1.0))
    first[[278, *range(290, 300)]] *= 80
    write_table(tmp_path / "std.csv", {"BL3_EdgeMom": third, "BL1_EdgeMom": first})
    command = ["analyze", "std.csv", "--statistics", "--rate", 1 / 600]
    text = bladepulse(*command, "--channels", "BL1_EdgeMom,BL3_EdgeMom", cwd=tmp_path).stdout
    assert re.search(r"Blades 1 and 3: the ratio of their variances is 0.95\d", text)
    assert "blade 1 (BL1_EdgeMom) is faulty in rows 278 and 290 to 299, counted from 0" in text
    result = json.loads(bladepulse(*command, "--json", cwd=tmp_path).stdout)
    assert (result["status"], result["alarms"]) == ("learning", [])
    assert result["statistics"]["gauges"][0]["faulty_rows"] == [278, *range(290, 300)]
    assert result["statistics"]["rows_needed"] == pytest.approx(14 * 144 - 331, abs=15)
    assert f"{result['statistics']['rows_needed']:,} more rows" in result["message"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--turbine", "T1"], "--turbine goes with --scada or --statistics"),
        (["--scada", "absent.csv"], "absent.csv"),
        (["--scada", "absent.csv", "--scada-column", "air"], "KEY=NAME"),
        (["--statistics", "--stamp", "noon"], "start, middle or end"),
    ],
)
def test_bad_options_get_one_line(arguments, cause):
    result = bladepulse("analyze", "record.csv", *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_a_gauge_that_fails_for_good_is_a_sensor_fault_and_two_blades_are_undetermined(tmp_path):
    loads = deviations(144 * 40)
    loads[2, 144 * 20 :] *= 90
    loads[0, 144 * 35 :] *= 1.05**0.5
    columns = {"time": stamps(144 * 40), "edge A": loads[0], "edge B": loads[1], "edge C": loads[2]}
    path = write_table(tmp_path / "statistics.csv", columns)
    found = api.analyze(read_statistics(path))
    assert [(alarm.kind, alarm.blade) for alarm in found.alarms] == [("sensor", 3), ("undetermined", None)]
    (alarm,) = api.analyze(read_statistics(path, ScadaOptions(channels=["edge A", "edge B"]))).alarms
    assert alarm.kind == "undetermined"
    assert 35 < day(alarm.raised_s, START_S) < 37


def test_the_shared_year_of_statistics(shared):
    (alarm,) = api.analyze(read_statistics(shared / "cases/weather/statistics_damage.csv.gz")).alarms
    assert (alarm.kind, alarm.blade) == ("damage", 1)
    assert 0 < day(alarm.raised_s, datetime(2003, 6, 30, tzinfo=UTC).timestamp()) < 7


@pytest.mark.parametrize(
    ("gain", "told"),
    [
        (1.1, "Damage: blade 2 at root has more load variance than its peers, +2"),
        (0.9, "Sensor fault: the gauge on blade 2 at root has less load variance than its peers, -1"),
    ],
)
def test_an_alarm_on_statistics_speaks_of_gauges_and_variances(tmp_path, gain, told):
    loads = deviations(rows := 144 * 40)
    loads[1][144 * 30 :] *= gain
    columns = {"time": stamps(rows), **{f"edge {blade}": own for blade, own in enumerate(loads, 1)}}
    path = write_table(tmp_path / "statistics.csv", columns)
    assert bladepulse("analyze", path, "--statistics").stdout.startswith(told)
