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
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt.messages import Ack, Fault, Presence, Report, Reset
from bladepulse_gateway.receive.clock import Clock, steady_s
from bladepulse_gateway.receive.port import Port
from bladepulse_gateway.receive.receiver import Link
from bladepulse_gateway.recorder import Recorder
from bladepulse_gateway.send.uplink import Uplink
from bladepulse_gateway.status import ReceiverStatus, Status, StatusSocket

_INSPECT_S = 0.5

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
        self._wall_s = wall_s
        self._clock = Clock(1000 * wall_s(), 1000 * now_s) if config.receiver.clock == "gateway" else None
        self._links = [Link(Port(port), config.receiver.silence_s, now_s) for port in config.receiver.ports]
        self._recorder = Recorder(config, self._links, self._clock, self._keep_alive)
        self._uplink = Uplink(config, self._wake)
        self._status_socket = StatusSocket(path)
        self._bell, self._bell_push = socket.socketpair()  # wakes the loop from a signal or paho's thread
        self._bell_push.setblocking(False)
        self._faults: list[Fault] = []
        self._reported: object = None
        self._inspect_at_s = self._report_at_s = 0.0
        self._stopping = False

    def run(self) -> None:
        """Until SIGTERM or SIGINT."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        with contextlib.suppress(_Stopped), contextlib.ExitStack() as stack:
            stack.callback(self._recorder.close)
            self._recorder.open_if_due(steady_s())
            for link in self._links:
                stack.callback(link.port.close)
                link.open(steady_s(), refuse_if_taken=True)
            self._status_socket.listen()
            stack.callback(self._status_socket.close)
            self._uplink.start()
            stack.callback(self._uplink.stop)
            for warning in self._config.warnings:
                log.warning("%s", warning)
            log.info("The gateway of %s/%s is ready.", self._config.site, self._config.turbine)
            systemd.notify("READY=1")
            while not self._stopping:
                self._turn()
            systemd.notify("STOPPING=1")
            now_s = steady_s()
            self._hear_host(now_s)
            self._recorder.save(now_s)
            self._report(now_s)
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
        began_s, recorder = steady_s(), self._recorder
        waitables: list[socket.socket | Port] = [self._bell, *self._status_socket.waitables]
        waitables += [link.port for link in self._links if link.port.is_open]
        wait_s = min(recorder.work_due_in_s, max(self._inspect_at_s - began_s, 0))
        readable = select.select(waitables, [], [], wait_s)[0]
        now_s = steady_s()
        if self._bell in readable:
            self._bell.recv(4096)
        if self._clock:
            self._clock.follow(1000 * self._wall_s(), 1000 * now_s)
        for link in self._links:
            link.read(link.port in readable, began_s, now_s)
            link.open(now_s)
        self._hear_host(now_s)
        recorder.open_if_due(now_s)
        recorder.record(now_s)
        for event in recorder.due_events(now_s) if self._uplink.is_up else ():
            self._uplink.publish(event)
        if now_s >= self._inspect_at_s:
            self._inspect(now_s)
        if any(listener in readable for listener in self._status_socket.waitables):
            self._status_socket.answer(self._status(now_s))

    def _hear_host(self, now_s: float) -> None:
        for news in self._uplink.heard():
            if isinstance(news, Ack):
                self._recorder.outbox.take_ack(news, now_s)
            elif isinstance(news, Reset):
                self._recorder.resets.append(news)
            else:
                self._recorder.outbox.rewind()
                self._inspect_at_s = self._report_at_s = now_s

    def _inspect(self, now_s: float) -> None:
        self._inspect_at_s = now_s + min(_INSPECT_S, self._config.broker.report_interval_s)
        systemd.notify("WATCHDOG=1")
        self._uplink.inspect()
        for link in self._links:
            link.inspect(now_s)
        self._recorder.inspect(now_s)
        self._report(now_s)

    def _take_stock(self, now_s: float) -> None:
        self._recorder.take_stock(now_s)
        faults = self._recorder.faults
        if problem := " ".join(filter(None, (link.problem(now_s) for link in self._links))):
            faults.append(Fault(part="receiver", message=problem))
        if self._clock and self._clock.problem:
            faults.append(Fault(part="clock", message=self._clock.problem))
        for fault in faults:
            if fault not in self._faults:
                log.error("%s", fault.message)
        for part in {fault.part for fault in self._faults} - {fault.part for fault in faults}:
            log.info("The fault of the %s is over.", part)
        self._faults = faults

    def _report(self, now_s: float) -> None:
        self._take_stock(now_s)
        recorder, interval_s = self._recorder, self._config.broker.report_interval_s
        # A simulation reports every change, since its months are over before a report would be due.
        gist = (
            recorder.summary.status if self._clock else recorder.summary,
            self._faults,
            recorder.outbox.stream,
        )
        is_due = now_s >= self._report_at_s
        if not self._uplink.is_up or recorder.is_starting or not (is_due or gist != self._reported):
            return
        if is_due:
            self._uplink.publish(Presence(online=True))  # each time, in case an earlier will came late
            self._report_at_s = now_s + interval_s
        self._reported = gist
        self._uplink.publish(
            Report(
                stream=recorder.outbox.stream,
                last_event=recorder.outbox.last_event,
                interval_s=interval_s,
                summary=recorder.summary,
                faults=tuple(self._faults),
                dropped_frames=recorder.dropped,
            )
        )

    def _status(self, now_s: float) -> Status:
        self._take_stock(now_s)
        return Status(
            site=self._config.site,
            turbine=self._config.turbine,
            process=os.getpid(),
            live=True,
            summary=self._recorder.summary,
            alarms=self._recorder.alarms,
            backlog=self._recorder.outbox.backlog,
            dropped_frames=self._recorder.dropped,
            faults=self._faults,
            receivers=[
                ReceiverStatus(
                    port=str(link.port.path),
                    problem=link.port.problem,
                    silent_s=None if link.inlet.alive_ms is None else link.silent_s(now_s),
                )
                for link in self._links
            ],
            broker_connected=self._uplink.is_up,
            broker_problem=self._uplink.problem,
        )
