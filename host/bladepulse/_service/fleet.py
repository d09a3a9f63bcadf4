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
from bladepulse_gateway.mqtt.messages import OpenAlarm

log = logging.getLogger(__name__)


@dataclass
class Outbox:
    alarms: dict[str, ManagedAlarm] = field(default_factory=dict)
    statuses: set[Turbine] = field(default_factory=set)
    resets: set[Turbine] = field(default_factory=set)
    # By turbine and stream, with the alarms that its gateway should take over. Sent only once stored.
    acks: dict[tuple[Turbine, str], tuple[OpenAlarm, ...]] = field(default_factory=dict)
    revived: set[Turbine] = field(default_factory=set)
    moved: list[ManagedAlarm] = field(default_factory=list)  # as they were, under a name that is given up


class Fleet:
    """No `sites` means every site."""

    def __init__(self, store: Store, levels: Levels, sites: Collection[str], now_s: float) -> None:
        self.store = store
        self.levels = levels
        self.longest_stop_s: float | None = None  # in place of the usual limits on standing still
        self.sites = sorted(set(sites))
        self.pulsing_sites: set[str] = set()  # where most rotors that can be heard are pulsing
        self.outbox = Outbox()
        self._unsaved = Changes()
        self.turbines = {(t.site, t.name): t for t in store.turbines() if self.takes(t.site)}
        self.alarms: dict[str, ManagedAlarm] = {}
        for alarm in store.open_alarms():
            if self.takes(alarm.site):
                turbine = self.turbine(alarm.site, alarm.turbine, now_s)  # a damaged store may have lost it
                self.alarms[alarm.id] = turbine.alarms[alarm.id] = alarm
                if alarm.finding and alarm.active:
                    if alarm.stream and alarm.fault not in turbine.latest:  # stored by version 1
                        turbine.told.setdefault(alarm.stream, []).append(
                            OpenAlarm(id=alarm.id, alarm=alarm.finding)
                        )
                    # The thresholds may have changed.
                    self.set_level(self.put(alarm), levels.of(alarm.finding, alarm.level), now_s)
        for turbine in self.turbines.values():
            # The clock may have been set meanwhile, so the time without a host counts for nothing.
            turbine.reported_s = now_s
            turbine.shift_times(0.0, now_s, now_s)
        self._make_good_losses()

    def takes(self, site: str) -> bool:
        return not self.sites or site in self.sites

    def in_service(self) -> list[Turbine]:
        return [turbine for turbine in self.turbines.values() if not turbine.retired]

    def turbine(self, site: str, name: str, now_s: float) -> Turbine:
        """It is added if it is new."""
        turbine = self.turbines.get((site, name))
        if turbine is None:
            turbine = self.turbines[site, name] = Turbine(site, name, offline_since_s=now_s)
            self.touch(turbine)
        return turbine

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

    def move_days(self, old: Turbine, new: Turbine) -> None:
        self._unsaved.renamed.append((old, new))

    def put(self, alarm: ManagedAlarm) -> ManagedAlarm:
        turbine = self.turbine_of(alarm)
        if alarm.state == "closed":
            self.alarms.pop(alarm.id, None)
            turbine.alarms.pop(alarm.id, None)
        else:
            self.alarms[alarm.id] = turbine.alarms[alarm.id] = alarm
        if (fault := alarm.fault) and (alarm.active or fault not in turbine.latest):
            turbine.latest[fault] = alarm.id
        self._unsaved.alarms[alarm.id] = self.outbox.alarms[alarm.id] = alarm
        self.touch(turbine)
        return alarm

    def record(
        self, alarm: ManagedAlarm, action: str, now_s: float, by: str = "", note: str = "", detail: str = ""
    ) -> ManagedAlarm:
        """`put`, with a line in the history."""
        about = (alarm.id, alarm.kind, alarm.level, alarm.state)
        self._add_entry(Entry(now_s, alarm.site, alarm.turbine, action, by, note, detail, *about))
        return self.put(alarm)

    def record_on_turbine(
        self, turbine: Turbine, action: str, now_s: float, by: str = "", note: str = "", detail: str = ""
    ) -> None:
        self._add_entry(Entry(now_s, turbine.site, turbine.name, action, by, note, detail))
        self.touch(turbine)

    def _add_entry(self, entry: Entry) -> None:
        about = f"{entry.kind} alarm {entry.alarm} " if entry.alarm else ""
        by = f" by {entry.by!r}" if entry.by else ""
        log.info("%s/%s: %s%s%s", entry.site, entry.turbine, about, entry.action.replace("_", " "), by)
        self._unsaved.entries.append(entry)

    def set_level(self, alarm: ManagedAlarm, level: Level, now_s: float) -> None:
        """A higher level wants a new acknowledgement, and takes the alarm off its shelf."""
        if RANK[level] > RANK[alarm.level]:
            escalated = replace(alarm.unseen(), level=level)
            self.record(escalated, "escalated", now_s, detail=f"from {alarm.level} to {level}")
        elif level != alarm.level:
            self.record(
                replace(alarm, level=level), "lowered", now_s, detail=f"from {alarm.level} to {level}"
            )

    def save(self) -> None:
        """Raises OperationError if the store refuses; the changes then wait for the next call."""
        self.store.write(self._unsaved)
        self._unsaved = Changes()
        if self._make_good_losses():
            self.save()

    def _make_good_losses(self) -> bool:
        """What a damaged store has lost is written again from memory, or sent again by the gateways."""
        if not self.store.take_loss():
            return False
        self._unsaved.alarms |= self.alarms
        for turbine in self.turbines.values():
            turbine.ask_for_every_event()
            self.touch(turbine)
        return True
