"""One station's two series and its ice watch, and what passes between them."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from bladepulse_gateway.detect.compare.priors import STEP
from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.compare.rows import VALUES
from bladepulse_gateway.detect.compare.series import Series
from bladepulse_gateway.detect.decide import verdict
from bladepulse_gateway.detect.decide.examiner import Examiner
from bladepulse_gateway.detect.findings import Alarm, Witness
from bladepulse_gateway.detect.follow.changes import Changes, as_estimate
from bladepulse_gateway.detect.follow.estimate import Estimate, Size
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.follow.stories import Stories
from bladepulse_gateway.detect.ice.frost import Frost
from bladepulse_gateway.detect.ice.leap import LEAST_RISE, LeapWatch
from bladepulse_gateway.detect.ice.watch import IceWatch
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.settings import DetectorSettings
from bladepulse_gateway.detect.weather import terms

_ANY_STEP_SD = 0.05  # of one series, where the other has shown a fault
_MAYBE_ICY = 0.02
_LEAST_ROWS, _SETTLED_ROWS = 60, 300
_RINGING_DAYS, _NEW_FALL = 10, 0.01
_HEALTHY_TERMS = list(range(terms.CHANGE))


@dataclass(slots=True)
class Witnesses:
    harvest: Examiner
    frequency: Examiner
    ice: IceWatch
    leaps: LeapWatch = field(default_factory=LeapWatch)
    unlearnt: list[Array] = field(default_factory=list)  # rows with a frequency, for the ice watch
    unlearnt_days: int = 0
    after_ice: list[bool] = field(default_factory=lambda: [False] * 3)
    undetermined: Fault | None = None

    @classmethod
    def new(cls, settings: DetectorSettings, threshold: float) -> Self:
        def examiner(witness: Witness, least: float) -> Examiner:
            series = Series(witness, settings.node_drift, least)
            return Examiner(Changes(series), threshold + series.priors.margin)

        harvest = examiner("harvest", float(np.log1p(settings.least_change)))
        return cls(harvest, examiner("frequency", 0.0), IceWatch(Frost(guesses=settings.node_drift > 0)))

    def examine(self, day_over: bool, silent: list[bool], wild: list[bool], armed: bool) -> bool:
        """Tests the series that are due. True if there is news."""
        news, frost = day_over and self._forgive(wild), self.ice.frost
        if self.frequency.is_due(day_over):
            learnt = armed and max(self.frequency.series.rows) >= _LEAST_ROWS
            news = self.frequency.examine(silent, [False] * 3, frost, learnt) or news
        if self.harvest.is_due(day_over):
            out = [own or other for own, other in zip(silent, wild, strict=True)]
            news = self.harvest.examine(out, [self._measures(b) for b in range(3)], frost, armed) or news
        if news:
            self._hear_both()
        return news

    def _measures(self, blade: int) -> bool:
        rows = self.frequency.series.rows
        return self.frequency.hears(blade) and max(rows[blade], rows[blade - 1]) >= _LEAST_ROWS

    def _hear_both(self) -> None:
        """Where one witness shows damage, the other is followed too, from the same onset."""
        for one, other in ((self.harvest, self.frequency), (self.frequency, self.harvest)):
            for blade, change in one.changes.blades.items():
                if verdict.shows_damage(one.changes, blade) and blade not in other.changes.blades:
                    self._follow(other, blade, change.onset_s)
        for blade in range(3):
            ring = self.frequency.changes.blades.get(blade)
            if not (ring and ring.sign):
                self.after_ice[blade] = False
            elif self.ice.outlasted(blade, ring.opened_s):
                self.after_ice[blade] = True

    @staticmethod
    def _follow(examiner: Examiner, blade: int, onset_s: float) -> None:
        series = examiner.series
        if series.waiting:
            examiner.update()
        if examiner.hears(blade) and len(series.baseline.onsets.row):
            examiner.changes.take(blade, Stories.one_step(series.baseline, blade, onset_s, 0.0, _ANY_STEP_SD))

    def end_day(
        self, start_s: float, now_s: float, days: float, armed: bool
    ) -> tuple[DaySums, DaySums, bool]:
        """The day's sums of both series, and whether there may be news."""
        harvest, frequency = self.harvest.end_day(days), self.frequency.end_day(days)
        self.ice.end_day(harvest, frequency)
        news = False
        if harvest.is_settled:
            self.leaps.add(start_s, harvest, frequency)
            news = armed and harvest.ice_chance > _MAYBE_ICY and self._take_leap()
        else:
            self.leaps.days.clear()
        self.ice.frost.end_day(now_s, days, harvest, self.harvest.series.looked_iced)
        return harvest, frequency, self._learn_ringing() or news

    def _learn_ringing(self) -> bool:
        ringing, rings = self.ice.ringing, self.frequency.changes.blades
        self.unlearnt_days += 1
        all_lower, known = ringing.all_lower, ringing.known
        if rings or any(known):
            known = [rings[b].size.middle if b in rings and rings[b].sign else 0.0 for b in range(3)]
        # The waiting rows are from before a new alarm, and are learnt without it.
        has_moved = known != ringing.known and np.abs(np.subtract(known, ringing.known)).max() > _NEW_FALL
        is_due = self.unlearnt_days >= _RINGING_DAYS or max(ringing.rows) < _SETTLED_ROWS or has_moved
        if self.unlearnt and is_due:
            rows = np.concatenate(self.unlearnt)
            ringing.learn(rows[np.isfinite(rows[:, VALUES]).any(axis=1)])
            self.unlearnt, self.unlearnt_days = [], 0
        ringing.allow_for(known)
        return ringing.all_lower != all_lower

    def _take_leap(self) -> bool:
        leap, harvest = self.leaps.find(), self.harvest
        if leap is None or abs(leap.step) <= harvest.series.least:
            return False
        if harvest.series.waiting:
            harvest.update()
        if not len(harvest.series.baseline.onsets.row):
            return False
        stories = Stories.one_step(harvest.series.baseline, leap.blade, leap.onset_s, leap.step, leap.sd)
        harvest.changes.take(leap.blade, stories, float(np.sign(leap.step)), harvest.threshold)
        self.leaps.days.clear()
        self._hear_both()
        return True

    def faults(self) -> list[Fault]:
        harvest, frequency = self.harvest.changes, self.frequency.changes
        all_lower, node_out = self.ice.ringing.all_lower, bool(self.harvest.absent)
        self.undetermined = verdict.disagreement(harvest, frequency, all_lower, node_out, self.undetermined)
        found = [self.undetermined] if self.undetermined else []
        for blade in range(3):
            found += verdict.blade_faults(harvest, frequency, blade, self.after_ice[blade])
        return found

    def change_since(self, blade: int, onset_s: float) -> Estimate | None:
        """For a station that has found nothing itself: its step of harvest at an onset found elsewhere."""
        series, onsets = self.harvest.series, self.harvest.series.baseline.onsets
        if not len(onsets.row) or (information := onsets.information[onsets.near(onset_s), STEP, blade]) < 4:
            return None
        step, reach = onsets.score[onsets.near(onset_s), STEP, blade] / information, 2 / information**0.5
        return as_estimate(series, Size(step - reach, step, step + reach), onset_s)

    def detectable(self) -> tuple[float | None, float | None]:
        """Of harvest and of frequency."""
        harvest, frequency = self.harvest, self.frequency
        step = harvest.series.detectable(harvest.threshold) if any(map(harvest.hears, range(3))) else None
        if step and harvest.series.is_icy:  # then a leap is found first
            step = min(step, max(1.5 * LEAST_RISE, harvest.series.least))
        fall = (
            frequency.series.detectable(frequency.threshold) if any(map(self._measures, range(3))) else None
        )
        return step and round(harvest.series.relative(step), 6), fall and round(
            -frequency.series.relative(fall), 6
        )

    def _forgive(self, wild: list[bool]) -> bool:
        """One that leapt while a peer was away could not be told from the other. Now it can."""
        changes = self.harvest.changes
        if not any(wild[blade] and changes.series.unheard_days[blade] for blade in changes.disputed):
            return False
        if changes.series.waiting:
            self.harvest.update()
        for blade in [party for party in changes.disputed if not changes.blades[party].sign]:
            changes.release(blade)
        changes.disputed = []
        return True

    def reset(self, blades: list[int]) -> None:
        """After a repair: those blades are sound as they are now."""
        for examiner, which in ((self.harvest, _HEALTHY_TERMS), (self.frequency, [terms.LEVEL])):
            for blade in blades:
                examiner.changes.release(blade)
                examiner.changes.acquitted.pop(blade, None)
            examiner.series.relearn(blades, which)
        for blade in blades:
            self.ice.ringing.relearn(blade)
        if len(blades) == 3:
            self.ice.ringing.all_lower = None
        self.unlearnt, self.leaps = [], LeapWatch()

    def swap(self, blade: int) -> None:
        """A new node has a gain of its own, but hears the same frequency."""
        for examiner in (self.harvest, self.frequency):
            changes, change = examiner.changes, examiner.changes.blades.get(blade)
            if change and change.sign and not verdict.shows_damage(changes, blade):
                changes.release(blade)
        if blade in self.harvest.changes.disputed and not self.harvest.changes.blades[blade].sign:
            self.harvest.changes.release(blade)
        self.harvest.series.relearn([blade], _HEALTHY_TERMS)
        self.frequency.series.relearn([], [])
        self.leaps = LeapWatch()
        self._hear_both()

    def adopt(self, alarm: Alarm, now_s: float) -> None:
        assert alarm.blade is not None
        sizes = (
            (alarm.change, alarm.change_interval),
            (alarm.frequency_change, alarm.frequency_change_interval),
        )
        for examiner, (change, interval) in zip((self.harvest, self.frequency), sizes, strict=True):
            shows = examiner.series.witness in (alarm.witnesses or ("harvest",))
            if shows or change is not None:
                known = Estimate(alarm.onset_s, change or 0.0, interval or (change or 0.0, change or 0.0))
                examiner.changes.adopt(alarm.blade - 1, float(shows), known, now_s)
        ring = self.frequency.changes.blades.get(alarm.blade - 1)
        if ring and ring.sign:  # the ice watch has learnt that much as normal
            ringing = self.ice.ringing
            ringing.mean[alarm.blade - 1, 0] -= ring.size.middle - ringing.known[alarm.blade - 1]
            ringing.known[alarm.blade - 1] = ring.size.middle
