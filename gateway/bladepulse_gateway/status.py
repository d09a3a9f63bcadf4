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
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.judge.trial import Trial
from bladepulse_gateway.mqtt.messages import Fault, Life
from bladepulse_gateway.receive.hearing import Hearing
from bladepulse_gateway.receive.intake import DROPPED
from bladepulse_gateway.receive.nodes import Nodes
from bladepulse_gateway.send.outbox import Outbox
from bladepulse_gateway.stock import Stock, stock_of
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
    process: int | None = None  # of the daemon
    live: bool = (
        False  # False if this comes from the store, which knows nothing of the receivers or the broker
    )
    summary: Summary
    alarms: list[Alarm]  # the open ones
    backlog: int  # events that the host has not acknowledged
    dropped_frames: dict[str, int]
    faults: list[Fault]
    receivers: list[ReceiverStatus] = []
    broker_connected: bool = False
    broker_problem: str | None = None  # also while it is connected, if the host does not answer
    alarm_ids: list[str]  # in the order of `alarms`
    lives: list[Life] = []
    scada_until_s: float | None = None
    warnings: list[str] = []


def status_of(config: Config, stock: Stock, outbox: Outbox, faults: list[Fault], is_judging: bool) -> Status:
    return Status(
        site=config.site,
        turbine=config.turbine,
        summary=stock.verdict(is_judging),
        alarms=[entry.alarm for entry in stock.alarms or ()],
        alarm_ids=[entry.id for entry in stock.alarms or ()],
        backlog=outbox.backlog,
        dropped_frames=stock.dropped,
        faults=faults,
        lives=list(stock.lives),
        scada_until_s=stock.scada_until_s,
        warnings=config.warnings,
    )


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
    path, fingerprint = config.store_file.resolve(), None
    with contextlib.suppress(InputError):  # whoever asks need not be allowed to read the secret
        fingerprint = config.fingerprint
    with reading(path) as store:
        nodes, outbox = Nodes(store, config), Outbox()
        trial = Trial(store, config, nodes.ailments)
        while not trial.is_done:
            trial.step()
        outbox.follow(store)
        summary = trial.playback.detector.summary()
        stock = stock_of(store, summary, trial.told.alarms, nodes, store.get(DROPPED))
        blinding = Fault.of("receiver", Hearing(store, fingerprint, len(config.stations)).problem)
        status = status_of(config, stock, outbox, blinding + store_faults(path), not blinding)
    status.process = StoreLock(path).holder
    return status
