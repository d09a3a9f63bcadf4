"""What a gateway and its host say to each other over MQTT, below `bladepulse/<site>/<turbine>/`.

A gateway numbers its events from 1 within a *stream*, which is named when its store is created. The host
stores only the next event of a stream, and answers events and reports with an `Ack` of the last one it has.
The gateway keeps every event and sends again from there, so a host that lost its data catches up too.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from bladepulse_gateway.detect.findings import Alarm, Day, Summary

MAX_MESSAGE_BYTES = 64 * 1024

PRESENCE = "gateway/presence"  # retained, and the gateway's will
REPORT = "gateway/report"  # retained
EVENTS = "gateway/events"
ACK = "host/ack"
RESET = "host/reset"

Identifier = Annotated[str, Field(pattern=r"^[0-9a-f]{8,32}$")]
Serial = Annotated[int, Field(ge=0, lt=2**53)]


def topic(site: str, turbine: str, leaf: str) -> str:
    return f"bladepulse/{site}/{turbine}/{leaf}"


class Message(BaseModel):
    """Unknown fields are ignored, so that a version can gain some; a higher `version` is refused."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    version: Literal[1] = 1


class Presence(Message):
    online: bool


class Fault(BaseModel):
    """Something wrong with the gateway itself, for as long as reports list it."""

    model_config = ConfigDict(frozen=True)

    part: Literal["receiver", "disk", "store", "clock", "detector"]
    message: str


class Report(Message):
    """The gateway's state: on connecting, on a change, and at least every `interval_s`."""

    stream: Identifier
    last_event: Serial
    interval_s: float
    summary: Summary
    faults: tuple[Fault, ...] = ()
    dropped_frames: dict[str, int] = {}  # by cause


class ResetDone(BaseModel):
    model_config = ConfigDict(frozen=True)

    reset_id: Identifier


class Event(Message):
    """Exactly one of `alarm`, `day` and `reset_done` is set."""

    stream: Identifier
    number: Serial
    alarm: Alarm | None = None
    day: Day | None = None
    reset_done: ResetDone | None = None


class Ack(Message):
    stream: Identifier
    last_event: Serial


class Reset(Message):
    """Clear a blade's alarms and learn its baseline again. Repeated until a `ResetDone` names it."""

    reset_id: Identifier
    blade: Literal[1, 2, 3] | None  # None: the whole rotor
