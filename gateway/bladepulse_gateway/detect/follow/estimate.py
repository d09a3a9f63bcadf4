"""How large a blade's change is, since when, and whether it grows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """Relative changes of harvest or of frequency."""

    onset_s: float
    change: float
    interval: tuple[float, float]
    trend_per_month: float | None = None
    trend_sd_per_month: float | None = None


@dataclass(frozen=True)
class Size:
    """The same in a series' own units, in which damage is a rise."""

    low: float
    middle: float
    high: float
    slope: float = 0.0  # by the year
    slope_sd: float = 0.0

    @property
    def sd(self) -> float:
        return (self.high - self.low) / 4.2

    def beyond(self, sign: float, sds: float) -> bool:
        """Whether it is that far from zero on that side, going by that side of the interval."""
        edge = self.low if sign > 0 else self.high
        return sign * self.middle > sds * abs(self.middle - edge) / 2.1
