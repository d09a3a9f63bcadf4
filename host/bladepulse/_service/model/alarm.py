"""One fault as the control room sees it, with the life cycle of ISA-18.2."""

import hashlib
from dataclasses import dataclass
from typing import Literal, get_args

from bladepulse._service.model.levels import RANK, Level
from bladepulse._service.model.location import Location
from bladepulse_gateway.detect.findings import Alarm

Kind = Literal["damage", "undetermined", "offline", "gateway", "sensor"]  # gravest first
State = Literal["unacknowledged", "acknowledged", "returned_to_normal", "shelved", "closed"]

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
    stream: str | None = None  # that the finding came in
    part: str | None = None  # of the gateway
    acknowledged: bool = False
    shelved_until_s: float | None = None
    cleared_s: float | None = None
    reset_id: str | None = None  # of a reset that the gateway has yet to confirm
    location: Location | None = None

    @property
    def blade(self) -> int | None:
        return self.finding.blade if self.finding else None

    @property
    def active(self) -> bool:
        """Whether the fault is still there."""
        return self.cleared_s is None

    @property
    def state(self) -> State:
        shelved = self.shelved_until_s is not None
        if not self.active:
            return "closed" if self.acknowledged or shelved else "returned_to_normal"
        return "shelved" if shelved else "acknowledged" if self.acknowledged else "unacknowledged"

    @property
    def is_about_damage(self) -> bool:
        """As against a fault of the monitoring."""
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

    def is_cleared_by_reset_of(self, blade: int | None) -> bool:
        return self.finding is not None and self.active and (blade is None or self.blade in (blade, None))


def alarm_id(*identity: object) -> str:
    """Derived, not drawn, so that a host that lost its data gives a fault the same id again."""
    return hashlib.sha256("/".join(map(str, identity)).encode()).hexdigest()[:12]
