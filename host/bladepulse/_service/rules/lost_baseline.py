"""A gateway with an empty store learns a damaged blade as normal, and from then on sees only growth."""

import math
from dataclasses import replace

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.mqtt.messages import Report

Size = tuple[float | None, tuple[float, float] | None]  # a change, and its interval


def note_record(fleet: Fleet, turbine: Turbine, report: Report, now_s: float) -> None:
    """The history says when a record began again, since any damage by then counts as normal."""
    before, since_s = turbine.record, report.record_since_s
    turbine.record = report.stream, since_s
    if before is None or before[0] == report.stream:
        return
    if report.protocol < 2 or before[1] is None:
        is_lost = report.summary.status == "learning"
    else:
        is_lost = since_s is None or since_s > before[1]
    if is_lost:
        fleet.record_on_turbine(turbine, "baseline_lost", now_s, detail="the gateway has a new store")


def hand_over(
    fleet: Fleet, alarm: ManagedAlarm, report: Report, listed: Alarm | None, now_s: float
) -> ManagedAlarm:
    """To the report's stream, whose record may have begun after the damage did."""
    finding, alarm_had_stream = alarm.finding, alarm.stream is not None
    alarm = replace(alarm, stream=report.stream)
    if not (finding and alarm.is_about_damage) or (listed and listed.baseline_lost):
        return fleet.put(alarm)
    if report.protocol >= 2:
        is_lost = report.record_since_s is None or report.record_since_s > alarm.onset_s
    elif listed and listed.raised_s == alarm.raised_s:  # from the very store that raised it
        is_lost = False
    else:  # it does not say when its record began
        is_lost = report.summary.status == "learning" or finding.baseline_lost
    if not is_lost:
        return fleet.put(replace(alarm, before_loss=None))
    if alarm.before_loss and (not alarm_had_stream or listed):  # the same record goes on
        return fleet.put(alarm)
    lost = replace(finding, baseline_lost=True, trend_per_month=None, trend_sd_per_month=None)
    alarm = replace(alarm, finding=lost, before_loss=finding)
    return fleet.record(alarm, "baseline_lost", now_s, detail="later growth is added to its last size")


def grown(before: Alarm, growth: Alarm) -> Alarm:
    """The last known size, with what a younger baseline has seen since."""
    change, interval = _product(
        (before.change, before.change_interval), (growth.change, growth.change_interval)
    )
    frequency_change, frequency_interval = _product(
        (before.frequency_change, before.frequency_change_interval),
        (growth.frequency_change, growth.frequency_change_interval),
    )
    return replace(
        growth,
        change=change,
        change_interval=interval,
        frequency_change=frequency_change,
        frequency_change_interval=frequency_interval,
        witnesses=tuple(dict.fromkeys((*before.witnesses, *growth.witnesses))),
        along_span=(),
        baseline_lost=True,
    )


def _product(first: Size, second: Size) -> Size:
    """Relative changes compound, and the errors of two baselines are independent."""
    if first[0] is None or second[0] is None:
        return second if first[0] is None else first
    change = (1 + first[0]) * (1 + second[0]) - 1
    if first[1] is None or second[1] is None:
        return change, None
    margin = math.hypot(first[1][1] - first[1][0], second[1][1] - second[1][0]) / 2
    return change, (change - margin, change + margin)
