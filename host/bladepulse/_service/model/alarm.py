"""One fault as the control room sees it, with the life cycle of ISA-18.2."""

import hashlib
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

from bladepulse._service.model.levels import RANK, Level
from bladepulse._service.model.location import Location
from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.mqtt.messages import fault_key

Kind = Literal["damage", "undetermined", "offline", "gateway", "sensor", "ice"]  # gravest first
State = Literal["unacknowledged", "acknowledged", "returned_to_normal", "shelved", "closed"]
# Who ended an alarm, where the detector did not. `dropped`: its gateway no longer knows of it.
Ending = Literal["reset", "retired", "dropped"]

# The parts of a `gateway` alarm that the host finds by itself. The gateway reports the others.
PULSES, REPORTS, UPLINK, DOWNLINK, TWINS = "pulses", "reports", "uplink", "downlink", "twins"

MAX_SHELF_DAYS = 90

_KINDS = get_args(Kind)


@dataclass(frozen=True)
class ManagedAlarm:
    id: str
    site: str
    turbine: str
    kind: Kind
    level: Level
    raised_s: float
    onset_s: float
    reason: str
    finding: Alarm | None = None  # the detector's latest revision; None for a fault of the gateway
    stream: str | None = None  # whose events revise it; with None, it waits for a report to name one
    part: str | None = None  # of the gateway
    acknowledged: bool = False
    shelved_until_s: float | None = None
    cleared_s: float | None = None
    reset_id: str | None = None  # of a reset or a swap that the gateway has yet to confirm
    location: Location | None = None
    ending: Ending | None = None
    is_end_unseen: bool = False  # its end wants an operator, even if the alarm itself was acknowledged
    before_loss: Alarm | None = None  # the last finding before the gateway lost its baseline

    @property
    def blade(self) -> int | None:
        return self.finding.blade if self.finding else None

    @property
    def fault(self) -> str | None:
        return fault_name(self.finding) if self.finding else None

    @property
    def active(self) -> bool:
        """Whether the fault is still there."""
        return self.cleared_s is None

    @property
    def state(self) -> State:
        shelved = self.shelved_until_s is not None
        if not self.active:
            is_seen = (self.acknowledged or shelved) and not self.is_end_unseen
            return "closed" if is_seen or self.kind == "ice" else "returned_to_normal"
        return "shelved" if shelved else "acknowledged" if self.acknowledged else "unacknowledged"

    @property
    def is_about_damage(self) -> bool:
        """As against ice, or a fault of the monitoring."""
        return self.kind in ("damage", "undetermined")

    @property
    def urgency(self) -> tuple[float, ...]:
        """Sorts the worst first. Blades come before the monitoring, so that an outage cannot bury them."""
        change = self.finding.change if self.finding else None
        return (
            not self.active,
            not self.is_about_damage,
            self.shelved_until_s is not None,
            -RANK[self.level],
            self.acknowledged,
            _KINDS.index(self.kind),
            -abs(change or 0.0),
        )

    def seen(self) -> Self:
        return replace(self, acknowledged=True, shelved_until_s=None, is_end_unseen=False)

    def unseen(self) -> Self:
        return replace(self, acknowledged=False, shelved_until_s=None)

    def ended(self, cleared_s: float, ending: Ending | None = None) -> Self:
        return replace(self, cleared_s=cleared_s, ending=ending, reset_id=None)

    def resumed(self) -> Self:
        return replace(self, cleared_s=None, ending=None, is_end_unseen=False)

    def is_cleared_by_reset_of(self, blade: int | None) -> bool:
        if self.finding is None or not self.active or self.kind == "ice":
            return False
        return blade in (None, self.blade) or self.kind == "undetermined"


def fault_name(finding: Alarm) -> str:
    """`fault_key` as text, which JSON can have as a key."""
    return "{}/{}/{}".format(*fault_key(finding))


def alarm_id(*identity: object) -> str:
    return hashlib.sha256("/".join(map(str, identity)).encode()).hexdigest()[:12]
