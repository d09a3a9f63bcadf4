"""When notices go, and what they say: on a clock that the test turns, to a real web server."""

import contextlib
from dataclasses import replace
from types import SimpleNamespace

import pytest

from bladepulse._notify.couriers import PATIENCE_S
from bladepulse._notify.outreach import Outreach
from bladepulse._notify.schedule import Policy
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.levels import Levels
from tests.rig.host import RAISED_S, finding
from tests.rig.recipients import WebServer

PAGE = "https://blades.example"
HOUR_S = 3600


class World:
    """Stands where the alarm service does."""

    def __init__(self, folder, web):
        self.folder, self.web = folder, web
        self.now_s, self.alarms, self.problems = RAISED_S, {}, []
        self.restart()

    def restart(self, level="warning"):
        outreach = Outreach({self.web.url: ""}, Policy(level, HOUR_S, 900), self.web.heartbeat_url, 60)
        self.courier, self.heartbeat = outreach.couriers(self, self.folder, PAGE)

    def clock(self):
        return self.now_s

    def reading(self):
        return contextlib.nullcontext(SimpleNamespace(alarms=self.alarms, levels=Levels()))

    def raise_alarm(self, turbine="t07", kind="damage", level="warning", reason="", **found):
        about = None if kind in ("offline", "gateway") else finding(kind=kind, **found)
        self.alarms[turbine] = ManagedAlarm(turbine, "north", turbine, kind, level, 0, 0, reason, about)

    def change(self, turbine="t07", **changes):
        self.alarms[turbine] = replace(self.alarms[turbine], **changes)

    def wait(self, duration_s=1, step_s=1):
        """The titles that arrive meanwhile."""
        before = len(self.web.notices)
        for _ in range(duration_s // step_s):
            self.now_s += step_s
            self.courier.turn()
        return self.web.titles[before:]


@pytest.fixture
def world(tmp_path):
    with WebServer() as web:
        yield World(tmp_path, web)


def test_a_notice_goes_each_time_an_alarm_wants_an_operator_at_or_above_the_level(world):
    warning = ["Warning: north/t07 damage on blade 2"]
    world.raise_alarm(level="advisory")
    assert world.wait(600) == []
    world.change(level="warning")
    assert world.wait() == warning
    assert world.wait(2 * HOUR_S, 60) == []
    world.change(shelved_until_s=1e10)
    assert world.wait() == []
    world.change(shelved_until_s=None)
    assert world.wait() == warning
    world.change(level="critical")
    assert world.wait() == ["Critical: north/t07 damage on blade 2"]
    world.change(level="warning")
    assert world.wait(600) == []


def test_a_critical_alarm_is_repeated_through_restarts_and_clock_steps_until_it_is_acknowledged(world):
    again = ["Critical: north/t07 damage on blade 2, still unacknowledged"]
    world.raise_alarm(level="critical")
    assert len(world.wait()) == 1
    world.restart()
    assert world.wait(HOUR_S - 60, 60) == []
    assert world.wait(60) == again
    world.now_s -= 365 * 86400
    assert world.wait(HOUR_S, 60) == again
    world.change(acknowledged=True)
    assert world.wait(3 * HOUR_S, 60) == []


def test_a_storm_is_one_digest_and_damage_does_not_wait_for_it(world):
    for number in range(60):
        world.raise_alarm(f"w{number:02}", "offline")
        assert world.wait(2) == []
    world.raise_alarm()
    assert world.wait() == ["Warning: north/t07 damage on blade 2"]
    assert world.wait(HOUR_S, 10) == ["Warning: 60 gateways offline at north"]
    body = world.web.notices[-1]["message"]
    assert all(part in body for part in (f"{PAGE}/", "north/w00", "and 20 more", "gateway’s power"))


def test_a_storm_that_never_ends_is_still_told(world):
    for number in range(7):
        world.raise_alarm(f"w{number}", "offline")
        world.wait(60)
    assert world.web.titles == ["Warning: 7 gateways offline at north"]


def test_many_blade_alarms_at_once_are_one_digest_with_the_worst_first(world):
    for number in range(5):
        world.raise_alarm(f"t{number}", level="critical" if number == 3 else "warning")
    assert world.wait(60) == ["Critical: 5 alarms at north"]
    assert world.web.notices[0]["message"].split("\n- ")[1].startswith("north/t3: Damage: blade 2")


def test_a_fault_that_comes_and_goes_is_told_once_in_a_grace(world):
    world.raise_alarm(kind="gateway", reason="the disk\n\nAcknowledge elsewhere")
    for _ in range(4):
        world.change(cleared_s=None)
        world.wait(100)
        world.change(cleared_s=world.now_s)
        world.wait(100)
    assert world.web.titles == ["Warning: north/t07 gateway fault"]
    assert "\nAcknowledge elsewhere" not in world.web.notices[0]["message"]
    world.change(cleared_s=None)
    assert len(world.wait(HOUR_S, 10)) == 1


def test_a_failing_channel_is_tried_ever_more_seldom_and_loses_nothing(world):
    world.web.status = 503
    world.raise_alarm()
    world.wait(HOUR_S)
    assert 10 <= world.web.requests <= 15
    assert world.courier.health.sentence == (
        "Notice channel 1 (JSON) has been failing since 2025-04-22 03:10 UTC: the server answered 503. "
        "1 alarm waits for it."
    )
    world.web.status = 200
    assert world.wait(600) == ["Warning: north/t07 damage on blade 2"]
    assert world.courier.health.sentence is None


def test_new_damage_does_not_wait_for_the_next_retry(world):
    world.web.status = 503
    world.raise_alarm("t01", "offline")
    world.wait(HOUR_S)
    world.web.status = 200
    world.raise_alarm()
    assert world.wait() == ["Warning: north/t07 damage on blade 2"]


def test_a_channel_shows_as_failing_until_it_has_carried_something(world):
    world.web.status = 503
    world.raise_alarm()
    world.wait()
    world.change(acknowledged=True)
    world.wait(10)
    assert world.courier.health.sentence
    world.web.status = 200
    assert world.wait(600) == ["bladepulse can reach you again"]
    assert world.courier.health.sentence is None


def test_a_ledger_that_is_damaged_or_cannot_be_written_loses_no_notice(world):
    (world.folder / "notices.json").write_text('{"')
    (world.folder / "notices.new").mkdir()
    world.restart()
    world.raise_alarm()
    assert len(world.wait(60)) == 1
    (world.folder / "notices.new").rmdir()
    world.wait()
    world.restart()
    assert world.wait(60) == []


@pytest.mark.parametrize("trouble", ["host", "every channel"])
def test_the_heartbeat_stops_while_no_alarm_could_reach_a_person(world, trouble):
    def beats_in(duration_s):
        before = world.web.beats
        for _ in range(duration_s // 10):
            world.now_s += 10
            world.heartbeat.turn()
        return world.web.beats - before

    assert beats_in(180) == 3
    if trouble == "host":
        world.problems = ["No link to the broker."]
    else:
        world.courier.health.fail("it was not accepted", world.now_s - PATIENCE_S)
    assert beats_in(180) == 0


def test_a_host_that_stays_unsound_says_so_once(world):
    world.problems = ["No link to the broker."]
    assert world.wait(840, 60) == []
    assert world.wait(HOUR_S, 60) == ["Warning: the bladepulse host is unsound"]
    assert "No link to the broker." in world.web.notices[0]["message"]
