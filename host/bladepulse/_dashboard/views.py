"""The fleet and its turbines, as the dashboard shows them."""

import functools
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Literal, get_args

from pydantic import BaseModel, Field

from bladepulse._notify.advice import advice
from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.history import entry_json
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.payloads import PublicAlarm, optional_time, public_alarm
from bladepulse_gateway.detect.findings import ByBlade, Day, Status
from bladepulse_gateway.mqtt.messages import Report
from bladepulse_gateway.timestamps import iso_time

# The level of the worst alarm about a blade; else a fault of the monitoring; else the detector's status.
Condition = Literal["critical", "warning", "advisory", "fault", "learning", "healthy"]
CONDITIONS: tuple[Condition, ...] = get_args(Condition)
_HISTORY_SHOWN = 50


class TurbineRow(BaseModel):
    site: str
    turbine: str
    condition: Condition
    status: Status | None
    online: bool
    unjudged: str | None = Field(description="Why its blades are not being judged, if they are not.")
    heard: str | None
    learning_progress: float | None = None
    learning_days_left: float | None = None
    detectable_change: float | None = None
    detectable_frequency_change: float | None = None
    worst_loss: float | None = None
    alarms: list[PublicAlarm]


class FleetView(BaseModel):
    total: int
    counts: dict[Condition, int] = Field(description="A turbine with a level can count as a fault too.")
    unacknowledged: int
    matching: int
    turbines: list[TurbineRow]


class NodeView(BaseModel):
    blade: int
    station: str
    pulses: int
    missed: int
    loss: float | None = Field(description="The share lost of its last 1,000 to 2,000 pulses.")
    reboots: int
    last_pulse: str | None
    last_heard: str | None = Field(description="Its last packet of any kind, if it sends signs of life.")
    temperature_c: float | None
    supply_v: float | None
    edge_hz: float | None


class PendingSwap(BaseModel):
    blade: int
    station: str | None


class TurbineView(TurbineRow):
    advice: dict[str, str] = Field(description="What to do about each alarm, by its id.")
    nodes: list[NodeView]
    backlog: int
    resets_pending: list[int | None]
    swaps_pending: list[PendingSwap]
    dropped_frames: dict[str, int]
    history: list[dict[str, str]]


class DayView(BaseModel):
    time: str
    station: str
    excess: ByBlade
    evidence: tuple[float, float, float]
    threshold: float
    frequency_excess: ByBlade
    frequency_evidence: ByBlade
    air_c: float | None
    wind_m_s: float | None


def conditions(turbine: Turbine) -> list[Condition]:
    """Worst first. There are two when a blade has an alarm and the monitoring has a fault as well."""
    active = [alarm for alarm in turbine.alarms.values() if alarm.active and alarm.kind != "ice"]
    levels: list[Condition] = [alarm.level for alarm in active if alarm.is_about_damage]
    is_sound = not turbine.unjudged and len(levels) == len(active)
    if levels:
        worst = min(levels, key=CONDITIONS.index)
        return [worst] if is_sound else [worst, "fault"]
    status = turbine.status
    return [status if is_sound and status in ("learning", "healthy") else "fault"]


def worst_first(alarms: Iterable[ManagedAlarm]) -> list[ManagedAlarm]:
    return sorted(alarms, key=lambda alarm: (alarm.urgency, alarm.site, alarm.turbine, alarm.raised_s))


def fleet_view(fleet: Fleet, search: str, only: Condition | None, limit: int) -> FleetView:
    found = {turbine: conditions(turbine) for turbine in fleet.in_service()}
    words = search.casefold().split()
    matching = [t for t, c in found.items() if only in (None, *c) and _matches(t, c, words)]

    def order(turbine: Turbine) -> tuple[object, ...]:
        worst = min((alarm.urgency for alarm in turbine.alarms.values()), default=None)
        rank = CONDITIONS.index(found[turbine][0])
        # An alarm that returned to normal still wants an operator, so it lifts its turbine over quiet ones.
        return (min(rank, 4) if worst else rank, worst is None, worst, turbine.site, _natural(turbine.name))

    counts = Counter(chain.from_iterable(found.values()))
    waiting = ("unacknowledged", "returned_to_normal")
    return FleetView(
        total=len(found),
        counts={name: counts[name] for name in CONDITIONS},
        unacknowledged=sum(alarm.state in waiting for alarm in fleet.alarms.values()),
        matching=len(matching),
        turbines=[_row(fleet, turbine) for turbine in sorted(matching, key=order)[:limit]],
    )


def _matches(turbine: Turbine, conditions: list[Condition], words: list[str]) -> bool:
    if not words:
        return True
    alarms = " ".join(f"{alarm.id} {alarm.kind} {alarm.state}" for alarm in turbine.alarms.values())
    link = "online" if turbine.online else "offline"
    text = f"{turbine.site}/{turbine.name} {' '.join(conditions)} {link}".casefold()
    return all(word in text or f" {word}" in f" {alarms}" for word in words)


@functools.cache
def _natural(name: str) -> str:
    """Sorts T2 before T10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def _row(fleet: Fleet, turbine: Turbine) -> TurbineRow:
    row = TurbineRow(
        site=turbine.site,
        turbine=turbine.name,
        condition=conditions(turbine)[0],
        status=turbine.status,
        online=turbine.online,
        unjudged=turbine.unjudged,
        heard=optional_time(turbine.heard_s),
        alarms=[public_alarm(alarm, fleet.levels) for alarm in worst_first(turbine.alarms.values())],
    )
    if turbine.report:
        summary = turbine.report.summary
        row.learning_progress = summary.learning_progress
        row.learning_days_left = summary.learning_days_left
        if not (row.online and row.unjudged):  # what an offline one last said is shown as stale
            row.detectable_change = summary.detectable_change
            row.detectable_frequency_change = summary.detectable_frequency_change
        row.worst_loss = max((loss for loss in turbine.losses if loss is not None), default=None)
    return row


def turbine_view(fleet: Fleet, turbine: Turbine) -> TurbineView:
    report, row = turbine.report, _row(fleet, turbine)
    return TurbineView(
        **dict(row),
        advice={alarm.id: advice(alarm) for alarm in row.alarms},
        nodes=_node_views(report, turbine.losses) if report else [],
        backlog=turbine.backlog,
        resets_pending=list(turbine.resets.values()),
        swaps_pending=[PendingSwap(blade=blade, station=at) for blade, at in turbine.swaps.values()],
        dropped_frames=report.dropped_frames if report else {},
        history=[entry_json(entry) for entry in fleet.store.recent_history(turbine, _HISTORY_SHOWN)],
    )


def _node_views(report: Report, losses: list[float | None]) -> list[NodeView]:
    heard_s: dict[tuple[int, str], float] = {
        (life.blade, life.station): life.heard_s for life in report.lives
    }
    return [
        NodeView(
            **vars(node),
            loss=loss,
            last_pulse=optional_time(node.last_pulse_s),
            last_heard=optional_time(heard_s.get((node.blade, node.station))),
        )
        for node, loss in zip(report.summary.nodes, losses, strict=True)
    ]


def day_view(day: Day) -> DayView:
    return DayView(**vars(day), time=iso_time(day.time_s))
