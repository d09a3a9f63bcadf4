"""Alarms about the monitoring itself, and what the passing of time does to the fleet."""

import math
from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import Kind, ManagedAlarm, alarm_id
from bladepulse._service.model.turbine import Turbine

MISSED_REPORTS = 3  # after which a gateway is offline, though its will never came
_USUAL_INTERVAL_S = 60.0
_LEAST_SILENCE_S = 30.0  # a busy broker or gateway can be late by seconds, however short the interval
_UPLINK = "uplink"
PULSES = "pulses"


def follow_gateway_faults(fleet: Fleet, turbine: Turbine, now_s: float) -> None:
    """Keeps the alarms of kinds `gateway` and `offline` in step with the gateway's last word."""
    faults = {fault.part: fault.message for fault in turbine.report.faults} if turbine.report else {}
    for part, message in faults.items():
        _hold(fleet, turbine, "gateway", part, message, now_s, now_s)
    # The detector compares nodes with each other, so it cannot tell when all of them fall silent.
    is_pulseless = turbine.reported_s - turbine.pulsed_s > (fleet.longest_stop_s or math.inf)
    if is_pulseless and "receiver" not in faults:
        _hold(fleet, turbine, "gateway", PULSES, "no pulses come", turbine.pulsed_s, now_s)
    for alarm in list(turbine.alarms.values()):
        if alarm.kind == "offline":
            ended = turbine.online
        elif alarm.part == PULSES:
            ended = not is_pulseless
        elif alarm.part == _UPLINK:
            ended = turbine.online and turbine.stalled_since_s is None
        else:
            ended = alarm.kind == "gateway" and alarm.part not in faults
        if ended and alarm.active:
            fleet.record(replace(alarm, cleared_s=now_s), "cleared", now_s)


def supervise(fleet: Fleet, listening_since_s: float, grace_s: float, now_s: float) -> None:
    """Time for which the host itself was deaf is never held against a gateway."""

    def has_lasted(since_s: float | None, duration_s: float) -> bool:
        return now_s - max(since_s or 0.0, listening_since_s) > duration_s

    for turbine in fleet.in_service():
        interval_s = turbine.report.interval_s if turbine.report else _USUAL_INTERVAL_S
        if turbine.online and has_lasted(turbine.heard_s, max(MISSED_REPORTS * interval_s, _LEAST_SILENCE_S)):
            turbine.silent, turbine.offline_since_s = True, turbine.heard_s or listening_since_s
            fleet.touch(turbine)
        if not turbine.online:
            if has_lasted(turbine.offline_since_s, grace_s):
                onset_s = turbine.offline_since_s or now_s
                _hold(fleet, turbine, "offline", None, "the gateway is offline", onset_s, now_s)
        elif turbine.stalled_since_s and has_lasted(turbine.stalled_since_s, max(grace_s, interval_s)):
            reason = "its events are not reaching the host, so an alarm may be held up"
            _hold(fleet, turbine, "gateway", _UPLINK, reason, turbine.stalled_since_s, now_s)


def end_shelving(fleet: Fleet, now_s: float) -> None:
    for alarm in list(fleet.alarms.values()):
        if alarm.shelved_until_s is not None and alarm.shelved_until_s <= now_s:
            fleet.record(replace(alarm, shelved_until_s=None, acknowledged=False), "unshelved", now_s)


def _hold(
    fleet: Fleet, turbine: Turbine, kind: Kind, part: str | None, reason: str, onset_s: float, now_s: float
) -> None:
    """A fault that comes and goes stays one alarm until someone has acknowledged it."""
    alarm = next((a for a in turbine.alarms.values() if (a.kind, a.part) == (kind, part)), None)
    if alarm is None:
        identity = alarm_id(turbine.site, turbine.name, kind, part, now_s)
        alarm = ManagedAlarm(
            identity, turbine.site, turbine.name, kind, "warning", now_s, onset_s, reason, part=part
        )
        fleet.record(alarm, "raised", now_s, detail=reason)
    elif not alarm.active:
        fleet.record(replace(alarm, cleared_s=None, onset_s=onset_s, reason=reason), "recurred", now_s)
    elif alarm.reason != reason:
        fleet.put(replace(alarm, reason=reason))
