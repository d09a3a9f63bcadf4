"""The backups that the daemon makes by itself, and falls back on when its store is lost."""

import contextlib
import logging
import re
import shutil
import sqlite3
import threading
from collections.abc import Callable
from pathlib import Path

from bladepulse_gateway.config import Config
from bladepulse_gateway.errors import InputError, OperationError
from bladepulse_gateway.store.backup import back_up, stage_backup
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.timestamps import iso_time

_KEPT = 2
_LOOK_EVERY_S = 3600.0
_SPARE_BYTES = 64 << 20  # a backup must never be what fills the store's disk

log = logging.getLogger(__name__)


class RoutineBackup:
    """Files are named `<secret's fingerprint>-<day of the first pulse>-<serial>.db`.

    Only a record's own backups replace each other, so a store that starts empty pushes out no baseline.
    """

    def __init__(self, config: Config, wall_s: Callable[[], float]) -> None:
        self.problem: str | None = None
        self._config = config
        self._wall_s = wall_s
        self._prefix = config.fingerprint[:8]
        self._every_s = 86400 * config.backup_days
        self._look_at_s: float | None = None
        self._thread: threading.Thread | None = None

    def start_if_due(self, store: Store, now_s: float) -> None:
        """Never at the very start, so that a daemon that keeps restarting wears no flash."""
        look_at_s = self._look_at_s
        if not self._every_s or now_s < (look_at_s or 0) or (self._thread and self._thread.is_alive()):
            return
        self._look_at_s = now_s + min(self._every_s, _LOOK_EVERY_S)
        if look_at_s is not None and store.last_pulse:
            day = iso_time(store.time_ms_of(1) / 1000)[:10].replace("-", "")
            self._thread = threading.Thread(target=self._try_backup, args=(day,), daemon=True)
            self._thread.start()

    def stage_best(self, keep_alive: Callable[[], None]) -> None:
        """Make the newest sound backup of the longest record the incoming store, if there is one."""
        for _, _, file in sorted(self._files(), key=lambda found: (found[0], -found[1])):
            keep_alive()
            try:
                stage_backup(self._config, file)
            except InputError as error:
                log.warning("%s", error)
            else:
                log.warning("Going on from the backup %s.", file)
                return

    def _files(self) -> list[tuple[str, int, Path]]:
        with contextlib.suppress(OSError):
            pattern = re.compile(rf"{self._prefix}-(\d{{8}})-(\d+)\.db")
            named = ((pattern.fullmatch(file.name), file) for file in self._config.backup_folder.iterdir())
            return sorted((name[1], int(name[2]), file) for name, file in named if name)
        return []

    def _try_backup(self, day: str) -> None:
        try:
            self._back_up(day)
            self.problem = None
        except (OSError, sqlite3.Error, InputError, OperationError) as error:
            cause = getattr(error, "strerror", None) or str(error).partition(". ")[0]
            self.problem = (
                f"No backup could be written to {self._config.backup_folder} ({cause}). "
                "Check that disk, or name another backup_folder."
            )

    def _back_up(self, day: str) -> None:
        folder = self._config.backup_folder
        own = [(serial, file) for first_day, serial, file in self._files() if first_day == day]
        if own and abs(self._wall_s() - own[-1][1].stat().st_mtime) < self._every_s:
            return
        folder.mkdir(exist_ok=True)
        for leftover in [
            *folder.glob(f"{self._prefix}-*.db.draft*"),
            *(file for _, file in own[: 1 - _KEPT]),
        ]:
            leftover.unlink()
        if shutil.disk_usage(folder).free < self._config.store_file.stat().st_size + _SPARE_BYTES:
            raise OperationError("too little room is left")
        target = folder / f"{self._prefix}-{day}-{own[-1][0] + 1 if own else 1}.db"
        log.info("Backed up %d pulses to %s.", back_up(self._config, target), target)
