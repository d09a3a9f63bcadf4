"""Virtual boards, and the stock tools that talk to a board of either kind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import serial

import bladepulse_firmware
from bladepulse_firmware.frames import Decoder
from tests.rig.programs import BLADEPULSE, bladepulse, require, stop, wait_for

FIRMWARE = Path(bladepulse_firmware.__file__).parent.parent


class VirtualBoard:
    """`bladepulse sim board`. Boards in one folder hear each other, and no others."""

    def __init__(self, folder, name, *options):
        self.port = folder / name
        self.storage = folder / f"{name}.flash"
        self.log = folder / f"{name}.log"
        self._options = ["--link", self.port, "--storage", self.storage, "--air", folder / "air", *options]
        self.process = None

    def plug_in(self):
        require("micropython")
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*BLADEPULSE, "sim", "board", *map(str, self._options)], stderr=log
            )
        return self

    def wait_for_port(self):
        wait_for(lambda: self.port.exists() or self.process.poll() is not None, "the board's port")
        assert self.port.exists(), self.log.read_text()
        return self

    def unplug(self):
        stop(self.process)

    def press_reset(self):
        self.process.send_signal(signal.SIGUSR1)

    def damage_blade(self):
        self.process.send_signal(signal.SIGUSR2)

    def repair_blade(self):
        self.unplug()
        self.plug_in().wait_for_port()

    def __enter__(self):
        return self.plug_in().wait_for_port()

    def __exit__(self, *error):
        self.unplug()


def init_turbine(folder, port, broker="mqtt://127.0.0.1:1"):
    names = ["--site", "farm", "--turbine", "t07", "--stations", "root"]
    result = bladepulse("init", folder, *names, "--port", port, "--broker", broker)
    assert result.returncode == 0, result.stderr
    return folder / "turbine.toml"


def mpremote(port, *arguments, **options):
    command = [sys.executable, "-m", "mpremote", "connect", *map(str, (port, *arguments))]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def frames_from(line: serial.Serial, timeout=60):
    decoder, deadline = Decoder(), time.monotonic() + timeout
    line.timeout = 0.05
    while time.monotonic() < deadline:
        yield from decoder.feed(line.read(4096))
    raise TimeoutError(f"waited {timeout} s for a frame")


def run_program(interpreter, program, *arguments, heap_kb=64, **options):
    """What a program prints that imports the firmware."""
    heap = [] if interpreter == sys.executable else ["-X", f"heapsize={heap_kb}K"]
    result = subprocess.run(
        [interpreter, *heap, program, *map(str, arguments)],
        env={**os.environ, "MICROPYPATH": str(FIRMWARE)},
        capture_output=True,
        text=True,
        timeout=200,
        **options,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
