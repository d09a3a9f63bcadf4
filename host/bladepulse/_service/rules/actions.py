"""What an operator can do to an alarm or a turbine."""

import secrets
from dataclasses import dataclass, replace
from typing import TypeVar, cast

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import MAX_SHELF_DAYS, ManagedAlarm
from bladepulse._service.model.location import LocateResult, Location
from bladepulse._service.model.turbine import Blade, Turbine
from bladepulse._service.rules import naming
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.names import check_name
from bladepulse_gateway.timestamps import iso_time

T = TypeVar("T")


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
        return self._record(self._open(alarm_id).seen(), "acknowledged")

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
        if alarm.finding is None or alarm.kind == "ice":
            about = "ice" if alarm.finding else "the gateway"
            raise ConflictError(
                f"Alarm {alarm_id} is about {about}, and clears by itself. Acknowledge or shelve it."
            )
        self._reset(self.fleet.turbine_of(alarm), cast(Blade | None, alarm.blade), alarm)
        return find_alarm(self.fleet, alarm_id)

    def reset_blade(self, site: str, name: str, blade: Blade | None) -> Turbine:
        """For a repair that has no open alarm."""
        turbine = find_turbine(self.fleet, site, name)
        self._reset(turbine, blade, None)
        return turbine

    def swap(self, site: str, name: str, blade: Blade, station: str | None = None) -> Turbine:
        """A blade has a new node, at one station or at each. Its damage alarm stays, with its size."""
        turbine = find_turbine(self.fleet, site, name)
        if turbine.report is None or turbine.report.protocol < 2:
            raise ConflictError(
                f"The gateway of {site}/{name} is too old to swap a node, or has not reported yet. "
                "Upgrade it, or reset the blade if it has no damage."
            )
        stations = list(dict.fromkeys(node.station for node in turbine.report.summary.nodes))
        if station not in (None, *stations):
            raise InputError(f"{site}/{name} has no station {station!r}. It has {', '.join(stations)}.")
        swept = [
            alarm
            for alarm in turbine.alarms.values()
            if alarm.finding and (alarm.kind, alarm.blade, alarm.active) == ("sensor", blade, True)
            if station in (None, alarm.finding.station)
        ]
        detail = f"blade {blade}" + (f" at {station}" if station else "")
        self._order(turbine, turbine.swaps, (blade, station), swept, "swapped", detail)
        return turbine

    def _reset(self, turbine: Turbine, blade: Blade | None, named: ManagedAlarm | None) -> None:
        swept = [a for a in turbine.alarms.values() if a is named or a.is_cleared_by_reset_of(blade)]
        for alarm in swept:
            is_named = named is not None and named.active and alarm.fault == named.fault
            if alarm.kind == "damage" and alarm.active and not is_named and alarm.reset_id is None:
                raise ConflictError(
                    f"This would also clear damage alarm {alarm.id} on blade {alarm.blade}. Reset that alarm "
                    "first, once the blade is repaired. For a new node, use 'bladepulse alarms swap'."
                )
        detail = f"blade {blade}" if blade else "the whole rotor"
        self._order(turbine, turbine.resets, blade, swept, "reset", detail)

    def _order(
        self,
        turbine: Turbine,
        pending: dict[str, T],
        order: T,
        swept: list[ManagedAlarm],
        action: str,
        detail: str,
    ) -> None:
        """The `swept` alarms close when the gateway confirms."""
        if turbine.voices.is_twinned:
            raise ConflictError(
                f"Two gateways use the name {turbine.site}/{turbine.name}, and both would obey. "
                "Rename one first."
            )
        order_id = next((key for key, waiting in pending.items() if waiting == order), secrets.token_hex(8))
        pending[order_id] = order
        self.fleet.outbox.resets.add(turbine)
        for alarm in swept:
            self._record(replace(alarm.seen(), reset_id=order_id if alarm.active else None), action, detail)
        if not swept:
            self.fleet.record_on_turbine(turbine, action, self.now_s, self.by, self.note, detail)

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
        """Takes a turbine off the list. If its gateway speaks again, its blades' alarms come back."""
        turbine = self._offline(site, name)
        naming.retire(self.fleet, turbine, self.now_s, self.by, self.note)
        return turbine

    def rename(self, site: str, name: str, to_site: str, to_name: str) -> Turbine:
        """Moves an offline turbine's alarms, charts and history to the name that its gateway has now."""
        old = self._offline(site, name)
        if (check_name(to_site), check_name(to_name)) == (site, name):
            raise InputError(f"{site}/{name} has that name already. Give its new one.")
        if not self.fleet.takes(to_site):
            raise ConflictError(f"This host does not take the site {to_site!r}. Retire {site}/{name} here.")
        new = self.fleet.turbine(to_site, to_name, self.now_s)
        naming.rename(self.fleet, old, new, self.now_s, self.by, self.note)
        return new

    def _offline(self, site: str, name: str) -> Turbine:
        turbine = find_turbine(self.fleet, site, name)
        if turbine.online:
            raise ConflictError(f"The gateway of {site}/{name} is online. Switch it off first.")
        return turbine

    def _open(self, alarm_id: str) -> ManagedAlarm:
        alarm = find_alarm(self.fleet, alarm_id)
        if alarm.state == "closed":
            raise ConflictError(f"Alarm {alarm_id} is closed. 'bladepulse alarms list' shows the open ones.")
        return alarm

    def _record(self, alarm: ManagedAlarm, action: str, detail: str = "") -> ManagedAlarm:
        return self.fleet.record(alarm, action, self.now_s, self.by, self.note, detail)
