"""What the host has been told: the alarms under their ids, and how far into the record that goes.

It is committed together with the events, and outlives the detector's state, new settings and restores.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bladepulse_gateway.detect import Alarm
from bladepulse_gateway.mqtt.messages import FaultKey, OpenAlarm, fault_key, first_alarm_id
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.events import add_event, first_name
from bladepulse_gateway.store.keys import Key


class Position(NamedTuple):
    """The last pulse and the last action that the detector has had."""

    pulse: int = 0
    action: int = 0


@dataclass
class Told:
    position: Position = field(default_factory=Position)  # up to here, alarms are told
    charted: int = 0  # and up to this pulse, days
    alarms: list[OpenAlarm] = field(default_factory=list)
    raised: int = 0  # the highest number given
    closed: list[str] = field(default_factory=list)  # the latest ids of damage, which no host may bring back
    orphans: dict[int, Alarm] = field(default_factory=dict)  # by blade: of a lost baseline, to be adopted


@dataclass
class _ToldInVersion1:
    position: Position = field(default_factory=Position)
    alarms: list[Alarm] = field(default_factory=list)


TOLD: Key[Told | None] = Key("register", Told | None, None)
_TOLD_IN_VERSION_1 = Key("told", _ToldInVersion1, _ToldInVersion1())


def load_told(store: Store) -> Told:
    if told := store.get(TOLD):
        return told
    old, name = store.get(_TOLD_IN_VERSION_1), first_name(store)
    alarms = [OpenAlarm(id=first_alarm_id(*name, alarm), alarm=alarm) for alarm in old.alarms]
    return Told(old.position, old.position.pulse, alarms, max((a.number for a in old.alarms), default=0))


def is_cleared_by_reset(alarm: Alarm, blade: int | None) -> bool:
    return blade is None or alarm.blade in (blade, None)


def closing(entry: OpenAlarm, now_s: float) -> OpenAlarm:
    """The last revision of an alarm."""
    alarm, now_s = entry.alarm, max(now_s, entry.alarm.updated_s)
    return OpenAlarm(
        id=entry.id, alarm=replace(alarm, revision=alarm.revision + 1, updated_s=now_s, cleared_s=now_s)
    )


def merge_told(store: Store, other: Told) -> None:
    """`store` has taken over the pulses and actions of another, and here takes over its alarms."""
    own, actions = load_told(store), list(store.actions())
    closed = list(dict.fromkeys(own.closed + other.closed))
    resets = [(a.action.blade, store.time_ms_of(a.after_pulse)) for a in actions if a.action.kind == "reset"]
    alarms: dict[FaultKey, OpenAlarm] = {}
    for entry in own.alarms + other.alarms:
        alarm = entry.alarm
        if entry.id in closed or any(
            is_cleared_by_reset(alarm, blade) and time_ms / 1000 >= alarm.updated_s
            for blade, time_ms in resets
        ):
            continue
        first = alarms.setdefault(fault_key(alarm), entry)
        if alarm.updated_s > first.alarm.updated_s:
            alarm = replace(alarm, number=first.alarm.number, raised_s=first.alarm.raised_s)
            alarms[fault_key(alarm)] = OpenAlarm(id=first.id, alarm=alarm)
    kept = {entry.id for entry in alarms.values()}
    with store.transaction():
        for entry in own.alarms:
            if entry.id not in kept:
                add_event(store, closing(entry, store.latest_time_ms / 1000))
        for entry in alarms.values():
            if entry not in own.alarms:
                add_event(store, entry)
        end = Position(store.last_pulse, actions[-1].number if actions else 0)
        store.put(TOLD, Told(end, own.charted, list(alarms.values()), max(own.raised, other.raised), closed))
