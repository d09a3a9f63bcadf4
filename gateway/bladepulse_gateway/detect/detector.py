"""One turbine's detector, for live pulses and for files alike."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Self, get_args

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

    intakes: list[Intake]  # by station
    now_s: Array  # by pulse
    operation_s: Array
    checks: Integers  # the pulses at which to look for silence
    tables: list[Array]  # by station, the readings at those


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
        stations = self._state.stations
        places = [np.flatnonzero(pulses.station == index) for index in range(len(stations))]
        intakes = [s.meter.take(pulses, rows) for s, rows in zip(stations, places, strict=True)]
        now_s, operation_s, checks = self._advance_clock(pulses.time_s, intakes)
        tables = [readings(intake.tracks, checks) for intake in intakes]
        return Measured(intakes, now_s, operation_s, checks, tables)

    def judge(self, measured: Measured) -> list[Finding]:
        """The second half."""
        stations, findings = self._state.stations, list[Finding]()
        intakes, now_s, checks, tables = measured.intakes, measured.now_s, measured.checks, measured.tables
        # What happens at one pulse goes in this order: each station's judge, its coverage, and then silence.
        silence, scada = 2 * len(stations), self._state.scada
        due: list[Iterable[tuple[int, int]]] = []
        for index, (station, intake) in enumerate(zip(stations, intakes, strict=True)):
            if len(intake.blocks):
                due.append(
                    zip(station.judge.read(intake.blocks, intake.doubt, now_s, scada), repeat(2 * index))
                )
            due.append(zip(intake.complaints, repeat(2 * index + 1)))
        looks = due_checks([station.silence for station in stations], tables)
        for row, turn in heapq.merge(*due, zip(map(checks.item, looks), repeat(silence))):
            if turn == silence:
                check = checks.searchsorted(row)
                self._check_silence([table[check].tolist() for table in tables], now_s.item(row), findings)
            elif turn % 2:
                complaint = intakes[turn // 2].complaints[row]
                findings += self._complain(stations[turn // 2], complaint, now_s.item(row))
            else:
                self._act(stations[turn // 2], now_s.item(row), measured.operation_s.item(row), findings)
        scada.drop_old(now_s.item(-1))
        return findings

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

    def _act(self, station: Station, now_s: float, operation_s: float, findings: list[Finding]) -> None:
        judge = station.judge
        judge.act(now_s, operation_s, station.silent())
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
        # A file's SCADA rows are all there.
        acts = (
            station.judge.read(blocks, np.zeros(len(blocks)), harvests.end_s + 2 * WAIT_S, state.scada)
            if len(blocks)
            else ()
        )
        for row, is_gauge in heapq.merge(zip(acts, repeat(False)), zip(gauges, repeat(True))):
            now_s = harvests.end_s.item(row)
            if is_gauge:
                station.silence.lose_gauges(gauges[row])
                findings += state.book.update(state.stations, now_s)
            else:
                self._act(station, now_s, operation_s.item(row), findings)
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
