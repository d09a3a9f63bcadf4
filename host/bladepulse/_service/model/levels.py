"""How urgent a change of harvest is, and when a growing one will be more so."""

import math
from dataclasses import dataclass
from typing import Literal

from bladepulse_gateway.detect.findings import Alarm
from bladepulse_gateway.errors import InputError

Level = Literal["advisory", "warning", "critical"]
RANK: dict[Level, int] = {"advisory": 1, "warning": 2, "critical": 3}

MONTH_S = 365.25 / 12 * 86400
HORIZON_MONTHS = 120
Z_95 = 1.96


@dataclass(frozen=True)
class Forecast:
    """When a straight-line trend reaches the next level. None is never, or beyond the horizon."""

    level: Level
    change: float
    expected_s: float | None
    earliest_s: float | None
    latest_s: float | None


@dataclass(frozen=True)
class Levels:
    """The sizes of change from which an alarm is a warning, and critical."""

    warning: float = 0.01
    critical: float = 0.05

    def __post_init__(self) -> None:
        if not 0 < self.warning < self.critical < math.inf:
            raise InputError(
                f"--warning {self.warning:g} and --critical {self.critical:g} are out of order. "
                "Give fractions with 0 < warning < critical, such as 0.01 and 0.05."
            )

    def of(self, finding: Alarm, before: Level = "advisory") -> Level:
        """A level rises with the estimate, but falls only with its whole interval, so it cannot chatter."""
        if finding.kind == "sensor" or finding.change is None:
            return before
        largest = max(map(abs, finding.change_interval or (finding.change,)))
        held = min(before, self._of_size(largest), key=RANK.__getitem__)
        return max(held, self._of_size(abs(finding.change)), key=RANK.__getitem__)

    def _of_size(self, size: float) -> Level:
        return "critical" if size >= self.critical else "warning" if size >= self.warning else "advisory"

    def forecast(self, finding: Alarm, level: Level) -> Forecast | None:
        """The 95 % interval is Fieller's (1954) for the ratio of gap to trend, taken as independent."""
        change, trend, trend_sd = finding.change, finding.trend_per_month, finding.trend_sd_per_month
        if finding.kind != "damage" or level == "critical":
            return None
        if change is None or trend is None or trend_sd is None:
            return None
        target = self.warning if level == "advisory" else self.critical
        low, high = finding.change_interval or (change, change)
        gap = max(target - change, 0.0)
        earliest, latest = _months_that_fit(gap, (high - low) / 2, trend, Z_95 * trend_sd)

        def time_s(months: float) -> float | None:
            return finding.updated_s + months * MONTH_S if months <= HORIZON_MONTHS else None

        return Forecast(
            level="warning" if level == "advisory" else "critical",
            change=target,
            expected_s=time_s(gap / trend if trend > 0 else math.inf),
            earliest_s=time_s(earliest),
            latest_s=time_s(latest),
        )


def _months_that_fit(gap: float, gap_margin: float, trend: float, trend_margin: float) -> tuple[float, float]:
    """The span of t >= 0 for which (gap - trend t)² <= gap_margin² + (trend_margin t)²."""
    a, b, c = trend**2 - trend_margin**2, gap * trend, gap**2 - gap_margin**2
    root = math.sqrt(max(b**2 - a * c, 0.0))
    earliest = 0.0 if c <= 0 else c / (b + root) if b + root > 0 else math.inf
    latest = (b + root) / a if trend > trend_margin else math.inf
    return earliest, latest
