"""From the record to the news for the host, a step at a time. It only reads the store."""

from collections.abc import Callable

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Day
from bladepulse_gateway.judge.playback import Playback
from bladepulse_gateway.judge.register import Register
from bladepulse_gateway.mqtt.messages import OpenAlarm, ResetDone, first_alarm_id
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.events import News
from bladepulse_gateway.store.told import Position, load_told
from bladepulse_gateway.timestamps import LATEST_TIME_MS


class Trial:
    """First it *retraces* what was told, in silence. Then it tells the difference, and from there on all."""

    def __init__(self, store: Store, config: Config, ailments: Callable[[], list[Alarm]]) -> None:
        self.playback = Playback(store, config)
        self.told = told = load_told(store)
        self.is_retracing = True
        self._store = store
        self._ailments = ailments
        self._register = Register(
            told,
            lambda alarm: first_alarm_id(config.site, config.turbine, alarm),
            self.playback.has_baseline_for,
        )
        if self.playback.saved is None and told.position != Position():
            # This detector may find a fault later than the last did, so give it all there is.
            untold = store.action_after(told.position.action)
            told.position = told.position._replace(pulse=untold.after_pulse if untold else store.last_pulse)

    @property
    def is_done(self) -> bool:
        pulse, action = self.playback.position
        return not (self.is_retracing or pulse < self._store.last_pulse or self._store.action_after(action))

    def step(self) -> list[News]:
        """Commit `told` together with the result."""
        playback, told, register = self.playback, self.told, self._register
        is_charted = playback.position.pulse < told.charted
        is_retraced = self.is_retracing and playback.position >= told.position
        found = None if is_retraced else playback.advance(told.charted, told.position.pulse)
        news: list[News] = []
        for item in found or ():
            if isinstance(item, Day):
                news += [] if is_charted else [item]
            elif self.is_retracing:
                continue
            elif isinstance(item, Alarm):
                register.take(item)
                news += self._revisions()
            elif item.kind != "adopt":
                if item.kind == "reset":
                    register.take_ailments(self._ailments(), self._now_s)
                    register.reset(item.blade, self._now_s)
                else:
                    register.swap(item.blade)
                news += [*self._revisions(), ResetDone(reset_id=item.id)]
        if self.is_retracing and found is None:
            self.is_retracing = False
            register.reconcile(playback.detector.alarms, self._ailments(), self._now_s)
        told.position = max(told.position, playback.position)
        told.charted = max(told.charted, playback.position.pulse)
        return news + self._revisions()

    def follow_ailments(self, now_s: float) -> list[News]:
        if not self.is_retracing:
            self._register.take_ailments(self._ailments(), now_s)
        return self._revisions()

    def inherit(self, known: OpenAlarm) -> list[News]:
        """Not while there is more to read: the host will say it again."""
        if self.is_done and _is_possible(known.alarm):
            self._register.inherit(known, self._now_s)
        return self._revisions()

    @property
    def _now_s(self) -> float:
        return self._store.time_ms_of(self.playback.position.pulse) / 1000

    def _revisions(self) -> list[News]:
        revisions, self._register.news = self._register.news, []
        return list(revisions)


def _is_possible(alarm: Alarm) -> bool:
    """It may enter the record, where it would fail the detector for good."""
    times_s = (alarm.raised_s, alarm.onset_s, alarm.updated_s)
    return (
        (alarm.blade in (1, 2, 3) or alarm.kind != "damage")
        and all(0 <= 1000 * time_s < LATEST_TIME_MS for time_s in times_s)
        and all(size is None or size > -1 for size in (alarm.change, alarm.frequency_change))
    )
