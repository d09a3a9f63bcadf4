"""How urgent a change of harvest or of frequency is, and when a growing one will be more so."""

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
    """The sizes from which an alarm is a warning, and critical: of harvest, and of the edgewise frequency."""

    warning: float = 0.01
    critical: float = 0.05
    frequency_warning: float = 0.003
    frequency_critical: float = 0.015

    def __post_init__(self) -> None:
        for flag, warning, critical, usual in (
            ("--", self.warning, self.critical, "0.01 and 0.05"),
            ("--frequency-", self.frequency_warning, self.frequency_critical, "0.003 and 0.015"),
        ):
            if not 0 < warning < critical < math.inf:
                raise InputError(
                    f"{flag}warning {warning:g} and {flag}critical {critical:g} are out of order. "
                    f"Give fractions with 0 < warning < critical, such as {usual}."
                )

    def of(self, finding: Alarm, before: Level = "advisory") -> Level:
        """That of the graver witness. One that does not show the fault has only noise to offer."""
        if finding.kind in ("sensor", "ice"):
            return before
        levels = []
        if _shows_in_harvest(finding) and finding.change is not None:
            starts = self.warning, self.critical
            levels.append(_level(finding.change, finding.change_interval, starts, before))
        if "frequency" in finding.witnesses and finding.frequency_change is not None:
            starts = self.frequency_warning, self.frequency_critical
            levels.append(_level(finding.frequency_change, finding.frequency_change_interval, starts, before))
        return max(levels, key=RANK.__getitem__, default=before)

    def forecast(self, finding: Alarm, level: Level) -> Forecast | None:
        """The 95 % interval is Fieller's (1954) for the ratio of gap to trend, taken as independent."""
        change, trend, trend_sd = finding.change, finding.trend_per_month, finding.trend_sd_per_month
        if finding.kind != "damage" or level == "critical" or not _shows_in_harvest(finding):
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


def _shows_in_harvest(finding: Alarm) -> bool:
    return "harvest" in finding.witnesses or not finding.witnesses  # protocol 1 names none


def _level(
    change: float, interval: tuple[float, float] | None, starts: tuple[float, float], before: Level
) -> Level:
    """A level rises with the estimate, but falls only with its whole interval, so it cannot chatter."""

    def of_size(size: float) -> Level:
        return "critical" if size >= starts[1] else "warning" if size >= starts[0] else "advisory"

    held = min(before, of_size(max(map(abs, interval or (change,)))), key=RANK.__getitem__)
    return max(held, of_size(abs(change)), key=RANK.__getitem__)


def _months_that_fit(gap: float, gap_margin: float, trend: float, trend_margin: float) -> tuple[float, float]:
    """The span of t >= 0 for which (gap - trend t)² <= gap_margin² + (trend_margin t)²."""
    a, b, c = trend**2 - trend_margin**2, gap * trend, gap**2 - gap_margin**2
    root = math.sqrt(max(b**2 - a * c, 0.0))
    earliest = 0.0 if c <= 0 else c / (b + root) if b + root > 0 else math.inf
    latest = (b + root) / a if trend > trend_margin else math.inf
    return earliest, latest
