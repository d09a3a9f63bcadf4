"""What a gateway and its host say to each other over MQTT, below `bladepulse/<site>/<turbine>/`.

A gateway numbers its events from 1 within a *stream*, which is named when its store is created. The host
stores only the next event of a stream, and answers events and reports with an `Ack` of the last one it has.
The gateway keeps every event and sends again from there, so a host that lost its data catches up too.

Events are the history, and a report is the present: it lists the open alarms. The host answers with those of
its own that the list lacks or names otherwise, and the gateway takes them over. So either may lose its data.

Protocol 2 only adds fields and topics to protocol 1, so each end still reads the other's older release.
"""

import hashlib
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from bladepulse_gateway.detect.findings import Alarm, Day, Summary

PROTOCOL = 2
MAX_MESSAGE_BYTES = 64 * 1024

PRESENCE = "gateway/presence"  # retained, and the gateway's will
REPORT = "gateway/report"  # retained
EVENTS = "gateway/events"
ACK = "host/ack"
RESET = "host/reset"
SWAP = "host/swap"  # not a field of `Reset`, which a gateway of protocol 1 would carry out as a reset
SCADA = "scada"

Identifier = Annotated[str, Field(pattern=r"^[0-9a-f]{8,32}$")]
Serial = Annotated[int, Field(ge=0, lt=2**53)]
Part = Literal["receiver", "disk", "store", "clock", "detector"]
FaultKey = tuple[str, int | None, str]


def topic(site: str, turbine: str, leaf: str) -> str:
    return f"bladepulse/{site}/{turbine}/{leaf}"


def fault_key(alarm: Alarm) -> FaultKey:
    """What an alarm is about. A turbine has at most one open alarm for each."""
    return alarm.kind, alarm.blade, alarm.station if alarm.kind == "sensor" else ""


def first_alarm_id(site: str, turbine: str, alarm: Alarm) -> str:
    """The id of a fault that has none yet. In protocol 1, which sends no ids, the host works it out."""
    identity = f"{site}/{turbine}/{alarm.number}/{alarm.kind}/{alarm.raised_s}"
    return hashlib.sha256(identity.encode()).hexdigest()[:12]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Message(_Frozen):
    """Unknown fields are ignored. `version` rises only if an older reader would err, which then refuses."""

    version: Literal[1] = 1


class FromGateway(Message):
    """The two tell gateways of one name apart. Protocol 1 has neither."""

    gateway: Identifier | None = None  # from the turbine's secret: outlives the store, and a change of name
    run: Identifier | None = None  # drawn at each start: tells two copies of one card apart


class Presence(FromGateway):
    online: bool
    time_s: float | None = None  # by the gateway's clock; a will has none
    expires_s: float | None = None  # it is renewed before then, for as long as the gateway lives


class Fault(_Frozen):
    """Something wrong with the gateway itself, for as long as reports list it. One for each part at most."""

    part: Part
    message: str

    @classmethod
    def of(cls, part: Part, problem: str | None) -> list["Fault"]:
        return [cls(part=part, message=problem)] if problem else []

    @classmethod
    def merged(cls, faults: list["Fault"]) -> list["Fault"]:
        parts = dict.fromkeys(fault.part for fault in faults)
        return [
            cls(part=part, message=" ".join(f.message for f in faults if f.part == part)) for part in parts
        ]


class OpenAlarm(_Frozen):
    id: Identifier
    alarm: Alarm


class Life(_Frozen):
    """A node that sends signs of life while it has no pulse to send."""

    blade: Literal[1, 2, 3]
    station: str
    heard_s: float  # its last packet, on the clock of the pulses
    is_alive: bool  # False once its signs of life have stopped


class Report(FromGateway):
    """The gateway's state: on connecting, on a change, and at least every `interval_s`."""

    stream: Identifier
    last_event: Serial
    interval_s: float
    summary: Summary
    faults: tuple[Fault, ...] = ()
    dropped_frames: dict[str, int] = {}  # by cause
    protocol: Serial = 1
    time_s: float | None = None
    expires_s: float | None = None
    alarms: tuple[OpenAlarm, ...] | None = None  # all that are open after `last_event`; None if not known
    is_judging: bool = True  # False while one of `faults` keeps pulses from being judged
    record_since_s: float | None = None  # its first pulse: a later one than before means a lost baseline
    lives: tuple[Life, ...] = ()
    unanswered: Serial = 0  # reports in a row, before this one, that no `Ack` followed
    former_name: str | None = None  # site/turbine, before it was last renamed


class ResetDone(_Frozen):
    """Confirms a `Reset` or a `Swap`."""

    reset_id: Identifier


class Event(FromGateway):
    """Exactly one of `alarm`, `ice`, `day` and `reset_done` is set."""

    stream: Identifier
    number: Serial
    alarm: Alarm | None = None
    day: Day | None = None
    reset_done: ResetDone | None = None
    ice: Alarm | None = None  # as `alarm`, a host of protocol 1 would refuse it, and so every later event
    alarm_id: Identifier | None = None  # without it, `first_alarm_id`

    @property
    def any_alarm(self) -> Alarm | None:
        return self.alarm or self.ice


class FromHost(Message):
    gateway: Identifier | None = None  # the one that is meant, of two with one name; None for any


class Ack(FromHost):
    stream: Identifier
    last_event: Serial
    protocol: Serial = 1
    # In answer to a report that has `alarms`, once the host has every event: the active alarms that it holds
    # under another id, and those of kind `damage` that the report lacks and that wait for no reset.
    alarms: tuple[OpenAlarm, ...] = ()
    has_twin: bool = False  # the host hears two gateways of this name


class Reset(FromHost):
    """Clear a blade's alarms and learn its baseline again. Repeated until a `ResetDone` names it."""

    reset_id: Identifier
    blade: Literal[1, 2, 3] | None  # None: the whole rotor


class Swap(FromHost):
    """A blade has a new node, and keeps its damage alarm. Repeated until a `ResetDone` names it."""

    reset_id: Identifier
    blade: Literal[1, 2, 3]
    station: str | None = None  # None: each of the blade's nodes


class ScadaRow(_Frozen):
    """Means over one period of the turbine's own log. A message holds one row, or a list of them."""

    time: AwareDatetime  # the start of the period
    period_s: float = Field(default=600.0, gt=0, le=3600)
    air_c: float | None = None
    wind_m_s: float | None = None
    power_kw: float | None = None
    rotor_rpm: float | None = None
    pitch_deg: float | None = None
