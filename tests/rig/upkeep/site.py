"""A rotor, its gateway, a broker and a host, in one thread and on one clock that a test turns.

The gateway and the host are the real ones, with their real stores, but for their sockets. The broker is a
dictionary: it retains, sends wills, and drops what nobody is there to hear.
"""

import json
import shutil
from collections import deque

import paho.mqtt.client as mqtt

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.mqtt.exchange import Exchange
from bladepulse._service.mqtt.topics import host_filters
from bladepulse._service.rules.actions import Operator
from bladepulse._service.storage.store import Store
from bladepulse_firmware.packet import Signer
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.receive.sequencer import Arrival
from tests.rig.gateway import START_MS

DAY_S = 86400
_LEAVES = {
    messages.Presence: messages.PRESENCE,
    messages.Report: messages.REPORT,
    messages.Event: messages.EVENTS,
}
_FROM_HOST = {messages.ACK: messages.Ack, messages.RESET: messages.Reset, messages.SWAP: messages.Swap}


class Rotor:
    """With `daily_pulses`, each node sends every quantum. Without, it sends one pulse a day for 10,000."""

    def __init__(self, secret, daily_pulses):
        self.crack = dict.fromkeys((1, 2, 3), 0.0)
        self.gain = dict.fromkeys((1, 2, 3), 1.0)
        self.dead = set()
        self._secret = secret
        self._daily_pulses = daily_pulses
        self._boot = dict.fromkeys((1, 2, 3), 1)
        self._quanta = dict.fromkeys((1, 2, 3), 0.0)

    def swap(self, blade, gain):
        self.dead.discard(blade)
        self.gain[blade], self._quanta[blade] = gain, 0.0
        self._boot[blade] += 1

    def run(self, start_s, days, secret=None):
        """Gives each packet with its time."""
        packets = []
        for blade in {1, 2, 3} - self.dead:
            sign = Signer.from_secret(secret or self._secret, blade).sign
            daily = (self._daily_pulses or 10_000) * self.gain[blade] * (1 + self.crack[blade])
            first, self._quanta[blade] = self._quanta[blade], self._quanta[blade] + days * daily
            if self._daily_pulses:
                counts = range(int(first) + 1, int(self._quanta[blade]) + 1)
                sent = [(start_s + DAY_S * (count - first) / daily, count) for count in counts]
            else:
                sent = [
                    (start_s + DAY_S * day - 4 + blade, round(first + day * daily))
                    for day in range(1, days + 1)
                ]
            packets += [(time_s, sign(self._boot[blade], count)) for time_s, count in sent]
        return sorted(packets)


class Site:
    def __init__(self, folder, gateway, rotor):
        self.gateway, self.rotor = gateway, rotor
        self.host_store = folder / "host.db"
        self.host_clock_error_s = 0.0
        self.host = self.fleet = None
        self.is_broker_up = self.is_host_connected = False
        self.retained = {}
        self._queue = deque()

    @property
    def wall_s(self):
        return START_MS / 1000 + self.gateway.now_s + self.host_clock_error_s

    @property
    def operator(self):
        return Operator(self.fleet, "shift A", "", self.wall_s)

    def public(self, leaf):
        """What a subscriber would get."""
        pattern = messages.topic("+", "+", leaf)
        return [
            json.loads(text) for name, text in self.retained.items() if mqtt.topic_matches_sub(pattern, name)
        ]

    def start_host(self):
        if not self.host:
            self.fleet = Fleet(Store(self.host_store), Levels(), [], self.wall_s)
            self.host = Exchange(self.fleet, self._publish, "all", 900, self.wall_s, self.gateway.now_s)

    def kill_host(self):
        """What it has not stored is lost."""
        if self.host:
            self.fleet.store.close()
        self.host, self.is_host_connected = None, False

    def put_host_store(self, copy):
        """None leaves it without one."""
        self.kill_host()
        for file in self.host_store.parent.glob("host.db*"):
            file.unlink()
        if copy:
            shutil.copy(copy, self.host_store)

    def kill_gateway(self, with_will=True):
        gateway = self.gateway
        if gateway.is_connected and with_will:
            self._say(gateway.core.goodbye)
        gateway.kill()

    def kill_broker(self):
        self.is_broker_up = self.is_host_connected = self.gateway.is_connected = False
        self._queue.clear()
        if self.host:
            self.host.disconnect()

    def run(self, days, *, is_heard=True, secret=None):
        gateway = self.gateway
        packets = self.rotor.run(gateway.now_s, days, secret)
        gateway.now_s += days * DAY_S
        if gateway.core and is_heard:
            heard = (Arrival(1000 * time_s, round(1000 * time_s), 1, 0, packet) for time_s, packet in packets)
            gateway.link.inlet.ready.extend(heard)
        self.step(0)

    def talk(self, minutes=1):
        """Long enough for so many reports, and for all that follows from each."""
        for _ in range(minutes):
            for duration_s in (61, *[0.6] * 50):
                if not self.step(duration_s, commits_at_once=True):
                    break

    def step(self, duration_s, commits_at_once=False):
        """Each takes a turn. True if the gateway has more to do."""
        gateway = self.gateway
        gateway.now_s += duration_s
        if self.host:
            self.host.keep_time(self.wall_s, gateway.now_s)
            if self.is_broker_up and not self.is_host_connected:
                self._connect_host()
        self._deliver()
        if not (core := gateway.core):
            return False
        if self.is_broker_up and not gateway.is_connected:
            gateway.connected()
        gateway.beat(round(1000 * gateway.now_s))
        said = core.turn(gateway.now_s, gateway.is_connected)
        while core.recorder.work_due_in_s < 1:
            said += core.turn(gateway.now_s, gateway.is_connected)
        for message in said:
            self._say(message)
        self._deliver()
        if commits_at_once and self.host:
            self.host.flush()
            self._deliver()
        has_news = any(isinstance(message, messages.Event) for message in said)
        is_waiting = core.recorder.orders or core.recorder.outbox.backlog
        is_late = duration_s > 1 and not said  # as just after a start
        return bool(self.is_host_connected and (has_news or is_waiting or is_late))

    def _connect_host(self):
        self.is_host_connected = True
        retained = dict(self.retained)
        self.host.connect()
        for pattern in host_filters([]):
            for name, text in retained.items():
                if mqtt.topic_matches_sub(pattern, name):
                    self.host.receive(name, text.encode(), True)

    def _say(self, message):
        name = self.gateway.prefix + _LEAVES[type(message)]
        self._publish(name, message.model_dump_json(), 1, not isinstance(message, messages.Event))

    def _publish(self, name, text, qos, retain):
        if not self.is_broker_up:
            return
        if retain:
            self.retained.pop(name, None)
            self.retained |= {name: text} if text else {}
        self._queue.append((name, text))

    def _deliver(self):
        gateway = self.gateway
        while self._queue:
            name, text = self._queue.popleft()
            shape = _FROM_HOST.get(name.split("/", 3)[-1])
            if shape and gateway.is_connected and name.startswith(gateway.prefix):
                gateway.take(shape.model_validate_json(text))
            elif not shape and self.is_host_connected:
                self.host.receive(name, text.encode(), False)
