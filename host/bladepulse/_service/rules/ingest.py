"""What each message from a gateway does to the fleet."""

from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm, alarm_id
from bladepulse._service.model.history import Entry
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.rules.supervision import follow_gateway_faults
from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.mqtt.messages import Event, Presence, Report

_STREAMS_KEPT = 8


def ingest(
    fleet: Fleet, site: str, name: str, message: Presence | Report | Event, retained: bool, now_s: float
) -> None:
    """A `retained` message may be of any age, so it is no sign of life."""
    turbine = fleet.turbines.get((site, name))
    if turbine is None:
        turbine = fleet.turbines[site, name] = Turbine(site, name, offline_since_s=now_s)
    was_online = turbine.online
    if isinstance(message, Presence):
        turbine.connected = message.online
    if not retained and (not isinstance(message, Presence) or message.online):
        turbine.connected, turbine.silent, turbine.retired, turbine.heard_s = True, False, False, now_s
    if turbine.retired:
        return
    if isinstance(message, Report):
        _take_report(fleet, turbine, message, now_s)
    elif isinstance(message, Event):
        _take_event(fleet, turbine, message, now_s)
    if turbine.online != was_online:
        turbine.offline_since_s = None if turbine.online else now_s
        turbine.stalled_since_s = None
        fleet.outbox.resets.add(turbine)
    follow_gateway_faults(fleet, turbine, now_s)
    fleet.touch(turbine)


def _take_report(fleet: Fleet, turbine: Turbine, report: Report, now_s: float) -> None:
    turbine.take(report, now_s)
    fleet.outbox.acks.add((turbine, report.stream))
    if turbine.backlog:
        turbine.stalled_since_s = turbine.stalled_since_s or now_s
        return
    turbine.stalled_since_s = None
    # A gateway with a new store will never clear its old sensor alarms. It raises its own if they still hold.
    for alarm in list(turbine.alarms.values()):
        if alarm.kind == "sensor" and alarm.active and alarm.stream != report.stream:
            fleet.record(
                replace(alarm, cleared_s=now_s), "cleared", now_s, detail="the gateway has a new store"
            )


def _take_event(fleet: Fleet, turbine: Turbine, event: Event, now_s: float) -> None:
    fleet.outbox.acks.add((turbine, event.stream))
    if event.number != turbine.cursors.get(event.stream, 0) + 1:
        return
    turbine.cursors.pop(event.stream, None)
    turbine.cursors[event.stream] = event.number
    if len(turbine.cursors) > _STREAMS_KEPT:
        del turbine.cursors[next(iter(turbine.cursors))]
    turbine.stalled_since_s = None
    if event.day:
        fleet.add_day(turbine, event.day)
    if event.alarm:
        _take_finding(fleet, turbine, event.stream, event.alarm, now_s)
    if event.reset_done:
        _confirm_reset(fleet, turbine, event.reset_done.reset_id, now_s)


def _take_finding(fleet: Fleet, turbine: Turbine, stream: str, finding: Alarm, now_s: float) -> None:
    # The stream is no part of the id: a gateway restored from a backup tells of the same faults in a new one.
    identity = alarm_id(turbine.site, turbine.name, finding.number, finding.kind, finding.raised_s)
    known = fleet.find(identity)
    if known and _is_old_news(finding, stream, known):
        if known.state != "closed":
            fleet.put(replace(known, stream=stream))
        return
    if known is None or (not known.active and finding.cleared_s is None):
        level = fleet.levels.of(finding)
        fresh = ManagedAlarm(
            identity, turbine.site, turbine.name, finding.kind, level, finding.raised_s, finding.onset_s,
            finding.reason, finding, stream, location=known.location if known else None,
        )  # fmt: skip
        known = fleet.record(fresh, "raised", now_s, detail=finding.reason)
    alarm = replace(known, finding=finding, stream=stream, onset_s=finding.onset_s, reason=finding.reason)
    if finding.cleared_s is not None and alarm.active:
        if alarm.reset_id is not None:
            alarm = replace(alarm, acknowledged=True, reset_id=None)
        elif alarm.kind == "damage":  # it never leaves the list without an operator
            alarm = replace(alarm, acknowledged=False, shelved_until_s=None)
        fleet.record(replace(alarm, cleared_s=finding.cleared_s), "cleared", now_s)
    elif alarm.active:
        fleet.set_level(fleet.put(alarm), fleet.levels.of(finding, alarm.level), now_s)


def _is_old_news(finding: Alarm, stream: str, known: ManagedAlarm) -> bool:
    """Within one stream an older revision may still open or end an alarm, when new settings judge anew."""
    latest = known.finding or finding
    is_older = (finding.updated_s, finding.revision) <= (latest.updated_s, latest.revision)
    return is_older and (known.stream != stream or (known.active and finding.cleared_s is None))


def _confirm_reset(fleet: Fleet, turbine: Turbine, reset_id: str, now_s: float) -> None:
    """Closes too the alarms that the gateway no longer knows of, and so could not clear."""
    if reset_id not in turbine.resets:
        return
    del turbine.resets[reset_id]
    for alarm in list(turbine.alarms.values()):
        if alarm.reset_id == reset_id:
            fleet.record(replace(alarm, cleared_s=now_s, acknowledged=True, reset_id=None), "cleared", now_s)
    fleet.add_entry(Entry(now_s, turbine.site, turbine.name, "reset_confirmed"))
    fleet.outbox.resets.add(turbine)
