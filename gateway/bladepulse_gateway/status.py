"""What `bladepulse status` shows: from the running daemon if there is one, or else from its store."""

import contextlib
import hashlib
import logging
import os
import socket
import sys
from pathlib import Path

from pydantic import BaseModel, ValidationError

from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Summary
from bladepulse_gateway.judge.playback import Playback
from bladepulse_gateway.mqtt.messages import Fault
from bladepulse_gateway.receive.intake import DROPPED
from bladepulse_gateway.send.outbox import Outbox
from bladepulse_gateway.store.custody import store_faults
from bladepulse_gateway.store.database import reading
from bladepulse_gateway.store.locks import StoreLock

_ANSWER_S = 10.0

log = logging.getLogger(__name__)


class ReceiverStatus(BaseModel):
    port: str
    problem: str | None  # why the port is closed
    silent_s: float | None  # None until it is first heard


class Status(BaseModel):
    site: str
    turbine: str
    process: int | None  # of the daemon
    live: bool  # False if this comes from the store, which knows nothing of the receivers or the broker
    summary: Summary
    alarms: list[Alarm]  # the open ones
    backlog: int  # events that the host has not acknowledged
    dropped_frames: dict[str, int]
    faults: list[Fault]
    receivers: list[ReceiverStatus] = []
    broker_connected: bool = False
    broker_problem: str | None = None


def _address(store: Path) -> str:
    """Linux's abstract names need no disk, which may be the very thing that has failed."""
    return f"\0bladepulse-{hashlib.sha256(os.fsencode(store.resolve())).hexdigest()[:32]}"


def _new_socket() -> socket.socket:
    if sys.platform == "linux" and hasattr(socket, "AF_UNIX"):
        return socket.socket(socket.AF_UNIX)
    raise OSError("the daemon runs only on Linux")


class StatusSocket:
    """Answers each connection with the status, and reads nothing from it."""

    def __init__(self, store: Path) -> None:
        self._address = _address(store)
        self._listener: socket.socket | None = None

    @property
    def waitables(self) -> list[socket.socket]:
        return [self._listener] if self._listener else []

    def listen(self) -> None:
        listener = _new_socket()
        try:
            listener.bind(self._address)
            listener.listen()
        except OSError as error:
            listener.close()
            log.warning("`status` will see only the store: %s.", error)
            return
        listener.setblocking(False)
        self._listener = listener

    def answer(self, status: Status) -> None:
        assert self._listener
        with contextlib.suppress(OSError), self._listener.accept()[0] as asker:
            asker.settimeout(0.1)
            asker.sendall(status.model_dump_json().encode())

    def close(self) -> None:
        if self._listener:
            self._listener.close()


def read_status(config: Config) -> Status:
    with contextlib.suppress(OSError, ValidationError), _new_socket() as daemon:
        daemon.settimeout(_ANSWER_S)
        daemon.connect(_address(config.store_file))
        with daemon.makefile("rb") as answer:
            return Status.model_validate_json(answer.read(1 << 20))
    path = config.store_file.resolve()
    with reading(path) as store:
        playback, outbox = Playback(store, config), Outbox()
        while playback.advance() is not None:
            pass
        outbox.follow(store)
        return Status(
            site=config.site,
            turbine=config.turbine,
            process=StoreLock(path).holder,
            live=False,
            summary=playback.detector.summary(),
            alarms=[alarm for alarm in playback.detector.alarms if alarm.cleared_s is None],
            backlog=outbox.backlog,
            dropped_frames=store.get(DROPPED),
            faults=store_faults(path),
        )
