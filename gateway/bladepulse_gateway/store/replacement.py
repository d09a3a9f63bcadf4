"""Puts another store in the place of the present one, after corruption or for a restore.

The newcomer waits as `<store>.incoming`. It takes over the newer pulses of the present store, which is then
renamed and never deleted. A power cut at any point leaves files from which `adopt_incoming` carries on.
"""

import contextlib
import itertools
import os
import sqlite3
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from bladepulse_gateway.files import copy_owner, sync
from bladepulse_gateway.store import schema
from bladepulse_gateway.store.database import (
    PLACES,
    STREAM,
    PulseRow,
    Store,
    StoredReset,
    connect_read_only,
    is_corruption,
    sidecar,
)
from bladepulse_gateway.timestamps import LATEST_TIME_MS

_CHUNK = 20_000
_MOST_SKIPS = 1000  # each a row longer than the last: a damaged page is about 150 rows, all of them 500,000


def incoming_path(path: Path) -> Path:
    return sidecar(path, ".incoming")


def set_aside_stores(path: Path, why: str) -> list[Path]:
    prefix = f"{path.name}.{why}-"
    names = [name for name in os.listdir(path.parent) if name.startswith(prefix) and name[-1].isdigit()]
    return [path.with_name(name) for name in sorted(names, key=lambda name: (len(name), name))]


def stage(path: Path, source: Store) -> None:
    """Make a copy of `source` the incoming store. It is a new stream, since its events will differ."""
    draft = sidecar(path, f".draft{os.getpid()}")
    try:
        _remove(draft)
        source.copy_to(draft)
        with contextlib.closing(Store.open(draft)) as store:
            store.put(STREAM, schema.new_stream())
            store.leave_wal()
        copy_owner(path if path.exists() else path.parent, draft)
        sync(draft)
        _remove(incoming_path(path))
        draft.replace(incoming_path(path))
    finally:
        with contextlib.suppress(OSError):
            _remove(draft)


def adopt_incoming(path: Path, why: str, keep_alive: Callable[[], None] = lambda: None) -> Path | None:
    """Returns the new name of the store that was there. With nothing staged, the newcomer starts empty."""
    incoming, aside = incoming_path(path), None
    with contextlib.closing(Store.open(incoming)) as target:
        if path.exists():
            with contextlib.closing(connect_read_only(path)) as connection:
                connection.execute("PRAGMA writable_schema = ON")  # lets SQLite read a truncated file
                _carry_over(Store(path, connection), target, keep_alive)
        target.leave_wal()
    if path.exists():
        names = (sidecar(path, f".{why}-{number}") for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        with contextlib.suppress(FileNotFoundError):
            sidecar(path, "-wal").rename(sidecar(aside, "-wal"))
        path.rename(aside)
    _remove(path)
    incoming.rename(path)
    sync(path.parent)
    return aside


def _remove(path: Path) -> None:
    for suffix in ("-wal", "-shm", "-journal", ""):
        sidecar(path, suffix).unlink(missing_ok=True)


def _carry_over(source: Store, target: Store, keep_alive: Callable[[], None]) -> None:
    since_ms, resets = target.latest_time_ms, deque[StoredReset]()
    with _despite_corruption():
        target.put(PLACES, target.get(PLACES) | source.get(PLACES))
    with _despite_corruption():
        while reset := source.reset_after(resets[-1].number if resets else 0):
            resets.append(reset)
    resets = deque(r for r in resets if r.blade in (1, 2, 3, None) and isinstance(r.after_pulse, int))
    for rows in _readable_pulses(source):
        keep_alive()
        with target.transaction():
            for row in filter(_is_sound, rows):
                while resets and resets[0].after_pulse < row[0]:
                    target.add_reset(*resets.popleft()[1:3])
                if row[1] >= since_ms:
                    target.add_pulse(*row[1:])
    for reset in resets:
        target.add_reset(reset.id, reset.blade)


def _readable_pulses(source: Store) -> Iterator[list[PulseRow]]:
    after, size, skips = 0, _CHUNK, 0
    while skips < _MOST_SKIPS:
        rows = None
        with _despite_corruption():
            rows = source.pulses(after, size)
        if rows == []:
            return
        if rows and rows[-1][0] > after:
            yield rows
            after, size, skips = rows[-1][0], min(2 * size, _CHUNK), 0
        elif size > 1:
            size //= 2
        else:
            skips += 1
            after += skips


def _is_sound(row: PulseRow) -> bool:
    return all(type(value) is int for value in row) and 0 <= row[1] < LATEST_TIME_MS and row[4] > 0


@contextlib.contextmanager
def _despite_corruption() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if not is_corruption(error):
            raise
