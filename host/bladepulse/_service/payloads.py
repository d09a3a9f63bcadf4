"""The public JSON, the same over MQTT and HTTP. docs/asyncapi.yaml describes each field."""

from dataclasses import replace

from pydantic import BaseModel

from bladepulse._alarm_text import alarm_json, alarm_sentence, minute
from bladepulse._service.model.alarm import PULSES, TWINS, Kind, ManagedAlarm, State
from bladepulse._service.model.levels import Level, Levels
from bladepulse._service.model.location import Location
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.detect.findings import Alarm, StationChange, Status, Witness
from bladepulse_gateway.timestamps import iso_time


class NextLevel(BaseModel):
    level: Level
    change: float
    expected: str | None
    earliest: str | None
    latest: str | None


class PublicAlarm(BaseModel):
    id: str
    site: str
    turbine: str
    kind: Kind
    level: Level
    state: State
    message: str
    reason: str
    raised: str
    onset: str
    updated: str | None = None
    cleared: str | None = None
    blade: int | None = None
    station: str | None = None
    change: float | None = None
    change_interval: tuple[float, float] | None = None
    witnesses: tuple[Witness, ...] = ()
    frequency_change: float | None = None
    frequency_change_interval: tuple[float, float] | None = None
    baseline_lost: bool = False
    along_span: tuple[StationChange, ...] = ()
    trend_per_month: float | None = None
    trend_sd_per_month: float | None = None
    next_level: NextLevel | None = None
    shelved_until: str | None = None
    reset_pending: bool = False
    location: Location | None = None


class TurbineStatus(BaseModel):
    site: str
    turbine: str
    status: Status
    online: bool
    judged: bool
    time: str | None = None
    expires: str | None = None


class Retirement(BaseModel):
    """Left on the broker for a host that has lost its folder, with the gateway's last word."""

    heard_s: float | None
    at: tuple[str, int] | None  # the stream and the last event


class HostStatus(BaseModel):
    host: str
    online: bool
    sites: list[str]
    run: str | None = None
    problems: list[str] = []
    time: str | None = None  # a will has neither
    expires: str | None = None


def optional_time(time_s: float | None) -> str | None:
    return None if time_s is None else iso_time(time_s)


def public_alarm(alarm: ManagedAlarm, levels: Levels) -> PublicAlarm:
    about = _about_blade(alarm, alarm.finding, levels) if alarm.finding else _about_gateway(alarm)
    life_cycle = {
        "id": alarm.id,
        "site": alarm.site,
        "turbine": alarm.turbine,
        "level": alarm.level,
        "state": alarm.state,
        "cleared": optional_time(alarm.cleared_s),
        "shelved_until": optional_time(alarm.shelved_until_s if alarm.active else None),
        "reset_pending": alarm.reset_id is not None,
        "location": alarm.location,
    }
    return PublicAlarm.model_validate(about | life_cycle)


def _about_blade(alarm: ManagedAlarm, finding: Alarm, levels: Levels) -> dict[str, object]:
    finding = replace(finding, raised_s=alarm.raised_s, onset_s=alarm.onset_s)
    about: dict[str, object] = alarm_json(finding) | {
        "message": alarm_sentence(finding),
        "updated": iso_time(finding.updated_s),
    }
    if alarm.active and (forecast := levels.forecast(finding, alarm.level)):
        about["next_level"] = NextLevel(
            level=forecast.level,
            change=forecast.change,
            expected=optional_time(forecast.expected_s),
            earliest=optional_time(forecast.earliest_s),
            latest=optional_time(forecast.latest_s),
        )
    return about


def _about_gateway(alarm: ManagedAlarm) -> dict[str, object]:
    since = minute(alarm.onset_s)
    if alarm.part == PULSES and alarm.active:
        though = alarm.reason.removeprefix("no pulses come")
        message = f"No pulse has come since {since}{though}: the rotor stands still, or its radio is down."
    elif alarm.part == TWINS and alarm.active:
        message = "Two gateways use this turbine's name, so an alarm may be of either rotor: rename one."
    elif alarm.part == TWINS:
        message = "One of the two gateways of this name has fallen silent: unless it was renamed, it is down."
    elif alarm.kind == "gateway":
        message = f"The gateway {'has' if alarm.active else 'had'} a fault: {alarm.reason.rstrip('.')}."
    elif alarm.active:
        message = f"The gateway has been offline since {since}, so no alarm from this turbine can arrive."
    else:
        message = f"The gateway was offline from {since}, and is back."
    return {
        "kind": alarm.kind,
        "message": message,
        "reason": alarm.reason,
        "raised": iso_time(alarm.raised_s),
        "onset": iso_time(alarm.onset_s),
    }


def turbine_status(turbine: Turbine) -> TurbineStatus | None:
    status = turbine.status
    if status is None or turbine.retired:
        return None
    return TurbineStatus(
        site=turbine.site,
        turbine=turbine.name,
        status=status,
        online=turbine.online,
        judged=not turbine.unjudged,
    )
