"""What a detector reports. Every `change` is a relative change of harvest: Lim's g_D, as an excess."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["damage", "undetermined", "sensor", "ice"]  # gravest first; `ice` is never a status
Witness = Literal["harvest", "frequency"]
ByBlade = tuple[float | None, float | None, float | None]
UNKNOWN: ByBlade = (None, None, None)
Status = Literal["damage", "undetermined", "sensor", "learning", "healthy"]


@dataclass(frozen=True)
class StationChange:
    station: str
    change: float
    change_interval: tuple[float, float]


@dataclass(frozen=True)
class Alarm:
    """One revision of one fault. Later revisions keep `number`, `kind` and `raised_s`."""

    number: int  # from 1, in the order raised
    revision: int  # from 1
    kind: Kind
    blade: int | None  # None where no one blade explains the pattern
    station: str
    raised_s: float
    onset_s: float
    updated_s: float
    reason: str  # a few words, such as "harvests more than its peers"
    change: float | None = None
    change_interval: tuple[float, float] | None = None  # 95 %
    trend_per_month: float | None = None
    trend_sd_per_month: float | None = None
    along_span: tuple[StationChange, ...] = ()
    cleared_s: float | None = None  # the fault ended, or an operator reset it
    witnesses: tuple[Witness, ...] = ()  # those that show it
    frequency_change: float | None = None  # relative, of the first edgewise frequency
    frequency_change_interval: tuple[float, float] | None = None  # 95 %
    baseline_lost: bool = False  # the sizes are the last known ones, and what they have grown since


@dataclass(frozen=True)
class Day:
    """One station's point on the charts, about once a day. Tuples run from blade 1 to 3."""

    time_s: float
    station: str
    excess: ByBlade  # harvest against the peers, baseline removed
    evidence: tuple[float, float, float]  # for damage to each blade
    threshold: float
    frequency_excess: ByBlade = UNKNOWN  # the same for the edgewise frequency
    frequency_evidence: ByBlade = UNKNOWN
    # What the baseline put down to the day's conditions. With `excess`, it is the day's whole difference
    # from the blade's usual level.
    explained: ByBlade = UNKNOWN
    frequency_explained: ByBlade = UNKNOWN
    air_c: float | None = None  # the day's mean in operation, from the nodes or from SCADA
    wind_m_s: float | None = None


Finding = Alarm | Day


@dataclass(frozen=True)
class NodeSummary:
    blade: int
    station: str
    pulses: int  # received, without duplicates
    missed: int
    reboots: int
    energy_uj: float
    last_pulse_s: float | None
    # Recent readings.
    temperature_c: float | None = None
    supply_v: float | None = None
    edge_hz: float | None = None


@dataclass(frozen=True)
class Summary:
    status: Status
    learning_progress: float  # 0 to 1
    learning_days_left: float  # days of operation
    detectable_change: float | None  # the least that would be found within 30 days, as often as not
    nodes: tuple[NodeSummary, ...]
    detectable_frequency_change: float | None = None  # the same for a fall of one blade's frequency
