"""One daemon to a store and to a port. The kernel drops a lock with its process, so none is ever stale."""

import contextlib
import os
import sys
import time
from pathlib import Path

from bladepulse_gateway.errors import OperationError


class StoreLock:
    def __init__(self, store: Path) -> None:
        self._store = store
        self._path = store.with_name(f"{store.name}.lock")
        self._descriptor: int | None = None

    def acquire(self, patience_s: float = 1.0) -> None:
        """Waits a moment, since a daemon that was just killed may still be dying."""
        if self._descriptor is not None:
            return
        descriptor = os.open(self._path, os.O_RDONLY | os.O_CREAT, 0o644)
        deadline_s = time.monotonic() + patience_s
        while not _try_lock(descriptor):
            if time.monotonic() > deadline_s:
                os.close(descriptor)
                raise OperationError(
                    f"the store {self._store} is in use by {name_holder(self._path)}. "
                    "Stop that one, or give this gateway its own store_file."
                )
            time.sleep(0.05)
        self._descriptor = descriptor

    @property
    def holder(self) -> int | None:
        return holder_of(self._path)

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def _try_lock(descriptor: int) -> bool:
    if sys.platform == "win32":
        from filelock import lock_descriptor

        return lock_descriptor(descriptor, blocking=False)
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def holder_of(path: Path) -> int | None:
    """The process that has `path` locked, where Linux tells (proc_locks(5))."""
    if sys.platform != "linux":
        return None
    with contextlib.suppress(OSError):
        found = path.stat()
        file = f"{os.major(found.st_dev):02x}:{os.minor(found.st_dev):02x}:{found.st_ino}"
        for fields in map(str.split, Path("/proc/locks").read_text().splitlines()):
            if fields[1] == "FLOCK" and fields[5] == file:
                return int(fields[4])
    return None


def name_holder(path: Path) -> str:
    process = holder_of(path)
    with contextlib.suppress(OSError):
        if process:
            return f"process {process} ({Path(f'/proc/{process}/comm').read_text().strip()})"
    return "another process"
