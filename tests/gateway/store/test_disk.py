"""The daemon on a disk that is full, read-only or damaged."""

import contextlib
import os
import resource
import shlex
import signal
import sqlite3
import subprocess

import pytest

from bladepulse._sim.receiver import signed_packets
from bladepulse_gateway.store import database
from bladepulse_gateway.store.database import Store
from tests.rig.gateway import ScriptedHost
from tests.rig.programs import BLADEPULSE, wait_for

PAGE = 4096


@pytest.fixture
def private_shell():
    """A shell with mounts of its own, which needs no root where user namespaces are allowed."""
    command = ["unshare", "--map-root-user", "--mount", "sh"]
    if subprocess.run(shlex.join([*command, "-c", "true"]), shell=True, capture_output=True).returncode:
        pytest.skip("user namespaces are not allowed here")
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as shell:

        def run(line):
            print(f"{line}\necho $?", file=shell.stdin, flush=True)
            assert shell.stdout.readline() == "0\n", line

        yield run
        os.killpg(shell.pid, signal.SIGKILL)


def test_a_read_only_and_then_full_disk_is_reported_and_loses_nothing(
    new_turbine, new_board, mosquitto, private_shell
):
    turbine = new_turbine(mosquitto.url)
    disk = turbine.folder / "disk"
    disk.mkdir()
    turbine.path.write_text(turbine.path.read_text().replace('"gateway.db"', '"disk/gateway.db"'))
    turbine.configure()
    board = new_board(turbine.port).play(turbine.steady_pulses(1))
    gateway = shlex.join([*BLADEPULSE, "gateway", "--config", str(turbine.path)])
    with ScriptedHost(mosquitto.port, turbine) as host:
        private_shell(f"mount -t tmpfs -o size=2m,ro none {disk}")
        private_shell(f"{gateway} 2>>{turbine.log} &")
        wait_for(lambda: "Read-only file system" in host.faults().get("disk", ""), "the fault")
        assert board.logic.waiting == 9
        private_shell(f"mount --options-mode ignore -o remount,rw {disk}")
        board.wait_until_acknowledged()
        wait_for(lambda: not host.faults(), "the fault to clear")

        private_shell(f"! cat /dev/zero >{disk}/ballast 2>/dev/null")
        hours = 1
        while "disk" not in host.faults():  # the log's file has some room of its own
            board.play(turbine.steady_pulses(1, start_h=hours))
            hours += 1
            wait_for(lambda: not board.logic.waiting or "disk" in host.faults())
        assert board.logic.waiting
        private_shell(f"rm {disk}/ballast")
        turbine.wait_until_judged(9 * hours)
        wait_for(lambda: not host.faults(), "the fault to clear")


def test_writes_that_fail_stop_acknowledgements_but_not_stored_alarms(new_turbine, new_board, mosquitto):
    turbine = new_turbine(mosquitto.url)
    board = new_board(turbine.port).play(turbine.pulses_with_node_1_falling_silent())
    turbine.start().wait_until_judged(396)
    # No file may grow past this, which leaves room for the log but not for the store's.
    resource.prlimit(turbine.process.pid, resource.RLIMIT_FSIZE, (10 * PAGE, resource.RLIM_INFINITY))
    board.play(turbine.steady_pulses(1, start_h=64, nodes=(2, 3)))
    wait_for(lambda: "disk" in turbine.faults())
    with ScriptedHost(mosquitto.port, turbine) as host:
        wait_for(lambda: host.alarms and "disk" in host.faults(), "the alarm and the fault")
        assert board.logic.waiting == 6
        assert [alarm.kind for alarm in turbine.status().alarms] == ["sensor"]
        board.reboot()  # the gateway now has the only copies
        resource.prlimit(turbine.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        turbine.wait_until_judged(402)
        wait_for(lambda: not host.faults(), "the fault to clear")
        assert len(host.alarms) == 1


def overwrite(path, offset, size=PAGE):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * size)


def ruin_page_holding(path, content):
    overwrite(path, path.read_bytes().index(content) // PAGE * PAGE)


@pytest.mark.parametrize(
    ("damage", "least_saved"),
    [
        pytest.param(lambda path, _: overwrite(path, 0), 0, id="header"),
        pytest.param(lambda path, _: ruin_page_holding(path, b'"alarm":'), 1, id="events"),
        pytest.param(lambda path, ms: ruin_page_holding(path, ms.to_bytes(6)), 0.97, id="old pulses"),
        pytest.param(lambda path, _: os.truncate(path, path.stat().st_size // 2), 0.3, id="truncated"),
    ],
)
def test_a_corrupt_store_is_set_aside_salvaged_and_reported(
    new_turbine, new_board, mosquitto, damage_log, damage, least_saved
):
    turbine = new_turbine(mosquitto.url)
    packets = list(signed_packets(damage_log, turbine.config))
    board = new_board(turbine.port, capacity=len(packets)).play(packets)
    turbine.start()
    board.wait_until_acknowledged()
    turbine.stop()
    before = turbine.pulses()
    damage(turbine.store, round(1000 * turbine.times_s()[1000]))
    ruined = turbine.store.stat()

    with ScriptedHost(mosquitto.port, turbine) as host:
        turbine.start()
        wait_for(lambda: "gateway.db.corrupt-1" in host.faults().get("store", ""), "the fault")
        board.play([(packets[-1][0] + 1000, turbine.packet(1, 1, boot=99))]).wait_until_acknowledged()
        *saved, newest = turbine.pulses()
        assert newest == (1, 99, 1)
        assert set(saved) <= set(before)
        assert len(saved) >= least_saved * len(before)
        if least_saved > 0.9:  # the baseline is not lost, so the damage is found again
            wait_for(lambda: [(a.kind, a.blade) for a in turbine.status().alarms] == [("damage", 2)])
        aside = turbine.store.with_name("gateway.db.corrupt-1")
        assert (aside.stat().st_ino, aside.stat().st_size) == (ruined.st_ino, ruined.st_size)
        aside.unlink()
        wait_for(lambda: not host.faults(), "the fault to clear")


def test_a_store_that_is_deleted_in_use_is_written_anew(turbine, new_board):
    board = new_board(turbine.port).play(turbine.steady_pulses(1))
    turbine.start().wait_until_judged(9)
    turbine.store.unlink()
    wait_for(turbine.store.exists)
    board.play(turbine.steady_pulses(1, start_h=1)).wait_until_acknowledged()
    turbine.kill()
    assert len(turbine.pulses()) == 18


def test_the_wal_stays_small_and_a_forgotten_reader_cannot_grow_it(tmp_path, monkeypatch):
    path, wal = tmp_path / "store", tmp_path / "store-wal"
    monkeypatch.setattr(database, "MAX_WAL_BYTES", 6 << 20)

    def write(megabytes):
        for _ in range(4 * megabytes):
            store.put_checkpoint(os.urandom(1 << 18))
            store.bound_wal()

    with contextlib.closing(Store.open(path)) as store, contextlib.closing(sqlite3.connect(path)) as reader:
        write(12)
        assert wal.stat().st_size < 5 << 20
        reader.executescript("BEGIN; SELECT count(*) FROM pulses")
        with pytest.raises(sqlite3.OperationalError, match="another program"):
            write(12)
        assert wal.stat().st_size < 7 << 20
        reader.rollback()
        write(1)
        assert wal.stat().st_size < 2 << 20
