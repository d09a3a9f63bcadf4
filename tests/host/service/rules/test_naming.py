"""A turbine that changes its name, and two that have the same."""

import pytest

from bladepulse._service.payloads import public_alarm
from bladepulse._service.rules.actions import ConflictError
from bladepulse_gateway.detect.findings import Day
from bladepulse_gateway.mqtt.messages import Event, OpenAlarm, Presence
from tests.rig.host import DAY_S, RAISED_S, STREAM, finding, report

OWN, TWIN = {"gateway": "a" * 8, "run": "1" * 8}, {"gateway": "b" * 8, "run": "2" * 8}


def renamed_report(identity):
    listed = [OpenAlarm(id=identity, alarm=finding())]
    return report("damage", last_event=2, protocol=2, alarms=listed, former_name="north/t07", **OWN)


@pytest.fixture
def crack(room):
    room.event(day=Day(RAISED_S, "root", (0.0, 0.02, 0.0), (0, 9, 0), 5))
    room.find()
    return room.operator.acknowledge(room.alarm.id).id


@pytest.mark.parametrize("is_will_late", [False, True])
def test_a_renamed_gateway_takes_its_alarm_charts_and_history_along(room, crack, is_will_late):
    if is_will_late:
        room.hear(renamed_report(crack), turbine="a07")
        assert room.alarm.turbine == "t07"
    room.hear(Presence(online=False))
    room.hear(renamed_report(crack), turbine="a07")
    room.restart()
    (turbine,) = room.fleet.in_service()
    assert (room.alarm.id, room.alarm.turbine, room.alarm.state) == (crack, "a07", "acknowledged")
    assert (turbine.backlog, len(room.fleet.store.days(turbine, "root", DAY_S))) == (0, 1)
    assert "acknowledged" in [entry.action for entry in room.fleet.store.recent_history(turbine, 50)]


def test_a_card_that_was_copied_for_another_turbine_never_takes_the_firsts_alarm(room, crack):
    room.hear(renamed_report(crack), turbine="t08")
    room.wait(60)
    room.report("damage")
    room.hear(Presence(online=False))
    room.hear(renamed_report(crack), turbine="t08")
    assert (room.fleet.alarms[crack].turbine, len(room.fleet.in_service())) == ("t07", 2)


def test_an_operator_can_rename_for_a_gateway_that_cannot_say_so(room, crack):
    with pytest.raises(ConflictError, match="online"):
        room.operator.rename("north", "t07", "south", "a07")
    room.hear(Presence(online=False))
    for number, alarm in enumerate((None, finding()), 1):
        room.hear(Event(stream=STREAM, number=number, alarm=alarm), turbine="a07")
    assert len(room.fleet.alarms) == 2
    room.operator.rename("north", "t07", "north", "a07")
    room.hear(report("damage", last_event=2), turbine="a07")
    assert (room.alarm.id, room.alarm.turbine, room.alarm.state) == (crack, "a07", "acknowledged")
    assert room.alarm.stream == STREAM


@pytest.mark.parametrize(
    ("own", "twin"),
    [({}, {}), (OWN, TWIN), (OWN, OWN | {"run": "2" * 8})],
    ids=["protocol 1", "two secrets", "one card copied"],
)
def test_two_gateways_of_one_name_are_an_alarm_and_neither_hides_the_other(room, own, twin):
    room.wait(DAY_S)
    room.report(**own)
    room.event(alarm=finding(kind="sensor"), **own)
    room.operator.acknowledge(next(a.id for a in room.fleet.alarms.values() if a.kind == "sensor"))
    for _ in range(2):
        room.hear(report(stream="0b0b0b0b", **twin))
        room.report("sensor", **own)
    alarms = {alarm.kind: alarm for alarm in room.fleet.alarms.values() if alarm.active}
    assert (alarms["sensor"].state, alarms["gateway"].part) == ("acknowledged", "twins")
    assert "two gateways" in room.turbine.unjudged
    with pytest.raises(ConflictError, match="both would obey"):
        room.operator.reset_blade("north", "t07", 1)
    room.hear(Event(stream="0b0b0b0b", number=1, alarm=finding(blade=3), **twin))
    assert room.turbine.status == "damage"

    identity = room.operator.acknowledge(alarms["gateway"].id).id
    room.hear(Presence(online=False, **twin))
    assert room.turbine.online
    for _ in range(4):
        room.wait(600)
        room.report("sensor", **own)
    ended = public_alarm(room.fleet.alarms[identity], room.fleet.levels)
    assert (ended.state, "has fallen silent" in ended.message) == ("returned_to_normal", True)


def test_a_restart_is_no_twin_and_its_late_will_is_ignored(room):
    for run in "123":
        room.report(**OWN | {"run": run * 8})
    room.hear(Presence(online=False, **OWN))
    assert (room.turbine.online, room.turbine.unjudged, room.fleet.alarms) == (True, None, {})
