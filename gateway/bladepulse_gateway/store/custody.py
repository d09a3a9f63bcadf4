"""Keeps the daemon's store open, whatever its disk does, and says what is wrong meanwhile."""

import contextlib
import logging
import sqlite3
import threading
from collections.abc import Callable
from pathlib import Path

from bladepulse_gateway.mqtt.messages import Fault
from bladepulse_gateway.store import replacement
from bladepulse_gateway.store.connection import is_corruption
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.locks import StoreLock

_RETRY_S = (1.0, 30.0)  # doubling from the first to the second
_PROBE_BYTES = 256 << 10  # more than any one transaction, so that a nearly full disk does not flap
_SCRUB_EVERY_S = 7 * 86400.0

log = logging.getLogger(__name__)


class Custody:
    """After any failure the store is opened afresh, so that recovery is the same path as a restart.

    While `writable` is false, `store` is a read-only view, or None.
    """

    def __init__(
        self, path: Path, keep_alive: Callable[[], None], stage_backup: Callable[[Callable[[], None]], None]
    ) -> None:
        self.store: Store | None = None
        self.writable = False
        self._path = path
        self._keep_alive = keep_alive
        self._stage_backup = stage_backup
        self._lock = StoreLock(path)
        self._inode = 0
        self._corrupt = False
        self.problem: str | None = None
        self._retry_s, self._retry_at_s = _RETRY_S[0], 0.0
        self._scrub: _Scrub | None = None
        self._scrub_at_s = 0.0

    def open_if_due(self, now_s: float) -> Store | None:
        """The store, if it has just become writable."""
        if self.writable or now_s < self._retry_at_s:
            return None
        self._close_store()
        self._lock.acquire()
        incoming = replacement.incoming_path(self._path)
        if (self._corrupt or not self._path.exists()) and not incoming.exists():
            self._stage_backup(self._keep_alive)
        if self._corrupt or incoming.exists():
            why = "corrupt" if self._corrupt else "replaced"
            aside = replacement.adopt_incoming(self._path, why, self._keep_alive)
            log.warning("A new store is in use.%s", f" The {why} one is kept as {aside}." if aside else "")
            self._corrupt = False
        self.store = Store.open(self._path)
        self.store.bound_wal()
        self.store.prove_writable(_PROBE_BYTES if self.problem else 1)
        self.writable, self.problem, self._inode = True, None, self._path.stat().st_ino
        return self.store

    def inspect(self, now_s: float) -> None:
        if not (self.writable and self.store):
            return
        self.store.bound_wal()
        if not self._path.exists() or self._path.stat().st_ino != self._inode:
            log.warning("%s was removed while in use. Writing it anew.", self._path)
            replacement.stage(self._path, self.store)
        if replacement.incoming_path(self._path).exists():
            self._close_store()
        elif self._scrub and self._scrub.damage:
            raise self._scrub.damage
        elif now_s >= self._scrub_at_s:
            if self._scrub:
                self._scrub.stop()
            self._scrub, self._scrub_at_s = _Scrub(self._path), now_s + _SCRUB_EVERY_S
        if now_s > self._retry_at_s + _RETRY_S[1]:
            self._retry_s = _RETRY_S[0]

    def fail(self, error: Exception, now_s: float) -> None:
        self._close_store()
        self._retry_at_s, self._retry_s = now_s + self._retry_s, min(2 * self._retry_s, _RETRY_S[1])
        if is_corruption(error):
            log.error("%s is corrupt (%s). Saving what can be read.", self._path, error)
            if self._corrupt:  # then it was the newcomer
                with contextlib.suppress(OSError):
                    replacement.incoming_path(self._path).unlink()
            else:
                self._retry_at_s = now_s
            self._corrupt = True
            return
        cause = getattr(error, "strerror", None) or error
        problem = f"{self._path} cannot be written ({cause}), so pulses wait in the receiver. Check the disk."
        self.problem = problem
        with contextlib.suppress(sqlite3.Error, OSError):  # alarms that are stored can still be sent
            if self._path.exists() and not self._corrupt:
                self.store = Store.open_read_only(self._path, stale_ok=True)

    @property
    def store_faults(self) -> list[Fault]:
        return store_faults(self._path)

    def close(self) -> None:
        self._close_store()
        self._lock.close()

    def _close_store(self) -> None:
        if self._scrub:
            self._scrub.stop()
        if self.store:
            self.store.close()
        self.store, self._scrub, self.writable = None, None, False


def store_faults(path: Path) -> list[Fault]:
    with contextlib.suppress(OSError):
        if corrupt := replacement.set_aside_stores(path, "corrupt"):
            message = (
                f"The store was corrupt and is kept as {corrupt[-1].name}; its readable pulses were "
                "saved. Check the disk, and move that file away to clear this fault."
            )
            return [Fault(part="store", message=message)]
    return []


class _Scrub:
    """Reads the whole store in the background, since the daemon itself touches only its newest pages."""

    def __init__(self, path: Path) -> None:
        self.damage: sqlite3.Error | None = None
        self._store = Store.open_read_only(path)
        self._thread = threading.Thread(target=self._check, daemon=True)
        self._thread.start()

    def _check(self) -> None:
        try:
            self._store.check()
        except sqlite3.Error as error:
            if is_corruption(error):
                self.damage = error

    def stop(self) -> None:
        while self._thread.is_alive():
            self._store.interrupt()
            self._thread.join(0.05)
        self._store.close()
