"""The host's SQLite store: turbines, alarms, chart points and the history of actions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field
from pathlib import Path

from pydantic import TypeAdapter

from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.history import Entry
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.detect.findings import Day
from bladepulse_gateway.errors import InputError, OperationError

APPLICATION_ID = 0x42504853  # "BPHS"

# Script n takes a store from version n to n + 1. Released scripts are never edited.
MIGRATIONS = (
    """
    CREATE TABLE turbines (
        id INTEGER PRIMARY KEY, site TEXT NOT NULL, name TEXT NOT NULL, json TEXT NOT NULL,
        UNIQUE (site, name));
    CREATE TABLE alarms (id TEXT PRIMARY KEY, open INTEGER NOT NULL, json TEXT NOT NULL);
    CREATE INDEX open_alarms ON alarms (id) WHERE open;
    CREATE TABLE days (
        turbine INTEGER NOT NULL REFERENCES turbines, time_s REAL NOT NULL, station TEXT NOT NULL,
        excess_1 REAL, excess_2 REAL, excess_3 REAL,
        evidence_1 REAL NOT NULL, evidence_2 REAL NOT NULL, evidence_3 REAL NOT NULL, threshold REAL NOT NULL,
        PRIMARY KEY (turbine, station, time_s)) WITHOUT ROWID;
    CREATE TABLE history (
        id INTEGER PRIMARY KEY, time_s REAL NOT NULL, site TEXT NOT NULL, turbine TEXT NOT NULL,
        action TEXT NOT NULL, by TEXT NOT NULL, note TEXT NOT NULL, detail TEXT NOT NULL,
        alarm TEXT NOT NULL, kind TEXT NOT NULL, level TEXT NOT NULL, state TEXT NOT NULL);
    CREATE INDEX history_by_turbine ON history (site, turbine);
    """,
)

_TURBINE = TypeAdapter(Turbine)
_ALARM = TypeAdapter(ManagedAlarm)
_TURBINE_ID = "(SELECT id FROM turbines WHERE site = ? AND name = ?)"


@dataclass
class Changes:
    """What is to be written in one transaction."""

    turbines: set[Turbine] = field(default_factory=set)
    alarms: dict[str, ManagedAlarm] = field(default_factory=dict)
    days: list[tuple[Turbine, Day]] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.turbines or self.alarms or self.days or self.entries)


class Store:
    """Any thread may use it, one at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._db = sqlite3.connect(path, check_same_thread=False, timeout=1)
            self._migrate()
        except sqlite3.Error as error:
            raise InputError(
                f"{path} cannot be opened as a host store ({error}). Restore it from a backup, "
                "or move it away: gateways send their alarms again to an empty host."
            ) from error

    def _migrate(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        (application,) = self._db.execute("PRAGMA application_id").fetchone()
        if application != APPLICATION_ID and self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise sqlite3.DatabaseError("it is another program's database")
        if version > len(MIGRATIONS):
            raise InputError(
                f"{self.path} has schema version {version}, and this program knows up to {len(MIGRATIONS)}. "
                "Upgrade bladepulse."
            )
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 33554432"
        )
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            self._db.executescript(
                f"BEGIN; {script}; PRAGMA application_id = {APPLICATION_ID}; "
                f"PRAGMA user_version = {number}; COMMIT"
            )

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except sqlite3.Error as error:
            raise OperationError(f"{self.path} cannot be written ({error}). Check its disk.") from error

    def write(self, changes: Changes) -> None:
        with self._transaction():
            self._db.executemany(
                "INSERT INTO turbines (site, name, json) VALUES (?, ?, ?) "
                "ON CONFLICT (site, name) DO UPDATE SET json = excluded.json",
                [(t.site, t.name, _TURBINE.dump_json(t).decode()) for t in changes.turbines],
            )
            self._db.executemany(
                "INSERT OR REPLACE INTO alarms VALUES (?, ?, ?)",
                [(a.id, a.state != "closed", _ALARM.dump_json(a).decode()) for a in changes.alarms.values()],
            )
            self._db.executemany(
                f"INSERT OR REPLACE INTO days VALUES ({_TURBINE_ID}, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [
                    (t.site, t.name, day.time_s, day.station, *day.excess, *day.evidence, day.threshold)
                    for t, day in changes.days
                ],
            )
            self._db.executemany(
                "INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                map(astuple, changes.entries),
            )

    def turbines(self) -> list[Turbine]:
        return [_TURBINE.validate_json(text) for (text,) in self._db.execute("SELECT json FROM turbines")]

    def open_alarms(self) -> list[ManagedAlarm]:
        rows = self._db.execute("SELECT json FROM alarms WHERE open")
        return [_ALARM.validate_json(text) for (text,) in rows]

    def alarm(self, alarm_id: str) -> ManagedAlarm | None:
        row = self._db.execute("SELECT json FROM alarms WHERE id = ?", (alarm_id,)).fetchone()
        return _ALARM.validate_json(row[0]) if row else None

    def days(self, turbine: Turbine, station: str, span_s: float) -> list[Day]:
        """The chart points within `span_s` of the latest, oldest first."""
        own, key = (
            f"FROM days WHERE turbine = {_TURBINE_ID} AND station = ?",
            (turbine.site, turbine.name, station),
        )
        rows = self._db.execute(
            f"SELECT * {own} AND time_s >= (SELECT max(time_s) {own}) - ? ORDER BY time_s",
            (*key, *key, span_s),
        )
        return [Day(row[1], row[2], row[3:6], row[6:9], row[9]) for row in rows]

    def recent_history(self, turbine: Turbine, limit: int) -> list[Entry]:
        """Newest first."""
        rows = self._db.execute(
            "SELECT * FROM history WHERE site = ? AND turbine = ? ORDER BY id DESC LIMIT ?",
            (turbine.site, turbine.name, limit),
        )
        return [Entry(*row[1:]) for row in rows]

    def history(self, skip: int, limit: int) -> list[Entry]:
        """Oldest first. Entries are never deleted, so their ids count them."""
        rows = self._db.execute("SELECT * FROM history WHERE id > ? ORDER BY id LIMIT ?", (skip, limit))
        return [Entry(*row[1:]) for row in rows]
