"""The host's handling of messages and time, on clocks that a test sets."""

import json
from contextlib import closing
from itertools import pairwise

import pytest

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.mqtt.exchange import Exchange
from bladepulse._service.mqtt.topics import host_filters, subscriptions
from bladepulse._service.rules import identity
from bladepulse._service.storage.store import Store
from bladepulse_gateway.mqtt.messages import Event, Presence
from tests.rig.host import DAY_S, RAISED_S, STREAM, finding, report

YEAR_S = 365 * DAY_S


class EchoingBroker:
    def __init__(self, store, step_s=0.0):
        self.steady_s, self.step_s = 0.0, step_s
        self.published, self._echoed = [], 0
        self.fleet = Fleet(store, Levels(), [], RAISED_S + step_s)
        self.host = Exchange(self.fleet, self._publish, "all", 900, RAISED_S + step_s, 0.0)
        self.host.connect()

    def say(self, leaf, message):
        self.host.receive(f"bladepulse/north/t07/gateway/{leaf}", message.model_dump_json().encode(), False)

    def wait(self, duration_s):
        for _ in range(0, duration_s, 10):
            self.steady_s += 10
            self.host.keep_time(RAISED_S + self.steady_s + self.step_s, self.steady_s)
            for topic, payload in self.published[self._echoed :]:
                self._echoed += 1
                self.host.receive(topic, payload.encode(), False)

    def heard(self, ending):
        return [
            json.loads(payload) for topic, payload in self.published if topic.endswith(ending) and payload
        ]

    def _publish(self, topic, payload, qos, retain):
        self.published.append((topic, payload))


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "host.db")) as store:
        yield store


@pytest.mark.parametrize("step_s", [-10 * YEAR_S, -3600, 3600, 10 * YEAR_S])
@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize("has_will", [False, True])
def test_a_step_of_the_clock_neither_mutes_nor_hastens_an_offline_alarm(
    store, step_s, is_restarted, has_will
):
    broker = EchoingBroker(store)
    broker.say("report", report(interval_s=60))
    if has_will:
        broker.say("presence", Presence(online=False))
    broker.wait(10)
    if is_restarted:
        broker = EchoingBroker(store, step_s)
    broker.step_s = step_s
    broker.wait(880)
    assert not broker.fleet.alarms
    broker.wait(40)
    assert [alarm.kind for alarm in broker.fleet.alarms.values()] == ["offline"]
    assert broker.host.problems == []


def test_each_status_is_renewed_before_it_expires(store):
    broker = EchoingBroker(store)
    broker.say("report", report())
    broker.wait(600)
    for ending, count in (("t07/status", 10), ("hosts/all", 61)):
        statuses = broker.heard(ending)
        assert len(statuses) == count
        assert all(a["time"] < b["time"] < a["expires"] for a, b in pairwise(statuses))


def test_an_event_that_could_not_be_applied_is_not_acknowledged(store, monkeypatch):
    broker, event = EchoingBroker(store), Event(stream=STREAM, number=1, alarm=finding())
    with monkeypatch.context() as patched:
        patched.setattr(identity, "open_alarm", lambda *_: 1 / 0)
        broker.say("events", event)
        broker.wait(10)
    assert "could not be applied" in broker.host.problems[0]
    broker.say("events", event)
    broker.wait(310)
    assert [ack["last_event"] for ack in broker.heard("host/ack")] == [0, 1]
    assert (len(broker.fleet.alarms), broker.host.problems) == (1, [])


def test_twelve_sites_keep_within_the_filters_that_hosted_brokers_allow():
    requests = subscriptions(host_filters([f"site{number}" for number in range(12)]))
    assert (max(map(len, requests)), sum(map(len, requests))) == (8, 49)
