"""From a turbine's local clock to UTC."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from bladepulse_gateway.detect.pulses import Array

_EPOCH = datetime(1970, 1, 1)
_DAY_S = 86400
_OFFSET = re.compile(r"(?:utc|gmt|z)? *(?:([-+])(\d\d?)(?::?([0-5]\d))?)?", re.IGNORECASE)


def parse_zone(text: str) -> tzinfo | None:
    """A name of the IANA database, or a fixed offset."""
    text = text.strip()
    if text and (match := _OFFSET.fullmatch(text)):
        offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset) if offset <= timedelta(hours=14) else None
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def to_utc(local_s: Array, zone: tzinfo) -> Array:
    """NaN in the hour that spring skips. The order of the rows tells autumn's two hours apart."""
    if len(local_s) > 1 and np.median(np.diff(local_s)) < 0:
        return to_utc(local_s[::-1], zone)[::-1]
    days, day_of = np.unique(local_s // _DAY_S, return_inverse=True)
    opening = np.array([_offset_s(zone, day * _DAY_S - 1, 0) for day in days.tolist()])
    closing = np.array([_offset_s(zone, (day + 1) * _DAY_S, 1) for day in days.tolist()])
    utc_s = local_s - opening[day_of]
    for day in np.flatnonzero(opening != closing):
        latest_s = -np.inf
        for row in np.flatnonzero(day_of == day).tolist():
            time_s = local_s.item(row)
            first, second = _offset_s(zone, time_s, 0), _offset_s(zone, time_s, 1)
            utc_s[row] = np.nan if first < second else time_s - (second if time_s <= latest_s else first)
            if first > second:
                latest_s = max(latest_s, time_s)
    return utc_s


def _offset_s(zone: tzinfo, local_s: float, fold: int) -> float:
    offset = zone.utcoffset((_EPOCH + timedelta(seconds=local_s)).replace(fold=fold))
    return offset.total_seconds() if offset else 0.0


def change_of_clocks(local_s: Array, period_s: float) -> float | None:
    """The first Sunday night on which the log skips an hour in spring, or has one twice in autumn."""
    times_s, counts = np.unique(local_s, return_counts=True)
    month = times_s.astype("M8[s]").astype("M8[M]").astype(int) % 12 + 1
    sunday_night = (times_s // _DAY_S % 7 == 3) & (times_s % _DAY_S < 4 * 3600)  # 1970 began on a Thursday
    skips = (np.diff(times_s, prepend=np.nan) == 3600 + period_s) & (times_s % 3600 <= period_s)
    found = sunday_night & np.isin(month, (3, 4, 9, 10, 11)) & (skips | (counts > 1))
    return times_s[found].item(0) if found.any() else None
