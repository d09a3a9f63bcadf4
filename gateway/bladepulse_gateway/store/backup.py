"""Backup and restore, whether or not the daemon runs."""

import contextlib
import os
import sqlite3
import time
from pathlib import Path

from bladepulse_gateway.config import Config
from bladepulse_gateway.errors import InputError, OperationError
from bladepulse_gateway.files import sync
from bladepulse_gateway.store import replacement
from bladepulse_gateway.store.connection import is_corruption, sidecar
from bladepulse_gateway.store.database import Store, reading
from bladepulse_gateway.store.keys import FORMER_NAMES, SECRET, TURBINE
from bladepulse_gateway.store.locks import StoreLock

_TAKE_OVER_S = 600.0


def back_up(config: Config, target: Path) -> int:
    """Returns how many pulses the backup holds."""
    if not config.store_file.exists():
        raise InputError(
            f"{config.store_file} does not exist, so there is nothing to back up. Run the gateway."
        )
    if os.path.lexists(target):
        raise InputError(f"{target} exists. Name a new file, so that no good backup is lost.")
    draft = sidecar(target, f".draft{os.getpid()}")
    try:
        draft.touch()
    except OSError as error:
        raise InputError(f"{target}: {error.strerror}. Name a file in a folder that you may write.") from None
    try:
        with reading(config.store_file) as store:
            store.check()
            try:
                store.copy_to(draft)
            except sqlite3.OperationalError as error:
                raise OperationError(f"{target} cannot be written ({error}). Check its disk.") from None
        with reading(draft) as copy:
            pulses = copy.last_pulse
        sync(draft)
        draft.rename(target)
        sync(target.parent)
    finally:
        draft.unlink(missing_ok=True)
    return pulses


def restore(config: Config, source: Path, *, force: bool = False) -> Path | None:
    """Returns where the store that was there is kept. With `force`, any turbine's backup is taken."""
    path = config.store_file.resolve()
    with source.open("rb"):  # names a missing or forbidden file as such
        if source.resolve() == path:
            raise InputError(f"{source} is the store itself. Name a file that `backup` wrote.")
    try:
        before = replacement.set_aside_stores(path, "replaced")
        stage_backup(config, source, force=force)
        _take_over(path)
    except sqlite3.Error as error:
        raise OperationError(
            f"{path} cannot be written ({error}). Check its permissions and its disk."
        ) from None
    return next((file for file in replacement.set_aside_stores(path, "replaced") if file not in before), None)


def stage_backup(config: Config, source: Path, *, force: bool = False) -> None:
    try:
        with contextlib.closing(Store.open_read_only(source)) as backup:
            backup.check()
            if not backup.get(TURBINE):
                raise InputError(f"{source} holds nothing. Name a file that `backup` wrote.")
            if not force:
                _check_owner(backup, config)
            replacement.stage(config.store_file.resolve(), backup)
    except sqlite3.Error as error:
        if is_corruption(error):
            raise InputError(f"{source} is not a sound backup ({error}). Name another.") from None
        raise


def _check_owner(backup: Store, config: Config) -> None:
    """The secret tells, since a name may change. A backup that has no fingerprint is known by its name."""
    turbine, fingerprint, names = backup.get(TURBINE), backup.get(SECRET), [config.name]
    if fingerprint == config.fingerprint:
        return
    with contextlib.suppress(InputError, OperationError), reading(config.store_file) as present:
        names += [present.get(TURBINE), *present.get(FORMER_NAMES)]
    if turbine not in names:
        raise InputError(
            f"{backup.path} is a backup of {turbine}, not of {config.name}. "
            "Name another, or give --force if this is that turbine, renamed."
        )
    if fingerprint:
        raise InputError(
            f"{backup.path} belongs to another secret than {config.secret_file}, so its nodes would not be "
            "heard. Put back the old turbine.secret, or give --force if you have flashed every node again."
        )


def _take_over(path: Path) -> None:
    """A running daemon sees the incoming store by itself. If there is none, its part is done here."""
    deadline_s, incoming = time.monotonic() + _TAKE_OVER_S, replacement.incoming_path(path)
    while incoming.exists():
        if time.monotonic() > deadline_s:
            raise OperationError(f"the gateway has not taken up {incoming}. Restart it, and it will.")
        with contextlib.suppress(OperationError), contextlib.closing(StoreLock(path)) as lock:
            lock.acquire(patience_s=0.1)
            if incoming.exists():
                replacement.adopt_incoming(path, "replaced")
