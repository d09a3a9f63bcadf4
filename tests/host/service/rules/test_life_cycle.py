"""The fleet's logic with an explicit clock: ISA-18.2's states, levels, resets and supervision."""

import pytest

from bladepulse import InputError
from bladepulse._dashboard.views import fleet_view
from bladepulse._service.model.levels import Levels
from bladepulse._service.payloads import public_alarm
from bladepulse._service.rules.actions import ConflictError
from bladepulse_gateway.mqtt.messages import Event, Fault, Presence, ResetDone
from tests.rig.control_room import GRACE_S, ControlRoom
from tests.rig.host import DAY_S, RAISED_S, STREAM, finding, report


@pytest.mark.parametrize(
    ("steps", "states"),
    [
        ("ack clear", "acknowledged closed"),
        ("clear ack", "returned_to_normal closed"),
        ("shelve clear", "shelved closed"),
        ("shelve ack expire", "shelved acknowledged acknowledged"),
        ("ack shelve expire", "acknowledged shelved unacknowledged"),
    ],
)
def test_the_states_follow_isa_18_2_across_restarts(room, steps, states):
    room.find(kind="sensor")
    identity = room.alarm.id
    assert room.alarm.state == "unacknowledged"
    do = {
        "ack": lambda: room.operator.acknowledge(identity),
        "clear": lambda: room.find(kind="sensor", revision=2, cleared_s=room.now_s),
        "shelve": lambda: room.operator.shelve(identity, room.now_s + 60),
        "expire": lambda: room.wait(61),
    }
    for step, state in zip(steps.split(), states.split(), strict=True):
        do[step]()
        room.restart()
        assert room.fleet.find(identity).state == state
        assert (identity in room.fleet.alarms) == (state != "closed")


def test_growing_damage_wants_a_new_acknowledgement_at_each_level_even_when_shelved(room):
    room.grow_to(0.005)
    room.operator.acknowledge(room.alarm.id)
    room.grow_to(0.009)
    assert (room.alarm.level, room.alarm.state) == ("advisory", "acknowledged")
    room.grow_to(0.01)
    assert (room.alarm.level, room.alarm.state) == ("warning", "unacknowledged")
    room.operator.shelve(room.alarm.id, room.now_s + DAY_S)
    room.grow_to(0.06)
    assert (room.alarm.level, room.alarm.state) == ("critical", "unacknowledged")


def test_a_disagreement_escalates_by_its_rough_size(room):
    rough = {"kind": "undetermined", "blade": None, "change_interval": None}
    room.find(change=0.005, **rough)
    room.operator.acknowledge(room.alarm.id)
    room.find(revision=2, change=0.2, **rough)
    assert (room.alarm.level, room.alarm.state) == ("critical", "unacknowledged")


def test_an_estimate_that_hovers_at_a_threshold_does_not_chatter(room):
    for change in (0.0101, 0.0099, 0.0102, 0.009, 0.011):
        room.grow_to(change)
    assert room.actions() == ["raised"]
    room.grow_to(0.007)
    assert (room.alarm.level, room.actions()) == ("advisory", ["raised", "lowered"])


def test_new_thresholds_apply_to_open_alarms(room):
    room.grow_to(0.02)
    room.operator.acknowledge(room.alarm.id)
    room.restart(warning=0.005, critical=0.015)
    assert (room.alarm.level, room.alarm.state) == ("critical", "unacknowledged")


def test_events_are_taken_in_order_and_once(room):
    first, second = (
        Event(stream=STREAM, number=n, alarm=finding(revision=n, change=n / 100)) for n in (1, 2)
    )
    room.hear(second)
    assert not room.fleet.alarms
    for event in (first, first, second, first):
        room.hear(event)
    assert (room.alarm.finding.revision, room.turbine.cursors, room.actions()) == (2, {STREAM: 2}, ["raised"])


def test_a_restored_gateway_and_an_empty_host_keep_the_id(room, tmp_path):
    small = {"change": 0.004, "change_interval": (0.003, 0.005)}
    room.find(**small)
    room.find(revision=2, **small)
    room.find(revision=3, change=0.03, updated_s=RAISED_S + DAY_S)
    identity = room.operator.acknowledge(room.alarm.id).id
    room.stream, room.number = "0b0b0b0b", 0
    room.find(**small)
    room.find(revision=2, **small)
    assert (room.alarm.id, room.alarm.state, room.alarm.finding.change) == (identity, "acknowledged", 0.03)
    assert room.actions() == ["raised", "escalated", "acknowledged"]
    other = ControlRoom(tmp_path / "empty.db")
    other.find()
    assert other.alarm.id == identity
    other.fleet.store.close()


def test_a_gateway_with_a_new_store_ends_its_sensor_alarms_but_damage_stays_until_reset(room):
    room.find()
    room.find(number=2, kind="sensor", blade=1)
    damage, sensor = room.fleet.alarms
    room.new_store()
    room.report("learning")
    assert [room.fleet.find(a).state for a in (damage, sensor)] == ["unacknowledged", "returned_to_normal"]
    assert room.turbine.status == "damage"
    room.event(reset_done=ResetDone(reset_id=room.operator.reset(damage).reset_id))
    assert (room.fleet.find(damage).state, room.turbine.status, room.turbine.resets) == (
        "closed",
        "learning",
        {},
    )


def test_no_reset_clears_damage_that_it_does_not_name(room):
    room.find()
    room.find(number=2, kind="sensor")
    room.find(number=3, kind="undetermined", blade=None)
    damage, *others = room.fleet.alarms
    for other in others:
        with pytest.raises(ConflictError, match=f"also clear damage alarm {damage}"):
            room.operator.reset(other)
    with pytest.raises(ConflictError, match="also clear"):
        room.operator.reset_blade("north", "t07", 2)
    room.operator.reset(damage)
    room.operator.reset(damage)
    assert list(room.turbine.resets.values()) == [2]


def test_damage_that_a_late_reset_cleared_unseen_still_wants_an_operator(room):
    room.operator.reset_blade("north", "t07", 2)
    room.find()
    room.find(revision=2, cleared_s=room.now_s)
    room.event(reset_done=ResetDone(reset_id=next(iter(room.turbine.resets))))
    assert room.alarm.state == "returned_to_normal"


def test_damage_that_new_settings_withdraw_wants_an_operator_and_can_come_back(room):
    room.find()
    room.operator.shelve(room.alarm.id, room.now_s + DAY_S)
    room.find(revision=2, updated_s=RAISED_S + 1, cleared_s=RAISED_S + 1)
    assert room.alarm.state == "returned_to_normal"
    room.find()
    assert room.alarm.state == "shelved"


@pytest.mark.parametrize("duration_s", [0, -1, 90 * DAY_S + 1])
def test_shelving_is_bounded(room, duration_s):
    room.find()
    with pytest.raises(InputError, match="within 90 days"):
        room.operator.shelve(room.alarm.id, room.now_s + duration_s)


def test_an_outage_is_an_alarm_after_the_grace_and_a_flapping_link_stays_one(room):
    room.hear(Presence(online=False))
    room.wait(GRACE_S - 1)
    assert not room.fleet.alarms
    room.wait(2)
    identity = room.alarm.id
    assert (room.alarm.kind, room.alarm.onset_s) == ("offline", RAISED_S)
    room.hear(Presence(online=True))
    assert room.alarm.state == "returned_to_normal"
    room.hear(Presence(online=False))
    room.wait(GRACE_S + 1)
    assert (room.alarm.id, room.alarm.state) == (identity, "unacknowledged")


def test_a_hung_gateway_is_offline_whatever_the_broker_retains(room):
    room.wait(3 * 600 + 1)
    assert room.alarm.kind == "offline"
    room.restart()
    room.hear(Presence(online=True), retained=True)
    room.hear(report(), retained=True)
    assert (room.turbine.online, room.alarm.active) == (False, True)
    room.hear(report())
    assert (room.turbine.online, room.alarm.active) == (True, False)


def test_the_hosts_own_downtime_is_not_held_against_a_gateway(room):
    room.now_s += 30 * DAY_S
    room.restart()
    room.wait(1)
    assert (room.turbine.online, room.fleet.alarms) == (True, {})


def test_a_fault_of_the_gateway_is_an_alarm_while_its_reports_list_it(room):
    for _ in range(2):
        room.hear(report(faults=[Fault(part="disk", message="the disk is full")]))
    assert (room.alarm.kind, room.alarm.reason) == ("gateway", "the disk is full")
    with pytest.raises(ConflictError, match="clears by itself"):
        room.operator.reset(room.alarm.id)
    room.hear(report())
    assert room.actions() == ["raised", "cleared"]


def test_more_than_the_longest_stop_without_a_pulse_is_an_alarm_but_an_outage_is_not(room):
    room.fleet.longest_stop_s = 3 * DAY_S
    room.now_s += 10 * DAY_S
    room.hear(Presence(online=True))
    for _ in range(4):
        room.hear(report(pulses=2000))
        assert not room.fleet.alarms
        room.now_s += DAY_S
    room.hear(report(pulses=2000))
    assert "No pulse has come since 2025-05-02 03:10" in public_alarm(room.alarm, Levels()).message
    room.hear(report(pulses=2001))
    assert room.alarm.state == "returned_to_normal"


def test_events_that_never_arrive_are_an_alarm(room):
    for _ in range(5):
        room.hear(report(last_event=1))
        room.wait(400)
    assert "not reaching the host" in room.alarm.reason
    room.event()
    assert room.alarm.state == "returned_to_normal"


def test_a_retired_turbine_is_quiet_until_its_gateway_speaks(room):
    room.find()
    with pytest.raises(ConflictError, match="online"):
        room.operator.retire("north", "t07")
    room.hear(Presence(online=False))
    room.operator.retire("north", "t07")
    room.restart()
    room.hear(Presence(online=True), retained=True)
    room.hear(report(), retained=True)
    room.wait(DAY_S)
    assert not room.turbine.online
    assert (room.fleet.in_service(), room.fleet.alarms) == ([], {})
    room.hear(Presence(online=True))
    assert room.fleet.in_service() == [room.turbine]


def test_the_fleet_is_listed_worst_first_and_searched_by_every_word(room):
    findings = {
        "sensor": finding(kind="sensor"),
        "advisory": finding(change=0.004),
        "small": finding(change=0.02),
        "large": finding(change=0.03),
        "critical": finding(change=0.2),
    }
    for name in ("t10", "t9", *findings):
        room.hear(report(), turbine=name)
    for name, alarm in findings.items():
        room.hear(Event(stream=STREAM, number=1, alarm=alarm), turbine=name)
    room.hear(report("learning"), turbine="new")

    def listed(search="", only=None):
        return [row.turbine for row in fleet_view(room.fleet, search, only, 100).turbines]

    assert listed() == ["critical", "large", "small", "advisory", "sensor", "new", "t07", "t9", "t10"]
    assert listed("NORTH warning") == listed(only="warning") == ["large", "small"]
    assert listed("acknowledged") == []


def test_a_damaged_turbine_counts_as_a_fault_too_when_it_is_not_fully_watched(room):
    room.find()
    assert fleet_view(room.fleet, "", "fault", 100).matching == 0
    room.find(number=2, kind="sensor", blade=1)
    view = fleet_view(room.fleet, "", "fault", 100)
    assert (view.total, view.counts["warning"], view.counts["fault"], view.matching) == (1, 1, 1, 1)


def test_a_link_that_fails_after_years_shows_its_recent_loss(room):
    for week in range(4):
        room.hear(report(pulses=500_000 + 600 * week, missed=400 * week))
        room.restart()
    assert room.turbine.losses == pytest.approx([0.4] * 3)
    room.hear(report(stream="0b0b0b0b", pulses=9, missed=1))
    assert room.turbine.losses == pytest.approx([0.1] * 3)
