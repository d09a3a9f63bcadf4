"""The blades of one series that have changed, for as long as their alarms are open.

Such a blade stays in the baseline, with a level and a slope of its own that may move freely. They are its
fault's size and trend, whatever happens to its peers or its node.
"""

from dataclasses import dataclass, field, replace

from bladepulse_gateway.detect.compare.series import Series
from bladepulse_gateway.detect.compare.wild import BEYOND_ANY_BLADE
from bladepulse_gateway.detect.follow.estimate import Estimate, Size
from bladepulse_gateway.detect.follow.stories import Stories
from bladepulse_gateway.detect.weather.terms import CHANGE, DAY_S, GROWTH, LEVEL, YEAR_S

_LEVEL_WALK, _SLOPE_WALK = 0.002, 0.01  # of a fault, in a year
_FIRST_SLOPE_SD = 0.008
_ONSET_BLUR = 0.15  # of a turn's size: it fell somewhere inside a block
_BLURRED_ROWS = 5
_MONTH_S = YEAR_S / 12
_LONGEST_WAIT_S, _LEAST_TREND_S = 14 * DAY_S, 7 * DAY_S
_JUMP = 0.01
_SHOWS_SD, _SURE_SD = 3.5, 5.0
_FASTEST_CREEP = 0.04  # by the year


@dataclass(slots=True)
class Change:
    sign: float  # 1 for a rise, -1 for a drop, and 0 while this series does not show a fault itself
    onset_s: float
    size: Size
    evidence: float
    opened_s: float
    revised_s: float
    largest: float = 0.0
    first_rise: Size | None = None  # when it first showed as damage
    last_rise: Size | None = None  # and when it last did
    creep_limit: float | None = None  # set while it is no more than a gauge could have crept
    baseline_lost: bool = False

    @property
    def has_dropped(self) -> bool:
        return self.size.beyond(-1, _SURE_SD) and self.size.middle < -_JUMP

    def is_due(self, now_s: float, stirs: bool = False) -> bool:
        """For a new estimate: daily at first, and more rarely as one more day adds less."""
        wait_s = 0.0 if stirs else min((now_s - self.opened_s) / 30, _LONGEST_WAIT_S)
        return now_s - self.revised_s >= max(wait_s - DAY_S, DAY_S / 2)


@dataclass(slots=True)
class Changes:
    series: Series
    blades: dict[int, Change] = field(default_factory=dict)
    disputed: list[int] = field(default_factory=list)  # blades that have parted, with none to blame
    dispute_onset_s: float = 0.0
    dispute_size: float = 0.0
    in_doubt_s: float = 0.0  # since when a rise has been either a jump or a creep
    acquitted: dict[int, Estimate] = field(default_factory=dict)  # their `damage` alarms wait for a reset

    def stories(self, shares: list[float], also: dict[int, float] | None = None) -> Stories:
        signs = {blade: change.sign for blade, change in self.blades.items()}
        return Stories.weigh(self.series.baseline, shares, signs | (also or {}))

    def is_due(self, stirs: bool = False) -> bool:
        return bool(self.blades) and any(own.is_due(self.series.now_s, stirs) for own in self.blades.values())

    def let_drift(self, until_s: float) -> None:
        baseline = self.series.baseline
        years = max(until_s - baseline.now_s, 0.0) / YEAR_S if baseline.now_s else 0.0
        if self.blades:
            baseline.loosen(CHANGE, self.blades, _LEVEL_WALK**2 * years, _SLOPE_WALK**2 * years)

    def take(self, blade: int, stories: Stories, sign: float = 0.0, evidence: float = 0.0) -> Change:
        """That blade has turned: open its change, or move it on."""
        baseline, known = self.series.baseline, self.blades.get(blade)
        stories = stories.given(blade)
        size, onset_s, now_s = (
            stories.size_of(blade),
            baseline.onsets.time_s.item(stories.onset()),
            baseline.now_s,
        )
        rows = baseline.rows - baseline.onsets.row.item(stories.onset())
        stories.absorb(blade)
        jump = size.middle - (known.size.middle if known else 0.0)
        baseline.loosen(CHANGE, [blade], (_ONSET_BLUR * jump) ** 2, _FIRST_SLOPE_SD**2)
        change = self.blades.setdefault(blade, Change(sign, onset_s, size, evidence, now_s, now_s))
        if sign and not change.sign:
            change.sign, change.evidence = sign, evidence
        self.series.jumped([blade])
        # It fell inside a row, which then holds only part of it.
        beyond = _ONSET_BLUR * jump * min(_BLURRED_ROWS / rows, 1.0)
        self._note(blade, replace(size, low=size.low + min(beyond, 0.0), high=size.high + max(beyond, 0.0)))
        return change

    def adopt(self, blade: int, sign: float, known: Estimate, now_s: float) -> None:
        """Part of what the baseline learns, or has learnt, as that blade's level is a fault of this size."""
        baseline, step = self.series.baseline, self.series.step_of(known.change)
        reach = abs(self.series.step_of(known.interval[1]) - self.series.step_of(known.interval[0])) / 2
        baseline.admit(CHANGE)
        baseline.admit(GROWTH)
        places = [baseline.place(CHANGE, blade), baseline.place(LEVEL, blade)]
        for one, way in zip(places, (1, -1), strict=True):
            baseline.mean[one] += way * step
            baseline.covariance[one, places] += [way * (reach / 2.1) ** 2, -way * (reach / 2.1) ** 2]
        change = self.blades.setdefault(blade, Change(sign, known.onset_s, Size(0, 0, 0), 0.0, now_s, now_s))
        was = change.size
        change.size = replace(
            was, low=was.low + step - reach, middle=was.middle + step, high=was.high + step + reach
        )
        change.sign, change.onset_s = max(sign, change.sign), known.onset_s
        change.creep_limit, change.baseline_lost = None, True

    def dispute(self, blade: int, other: int, stories: Stories) -> None:
        """One of the two has turned, or both. Let both move, and see what the third node makes of it."""
        baseline = self.series.baseline
        before = self.blades[blade].size.middle if blade in self.blades else 0.0
        onset_s = baseline.onsets.time_s.item(stories.given(blade).onset())
        known, self.disputed = bool(self.disputed), sorted({*self.disputed, blade, other})
        jump = self.take(blade, stories).size.middle - before
        unknown = Size(-2.1 * abs(jump), 0.0, 2.1 * abs(jump))
        self.blades.setdefault(other, Change(0.0, onset_s, unknown, 0.0, baseline.now_s, baseline.now_s))
        baseline.loosen(CHANGE, (blade, other), jump**2, _FIRST_SLOPE_SD**2)
        self.series.jumped([other])
        if known:
            self._size_up_dispute()
        else:
            self.dispute_onset_s, self.dispute_size = onset_s, abs(jump)

    def revise(self, stories: Stories, stirring: list[int]) -> None:
        sizes = {blade: stories.size_of(blade) for blade in self.blades}  # first: a release voids the stories
        for blade, size in sizes.items():
            if blade in stirring:  # a jump that may yet prove to be a peer's must not make it critical
                size = replace(size, middle=min(max(self.blades[blade].size.middle, size.low), size.high))
            self._note(blade, size)
        if self.disputed:
            self._size_up_dispute()
            if self.dispute_size < BEYOND_ANY_BLADE:  # or else one node will prove to be wild
                self._settle_dispute()

    def _note(self, blade: int, size: Size) -> None:
        change, now_s = self.blades[blade], self.series.baseline.now_s
        if change.creep_limit is not None:
            limit = change.creep_limit + _FASTEST_CREEP * (now_s - change.revised_s) / YEAR_S
            outran = size.low - size.sd > limit
            change.creep_limit = None if outran else min(limit, size.high)
        change.size, change.revised_s = size, now_s
        change.largest = max(change.largest, min(abs(size.low), abs(size.high)))
        if blade in self.disputed:
            return
        if change.sign <= 0 and size.beyond(1, _SURE_SD if change.sign else _SHOWS_SD):
            change.sign = 1.0
        elif not change.sign and change.has_dropped:
            change.sign = -1.0
        elif (change.sign < 0 or change.creep_limit is not None) and self._has_recovered(change):
            self.release(blade)
        if change.sign > 0 and size.low > 0:
            change.first_rise, change.last_rise = change.first_rise or size, size

    @staticmethod
    def _has_recovered(change: Change) -> bool:
        size = change.size
        return change.sign * size.middle < 0 or (
            not size.beyond(change.sign, 1.5) and size.sd < change.largest / 6
        )

    def _size_up_dispute(self) -> None:
        sizes = [self.blades[blade].size.middle for blade in self.disputed]
        if len(sizes) > 1:
            self.dispute_size = max(sizes) - min(sizes)

    def _settle_dispute(self) -> None:
        """Once a third blade has shown that all but one are where they were."""
        sizes = {blade: self.blades[blade].size for blade in self.disputed}
        scale = max(self.dispute_size, *(self.blades[blade].largest for blade in sizes)) / 5
        moved = [
            blade
            for blade, size in sizes.items()
            if size.sd > scale or abs(size.middle) > min(2.5 * size.sd, scale)
        ]
        if len(moved) > 1 or not all(
            sizes[b].beyond(1, _SURE_SD) or sizes[b].beyond(-1, _SURE_SD) for b in moved
        ):
            return
        self.disputed = []
        for blade, size in sizes.items():
            if blade in moved:
                self.blades[blade].sign = self.blades[blade].sign or (1.0 if size.middle > 0 else -1.0)
            elif not self.blades[blade].sign:
                self.release(blade)

    def release(self, blade: int) -> None:
        """From now on the blade counts as it was before its change."""
        if self.blades.pop(blade, None):
            self.series.baseline.redraw(blade, {CHANGE: 0.0, GROWTH: 0.0})
            self.series.jumped([blade])
        self.disputed = [party for party in self.disputed if party != blade]

    def estimate(self, blade: int) -> Estimate:
        """Damage whose gauge has since failed keeps its last size."""
        change = self.blades[blade]
        if change.sign > 0 and change.has_dropped and change.last_rise:
            return as_estimate(self.series, change.last_rise, change.onset_s)
        found = as_estimate(self.series, change.size, change.onset_s)
        if change.revised_s - max(change.onset_s, change.opened_s - _MONTH_S) < _LEAST_TREND_S:
            return found
        per_month = (1 + found.change) / 12 / self.series.unit
        trend, sd = per_month * change.size.slope, abs(per_month) * change.size.slope_sd
        return replace(found, trend_per_month=trend, trend_sd_per_month=sd)


def as_estimate(series: Series, size: Size, onset_s: float) -> Estimate:
    low, high = sorted(map(series.relative, (size.low, size.high)))
    return Estimate(onset_s, series.relative(size.middle), (low, high))
