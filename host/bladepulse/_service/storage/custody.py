"""Keeps the store's file usable: through damage, a full disk, a stuck reader and its own deletion."""

import contextlib
import itertools
import logging
import os
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from bladepulse._service.storage import schema
from bladepulse_gateway.errors import OperationError

T = TypeVar("T")

MOST_WAL_BYTES = 64 << 20
_BUSY_S = 0.2  # that another program's lock may hold up the host, at each try
_SIDECARS = ("-wal", "-shm")

log = logging.getLogger(__name__)


class Custody:
    """While the file cannot be opened for writing, a copy in memory answers in its place."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.has_lost_rows = False
        self.notice: str | None = None
        self._inode: int | None = None  # of the open file; None while the copy in memory stands in
        self._db = _connect(":memory:")
        try:
            self._open()
        except (sqlite3.Error, OSError):
            self._stand_in()

    def close(self) -> None:
        self._db.close()

    def read(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            return self._surviving_damage(work)
        except (sqlite3.Error, OSError) as error:
            raise OperationError(f"{self.path} cannot be read ({error}). Check its disk.") from error

    def write(self, work: Callable[[sqlite3.Connection], object]) -> None:
        """In one transaction."""

        def transaction(db: sqlite3.Connection) -> None:
            with db:
                work(db)

        try:
            if self._inode is None:
                self._open()
            elif not self.path.exists() or self.path.stat().st_ino != self._inode:
                self._rebuild("it was deleted or replaced while the host ran")
            self._surviving_damage(self._bound_log)
            self._surviving_damage(transaction)
        except (sqlite3.Error, OSError) as error:
            raise OperationError(
                f"{self.path} cannot be written ({error}). Check its disk for room, and its permissions."
            ) from error

    def _surviving_damage(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            return work(self._db)
        except sqlite3.Error as error:
            if not schema.is_damage(error) or self._inode is None:
                raise
            self._rebuild(_cause(error))
            return work(self._db)

    def _open(self) -> None:
        try:
            db = _open_checked(self.path)
        except sqlite3.Error as error:
            if not schema.is_damage(error):
                raise
            with contextlib.closing(_connect(self.path)) as damaged:
                self._replace_file(damaged, _cause(error))
            db = _open_checked(self.path)
        self._db.close()
        self._db, self._inode = db, self.path.stat().st_ino

    def _stand_in(self) -> None:
        if not self.path.is_file() or not self.path.stat().st_size:
            schema.migrate(self._db, 0)
            return
        try:
            with contextlib.closing(_connect(self.path)) as source:
                source.execute("PRAGMA locking_mode = EXCLUSIVE")  # reads the log with no index file
                self.has_lost_rows |= not schema.salvage(source, self._db, self.path, with_days=False)
        except sqlite3.Error as error:
            raise OperationError(
                f"{self.path} cannot be read ({error}). Check its permissions and its disk. "
                "Leave it in place: it may well be sound."
            ) from error

    def _rebuild(self, cause: str) -> None:
        """If there is no room for that, the open file stays in use, and the next failure tries again."""
        self._replace_file(self._db, cause)
        self._db, self._inode = _connect(":memory:"), None
        schema.migrate(self._db, 0)
        self._open()

    def _replace_file(self, source: sqlite3.Connection, cause: str) -> None:
        """With a new one that holds what `source` can still read. It closes `source`."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = _beside(self.path, ".new")
        draft.unlink(missing_ok=True)
        try:
            with contextlib.closing(_connect(draft)) as target:
                is_whole = schema.salvage(source, target, self.path, with_days=True)
            source.close()
            kept = self._set_aside()
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        self.has_lost_rows |= not is_whole
        self.notice = (
            f"The store {self.path} was rebuilt: {cause}. "
            + (
                "Nothing was lost."
                if is_whole
                else "Gateways send their events again, but notes may be lost."
            )
            + (f" The old file is {kept.name}. Check the disk." if kept else "")
        )
        log.error(self.notice)

    def _set_aside(self) -> Path | None:
        names = (_beside(self.path, f".damaged-{number}") for number in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        for suffix in (*_SIDECARS, ""):
            with contextlib.suppress(FileNotFoundError):
                os.replace(_beside(self.path, suffix), _beside(kept, suffix))
        return kept if kept.exists() else None

    def _bound_log(self, db: sqlite3.Connection) -> None:
        """SQLite cannot empty its log under a reader, so the log would grow until the disk is full."""
        log_file = _beside(self.path, "-wal")
        is_long = log_file.exists() and log_file.stat().st_size > MOST_WAL_BYTES
        if is_long and db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise OperationError(
                f"{self.path} is not being written, because another program has been reading it for so long "
                f"that its log has passed {MOST_WAL_BYTES >> 20} MB. End that program."
            )


def _connect(path: Path | str) -> sqlite3.Connection:
    return sqlite3.connect(path, check_same_thread=False, timeout=_BUSY_S)


def _open_checked(path: Path) -> sqlite3.Connection:
    db = _connect(path)
    try:
        version = schema.version_of(db, path)
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; "
            f"PRAGMA journal_size_limit = {MOST_WAL_BYTES // 2}"
        )
        schema.migrate(db, version)
        schema.check(db)
    except BaseException:
        db.close()
        raise
    return db


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def _cause(error: Exception) -> str:
    return f"it was damaged ({str(error).splitlines()[0]:.200})"
