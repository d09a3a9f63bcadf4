"""Which alarms one channel is owed, and when they are due. It does no I/O and reads no clock.

What is owed follows from the alarms as they are and from what the channel was told, so no queue can be lost.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.levels import RANK, Level

MOST_SENT_SINGLY = 3
_LONGEST_GATHERING = 4  # in quiet times


@dataclass(frozen=True)
class Policy:
    least_level: Level
    repeat_s: float
    grace_s: float  # the host's, for a gateway that is offline

    @property
    def quiet_s(self) -> float:
        """A storm is over when nothing has joined it for this long. Gateways drop out a report apart."""
        return min(max(self.grace_s / 10, 5.0), 90.0)


@dataclass(frozen=True)
class Told:
    level: Level
    time_s: float
    has_ended: bool = False  # the fault has, since


@dataclass(frozen=True)
class Batch:
    """The alarms of one notice, worst first."""

    alarms: tuple[ManagedAlarm, ...]
    is_repeat: bool = False


class Schedule:
    def __init__(self, policy: Policy, told: dict[str, Told]) -> None:
        self.told = told
        self._policy = policy
        self._owed: list[ManagedAlarm] = []
        self._owed_since_s: dict[str, float] = {}

    @property
    def waiting(self) -> int:
        return len(self._owed)

    def has_damage_owed_after(self, time_s: float) -> bool:
        return any(alarm.is_about_damage and self._owed_since_s[alarm.id] > time_s for alarm in self._owed)

    def follow(self, open_alarms: Iterable[ManagedAlarm], now_s: float) -> None:
        before, self.told, owed = self.told, {}, []
        for alarm in open_alarms:
            state, told = alarm.state, before.get(alarm.id)
            if state == "returned_to_normal" and told:
                self.told[alarm.id] = replace(told, has_ended=True)
            elif state == "unacknowledged" and RANK[alarm.level] >= RANK[self._policy.least_level]:
                if told and RANK[alarm.level] < RANK[told.level]:
                    told = replace(told, level=alarm.level)
                if told:
                    self.told[alarm.id] = told
                if told is None or self._is_owed_again(alarm, told, now_s):
                    owed.append(alarm)
        self._owed = sorted(owed, key=lambda alarm: (alarm.urgency, alarm.site, alarm.turbine))
        self._owed_since_s = {a.id: min(self._owed_since_s.get(a.id, now_s), now_s) for a in owed}

    def _is_owed_again(self, alarm: ManagedAlarm, told: Told, now_s: float) -> bool:
        age_s = abs(now_s - told.time_s)  # the clock may be set back
        return (
            alarm.level != told.level
            or (alarm.level == "critical" and age_s >= self._policy.repeat_s)
            or (told.has_ended and age_s >= self._policy.grace_s)
        )

    def next_due(self, now_s: float) -> Batch | None:
        """A blade's alarm goes at once. Any other waits for those that share its cause."""
        if blades := [alarm for alarm in self._owed if alarm.is_about_damage]:
            if len(blades) > MOST_SENT_SINGLY:
                return Batch(tuple(blades))
            told = self.told.get(blades[0].id)
            return Batch((blades[0],), told is not None and told.level == blades[0].level)
        waited_s, quiet_s = [now_s - since_s for since_s in self._owed_since_s.values()], self._policy.quiet_s
        if waited_s and (min(waited_s) >= quiet_s or max(waited_s) >= _LONGEST_GATHERING * quiet_s):
            return Batch(tuple(self._owed))
        return None

    def note_sent(self, batch: Batch, now_s: float) -> None:
        self.told = self.told | {alarm.id: Told(alarm.level, now_s) for alarm in batch.alarms}
        sent = {alarm.id for alarm in batch.alarms}
        self._owed = [alarm for alarm in self._owed if alarm.id not in sent]
        self._owed_since_s = {alarm.id: self._owed_since_s[alarm.id] for alarm in self._owed}
