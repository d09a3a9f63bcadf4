"""What is wrong at one station, before it is merged into an alarm."""

from dataclasses import dataclass

from bladepulse_gateway.detect.findings import Kind, Witness
from bladepulse_gateway.detect.follow.estimate import Estimate


@dataclass(frozen=True)
class Fault:
    kind: Kind
    blade: int | None  # from 0
    reason: str
    onset_s: float
    estimate: Estimate | None = None  # of harvest
    change: float | None = None  # a rough size, where there is no estimate
    frequency: Estimate | None = None
    witnesses: tuple[Witness, ...] = ()
    baseline_lost: bool = False
