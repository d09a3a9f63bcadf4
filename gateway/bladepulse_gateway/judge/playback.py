"""Runs the detector over the store's pulses, SCADA rows and actions, in order, from its last checkpoint."""

import contextlib
import secrets
from dataclasses import dataclass, replace

import numpy as np
from pydantic import TypeAdapter, ValidationError

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Detector, Finding, Pulses, ScadaRows
from bladepulse_gateway.judge.scada import rows_around
from bladepulse_gateway.store.connection import CorruptError
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import Key
from bladepulse_gateway.store.rows import Action, PulseRow, StoredAction
from bladepulse_gateway.store.told import Position

_CHUNK = 2500  # more is no faster, and costs memory
_BASELINE_DAYS = 14  # of operation before a fault; with fewer, the detector learns much of it as normal
_ALARM = TypeAdapter(Alarm)


@dataclass(frozen=True)
class _Checkpoint:
    position: Position
    nodes: list[tuple[int, int, str]]


_CHECKPOINT: Key[_Checkpoint | None] = Key("checkpoint", _Checkpoint | None, None)


def is_same_damage(found: Alarm, known: Alarm) -> bool:
    """As against growth since `known` was last measured."""
    is_open = (found.kind, found.blade, found.cleared_s) == ("damage", known.blade, None)
    return is_open and (found.baseline_lost or found.onset_s <= known.updated_s)


def adoption(alarm: Alarm) -> Action:
    return Action(secrets.token_hex(8), alarm.blade, "adopt", _ALARM.dump_json(alarm).decode())


class Playback:
    """A checkpoint from other settings, nodes or code is passed over, and the whole record is read."""

    def __init__(self, store: Store, config: Config) -> None:
        self._store = store
        self._stations = config.stations
        self._nodes = [(node.id, node.blade, node.station) for node in config.nodes]
        self._places = np.full(1 << 16, -1, np.int8)  # by node id
        for node in config.nodes:
            self._places[node.id] = 3 * config.stations.index(node.station) + node.blade - 1
        self.detector, self.position = Detector(config.stations, config.detector.settings), Position()
        self.saved: Position | None = None
        checkpoint = store.get(_CHECKPOINT)
        if checkpoint and checkpoint.nodes == self._nodes:
            with contextlib.suppress(ValueError):
                self.detector = Detector.load(store.checkpoint(), config.stations, config.detector.settings)
                self.saved = self.position = checkpoint.position

    def advance(self, *pauses: int) -> list[Finding | Action] | None:
        """One action, after what it caused, or one chunk of pulses that crosses no pause. None at the end."""
        pulse, number = self.position
        stored = self._store.action_after(number)
        stops = [pause for pause in pauses if pause > pulse] + ([stored.after_pulse] if stored else [])
        if rows := self._store.pulses(pulse, _CHUNK, min(stops, default=None)):
            findings = self._feed(rows)
            self.position = Position(rows[-1][0], number)
            return list(findings)
        if stored:
            findings = self._act(stored)
            self.position = Position(pulse, stored.number)
            return [*findings, stored.action]
        return None

    def has_baseline_for(self, alarm: Alarm) -> bool:
        """Whether the detector has seen the blade for long enough before its fault, with its present node."""
        station, (last_pulse, last_action) = self._placed(alarm).station, self.position
        (node,) = (node for node, *place in self._nodes if place == [alarm.blade, station])
        starts = (
            after_pulse
            for number, after_pulse, (_, blade, kind, detail) in self._store.actions()
            if number <= last_action
            and kind != "adopt"
            and blade in (None, alarm.blade)
            and detail in (None, station)
        )
        pulses = (max(starts, default=0), last_pulse)
        return (
            self._store.days_before(round(1000 * alarm.onset_s), node, *pulses, _BASELINE_DAYS)
            == _BASELINE_DAYS
        )

    def save(self) -> None:
        """Within a transaction."""
        self._store.put(_CHECKPOINT, _Checkpoint(self.position, self._nodes))
        self._store.put_checkpoint(self.detector.save())
        self.saved = self.position

    def _feed(self, rows: list[PulseRow]) -> list[Finding]:
        try:
            columns = list(zip(*rows, strict=True))
            time_ms, node, boot, count = np.array(columns[1:5], np.int64)
            readings = [None if c.count(None) == len(c) else np.array(c, np.float64) for c in columns[5:]]
            place = self._places[node]
            since_ms = self._store.time_ms_of(max(self.position.pulse, 1))
            scada = np.array(rows_around(self._store, since_ms, int(time_ms.max())), np.float64)
        except (TypeError, ValueError, IndexError, OverflowError):
            raise CorruptError("a pulse or a SCADA row cannot be read") from None
        if len(scada):
            self.detector.observe(ScadaRows.of(scada[:, 0] / 1000, *scada.T[1:6]))
        pulses = Pulses.of(time_ms / 1000, place % 3 + 1, place // 3, boot, count, *readings)
        return self.detector.feed(pulses[place >= 0])

    def _act(self, stored: StoredAction) -> list[Finding]:
        _, blade, kind, detail = stored.action
        if kind == "reset":
            return self.detector.reset(blade)
        if kind == "swap":
            return self.detector.swap(blade, detail) if blade and detail in (None, *self._stations) else []
        try:
            alarm = _ALARM.validate_json(detail or "")
        except ValidationError:
            raise CorruptError("an adopted alarm cannot be read") from None
        if self.has_baseline_for(alarm) or any(is_same_damage(own, alarm) for own in self.detector.alarms):
            return []  # a restore has brought the baseline back, or an earlier adoption
        return self.detector.adopt(self._placed(alarm))

    def _placed(self, alarm: Alarm) -> Alarm:
        """Its station may have left the configuration."""
        return alarm if alarm.station in self._stations else replace(alarm, station=self._stations[0])
