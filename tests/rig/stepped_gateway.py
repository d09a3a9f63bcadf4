"""The real store, intake, detector, register and outbox, without a process, port, broker or running clock."""

import contextlib
import itertools
import shutil
import sqlite3
from types import SimpleNamespace

from bladepulse_firmware.frames import Heartbeat, encode
from bladepulse_gateway.core import Core
from bladepulse_gateway.mqtt.messages import Ack, Event, Report
from bladepulse_gateway.receive.clock import Clock
from bladepulse_gateway.receive.receiver import Link
from bladepulse_gateway.receive.sequencer import Arrival
from bladepulse_gateway.send.uplink import Connected
from bladepulse_gateway.store.backup import back_up, restore
from tests.rig.gateway import START_MS, Turbine


class SteppedGateway(Turbine):
    """`now_s` is its steady clock, and the computer's is `START_MS` later, plus `clock_error_s.value`."""

    def __init__(self, folder, **options):
        super().__init__(folder, "mqtt://127.0.0.1:1", **options)
        self.core = None
        self.now_s = 0.0
        self.is_connected = False
        self.cursors = {}  # of the host in `settle`
        self._copies = itertools.count(1)
        self._receiver_ms = 0

    def start(self):
        """Not yet connected."""
        self.kill()
        port = SimpleNamespace(path=self.port, alias=None, problem=None, write=lambda data: None)
        self.link = Link(port, self.config.receiver.silence_s, self.now_s)
        is_own = self.config.receiver.clock == "gateway"
        clock = Clock(1000 * self._wall_s(), 1000 * self.now_s) if is_own else None
        self.core = Core(self.config, [self.link], clock, self._wall_s)
        self.core.recorder.open_if_due(self.now_s)
        return self

    def kill(self):
        """`core.goodbye`, taken before, is its will."""
        if self.core:
            self.core.recorder.close()
        self.core, self.is_connected = None, False

    def stop(self):
        self.core.recorder.save(self.now_s)
        self.kill()

    def connected(self):
        self.is_connected = True
        return self.take(Connected())

    def take(self, news):
        """An Ack, a Reset, a Swap or a list of SCADA rows."""
        self.core.hear(news, self.now_s)
        return self

    def hear(self, stamped_packets):
        """Pairs of the receiver's time in ms and a packet. On its own clock, the gateway hears them now."""
        for heard_ms, packet in stamped_packets:
            self.link.inlet.ready.append(Arrival(1000 * self.now_s, heard_ms, 1, 0, packet))
            self._receiver_ms = heard_ms
        return self

    def beat(self, receiver_ms=None, radio=2):
        """The receiver's heartbeat."""
        self._receiver_ms = receiver_ms or self._receiver_ms
        beat = Heartbeat(boot=1, sent_ms=self._receiver_ms, oldest=1, waiting=0, overflow=0, radio_ok=radio)
        self.link.inlet.feed(encode(beat), 1000 * self.now_s, 1000 * self.now_s)
        return self

    def turn(self, now_s=None):
        """Works until it is idle, a second later unless told, and gives what it publishes."""
        self.now_s = self.now_s + 1 if now_s is None else now_s
        self.link.inlet.alive_ms = 1000 * self.now_s
        said = self.core.turn(self.now_s, self.is_connected)
        while self.core.recorder.work_due_in_s < 1:
            said += self.core.turn(self.now_s, self.is_connected)
        return (
            said
            + self.core.report(self.now_s, self.is_connected)
            + self.core.turn(self.now_s, self.is_connected)
        )

    def settle(self):
        """Talks to a host that only acknowledges. Gives the events that it took; see `last_report`."""
        events = []
        if not self.is_connected:
            self.connected()
        while said := self.turn():
            for message in said:
                if isinstance(message, Report):
                    self.last_report = message
                elif isinstance(message, Event) and message.number == self.cursors.get(message.stream, 0) + 1:
                    self.cursors[message.stream] = message.number
                    events.append(message)
                if isinstance(message, Report | Event):
                    self.take(Ack(stream=message.stream, last_event=self.cursors.get(message.stream, 0)))
        return events

    def wipe(self):
        """The card is lost, but for turbine.toml and the secret."""
        self.kill()
        for file in self.folder.glob("gateway.db*"):
            file.unlink()
        shutil.rmtree(self.config.backup_folder, ignore_errors=True)
        return self

    def back_up(self):
        target = self.folder / f"backup-{next(self._copies)}.db"
        back_up(self.config, target)
        return target

    def restore(self, backup, **options):
        """Leaves it stopped."""
        self.kill()
        restore(self.config, backup, **options)
        return self

    def put_back(self, backup):
        """As an old image of the card would: the copy keeps its stream. Leaves it stopped."""
        shutil.copy(backup, self.wipe().store)
        return self

    def load(self, script):
        """A store from an SQL dump."""
        with contextlib.closing(sqlite3.connect(self.store)) as connection:
            connection.executescript(script)
        return self

    def _wall_s(self):
        return START_MS / 1000 + self.now_s + self.clock_error_s.value
