"""One crack stays one alarm, through upgrades, new settings, restores, lost stores and renaming."""

import gzip
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.receiver import signed_packets
from bladepulse._sim.rotor import Conditions, Damage, simulate_harvest
from bladepulse_gateway.detect import Alarm, Detector
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt.messages import Ack, OpenAlarm, Reset, Swap, first_alarm_id
from bladepulse_gateway.store.database import reading
from tests.rig.gateway import START_MS
from tests.rig.stepped_gateway import SteppedGateway

SAMPLE = Path(__file__).parents[2] / "samples" / "gateway-store-v1-alarm.sql.gz"
SAMPLE_ID = "92e019a9832f"  # as host-v1-alarm.sql has it
RESET = Reset(reset_id="0123456789abcdef", blade=2)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """On day 50, with a backup from day 35. Blade 2 cracks by 20 % on day 40, and by 15 % on day 95."""
    gateway = SteppedGateway(tmp_path_factory.mktemp("original"))
    harvest = simulate_harvest(110, 3, Conditions(), (Damage(2, 0.2, 40), Damage(2, 0.15, 95)))
    gateway.packets = list(signed_packets(simulate_pulses(harvest, 3, quantum_uj=600), gateway.config))
    gateway.start().hear(days(gateway.packets, 0, 35)).settle()
    gateway.healthy = gateway.back_up()
    gateway.hear(days(gateway.packets, 35, 50)).settle()
    gateway.stop()
    return gateway


def days(packets, first, last):
    return [stamped for stamped in packets if first <= (stamped[0] - START_MS) / 86_400_000 < last]


@pytest.fixture
def play(stepped, original):
    shutil.copy(original.config.secret_file, stepped.folder)
    return lambda first, last: stepped.hear(days(original.packets, first, last)).settle()


@pytest.fixture
def cracked(stepped, original, play):
    """The alarm of `stepped`, which becomes a copy of the original."""
    stepped.healthy, stepped.cursors = original.healthy, dict(original.cursors)
    stepped.put_back(original.store).start().settle()
    (entry,) = stepped.last_report.alarms
    assert (entry.alarm.kind, entry.alarm.blade) == ("damage", 2)
    return entry


def tell(gateway, *known):
    stream = gateway.last_report.stream
    return gateway.take(Ack(stream=stream, last_event=gateway.cursors.get(stream, 0), alarms=known)).settle()


def assert_still_open(gateway, entry, events):
    """Also to a host of protocol 1, which works the id out from the alarm."""
    (now,) = gateway.last_report.alarms
    assert now.id == entry.id == first_alarm_id("north", "t07", now.alarm)
    assert {(e.alarm_id, e.alarm.cleared_s) for e in events if e.alarm} <= {(entry.id, None)}
    assert gateway.last_report.summary.status == "damage"
    return now.alarm


def assert_can_be_reset(gateway, entry):
    cleared, done = gateway.take(RESET).settle()[-2:]
    assert (cleared.alarm_id, cleared.alarm.cleared_s is None) == (entry.id, False)
    assert (done.reset_done.reset_id, gateway.last_report.alarms) == (RESET.reset_id, ())


@pytest.mark.parametrize("settings", [{}, {"false_alarm_years": 1e6}, {"least_change": 0.9}])
def test_the_alarm_of_a_released_store_comes_through_the_upgrade(stepped, settings):
    stepped.load(gzip.decompress(SAMPLE.read_bytes()).decode()).configure(detector=settings)
    before = stepped.export()
    assert stepped.status().alarm_ids == [SAMPLE_ID]
    events = stepped.start().settle()
    (entry,) = stepped.last_report.alarms
    alarm = assert_still_open(stepped, entry, events)
    assert (entry.id, alarm.blade, alarm.change) == (SAMPLE_ID, 2, pytest.approx(0.07, abs=0.015))
    assert stepped.export() == before
    assert_can_be_reset(stepped, entry)


def test_new_settings_that_find_it_at_another_time_or_never_keep_the_alarm(stepped, cracked):
    for settings in ({"false_alarm_years": 1e6}, {"false_alarm_years": 0.5}, {"method": "ratio"}):
        assert_still_open(stepped, cracked, stepped.configure(detector=settings).start().settle())
    blind = {"method": "sequential", "least_change": 0.9}
    held = assert_still_open(stepped, cracked, stepped.configure(detector=blind).start().settle())
    assert "does not show it" in held.reason
    assert stepped.start().settle() == []

    found = assert_still_open(
        stepped, cracked, stepped.configure(detector={"least_change": 0.0}).start().settle()
    )
    assert "does not show it" not in found.reason
    stepped.configure(detector=blind).start().settle()
    assert_can_be_reset(stepped, cracked)
    assert stepped.configure(detector={"least_change": 0.0}).start().settle() == []


def test_pulses_are_stored_and_the_alarm_is_reported_while_the_record_is_judged_anew(
    stepped, cracked, original
):
    before, new = len(stepped.pulses()), days(original.packets, 50, 50.1)
    stepped.configure(detector={"false_alarm_years": 21.0}).start().hear(new).core.turn(stepped.now_s, False)
    assert stepped.core.recorder.work_due_in_s < 1
    assert (len(stepped.pulses()), stepped.core.recorder.stock.alarms) == (before + len(new), (cracked,))


def test_a_backup_from_before_the_damage_keeps_the_alarm_and_brings_the_days_again(stepped, cracked):
    events = stepped.restore(stepped.healthy).start().settle()
    assert assert_still_open(stepped, cracked, events).change == cracked.alarm.change
    days = [event.day.time_s for event in events if event.day]
    assert days == sorted(set(days))
    assert days[-1] > START_MS / 1000 + 48 * 86400
    assert_can_be_reset(stepped, cracked)


def test_a_backup_from_before_the_reset_does_not_undo_it(stepped, cracked):
    backup = stepped.back_up()
    assert_can_be_reset(stepped, cracked)
    events = stepped.restore(backup).start().settle()
    assert stepped.last_report.alarms == ()
    assert [event.alarm.cleared_s is None for event in events if event.alarm][-1] is False


@pytest.mark.parametrize("is_told_first", [True, False])
def test_a_new_card_with_an_old_backup_takes_the_hosts_id_and_counts_the_crack_once(
    stepped, cracked, play, is_told_first
):
    stepped.wipe().restore(stepped.healthy).start().settle()
    if is_told_first:
        assert_still_open(stepped, cracked, tell(stepped, cracked))
    play(55, 75)
    alarm = assert_still_open(stepped, cracked, tell(stepped, cracked))
    assert (alarm.baseline_lost, alarm.change) == (False, pytest.approx(0.2, abs=0.03))
    assert tell(stepped, cracked) == []


def test_an_empty_store_carries_the_crack_on_until_a_backup_brings_the_baseline_back(stepped, cracked, play):
    stepped.wipe().start()
    play(50, 52)
    alarm = assert_still_open(stepped, cracked, tell(stepped, cracked))
    assert (alarm.baseline_lost, alarm.change) == (True, pytest.approx(cracked.alarm.change))
    assert stepped.last_report.record_since_s > cracked.alarm.updated_s
    assert assert_still_open(stepped, cracked, stepped.start().settle() + play(52, 94)).baseline_lost
    grown = assert_still_open(stepped, cracked, play(94, 110) + stepped.start().settle())
    assert (grown.baseline_lost, grown.change) == (True, pytest.approx(1.2 * 1.15 - 1, abs=0.04))

    alarm = assert_still_open(stepped, cracked, stepped.restore(stepped.healthy).start().settle())
    assert (alarm.baseline_lost, alarm.change) == (False, pytest.approx(1.2 * 1.15 - 1, abs=0.04))


def test_a_host_that_forgot_a_reset_is_told_again_and_cannot_undo_it(stepped, cracked):
    assert_can_be_reset(stepped, cracked)
    (cleared,) = tell(stepped, cracked)
    (done,) = stepped.take(RESET).settle()
    assert (cleared.alarm_id, cleared.alarm.cleared_s is None) == (cracked.id, False)
    assert (done.reset_done.reset_id, stepped.last_report.alarms) == (RESET.reset_id, ())


@pytest.mark.parametrize("wrong", [{"blade": None}, {"blade": 7}, {"onset_s": 1e300}, {"change": -1.0}])
def test_an_impossible_alarm_from_the_host_is_not_taken(stepped, wrong):
    stepped.start().hear(stepped.steady_pulses(2)).settle()
    alarm = Alarm(1, 1, "damage", 2, "root", 9.0, 9.0, 9.0, "harvests more than its peers", 0.07)
    assert tell(stepped, OpenAlarm(id="0" * 12, alarm=replace(alarm, **wrong))) == []
    assert tell(stepped, OpenAlarm(id="0" * 12, alarm=alarm))[-1].alarm.baseline_lost


def test_a_blade_whose_node_is_given_a_new_id_has_lost_its_baseline(stepped, cracked):
    stepped.path.write_text(stepped.path.read_text().replace("id = 2", "id = 9"))
    stepped.configure().start().settle()
    (alarm,) = [entry.alarm for entry in stepped.last_report.alarms if entry.id == cracked.id]
    assert (alarm.baseline_lost, alarm.change) == (True, pytest.approx(cracked.alarm.change))


def test_an_alarm_that_waits_for_its_adoption_ends_with_a_reset_under_any_id(
    stepped, cracked, play, monkeypatch
):
    monkeypatch.setattr(Detector, "adopt", lambda *_: 1 / 0)
    stepped.wipe().start().settle()
    tell(stepped, cracked.model_copy(update={"id": "0" * 12}))
    tell(stepped, cracked)
    assert_can_be_reset(stepped, cracked)
    play(50, 51)
    assert (stepped.last_report.alarms, stepped.last_report.faults) == ((), ())


def test_a_swap_takes_the_baseline_of_a_held_alarm(stepped, cracked, play):
    stepped.wipe().restore(stepped.healthy).start().settle()
    assert not assert_still_open(stepped, cracked, tell(stepped, cracked)).baseline_lost
    events = stepped.take(Swap(reset_id="0" * 8, blade=2)).settle() + play(50, 50.2)
    assert assert_still_open(stepped, cracked, events).baseline_lost
    with reading(stepped.store) as store:
        assert [done.action.kind for done in store.actions()] == ["swap", "adopt"]


def test_a_swap_is_confirmed_and_keeps_the_alarm(stepped, cracked):
    for number, station in enumerate(("root", "no such station")):
        events = stepped.take(Swap(reset_id=f"{number:08}", blade=2, station=station)).settle()
        assert events[-1].reset_done.reset_id == f"{number:08}"
        assert assert_still_open(stepped, cracked, events).change == cracked.alarm.change
    assert stepped.last_report.faults == ()


def test_a_renamed_turbine_keeps_its_alarm_and_takes_its_own_backups(stepped, cracked):
    stepped.configure(turbine="t70").start().settle()
    assert (stepped.last_report.alarms, stepped.last_report.former_name) == ((cracked,), "north/t07")
    stepped.restore(stepped.healthy).start().settle()
    assert [entry.id for entry in stepped.last_report.alarms] == [cracked.id]
    stepped.wipe().restore(stepped.healthy).start().settle()
    assert stepped.last_report.former_name == "north/t07"


def test_a_released_store_keeps_its_ids_and_backups_when_it_is_renamed(stepped):
    backup = stepped.load(gzip.decompress(SAMPLE.read_bytes()).decode()).back_up()
    events = stepped.configure(site="south").start().settle()
    assert {event.alarm_id for event in events if event.alarm} == {SAMPLE_ID}
    stepped.restore(backup).wipe()
    with pytest.raises(InputError, match=r"not of south/t07.*--force"):
        stepped.restore(backup)
    assert stepped.restore(backup, force=True).status().alarm_ids == [SAMPLE_ID]


def test_an_old_card_image_that_runs_on_alone_has_no_event_skipped(stepped, cracked, original):
    stream = stepped.last_report.stream
    stepped.put_back(stepped.healthy).start().hear(days(original.packets, 55, 90)).turn()
    events = stepped.start().settle()
    with reading(stepped.store) as store:
        assert store.last_event > stepped.cursors[stream]
        assert [event.number for event in events] == list(range(1, store.last_event + 1))


def test_an_order_for_the_other_of_two_gateways_is_ignored(stepped, cracked):
    assert stepped.take(RESET.model_copy(update={"gateway": "f" * 16})).settle() == []
    assert stepped.take(RESET.model_copy(update={"gateway": stepped.last_report.gateway})).settle()


def test_ice_never_blocks_a_host_that_does_not_know_it(stepped, cracked, play, monkeypatch):
    ice = replace(cracked.alarm, kind="ice", blade=None)
    monkeypatch.setattr(Detector, "feed", lambda *_: [ice])
    (event,) = play(50, 51)
    assert (event.alarm, event.any_alarm.kind) == (None, "ice")


def test_a_failing_detector_is_a_fault_and_its_successor_catches_up(stepped, play, monkeypatch):
    stepped.start()
    play(0, 35)
    assert stepped.last_report.summary.status == "healthy"
    with monkeypatch.context() as patch:
        patch.setattr(Detector, "feed", lambda *_: 1 / 0)
        play(35, 50)
    report = stepped.last_report
    assert "ZeroDivisionError" in report.faults[0].message
    assert (report.is_judging, report.summary.status, report.summary.detectable_change) == (
        False,
        "sensor",
        None,
    )
    stepped.start().settle()
    assert stepped.last_report.summary.status == "damage"
