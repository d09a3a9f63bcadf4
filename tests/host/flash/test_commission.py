"""What `flash` leaves on a virtual board. hil/ takes it from there."""

import contextlib
import dataclasses
import math
import random
import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import serial

from bladepulse import OperationError
from bladepulse._flash import commission, pin_maps
from bladepulse._flash.board import Board
from bladepulse._flash.settings import NodeOptions
from bladepulse._sim.board.air import Air
from bladepulse_firmware.frames import Heartbeat
from bladepulse_firmware.packet import FLAT, UNSAMPLED, Verifier, node_key
from bladepulse_gateway.config import load_config
from tests.rig.boards import VirtualBoard, frames_from, mpremote
from tests.rig.programs import bladepulse, wait_for

NODE = ("flash", "node", "--blade", 2, "--station", "root")
STALL_S = 14


def next_report(air, config_path):
    signal = wait_for(lambda: air.receive(math.inf), "a packet")[-1]
    return Verifier(load_config(config_path).read_secret(), [2]).open(signal[-32:])


def test_a_sleeping_harvest_node_sends_and_its_reset_button_lets_the_flasher_in(config_path, tmp_path):
    """Also on a board whose port goes away at each reset, as native USB does."""

    def say(line):
        if "press its reset button" in line:
            board.press_reset()

    with (
        VirtualBoard(tmp_path, "board", "--pins", "esp32", "--strain", 2000, "--native-usb") as board,
        contextlib.closing(Air(tmp_path / "air", 0, random.Random())) as air,
    ):
        job = commission.Job(config_path, str(board.port), None, 60, say)
        for _ in range(2):
            commission.flash_node(job, 2, "root", NodeOptions("harvest", "radio", 2000, 14.27))
            report = next_report(air, config_path)
            assert (report.is_pulse, report.readings.signal) == (True, UNSAMPLED)


def test_what_a_node_is_given_and_what_is_recorded_show_no_secret(config_path, tmp_path):
    secret_file = config_path.with_name("turbine.secret")
    secret_file.chmod(0o644)
    with VirtualBoard(tmp_path, "board", "--pins", "stm32") as board:
        result = bladepulse(*NODE, "--config", config_path, "--port", board.port, "--link", "wired")
        assert result.returncode == 0, result.stderr
        config = load_config(config_path)
        record = config.node_at(2, "root").flashed
        on_board = mpremote(board.port, "cat", "bladepulse.json", "+", "ls", "bladepulse_firmware")

    assert (record["pins"], record["mode"], record["link"]) == ("stm32", "model", "wired")
    assert "node.mpy" in on_board
    secret, key = config.read_secret().hex(), node_key(config.read_secret(), 2).hex()
    assert key in on_board
    assert secret not in on_board
    assert not re.search(f"{secret}|{key}", result.stdout + result.stderr + config_path.read_text())
    assert secret_file.stat().st_mode & 0o777 == 0o600


def test_an_interrupted_run_is_finished_by_the_next_and_keeps_the_users_main(config_path, tmp_path, start):
    (tmp_path / "main.py").write_text("print('mine')\n")
    with VirtualBoard(tmp_path, "board") as board:
        mpremote(board.port, "cp", tmp_path / "main.py", ":")
        command = ("flash", "receiver", "--config", config_path, "--port", board.port)
        first = start(*command, stderr=subprocess.PIPE)
        total = next(line for line in first.stderr if "[ 5/" in line).partition("/")[2][:3]
        first.kill()
        first.communicate()
        assert not load_config(config_path).receiver.flashed

        second = bladepulse(*command)
        assert second.returncode == 0, second.stderr
        assert f"/{total}" not in second.stderr  # what was copied is not copied again
        assert mpremote(board.port, "cat", "main.py.old1").strip() == "print('mine')"
    assert load_config(config_path).receiver.flashed["buffer"] == 512


def test_an_early_reset_is_outlasted_but_a_bad_copy_is_never_started(config_path, tmp_path, monkeypatch):
    write, describe = Board.write, Board.describe

    def describe_after_a_reset(self):
        monkeypatch.setattr(Board, "describe", describe)
        board.press_reset()
        wait_for(lambda: "its button" in board.log.read_text())
        return describe(self)

    monkeypatch.setattr(Board, "describe", describe_after_a_reset)
    monkeypatch.setattr(Board, "write", lambda self, path, content: write(self, path, content[:64]))
    with VirtualBoard(tmp_path, "board") as board:
        with pytest.raises(OperationError, match="reads back changed"):
            commission.flash_receiver(commission.Job(config_path, str(board.port), None, 60, print), 8)
        assert "main.py" not in mpremote(board.port, "ls")


def test_source_runs_where_bytecode_would_not_and_reports_a_miswired_radio(
    config_path, tmp_path, monkeypatch
):
    """Compiling on the board, beside the receiver's buffer, is the most that the 64 KB heap must hold."""
    describe = Board.describe
    monkeypatch.setattr(
        Board, "describe", lambda self: dataclasses.replace(describe(self), bytecode_version=99)
    )
    pico = (Path(pin_maps.__file__).with_name("pins") / "pico.toml").read_text()
    (tmp_path / "other.toml").write_text(pico.replace("csn = 17", "csn = 5"))
    with VirtualBoard(tmp_path, "board", "--pins", tmp_path / "other.toml") as board:
        with pytest.raises(OperationError, match="the firmware runs, but no nRF24L01"):
            commission.flash_receiver(commission.Job(config_path, str(board.port), None, 60, print), 512)
        with serial.Serial(str(board.port)) as line:
            assert not next(frames_from(line)).radio_ok
        listing = mpremote(board.port, "ls", "bladepulse_firmware")
    assert "receiver.py" in listing
    assert ".mpy" not in listing


def test_a_node_on_fat_writes_nothing_however_often_it_restarts(config_path, tmp_path):
    """And at standstill, where all that it sends is a sign of life."""
    options = ("--pins", "stm32", "--strain", 0, "--temperature", -5, "--supply", 3.1, "--speed", 4)
    with (
        VirtualBoard(tmp_path, "board", *options) as board,
        contextlib.closing(Air(tmp_path / "air", 0, random.Random())) as air,
    ):
        job = commission.Job(config_path, str(board.port), None, 60, print)
        commission.flash_node(job, 2, "root", NodeOptions("model", "radio", 2000, 14.27, 1.1))
        flash, boots = board.storage.read_bytes(), set()
        for _ in range(3):
            report = next_report(air, config_path)
            assert (report.is_pulse, report.count, report.readings.signal) == (False, 0, FLAT)
            assert report.readings[:2] == (pytest.approx(-5, abs=1), pytest.approx(3.1, abs=0.02))
            boots.add(report.boot)
            board.press_reset()
        assert len(boots) == 3
        assert board.storage.read_bytes() == flash


def test_a_wired_pico_goes_on_sampling_while_nobody_reads_its_open_port(config_path, tmp_path):
    """A node that waited for the port would be reset by its watchdog, after 8 s."""
    config_path.write_text(config_path.read_text().replace("quantum_uj = 100", "quantum_uj = 10"))
    with VirtualBoard(tmp_path, "board", "--speed", 4) as board:
        job = commission.Job(config_path, str(board.port), None, 60, print)
        commission.flash_node(job, 2, "root", NodeOptions("model", "wired", 2000, 14.27))
        resets = board.log.read_text()
        with serial.Serial(str(board.port)) as line:
            time.sleep(STALL_S)
            beat = next(
                frame
                for frame in frames_from(line)
                if isinstance(frame, Heartbeat) and frame.sent_ms > 4000 * STALL_S
            )
        assert board.log.read_text() == resets
    power_uw = 14.27 * 1500e-6**2 * 1e6 * (1 + np.pi * np.pi / 40)  # Lim 2015, Eq. A.2, at 1 Hz and 20 steps
    assert beat.waiting + beat.overflow == pytest.approx(power_uw / 10 * beat.sent_ms / 1000, rel=0.05)
