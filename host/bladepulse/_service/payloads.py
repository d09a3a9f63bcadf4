"""The public JSON, the same over MQTT and HTTP. docs/asyncapi.yaml describes each field."""

from pydantic import BaseModel

from bladepulse._alarm_text import alarm_json, alarm_sentence
from bladepulse._service.model.alarm import Kind, ManagedAlarm, State
from bladepulse._service.model.levels import Level, Levels
from bladepulse._service.model.location import Location
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.rules.supervision import PULSES
from bladepulse_gateway.detect.findings import Alarm, StationChange, Status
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


class HostStatus(BaseModel):
    host: str
    online: bool
    sites: list[str]
    run: str | None = None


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
    since = iso_time(alarm.onset_s, "minutes").replace("T", " ").replace("Z", " UTC")
    if alarm.part == PULSES and alarm.active:
        message = f"No pulse has come since {since}: the rotor stands still, or its radio is down."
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
    return TurbineStatus(site=turbine.site, turbine=turbine.name, status=status, online=turbine.online)
