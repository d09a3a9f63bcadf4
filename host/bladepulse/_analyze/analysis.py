"""The detector's verdict on a whole record."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING

from bladepulse._pulse_stream import PulseStream
from bladepulse._read_ahead import read_ahead
from bladepulse_gateway.detect import Alarm, Day, Detector, DetectorSettings, Finding, NodeSummary, PulseLog
from bladepulse_gateway.detect.detector import Measured
from bladepulse_gateway.detect.findings import Status
from bladepulse_gateway.detect.settings import Method
from bladepulse_gateway.errors import InputError

if TYPE_CHECKING:
    from bladepulse.scada import ScadaLog, Statistics

_REPORT_STRETCH_S = 3 * 86400.0
_MOST_STRETCHES = 80
_MOST_PULSES = 131_072  # at a time
_STATISTICS_STATION = "root"


@dataclass(frozen=True)
class History:
    """What the report draws."""

    days: tuple[Day, ...]
    nodes_at: dict[float, tuple[NodeSummary, ...]]  # the running totals, by time
    scada: "ScadaLog | None" = None


@dataclass(frozen=True)
class Analysis:
    status: Status
    alarms: tuple[Alarm, ...]  # the latest revision of every alarm raised, oldest first
    nodes: tuple[NodeSummary, ...]  # none for statistics
    learning_days_left: float  # days of operation
    detectable_change: float | None  # the least that would be found within 30 days, as often as not
    _history: History = field(repr=False, compare=False)
    detectable_frequency_change: float | None = None  # the same for a fall of one blade's frequency
    statistics: "Statistics | None" = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = ()  # for the user: what was taken, assumed and left out


def analyze(
    log: "PulseLog | Statistics",
    *,
    method: Method = "sequential",
    false_alarm_years: float = 20.0,
    least_change: float = 0.0,
    quantum_uj: float = 100.0,
    progress: Callable[[float], None] | None = None,
    scada: "ScadaLog | str | os.PathLike[str] | None" = None,
    node_drift: float = 1.0,
) -> Analysis:
    """The alarms that a gateway would have raised on these pulses. `progress` hears the share done."""
    settings = DetectorSettings(method, false_alarm_years, least_change, quantum_uj, node_drift)
    if isinstance(scada, str | os.PathLike):
        from bladepulse.scada import read_scada

        scada = read_scada(scada)
    if not isinstance(log, PulseLog):
        return analyze_statistics(log, settings, scada)
    log.check()
    return analyze_stream(PulseStream.of(log), settings, progress, scada)


def analyze_stream(
    stream: PulseStream,
    settings: DetectorSettings,
    progress: Callable[[float], None] | None,
    scada: "ScadaLog | None" = None,
    for_report: bool = False,
    ahead: Callable[..., Generator["Measured | _Metered", None, None]] = read_ahead,
) -> Analysis:
    """Only the report needs the days and the nodes' totals, and they slow the detector."""
    detector, notes = Detector(stream.stations, settings), []
    if scada:
        detector.observe(scada.known())
    days, totals = [], _Totals(_REPORT_STRETCH_S if for_report else inf)
    with closing(ahead(partial(_measure, detector, stream, totals), progress)) as batches:
        for measured in batches:
            if isinstance(measured, _Metered):
                detector.take_count(measured.detector)
                totals = measured.totals
            else:
                days += _days(detector.judge(measured, charts=for_report))
    if scada:
        notes = [*scada.notes, *scada.coverage(totals.first_s, totals.latest_s, "pulses")]
    return _conclude(detector, History(tuple(days), totals.finish(detector), scada), notes)


@dataclass(frozen=True)
class _Metered:
    """What measuring leaves behind, which it may have done in another process."""

    detector: Detector
    totals: "_Totals"


def _measure(
    detector: Detector, stream: PulseStream, totals: "_Totals", progress: Callable[[float], None]
) -> Iterator[Measured | _Metered]:
    fed = 0
    for batch in stream.batches:
        while len(batch):
            stop = min(max(int(batch.time_s.searchsorted(totals.due_s)), 1), _MOST_PULSES)
            measured, fed = detector.measure(batch[:stop]), fed + stop
            is_whole = stop < len(batch) and batch.time_s[stop] >= totals.due_s
            totals.enter(batch.time_s.item(stop - 1), detector, is_whole)
            if stream.size:
                progress(fed / stream.size)
            batch = batch[stop:]
            yield measured
    yield _Metered(detector, totals)


def analyze_statistics(
    statistics: "Statistics", settings: DetectorSettings, scada: "ScadaLog | None"
) -> Analysis:
    if settings.method != "sequential":
        raise InputError(f"--method {settings.method} counts pulses. For statistics, leave it out.")
    harvests, notes = statistics.harvests, list(statistics.notes)
    if scada:
        notes += [*scada.notes, *scada.coverage(harvests.start_s[0], harvests.end_s[-1], "statistics")]
    scada = scada.over(statistics.scada) if scada and statistics.scada else scada or statistics.scada
    detector = Detector([_STATISTICS_STATION], settings)
    if scada:
        detector.observe(scada.known())
    history = History(tuple(_days(detector.feed_harvests(harvests))), {}, scada)
    return replace(_conclude(detector, history, notes), nodes=(), statistics=statistics)


def _days(findings: Iterable[Finding]) -> list[Day]:
    return [finding for finding in findings if isinstance(finding, Day)]


def _conclude(detector: Detector, history: History, notes: list[str]) -> Analysis:
    summary = detector.summary()
    return Analysis(
        summary.status,
        tuple(detector.alarms),
        summary.nodes,
        summary.learning_days_left,
        summary.detectable_change,
        history,
        summary.detectable_frequency_change,
        notes=tuple(notes),
    )


class _Totals:
    """The nodes' totals at even steps of time, which double as the record proves longer."""

    def __init__(self, step_s: float) -> None:
        self._nodes_at: dict[float, tuple[NodeSummary, ...]] = {}
        self._step_s, self.first_s, self.latest_s = step_s, 0.0, 0.0
        self.due_s = -inf

    def enter(self, time_s: float, detector: Detector, whole: bool) -> None:
        """`whole` says that the pulses up to `due_s` have all been fed."""
        self.first_s, self.latest_s = self.first_s or time_s, time_s
        if not whole:
            return
        if self.due_s > -inf:
            self._nodes_at[time_s] = detector.nodes()
        if len(self._nodes_at) == _MOST_STRETCHES:
            self._nodes_at, self._step_s = dict(list(self._nodes_at.items())[1::2]), 2 * self._step_s
        self.due_s = time_s + self._step_s

    def finish(self, detector: Detector) -> dict[float, tuple[NodeSummary, ...]]:
        return self._nodes_at | {self.latest_s: detector.nodes()}
