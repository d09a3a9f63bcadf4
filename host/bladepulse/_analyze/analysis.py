"""The detector's verdict on a whole log."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bladepulse._pulse_stream import PulseStream
from bladepulse_gateway.detect import Alarm, Day, Detector, DetectorSettings, NodeSummary, PulseLog
from bladepulse_gateway.detect.compare.evidence import DAY_S
from bladepulse_gateway.detect.findings import Status
from bladepulse_gateway.detect.settings import Method

_MOST_STRETCHES = 80


@dataclass(frozen=True)
class History:
    """What the report draws."""

    days: tuple[Day, ...]
    nodes_at: dict[float, tuple[NodeSummary, ...]]  # the running totals, by time


@dataclass(frozen=True)
class Analysis:
    status: Status
    alarms: tuple[Alarm, ...]  # the latest revision of every alarm raised, oldest first
    nodes: tuple[NodeSummary, ...]
    learning_days_left: float  # days of operation
    detectable_change: float | None  # the least that would be found within 30 days, as often as not
    _history: History = field(repr=False, compare=False)


def analyze(
    log: PulseLog,
    *,
    method: Method = "sequential",
    false_alarm_years: float = 20.0,
    least_change: float = 0.0,
    quantum_uj: float = 100.0,
    progress: Callable[[float], None] | None = None,
) -> Analysis:
    """The alarms that a gateway would have raised on these pulses. `progress` hears the share done."""
    log.check()
    settings = DetectorSettings(method, false_alarm_years, least_change, quantum_uj)
    return analyze_stream(PulseStream.of(log), settings, progress)


def analyze_stream(
    stream: PulseStream, settings: DetectorSettings, progress: Callable[[float], None] | None
) -> Analysis:
    detector = Detector(stream.stations, settings)
    span_days, days, nodes_at, fed = (stream.last_s - stream.first_s) / DAY_S, [], {}, 0
    edges = np.linspace(0, stream.size, 2 + int(np.clip(span_days / 3, 0, _MOST_STRETCHES)), dtype=int)
    for batch in stream.batches:
        for start, stop in pairwise(np.unique(np.clip(edges - fed, 0, len(batch))).tolist()):
            days += [found for found in detector.feed(batch[start:stop]) if isinstance(found, Day)]
            if fed + stop in edges:
                nodes_at[float(batch.time_s[stop - 1])] = detector.summary().nodes
            if progress:
                progress((fed + stop) / stream.size)
        fed += len(batch)
    summary = detector.summary()
    return Analysis(
        summary.status,
        tuple(detector.alarms),
        summary.nodes,
        summary.learning_days_left,
        summary.detectable_change,
        History(tuple(days), nodes_at),
    )
