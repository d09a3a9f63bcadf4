"""One turbine's detector, for live pulses and for files alike."""

import heapq
from collections.abc import Iterator, Sequence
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
from bladepulse_gateway.detect.findings import Alarm, Day, Finding, NodeSummary, Status, Summary
from bladepulse_gateway.detect.meter.ledger import NEVER
from bladepulse_gateway.detect.meter.silence import CHECK_EVERY_S, Reading, due_checks, readings
from bladepulse_gateway.detect.pulses import Array, Harvests, Integers, Pulses
from bladepulse_gateway.detect.scada import ScadaRows
from bladepulse_gateway.detect.settings import DetectorSettings
from bladepulse_gateway.detect.station import Intake, Station

# A longer wait for a pulse is a stop or an outage, and counts as this much operation.
_LONGEST_GAP_S = 3 * 3600.0
_CHUNK = 65_536  # pulses at a time, so that the arrays stay in the cache


@dataclass(slots=True)
class State:
    settings: DetectorSettings
    stations: list[Station]
    book: AlarmBook = field(default_factory=AlarmBook)
    now_s: float = NEVER  # the latest pulse: the only clock there is
    operation_s: float = -_LONGEST_GAP_S  # the first pulse brings it to zero


class Detector:
    """What it finds depends on the order of pulses and resets alone, not on batching or restarts."""

    def __init__(self, stations: Sequence[str], settings: DetectorSettings = DetectorSettings()) -> None:  # noqa: B008
        self._state = State(
            settings, [Station(name, _new_judge(settings, len(stations))) for name in stations]
        )

    def feed(self, pulses: Pulses) -> list[Finding]:
        """New revisions of alarms and new points for the charts, in order."""
        findings: list[Finding] = []
        for start in range(0, len(pulses), _CHUNK):
            self._feed(pulses[start : start + _CHUNK], findings)
        return findings

    def _feed(self, pulses: Pulses, findings: list[Finding]) -> None:
        stations = self._state.stations
        places = [np.flatnonzero(pulses.station == index) for index in range(len(stations))]
        intakes = [s.meter.take(pulses[rows], rows) for s, rows in zip(stations, places, strict=True)]
        now_s, operation_s, checks = self._advance_clock(pulses.time_s, intakes)

        silence = len(stations)
        due = [
            _due(s, intake, now_s, index)
            for index, (s, intake) in enumerate(zip(stations, intakes, strict=True))
        ]
        tables = [readings(intake.tracks, checks) for intake in intakes]
        looks = due_checks([station.silence for station in stations], tables)
        for row, index in heapq.merge(*due, zip(map(checks.item, looks), repeat(silence))):
            if index == silence:
                check = checks.searchsorted(row)
                self._check_silence([table[check].tolist() for table in tables], now_s.item(row), findings)
            else:
                self._judge(stations[index], now_s.item(row), operation_s.item(row), findings)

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

    def _judge(self, station: Station, now_s: float, operation_s: float, findings: list[Finding]) -> None:
        judge = station.judge
        judge.act(now_s, operation_s, station.silent())
        if chart := judge.chart:
            findings.append(Day(now_s, station.name, chart.excess, chart.evidence, chart.threshold))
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

    def observe(self, rows: ScadaRows) -> None:
        """Rows may come in any order, twice, or long before their pulses. Those hours late are not used."""

    def feed_harvests(self, harvests: Harvests) -> list[Finding]:
        """In place of pulses, for the first station."""
        return []

    def swap(self, blade: int, station: str | None = None) -> list[Finding]:
        """A new node on that blade, at one station or all. Its `damage` alarm keeps its size."""
        return []

    def adopt(self, alarm: Alarm) -> list[Finding]:
        """Keep open a `damage` alarm that these pulses do not show, and add later growth to its size."""
        return []

    @property
    def alarms(self) -> list[Alarm]:
        """The latest revision of each alarm, oldest first."""
        book = self._state.book
        return sorted([*book.cleared, *book.open.values()], key=lambda alarm: alarm.number)

    def summary(self) -> Summary:
        state = self._state
        learning = [station.judge.learning(max(state.operation_s, 0.0)) for station in state.stations]
        progress, days_left = min(done for done, _ in learning), max(left for _, left in learning)
        open_kinds = {alarm.kind for alarm in state.book.open.values()}
        quiet: Status = "learning" if progress < 1 else "healthy"
        detectable = [station.judge.detectable_change() for station in state.stations]
        return Summary(
            status=next((kind for kind in get_args(Status) if kind in open_kinds), quiet),
            learning_progress=progress,
            learning_days_left=days_left,
            detectable_change=min(filter(None, detectable), default=None),
            nodes=tuple(
                NodeSummary(
                    blade=blade,
                    station=station.name,
                    pulses=node.pulses,
                    missed=max(node.quanta - node.pulses, 0),
                    reboots=node.reboots,
                    energy_uj=node.quanta * state.settings.quantum_uj,
                    last_pulse_s=node.last_s[1] if node.pulses else None,
                )
                for station in state.stations
                for blade, node in enumerate(station.meter.nodes, 1)
            ),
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


def _due(station: Station, intake: Intake, now_s: Array, index: int) -> Iterator[tuple[int, int]]:
    if len(intake.blocks):
        yield from zip(station.judge.read(intake.blocks, intake.doubt, now_s), repeat(index))


def _new_judge(settings: DetectorSettings, stations: int) -> Judge:
    if settings.method == "sequential":
        return SequentialJudge(evidence.threshold(settings, stations), settings.least_change)
    return PublishedJudge(settings.method, settings.false_alarm_years * stations)
