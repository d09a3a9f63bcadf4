"""`alarms watch` warns while no host stands behind what the broker retains."""

import json
import signal
import subprocess
import time

import pytest

from bladepulse._client.host_watch import HostWatch
from bladepulse_gateway.timestamps import iso_time
from tests.rig.host import ScriptedGateway, ThreadedHost, finding, retained
from tests.rig.mosquitto import Mosquitto
from tests.rig.programs import wait_for


def status(**fields):
    usual = {"host": "all", "online": True, "sites": [], "time": iso_time(1000), "expires": iso_time(1030)}
    return json.dumps(usual | fields).encode()


@pytest.mark.parametrize(
    ("payload", "is_retained", "wall_s", "warning", "after_s"),
    [
        (status(), True, 1010, "has been silent since 1970-01-01T00:16:40Z", 21),
        (status(), True, 5000, "has been silent", 0),
        (status(), True, 0, "has been silent", 31),
        (status(), False, 5000, "has been silent", 31),
        (status(online=False, time=None, expires=None), True, 0, "'all' is offline", 0),
        (status(problems=["The disk is full."]), False, 0, "The disk is full.", 0),
        (status(sites=["south"]), True, 1000, "no host has spoken", 4),
    ],
)
def test_a_doubt_is_told_once_and_so_is_its_end(payload, is_retained, wall_s, warning, after_s):
    hosts = HostWatch(["north"], 0)
    hosts.hear("bladepulse/hosts/all", payload, is_retained, wall_s, 0)
    news = [(second, sentence) for second in range(after_s + 5) for sentence in hosts.news(second)]
    assert [(second, warning in sentence) for second, sentence in news] == [(after_s, True)]
    hosts.hear("bladepulse/hosts/all", status(), False, 0, 100)
    assert hosts.news(100) == ["Every host is online and sound."]


def test_when_only_the_broker_returns_from_a_power_cut_its_messages_have_expired(tmp_path, start):
    settings = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}"
    with Mosquitto(tmp_path, settings) as broker:
        an_hour_ago = ThreadedHost(tmp_path / "host.db", broker.url, clock=lambda: time.time() - 3600)
        with an_hour_ago as host, ScriptedGateway(broker.port) as gateway:
            host.wait_until_healthy()
            gateway.send(alarm=finding(kind="sensor"))
            wait_for(lambda: retained(broker.port, "bladepulse/+/+/status"), "the status")
            broker.process.send_signal(signal.SIGUSR1)  # it saves what it has
            wait_for((tmp_path / "mosquitto.db").exists, "the broker's file")
            broker.kill()
        broker.start()
        for topic in ("bladepulse/+/+/status", "bladepulse/hosts/all"):
            (stale,) = retained(broker.port, topic)
            assert (stale["online"], stale["expires"] < iso_time(time.time())) == (True, True)
        watch = start(
            "alarms", "watch", "--broker", broker.url, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        assert "Sensor fault" in watch.stdout.readline()
        assert next(line for line in watch.stderr if "may be out of date: the host 'all' has been" in line)
        watch.terminate()
        watch.communicate()
