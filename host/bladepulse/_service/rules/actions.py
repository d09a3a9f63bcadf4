"""What an operator can do to an alarm or a turbine."""

import secrets
from dataclasses import dataclass, replace
from typing import Literal, cast

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.history import Entry
from bladepulse._service.model.location import LocateResult, Location
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.timestamps import iso_time

MAX_SHELF_DAYS = 90

Blade = Literal[1, 2, 3]


class NotFoundError(InputError):
    pass


class ConflictError(InputError):
    """The request is well formed, but does not fit the present state."""


def find_alarm(fleet: Fleet, alarm_id: str) -> ManagedAlarm:
    alarm = fleet.find(alarm_id)
    if alarm is None or not fleet.takes(alarm.site):
        raise NotFoundError(f"There is no alarm {alarm_id!r}. 'bladepulse alarms list' shows the ids.")
    return alarm


def find_turbine(fleet: Fleet, site: str, name: str) -> Turbine:
    turbine = fleet.turbines.get((site, name))
    if turbine is None or turbine.retired:
        raise NotFoundError(f"This host has no turbine {f'{site}/{name}'!r}. Check the site and the name.")
    return turbine


@dataclass(frozen=True)
class Operator:
    """One person at one moment. Each action is recorded under their name, with their note."""

    fleet: Fleet
    by: str
    note: str
    now_s: float

    def acknowledge(self, alarm_id: str) -> ManagedAlarm:
        """Also takes an alarm off its shelf."""
        alarm = replace(self._open(alarm_id), acknowledged=True, shelved_until_s=None)
        return self._record(alarm, "acknowledged")

    def shelve(self, alarm_id: str, until_s: float) -> ManagedAlarm:
        alarm = self._open(alarm_id)
        if not alarm.active:
            raise ConflictError(f"Alarm {alarm_id} has returned to normal. Acknowledge it to close it.")
        if not 0 < until_s - self.now_s <= MAX_SHELF_DAYS * 86400:
            raise InputError(f"Shelving must end in the future. Give a time within {MAX_SHELF_DAYS} days.")
        return self._record(replace(alarm, shelved_until_s=until_s), "shelved", f"until {iso_time(until_s)}")

    def reset(self, alarm_id: str) -> ManagedAlarm:
        """The alarm stays open until its gateway confirms."""
        alarm = self._open(alarm_id)
        if alarm.finding is None:
            raise ConflictError(
                f"Alarm {alarm_id} is about the gateway, and clears by itself. Acknowledge or shelve it."
            )
        self._reset(self.fleet.turbine_of(alarm), cast(Blade | None, alarm.blade), alarm)
        return find_alarm(self.fleet, alarm_id)

    def reset_blade(self, site: str, name: str, blade: Blade | None) -> Turbine:
        """For a repair or a node swap that has no open alarm."""
        turbine = find_turbine(self.fleet, site, name)
        self._reset(turbine, blade, None)
        return turbine

    def _reset(self, turbine: Turbine, blade: Blade | None, named: ManagedAlarm | None) -> None:
        swept = [a for a in turbine.alarms.values() if a is named or a.is_cleared_by_reset_of(blade)]
        for alarm in swept:
            if alarm.kind == "damage" and alarm is not named and alarm.reset_id is None:
                raise ConflictError(
                    f"This would also clear damage alarm {alarm.id} on blade {alarm.blade}. "
                    "Reset that alarm first, once the blade is repaired."
                )
        reset_id = next((key for key, waiting in turbine.resets.items() if waiting == blade), None)
        reset_id = reset_id or secrets.token_hex(8)
        turbine.resets[reset_id] = blade
        self.fleet.outbox.resets.add(turbine)
        detail = f"blade {blade}" if blade else "the whole rotor"
        for alarm in swept:
            waiting = reset_id if alarm.active else None
            self._record(
                replace(alarm, acknowledged=True, shelved_until_s=None, reset_id=waiting), "reset", detail
            )
        if not swept:
            self._record_on_turbine(turbine, "reset", detail)

    def attach(self, alarm_id: str, result: LocateResult) -> ManagedAlarm:
        alarm = self._open(alarm_id)
        if alarm.finding is None:
            raise ConflictError(
                f"Alarm {alarm_id} is about the gateway. Attach the result to a blade's alarm."
            )
        places = ", ".join(f"{place.span_m:.2f} m" for place in result.damage)
        located = replace(alarm, location=Location(**dict(result), by=self.by, attached=iso_time(self.now_s)))
        return self._record(located, "located", f"damage at {places}" if places else "no place found")

    def retire(self, site: str, name: str) -> Turbine:
        """Takes a turbine off the list, until its gateway speaks again."""
        turbine = find_turbine(self.fleet, site, name)
        if turbine.online:
            raise ConflictError(f"The gateway of {site}/{name} is online. Switch it off first.")
        for alarm in list(turbine.alarms.values()):
            self._record(replace(alarm, acknowledged=True, cleared_s=self.now_s, reset_id=None), "retired")
        turbine.retired = True
        self._record_on_turbine(turbine, "retired")
        return turbine

    def _open(self, alarm_id: str) -> ManagedAlarm:
        alarm = find_alarm(self.fleet, alarm_id)
        if alarm.state == "closed":
            raise ConflictError(f"Alarm {alarm_id} is closed. 'bladepulse alarms list' shows the open ones.")
        return alarm

    def _record(self, alarm: ManagedAlarm, action: str, detail: str = "") -> ManagedAlarm:
        return self.fleet.record(alarm, action, self.now_s, self.by, self.note, detail)

    def _record_on_turbine(self, turbine: Turbine, action: str, detail: str = "") -> None:
        self.fleet.add_entry(
            Entry(self.now_s, turbine.site, turbine.name, action, self.by, self.note, detail)
        )
        self.fleet.touch(turbine)
