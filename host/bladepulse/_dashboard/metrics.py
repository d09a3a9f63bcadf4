"""The host's Prometheus metrics, read from the fleet at each scrape."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bladepulse._notify.health import Health
from bladepulse._service.fleet import Fleet
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.mqtt.inbox import Cause
from bladepulse._service.service import AlarmService
from bladepulse_gateway.mqtt.messages import Report

_READINGS = (
    ("temperature_c", "node_temperature_celsius", "A node's temperature."),
    ("supply_v", "node_supply_volts", "A node's supply."),
    ("edge_hz", "node_edge_frequency_hertz", "The first edgewise frequency of a node's blade."),
)


def metrics_registry(service: AlarmService, ways_out: Sequence[Health]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_HostCollector(service, ways_out))
    ProcessCollector(registry=registry)
    return registry


class _HostCollector(Collector):
    def __init__(self, service: AlarmService, ways_out: Sequence[Health]) -> None:
        self._service = service
        self._ways_out = ways_out

    def collect(self) -> Iterator[Metric]:
        service = self._service
        yield GaugeMetricFamily(
            "bladepulse_broker_connected", "1 while subscribed.", service.broker_connected
        )
        yield GaugeMetricFamily("bladepulse_healthy", "1 while /healthz answers 200.", not service.problems)
        yield CounterMetricFamily("bladepulse_messages", "Messages from gateways.", service.received)
        dropped = CounterMetricFamily("bladepulse_messages_dropped", "Of those, refused.", labels=["cause"])
        for cause in get_args(Cause):
            dropped.add_metric([cause], service.dropped[cause])
        yield dropped
        yield _gauge(
            "channel_failing",
            "1 while the last attempt on a notice channel or the heartbeat has failed.",
            "channel",
            {(way.name,): way.cause is not None for way in self._ways_out},
        )
        with service.reading() as fleet:
            gauges = _fleet_gauges(fleet)
            reports = [(t.site, t.name, t.report) for t in fleet.in_service() if t.online and t.report]
        yield from gauges
        yield from _node_gauges(reports)  # the bulk of a scrape, so outside the lock


def _fleet_gauges(fleet: Fleet) -> list[Metric]:
    turbines = fleet.in_service()
    damage = {
        (a.site, a.turbine, a.blade): a.finding
        for a in fleet.alarms.values()
        if a.kind == "damage" and a.active and a.finding
    }
    return [
        _gauge(
            "turbines",
            "Turbines by the detector's status.",
            "site status",
            Counter((t.site, _status(t)) for t in turbines),
        ),
        _gauge(
            "gateway_online",
            "1 while the turbine's gateway is online.",
            "site turbine",
            {(t.site, t.name): t.online for t in turbines},
        ),
        _gauge(
            "turbine_judged",
            "1 while the turbine's blades are being judged.",
            "site turbine",
            {(t.site, t.name): not t.unjudged for t in turbines},
        ),
        _gauge(
            "alarms_open",
            "Open alarms.",
            "site kind level state",
            Counter((a.site, a.kind, a.level, a.state) for a in fleet.alarms.values()),
        ),
        _gauge(
            "damage_change_ratio",
            "Relative change of harvest, for each damaged blade.",
            "site turbine blade",
            {blade: finding.change or 0 for blade, finding in damage.items()},
        ),
        _gauge(
            "damage_frequency_change_ratio",
            "Relative change of the edgewise frequency, for each damaged blade that has one.",
            "site turbine blade",
            {blade: finding.frequency_change for blade, finding in damage.items()},
        ),
        _gauge(
            "events_waiting",
            "Events that gateways have reported and the host does not have yet.",
            "",
            {(): sum(t.backlog for t in turbines)},
        ),
    ]


def _status(turbine: Turbine) -> str:
    is_empty_claim = turbine.unjudged and turbine.status in ("healthy", "learning")
    return "unknown" if is_empty_claim else turbine.status or "unknown"


def _node_gauges(reports: list[tuple[str, str, Report]]) -> Iterator[Metric]:
    nodes = {
        (site, name, node.blade, node.station): node
        for site, name, report in reports
        for node in report.summary.nodes
    }
    for field, name, meaning in _READINGS:
        readings = {key: getattr(node, field) for key, node in nodes.items()}
        yield _gauge(name, meaning, "site turbine blade station", readings)


def _gauge(name: str, meaning: str, labels: str, values: Mapping[Any, float | None]) -> Metric:
    """What is not known has no sample."""
    gauge = GaugeMetricFamily(f"bladepulse_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        if value is not None:
            gauge.add_metric([str(label) for label in key], value)
    return gauge
