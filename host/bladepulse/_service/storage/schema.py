"""The store's tables, and how to read what is left of them in a damaged file."""

import contextlib
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.turbine import Turbine
from bladepulse_gateway.errors import InputError

T = TypeVar("T")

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
    """
    ALTER TABLE days ADD frequency_excess_1 REAL; ALTER TABLE days ADD frequency_excess_2 REAL;
    ALTER TABLE days ADD frequency_excess_3 REAL; ALTER TABLE days ADD frequency_evidence_1 REAL;
    ALTER TABLE days ADD frequency_evidence_2 REAL; ALTER TABLE days ADD frequency_evidence_3 REAL;
    ALTER TABLE days ADD explained_1 REAL; ALTER TABLE days ADD explained_2 REAL;
    ALTER TABLE days ADD explained_3 REAL; ALTER TABLE days ADD frequency_explained_1 REAL;
    ALTER TABLE days ADD frequency_explained_2 REAL; ALTER TABLE days ADD frequency_explained_3 REAL;
    ALTER TABLE days ADD air_c REAL; ALTER TABLE days ADD wind_m_s REAL;
    UPDATE turbines SET json = json_set(
        json, '$.still_s', max(json_extract(json, '$.reported_s') - json_extract(json, '$.pulsed_s'), 0))
    WHERE json_valid(json)
    """,
)

TURBINE = TypeAdapter(Turbine)
ALARM = TypeAdapter(ManagedAlarm)

_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class DamagedError(sqlite3.DatabaseError):
    """Damage that SQLite has read without complaint."""


def is_damage(error: sqlite3.Error) -> bool:
    """As against a disk that is full or failing, which says nothing against the file."""
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:  # Python's own error, for text that is not UTF-8
        return isinstance(error, DamagedError | sqlite3.OperationalError)
    return code & 0xFF in _DAMAGED


def parsed(model: TypeAdapter[T], text: str) -> T:
    try:
        return model.validate_json(text)
    except ValueError:
        raise DamagedError("a row cannot be read") from None


def version_of(db: sqlite3.Connection, path: Path) -> int:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    (application,) = db.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID and db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is another program's database. Move it away, or give another --data.")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} has schema version {version}, and this program knows up to {len(MIGRATIONS)}. "
            "Upgrade bladepulse."
        )
    return int(version)


def migrate(db: sqlite3.Connection, version: int, target: int = len(MIGRATIONS)) -> None:
    for number, script in enumerate(MIGRATIONS[version:target], version + 1):
        db.executescript(
            f"BEGIN; {script}; PRAGMA application_id = {APPLICATION_ID}; "
            f"PRAGMA user_version = {number}; COMMIT"
        )


def check(db: sqlite3.Connection) -> None:
    """The chart points are left out: they can be gigabytes, and damage there shows when they are used."""
    for table in ("turbines", "alarms", "history"):
        (verdict,) = db.execute(f"PRAGMA integrity_check({table})").fetchone()
        if verdict != "ok":
            raise DamagedError(" ".join(verdict.split())[:200])


def salvage(source: sqlite3.Connection, target: sqlite3.Connection, path: Path, with_days: bool) -> bool:
    """Copies what can be read into an empty `target`, of the latest version. True if that was everything."""
    try:
        version = version_of(source, path)
    except sqlite3.Error as error:
        if not is_damage(error):
            raise
        migrate(target, 0)
        return False
    migrate(target, 0, version)
    is_whole = True
    if version:
        with target:
            is_whole &= _copy(source, target, "turbines", lambda row: parsed(TURBINE, row[3]) and row)
            is_whole &= _copy(source, target, "alarms", lambda row: parsed(ALARM, row[2]) and row)
            is_whole &= _copy(source, target, "history", lambda row: (None, *row[1:]))  # ids leave no gap
            is_whole &= not with_days or _copy_days(source, target)
    migrate(target, version)
    return is_whole


def _copy(
    source: sqlite3.Connection, target: sqlite3.Connection, table: str, checked: Callable[[Any], Any]
) -> bool:
    """Reads from both ends, so that a bad page costs only its own rows."""
    rows: dict[int, tuple[Any, ...]] = {}
    is_whole = _read(source, f"SELECT rowid, * FROM {table} ORDER BY rowid", rows)
    if not is_whole:
        _read(source, f"SELECT rowid, * FROM {table} ORDER BY rowid DESC", rows)
    for _, row in sorted(rows.items()):
        try:
            target.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", checked(row))
        except (DamagedError, sqlite3.IntegrityError):
            is_whole = False
    return is_whole


def _read(source: sqlite3.Connection, query: str, rows: dict[int, tuple[Any, ...]]) -> bool:
    try:
        for rowid, *row in source.execute(query):
            rows[rowid] = tuple(row)
    except sqlite3.Error as error:
        if not is_damage(error):
            raise
        return False
    return True


def _copy_days(source: sqlite3.Connection, target: sqlite3.Connection) -> bool:
    is_whole = True
    for (turbine,) in target.execute("SELECT id FROM turbines").fetchall():
        try:
            with contextlib.closing(
                source.execute("SELECT * FROM days WHERE turbine = ?", (turbine,))
            ) as days:
                marks = ", ".join("?" * len(days.description))
                target.executemany(f"INSERT OR IGNORE INTO days VALUES ({marks})", days)
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            is_whole = False
    return is_whole
