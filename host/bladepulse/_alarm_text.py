"""An alarm as users meet it: as JSON, and as one sentence."""

from typing import Any

from bladepulse_gateway.detect.findings import Alarm, Witness
from bladepulse_gateway.timestamps import iso_time


def alarm_json(alarm: Alarm) -> dict[str, Any]:
    return {
        "kind": alarm.kind,
        "blade": alarm.blade,
        "station": alarm.station,
        "raised": iso_time(alarm.raised_s),
        "onset": iso_time(alarm.onset_s),
        "change": alarm.change,
        "change_interval": list(alarm.change_interval) if alarm.change_interval else None,
        "witnesses": list(_witnesses(alarm)),
        "frequency_change": alarm.frequency_change,
        "frequency_change_interval": list(interval)
        if (interval := alarm.frequency_change_interval)
        else None,
        "baseline_lost": alarm.baseline_lost,
        "reason": alarm.reason,
        "trend_per_month": alarm.trend_per_month,
        "trend_sd_per_month": alarm.trend_sd_per_month,
        "along_span": [
            {"station": at.station, "change": at.change, "change_interval": list(at.change_interval)}
            for at in alarm.along_span
        ],
        "cleared": None if alarm.cleared_s is None else iso_time(alarm.cleared_s),
    }


def percent(change: float) -> str:
    digits = 2 if abs(change) < 0.01 else 1 if abs(change) < 1 else 0
    return f"{100 * change:+.{digits}f} %"


def minute(time_s: float) -> str:
    return iso_time(time_s, "minutes").replace("T", " ").replace("Z", " UTC")


def alarm_sentence(alarm: Alarm) -> str:
    """The detector's `reason` is a phrase that follows the place. After "; " it may give advice."""
    title = {"damage": "Damage", "undetermined": "Undetermined", "sensor": "Sensor fault", "ice": "Ice"}
    place = f"blade {alarm.blade}" if alarm.blade else "the rotor"
    if alarm.blade and alarm.kind == "sensor":
        place = f"the node on {place}"
    seen, _, advice = alarm.reason.partition("; ")
    parts = [f"{title[alarm.kind]}: {place} at {alarm.station} {seen}", *_sizes(alarm)]
    clauses = [", ".join([*parts, f"since {minute(alarm.onset_s)}"])]
    if alarm.baseline_lost:
        clauses.append("the baseline was lost, so this is the last known size with any growth since")
    return "; ".join([*clauses, advice] if advice else clauses) + "."


def _witnesses(alarm: Alarm) -> tuple[Witness, ...]:
    """A gateway of protocol 1 names none, and has only the one."""
    return alarm.witnesses or (("harvest",) if alarm.change is not None else ())


def _sizes(alarm: Alarm) -> list[str]:
    """Those of the witnesses that show it. Harvest alone needs no name: the reason speaks of it."""
    witnesses = _witnesses(alarm)
    sizes = []
    for witness, change, interval in (
        ("harvest", alarm.change, alarm.change_interval),
        ("frequency", alarm.frequency_change, alarm.frequency_change_interval),
    ):
        if witness in witnesses and change is not None:
            size = percent(change) if witnesses == ("harvest",) else f"{witness} {percent(change)}"
            sizes.append(
                size + (" (95 % interval {} to {})".format(*map(percent, interval)) if interval else "")
            )
    return sizes
