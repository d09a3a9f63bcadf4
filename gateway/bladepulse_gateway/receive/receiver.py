"""The link to one receiver: keeps its port open, and judges whether it is alive."""

from bladepulse_gateway.receive.port import Port
from bladepulse_gateway.receive.sequencer import Inlet

_REOPEN_S = 0.25


class Link:
    def __init__(self, port: Port, silence_s: float, now_s: float) -> None:
        self.port = port
        self.inlet = Inlet()
        self._silence_s = silence_s
        self._started_s = self._opened_s = self._empty_s = self._open_at_s = now_s
        self._has_spoken = False  # since the port was opened

    def open(self, now_s: float, *, refuse_if_taken: bool = False) -> None:
        if self.port.is_open or now_s < self._open_at_s:
            return
        self._open_at_s = now_s + _REOPEN_S
        if self.port.open(refuse_if_taken=refuse_if_taken):
            self._opened_s = self._empty_s = now_s
            self._has_spoken = False
            self.inlet.expect_backlog(1000 * now_s)

    def read(self, readable: bool, waited_from_s: float, now_s: float) -> None:
        if not readable:
            self._empty_s = waited_from_s
            return
        self.inlet.feed(self.port.read(), 1000 * self._empty_s, 1000 * now_s)
        if not self._has_spoken and self.port.is_open and self.silent_s(now_s) == 0:
            self._has_spoken = True
            self.port.learn_alias()

    def acknowledge(self) -> None:
        self.port.write(self.inlet.take_ack())

    def inspect(self, now_s: float) -> None:
        if not self.port.is_open:
            return
        if self.port.has_moved:
            self.port.close("now leads to another device")
        elif min(self.silent_s(now_s), now_s - self._opened_s) > max(self._silence_s, 10):
            self.port.close()  # opening it anew revives some USB adapters

    def silent_s(self, now_s: float) -> float:
        alive_ms = self.inlet.alive_ms
        return (1000 * now_s - (1000 * self._started_s if alive_ms is None else alive_ms)) / 1000

    def problem(self, now_s: float) -> str | None:
        """A port that is gone for a moment is none: the receiver keeps its pulses meanwhile."""
        if self.silent_s(now_s) > self._silence_s:
            cause = f"its port {self.port.problem}" if self.port.problem else "it sends no heartbeat"
            return (
                f"The receiver on {self.port.path} is not heard: {cause}. Check its cable and its firmware."
            )
        if not self.inlet.radio_ok:
            return (
                f"The radio of the receiver on {self.port.path} does not answer. Check its supply and wires."
            )
        return None
