"""A turbine leaves the list, comes back to it, or changes its name."""

from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.mqtt.messages import OpenAlarm, Report


def retire(fleet: Fleet, turbine: Turbine, now_s: float, by: str = "", note: str = "") -> None:
    for alarm in list(turbine.alarms.values()):
        ended = alarm.ended(now_s, "retired") if alarm.active else alarm
        fleet.record(ended.seen(), "retired", now_s, by, note)
    report = turbine.report
    turbine.retired, turbine.retired_at = True, (report.stream, report.last_event) if report else None
    fleet.record_on_turbine(turbine, "retired", now_s, by, note)


def has_spoken_since_retiring(turbine: Turbine, retained: Report) -> bool:
    """It came back while no host was listening."""
    if turbine.retired_at is None:
        return False
    stream, last_event = turbine.retired_at
    return retained.stream != stream or retained.last_event > last_event


def revive(fleet: Fleet, turbine: Turbine, now_s: float) -> None:
    """Retiring mends no blade, and the gateway may have lost what it knew."""
    turbine.retired, turbine.retired_at, turbine.renamed_s = False, None, None
    fleet.record_on_turbine(turbine, "revived", now_s)
    fleet.outbox.revived.add(turbine)
    _reopen_retired_alarms(fleet, turbine, now_s)


def follow_former_name(fleet: Fleet, turbine: Turbine, report: Report, now_s: float) -> None:
    """A card that was copied for another turbine claims a former name too, but that name goes on speaking."""
    site, _, name = (report.former_name or "").partition("/")
    old = fleet.turbines.get((site, name))
    turbine.renamed_s, turbine.is_rename_unsure = turbine.renamed_s or now_s, False
    if old is None or old is turbine or (old.heard_s or 0.0) > turbine.renamed_s:
        return
    is_done = old.retired and not old.latest and (site, name) in turbine.former_names
    is_same = old.report is None or old.report.gateway == report.gateway or report.stream in old.cursors
    if is_same and old.online:
        turbine.is_rename_unsure = True
    elif is_same and not is_done:
        rename(fleet, old, turbine, now_s)


def rename(fleet: Fleet, old: Turbine, new: Turbine, now_s: float, by: str = "", note: str = "") -> None:
    """Where the new name has an alarm for the same fault already, the older alarm is the one that stays."""
    if new.retired:
        revive(fleet, new, now_s)
    _reopen_retired_alarms(fleet, old, now_s)
    detail = f"from {old.site}/{old.name} to {new.site}/{new.name}"
    for alarm in list(old.alarms.values()):
        if alarm.finding is None:
            fleet.record(alarm.ended(now_s).seen(), "renamed", now_s, by, note, detail)
            continue
        double = new.active_alarm(OpenAlarm(id=alarm.id, alarm=alarm.finding))
        if double and alarm.active:
            fleet.record(double.ended(now_s).seen(), "merged", now_s, detail=f"into {alarm.id}")
        fleet.outbox.moved.append(old.alarms.pop(alarm.id))
        moved = replace(alarm, site=new.site, turbine=new.name, stream=None)
        fleet.record(moved, "renamed", now_s, by, note, detail)
    for stream, number in old.cursors.items():
        if number > new.cursors.get(stream, 0):
            new.advance(stream, number)
            new.told[stream] = old.told.get(stream, [])
    names = dict.fromkeys([*new.former_names, *old.former_names, (old.site, old.name)])
    new.former_names = [name for name in names if name != (new.site, new.name)]
    new.latest, old.latest = old.latest | new.latest, {}
    new.resets, old.resets = old.resets | new.resets, {}
    new.swaps, old.swaps = old.swaps | new.swaps, {}
    fleet.outbox.resets.add(new)
    fleet.move_days(old, new)
    if not old.retired:
        retire(fleet, old, now_s, by, note)
    fleet.record_on_turbine(new, "renamed", now_s, by, note, detail)


def _reopen_retired_alarms(fleet: Fleet, turbine: Turbine, now_s: float) -> None:
    for alarm in map(fleet.find, list(turbine.latest.values())):
        if alarm and alarm.ending == "retired":
            reopened = replace(alarm.resumed().unseen(), site=turbine.site, turbine=turbine.name)
            fleet.record(reopened, "reopened", now_s, detail="its gateway is back")
