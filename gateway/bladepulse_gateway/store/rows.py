"""What the store's tables give back."""

from typing import Literal, NamedTuple

Reading = float | None
# id, time_ms, node, boot, count, temperature_c, supply_v, edge_hz
PulseRow = tuple[int, int, int, int, int, Reading, Reading, Reading]
# time_ms of the period's middle, air_c, wind_m_s, power_kw, rotor_rpm, pitch_deg, is_late
ScadaValues = tuple[int, Reading, Reading, Reading, Reading, Reading, bool]


class StoredPulse(NamedTuple):
    boot: int
    quanta: int  # its count
    time_ms: int


class StoredBoot(NamedTuple):
    """One run of a node that draws its boot numbers, and the latest packet of that run."""

    node: int
    drawn: int
    boot: int  # what its pulses are stored under: higher than any of the node's before it
    quanta: int
    clock_ms: int | None


class Action(NamedTuple):
    """What was done to the detector between two pulses."""

    id: str
    blade: int | None
    kind: Literal["reset", "swap", "adopt"] = "reset"
    detail: str | None = None  # a swap's station, or an adopted alarm as JSON


class StoredAction(NamedTuple):
    number: int
    after_pulse: int
    action: Action
