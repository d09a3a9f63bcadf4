"""Plays a pulse log through the real receiver logic and a pty, as fast as a gateway takes it."""

import select
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from secrets import randbits

import numpy as np
from numpy.typing import NDArray

from bladepulse._sim.serial_port import VirtualSerialPort
from bladepulse_firmware.packet import Signer
from bladepulse_firmware.receiver import RESEND_MS, Receiver
from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import PulseLog
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.timestamps import LATEST_TIME_MS

_WINDOW = 2048  # more than a board's, since months pass in seconds
_CHUNK = 50_000
_SETTLE_S = 0.05  # opening a port discards what has come so far
_LATE_COUNTS = 32  # a count that falls further than this is a reboot, not a late packet

Packets = Iterator[tuple[int, bytes]]  # when each is heard, in milliseconds since 1970


def signed_packets(log: PulseLog, config: Config) -> Packets:
    """What the turbine's nodes would have sent. The log is checked at once, and signed as it is read."""
    pulses, secret = log.pulses, config.read_secret()
    stations = config.stations if len(log.stations) == len(config.stations) == 1 else log.stations
    signers = [
        Signer.from_secret(secret, config.node_at(blade, station).id)
        for station in stations
        for blade in (1, 2, 3)
    ]
    time_ms = np.rint(1000 * pulses.time_s).astype(np.int64)
    if len(pulses) and not 0 <= time_ms.min() <= time_ms.max() < LATEST_TIME_MS:
        raise InputError("the log has times before 1970 or after 5138, which a gateway drops. Correct them.")
    if pulses.count.max(initial=0) >= 2**32:
        raise InputError("the log has a count of over 32 bits, which no packet can hold. Correct it.")
    place, boot, count = 3 * pulses.station + pulses.blade - 1, pulses.boot.copy(), pulses.count.copy()
    for own in (place == index for index in range(len(signers))):
        boot[own], count[own] = _numbered(boot[own], count[own])

    def packets() -> Packets:
        for start in range(0, len(pulses), _CHUNK):
            columns = (column[start : start + _CHUNK].tolist() for column in (time_ms, place, boot, count))
            for heard_ms, index, boot_number, quanta in zip(*columns, strict=True):
                yield heard_ms, signers[index].sign(boot_number, quanta)

    return packets()


def _numbered(
    boot: NDArray[np.int64], count: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A packet always has a boot and a count, which one node's rows of a log may lack."""
    if not count.all():
        return np.ones_like(boot), np.arange(1, len(count) + 1)
    if not boot.any():
        return 1 + np.cumsum(np.diff(count, prepend=0) < -_LATE_COUNTS), count
    return boot, count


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
