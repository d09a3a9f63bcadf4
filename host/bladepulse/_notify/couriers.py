"""What is done at each turn for one channel, and for the heartbeat's watcher."""

import logging
from collections.abc import Sequence

from bladepulse._notify import wording
from bladepulse._notify.channels import Channel, Watcher
from bladepulse._notify.health import Health
from bladepulse._notify.ledger import Ledger
from bladepulse._notify.schedule import Batch, Policy, Schedule
from bladepulse._service.payloads import PublicAlarm, public_alarm
from bladepulse._service.service import AlarmService

PATIENCE_S = 900.0  # with an unsound host, and with channels that all fail

log = logging.getLogger(__name__)


class NoticeCourier:
    def __init__(
        self, service: AlarmService, channel: Channel, policy: Policy, ledger: Ledger, page: str
    ) -> None:
        self.health = Health(channel.name)
        self._service = service
        self._channel = channel
        self._ledger = ledger
        self._page = page
        self._schedule = Schedule(policy, ledger.told(channel.key))
        self._sound_s = service.clock()  # when the host last was
        self._has_told_unsound = False

    def turn(self) -> None:
        with self._service.reading() as fleet:
            alarms, levels = list(fleet.alarms.values()), fleet.levels
        now_s, problems, schedule = self._service.clock(), self._service.problems, self._schedule
        schedule.follow(alarms, now_s)
        self._keep()
        if not problems:
            self._sound_s, self._has_told_unsound = now_s, False
        if not (self.health.may_try(now_s) or schedule.has_damage_owed_after(self.health.tried_s)):
            return
        if batch := schedule.next_due(now_s):
            if self._send(self._notice(batch, [public_alarm(alarm, levels) for alarm in batch.alarms])):
                schedule.note_sent(batch, self._service.clock())
                self._keep()
        elif abs(now_s - self._sound_s) >= PATIENCE_S and not self._has_told_unsound:
            self._has_told_unsound = self._send(wording.unsound_host_notice(problems, self._page))
        elif self.health.cause and not schedule.waiting:  # only a notice can show that it works again
            self._send(wording.recovery_notice(self._page))

    def _notice(self, batch: Batch, alarms: list[PublicAlarm]) -> wording.Notice:
        if len(alarms) > 1:
            return wording.digest(alarms, self._page)
        return wording.alarm_notice(alarms[0], self._page, batch.is_repeat)

    def _send(self, notice: wording.Notice) -> bool:
        is_sent = self.health.attempt(lambda: self._channel.send(notice), self._service.clock)
        if is_sent:
            log.info("Sent by %s: %s", self._channel.name, notice.title)
        return is_sent

    def _keep(self) -> None:
        self.health.waiting = self._schedule.waiting
        self._ledger.keep(self._channel.key, self._schedule.told)


class HeartbeatCourier:
    def __init__(
        self, service: AlarmService, watcher: Watcher, interval_s: float, channels: Sequence[Health]
    ) -> None:
        self.health = Health(watcher.name)
        self._service = service
        self._watcher = watcher
        self._interval_s = interval_s
        self._channels = channels
        self._called_s: float | None = None

    def turn(self) -> None:
        now_s = self._service.clock()
        is_due = self._called_s is None or abs(now_s - self._called_s) >= self._interval_s
        if is_due and self._is_sound(now_s):
            self._called_s = now_s
            self.health.attempt(self._watcher.call, self._service.clock)

    def _is_sound(self, now_s: float) -> bool:
        """A host that can reach nobody is not sound: the watcher is then the last way to a person."""
        is_dead = [abs(now_s - (one.failing_since_s or now_s)) >= PATIENCE_S for one in self._channels]
        return not self._service.problems and not (is_dead and all(is_dead))
