"""One fault is one alarm, whatever its gateway has forgotten, found anew or called it."""

from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm, alarm_id, fault_name
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.rules.lost_baseline import grown
from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.mqtt.messages import OpenAlarm

_DAY_S = 86400
_FOUND_AGAIN_S = 60 * _DAY_S  # what a gateway that has dropped an alarm may need to find its fault again


def hear_event(
    fleet: Fleet, turbine: Turbine, told: OpenAlarm, stream: str, is_reread: bool, now_s: float
) -> None:
    """Events of another stream may be history or a twin's, so they leave an active alarm to the reports."""
    finding, alarm = told.alarm, turbine.active_alarm(told)
    if alarm is None:
        if not is_old_news(fleet, turbine, told, None if is_reread else stream):
            revise(fleet, open_alarm(fleet, turbine, told, stream, now_s), finding, now_s)
    elif alarm.stream == stream and not is_reread:
        revise(fleet, alarm, finding, now_s)
    elif told.id == alarm.id and finding.cleared_s is not None and is_newer(finding, alarm):
        revise(fleet, replace(alarm, stream=stream), finding, now_s)


def is_newer(finding: Alarm, alarm: ManagedAlarm) -> bool:
    known = alarm.finding or finding
    return (finding.updated_s, finding.revision) > (known.updated_s, known.revision)


def is_old_news(fleet: Fleet, turbine: Turbine, told: OpenAlarm, stream: str | None) -> bool:
    """Of a fault that has no active alarm. A stream's own order holds, whatever its clock did."""
    for known in _ended_alarms(fleet, turbine, told):
        if told.alarm.cleared_s is not None and known.id == told.id:
            return True
        if (stream is None or known.stream != stream) and not is_newer(told.alarm, known):
            return True
    return False


def open_alarm(
    fleet: Fleet, turbine: Turbine, told: OpenAlarm, stream: str | None, now_s: float
) -> ManagedAlarm:
    """For a fault that has no active alarm: its last one again if it never ended, or else a new one."""
    finding = told.alarm
    for known in _ended_alarms(fleet, turbine, told):
        if known.id == told.id or _goes_on(known, finding, now_s):
            return _reopen(fleet, turbine, replace(known, stream=stream), now_s)
    identity = told.id
    while fleet.find(identity):  # a copied card brings another turbine's ids
        identity = alarm_id(turbine.site, turbine.name, identity)
    alarm = ManagedAlarm(
        identity, turbine.site, turbine.name, finding.kind, fleet.levels.of(finding), finding.raised_s,
        finding.onset_s, finding.reason, finding, stream,
    )  # fmt: skip
    return fleet.record(alarm, "raised", now_s, detail=finding.reason)


def revise(fleet: Fleet, alarm: ManagedAlarm, finding: Alarm, now_s: float) -> None:
    """Of an active alarm."""
    has_just_lost = finding.baseline_lost and not (alarm.finding and alarm.finding.baseline_lost)
    if finding.baseline_lost:  # the gateway has taken over the last known size
        alarm = replace(alarm, before_loss=None)
    elif alarm.before_loss and finding.raised_s != alarm.before_loss.raised_s:
        finding = grown(alarm.before_loss, finding)
    elif (
        alarm.before_loss and finding.cleared_s is None
    ):  # it has taken over the id, and the size is to follow
        finding = alarm.finding or finding
    if (
        finding.raised_s < alarm.raised_s > now_s + _DAY_S
    ):  # its gateway has taken back a clock that ran ahead
        alarm = replace(alarm, raised_s=finding.raised_s)
    # A fault that was found anew began no later than it did the first time.
    onset_s = finding.onset_s if finding.raised_s == alarm.raised_s else min(finding.onset_s, alarm.onset_s)
    alarm = replace(alarm, finding=finding, onset_s=onset_s, reason=finding.reason)
    if finding.cleared_s is not None:
        if alarm.reset_id is not None:
            alarm = alarm.ended(finding.cleared_s, "reset").seen()
        else:  # damage never leaves the list without an operator
            alarm = replace(alarm.ended(finding.cleared_s), is_end_unseen=alarm.kind == "damage")
        fleet.record(alarm, "cleared", now_s)
    elif alarm != fleet.alarms[alarm.id]:
        alarm = fleet.record(alarm, "baseline_lost", now_s) if has_just_lost else fleet.put(alarm)
        fleet.set_level(alarm, fleet.levels.of(finding, alarm.level), now_s)


def _ended_alarms(fleet: Fleet, turbine: Turbine, told: OpenAlarm) -> list[ManagedAlarm]:
    """The one that the gateway names, and the fault's last."""
    fault = fault_name(told.alarm)
    found = map(fleet.find, dict.fromkeys((told.id, turbine.latest.get(fault, told.id))))
    return [alarm for alarm in found if alarm and alarm.fault == fault and turbine.owns(alarm)]


def _goes_on(known: ManagedAlarm, finding: Alarm, now_s: float) -> bool:
    last_s = (known.finding or finding).updated_s
    if known.ending == "reset":
        return finding.raised_s <= last_s
    is_found_again = known.ending == "dropped" and abs(now_s - (known.cleared_s or 0.0)) < _FOUND_AGAIN_S
    return is_found_again or finding.onset_s < last_s


def _reopen(fleet: Fleet, turbine: Turbine, known: ManagedAlarm, now_s: float) -> ManagedAlarm:
    """It keeps its state, unless an operator believes it gone."""
    alarm = replace(known.resumed(), site=turbine.site, turbine=turbine.name)
    detail = "its fault still holds"
    if known.ending == "reset":
        alarm = replace(alarm, before_loss=None)
        detail = "its gateway has it from before the reset; if the blade is sound, reset it again"
    if known.ending in ("reset", "retired") or (known.kind == "damage" and not known.is_end_unseen):
        alarm = alarm.unseen()
    return fleet.record(alarm, "reopened", now_s, detail=detail)
