"""The turbines and their open alarms, in memory, with what has yet to be stored and published."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.history import Entry
from bladepulse._service.model.levels import RANK, Level, Levels
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.storage.store import Changes, Store
from bladepulse_gateway.detect.findings import Day

log = logging.getLogger(__name__)


@dataclass
class Outbox:
    alarms: dict[str, ManagedAlarm] = field(default_factory=dict)
    statuses: set[Turbine] = field(default_factory=set)
    resets: set[Turbine] = field(default_factory=set)
    acks: set[tuple[Turbine, str]] = field(default_factory=set)  # with the stream; sent only once stored


class Fleet:
    """No `sites` means every site."""

    def __init__(self, store: Store, levels: Levels, sites: Collection[str], now_s: float) -> None:
        self.store = store
        self.levels = levels
        self.longest_stop_s: float | None = None  # unless it is set, a parked rotor raises nothing
        self.sites = sorted(set(sites))
        self.outbox = Outbox()
        self._unsaved = Changes()
        self.turbines = {(t.site, t.name): t for t in store.turbines() if self.takes(t.site)}
        self.alarms: dict[str, ManagedAlarm] = {}
        for alarm in store.open_alarms():
            if self.takes(alarm.site):
                self.alarms[alarm.id] = self.turbine_of(alarm).alarms[alarm.id] = alarm
                if alarm.finding and alarm.active:  # the thresholds may have changed
                    self.set_level(alarm, levels.of(alarm.finding, alarm.level), now_s)

    def takes(self, site: str) -> bool:
        return not self.sites or site in self.sites

    def in_service(self) -> list[Turbine]:
        return [turbine for turbine in self.turbines.values() if not turbine.retired]

    def turbine_of(self, alarm: ManagedAlarm) -> Turbine:
        return self.turbines[alarm.site, alarm.turbine]

    def find(self, alarm_id: str) -> ManagedAlarm | None:
        """An alarm, open or closed."""
        return self.alarms.get(alarm_id) or self._unsaved.alarms.get(alarm_id) or self.store.alarm(alarm_id)

    def touch(self, turbine: Turbine) -> None:
        self._unsaved.turbines.add(turbine)
        self.outbox.statuses.add(turbine)

    def add_day(self, turbine: Turbine, day: Day) -> None:
        self._unsaved.days.append((turbine, day))

    def put(self, alarm: ManagedAlarm) -> ManagedAlarm:
        turbine = self.turbine_of(alarm)
        if alarm.state == "closed":
            self.alarms.pop(alarm.id, None)
            turbine.alarms.pop(alarm.id, None)
        else:
            self.alarms[alarm.id] = turbine.alarms[alarm.id] = alarm
        self._unsaved.alarms[alarm.id] = self.outbox.alarms[alarm.id] = alarm
        self.touch(turbine)
        return alarm

    def record(
        self, alarm: ManagedAlarm, action: str, now_s: float, by: str = "", note: str = "", detail: str = ""
    ) -> ManagedAlarm:
        """`put`, with a line in the history."""
        about = (alarm.id, alarm.kind, alarm.level, alarm.state)
        self.add_entry(Entry(now_s, alarm.site, alarm.turbine, action, by, note, detail, *about))
        return self.put(alarm)

    def add_entry(self, entry: Entry) -> None:
        about = f"{entry.kind} alarm {entry.alarm} " if entry.alarm else ""
        by = f" by {entry.by!r}" if entry.by else ""
        log.info("%s/%s: %s%s%s", entry.site, entry.turbine, about, entry.action.replace("_", " "), by)
        self._unsaved.entries.append(entry)

    def set_level(self, alarm: ManagedAlarm, level: Level, now_s: float) -> None:
        """A higher level wants a new acknowledgement, and takes the alarm off its shelf."""
        if RANK[level] > RANK[alarm.level]:
            escalated = replace(alarm, level=level, acknowledged=False, shelved_until_s=None)
            self.record(escalated, "escalated", now_s, detail=f"from {alarm.level} to {level}")
        elif level != alarm.level:
            self.record(
                replace(alarm, level=level), "lowered", now_s, detail=f"from {alarm.level} to {level}"
            )

    def save(self) -> None:
        """Raises OperationError if the store refuses; the changes then wait for the next call."""
        if self._unsaved:
            self.store.write(self._unsaved)
            self._unsaved = Changes()
