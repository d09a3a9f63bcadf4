"""What the store says of the turbine at one moment: the ground of both reports and `status`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Detector, Summary
from bladepulse_gateway.detect.findings import Status
from bladepulse_gateway.judge.analysis import SUMMARY
from bladepulse_gateway.mqtt.messages import Life, OpenAlarm
from bladepulse_gateway.receive.intake import DROPPED
from bladepulse_gateway.receive.nodes import Nodes
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import FORMER_NAMES
from bladepulse_gateway.store.told import load_told


@dataclass(frozen=True)
class Stock:
    summary: Summary  # the detector's, with the nodes' latest readings
    alarms: tuple[OpenAlarm, ...] | None = None  # None until a store could be read
    lives: tuple[Life, ...] = ()
    dropped: dict[str, int] = field(default_factory=dict)
    record_since_s: float | None = None
    scada_until_s: float | None = None
    former_name: str | None = None

    def verdict(self, is_judging: bool) -> Summary:
        """The detector knows nothing of held alarms and ailing nodes, nor whether it gets the pulses."""
        summary = self.summary
        verdicts = {summary.status, *(entry.alarm.kind for entry in self.alarms or ())}
        if not is_judging:
            verdicts.add("sensor")
            summary = replace(summary, detectable_change=None, detectable_frequency_change=None)
        return replace(summary, status=next(status for status in get_args(Status) if status in verdicts))


def blank_stock(config: Config) -> Stock:
    return Stock(Detector(config.stations, config.detector.settings).summary())


def stock_of(
    store: Store, summary: Summary, alarms: list[OpenAlarm], nodes: Nodes, dropped: Mapping[str, int]
) -> Stock:
    return Stock(
        nodes.with_readings(summary),
        tuple(alarms),
        nodes.lives(),
        dict(dropped),
        store.time_ms_of(1) / 1000 if store.last_pulse else None,
        store.latest_scada_ms / 1000 or None,
        [None, *store.get(FORMER_NAMES)][-1],
    )


def saved_stock(store: Store, config: Config, latest: Stock | None) -> Stock:
    """Without running the detector. The counts of `latest` may be newer than those that were saved."""
    summary = latest.summary if latest else store.get(SUMMARY) or blank_stock(config).summary
    dropped = latest.dropped if latest else store.get(DROPPED)
    return stock_of(store, summary, load_told(store).alarms, Nodes(store, config), dropped)
