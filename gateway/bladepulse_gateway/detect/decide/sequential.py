"""The default method: Lim's three blades checked against each other, decided continuously."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from math import exp, inf, log1p

import numpy as np

from bladepulse_gateway.detect.compare import evidence
from bladepulse_gateway.detect.compare.baseline import SIGNS, Baseline, Steps
from bladepulse_gateway.detect.compare.bursts import RECENT_ROWS
from bladepulse_gateway.detect.compare.cleaning import COLUMNS, SCATTER, Cleaner
from bladepulse_gateway.detect.compare.evidence import DAY_S
from bladepulse_gateway.detect.compare.noise import Calibration
from bladepulse_gateway.detect.compare.residuals import Residuals, excess, terms_of
from bladepulse_gateway.detect.compare.wild import Wild
from bladepulse_gateway.detect.decide.judge import Chart
from bladepulse_gateway.detect.decide.suspect import Suspect
from bladepulse_gateway.detect.follow.acquittal import acquittal
from bladepulse_gateway.detect.follow.changed import ChangedBlade
from bladepulse_gateway.detect.follow.disagreement import disagreement
from bladepulse_gateway.detect.follow.estimate import Course, Estimate, estimate, fit_course, step_since
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array

LEARNING_DAYS, _LONGEST_LEARNING_DAYS, _LEARNING_ROWS = 14.0, 30.0, 60
_SETTLED_ROWS = 500  # until then the fitted gains move too fast to go stale for days
_OTHER_KINDS_MARGIN = 1.4  # `sensor` and `undetermined` share one budget with silences and leaps
_BARE_MARGIN = 0.4  # miscounts come in spells
_HOPELESS_MARGIN = 25.0  # with this much more evidence and still no one blade, none will be found
_SHORTEST_CHANGE_S = 3 * 3600.0  # anything briefer may be a glitch
# The full test runs every few days while nothing stirs, the more often the nearer the threshold, daily on a
# mild alert, and at once on a high one.
_QUIET_DAYS, _MILD_ALERT, _HIGH_ALERT, _NEAR_THRESHOLD = 6, 3.0, 6.0, 1.5


@dataclass(slots=True)
class SequentialJudge:
    threshold: float
    least_change: float
    changed: bool = False
    chart: Chart | None = None
    cleaner: Cleaner = field(default_factory=Cleaner)
    baseline: Baseline = field(default_factory=Baseline)
    calibration: Calibration = field(default_factory=Calibration)
    residuals: Residuals = field(default_factory=Residuals)
    waiting: Array = field(default_factory=lambda: np.zeros((0, COLUMNS)))  # rows not yet in the baseline
    recent: Array = field(default_factory=lambda: np.zeros((0, COLUMNS)))  # the latest that are
    ahead: Array = field(default_factory=lambda: np.zeros((0, COLUMNS)))  # known, but not yet weighed
    wild: Wild = field(default_factory=lambda: [None] * 3)
    next_wild: Wild = field(default_factory=lambda: [None] * 3)
    support: list[float] = field(default_factory=lambda: [0.0] * 6)  # for a rise, then a drop, of each blade
    quiet_days: int = 0
    out: list[ChangedBlade] = field(default_factory=list)
    latched: list[Fault] = field(default_factory=list)  # `damage` on blades that are back in the baseline
    undetermined: Fault | None = None
    armed: bool = False
    has_doubted: bool = False  # the count of bare pulses
    learning_from_s: float = 0.0  # of operation
    learning_rows: int = 0
    day_ends_s: float = 0.0
    information_per_day: float = 0.0

    def read(self, blocks: Blocks, doubt: Array, now_s: Array) -> Iterator[int]:
        cleaned = self.cleaner.clean(blocks, doubt)
        changes = sorted(cleaned.wild_at, reverse=True)
        doubted_at = int(blocks.row[(doubt > 0).argmax()]) if doubt.any() else inf
        terms = terms_of(cleaned.rows, self.least_change)
        ready_at, known_s = cleaned.ready_at.tolist(), now_s[cleaned.ready_at].tolist()
        start = 0
        while start < len(terms):
            while changes and changes[-1] <= ready_at[start]:
                self.next_wild = cleaned.wild_at[changes[-1]]
                yield changes.pop()
            stop = bisect_left(known_s, self.day_ends_s, start) + 1
            if changes:
                stop = min(stop, bisect_left(ready_at, changes[-1], start))
            most_alert = inf if self.out or self.undetermined else _HIGH_ALERT
            added, alerted = self.residuals.add(terms[start:stop], most_alert)
            self.waiting = np.concatenate([self.waiting, cleaned.rows[start : start + added]])
            start += added
            self.ahead = cleaned.ahead_of(start - 1)
            if ready_at[start - 1] >= doubted_at:
                self._allow_for_miscounts()
            if (alerted and len(self.waiting) > 1) or known_s[start - 1] >= self.day_ends_s:
                yield ready_at[start - 1]
        for at in reversed(changes):
            self.next_wild = cleaned.wild_at[at]
            yield at
        if doubt.any():
            self._allow_for_miscounts()

    def _allow_for_miscounts(self) -> None:
        if not self.has_doubted:
            self.has_doubted, self.threshold = True, self.threshold + _BARE_MARGIN

    def act(self, now_s: float, operation_s: float, silent: list[bool]) -> None:
        if self.wild != self.next_wild:
            self.wild, self.changed = list(self.next_wild), True
            return
        if not len(self.waiting):
            return
        day_over = now_s >= self.day_ends_s
        self.quiet_days += day_over
        if not self._can_wait():
            self._update_baselines()
            self.armed = self.armed or self.learning(operation_s)[0] == 1
            self._test(silent)
        if day_over:
            self._end_day(now_s, silent)

    def _can_wait(self) -> bool:
        settled = self.learning_rows >= _SETTLED_ROWS and not any(map(self._wants_estimate, self.out))
        days = min(1.3 * (self.threshold - _NEAR_THRESHOLD - max(self.support)), _QUIET_DAYS)
        return settled and max(self.residuals.alert) < _MILD_ALERT and self.quiet_days < days

    def _wants_estimate(self, changed: ChangedBlade) -> bool:
        return changed.is_due or self.residuals.alert[changed.blade] > _HIGH_ALERT

    def _update_baselines(self) -> None:
        rows, self.waiting, self.quiet_days = self.waiting, self.waiting[:0], 0
        self.learning_rows += len(rows)
        self.recent = np.concatenate([self.recent, rows])[-RECENT_ROWS:]
        self.calibration.add_scatter(rows[:, SCATTER])
        self.baseline.add(rows, self._blades_out())
        for changed in self.out:
            changed.add(rows)

    def _test(self, silent: list[bool]) -> None:
        """Weigh a rise and a drop of each blade, and act on it."""
        steps = self.baseline.steps()
        self.residuals.gains = (SIGNS @ steps.gains).tolist()
        out = self._blades_out()
        absent = next((node for node in range(3) if node in out or silent[node] or self.wild[node]), None)
        inflation = self.calibration.inflation(absent)
        self.support = self._support(steps, inflation).tolist()
        if not self.armed or max(self.support) < self.threshold:
            return
        if self.out and (found := acquittal(self.out[0], sum(inflation) / 3)):
            self._take_back(self.out.pop(), found)
            self._test(silent)
        else:
            self._decide(steps, inflation, node_out=absent is not None)

    def _support(self, steps: Steps, inflation: list[float]) -> Array:
        information = np.concatenate([steps.information, steps.information], axis=1) / (inflation * 2)
        score = np.concatenate([steps.score, -steps.score], axis=1) / (inflation * 2)
        beyond_least = score - log1p(self.least_change) * information
        support = evidence.log_statistic(beyond_least, information, self.baseline.times_s)
        for changed in self.out:
            support[changed.blade :: 3] = 0
        return support

    def _decide(self, steps: Steps, inflation: list[float], node_out: bool) -> None:
        best = int(np.argmax(self.support))
        blade, sign = best % 3, 1.0 if best < 3 else -1.0
        course = fit_course(self.baseline, blade, sign, inflation[blade], slice(None))
        if self.wild[blade]:  # it leapt while a peer was away, and nobody could tell who did
            self.baseline.forget(blade, course.earliest)
            self.undetermined, self.changed = None, True
            return
        if course.has_shrunk():
            if course.has_ended():
                self.baseline.forget(blade, course.earliest)  # it came and went, which damage does not
                self.residuals.alert = [0.0] * 3
                return
            if self.support[best] < self.threshold + _HOPELESS_MARGIN or len(course.level) < 12:
                return
        if course.times_s[-1] - course.times_s[0] < _SHORTEST_CHANGE_S:
            return
        if self.undetermined and node_out:  # no blade can be blamed, so only the size is in question
            self._disagree(course, node_out)
            return

        suspect = Suspect(blade, sign, course, steps, inflation, self.least_change)
        burst = suspect.overstatement(self.recent, self.ahead, self._blades_out())
        # All at this blade's noise: a noisier rival is no less likely for that.
        support = self._support(steps, [inflation[blade] * burst] * 3)
        surplus = support[best] - self.threshold
        if surplus < 0:
            return
        if suspect.leads_clearly(support) and suspect.has_peers_that_agree() and not node_out:
            if sign > 0 or surplus >= _OTHER_KINDS_MARGIN:
                self._take_out(blade, sign, course, float(support[best]))
        elif surplus >= (_OTHER_KINDS_MARGIN if node_out else _HOPELESS_MARGIN):
            self._disagree(course, node_out)

    def _disagree(self, course: Course, node_out: bool) -> None:
        revised = disagreement(course, node_out, self.undetermined)
        self.undetermined, self.changed = revised, self.changed or revised != self.undetermined

    def _blades_out(self) -> list[int]:
        return [changed.blade for changed in self.out]

    def _take_out(self, blade: int, sign: float, course: Course, support: float) -> None:
        self.out.append(
            ChangedBlade(blade, sign, self.baseline.branch(), course.earliest, estimate(course), support)
        )
        self.baseline.forget(blade, course.earliest)
        self.residuals.gains = (SIGNS @ self.baseline.steps().gains).tolist()
        self.undetermined, self.residuals.alert, self.changed = None, [0.0] * 3, True

    def _take_back(self, acquitted: ChangedBlade, found: Estimate) -> None:
        self.baseline, self.changed = replace(acquitted.baseline, kept=1), True
        if acquitted.sign > 0:
            reason = "has proved to agree with a peer"
            self.latched.append(replace(acquitted.fault(), reason=reason, estimate=found))

    def _end_day(self, now_s: float, silent: list[bool]) -> None:
        for_damage = self.support[:3]
        days = max(1.0, (now_s - self.day_ends_s) / DAY_S + 1) if self.day_ends_s else 0.0
        self.day_ends_s = now_s + DAY_S - 3600
        weight, total = self.residuals.end_day()
        for changed in self.out:
            for_damage[changed.blade] = changed.evidence if changed.sign > 0 else 0.0
        if self.out:
            self._follow([node for node in range(3) if silent[node] or self.wild[node]])
        if not days:
            return  # nothing was fitted before this first day
        for changed in self.out:  # it may grow, recover or be repaired on any day
            self.calibration.skip_change(changed.blade)
        self.calibration.add_day(weight, total)
        rate = max(1 / 60, 15 / (15 + self.baseline.rows[-1].item()))
        self.information_per_day += rate * (4 / 3 * max(weight) / days - self.information_per_day)
        one, two, three = [min(log1p(exp(min(value, 700))), 2 * self.threshold) for value in for_damage]
        out = self._blades_out()
        first, second, third = [excess(blade, weight, total, out) for blade in range(3)]
        self.chart = Chart((first, second, third), (one, two, three), self.threshold)

    def _follow(self, absent: list[int]) -> None:
        peers_disagree = self.undetermined is not None or max(self.support) >= self.threshold
        for changed in list(self.out):
            if self._wants_estimate(changed):
                self.changed = True
                if not changed.follow(self.calibration.inflation()[changed.blade], peers_disagree, absent):
                    self.out.remove(changed)
            changed.days += 1
        self.residuals.expect({changed.blade: changed.estimate.change for changed in self.out})

    def faults(self) -> list[Fault]:
        found = [] if self.undetermined is None else [self.undetermined]
        found += self.latched + [changed.fault() for changed in self.out]
        for blade, wild in enumerate(self.wild):
            if wild:
                reason = "harvests more than any blade can" if wild.change > 0 else "harvests far too little"
                found.append(Fault("sensor", blade, reason, wild.since_s, change=wild.change))
        return found

    def leaping(self) -> list[bool]:
        return [wild is not None and wild.change > 0 for wild in self.wild]

    def change_since(self, blade: int, onset_s: float) -> Estimate | None:
        return step_since(self.baseline, blade, onset_s, self.calibration.inflation()[blade])

    def reset(self, blades: list[int], operation_s: float) -> None:
        for blade in blades:
            self.baseline.forget(blade, 0)
            self.calibration.skip_change(blade)
            self.wild[blade] = self.next_wild[blade] = None
        self.cleaner.reset(blades)
        self.out = [changed for changed in self.out if changed.blade not in blades]
        self.latched = [fault for fault in self.latched if fault.blade not in blades]
        for changed, blade in product(self.out, blades):
            changed.lose_peer(blade)
        # Blocks that are not yet in the baseline may be from before the repair.
        self.waiting, self.recent, self.residuals = self.waiting[:0], self.recent[:0], Residuals()
        self.undetermined, self.day_ends_s = None, 0.0
        self.learning_from_s, self.learning_rows = operation_s, 0

    def learning(self, operation_s: float) -> tuple[float, float]:
        days = (operation_s - self.learning_from_s) / DAY_S
        done = max(
            min(days / LEARNING_DAYS, self.learning_rows / _LEARNING_ROWS, 1.0), days / _LONGEST_LEARNING_DAYS
        )
        done = min(done, 1.0)
        return done, LEARNING_DAYS - days if days < 3 else days * (1 / done - 1)

    def detectable_change(self) -> float | None:
        if not self.armed or not self.information_per_day:
            return None
        inflation = max(self.calibration.inflation())
        information = 2 * self.baseline.sums[-1, :, 0, 0].min()
        if information <= 0:
            return None
        return self.least_change + evidence.detectable_change(
            self.information_per_day / inflation, information / self.information_per_day, self.threshold
        )
