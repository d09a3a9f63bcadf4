"""The host's data folder: its store, its token, and where the running host can be reached."""

import json
import logging
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import filelock

from bladepulse_gateway.errors import InputError

TOKEN_VARIABLE = "BLADEPULSE_TOKEN"
_SHORTEST_TOKEN = 16
_SHARED_VARIABLE = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_DATA_HOME"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Addresses:
    http: str
    broker: str


class DataFolder:
    def __init__(self, path: Path | None) -> None:
        shared = os.environ.get(_SHARED_VARIABLE) or Path.home() / ".local" / "share"
        self.path = path or Path(shared) / "bladepulse"
        self.store = self.path / "host.db"
        self._token = self.path / "token"
        self._addresses = self.path / "addresses.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Give --data a folder.")
        self.path.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.path / "lock", blocking=False)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"Another host is using {self.path}. Give each its own --data.") from None
        try:
            self._addresses.unlink(missing_ok=True)
            yield
        finally:
            lock.release()

    def token(self) -> str | None:
        """From the environment, or else from the folder."""
        token, source = os.environ.get(TOKEN_VARIABLE), TOKEN_VARIABLE
        if not token:
            if not self._token.exists():
                return None
            token, source = self._token.read_text("utf-8-sig", "replace").strip(), str(self._token)
        if len(token) < _SHORTEST_TOKEN or not all("!" <= character <= "~" for character in token):
            raise InputError(
                f"The token in {source} is too short, or holds spaces or accents. "
                f"Use at least {_SHORTEST_TOKEN} ASCII letters, digits and signs."
            )
        return token

    def create_token(self) -> str:
        token = secrets.token_hex(16)
        _write_whole(self._token, token, 0o600)
        return token

    def addresses(self) -> Addresses | None:
        """Of the host that last ran here. The file appears once that host is listening."""
        try:
            return Addresses(**json.loads(self._addresses.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None

    def write_addresses(self, addresses: Addresses) -> None:
        _write_whole(self._addresses, json.dumps(asdict(addresses)), 0o644)


def _write_whole(path: Path, line: str, mode: int) -> None:
    """A full disk is no reason for the host not to run."""
    draft = path.with_suffix(".new")
    try:
        with open(
            draft, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, mode)
        ) as file:
            print(line, file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        log.warning("%s cannot be written (%s), so give `alarms` the link as --http.", path, error.strerror)
