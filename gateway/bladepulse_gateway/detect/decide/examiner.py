"""When one series is tested in full.

That is every few days while nothing stirs, the more often the nearer the threshold, daily on a mild alert,
and at once on a high one.
"""

from dataclasses import dataclass, field

from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.compare.series import Series
from bladepulse_gateway.detect.decide.ruling import Ruling
from bladepulse_gateway.detect.follow.changes import Changes
from bladepulse_gateway.detect.ice.frost import Frost

_QUIET_DAYS, _MILD_ALERT, _NEAR_THRESHOLD = 10, 4.5, 1.5
_SETTLED_ROWS = 300  # until then the baseline moves too fast to go stale for days
_UNHEARD_DAYS = 2


@dataclass(slots=True)
class Examiner:
    changes: Changes
    threshold: float
    quiet_days: int = 0
    alerted: bool = False
    absent: list[int] = field(default_factory=list)  # the blades that the last test could not compare

    @property
    def series(self) -> Series:
        return self.changes.series

    def hears(self, blade: int) -> bool:
        return self.series.unheard_days[blade] < _UNHEARD_DAYS and self.series.knows(blade)

    def is_due(self, day_over: bool) -> bool:
        series = self.series
        self.quiet_days += day_over
        if not series.waiting or not (self.alerted or day_over):
            return False
        days = min(1.3 * (self.threshold - _NEAR_THRESHOLD - max(series.support)), _QUIET_DAYS)
        return (
            self.alerted
            or self.quiet_days >= days
            or max(series.residuals.alert) >= _MILD_ALERT
            or min(filter(None, series.rows), default=0) < _SETTLED_ROWS
            or (not all(series.rows) and series.has_new_pair())
            or self.changes.is_due()
        )

    def end_day(self, days: float) -> DaySums:
        return self.series.end_day(days, list(self.changes.blades))

    def update(self) -> None:
        self.changes.let_drift(self.series.now_s)
        self.series.update()

    def examine(self, out: list[bool], may_creep: list[bool], frost: Frost, armed: bool) -> bool:
        """`out` are the nodes that are silent or wild. True if there is news."""
        series, self.quiet_days, self.alerted = self.series, 0, False
        self.update()
        self.absent = [blade for blade in range(3) if out[blade] or not self.hears(blade)]
        news = Ruling(self.changes, self.threshold, self.absent, may_creep, frost).make(armed)
        if max(series.support) < self.threshold / 3:
            # Then the baseline was to blame for the alert, and has learnt better.
            series.residuals.alert = [min(alert, _MILD_ALERT - 1) for alert in series.residuals.alert]
        return news
