"""The default method: Lim's three blades checked against each other, decided continuously."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from bladepulse_gateway.detect.compare.cleaning import Cleaned, Cleaner
from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.compare.rows import AIR_C, WIND_M_S
from bladepulse_gateway.detect.compare.wild import Wild
from bladepulse_gateway.detect.decide import chart
from bladepulse_gateway.detect.decide.learning import Learning
from bladepulse_gateway.detect.decide.walk import Walk
from bladepulse_gateway.detect.decide.witnesses import Witnesses
from bladepulse_gateway.detect.findings import UNKNOWN, Alarm, Day
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather.scada_log import ScadaLog
from bladepulse_gateway.detect.weather.surroundings import Observer
from bladepulse_gateway.detect.weather.terms import DAY_S

_BARE_MARGIN = 0.4  # miscounts come in spells


@dataclass(slots=True)
class Sighting:
    """What `read` finds by itself. It shows only from the next `act`, as other stations may be behind."""

    wild: Wild = field(default_factory=lambda: [None] * 3)
    ice: Fault | None = None


@dataclass(frozen=True)
class Prepared:
    cleaned: Cleaned
    known_s: Array  # when each row became known
    doubted_at: float  # the first pulse of the batch whose count was in doubt


@dataclass(slots=True)
class SequentialJudge:
    station: str
    witnesses: Witnesses
    changed: bool = False
    chart: Day | None = None
    observer: Observer = field(default_factory=Observer)
    cleaner: Cleaner = field(default_factory=Cleaner)
    learning: Learning = field(default_factory=Learning)
    ahead: Sighting = field(default_factory=Sighting)
    shown: Sighting = field(default_factory=Sighting)
    found: list[Fault] = field(default_factory=list)
    weather: list[list[float]] = field(default_factory=list)  # today's air and wind, row by row
    day_ends_s: float = 0.0
    has_doubted: bool = False  # the count of bare pulses

    def prepare(self, blocks: Blocks, doubt: Array, now_s: Array, scada: ScadaLog) -> Prepared:
        cleaned = self.cleaner.clean(blocks, doubt, self.observer.describe(blocks, scada, now_s[blocks.row]))
        doubted_at = int(blocks.row[(doubt > 0).argmax()]) if doubt.any() else inf
        return Prepared(cleaned, now_s[cleaned.ready_at], doubted_at)

    def read(self, prepared: Prepared) -> Iterator[int]:
        cleaned, doubted_at = prepared.cleaned, prepared.doubted_at
        changes = sorted(cleaned.wild_at, reverse=True)
        walk, weather = Walk(self.witnesses, cleaned), cleaned.harvest.rows[:, [AIR_C, WIND_M_S]].tolist()
        ready_at, known_s, start = cleaned.ready_at.tolist(), prepared.known_s.tolist(), 0
        while start < len(ready_at):
            while changes and changes[-1] <= ready_at[start]:
                self.ahead.wild = cleaned.wild_at[changes[-1]]
                yield changes.pop()
            stop = min(bisect_left(known_s, self.day_ends_s, start) + 1, len(ready_at))
            if changes:
                stop = min(stop, bisect_left(ready_at, changes[-1], start))
            stop, is_due = walk.take(start, stop)
            self.weather += weather[start:stop]
            start, self.ahead.ice = stop, walk.ice_fault
            if is_due or known_s[stop - 1] >= self.day_ends_s:
                if ready_at[stop - 1] >= doubted_at:
                    self._allow_for_miscounts()
                yield ready_at[stop - 1]
        for at in reversed(changes):
            self.ahead.wild = cleaned.wild_at[at]
            yield at
        if doubted_at < inf:
            self._allow_for_miscounts()

    def _allow_for_miscounts(self) -> None:
        if not self.has_doubted:
            self.has_doubted = True
            self.witnesses.harvest.threshold += _BARE_MARGIN

    def act(self, now_s: float, operation_s: float, silent: list[bool], charts: bool) -> None:
        if self.shown.wild != self.ahead.wild:
            self.shown.wild = list(self.ahead.wild)
            self._publish()
            return
        learning, day_over = self.learning, now_s >= self.day_ends_s
        learning.armed = learning.armed or learning.progress(operation_s)[0] == 1
        news = day_over and self._end_day(now_s, charts)
        news = (
            self.witnesses.examine(day_over, silent, list(map(bool, self.shown.wild)), learning.armed) or news
        )
        if news or self.shown.ice != self.ahead.ice:
            self._publish()

    def _publish(self) -> None:
        self.shown.ice = self.ahead.ice
        found = self.witnesses.faults() + ([self.shown.ice] if self.shown.ice else [])
        for blade, wild in enumerate(self.shown.wild):
            if wild:
                reason = "harvests more than any blade can" if wild.change > 0 else "harvests far too little"
                found.append(
                    Fault("sensor", blade, reason, wild.since_s, change=wild.change, witnesses=("harvest",))
                )
        self.found, self.changed = found, self.changed or found != self.found

    def _end_day(self, now_s: float, charts: bool) -> bool:
        start_s, is_first = self.day_ends_s + 3600 - DAY_S, not self.day_ends_s
        self.day_ends_s, weather, self.weather = now_s + DAY_S - 3600, self.weather, []
        self.learning.rows += len(weather)
        days = 1.0 if is_first else max((now_s - start_s) / DAY_S, 1.0)
        by_harvest, by_frequency, news = self.witnesses.end_day(start_s, now_s, days, self.learning.armed)
        if charts and not is_first:  # nothing was fitted before the first day
            self.chart = self._chart(now_s, by_harvest, by_frequency, weather)
        return news

    def _chart(
        self, now_s: float, by_harvest: DaySums, by_frequency: DaySums, weather: list[list[float]]
    ) -> Day:
        harvest, frequency = self.witnesses.harvest, self.witnesses.frequency
        excess, explained = chart.differences(harvest.changes, by_harvest)
        frequency_excess, frequency_explained = chart.differences(frequency.changes, by_frequency)
        if frequency.series.is_icy and not self.learning.armed:  # icy days have taught it next to nothing yet
            frequency_excess = frequency_explained = UNKNOWN
        air_c, wind_m_s = (_mean(values) for values in zip(*weather, strict=True))
        return Day(
            now_s,
            self.station,
            excess,
            chart.evidence(harvest.changes, harvest.threshold, harvest.threshold),
            harvest.threshold,
            frequency_excess,
            chart.evidence(frequency.changes, frequency.threshold, harvest.threshold)
            if any(by_frequency.weight)
            else UNKNOWN,
            explained,
            frequency_explained,
            air_c,
            wind_m_s,
        )

    def faults(self) -> list[Fault]:
        return self.found

    def leaping(self) -> list[bool]:
        return [wild is not None and wild.change > 0 for wild in self.shown.wild]

    def change_since(self, blade: int, onset_s: float) -> Estimate | None:
        return self.witnesses.change_since(blade, onset_s)

    def reset(self, blades: list[int], operation_s: float) -> None:
        self.witnesses.reset(blades)
        self._learn_anew(blades, operation_s)

    def swap(self, blade: int, operation_s: float) -> None:
        self.witnesses.swap(blade)
        self._learn_anew([blade], operation_s)

    def _learn_anew(self, blades: list[int], operation_s: float) -> None:
        self.cleaner.reset(blades)
        for blade in blades:
            self.shown.wild[blade] = self.ahead.wild[blade] = None
        self.learning.from_s, self.learning.rows, self.day_ends_s = operation_s, 0, 0.0
        self._publish()

    def adopt(self, alarm: Alarm, now_s: float) -> None:
        self.witnesses.adopt(alarm, now_s)
        self._publish()

    def progress(self, operation_s: float) -> tuple[float, float]:
        return self.learning.progress(operation_s)

    def detectable(self) -> tuple[float | None, float | None]:
        return self.witnesses.detectable() if self.learning.armed else (None, None)


def _mean(values: tuple[float, ...]) -> float | None:
    known = [value for value in values if value == value]
    return round(sum(known) / len(known), 2) if known else None
