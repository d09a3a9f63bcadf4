"""One fault stays one alarm through restores, new settings, lost stores and swaps, in both protocols."""

from dataclasses import replace

import pytest

from bladepulse import InputError
from bladepulse._service.payloads import public_alarm
from bladepulse._service.rules.actions import ConflictError
from bladepulse_gateway.mqtt.messages import Event, Presence, ResetDone
from tests.rig.host import DAY_S, RAISED_S, STREAM, finding

CRACK = finding(change=0.07, change_interval=(0.067, 0.073))
OTHER_ID = "b" * 12


def later(days, **changes):
    """The same fault, as a detector with another past would raise it."""
    time_s = RAISED_S + days * DAY_S
    return replace(CRACK, **{"raised_s": time_s, "updated_s": time_s, "onset_s": time_s - DAY_S} | changes)


@pytest.fixture
def crack(room):
    """The id of a critical alarm that was acknowledged."""
    room.event(alarm=CRACK)
    room.report("damage")
    return room.operator.acknowledge(room.alarm.id).id


def confirm(room):
    room.event(reset_done=ResetDone(reset_id=next(iter(room.turbine.resets | room.turbine.swaps))))


def test_a_backup_from_before_the_damage_finds_the_same_alarm_again(room, crack):
    room.new_store()
    room.report()
    room.event(alarm=later(9, change=0.069))
    alarm = public_alarm(room.alarm, room.fleet.levels)
    assert (alarm.id, alarm.state, alarm.change, alarm.baseline_lost) == (crack, "acknowledged", 0.069, False)
    assert (alarm.raised, alarm.onset) == ("2025-04-22T03:10:00Z", "2025-04-21T03:10:00Z")
    assert room.actions() == ["raised", "acknowledged"]
    room.operator.reset(crack)
    confirm(room)
    assert not room.fleet.alarms


@pytest.mark.parametrize("kind", ["damage", "undetermined", "sensor"])
def test_new_settings_that_raise_a_fault_at_another_time_keep_its_id_and_state(room, kind):
    room.find(kind=kind)
    identity = room.operator.acknowledge(room.alarm.id).id
    room.find(kind=kind, revision=2, updated_s=RAISED_S + 9 * DAY_S, cleared_s=RAISED_S + 9 * DAY_S)
    room.restart()
    room.find(kind=kind, raised_s=RAISED_S + DAY_S, updated_s=RAISED_S + 8 * DAY_S)
    assert (room.alarm.id, room.alarm.state) == (identity, "acknowledged")


def test_a_new_crack_after_a_repair_is_a_new_alarm_and_a_replay_of_the_old_does_not_touch_it(room, crack):
    ended = replace(CRACK, revision=2, updated_s=RAISED_S + DAY_S, cleared_s=RAISED_S + DAY_S)
    room.operator.reset(crack)
    room.event(alarm=ended)
    confirm(room)
    room.event(alarm=later(90, number=2))
    second, history = room.alarm.id, room.actions()
    assert second != crack
    room.new_store()
    for alarm in (CRACK, ended, later(90, number=2)):
        room.event(alarm=alarm)
    room.report("damage")
    assert (room.alarm.id, room.alarm.stream, room.actions()) == (second, room.stream, history)


def test_a_backup_from_before_a_reset_brings_its_alarm_back_to_be_reset_again(room, crack):
    room.operator.reset(crack)
    confirm(room)
    room.new_store()
    room.event(alarm=CRACK)
    room.report("damage")
    assert (room.alarm.id, room.alarm.state) == (crack, "unacknowledged")


def test_two_alarms_for_one_crack_are_reset_together(room, crack):
    room.fleet.put(replace(room.alarm, id=OTHER_ID, finding=later(9), stream="0b0b0b0b"))
    room.operator.reset(OTHER_ID)
    confirm(room)
    assert not room.fleet.alarms


def test_growth_after_a_lost_baseline_adds_to_the_last_known_size(room):
    room.find(change=0.044, change_interval=(0.041, 0.047))
    identity = room.operator.acknowledge(room.alarm.id).id
    room.new_store()
    room.report("learning")
    assert "the baseline was lost" in public_alarm(room.alarm, room.fleet.levels).message
    assert room.actions()[-2:] == ["baseline_lost"] * 2  # of the turbine, and of the alarm
    room.restart()
    room.event(alarm=later(60, change=0.009, change_interval=(0.005, 0.013)))
    room.report("damage")
    alarm = public_alarm(room.alarm, room.fleet.levels)
    assert (alarm.id, alarm.level, alarm.state) == (identity, "critical", "unacknowledged")
    assert alarm.change == pytest.approx(1.044 * 1.009 - 1)
    assert alarm.change_interval == pytest.approx((alarm.change - 0.005, alarm.change + 0.005))


def test_a_gateway_that_lost_its_store_unseen_is_handed_the_size_from_before(room, crack):
    room.new_store()
    growth, since_s = later(60, change=0.009), RAISED_S + DAY_S
    room.event(alarm=growth, alarm_id=OTHER_ID, run="0" * 8)
    assert room.list_alarms({OTHER_ID: growth}, since_s, run="0" * 8) == {crack: CRACK}
    assert room.alarm.finding.change == pytest.approx(1.07 * 1.009 - 1)
    room.event(alarm=replace(growth, raised_s=RAISED_S), alarm_id=crack, run="0" * 8)
    assert room.alarm.level == "critical"
    whole = later(61, change=0.08, baseline_lost=True)
    assert room.list_alarms({crack: whole}, since_s, run="0" * 8) == {}
    assert (room.alarm.finding.change, room.alarm.state) == (0.08, "acknowledged")


def test_damage_is_not_handed_back_while_its_reset_waits(room, crack):
    room.new_store()
    assert list(room.list_alarms({})) == [crack]
    room.operator.reset(crack)
    assert room.list_alarms({}) == {}


def test_a_dead_node_stays_an_alarm_after_a_restore_until_it_has_pulsed(room):
    dead = later(5, kind="sensor")
    room.event(alarm=dead)
    room.new_store()
    room.list_alarms({})
    assert room.alarm.active


def test_a_report_raises_what_an_old_card_image_skipped(room):
    for _ in range(3):
        room.event()
    room.list_alarms({OTHER_ID: CRACK})
    assert (room.alarm.id, room.alarm.level) == (OTHER_ID, "critical")


def test_in_protocol_1_a_verdict_without_its_alarm_has_every_event_sent_again_once(room):
    for _ in range(3):
        room.event()
    room.report("damage")
    assert room.turbine.cursors == {}
    for number, alarm in enumerate((None, CRACK, None), 1):
        room.hear(Event(stream=STREAM, number=number, alarm=alarm))
    assert room.alarm.level == "critical"
    room.report("sensor")
    assert room.turbine.cursors == {STREAM: 3}


def test_a_clock_that_was_years_ahead_does_not_hide_later_findings(room):
    room.event(alarm=later(3650, kind="sensor"))
    room.event(alarm=later(3650, kind="sensor", revision=2, cleared_s=RAISED_S + 3650 * DAY_S))
    room.operator.acknowledge(room.alarm.id)
    room.new_store()
    room.event(alarm=later(1, kind="sensor"))
    room.report("sensor")
    assert room.alarm.active


def test_an_alarm_that_was_raised_years_ahead_gets_its_true_time(room):
    room.event(alarm=later(3650))
    room.event(alarm=later(0, revision=2))
    assert public_alarm(room.alarm, room.fleet.levels).raised == "2025-04-22T03:10:00Z"


def test_a_report_ahead_of_its_events_escalates_and_they_do_not_undo_it(room):
    room.find()
    identity, grown = room.alarm.id, later(0, revision=3, updated_s=RAISED_S + DAY_S)
    room.list_alarms({identity: grown}, last_event=3)
    room.find(revision=2)
    assert room.alarm.level == "critical"
    room.event(alarm=grown)
    assert (room.alarm.stream, room.actions()) == (STREAM, ["raised", "escalated"])


def test_a_swap_ends_the_nodes_alarm_and_keeps_the_blades(room, crack):
    with pytest.raises(ConflictError, match="too old"):
        room.operator.swap("north", "t07", 2)
    room.list_alarms({crack: CRACK, OTHER_ID: finding(kind="sensor")})
    with pytest.raises(ConflictError, match="alarms swap"):
        room.operator.reset(OTHER_ID)
    with pytest.raises(InputError, match=r"no station 'tip'\. It has root"):
        room.operator.swap("north", "t07", 2, "tip")
    room.operator.swap("north", "t07", 2, "root")
    room.restart()
    assert list(room.turbine.swaps.values()) == [(2, "root")]
    confirm(room)
    assert (room.alarm.id, room.alarm.state, room.alarm.finding) == (crack, "acknowledged", CRACK)
    assert room.actions()[-3:] == ["swapped", "cleared", "swap_confirmed"]


@pytest.mark.parametrize("has_lost_its_store", [False, True])
def test_retiring_does_not_lose_damage_that_is_still_there(room, crack, has_lost_its_store):
    room.hear(Presence(online=False))
    room.operator.retire("north", "t07")
    room.restart()
    if has_lost_its_store:
        room.new_store()
    room.report("learning" if has_lost_its_store else "damage")
    assert (room.alarm.id, room.alarm.level, room.alarm.state) == (crack, "critical", "unacknowledged")


def test_ice_leaves_the_status_alone_and_ends_by_itself(room):
    ice = finding(
        kind="ice", blade=None, change=0.2, frequency_change=-0.09, witnesses=("harvest", "frequency")
    )
    room.event(ice=ice)
    assert (room.alarm.level, room.turbine.status, room.turbine.unjudged) == ("advisory", "healthy", None)
    with pytest.raises(ConflictError, match="about ice"):
        room.operator.reset(room.alarm.id)
    room.operator.reset_blade("north", "t07", None)
    assert room.alarm.state == "unacknowledged"
    room.event(ice=replace(ice, revision=2, cleared_s=RAISED_S + 1))
    assert not room.fleet.alarms
