"""A store that is damaged, deleted, out of room or held by a reader."""

import resource
import sqlite3
from contextlib import closing, contextmanager

import pytest

from bladepulse._service.storage import custody
from bladepulse_gateway.detect.findings import Day
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt.messages import Event
from tests.rig.host import DAY_S, RAISED_S, STREAM, finding

EVENTS = [{"day": Day(RAISED_S, "root", (0.0, 0.02, 0.0), (0, 9, 0), 5)}, {"alarm": finding()}]
TREES = ["turbines", "alarms", "days", "history", "open_alarms", "history_by_turbine"]
TREES += ["sqlite_autoindex_alarms_1", "sqlite_autoindex_turbines_1", "the header"]


@pytest.fixture
def crack(room):
    for content in EVENTS:
        room.event(**content)
    room.report("damage")
    identity = room.operator.acknowledge(room.alarm.id).id
    room.fleet.save()
    return identity


def zero_page(path, tree):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        (page,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (tree,)).fetchone() or (1,)
    with path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))


def send_again(room, events):
    """As a gateway does, from what the host acknowledges."""
    for _ in range(2):
        room.fleet.save()
        room.report("damage")
        for number, content in enumerate(events, 1):
            room.hear(Event(stream=STREAM, number=number, **content))


@contextmanager
def full_disk():
    """No file may grow. Python ignores the signal, so a write fails as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("tree", TREES)
def test_with_any_page_zeroed_both_the_old_alarm_and_a_new_one_are_open(room, crack, tree):
    room.fleet.store.close()
    zero_page(room.path, tree)
    room.fleet = None
    room.restart()
    events, room.number = [*EVENTS, {"alarm": finding(number=2, blade=3)}], 3
    send_again(room, events)
    assert len(room.fleet.store.days(room.turbine, "root", DAY_S)) in (0, 1)
    send_again(room, events)
    assert "host.db.damaged-1" in room.fleet.store.notice
    room.restart()
    assert sorted(alarm.blade for alarm in room.fleet.alarms.values()) == [2, 3]
    is_kept = tree not in ("alarms", "the header")
    assert room.fleet.alarms[crack].state == ("acknowledged" if is_kept else "unacknowledged")
    assert (len(room.fleet.store.days(room.turbine, "root", DAY_S)), room.fleet.store.notice) == (1, None)
    assert room.path.with_name("host.db.damaged-1").exists()


def test_a_row_that_is_not_its_json_costs_only_that_row(room, crack):
    room.find(number=2, blade=3)
    room.fleet.save()
    with closing(sqlite3.connect(room.path)) as db, db:
        db.execute("UPDATE alarms SET json = substr(json, 2) WHERE id != ?", (crack,))
    room.restart()
    assert (room.alarm.id, room.alarm.state, room.turbine.cursors) == (crack, "acknowledged", {})


def test_a_store_that_is_deleted_under_the_host_is_written_anew(room, crack):
    for file in room.path.parent.glob("host.db*"):
        file.unlink()
    room.restart()
    assert (room.alarm.id, room.actions()) == (crack, ["raised", "acknowledged"])


def test_the_host_starts_on_a_full_disk_with_its_alarms_and_stores_the_rest_later(room, crack):
    room.fleet.store.close()
    room.fleet = None
    with full_disk():
        room.restart()
        room.find(number=2, blade=3)
        with pytest.raises(OperationError, match="Check its disk for room"):
            room.fleet.save()
    assert room.fleet.alarms[crack].state == "acknowledged"
    room.restart()
    assert (len(room.fleet.alarms), room.turbine.cursors) == (2, {STREAM: 3})
    assert not list(room.path.parent.glob("*.damaged*"))


def test_a_stuck_reader_stops_the_writing_and_not_the_disk(room, crack, monkeypatch):
    monkeypatch.setattr(custody, "MOST_WAL_BYTES", 1 << 18)

    def write_on():
        for pulses in range(200):
            room.report("damage", pulses=pulses)
            room.fleet.save()

    with closing(sqlite3.connect(room.path)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM alarms").fetchone()
        with pytest.raises(OperationError, match="another program has been reading it"):
            write_on()
        assert room.path.with_name("host.db-wal").stat().st_size < 1.2 * (1 << 18)
    room.fleet.save()
