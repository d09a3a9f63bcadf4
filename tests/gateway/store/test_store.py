"""Schema versions, backup and restore, and a record that is judged anew."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from bladepulse_gateway.errors import InputError
from bladepulse_gateway.store import schema
from bladepulse_gateway.store.backup import back_up, restore
from bladepulse_gateway.store.database import Store, reading
from bladepulse_gateway.store.keys import STREAM
from tests.rig.gateway import HOUR_MS, START_MS, ScriptedHost
from tests.rig.programs import bladepulse, wait_for

SAMPLE = Path(__file__).parents[2] / "samples" / "gateway-store-v1.sql"


def sql(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def dump(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        return [*connection.iterdump(), *connection.execute("PRAGMA user_version")]


def stream(path):
    with contextlib.closing(Store.open_read_only(path)) as store:
        return store.get(STREAM)


def test_a_store_of_version_1_opens_and_goes_on(new_turbine, new_board, mosquitto):
    turbine = new_turbine(mosquitto.url)
    sql(turbine.store, SAMPLE.read_text())
    new_board(turbine.port).play(turbine.steady_pulses(2))
    with ScriptedHost(mosquitto.port, turbine) as host:
        turbine.start().wait_until_judged(18)
        assert turbine.dropped() == {"duplicate": 9, "foreign": 2}
        wait_for(lambda: host.events)
    assert [event.reset_done.reset_id for event in host.events] == ["0123456789abcdef"]


def test_a_store_of_version_2_opens_whole(stepped):
    stepped.load(SAMPLE.with_name("gateway-store-v2.sql").read_text())
    stepped.config.secret_file.write_text("02" * 32)
    assert stepped.export().splitlines()[-1] == "2025-01-01T00:16:00.000Z,1,root,901,2,-3.2,3.29,1.0931"
    stepped.configure().start().hear([(START_MS + HOUR_MS, stepped.report(1, 3, 3_000_000, boot=5))]).settle()
    report = stepped.last_report
    assert [(entry.id, entry.alarm.kind) for entry in report.alarms] == [
        ("d273ecd65b30", "sensor"),
        ("0123456789ab", "damage"),
    ]
    assert (report.faults, report.alarms[1].alarm.baseline_lost, stepped.pulses()[-1]) == (
        (),
        True,
        (1, 901, 3),
    )
    assert stepped.status().scada_until_s == START_MS / 1000 + 300
    with reading(stepped.store) as store:
        assert [done.action.kind for done in store.actions()][:2] == ["swap", "adopt"]


def test_migrations_keep_the_data_and_are_all_or_nothing(tmp_path):
    path = tmp_path / "store"
    sql(path, SAMPLE.read_text())
    before, step = dump(path), "ALTER TABLE pulses ADD COLUMN rssi INTEGER;"
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        with pytest.raises(sqlite3.OperationalError):
            schema.migrate(connection, path, (*schema.MIGRATIONS, step, "DROP TABLE nothing;"))
        assert dump(path) == before
        for _ in range(2):
            schema.migrate(connection, path, (*schema.MIGRATIONS, step))
        assert connection.execute("SELECT count(*), count(rssi) FROM pulses").fetchone() == (9, 0)
    assert dump(path)[-1] == (len(schema.MIGRATIONS) + 1,)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("PRAGMA user_version = 99", "schema version 99"),
        ("PRAGMA application_id = 7", "not a gateway's store"),
    ],
)
def test_a_newer_or_foreign_store_is_refused_untouched(turbine, change, said):
    sql(turbine.store, SAMPLE.read_text() + change)
    before = turbine.store.read_bytes()
    refused = bladepulse("gateway", "--config", turbine.path)
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert said in refused.stderr
    for read in (turbine.export, turbine.status):
        with pytest.raises(InputError, match=said):
            read()
    assert turbine.store.read_bytes() == before


def test_backup_and_restore_while_it_runs(new_turbine, new_board, mosquitto, tmp_path):
    turbine, copy = new_turbine(mosquitto.url), tmp_path / "copy.db"
    pulses = turbine.pulses_with_node_1_falling_silent()
    board = new_board(turbine.port).play(pulses[:100])
    turbine.start().wait_until_judged(100)
    assert back_up(turbine.config, copy) == 100
    turbine.stop()
    turbine.store.unlink()  # the card is replaced

    with ScriptedHost(mosquitto.port, turbine) as host:
        board.play(pulses[100:200])
        turbine.start().wait_until_judged(100)
        board.play(pulses[200:])
        replaced = restore(turbine.config, copy)
        turbine.wait_until_judged(len(pulses))
        assert turbine.times_s() == [time_ms / 1000 for time_ms, _ in pulses]
        wait_for(lambda: host.streams.get(stream(turbine.store)), "events of the restored store")
        assert len({stream(path) for path in (copy, replaced, turbine.store)}) == 3
    assert replaced.name == "gateway.db.replaced-1"
    assert [(alarm.kind, alarm.blade) for alarm in turbine.status().alarms] == [("sensor", 1)]


def test_a_bad_backup_or_target_is_refused_and_changes_nothing(new_turbine, tmp_path):
    turbine, other = new_turbine(), new_turbine(name="t08")
    with pytest.raises(InputError, match="nothing to back up"):
        back_up(turbine.config, tmp_path / "t07.db")
    sql(turbine.store, SAMPLE.read_text())
    back_up(turbine.config, tmp_path / "t07.db")
    (tmp_path / "cut.db").write_bytes((tmp_path / "t07.db").read_bytes()[:10_000])
    (tmp_path / "empty.db").touch()
    before = dump(turbine.store)
    for action, owner, file, said in [
        (back_up, turbine, tmp_path / "t07.db", "exists"),
        (back_up, turbine, tmp_path / "absent" / "t07.db", "No such file"),
        (restore, other, tmp_path / "t07.db", "backup of north/t07, not of north/t08"),
        (restore, turbine, tmp_path / "cut.db", "not a sound backup"),
        (restore, turbine, turbine.path, "not a sound backup"),
        (restore, turbine, tmp_path / "empty.db", "holds nothing"),
        (restore, turbine, turbine.store, "the store itself"),
    ]:
        with pytest.raises(InputError, match=said):
            action(owner.config, file)
    assert dump(turbine.store) == before
    assert not other.store.exists()


def test_an_old_copy_put_back_by_hand_starts_a_new_stream(new_turbine, new_board, mosquitto, tmp_path):
    turbine = new_turbine(mosquitto.url)
    turbine.start().stop()
    shutil.copy(turbine.store, tmp_path / "old.db")
    board = new_board(turbine.port).play(turbine.pulses_with_node_1_falling_silent())
    with ScriptedHost(mosquitto.port, turbine) as host:
        turbine.start()
        wait_for(lambda: host.alarms and not board.logic.waiting)
        turbine.stop()
        shutil.copy(tmp_path / "old.db", turbine.store)
        turbine.start()
        wait_for(lambda: len(host.streams) == 2, "a new stream")
        board.play(turbine.steady_pulses(4) + turbine.steady_pulses(60, start_h=4, nodes=(1, 2)))
        wait_for(lambda: [alarm.blade for alarm in host.alarms] == [1, 3], "the new alarm")
