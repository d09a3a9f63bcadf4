"""What surrounds the interpreter: its serial port, reset circuit, watchdog and antenna."""

import contextlib
import fcntl
import hashlib
import math
import os
import random
import select
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bladepulse._flash.pin_maps import load_pin_map
from bladepulse._sim.board.air import Air, default_air
from bladepulse._sim.board.interpreter import find_micropython
from bladepulse._sim.board.processor import Processor
from bladepulse._sim.serial_port import VirtualSerialPort
from bladepulse_gateway.errors import InputError, OperationError

FLASH_BYTES = 1 << 20
_DAMAGE_FACTOR = 1.2
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_FRIENDLY_BANNER = b'Type "help()" for more information.'
_IDLE_S = 0.05
_BUSY_S = 0.005
_USB_FRAME_S = 0.001  # single bytes gather meanwhile


@dataclass(frozen=True)
class Surroundings:
    """What the simulated parts are told."""

    strain_microstrain: float
    strain_hz: float
    edge_hz: float  # 0 for a blade that does not ring
    adc_noise_lsb: float
    clock_error: float
    temperature_c: float
    temperature_swing_k: float
    supply_v: float
    speed: int


@dataclass(frozen=True)
class BoardOptions:
    link: Path
    storage: Path | None
    pins: str
    surroundings: Surroundings
    loss: float
    air: Path | None
    native_usb: bool


def run_board(options: BoardOptions) -> None:
    micropython = find_micropython()
    if micropython is None:
        raise OperationError("a virtual board needs MicroPython's Unix port on PATH as `micropython`.")
    identity = os.fsencode(options.storage.resolve()) if options.storage else os.urandom(8)
    unique_id = hashlib.sha256(identity).hexdigest()[:16]
    settings = {"pins": load_pin_map(options.pins).model_dump(), "unique_id": unique_id}
    settings |= vars(options.surroundings)
    with (
        _open_flash(options.storage) as flash_fd,
        contextlib.closing(Air(options.air or default_air(), options.loss, random.Random())) as air,
    ):
        _Supervisor(options, micropython, flash_fd, settings, air).run()


@contextlib.contextmanager
def _open_flash(storage: Path | None) -> Iterator[int]:
    # Mode 0600, since a node's key ends up in it.
    with (
        open(os.open(storage, os.O_RDWR | os.O_CREAT, 0o600), "r+b") if storage else tempfile.TemporaryFile()
    ) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another board is using {storage}. Give each its own --storage.") from None
        if not os.fstat(file.fileno()).st_size:
            file.truncate(FLASH_BYTES)
        head = file.read(8192)
        known = not any(head) or b"littlefs" in head or b"FAT" in head
        if os.fstat(file.fileno()).st_size != FLASH_BYTES or not known:
            raise InputError(f"{storage} is not a virtual board's flash. Give --storage a new file.")
        yield file.fileno()


class _Supervisor:
    def __init__(
        self, options: BoardOptions, micropython: str, flash_fd: int, settings: dict[str, Any], air: Air
    ) -> None:
        self._options = options
        self._micropython = micropython
        self._flash_fd = flash_fd
        self._settings = settings
        self._air = air
        self._strain_microstrain = options.surroundings.strain_microstrain
        self._signals: list[int] = []
        self._reset_cause = ""
        self._recent_output = b""
        self._watchdog_due_s = math.inf

    def run(self) -> None:
        stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
        for number in (*stops, signal.SIGUSR1, signal.SIGUSR2):
            signal.signal(number, lambda number, _: self._signals.append(number))
        self._port = VirtualSerialPort(self._options.link)
        self._boot(run_main=True)
        try:
            self._say(f"is a virtual board (process {os.getpid()}). Ctrl-C unplugs it.")
            while not stops.intersection(self._signals):
                self._turn()
        finally:
            self._processor.stop()
            self._port.close()

    def _turn(self) -> None:
        processor = self._processor
        # A Pico's USB holds its writes up while the port is open and unread. A UART sends regardless.
        is_held_up = self._port.has_backlog and self._settings["pins"]["port"] == "rp2"
        sources: list[Any] = [processor.wires, self._air] + ([] if is_held_up else [processor.console])
        if self._ready and self._port.is_open:
            sources.append(self._port)
        wait_s = _BUSY_S if self._air.is_busy or self._port.has_backlog else _IDLE_S
        if processor.console in select.select(sources, [], [], wait_s)[0]:
            time.sleep(_USB_FRAME_S)

        output = b"" if is_held_up else processor.read_console()
        for line in processor.read_wires():
            self._obey(*line.split())
        self._show(output or b"")
        for heard in self._air.receive(time.time()):
            processor.tell(f"heard {heard.hex()}")
        self._take_signals()
        if time.monotonic() > self._watchdog_due_s:
            self._reset_cause = "its watchdog"
        if self._reset_cause:
            self._hard_reset()
        elif output is None:
            self._soft_reset()
        elif self._ready and (typed := self._port.read()) and not self._asleep:
            processor.type(typed)

    def _obey(self, word: str, *values: str) -> None:
        """Act on a line from the simulated parts."""
        match word:
            case "ready":
                self._ready = True
            case "fed":
                self._watchdog_due_s = time.monotonic() + int(values[0]) / 1000
            case "asleep" | "awake":
                self._asleep = word == "asleep"
            case "sent":
                self._air.transmit(bytes.fromhex(values[0]), int(values[1]) / 1e6, int(values[2]) / 1e6)
            case "reset":
                self._reset_cause = "machine.reset()"

    def _take_signals(self) -> None:
        if signal.SIGUSR2 in self._signals:
            self._signals.remove(signal.SIGUSR2)
            self._strain_microstrain *= _DAMAGE_FACTOR
            self._processor.tell(f"strain {self._strain_microstrain}")
            self._say(f"now strains by {self._strain_microstrain:.0f} µε.")
        if signal.SIGUSR1 in self._signals:
            self._signals.remove(signal.SIGUSR1)
            self._reset_cause = "its button"

    def _show(self, output: bytes) -> None:
        seen = self._recent_output + output
        raw_at, friendly_at = seen.rfind(_RAW_BANNER), seen.rfind(_FRIENDLY_BANNER)
        if raw_at != friendly_at:
            self._raw_repl = raw_at > friendly_at
        if not self._raw_repl:  # the Unix port leaves this to its terminal
            output = output.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
        self._recent_output = seen[-200:]
        self._port.write(output)

    def _boot(self, run_main: bool) -> None:
        settings = {**self._settings, "run_main": run_main, "strain_microstrain": self._strain_microstrain}
        self._processor = Processor(self._micropython, self._flash_fd, settings)
        self._ready = self._asleep = self._raw_repl = False
        self._recent_output = b""

    def _soft_reset(self) -> None:
        """Ctrl-D ends the Unix port. A board starts again, and skips main.py if it was in the raw REPL."""
        if not self._ready:
            last = self._recent_output.decode(errors="replace").strip().rpartition("\n")[2]
            raise OperationError(f"{self._micropython} cannot run a board ({last}). Install 1.28 or later.")
        raw_repl = self._raw_repl
        # A Ctrl-C that comes just as code ends kills the interpreter. That is no reason to run main.py.
        asked = self._processor.exit_status() >= 0
        self._processor.stop()
        self._port.write(b"MPY: soft reboot\r\n" if asked else b"")
        self._boot(run_main=asked and not raw_repl)
        if raw_repl:
            self._processor.type(b"\x01")

    def _hard_reset(self) -> None:
        self._say(f"was reset by {self._reset_cause}.")
        self._reset_cause = ""
        self._processor.stop()
        self._watchdog_due_s = math.inf
        if self._options.native_usb:
            self._port.close()
            time.sleep(0.3)
            self._port = VirtualSerialPort(self._options.link)
        self._boot(run_main=True)

    def _say(self, text: str) -> None:
        print(f"{self._options.link} {text}", file=sys.stderr, flush=True)
