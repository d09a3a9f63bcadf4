"""Puts another store in the place of the present one, after corruption or for a restore.

The newcomer waits as `<store>.incoming`. It takes over what is newer in the present store, which is then
renamed and never deleted. A power cut at any point leaves files from which `adopt_incoming` carries on.
"""

import contextlib
import itertools
import os
from collections.abc import Callable
from pathlib import Path

from bladepulse_gateway.files import copy_owner, sync
from bladepulse_gateway.store import schema
from bladepulse_gateway.store.carry_over import carry_over
from bladepulse_gateway.store.connection import connect_read_only, sidecar
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import STREAM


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
                carry_over(path, connection, target, keep_alive)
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
