"""The node's logic: gather energy, and send one pulse for each quantum. No hardware here."""

import os
from hashlib import sha256

from bladepulse_firmware.report import BOOT_BITS, COUNT_BITS, NO_READINGS, Readings, ReportSigner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_COUNT = (1 << COUNT_BITS) - 1


def draw_boot_number() -> int:
    """Random, so that a node never writes its flash. Hashing more bytes makes up for a weak generator."""
    return int.from_bytes(sha256(os.urandom(32)).digest()[: BOOT_BITS // 8], "big") or 1


class Node:
    """`quantum` and energies are integers in one unit of the caller's choice.

    `read(is_pulse)` gives the readings for a packet that is about to be sent.
    """

    def __init__(
        self,
        signer: ReportSigner,
        boot: int,
        quantum: int,
        send: "Callable[[bytes], object]",
        clock_ms: "Callable[[], int]" = lambda: 0,
        read: "Callable[[bool], Readings]" = lambda is_pulse: NO_READINGS,
    ) -> None:
        if quantum <= 0:
            raise ValueError("the quantum must be positive")
        self.boot = boot
        self.count = 0
        self.stored = 0
        self.quantum = quantum
        self._signer = signer
        self._send = send
        self._clock_ms = clock_ms
        self._read = read

    def add_energy(self, energy: int) -> bool:
        """Whether it made a pulse. What is left over above a quantum is carried to the next one."""
        self.stored += energy
        pulsed = self.stored >= self.quantum
        while self.stored >= self.quantum:
            self.stored -= self.quantum
            if self.count == _MAX_COUNT:
                self.boot, self.count = draw_boot_number(), 0
            self.count += 1
            self._report(True)
        return pulsed

    def send_sign_of_life(self) -> None:
        self._report(False)

    def _report(self, is_pulse: bool) -> None:
        readings = self._read(is_pulse)  # before the clock is read, since it takes a varying time
        self._send(self._signer.sign_report(self.boot, self.count, self._clock_ms(), is_pulse, readings))
