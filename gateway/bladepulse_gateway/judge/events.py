"""Turns the stored record into events for the host, each exactly once however often the daemon restarts."""

import logging
import sqlite3
from dataclasses import dataclass, field, replace

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Finding, Summary
from bladepulse_gateway.judge.playback import Playback, Position
from bladepulse_gateway.mqtt.messages import ResetDone
from bladepulse_gateway.send.outbox import add_event
from bladepulse_gateway.store.database import Key, Store

_CHECKPOINT_PULSES = 5000  # a restart reads at most about this many again

log = logging.getLogger(__name__)


@dataclass
class _Told:
    """How far the events go, and the alarms that they leave open. It is committed together with them."""

    position: Position = field(default_factory=Position)
    alarms: list[Alarm] = field(default_factory=list)


_TOLD = Key("told", _Told, _Told())
_SUMMARY: Key[Summary | None] = Key("summary", Summary | None, None)


def last_verdict(store: Store) -> tuple[Summary | None, list[Alarm]]:
    """Without running the detector: the summary as it was last saved, and the open alarms."""
    return store.get(_SUMMARY), store.get(_TOLD).alarms


class Analysis:
    def __init__(self, store: Store, config: Config) -> None:
        self.problem: str | None = None
        self.is_busy = True  # there is more to read
        self._store = store
        self._playback = Playback(store, config)
        self._told = store.get(_TOLD)
        self._is_retracing = True  # what it finds was told before
        self._summary, self._summarised = store.get(_SUMMARY), Position(-1)
        if (behind := store.last_pulse - self._playback.position.pulse) > 10 * _CHECKPOINT_PULSES:
            log.info("The detector reads %d stored pulses anew. New ones are stored meanwhile.", behind)

    @property
    def open_alarms(self) -> list[Alarm]:
        return self._told.alarms

    @property
    def is_starting(self) -> bool:
        """Its summary is a few steps from being up to date."""
        left = self._told.position.pulse - self._playback.position.pulse
        return self._is_retracing and self.is_busy and left <= 2 * _CHECKPOINT_PULSES

    def step(self) -> None:
        """A fraction of a second's work. Should the detector fail, pulses go on being stored."""
        try:
            if not self.problem:
                self._step()
        except sqlite3.Error:
            raise
        except Exception as error:
            self.problem = (
                f"The detector failed ({error!r:.200}). Pulses are still stored. Upgrade bladepulse."
            )
        self.is_busy &= not self.problem

    def _step(self) -> None:
        playback = self._playback
        if self._is_retracing:
            if (
                playback.position >= self._told.position
                or playback.advance(self._told.position.pulse) is None
            ):
                self._is_retracing = False
                self._tell(self._differences())
        else:
            self._tell(playback.advance() or [])
            pulse, reset = playback.position
            self.is_busy = pulse < self._store.last_pulse or self._store.reset_after(reset) is not None
        if playback.position.pulse - playback.saved.pulse >= _CHECKPOINT_PULSES:
            self.save()

    def summary(self) -> Summary | None:
        """None only while a detector that has never been up to date catches up."""
        if not (self._is_retracing or self.problem or self._summarised == self._playback.position):
            before, self._summary = self._summary, self._playback.detector.summary()
            self._summarised = self._playback.position
            if before is None or before.status != self._summary.status:
                self._store.put(_SUMMARY, self._summary)
        return self._summary

    def save(self) -> None:
        if not self.problem and self._playback.position != self._playback.saved:
            with self._store.transaction():
                self._playback.save()
                self._store.put(_SUMMARY, self.summary())

    def _differences(self) -> list[Finding | ResetDone]:
        """None, unless new settings or a new release judge the same record otherwise."""
        found = {_identity(alarm): alarm for alarm in self._playback.detector.alarms}
        now_s, told = self._store.latest_time_ms / 1000, self._told.alarms
        ended = [
            replace(alarm, revision=alarm.revision + 1, updated_s=now_s, cleared_s=now_s)
            for alarm in told
            if _identity(alarm) not in found or found[_identity(alarm)].cleared_s is not None
        ]
        return [*ended, *(alarm for alarm in found.values() if alarm.cleared_s is None and alarm not in told)]

    def _tell(self, findings: list[Finding | ResetDone]) -> None:
        if not findings:
            return
        alarms = {_identity(alarm): alarm for alarm in self._told.alarms}
        for alarm in (finding for finding in findings if isinstance(finding, Alarm)):
            if alarm.cleared_s is not None or _identity(alarm) not in alarms:
                what = "raised" if alarm.cleared_s is None else "cleared"
                log.info(
                    "Alarm %d %s: %s, blade %s at %s.",
                    alarm.number,
                    what,
                    alarm.kind,
                    alarm.blade,
                    alarm.station,
                )
            alarms[_identity(alarm)] = alarm
        self._told = _Told(self._playback.position, [a for a in alarms.values() if a.cleared_s is None])
        with self._store.transaction():
            for finding in findings:
                add_event(self._store, finding)
            self._store.put(_TOLD, self._told)


def _identity(alarm: Alarm) -> tuple[int, str, float]:
    """As the host tells alarms apart."""
    return alarm.number, alarm.kind, alarm.raised_s
