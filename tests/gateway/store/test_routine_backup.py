"""The daemon's own backups."""

import os
import shutil

import pytest

from tests.rig.gateway import START_MS

DAY_S = 86400


def backups_after(gateway, days):
    """Their names, without the fingerprint."""
    gateway.turn(gateway.now_s + days * DAY_S)
    if thread := gateway.core.recorder._backup._thread:
        thread.join()
    files = sorted(gateway.config.backup_folder.glob("*"))
    for file in files:
        if file not in gateway.dated:  # the rig's calendar is not this computer's
            os.utime(file, (START_MS / 1000 + gateway.now_s,) * 2)
            gateway.dated.add(file)
    return [file.name[9:] for file in files]


@pytest.fixture
def gateway(stepped):
    stepped.dated = set()
    stepped.start().hear(stepped.steady_pulses(2)).turn()
    return stepped


def test_one_is_made_each_week_and_two_are_kept(gateway):
    assert backups_after(gateway, 0) == []
    assert backups_after(gateway, 0.05) == backups_after(gateway, 6) == ["20250101-1.db"]
    assert backups_after(gateway, 1.1) == ["20250101-1.db", "20250101-2.db"]
    assert backups_after(gateway, 7.1) == ["20250101-2.db", "20250101-3.db"]
    assert backups_after(gateway.configure(backup_days=0).start(), 99) == backups_after(gateway, 99)
    assert backups_after(gateway, 0) == ["20250101-2.db", "20250101-3.db"]


@pytest.mark.parametrize("loss", [os.unlink, lambda path: path.write_bytes(b"\xa5" * 9999)])
def test_a_lost_or_ruined_store_goes_on_from_the_newest_sound_backup(gateway, loss):
    backups_after(gateway, 1)
    gateway.hear(gateway.steady_pulses(1, start_h=2))
    backups_after(gateway, 8)
    gateway.stop()
    max(gateway.dated).write_bytes(max(gateway.dated).read_bytes()[:9000])
    loss(gateway.store)
    gateway.start().turn()
    assert len(gateway.pulses()) == 18


def test_a_record_that_began_anew_pushes_out_no_older_one(gateway, tmp_path):
    backups_after(gateway, 1)
    shutil.move(gateway.config.backup_folder, tmp_path / "unplugged")
    gateway.wipe().start().hear(gateway.steady_pulses(1, start_h=48)).turn()
    shutil.move(tmp_path / "unplugged", gateway.config.backup_folder)
    assert [backups_after(gateway, 8) for _ in range(3)][-1] == [
        "20250101-1.db",
        "20250103-2.db",
        "20250103-3.db",
    ]


def test_a_backup_that_fails_is_a_fault_until_one_succeeds(gateway):
    gateway.configure(backup_folder="usb/backups").start().turn()
    backups_after(gateway, 1)
    gateway.settle()
    (fault,) = gateway.last_report.faults
    assert (fault.part, "usb/backups" in fault.message, gateway.last_report.is_judging) == (
        "store",
        True,
        True,
    )
    (gateway.folder / "usb").mkdir()
    assert backups_after(gateway, 0.05)
    gateway.settle()
    assert gateway.last_report.faults == ()
