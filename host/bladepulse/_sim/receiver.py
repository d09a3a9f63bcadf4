"""Plays a pulse log through the real receiver logic and a pty, as fast as a gateway takes it."""

import select
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from secrets import randbits

from bladepulse._sim.packets import Packets, signed_packets, unsendable_readings
from bladepulse._sim.serial_port import VirtualSerialPort
from bladepulse_firmware.receiver import RESEND_MS, Receiver
from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import PulseLog

_WINDOW = 2048  # more than a board's, since months pass in seconds
_SETTLE_S = 0.05  # opening a port discards what has come so far


class Player:
    """The receiver has heard the whole log, and its clock runs on from `end_ms`."""

    def __init__(self, port: VirtualSerialPort, packets: Packets, end_ms: int) -> None:
        self._port = port
        self._packets = packets
        self._end_ms = end_ms
        self._start_s = time.monotonic()
        self._hearing_ms: int | None = None
        self._skipped_ms = 0
        self._heard = 0
        self._receiver = Receiver(
            randbits(63),
            port.write,
            self._clock_ms,
            timer_ms=self._timer_ms,
            capacity=_WINDOW,
            window=_WINDOW,
        )

    def play(self, progress: Callable[[int], None]) -> None:
        """Returns once the gateway has acknowledged everything. `progress` gets how much that is so far."""
        while self._fill():
            if not self._port.is_open:
                self._wait_for_gateway()
            if not self._port.has_backlog:
                self._receiver.poll()
            select.select([self._port], [self._port] if self._port.has_backlog else [], [], 0.1)
            self._port.write()
            self._receiver.receive(self._port.read())
            progress(self._heard - self._receiver.waiting)

    def _fill(self) -> bool:
        receiver = self._receiver
        while receiver.waiting < receiver.capacity and (heard := next(self._packets, None)):
            self._hearing_ms, packet = heard
            self._heard += receiver.hear(packet)
        self._hearing_ms = None
        return receiver.waiting > 0

    def _wait_for_gateway(self) -> None:
        while not self._port.is_open:
            time.sleep(0.01)
        time.sleep(_SETTLE_S)
        self._skipped_ms += RESEND_MS  # so that what was in flight goes again at once

    def _clock_ms(self) -> int:
        return self._end_ms + self._elapsed_ms() if self._hearing_ms is None else self._hearing_ms

    def _timer_ms(self) -> int:
        return self._elapsed_ms() + self._skipped_ms

    def _elapsed_ms(self) -> int:
        return int(1000 * (time.monotonic() - self._start_s))


def play_log(log: PulseLog, config: Config, link: Path, say: Callable[[str], None]) -> None:
    packets, total = signed_packets(log, config), len(log.pulses)
    if not log.pulses.count.all():
        say("The log has no counts, so its pulses are numbered as if none had been lost.")
    if left_out := unsendable_readings(log.pulses):
        say(f"No packet can hold {left_out} of the log's readings, so they are played as unknown.")
    if config.receiver.clock == "gateway":
        say("The log will be dated as if it ended now. To keep its dates, set receiver.clock to 'receiver'.")
    if link.absolute() not in config.receiver.ports:
        say(f"Note that receiver.ports in the configuration does not list {link}.")
    tenths = 0

    def progress(stored: int) -> None:
        nonlocal tenths
        if 10 * stored // total > tenths:
            tenths = 10 * stored // total
            say(f"The gateway has {stored} of {total} pulses.")

    with closing(VirtualSerialPort(link)) as port:
        say(f"Waiting for a gateway on {link}.")
        Player(port, packets, round(1000 * log.pulses.time_s.max(initial=0))).play(progress)
