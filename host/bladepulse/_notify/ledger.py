"""What each channel has been told, kept through restarts. Losing it repeats notices, and loses none."""

import logging
import os
import threading
from pathlib import Path

from pydantic import TypeAdapter

from bladepulse._notify.schedule import Told

_CONTENT = TypeAdapter(dict[str, dict[str, Told]])

log = logging.getLogger(__name__)


class Ledger:
    def __init__(self, path: Path, channel_keys: list[str]) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._is_saved = True
        stored = {}
        try:
            stored = _CONTENT.validate_json(path.read_bytes())
        except FileNotFoundError:
            pass
        except (OSError, ValueError):
            log.warning("%s cannot be read, so each unacknowledged alarm is sent again.", path)
        self._told = {key: stored.get(key, {}) for key in channel_keys}

    def told(self, channel_key: str) -> dict[str, Told]:
        return self._told[channel_key]

    def keep(self, channel_key: str, told: dict[str, Told]) -> None:
        """A full disk must not stop notices: the next call tries again."""
        with self._lock:
            if self._is_saved and told == self._told[channel_key]:
                return
            self._told[channel_key] = told
            try:
                self._write()
                self._is_saved = True
            except OSError as error:
                if self._is_saved:
                    log.warning("%s: %s. A restart may repeat notices.", self._path, error.strerror)
                self._is_saved = False

    def _write(self) -> None:
        draft = self._path.with_suffix(".new")
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(_CONTENT.dump_json(self._told))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
