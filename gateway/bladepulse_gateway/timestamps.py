"""The one spelling of times that leave the program: ISO 8601 in UTC."""

from datetime import UTC, datetime

LATEST_TIME_MS = 100_000_000_000_000  # the year 5138


def iso_time(time_s: float, timespec: str = "seconds") -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec=timespec).replace("+00:00", "Z")
