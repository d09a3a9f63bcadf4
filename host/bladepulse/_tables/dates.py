"""Columns of dates and clock times, in their common spellings, as seconds since 1970 in UTC."""

import contextlib
import itertools
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bladepulse._tables.arrow import to_numpy
from bladepulse._tables.cells import tidy

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? *(?P<half>[ap])?(?:\.?m\.?)?"
_ZONE = r" *(?:z|utc|gmt)? *(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
_TIME = rf"(?:(?:t|,? +|_| at ){_CLOCK}{_ZONE})?$"
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_SPELLINGS = (
    rf"^(?P<year>\d{{4}})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?){_TIME}",
    rf"^(?P<first>\d\d?)(?P<mark>[-/. ])(?P<middle>\d\d?)[-/. ](?P<last>\d{{4}}|\d\d){_TIME}",
    rf"{_WEEKDAY}(?P<day>\d\d?)\.?[- /](?P<name>[a-z]{{3}})[a-z]*\.?[- /,]+(?P<year>\d{{4}}|\d\d){_TIME}",
    rf"{_WEEKDAY}(?P<name>[a-z]{{3}})[a-z]*\.? +(?P<day>\d\d?),? +(?P<year>\d{{4}}){_TIME}",
    rf"{_WEEKDAY}(?P<name>[a-z]{{3}}) +(?P<day>\d\d?) {_CLOCK} (?P<year>\d{{4}})$",
    r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
    rf"(?:[t _]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:[.,]\d+)?){_ZONE})?$",
    r"^(?P<hour>\d+):(?P<minute>\d\d):(?P<second>\d\d(?:[.,]\d+)?) *(?P<half>[ap])?(?:\.?m\.?)?"
    + _ZONE
    + "$",
)


class _Fields:
    """The rows that one spelling matches, and their parts."""

    def __init__(self, texts: pa.StringArray, spelling: str) -> None:
        parts = pc.extract_regex(texts, spelling)
        self.matched = to_numpy(pc.cast(parts.is_valid(), pa.uint8()), np.uint8) == 1
        self._parts = parts.drop_null()
        self.names = {field.name for field in parts.type}

    def read(
        self, name: str, meaning: Callable[[str], float] = float, absent: float = 0
    ) -> NDArray[np.float64]:
        if name not in self.names:
            return np.full(len(self._parts), absent, float)
        distinct = pc.dictionary_encode(self._parts.field(name))
        values = [meaning(text) if text else absent for text in distinct.dictionary.to_pylist()]
        return np.array(values, float)[to_numpy(distinct.indices, np.int32)]


def parse_dates(texts: pa.StringArray, date_order: Callable[[], str]) -> NDArray[np.float64]:
    """NaN where a text is no time. `date_order` is asked only if a date such as 01/02/2025 occurs."""
    for (unit, per_second), zone in itertools.product((("us", 1e6), ("ns", 1e9)), ("UTC", None)):
        with contextlib.suppress(pa.ArrowInvalid):
            pc.cast(texts[:1], pa.timestamp(unit, zone))  # a cast fails slowly, so try one first
            return to_numpy(pc.cast(texts, pa.timestamp(unit, zone)), np.int64) / per_second
    texts = _plain(texts)
    seconds = np.full(len(texts), np.nan)
    for spelling in _SPELLINGS:
        fields = _Fields(texts, spelling)
        if fields.matched.any():
            seconds[fields.matched] = _seconds(fields, date_order)
            if not np.isnan(seconds).any():
                break
    return seconds


def is_date_text(text: str) -> bool:
    """Whether this is a date with a time of day, in either order of day and month."""
    dated = any(re.match(spelling, tidy(text).lower()) for spelling in _SPELLINGS[:-1])
    return dated and ":" in text


def names_zone(text: str) -> bool:
    return bool(re.search(r":\d\d(?:[.,]\d+)? *(?:[ap]\.?m\.? *)?(?:z|utc|gmt|[-+]\d)|\dz$", text.lower()))


def proven_date_order(texts: pa.StringArray) -> str | None:
    """The order of day and month that these dates prove, if any."""
    fields = _Fields(_plain(texts), _SPELLINGS[1])
    first, middle = fields.read("first"), fields.read("middle")
    day_first = np.sum((first > 12) & (middle <= 12))
    month_first = np.sum((middle > 12) & (first <= 12))
    if day_first or month_first:
        return "dmy" if day_first >= month_first else "mdy"
    dotted = fields.read("mark", lambda mark: mark == ".")
    return "dmy" if len(dotted) and dotted.all() else None  # 1.2.2025 is day first wherever it is written


def _plain(texts: pa.StringArray) -> pa.StringArray:
    return pc.ascii_lower(pc.utf8_trim_whitespace(pc.utf8_normalize(texts, "NFKC")))


def _seconds(fields: _Fields, date_order: Callable[[], str]) -> NDArray[np.float64]:
    hour, minute = fields.read("hour"), fields.read("minute")
    second = fields.read("second", lambda text: float(text.replace(",", ".")))
    half = fields.read("half", "ap".index, absent=-1)
    valid = (minute < 60) & (second < 61) & ((half < 0) | (hour <= 12))
    hour = np.where(half < 0, hour, hour % 12 + 12 * half)
    zone_min = 60 * fields.read("zone_hour") + fields.read("zone_minute")
    valid &= zone_min <= 14 * 60
    minute -= zone_min * fields.read("sign", lambda sign: float(sign + "1"))
    days = np.zeros(len(hour))
    if fields.names & {"day", "first"}:
        days = _days(fields, date_order)
        valid &= (hour < 24) | ((hour == 24) & (fields.read("minute") + second == 0))
    whole, part = np.divmod(second, 1)
    return np.where(valid, 86400 * days + 3600 * hour + 60 * minute + whole + np.round(part, 9), np.nan)


def _days(fields: _Fields, date_order: Callable[[], str]) -> NDArray[np.float64]:
    if "first" in fields.names:
        parts = dict(zip(date_order(), map(fields.read, ("first", "middle", "last")), strict=True))
        year, month, day = parts["y"], parts["m"], parts["d"]
    else:
        year, day = fields.read("year"), fields.read("day")
        month = fields.read("month") + fields.read(
            "name", lambda n: _MONTHS.index(n) + 1 if n in _MONTHS else 0
        )
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))  # as POSIX strptime
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    first_day, next_first_day = (m.astype("M8[D]").astype(np.int64) for m in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= next_first_day - first_day)
    return np.where(valid, first_day + day - 1, np.nan)
