"""Stores the news as events for the host, each exactly once however often the daemon restarts."""

import logging
import sqlite3
from collections.abc import Callable

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Summary
from bladepulse_gateway.judge.playback import adoption
from bladepulse_gateway.judge.trial import Trial
from bladepulse_gateway.mqtt.messages import OpenAlarm, ResetDone
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.events import News, add_event
from bladepulse_gateway.store.keys import Key
from bladepulse_gateway.store.told import TOLD, Position

SUMMARY: Key[Summary | None] = Key("summary", Summary | None, None)  # the detector's, as last saved

_CHECKPOINT_PULSES = 5000  # a restart reads at most about this many again
_CHECKPOINT_PULSES_BEHIND = 200_000  # while far behind, where saving would take longer than judging

log = logging.getLogger(__name__)


class Analysis:
    """Should the detector fail, `problem` says so, and pulses go on being stored."""

    def __init__(self, store: Store, config: Config, ailments: Callable[[], list[Alarm]] = list) -> None:
        self.problem: str | None = None
        self.is_busy = True  # there is more to read
        self._store = store
        self._trial = trial = Trial(store, config, ailments)
        self._playback = trial.playback
        self._alarms = list(trial.told.alarms)
        self._summary, self._summarised = store.get(SUMMARY), Position(-1)
        if self._playback.saved is None:
            self.save()
        if (behind := store.last_pulse - self._playback.position.pulse) > 10 * _CHECKPOINT_PULSES:
            log.info("The detector reads %d stored pulses anew. New ones are stored meanwhile.", behind)

    @property
    def open_alarms(self) -> list[OpenAlarm]:
        """As the stored events leave them."""
        return self._alarms

    @property
    def is_starting(self) -> bool:
        """Its summary is a few steps from being up to date."""
        left = self._trial.told.position.pulse - self._playback.position.pulse
        return self._trial.is_retracing and self.is_busy and left <= 2 * _CHECKPOINT_PULSES

    def step(self) -> None:
        """A fraction of a second's work."""
        self._guarded(self._step)

    def follow_ailments(self, now_s: float) -> None:
        self._guarded(lambda: self._tell(self._trial.follow_ailments(now_s)))

    def inherit(self, known: OpenAlarm) -> None:
        self._guarded(lambda: self._tell(self._trial.inherit(known)))
        self.is_busy = not self.problem

    def confirm_again(self, action_id: str) -> None:
        """For a host that repeats an action which it was told is done."""
        told = self._trial.told.position.action
        if any(done.action.id == action_id and done.number <= told for done in self._store.actions()):
            add_event(self._store, ResetDone(reset_id=action_id))

    def summary(self) -> Summary | None:
        """The detector's. None only while one that has never been up to date catches up."""
        if not (self._trial.is_retracing or self._summarised == self._playback.position):
            self._guarded(self._summarise)
        return self._summary

    def save(self) -> None:
        if not self.problem and self._playback.position != self._playback.saved:
            with self._store.transaction():
                self._playback.save()
                self._store.put(TOLD, self._trial.told)
                self._store.put(SUMMARY, self.summary())

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            if not self.problem:
                work()
        except sqlite3.Error:
            raise
        except Exception as error:
            self.problem = (
                f"The detector failed ({error!r:.200}). Pulses are still stored. Upgrade bladepulse."
            )
        self.is_busy &= not self.problem

    def _step(self) -> None:
        trial, playback = self._trial, self._playback
        self._tell(trial.step())
        if trial.told.orphans and trial.is_done:
            self._hand_over_orphans()
        self.is_busy = not trial.is_done
        is_far_behind = self._store.last_pulse - playback.position.pulse > _CHECKPOINT_PULSES
        unsaved = playback.position.pulse - (playback.saved or Position()).pulse
        if unsaved >= (_CHECKPOINT_PULSES_BEHIND if is_far_behind else _CHECKPOINT_PULSES):
            self.save()

    def _hand_over_orphans(self) -> None:
        """Not before the record has passed their onset: until then it may still bring the baseline."""
        orphans, latest_s = self._trial.told.orphans, self._store.latest_time_ms / 1000
        for blade, alarm in list(orphans.items()):
            if latest_s > alarm.onset_s:
                with self._store.transaction():
                    self._store.add_action(adoption(orphans.pop(blade)))
                    self._store.put(TOLD, self._trial.told)

    def _summarise(self) -> None:
        before, self._summary = self._summary, self._playback.detector.summary()
        self._summarised = self._playback.position
        if before is None or before.status != self._summary.status:
            self._store.put(SUMMARY, self._summary)

    def _tell(self, news: list[News]) -> None:
        if news:
            with self._store.transaction():
                for item in news:
                    add_event(self._store, item)
                self._store.put(TOLD, self._trial.told)
            self._alarms = list(self._trial.told.alarms)
