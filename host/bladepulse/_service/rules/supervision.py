"""Alarms about the monitoring itself, and what the passing of time does to the fleet."""

from collections import Counter
from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import (
    DOWNLINK,
    MAX_SHELF_DAYS,
    PULSES,
    REPORTS,
    TWINS,
    UPLINK,
    Kind,
    ManagedAlarm,
    alarm_id,
)
from bladepulse._service.model.levels import Level
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.mqtt.messages import ACK, EVENTS, REPORT, topic

MISSED_REPORTS = 3  # after which a gateway is offline, though its will never came
_USUAL_INTERVAL_S = 60.0
_LEAST_SILENCE_S = 30.0  # a busy broker or gateway can be late by seconds, however short the interval
_LONGEST_STOP_S = 14 * 86400.0
_LONGEST_STOP_ALONE_S = 2 * 86400.0  # while most of its site is pulsing
_PULSING_S = 3 * 3600.0  # in light wind, a rotor's pulses can be this far apart
_BROKEN_PATHS = {
    REPORTS: (REPORT, "its reports on {} are not reaching the host, or cannot be read"),
    UPLINK: (EVENTS, "its events on {} are not reaching the host, so an alarm may be held up"),
    DOWNLINK: (ACK, "the host's answers on {} are not reaching it, so check the broker's ACL"),
}


def silence_limit_s(turbine: Turbine) -> float:
    interval_s = turbine.report.interval_s if turbine.report else _USUAL_INTERVAL_S
    return max(MISSED_REPORTS * interval_s, _LEAST_SILENCE_S)


def follow_gateway_faults(fleet: Fleet, turbine: Turbine, now_s: float) -> None:
    """Keeps the alarms of kinds `gateway` and `offline` in step with the gateway's last word."""
    faults: dict[str, str] = {f.part: f.message for f in turbine.report.faults} if turbine.report else {}
    for part, message in faults.items():
        _hold(fleet, turbine, "gateway", part, message, now_s, now_s)
    stillness = _stillness(fleet, turbine)
    if stillness and "receiver" not in faults:
        _hold(fleet, turbine, "gateway", PULSES, stillness[0], turbine.pulsed_s, now_s, stillness[1])
    if turbine.voices.is_twinned:
        _hold(fleet, turbine, "gateway", TWINS, "two gateways use this name", now_s, now_s)
    for alarm in list(turbine.alarms.values()):
        if alarm.finding or not alarm.active:
            continue
        if alarm.kind == "offline":
            ended = turbine.online
        elif alarm.part == PULSES:
            ended = not stillness
        elif alarm.part in _BROKEN_PATHS:
            ended = turbine.online and _broken_since_s(turbine)[alarm.part] is None
        elif alarm.part == TWINS:
            ended = not turbine.voices.is_twinned
        else:
            ended = alarm.part not in faults
        if ended:  # a twin that falls silent may have died, which nothing else would say
            fleet.record(replace(alarm.ended(now_s), is_end_unseen=alarm.part == TWINS), "cleared", now_s)


def _broken_since_s(turbine: Turbine) -> dict[str, float | None]:
    return {
        REPORTS: turbine.unreported_since_s,
        UPLINK: turbine.stalled_since_s,
        DOWNLINK: turbine.unanswered_since_s,
    }


def _stillness(fleet: Fleet, turbine: Turbine) -> tuple[str, Level] | None:
    """The detector compares nodes with each other, so it cannot tell when all of them fall silent."""
    if fleet.longest_stop_s is not None:
        return ("no pulses come", "warning") if turbine.still_s > fleet.longest_stop_s else None
    if turbine.still_alone_s > _LONGEST_STOP_ALONE_S:
        return "no pulses come, though most of its site is pulsing", "advisory"
    return ("no pulses come", "advisory") if turbine.still_s > _LONGEST_STOP_S else None


def supervise(fleet: Fleet, listening_since_s: float, grace_s: float, now_s: float) -> None:
    """Time for which the host itself was deaf is never held against a gateway."""

    def has_lasted(since_s: float | None, duration_s: float) -> bool:
        return now_s - max(since_s or 0.0, listening_since_s) > duration_s

    lead: Counter[str] = Counter()  # of a site's pulsing rotors over its still ones
    for turbine in fleet.in_service():
        limit_s = silence_limit_s(turbine)
        if turbine.online and has_lasted(turbine.heard_s, limit_s):
            turbine.silent, turbine.offline_since_s = True, turbine.heard_s or listening_since_s
            fleet.touch(turbine)
        if not turbine.online:
            if has_lasted(turbine.offline_since_s, grace_s):
                onset_s = turbine.offline_since_s or now_s
                _hold(fleet, turbine, "offline", None, "the gateway is offline", onset_s, now_s)
            continue
        lead[turbine.site] += 1 if turbine.report and turbine.still_s < _PULSING_S else -1
        for part, since_s in _broken_since_s(turbine).items():
            if part == UPLINK:  # while a whole fleet catches up, one gateway's events may wait for minutes
                duration_s = max(grace_s, limit_s)
            else:  # it must have lasted while the gateway spoke, or a death would look the same
                duration_s = limit_s + now_s - (turbine.heard_s or 0.0)
            if since_s and has_lasted(since_s, duration_s):
                leaf, reason = _BROKEN_PATHS[part]
                named = reason.format(topic(turbine.site, turbine.name, leaf))
                _hold(fleet, turbine, "gateway", part, named, since_s, now_s)
    # A still rotor counts against its own site, so a tie means that most of the others are pulsing.
    fleet.pulsing_sites = {site for site, count in lead.items() if count >= 0}


def end_shelving(fleet: Fleet, now_s: float) -> None:
    """Also of a shelf that a clock which was set back has made longer than any can be."""
    for alarm in list(fleet.alarms.values()):
        until_s = alarm.shelved_until_s
        if alarm.active and until_s is not None and not 0 < until_s - now_s <= (MAX_SHELF_DAYS + 1) * 86400:
            fleet.record(alarm.unseen(), "unshelved", now_s)


def _hold(
    fleet: Fleet,
    turbine: Turbine,
    kind: Kind,
    part: str | None,
    reason: str,
    onset_s: float,
    now_s: float,
    level: Level = "warning",
) -> None:
    """A fault that comes and goes stays one alarm until someone has acknowledged it."""
    alarm = next((a for a in turbine.alarms.values() if (a.kind, a.part) == (kind, part)), None)
    if alarm is None:
        identity = alarm_id(turbine.site, turbine.name, kind, part, now_s)
        alarm = ManagedAlarm(
            identity, turbine.site, turbine.name, kind, level, now_s, onset_s, reason, part=part
        )
        fleet.record(alarm, "raised", now_s, detail=reason)
    elif not alarm.active:
        fleet.record(replace(alarm.resumed(), onset_s=onset_s, reason=reason, level=level), "recurred", now_s)
    elif alarm.reason != reason or alarm.level != level:
        fleet.set_level(fleet.put(replace(alarm, reason=reason)), level, now_s)
