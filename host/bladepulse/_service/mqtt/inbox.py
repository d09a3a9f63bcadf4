"""Reads a gateway's message, or says why it is dropped. Nothing past here has to distrust one."""

import functools
import json
from typing import Literal

from pydantic import ValidationError

from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.messages import Event, Presence, Report
from bladepulse_gateway.names import check_name

GatewayMessage = Presence | Report | Event
Cause = Literal["malformed", "oversized", "newer_version", "too_many_turbines"]

MODELS: dict[str, type[GatewayMessage]] = {
    messages.PRESENCE: Presence,
    messages.REPORT: Report,
    messages.EVENTS: Event,
}
_EARLIEST_TIME_S, _LATEST_TIME_S = -3e10, 2e11  # within the years that ISO 8601 can write
_LARGEST_CHANGE = 1e12


class DroppedError(Exception):
    def __init__(self, cause: Cause) -> None:
        self.cause = cause


def read_message(site: str, turbine: str, leaf: str, payload: bytes) -> GatewayMessage:
    if len(payload) > messages.MAX_MESSAGE_BYTES:
        raise DroppedError("oversized")
    check_names(site, turbine)
    try:
        message = MODELS[leaf].model_validate_json(payload)
    except ValidationError:
        raise DroppedError("newer_version" if _is_newer(payload) else "malformed") from None
    if not _is_possible(message):
        raise DroppedError("malformed")
    return message


@functools.lru_cache(20_000)
def check_names(site: str, turbine: str) -> None:
    try:
        check_name(site)
        check_name(turbine)
    except InputError:
        raise DroppedError("malformed") from None


def _is_newer(payload: bytes) -> bool:
    try:
        return bool(json.loads(payload)["version"] > messages.Message().version)
    except (ValueError, LookupError, TypeError, RecursionError):
        return False


def _is_possible(message: GatewayMessage) -> bool:
    if isinstance(message, Report):
        return (
            message.interval_s > 0
            and _is_time(message.record_since_s)
            and all(
                _is_time(node.last_pulse_s) and 0 <= node.pulses < 2**63 and 0 <= node.missed < 2**63
                for node in message.summary.nodes
            )
            and all(is_possible_alarm(told.alarm) for told in message.alarms or ())
        )
    if isinstance(message, Event):
        alarm = message.any_alarm
        return (not message.day or _is_time(message.day.time_s)) and (not alarm or is_possible_alarm(alarm))
    return True


def is_possible_alarm(alarm: Alarm) -> bool:
    sizes = (
        alarm.change,
        alarm.frequency_change,
        *(alarm.change_interval or ()),
        *(alarm.frequency_change_interval or ()),
        alarm.trend_per_month,
        alarm.trend_sd_per_month,
    )
    return (
        alarm.blade in (1, 2, 3, None)
        and all(map(_is_time, (alarm.raised_s, alarm.onset_s, alarm.updated_s, alarm.cleared_s)))
        and all(size is None or abs(size) < _LARGEST_CHANGE for size in sizes)
    )


def _is_time(time_s: float | None) -> bool:
    return time_s is None or _EARLIEST_TIME_S < time_s < _LATEST_TIME_S
