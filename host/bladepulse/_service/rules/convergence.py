"""Brings a turbine's alarms into line with its gateway's report, whatever came before.

Events are the history, and a report is the present. What the host holds and the report lacks is either
dropped, or kept and handed to the gateway, so that either end may lose its data.
"""

from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm, fault_name
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.rules import identity
from bladepulse._service.rules.lost_baseline import hand_over, note_record
from bladepulse_gateway.mqtt.messages import OpenAlarm, Report

_ALARM_STATUSES = ("damage", "undetermined", "sensor")


def note_event(turbine: Turbine, stream: str, told: OpenAlarm) -> None:
    """Keeps the list that a report of protocol 1 lacks."""
    others = [other for other in turbine.told.get(stream, ()) if other.id != told.id]
    turbine.told[stream] = [*others, told] if told.alarm.cleared_s is None else others


def converge(fleet: Fleet, turbine: Turbine, report: Report, is_live: bool, now_s: float) -> None:
    cursor = turbine.cursors.get(report.stream, 0)
    if report.protocol < 2:
        if is_live and cursor >= report.last_event and not _has_missed_an_alarm(turbine, report, cursor):
            _settle(fleet, turbine, report, turbine.told.get(report.stream, []), now_s)
    elif report.alarms is None or cursor > report.last_event:
        return
    elif is_live and cursor == report.last_event:
        _settle(fleet, turbine, report, list(report.alarms), now_s)
    else:
        _take_ahead(fleet, turbine, report, now_s)


def _has_missed_an_alarm(turbine: Turbine, report: Report, cursor: int) -> bool:
    """As when an old card image has used the same event numbers again. It asks for them all, once."""
    status, told = report.summary.status, turbine.told.get(report.stream, [])
    if status not in _ALARM_STATUSES or any(other.alarm.kind == status for other in told):
        return False
    if cursor != report.last_event or turbine.reread == (report.stream, cursor) or not cursor:
        return False
    turbine.ask_for_every_event()
    return True


def _take_ahead(fleet: Fleet, turbine: Turbine, report: Report, now_s: float) -> None:
    """The report may be old, or ahead of its events, so only what is news is taken from it."""
    for told in report.alarms or ():
        alarm = turbine.active_alarm(told)
        if alarm is None and not identity.is_old_news(fleet, turbine, told, None):
            identity.revise(fleet, identity.open_alarm(fleet, turbine, told, None, now_s), told.alarm, now_s)
        elif alarm and alarm.id == told.id and identity.is_newer(told.alarm, alarm):
            identity.revise(fleet, replace(alarm, stream=None), told.alarm, now_s)


def _settle(fleet: Fleet, turbine: Turbine, report: Report, listed: list[OpenAlarm], now_s: float) -> None:
    """A gateway that may be one of two can raise an alarm, but takes over and ends none of the other's."""
    is_alone, owed = turbine.voices.is_alone, []
    for told in listed:
        alarm = turbine.active_alarm(told) or identity.open_alarm(fleet, turbine, told, report.stream, now_s)
        if alarm.stream != report.stream and is_alone:
            alarm = hand_over(fleet, alarm, report, told.alarm, now_s)
        if alarm.stream == report.stream:
            identity.revise(fleet, alarm, told.alarm, now_s)
            alarm = fleet.alarms.get(alarm.id, alarm)
            owed += [alarm] if alarm.id != told.id or alarm.before_loss else []
    if not is_alone:
        return
    note_record(fleet, turbine, report, now_s)
    faults = {fault_name(told.alarm) for told in listed}
    for alarm in list(turbine.alarms.values()):
        if alarm.finding is None or not alarm.active or alarm.fault in faults:
            continue
        if not _stays_unlisted(alarm, report, listed):
            detail = "its gateway does not hold it any more"
            fleet.record(alarm.ended(now_s, "dropped"), "cleared", now_s, detail=detail)
            continue
        if alarm.stream != report.stream:
            alarm = hand_over(fleet, alarm, report, None, now_s)
        owed += [alarm] if alarm.kind == "damage" else []
    if report.protocol >= 2:
        fleet.outbox.acks[turbine, report.stream] = tuple(
            OpenAlarm(id=alarm.id, alarm=replace(finding, onset_s=alarm.onset_s))
            for alarm in owed
            if alarm.reset_id is None and (finding := alarm.before_loss or alarm.finding)
        )


def _stays_unlisted(alarm: ManagedAlarm, report: Report, listed: list[OpenAlarm]) -> bool:
    """That a gateway has forgotten a fault does not show that the fault has ended."""
    assert alarm.finding
    if alarm.is_about_damage:
        return alarm.kind == "damage" or not any(told.alarm.kind == "damage" for told in listed)
    place = ("sensor", alarm.blade, alarm.finding.station)
    return any(
        (alarm.kind, node.blade, node.station) == place and (node.last_pulse_s or 0.0) < alarm.raised_s
        for node in report.summary.nodes
    )
