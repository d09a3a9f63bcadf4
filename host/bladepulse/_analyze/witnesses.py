"""What each witness shows at one station, day by day and in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bladepulse._alarm_text import percent
from bladepulse._analyze.analysis import Analysis
from bladepulse_gateway.detect import Alarm, Day
from bladepulse_gateway.detect.findings import Witness
from bladepulse_gateway.detect.pulses import Array

_RECENT_DAYS = 7
_LEAST_SOUND_DAYS = 10


@dataclass(frozen=True)
class Series:
    """Arrays have a row a day, a column a blade if two-dimensional, and NaN for what is unknown."""

    witness: Witness
    time_s: Array
    air_c: Array
    wind_m_s: Array
    left: Array  # each blade against its peers, less its usual level and what is explained
    explained: Array
    evidence: Array
    threshold: float

    def sound_days(self, alarms: Sequence[Alarm]) -> NDArray[np.bool_]:
        """Those before the first lasting fault, which would hide the weather; or all, if they are few."""
        lasting = [alarm.onset_s for alarm in alarms if alarm.kind != "ice" and alarm.cleared_s is None]
        known = np.asarray(np.isfinite(self.left).any(axis=1))
        before = known & (self.time_s < min(lasting, default=np.inf))
        return before if before.sum() >= _LEAST_SOUND_DAYS else known


def series_at(analysis: Analysis, station: str) -> list[Series]:
    """Of the witnesses that have spoken, harvest first."""
    days = [day for day in analysis._history.days if day.station == station]
    both = [_series(days, "harvest", ""), _series(days, "frequency", "frequency_")] if days else []
    return [series for series in both if np.isfinite(series.left).any()]


def _series(days: Sequence[Day], witness: Witness, prefix: str) -> Series:
    def column(name: str) -> Array:
        return np.array([getattr(day, name) for day in days], float)

    return Series(
        witness,
        column("time_s"),
        column("air_c"),
        column("wind_m_s"),
        left=column(f"{prefix}excess"),
        explained=np.nan_to_num(column(f"{prefix}explained")),
        evidence=column(f"{prefix}evidence"),
        threshold=days[-1].threshold,
    )


def what_it_shows(series: Series, analysis: Analysis) -> str:
    subject = series.witness.capitalize()
    recent = series.left[np.isfinite(series.left).any(axis=1)][-_RECENT_DAYS:]
    levels = ", ".join(
        f"blade {blade} {percent(float(np.nanmean(own)))}"
        for blade, own in enumerate(recent.T, 1)
        if np.isfinite(own).any()
    )
    lately = f"Against their peers, over its last {len(recent)} days: {levels}."
    open_alarms = [alarm for alarm in analysis.alarms if alarm.cleared_s is None]
    if shown := [alarm for alarm in open_alarms if series.witness in alarm.witnesses]:
        return f"{subject} shows {' and '.join(map(_fault, shown))}. {lately}"
    if damage := [alarm for alarm in open_alarms if alarm.kind == "damage" and alarm.witnesses]:
        return f"{subject} does not confirm {' or '.join(map(_fault, damage))}. {lately}"
    if analysis.status == "learning":
        return f"{subject} is still being learnt. {lately}"
    return f"{subject} shows no lasting change of a blade. {lately}"


def _fault(alarm: Alarm) -> str:
    return {
        "damage": f"the damage on blade {alarm.blade}",
        "sensor": f"the sensor fault on blade {alarm.blade}" if alarm.blade else "the sensor fault",
        "undetermined": "a change that no one blade explains",
        "ice": "ice",
    }[alarm.kind]


def what_is_explained(series: Series, analysis: Analysis) -> str:
    days = series.sound_days(analysis.alarms)
    left, explained = series.left[days], series.explained[days]
    known = np.isfinite(left)
    whole, explained_part, rest = (
        f"{100 * np.sqrt(np.mean(values[known] ** 2)):.2f} %"
        for values in (left + explained, explained, left)
    )
    before = "" if np.isnan(series.left[~days]).all() else " before the fault"
    return (
        f"Over {days.sum():,} days{before}, a blade's {series.witness} against its peers strays from its "
        f"usual level by {whole} (rms). The detector puts {explained_part} down to the day's conditions, "
        f"and {rest} is left."
    )
