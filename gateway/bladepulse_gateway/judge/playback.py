"""Runs the detector over the store's pulses and resets, in their order, from its last checkpoint."""

import contextlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Detector, Finding, Pulses
from bladepulse_gateway.mqtt.messages import ResetDone
from bladepulse_gateway.store.database import CorruptError, Key, PulseRow, Store

_CHUNK = 10_000


class Position(NamedTuple):
    """The last pulse and the last reset that the detector has had."""

    pulse: int = 0
    reset: int = 0


@dataclass(frozen=True)
class _Checkpoint:
    position: Position
    nodes: list[tuple[int, int, str]]


_CHECKPOINT: Key[_Checkpoint | None] = Key("checkpoint", _Checkpoint | None, None)


class Playback:
    """A checkpoint from other settings, nodes or code is passed over, and the whole record is read."""

    def __init__(self, store: Store, config: Config) -> None:
        self._store = store
        self._nodes = [(node.id, node.blade, node.station) for node in config.nodes]
        self._places = np.full(1 << 16, -1, np.int8)  # by node id
        for node in config.nodes:
            self._places[node.id] = 3 * config.stations.index(node.station) + node.blade - 1
        self.detector, self.position = Detector(config.stations, config.detector.settings), Position()
        saved = store.get(_CHECKPOINT)
        if saved and saved.nodes == self._nodes:
            with contextlib.suppress(ValueError):
                self.detector = Detector.load(store.checkpoint(), config.stations, config.detector.settings)
                self.position = saved.position
        self.saved = self.position

    def advance(self, pause_at: int = 0) -> list[Finding | ResetDone] | None:
        """One reset or one chunk of pulses, which does not cross the pulse `pause_at`. None at the end."""
        pulse, number = self.position
        reset = self._store.reset_after(number)
        stops = [reset.after_pulse] if reset else []
        rows = self._store.pulses(pulse, _CHUNK, min(stops + [pause_at] * (pause_at > pulse), default=None))
        if rows:
            findings = self.detector.feed(self._pulses(rows))
            self.position = Position(rows[-1][0], number)
            return list(findings)
        if reset:
            findings = self.detector.reset(reset.blade)
            self.position = Position(pulse, reset.number)
            return [*findings, ResetDone(reset_id=reset.id)]
        return None

    def save(self) -> None:
        """Within a transaction."""
        self._store.put(_CHECKPOINT, _Checkpoint(self.position, self._nodes))
        self._store.put_checkpoint(self.detector.save())
        self.saved = self.position

    def _pulses(self, rows: list[PulseRow]) -> Pulses:
        try:
            _, time_ms, node, boot, count = np.array(rows, np.int64).T
            place = self._places[node]
        except (TypeError, ValueError, IndexError, OverflowError):
            raise CorruptError("a pulse cannot be read") from None
        return Pulses.of(time_ms / 1000, place % 3 + 1, place // 3, boot, count)[place >= 0]
