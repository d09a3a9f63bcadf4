"""The store's tables, and how an older store is brought up to date."""

import secrets
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from bladepulse_gateway.errors import InputError

APPLICATION_ID = 0x42504757  # "BPGW"

# Script n takes a store from version n to n + 1. A released script is never edited.
MIGRATIONS = (
    """
    CREATE TABLE pulses (
        id INTEGER PRIMARY KEY,  -- the order in which the detector reads them
        time_ms INTEGER NOT NULL,
        node INTEGER NOT NULL,
        boot INTEGER NOT NULL,
        count INTEGER NOT NULL
    );
    CREATE UNIQUE INDEX pulses_once ON pulses (node, boot, count);
    CREATE TABLE resets (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        blade INTEGER,
        after_pulse INTEGER NOT NULL
    );
    CREATE TABLE events (number INTEGER PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE state (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE checkpoint (id INTEGER PRIMARY KEY CHECK (id = 1), detector BLOB NOT NULL);
    """,
    """
    -- Whole numbers of small units, which take a third of the room.
    ALTER TABLE pulses ADD COLUMN temperature_dc INTEGER;
    ALTER TABLE pulses ADD COLUMN supply_mv INTEGER;
    ALTER TABLE pulses ADD COLUMN edge_uhz INTEGER;
    ALTER TABLE resets RENAME TO actions;
    ALTER TABLE actions ADD COLUMN kind TEXT NOT NULL DEFAULT 'reset';
    ALTER TABLE actions ADD COLUMN detail TEXT;
    CREATE TABLE boots (
        node INTEGER NOT NULL,
        drawn INTEGER NOT NULL,
        boot INTEGER NOT NULL,
        count INTEGER NOT NULL,
        clock_ms INTEGER,
        PRIMARY KEY (node, drawn)
    ) WITHOUT ROWID;
    CREATE TABLE scada (
        time_ms INTEGER PRIMARY KEY,
        air_c REAL, wind_m_s REAL, power_kw REAL, rotor_rpm REAL, pitch_deg REAL,
        is_late INTEGER NOT NULL
    );
    """,
)

_VERSION_1_AS_LATEST = """
    PRAGMA temp_store = MEMORY;
    CREATE TEMP VIEW IF NOT EXISTS pulses AS
        SELECT *, NULL AS temperature_dc, NULL AS supply_mv, NULL AS edge_uhz FROM main.pulses;
    CREATE TEMP VIEW IF NOT EXISTS actions AS
        SELECT *, 'reset' AS kind, NULL AS detail FROM main.resets;
    CREATE TEMP TABLE IF NOT EXISTS boots (node, drawn, boot, count, clock_ms);
    CREATE TEMP TABLE IF NOT EXISTS scada
        (time_ms, air_c, wind_m_s, power_kw, rotor_rpm, pitch_deg, is_late);
"""


def new_stream() -> str:
    return secrets.token_hex(8)


def check_version(connection: sqlite3.Connection, path: Path, latest: int = len(MIGRATIONS)) -> int:
    """0 for an empty file. Another program's database, or a newer store, is refused."""
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != APPLICATION_ID and (application or version or tables):
        raise InputError(f"{path} is a database, but not a gateway's store. Name another file.")
    if version > latest:
        raise InputError(
            f"{path} has schema version {version}, and this release reads up to {latest}. Upgrade bladepulse."
        )
    return int(version)


def show_as_latest(connection: sqlite3.Connection) -> None:
    """For a reader, which may not migrate the store: a backup, or one that an older daemon is writing."""
    if connection.execute("PRAGMA user_version").fetchone() == (1,):
        connection.executescript(_VERSION_1_AS_LATEST)


def migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
    """All the steps are one transaction, so a power cut leaves the old version whole."""
    version = check_version(connection, path, len(migrations))
    if version == len(migrations):
        return
    try:
        connection.executescript("BEGIN IMMEDIATE;" + "".join(migrations[version:]))
        connection.execute("INSERT OR IGNORE INTO state VALUES ('stream', ?)", (f'"{new_stream()}"',))
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(migrations)}")
        connection.commit()
    finally:
        connection.rollback()
