"""The link to one receiver: keeps its port open, and judges whether it is alive."""

from collections.abc import Sequence

from bladepulse_gateway.config import Config
from bladepulse_gateway.receive.port import Port
from bladepulse_gateway.receive.sequencer import Inlet

_REOPEN_S = 0.25
_UNHEEDED_S = 30.0  # it resends every 2 s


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

    def is_listening(self, now_s: float) -> bool:
        return self.inlet.alive_ms is not None and not self.problem(now_s)

    def problem(self, now_s: float) -> str | None:
        """A port that is gone for a moment is none: the receiver keeps its pulses meanwhile."""
        if self.silent_s(now_s) > self._silence_s:
            cause = f"its port {self.port.problem}" if self.port.problem else "it sends no heartbeat"
            return (
                f"The receiver on {self.port.path} is not heard: {cause}. Check its cable and its firmware."
            )
        if self.inlet.radio == 0:
            return (
                f"The radio of the receiver on {self.port.path} does not answer. Check its supply and wires."
            )
        if self.inlet.unheeded_ms and now_s - self.inlet.unheeded_ms / 1000 > max(
            self._silence_s, _UNHEEDED_S
        ):
            return (
                f"The receiver on {self.port.path} does not hear the gateway, so its buffer will fill. "
                "Check its cable."
            )
        return None


def too_old_for_the_nodes(links: Sequence[Link], config: Config) -> str | None:
    by_radio = [node.flashed for node in config.nodes if node.flashed.get("link") != "wired"]
    if any(flashed.get("packet") == 2 for flashed in by_radio) and {link.inlet.radio for link in links} == {
        1
    }:
        return (
            "The receiver hears only packets of version 1, and some nodes send version 2. Flash the receiver."
        )
    return None
