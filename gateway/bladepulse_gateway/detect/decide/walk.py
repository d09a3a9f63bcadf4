"""Takes a batch's rows to the witnesses in order, and stops at each row that calls for a test."""

from itertools import compress

import numpy as np

from bladepulse_gateway.detect.compare.cleaning import Cleaned
from bladepulse_gateway.detect.compare.residuals import Screened, Watched
from bladepulse_gateway.detect.compare.rows import AIR_C, END_S, KNOWN, START_S, VALUES
from bladepulse_gateway.detect.compare.weighing import LOOK_AHEAD, Weighed
from bladepulse_gateway.detect.decide.examiner import Examiner
from bladepulse_gateway.detect.decide.witnesses import Witnesses
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.ice.watch import WARMEST_C

_WINDOW_ROWS = 150  # screened at a time: about as many as come between two tests


class _SeriesWalk:
    def __init__(self, examiner: Examiner, weighed: Weighed) -> None:
        self.examiner, self.series, self.weighed = examiner, examiner.series, weighed
        self.compared = (weighed.rows[:, KNOWN].sum(axis=1) > 0).tolist()
        self.screened = Screened(np.zeros((1, 9)), [])
        self.first, self.stop, self.version = 0, 0, -1  # of what is screened
        self.chances: list[float] = []  # of ice, for each row so far

    def watch(self, start: int, stop: int) -> Watched:
        """It changes nothing."""
        series = self.series
        if not any(self.compared[start:stop]):
            return [], series.residuals.alert, False
        if self.version != series.version or stop > self.stop:
            self.first, self.stop, self.version = start, max(start + _WINDOW_ROWS, stop), series.version
            self.screened = series.screen(self.weighed.rows[start : self.stop])
        return series.residuals.watch(
            self.screened, start - self.first, self.chances[start:stop], series.least
        )

    def take(self, start: int, watched: Watched) -> bool:
        series, residuals, (variances, alert, alerted) = self.series, self.series.residuals, watched
        if not variances:
            return False
        stop = start + len(variances)
        while not self.compared[stop - 1]:
            stop -= 1
        sums, chances = self.screened.sums, self.chances[start:stop]
        residuals.sums = residuals.sums + (sums[stop - self.first] - sums[start - self.first])
        residuals.alert = alert
        if any(chances):
            residuals.ice_chance = max(residuals.ice_chance, *compress(chances, variances))
        series.waiting.append(self.weighed.rows[start:stop])
        series.variances += variances[: stop - start]
        series.ahead, series.now_s = self.weighed.ahead_of(stop - 1), self.weighed.rows.item(stop - 1, END_S)
        self.examiner.alerted = alerted
        return alerted


class Walk:
    def __init__(self, witnesses: Witnesses, cleaned: Cleaned) -> None:
        self.witnesses, self.ice = witnesses, witnesses.ice
        self.harvest = _SeriesWalk(witnesses.harvest, cleaned.harvest)
        self.frequency = _SeriesWalk(witnesses.frequency, cleaned.frequency)
        # Ice is looked for in the newest block, which is quicker and guards the rows before it too.
        self.newest = cleaned.frequency.untrimmed[LOOK_AHEAD:]
        self.start_s, self.end_s, self.celsius = self.newest[:, [START_S, END_S, AIR_C]].T.tolist()
        self.is_warm = (self.newest[:, AIR_C] > WARMEST_C).tolist()
        self.rings = (np.isfinite(self.newest[:, VALUES]).sum(axis=1) > 0).tolist()
        self.falls: list[list[float]] = []
        self.first, self.version = 0, -1
        self.ice_fault: Fault | None = self.ice.fault  # as of the rows taken

    def take(self, start: int, stop: int) -> tuple[int, bool]:
        """Takes rows of one day. Returns where it stopped, and if a test is due or the ice has changed."""
        harvest, frequency = self.harvest, self.frequency
        if len(harvest.chances) == start:
            self._watch_ice(start, stop)
        stop = min(stop, len(harvest.chances))
        by_harvest = harvest.watch(start, stop)
        stop = start + len(by_harvest[0]) if by_harvest[2] else stop
        by_frequency = frequency.watch(start, stop)
        if by_frequency[2] and start + len(by_frequency[0]) < stop:
            stop = start + len(by_frequency[0])
            by_harvest = harvest.watch(start, stop)
        due = harvest.take(start, by_harvest) | frequency.take(start, by_frequency)
        if any(self.rings[start:stop]):
            self.witnesses.unlearnt.append(self.newest[start:stop])
        if stop == len(harvest.chances) and self.ice_fault is not self.ice.fault:
            self.ice_fault, due = self.ice.fault, True
        return stop, due

    def _watch_ice(self, start: int, stop: int) -> None:
        """Until its fault changes. What it rests on changes only between days, so it may run ahead."""
        ice, fault = self.ice, self.ice.fault
        for_harvest, for_frequency = self.harvest.chances, self.frequency.chances
        if ice.is_idle() and all(self.is_warm[start:stop]):
            for_harvest += [0.0] * (stop - start)
            for_frequency += [0.0] * (stop - start)
            return
        is_stale = self.version != ice.ringing.version or stop > self.first + len(self.falls)
        if is_stale and any(self.rings[start:stop]):
            self.falls = ice.ringing.falls(self.newest[start : max(start + _WINDOW_ROWS, stop)]).tolist()
            self.first, self.version = start, ice.ringing.version
        for row in range(start, stop):
            falls = self.falls[row - self.first] if self.rings[row] else None
            one, two = ice.step(self.start_s[row], self.end_s[row], self.celsius[row], falls)
            for_harvest.append(one)
            for_frequency.append(two)
            if ice.fault is not fault:
                return
