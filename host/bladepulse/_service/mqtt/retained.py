"""What the broker retains of an earlier host, which may know more than this host's store, or less."""

import contextlib
import re
from dataclasses import fields
from datetime import datetime

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.mqtt.inbox import is_possible_alarm
from bladepulse._service.payloads import PublicAlarm, Retirement
from bladepulse._service.rules import naming
from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.mqtt.messages import OpenAlarm


def take_retirement(fleet: Fleet, turbine: Turbine, payload: bytes, now_s: float) -> bool:
    """False if it is out of date."""
    try:
        retirement = Retirement.model_validate_json(payload)
    except ValueError:
        return False
    if not turbine.retired:
        if turbine.heard_s is not None and turbine.heard_s > (retirement.heard_s or 0.0):
            return False
        naming.retire(fleet, turbine, now_s, note="as the broker has it")
        turbine.retired_at, turbine.heard_s = retirement.at, retirement.heard_s
    return True


def take_alarm(fleet: Fleet, turbine: Turbine, alarm_id: str, payload: bytes, now_s: float) -> bool:
    """False if it is out of date. An unknown alarm about a blade may be the last trace of damage."""
    if known := fleet.find(alarm_id):
        return known.id in turbine.alarms
    with contextlib.suppress(ValueError):
        public = PublicAlarm.model_validate_json(payload)
        finding = _finding(public)
        if finding is None or turbine.retired or not re.fullmatch("[0-9a-f]{12}", alarm_id):
            return False
        if finding.cleared_s is None and turbine.active_alarm(OpenAlarm(id=alarm_id, alarm=finding)):
            return False
        alarm = ManagedAlarm(
            alarm_id, turbine.site, turbine.name, finding.kind, public.level, finding.raised_s,
            finding.onset_s, finding.reason, finding, location=public.location, cleared_s=finding.cleared_s,
            acknowledged=public.state == "acknowledged", shelved_until_s=_optional_s(public.shelved_until),
        )  # fmt: skip
        fleet.record(alarm, "recovered", now_s, detail="from the broker")
    return True  # one that cannot be read may be a newer host's


def _finding(public: PublicAlarm) -> Alarm | None:
    if public.kind in ("offline", "gateway") or public.state == "closed" or public.station is None:
        return None
    raised_s = _time_s(public.raised)
    finding = Alarm(
        **{field.name: getattr(public, field.name) for field in fields(Alarm) if hasattr(public, field.name)},
        number=0,
        revision=0,
        raised_s=raised_s,
        onset_s=_time_s(public.onset),
        updated_s=_optional_s(public.updated) or raised_s,
        cleared_s=_optional_s(public.cleared),
    )
    return finding if is_possible_alarm(finding) else None


def _time_s(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _optional_s(text: str | None) -> float | None:
    return _time_s(text) if text else None
