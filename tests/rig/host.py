"""A real `bladepulse host` process, and a gateway that says what a test tells it to."""

import subprocess
import threading
import time
from dataclasses import replace

import httpx

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.payloads import public_alarm
from bladepulse._service.service import AlarmService
from bladepulse._service.storage.folder import DataFolder
from bladepulse._service.storage.store import Store
from bladepulse_gateway.detect.findings import Alarm, NodeSummary, Summary
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import BrokerSettings
from tests.rig.mosquitto import Subscriber
from tests.rig.programs import BLADEPULSE, stop, wait_for

DAY_S = 86400.0
RAISED_S = 1745291400.0  # 2025-04-22T03:10:00Z
STREAM = "0a0a0a0a"


def finding(**changes):
    """Damage to blade 2, of the warning level."""
    times_s = (RAISED_S, RAISED_S - DAY_S, RAISED_S)
    alarm = Alarm(1, 1, "damage", 2, "root", *times_s, "harvests more than its peers", 0.02, (0.015, 0.025))
    return replace(alarm, **changes)


def report(status="healthy", pulses=950, missed=50, **fields):
    nodes = tuple(NodeSummary(blade, "root", pulses, missed, 0, 1e5, RAISED_S) for blade in (1, 2, 3))
    usual = {"stream": STREAM, "last_event": 0, "interval_s": 600}
    return messages.Report(summary=Summary(status, 1.0, 0.0, 0.006, nodes), **usual | fields)


class Host:
    """`kill` and `start` give a host that crashed and kept its folder. `http` carries the token."""

    def __init__(self, data, *options):
        self.data = data
        self.log = data.with_suffix(".log")
        self.options = [*map(str, options)]

    def start(self):
        command = [*BLADEPULSE, "host", "--http", "127.0.0.1:0", "--data", self.data, *self.options]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        self.link = self.process.stdout.readline().removeprefix("Dashboard: ").strip()
        assert self.link, self.log.read_text()
        folder = DataFolder(self.data)
        addresses = folder.addresses()
        self.url, self.broker_url, self.token = addresses.http, addresses.broker, folder.token()
        headers = {"Authorization": f"Bearer {self.token}"}
        self.http = httpx.Client(base_url=self.url, headers=headers, trust_env=False, timeout=60)
        return self

    @property
    def broker_port(self):
        return int(self.broker_url.rpartition(":")[2])

    def wait_until_healthy(self):
        wait_for(lambda: self.http.get("/healthz").is_success, "the host to reach its broker")
        return self

    def alarms(self, **wanted):
        return [alarm for alarm in self.http.get("/api/alarms").json() if wanted.items() <= alarm.items()]

    def wait_for_alarm(self, **wanted):
        return wait_for(lambda: self.alarms(**wanted), f"an alarm with {wanted}")[0]

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.__exit__()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        stop(self.process)
        self.process.stdout.close()
        self.http.close()


class ThreadedHost:
    """The alarm service in this process, without its dashboard. It starts many times faster than a `Host`."""

    def __init__(self, store, broker, *, sites=(), grace_s=900, clock=time.time, **login):
        self.fleet = Fleet(Store(store), Levels(), sites, clock())
        self.service = AlarmService(self.fleet, BrokerSettings(broker, **login), "all", grace_s, clock)
        self._thread = threading.Thread(target=self.service.run)

    def wait_until_healthy(self):
        wait_for(lambda: not self.service.problems, "the host to be sound")
        return self

    def alarms(self, **wanted):
        with self.service.reading() as fleet:
            alarms = [public_alarm(alarm, fleet.levels).model_dump() for alarm in fleet.alarms.values()]
        return [alarm for alarm in alarms if wanted.items() <= alarm.items()]

    wait_for_alarm = Host.wait_for_alarm

    def act(self, action, *arguments):
        with self.service.acting("shift A", "") as operator:
            return getattr(operator, action)(*arguments)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self.service.stop()
        self._thread.join()
        self.fleet.store.close()


class ScriptedGateway(Subscriber):
    def __init__(self, port, site="north", turbine="t07"):
        self.prefix = messages.topic(site, turbine, "")
        self.events = []
        super().__init__(port, self.prefix + "host/+")

    def say(self, leaf, message, retain=False):
        payload = message if isinstance(message, bytes) else message.model_dump_json()
        self.client.publish(self.prefix + leaf, payload, qos=1, retain=retain).wait_for_publish(30)

    def come_online(self, status="healthy", **fields):
        self.say(messages.PRESENCE, messages.Presence(online=True), retain=True)
        self.say(messages.REPORT, report(status, last_event=len(self.events), **fields), retain=True)

    def go_offline(self):
        self.say(messages.PRESENCE, messages.Presence(online=False), retain=True)

    def send(self, **content):
        self.events.append(messages.Event(stream=STREAM, number=len(self.events) + 1, **content))
        self.say(messages.EVENTS, self.events[-1])

    def send_all_again(self):
        for event in self.events:
            self.say(messages.EVENTS, event)

    def heard(self, leaf):
        return self.payloads(self.prefix + leaf)

    def wait_until_acknowledged(self):
        wait_for(
            lambda: len(self.events) in [ack["last_event"] for ack in self.heard(messages.ACK)], "an ack"
        )


def undated(statuses):
    return [{key: value for key, value in s.items() if key not in ("time", "expires")} for s in statuses]


def retained(port, topic):
    """What a late subscriber gets. A marker sent after subscribing arrives behind all of it."""
    with Subscriber(port, topic) as late:
        late.client.subscribe("marker", qos=1)
        late.client.publish("marker", "1", qos=1)
        wait_for(lambda: late.payloads("marker"), "the marker")
        return late.payloads(topic)
