"""The host's SQLite store: turbines, alarms, chart points and the history of actions."""

import math
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.history import Entry
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.storage.custody import Custody
from bladepulse._service.storage.schema import ALARM, TURBINE, parsed
from bladepulse_gateway.detect.findings import Day

T = TypeVar("T")

_FAR_AHEAD_S = 180 * 86400
_TURBINE_ID = "(SELECT id FROM turbines WHERE site = ? AND name = ?)"


@dataclass
class Changes:
    """What is to be written in one transaction."""

    turbines: set[Turbine] = field(default_factory=set)
    alarms: dict[str, ManagedAlarm] = field(default_factory=dict)
    days: list[tuple[Turbine, Day]] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    renamed: list[tuple[Turbine, Turbine]] = field(default_factory=list)  # old, new


class Store:
    """Any thread may use it, one at a time. A failure is an OperationError."""

    def __init__(self, path: Path) -> None:
        self._custody = Custody(path)

    @property
    def notice(self) -> str | None:
        """That it had to be rebuilt."""
        return self._custody.notice

    def take_loss(self) -> bool:
        """Whether rows were lost to damage since the last call."""
        has_lost, self._custody.has_lost_rows = self._custody.has_lost_rows, False
        return has_lost

    def close(self) -> None:
        self._custody.close()

    def write(self, changes: Changes) -> None:
        self._custody.write(lambda db: _write(db, changes))

    def turbines(self) -> list[Turbine]:
        return self._rows("SELECT json FROM turbines", (), lambda row: parsed(TURBINE, row[0]))

    def open_alarms(self) -> list[ManagedAlarm]:
        return self._rows("SELECT json FROM alarms WHERE open", (), _alarm)

    def alarm(self, alarm_id: str) -> ManagedAlarm | None:
        return next(iter(self._rows("SELECT json FROM alarms WHERE id = ?", (alarm_id,), _alarm)), None)

    def days(self, turbine: Turbine, station: str, span_s: float) -> list[Day]:
        """The chart points within `span_s` of the latest, oldest first.

        Those far beyond the last pulse are left out: a clock that was wrong has dated them.
        """
        nodes = turbine.report.summary.nodes if turbine.report else ()
        last_pulse_s = max((node.last_pulse_s for node in nodes if node.last_pulse_s), default=math.inf)
        own = f"FROM days WHERE turbine = {_TURBINE_ID} AND station = ? AND time_s < ?"
        key = (turbine.site, turbine.name, station, last_pulse_s + _FAR_AHEAD_S)
        return self._rows(
            f"SELECT * {own} AND time_s >= (SELECT max(time_s) {own}) - ? ORDER BY time_s",
            (*key, *key, span_s),
            _day,
        )

    def recent_history(self, turbine: Turbine, limit: int) -> list[Entry]:
        """Newest first, under its former names too."""
        names = [(turbine.site, turbine.name), *turbine.former_names]
        own = " OR ".join(["(site = ? AND turbine = ?)"] * len(names))
        values = [*(part for name in names for part in name), limit]
        return self._rows(f"SELECT * FROM history WHERE {own} ORDER BY id DESC LIMIT ?", values, _entry)

    def history(self, skip: int, limit: int) -> list[Entry]:
        """Oldest first. Entries are never deleted, so their ids count them."""
        return self._rows("SELECT * FROM history WHERE id > ? ORDER BY id LIMIT ?", (skip, limit), _entry)

    def _rows(self, query: str, values: Sequence[object], convert: Callable[[Any], T]) -> list[T]:
        return self._custody.read(lambda db: list(map(convert, db.execute(query, values).fetchall())))


def _write(db: sqlite3.Connection, changes: Changes) -> None:
    db.executemany(
        "INSERT INTO turbines (site, name, json) VALUES (?, ?, ?) "
        "ON CONFLICT (site, name) DO UPDATE SET json = excluded.json",
        [(t.site, t.name, TURBINE.dump_json(t).decode()) for t in changes.turbines],
    )
    db.executemany(
        "INSERT OR REPLACE INTO alarms VALUES (?, ?, ?)",
        [(a.id, a.state != "closed", ALARM.dump_json(a).decode()) for a in changes.alarms.values()],
    )
    db.executemany(
        f"INSERT OR REPLACE INTO days VALUES ({_TURBINE_ID}{', ?' * 23})",
        [(turbine.site, turbine.name, *_day_row(day)) for turbine, day in changes.days],
    )
    db.executemany(
        f"UPDATE OR IGNORE days SET turbine = {_TURBINE_ID} WHERE turbine = {_TURBINE_ID}",
        [(new.site, new.name, old.site, old.name) for old, new in changes.renamed],
    )
    db.executemany(f"INSERT INTO history VALUES (NULL{', ?' * 11})", map(astuple, changes.entries))


def _day_row(day: Day) -> tuple[object, ...]:
    return (
        day.time_s, day.station, *day.excess, *day.evidence, day.threshold, *day.frequency_excess,
        *day.frequency_evidence, *day.explained, *day.frequency_explained, day.air_c, day.wind_m_s,
    )  # fmt: skip


def _day(row: Any) -> Day:
    later = (row[start : start + 3] for start in range(10, 22, 3))
    return Day(row[1], row[2], row[3:6], row[6:9], row[9], *later, *row[22:])


def _alarm(row: Any) -> ManagedAlarm:
    return parsed(ALARM, row[0])


def _entry(row: Any) -> Entry:
    return Entry(*row[1:])
