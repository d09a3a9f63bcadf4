"""The daemon's loop. One thread does everything in turn: read, store, acknowledge, judge, send."""

import contextlib
import logging
import os
import select
import signal
import socket
import time
from collections.abc import Callable

from bladepulse_gateway import systemd
from bladepulse_gateway.config import Config
from bladepulse_gateway.core import INSPECT_S, Core
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.receive.clock import Clock, steady_s
from bladepulse_gateway.receive.port import Port
from bladepulse_gateway.receive.receiver import Link
from bladepulse_gateway.send.uplink import Uplink
from bladepulse_gateway.status import ReceiverStatus, Status, StatusSocket, status_of

log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


class Gateway:
    def __init__(self, config: Config, wall_s: Callable[[], float] = time.time) -> None:
        now_s, path = steady_s(), config.store_file
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(
                f"store_file is {path}, which cannot be a file. Name one in a folder that exists."
            )
        self._config = config
        clock = Clock(1000 * wall_s(), 1000 * now_s) if config.receiver.clock == "gateway" else None
        self._links = [Link(Port(port), config.receiver.silence_s, now_s) for port in config.receiver.ports]
        self._core = Core(config, self._links, clock, wall_s, self._keep_alive)
        self._uplink = Uplink(config, self._wake, self._core.goodbye)
        self._status_socket = StatusSocket(path)
        self._bell, self._bell_push = socket.socketpair()  # wakes the loop from a signal or paho's thread
        self._bell_push.setblocking(False)
        self._inspect_at_s = 0.0
        self._stopping = False

    def run(self) -> None:
        """Until SIGTERM or SIGINT."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        with contextlib.suppress(_Stopped), contextlib.ExitStack() as stack:
            stack.callback(self._core.recorder.close)
            self._core.recorder.open_if_due(steady_s())
            for link in self._links:
                stack.callback(link.port.close)
                link.open(steady_s(), refuse_if_taken=True)
            self._status_socket.listen()
            stack.callback(self._status_socket.close)
            self._uplink.start()
            stack.callback(self._uplink.stop)
            for warning in self._config.warnings:
                log.warning("%s", warning)
            log.info("The gateway of %s is ready.", self._config.name)
            systemd.notify("READY=1")
            while not self._stopping:
                self._turn()
            systemd.notify("STOPPING=1")
            now_s = steady_s()
            self._hear_host(now_s)
            self._core.recorder.save(now_s)
            for message in self._core.report(now_s, self._uplink.is_up):
                self._uplink.publish(message)
        log.info("Stopped.")

    def _stop(self, *_: object) -> None:
        self._stopping = True
        self._wake()

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._bell_push.send(b"!")

    def _keep_alive(self) -> None:
        """Called throughout the one long job, saving a corrupt store, which the next start takes up again."""
        systemd.notify("WATCHDOG=1\nEXTEND_TIMEOUT_USEC=60000000")
        if self._stopping:
            raise _Stopped

    def _turn(self) -> None:
        began_s = steady_s()
        waitables: list[socket.socket | Port] = [self._bell, *self._status_socket.waitables]
        waitables += [link.port for link in self._links if link.port.is_open]
        readable = select.select(waitables, [], [], self._core.work_due_in_s(began_s))[0]
        now_s = steady_s()
        if self._bell in readable:
            self._bell.recv(4096)
        for link in self._links:
            link.read(link.port in readable, began_s, now_s)
            link.open(now_s)
        is_up = self._uplink.is_up  # first, so that the news of a connection is heard before it is used
        self._hear_host(now_s)
        for message in self._core.turn(now_s, is_up):
            self._uplink.publish(message)
        if now_s >= self._inspect_at_s:
            self._inspect(now_s)
        if any(listener in readable for listener in self._status_socket.waitables):
            self._status_socket.answer(self._status(now_s))

    def _hear_host(self, now_s: float) -> None:
        for news in self._uplink.heard():
            self._core.hear(news, now_s)

    def _inspect(self, now_s: float) -> None:
        self._inspect_at_s = now_s + INSPECT_S
        systemd.notify("WATCHDOG=1")
        self._uplink.inspect()
        if self._uplink.is_up and self._core.round_trip.unanswered:
            self._uplink.listen_to_itself()
        for link in self._links:
            link.inspect(now_s)

    def _status(self, now_s: float) -> Status:
        core = self._core
        core.take_stock(now_s)
        status = status_of(
            self._config, core.recorder.stock, core.recorder.outbox, core.faults, core.is_judging
        )
        status.process, status.live = os.getpid(), True
        status.receivers = [
            ReceiverStatus(
                port=str(link.port.path),
                problem=link.port.problem,
                silent_s=None if link.inlet.alive_ms is None else link.silent_s(now_s),
            )
            for link in self._links
        ]
        status.broker_connected = self._uplink.is_up
        status.broker_problem = self._uplink.problem or core.round_trip.problem
        return status
