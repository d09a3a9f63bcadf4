"""Turns the stations' faults into numbered alarms: one for each fault, however many stations see it."""

from dataclasses import dataclass, field, replace
from typing import get_args

from bladepulse_gateway.detect.findings import Alarm, StationChange, Witness
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.station import Station

_CLEARED_KEPT = 1000
_WITNESSES = get_args(Witness)


@dataclass(slots=True)
class AlarmBook:
    open: dict[str, Alarm] = field(default_factory=dict)
    cleared: list[Alarm] = field(default_factory=list)
    raised: int = 0

    def update(self, stations: list[Station], now_s: float) -> list[Alarm]:
        """The revisions that bring the book up to date."""
        seen: dict[str, dict[str, Fault]] = {}
        for station in stations:
            for fault in station.faults():
                where = station.name if fault.kind == "sensor" else ""
                seen.setdefault(f"{fault.kind}/{fault.blade}/{where}", {})[station.name] = fault

        revisions = []
        for key in [key for key in self.open if key not in seen]:
            old = self.open.pop(key)
            revisions.append(replace(old, revision=old.revision + 1, updated_s=now_s, cleared_s=now_s))
            self.cleared = [*self.cleared[1 - _CLEARED_KEPT :], revisions[-1]]
        for key, faults in seen.items():
            known = self.open.get(key)
            self.raised += known is None
            alarm = _merge(faults, stations, now_s, known.number if known else self.raised, known)
            if known and replace(alarm, revision=known.revision, updated_s=known.updated_s) == known:
                continue
            self.open[key] = alarm
            revisions.append(alarm)
        return revisions


def _merge(
    faults: dict[str, Fault], stations: list[Station], now_s: float, number: int, known: Alarm | None
) -> Alarm:
    """The next revision of the known alarm, or the first of a new one."""
    name, first = max(faults.items(), key=lambda item: item[1].change or 0.0)
    falls = [fault.frequency for fault in faults.values() if fault.frequency]
    fall = min(falls, key=lambda found: found.interval[1], default=None)  # the surest
    witnesses = tuple(w for w in _WITNESSES if any(w in fault.witnesses for fault in faults.values()))
    estimates = {where: fault.estimate for where, fault in faults.items() if fault.estimate}
    along_span: dict[str, Estimate] = {}
    if estimates:
        name = max(estimates, key=lambda where: estimates[where].change)
        first = faults[name]
    if first.kind == "damage" and first.blade is not None and len(stations) > 1:
        for station in stations:
            found = estimates.get(station.name) or station.judge.change_since(first.blade, first.onset_s)
            if found:
                along_span[station.name] = found
        # A station that has not crossed its own threshold is named only if it is surely not at zero.
        sure = [where for where, found in along_span.items() if where in estimates or found.interval[0] > 0]
        name = max(sure, key=lambda where: along_span[where].change, default=name)
    best = along_span.get(name) or first.estimate
    raised_s = known.raised_s if known else now_s
    return Alarm(
        number=number,
        revision=known.revision + 1 if known else 1,
        kind=first.kind,
        blade=None if first.blade is None else first.blade + 1,
        station=name,
        raised_s=raised_s,
        onset_s=min(first.onset_s, now_s, raised_s),
        updated_s=now_s,
        reason=max(faults.values(), key=lambda fault: (len(fault.witnesses), fault is first)).reason,
        change=_rounded(best.change if best else first.change),
        change_interval=_rounded_pair(best.interval) if best else None,
        trend_per_month=_rounded(best.trend_per_month if best else None),
        trend_sd_per_month=_rounded(best.trend_sd_per_month if best else None),
        along_span=tuple(
            StationChange(where, round(found.change, 6), _rounded_pair(found.interval))
            for where, found in along_span.items()
        ),
        witnesses=witnesses,
        frequency_change=_rounded(fall.change if fall else None),
        frequency_change_interval=_rounded_pair(fall.interval) if fall else None,
        baseline_lost=any(fault.baseline_lost for fault in faults.values()),
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)


def _rounded_pair(pair: tuple[float, float]) -> tuple[float, float]:
    return round(pair[0], 6), round(pair[1], 6)
