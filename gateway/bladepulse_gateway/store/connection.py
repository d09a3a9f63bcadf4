"""How a store's file is opened, and how its damage is recognised."""

import sqlite3
from pathlib import Path


class CorruptError(sqlite3.DatabaseError):
    """Damage that SQLite itself does not notice."""


def is_corruption(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return (
        isinstance(error, CorruptError)
        or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        or str(error).startswith(("no such table", "unsupported file format", "Could not decode to UTF-8"))
    )


def sidecar(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def connect_read_only(path: Path, *, stale_ok: bool = False) -> sqlite3.Connection:
    """With `stale_ok`, a write-ahead log that cannot be read is left out."""
    uri = path.absolute().as_uri()
    connection = sqlite3.connect(f"{uri}?mode=ro", uri=True, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        # Even a reader makes SQLite create an index file, which a full or read-only disk refuses.
        connection.close()
        wal = sidecar(path, "-wal")
        if not stale_ok and wal.exists() and wal.stat().st_size:
            raise
        return sqlite3.connect(f"{uri}?immutable=1", uri=True, isolation_level=None, check_same_thread=False)
    except sqlite3.DatabaseError:
        pass  # the first query will say so, and salvage may still get past it
    return connection
