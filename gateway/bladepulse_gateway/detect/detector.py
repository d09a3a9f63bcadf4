"""One turbine's detector, for live pulses and for files alike."""

import heapq
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, Self, get_args

import numpy as np

from bladepulse_gateway.detect import snapshot
from bladepulse_gateway.detect.alarm_book import AlarmBook
from bladepulse_gateway.detect.compare import evidence
from bladepulse_gateway.detect.decide.judge import Judge
from bladepulse_gateway.detect.decide.published import PublishedJudge
from bladepulse_gateway.detect.decide.sequential import SequentialJudge
from bladepulse_gateway.detect.decide.witnesses import Witnesses
from bladepulse_gateway.detect.findings import Alarm, Finding, NodeSummary, Status, Summary
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.ledger import NEVER
from bladepulse_gateway.detect.meter.periods import PeriodJoiner
from bladepulse_gateway.detect.meter.silence import CHECK_EVERY_S, Reading, due_checks, readings
from bladepulse_gateway.detect.pulses import Array, Harvests, Integers, Pulses
from bladepulse_gateway.detect.scada import WAIT_S, ScadaRows
from bladepulse_gateway.detect.settings import DetectorSettings
from bladepulse_gateway.detect.station import Intake, Station
from bladepulse_gateway.detect.weather.scada_log import ScadaLog

# A longer wait for a pulse is a stop or an outage, and counts as this much operation.
_LONGEST_GAP_S = 3 * 3600.0
_CHUNK = 65_536  # pulses at a time, so that the arrays stay in the cache


@dataclass(slots=True)
class State:
    settings: DetectorSettings
    stations: list[Station]
    book: AlarmBook = field(default_factory=AlarmBook)
    scada: ScadaLog = field(default_factory=ScadaLog)
    periods: PeriodJoiner = field(default_factory=PeriodJoiner)
    now_s: float = NEVER  # the latest pulse: the only clock there is
    operation_s: float = -_LONGEST_GAP_S  # the first pulse brings it to zero


@dataclass(frozen=True)
class Measured:
    """A batch of pulses that has been counted, and is yet to be judged."""

    prepared: list[Any]  # by station, for its judge; None where no block was completed
    complaints: list[dict[int, str]]  # by station
    checks: Integers  # the pulses at which to look for silence
    tables: list[Array]  # by station, the readings at those
    events: Integers  # all the pulses at which anything may happen
    now_s: Array  # at those
    operation_s: Array


class Detector:
    """What it finds depends on the order of pulses and resets alone, not on batching or restarts."""

    def __init__(self, stations: Sequence[str], settings: DetectorSettings = DetectorSettings()) -> None:  # noqa: B008
        self._state = State(
            settings, [Station(name, _new_judge(name, settings, len(stations))) for name in stations]
        )

    def feed(self, pulses: Pulses) -> list[Finding]:
        """New revisions of alarms and new points for the charts, in order."""
        chunks = (pulses[start : start + _CHUNK] for start in range(0, len(pulses), _CHUNK))
        return [finding for chunk in chunks for finding in self.judge(self.measure(chunk))]

    def measure(self, pulses: Pulses) -> Measured:
        """The first half of `feed`. It and `nodes` share no state with `judge`, so they may run ahead."""
        stations, scada = self._state.stations, self._state.scada
        places = [np.flatnonzero(pulses.station == index) for index in range(len(stations))]
        intakes = [s.meter.take(pulses, rows) for s, rows in zip(stations, places, strict=True)]
        now_s, operation_s, checks = self._advance_clock(pulses.time_s, intakes)
        prepared = [
            station.judge.prepare(intake.blocks, intake.doubt, now_s, scada) if len(intake.blocks) else None
            for station, intake in zip(stations, intakes, strict=True)
        ]
        scada.drop_old(now_s.item(-1))
        is_event = np.zeros(len(pulses), bool)
        is_event[checks] = True
        for intake in intakes:
            is_event[intake.blocks.row] = is_event[list(intake.complaints)] = True
        events, complaints = np.flatnonzero(is_event), [intake.complaints for intake in intakes]
        tables = [readings(intake.tracks, checks) for intake in intakes]
        return Measured(prepared, complaints, checks, tables, events, now_s[events], operation_s[events])

    def judge(self, measured: Measured, charts: bool = True) -> list[Finding]:
        """The second half."""
        stations, findings = self._state.stations, list[Finding]()
        checks, tables, events = measured.checks.tolist(), measured.tables, measured.events.tolist()
        # What happens at one pulse goes in this order: each station's judge, its coverage, and then silence.
        silence = 2 * len(stations)
        due: list[Iterable[tuple[int, int]]] = []
        for index, (station, prepared) in enumerate(zip(stations, measured.prepared, strict=True)):
            if prepared is not None:
                due.append(zip(station.judge.read(prepared), repeat(2 * index)))
            due.append(zip(measured.complaints[index], repeat(2 * index + 1)))
        looks = due_checks([station.silence for station in stations], tables)
        for row, turn in heapq.merge(*due, zip(map(checks.__getitem__, looks), repeat(silence))):
            event = bisect_left(events, row)
            now_s = measured.now_s.item(event)
            if turn == silence:
                check = bisect_left(checks, row)
                self._check_silence([table[check].tolist() for table in tables], now_s, findings)
            elif turn % 2:
                findings += self._complain(stations[turn // 2], measured.complaints[turn // 2][row], now_s)
            else:
                self._act(stations[turn // 2], now_s, measured.operation_s.item(event), findings, charts)
        return findings

    def take_count(self, other: Self) -> None:
        """For `summary`, where a copy of this detector did the measuring."""
        self._state.now_s, self._state.operation_s = other._state.now_s, other._state.operation_s
        for station, counted in zip(self._state.stations, other._state.stations, strict=True):
            station.meter = counted.meter

    def _complain(self, station: Station, complaint: str, now_s: float) -> list[Alarm]:
        onset_s = station.blind.onset_s if station.blind else now_s
        station.blind = Fault("sensor", None, complaint, onset_s) if complaint else None
        return self._state.book.update(self._state.stations, now_s)

    def _advance_clock(self, time_s: Array, intakes: list[Intake]) -> tuple[Array, Array, Integers]:
        """The time and the time of operation at each pulse, and the pulses at which to look for silence."""
        state, news_s = self._state, np.full(len(time_s) + 1, self._state.now_s)
        for intake in intakes:
            news_s[intake.rows + 1] = time_s[intake.rows]
        now_s = np.maximum.accumulate(news_s)
        gaps_s = np.minimum(now_s[1:] - now_s[:-1], _LONGEST_GAP_S)
        operation_s = np.cumsum(np.concatenate([[state.operation_s], gaps_s]))
        state.now_s, state.operation_s = now_s.item(-1), operation_s.item(-1)
        period = np.floor(operation_s / CHECK_EVERY_S)
        return now_s[1:], operation_s[1:], np.flatnonzero(period[1:] > period[:-1])

    def _act(
        self, station: Station, now_s: float, operation_s: float, findings: list[Finding], charts: bool
    ) -> None:
        judge = station.judge
        judge.act(now_s, operation_s, station.silent(), charts)
        if judge.chart:
            findings.append(judge.chart)
            judge.chart = None
        if judge.changed:
            findings += self._state.book.update(self._state.stations, now_s)
            judge.changed = False

    def _check_silence(self, now: Sequence[Reading], now_s: float, findings: list[Finding]) -> None:
        stations = self._state.stations
        lagging = [(s, own) for s, own in zip(stations, now, strict=True) if not s.silence.keeps_up(own)]
        if not lagging:
            return
        turning = len(lagging) < len(stations) or any(s.silence.has_turned(own) for s, own in lagging)
        if sum([s.silence.check(own, s.judge.leaping(), now_s, turning) for s, own in lagging]):
            findings += self._state.book.update(stations, now_s)

    def reset(self, blade: int | None = None) -> list[Finding]:
        """After a repair or a swap: clear that blade's alarms, or all, and learn its baseline again."""
        state, blades = self._state, [0, 1, 2] if blade is None else [blade - 1]
        for station in state.stations:
            station.reset(blades, max(state.operation_s, 0.0))
        return list(state.book.update(state.stations, state.now_s))

    def swap(self, blade: int, station: str | None = None) -> list[Finding]:
        """A new node on that blade, at one station or all. Its `damage` alarm keeps its size."""
        state = self._state
        for own in state.stations:
            if station in (None, own.name):
                own.swap(blade - 1, max(state.operation_s, 0.0))
        return list(state.book.update(state.stations, state.now_s))

    def adopt(self, alarm: Alarm) -> list[Finding]:
        """Keep open a `damage` alarm from before these pulses, and add what they show to its size."""
        state = self._state
        now_s = max(state.now_s, alarm.updated_s)
        station = next((own for own in state.stations if own.name == alarm.station), state.stations[0])
        station.judge.adopt(alarm, now_s)
        return list(state.book.update(state.stations, now_s))

    def observe(self, rows: ScadaRows) -> None:
        """Rows may come in any order, twice, or long before their pulses; but see `WAIT_S`."""
        self._state.scada.add(rows)

    def feed_harvests(self, harvests: Harvests) -> list[Finding]:
        """In place of pulses, for the first station."""
        state, station = self._state, self._state.stations[0]
        findings: list[Finding] = []
        if not len(harvests):
            return findings
        operation_s = max(state.operation_s, 0.0) + np.cumsum(harvests.end_s - harvests.start_s)
        blocks, gauges = state.periods.join(harvests), state.periods.lost_gauges(harvests)
        acts: Iterable[int] = ()
        if len(blocks):
            known_s = harvests.end_s + 2 * WAIT_S  # a file's SCADA rows are all there
            acts = station.judge.read(
                station.judge.prepare(blocks, np.zeros(len(blocks)), known_s, state.scada)
            )
        for row, is_gauge in heapq.merge(zip(acts, repeat(False)), zip(gauges, repeat(True))):
            now_s = harvests.end_s.item(row)
            if is_gauge:
                station.silence.lose_gauges(gauges[row])
                findings += state.book.update(state.stations, now_s)
            else:
                self._act(station, now_s, operation_s.item(row), findings, charts=True)
        state.now_s, state.operation_s = harvests.end_s.item(-1), operation_s.item(-1)
        return findings

    @property
    def alarms(self) -> list[Alarm]:
        """The latest revision of each alarm, oldest first."""
        book = self._state.book
        return sorted([*book.cleared, *book.open.values()], key=lambda alarm: alarm.number)

    def summary(self) -> Summary:
        state = self._state
        learning = [station.judge.progress(max(state.operation_s, 0.0)) for station in state.stations]
        progress, days_left = min(done for done, _ in learning), max(left for _, left in learning)
        open_kinds = {alarm.kind for alarm in state.book.open.values()}
        quiet: Status = "learning" if progress < 1 else "healthy"
        detectable = [station.judge.detectable() for station in state.stations if station.is_judged()]
        return Summary(
            status=next((kind for kind in get_args(Status) if kind in open_kinds), quiet),
            learning_progress=progress,
            learning_days_left=days_left,
            detectable_change=min((change for change, _ in detectable if change), default=None),
            detectable_frequency_change=min((fall for _, fall in detectable if fall), default=None),
            nodes=self.nodes(),
        )

    def nodes(self) -> tuple[NodeSummary, ...]:
        state = self._state
        return tuple(
            NodeSummary(
                blade,
                station.name,
                node.pulses,
                max(node.quanta - node.pulses, 0),
                node.reboots,
                node.quanta * state.settings.quantum_uj,
                node.last_s[1] if node.pulses else None,
                *station.meter.readings[blade - 1].latest(),
            )
            for station in state.stations
            for blade, node in enumerate(station.meter.nodes, 1)
        )

    def save(self) -> bytes:
        return snapshot.dump(self._state)

    @classmethod
    def load(cls, blob: bytes, stations: Sequence[str], settings: DetectorSettings) -> Self:
        """Raises ValueError for a state of other stations, settings or code: feed the pulses anew."""
        state = snapshot.load(blob)
        if state.settings != settings or [station.name for station in state.stations] != list(stations):
            raise ValueError("the saved detector state is for other stations or settings")
        detector = cls(stations, settings)
        detector._state = state
        return detector


def _new_judge(station: str, settings: DetectorSettings, stations: int) -> Judge:
    if settings.method == "sequential":
        return SequentialJudge(station, Witnesses.new(settings, evidence.threshold(settings, stations)))
    return PublishedJudge(station, settings.method, settings.false_alarm_years * stations)
