"""What is wired to the virtual board's pins, and the line to the supervisor that carries its radio."""

import select
import time
from binascii import hexlify, unhexlify

from blade_strain import Strain
from board_clock import Clock
from converter import Converter
from nrf24_chip import Chip

_UW_PER_MICROSTRAIN_SQUARED = 14.27e-6  # the thesis's patch, at 1 Hz
_QUANTUM_UJ = 100
_DRAIN_MS = 5


class Circuit:
    def __init__(self, settings):
        self.pins = settings["pins"]
        self.chip = Chip(lambda: time.time_ns() // 1000, self._transmit)
        self.clock = Clock(settings)
        self._strain = Strain(settings)
        self.converter = Converter(settings, self.clock, self._strain)
        self._wires = open(settings["wires_fd"], "r+b")  # noqa: SIM115
        self._poller = select.poll()
        self._poller.register(self._wires, select.POLLIN)
        self._charging_since_ms = time.ticks_ms()
        self._draining_since_ms = None

    def tell(self, line):
        self._wires.write(line.encode() + b"\n")

    def listen(self):
        """Packets wait while the radio's FIFO is full, so that a busy computer loses none."""
        while not self.chip.is_full and self._poller.poll(0):
            word, value = self._wires.readline().split() or (b"gone", b"")
            if word == b"heard":
                self.chip.hear(unhexlify(value))
            elif word == b"strain":
                self._strain.amplitude = float(value)
            else:
                raise SystemExit  # the supervisor was killed

    def ms_until_full(self):
        """The capacitor and its comparator."""
        self.listen()
        now_ms = time.ticks_ms()
        if self._draining_since_ms is not None and now_ms - self._draining_since_ms >= _DRAIN_MS:
            self._charging_since_ms = now_ms
        power_uw = max(_UW_PER_MICROSTRAIN_SQUARED * self._strain.amplitude**2 * self._strain.hz, 1e-6)
        return max(0, int(1000 * _QUANTUM_UJ / power_uw) - (now_ms - self._charging_since_ms))

    def set_drain(self, level):
        self._draining_since_ms = time.ticks_ms() if level else None

    def _transmit(self, signal, duration_us):
        # Stamped here: a supervisor that read several lines at once would have them collide.
        self.tell("sent %s %d %d" % (hexlify(signal).decode(), self.clock.air_time_us(), duration_us))
