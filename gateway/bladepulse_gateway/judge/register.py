"""Gives each fault one alarm with one id, whatever the detector calls it and whenever it finds it. No I/O."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace

from bladepulse_gateway.detect import Alarm
from bladepulse_gateway.judge.playback import is_same_damage
from bladepulse_gateway.mqtt.messages import FaultKey, OpenAlarm, fault_key
from bladepulse_gateway.store.told import Told, closing, is_cleared_by_reset

_CLOSED_KEPT = 100
_NOT_SHOWN = "the record as it is judged today does not show it, so inspect the blade before a reset"

log = logging.getLogger(__name__)


class Register:
    """Keeps `told` up to date, and gathers in `news` the revisions that the host must get.

    An alarm is open while the detector finds its fault, or its node ails. One about a blade that the detector
    neither finds nor has seen end is *held*, until a reset.
    """

    def __init__(
        self, told: Told, new_id: Callable[[Alarm], str], has_baseline_for: Callable[[Alarm], bool]
    ) -> None:
        self.news: list[OpenAlarm] = []
        self._told = told
        self._new_id = new_id
        self._has_baseline_for = has_baseline_for
        self._found: dict[FaultKey, Alarm] = {}
        self._ailing: dict[FaultKey, Alarm] = {}

    def take(self, alarm: Alarm) -> None:
        """A revision from the detector."""
        key = fault_key(alarm)
        if alarm.cleared_s is None:
            self._found[key] = alarm
        else:
            self._found.pop(key, None)
        orphans = self._told.orphans
        if alarm.kind == "damage" and alarm.blade in orphans and key in self._found:
            self._keep_damage(orphans.pop(alarm.blade))
        else:
            self._follow(key, alarm.updated_s)

    def take_ailments(self, ailments: Iterable[Alarm], now_s: float) -> None:
        """All that hold now."""
        before, self._ailing = self._ailing, {fault_key(alarm): alarm for alarm in ailments}
        for key in before | self._ailing:
            self._follow(key, now_s)

    def reconcile(self, alarms: list[Alarm], ailments: Iterable[Alarm], now_s: float) -> None:
        """With every alarm of a detector that has read all that was told, perhaps with other eyes."""
        self._found = {fault_key(alarm): alarm for alarm in alarms if alarm.cleared_s is None}
        self._ailing = {fault_key(alarm): alarm for alarm in ailments}
        for entry in list(self._told.alarms):
            alarm, key = entry.alarm, fault_key(entry.alarm)
            if alarm.kind == "damage":
                self._keep_damage(alarm)
            elif alarm.kind == "undetermined" and not _bear_on(alarms, alarm):
                self._put(_held(alarm))
            else:
                self._follow(key, now_s)
        for key in self._found | self._ailing:
            if not self._entry(key):
                self._follow(key, now_s)

    def reset(self, blade: int | None, now_s: float) -> None:
        """Ends the held alarms. The detector ends its own."""
        for entry in list(self._told.alarms):
            if is_cleared_by_reset(entry.alarm, blade):
                self._follow(fault_key(entry.alarm), now_s)

    def swap(self, blade: int | None) -> None:
        """A new node has no baseline for a held alarm. The detector carries its own over."""
        key = ("damage", blade, "")
        if key not in self._found and (entry := self._entry(key)):
            self._keep_damage(entry.alarm)

    def inherit(self, known: OpenAlarm, now_s: float) -> None:
        """An alarm that the host holds, and that is here under another id or not at all."""
        own = self._entry(fault_key(known.alarm))
        if known.id in self._told.closed:
            self.news.append(closing(known, now_s))
        elif known.alarm.cleared_s is None and (own.id != known.id if own else known.alarm.kind == "damage"):
            log.info(
                "The host knows of alarm %s: %s, blade %s.", known.id, known.alarm.kind, known.alarm.blade
            )
            revision = max(known.alarm.revision, own.alarm.revision if own else 0) + 1
            alarm = replace((own or known).alarm, number=known.alarm.number, raised_s=known.alarm.raised_s)
            alarm = replace(alarm, revision=revision, onset_s=min(alarm.onset_s, alarm.raised_s))
            self._enter(OpenAlarm(id=known.id, alarm=alarm), own)
            if alarm.kind == "damage":
                self._keep_damage(known.alarm)

    def _keep_damage(self, known: Alarm) -> None:
        """Without a baseline from before it, the detector takes it for normal, and finds only its growth."""
        found = self._found.get(fault_key(known))
        if found and is_same_damage(found, known):
            self._put(found)
        elif self._has_baseline_for(known):
            self._put(found or _held(known))
        else:
            known = replace(known, reason=known.reason.removesuffix(f"; {_NOT_SHOWN}"), baseline_lost=True)
            self._put(self._told.orphans.setdefault(known.blade or 0, known))

    def _follow(self, key: FaultKey, now_s: float) -> None:
        if alarm := self._ailing.get(key) or self._found.get(key):
            self._put(alarm)
        elif entry := self._entry(key):
            told = self._told
            told.alarms.remove(entry)
            if entry.alarm.kind == "damage":
                told.orphans.pop(entry.alarm.blade or 0, None)
                told.closed = [*told.closed[1 - _CLOSED_KEPT :], entry.id]
            self.news.append(closing(entry, now_s))
            _log("cleared", entry)

    def _put(self, alarm: Alarm) -> None:
        entry = self._entry(fault_key(alarm))
        if entry is None:
            self._told.raised += 1
            alarm = replace(alarm, number=self._told.raised, revision=1)
            self._enter(OpenAlarm(id=self._new_id(alarm), alarm=alarm), None)
            _log("raised", self.news[-1])
            return
        old, updated_s = entry.alarm, max(alarm.updated_s, entry.alarm.updated_s)
        alarm = replace(
            alarm, number=old.number, raised_s=old.raised_s, onset_s=min(alarm.onset_s, old.raised_s)
        )
        if replace(alarm, revision=old.revision, updated_s=old.updated_s) != old:
            alarm = replace(alarm, revision=old.revision + 1, updated_s=updated_s)
            self._enter(OpenAlarm(id=entry.id, alarm=alarm), entry)

    def _enter(self, entry: OpenAlarm, old: OpenAlarm | None) -> None:
        alarms = self._told.alarms
        if old:
            alarms[alarms.index(old)] = entry
        else:
            alarms.append(entry)
        self.news.append(entry)

    def _entry(self, key: FaultKey) -> OpenAlarm | None:
        return next((entry for entry in self._told.alarms if fault_key(entry.alarm) == key), None)


def _bear_on(alarms: list[Alarm], undetermined: Alarm) -> bool:
    """Whether the detector has seen that disagreement: it lasts, has ended, or has been given a cause."""
    return any(
        alarm.kind != "ice" and (alarm.cleared_s or alarm.updated_s) >= undetermined.onset_s
        for alarm in alarms
    )


def _held(alarm: Alarm) -> Alarm:
    return replace(alarm, reason=f"{alarm.reason.partition('; ')[0]}; {_NOT_SHOWN}")


def _log(what: str, entry: OpenAlarm) -> None:
    alarm = entry.alarm
    where = f"blade {alarm.blade}" if alarm.blade else "the rotor"
    log.info("Alarm %s %s: %s, %s at %s.", entry.id, what, alarm.kind, where, alarm.station)
