import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from bladepulse import InputError
from bladepulse._dashboard.views import turbine_view
from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.storage.store import Store
from bladepulse_gateway.detect.findings import Day
from tests.rig.control_room import ControlRoom
from tests.rig.host import DAY_S, RAISED_S, STREAM

SAMPLE = Path(__file__).parents[3] / "samples" / "host-v1.sql"


def database(path, script):
    with closing(sqlite3.connect(path)) as made:
        made.executescript(script)
    return path


def test_a_store_of_version_1_opens(tmp_path):
    with closing(Store(database(tmp_path / "host.db", SAMPLE.read_text("utf-8")))) as store:
        fleet = Fleet(store, Levels(), [], RAISED_S)
        turbine = fleet.turbines["north", "t07"]
        view = turbine_view(fleet, turbine)
        (alarm,) = view.alarms
        assert (alarm.state, alarm.blade, alarm.change, alarm.reset_pending) == (
            "acknowledged",
            2,
            0.02,
            True,
        )
        assert alarm.location.damage[0].span_m == 12.4
        assert (turbine.cursors, view.resets_pending, view.worst_loss) == ({STREAM: 2}, [2], 0.05)
        assert [entry["action"] for entry in view.history] == ["reset", "located", "acknowledged", "raised"]
        assert [day.excess for day in store.days(turbine, "root", DAY_S)] == [(0.0, 0.02, None)]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("PRAGMA user_version = 99", "schema version 99.*Upgrade"),
        ("CREATE TABLE invoices (id)", "another program's database"),
    ],
)
def test_a_store_that_cannot_be_read_is_refused_and_left_as_it_is(tmp_path, script, cause):
    path = tmp_path / "host.db"
    database(path, script)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Store(path)
    assert path.read_bytes() == before


def test_an_acknowledged_alarm_of_version_1_outlasts_its_old_gateways_report_and_can_be_reset(tmp_path):
    path = database(tmp_path / "host.db", SAMPLE.with_name("host-v1-alarm.sql").read_text("utf-8"))
    room = ControlRoom(path)
    room.hear(room.turbine.report)
    room.restart()
    assert (room.alarm.id, room.alarm.level, room.alarm.state) == ("92e019a9832f", "critical", "acknowledged")
    assert (room.turbine.backlog, room.actions()[-1]) == (0, "acknowledged")
    assert room.operator.reset(room.alarm.id).reset_id
    room.fleet.store.close()


def test_a_chart_point_comes_back_whole_and_one_of_a_wrong_clock_does_not(room):
    values = iter(range(100))
    by_blade = [(next(values), next(values), next(values)) for _ in range(6)]
    day = Day(RAISED_S, "root", *by_blade[:2], 5.0, *by_blade[2:], -3.5, 8.25)
    room.event(day=day)
    room.event(day=replace(day, time_s=RAISED_S + 3650 * DAY_S))
    room.restart()
    assert room.fleet.store.days(room.turbine, "root", DAY_S) == [day]


def test_a_store_of_version_2_opens(tmp_path):
    room = ControlRoom(database(tmp_path / "host.db", SAMPLE.with_name("host-v2.sql").read_text("utf-8")))
    (day,) = room.fleet.store.days(room.turbine, "root", DAY_S)
    assert (day.frequency_excess, day.air_c, list(room.turbine.swaps.values())) == (
        (0, -0.0045, 0),
        4.5,
        [(2, "root")],
    )
    assert (room.alarm.level, room.alarm.state, room.alarm.finding.baseline_lost) == (
        "warning",
        "acknowledged",
        True,
    )
    assert (room.alarm.before_loss.frequency_change, room.fleet.store.notice) == (-0.0045, None)
    room.fleet.store.close()
