"""What only a real broker shows: an ACL that denies in silence, and what it retains of a lost host."""

import json
import signal
import subprocess
from pathlib import Path

import pytest

from bladepulse._service.mqtt import exchange, round_trip
from bladepulse_gateway.mqtt import messages
from tests.rig.host import ScriptedGateway, ThreadedHost, finding, retained
from tests.rig.mosquitto import Mosquitto
from tests.rig.programs import require, wait_for

ACL = (Path(__file__).parents[4] / "deploy" / "mosquitto.acl").read_text()
ALARMS, STATUS = "bladepulse/+/+/alarms/+", "bladepulse/+/+/status"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "host.db"


def write_acl(folder, text):
    """Anonymous clients, which play the gateway and the control room, may do anything."""
    (folder / "acl").write_text(f"topic readwrite #\n{text}")


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    for module in (round_trip, exchange):
        monkeypatch.setattr(module, "PATIENCE_S", 0.5)
    write_acl(tmp_path, ACL)
    passwords = tmp_path / "passwords"
    subprocess.run([require("mosquitto_passwd"), "-c", "-b", passwords, "host", "secret"], check=True)
    monkeypatch.setenv("BLADEPULSE_BROKER_PASSWORD", "secret")
    return Mosquitto(
        tmp_path, f"allow_anonymous true\npassword_file {passwords}\nacl_file {tmp_path / 'acl'}"
    )


@pytest.mark.parametrize(
    ("missing", "paths"),
    [
        ("topic write bladepulse/+/+/alarms/+\n", "bladepulse/north/+/alarms/+"),
        ("topic write bladepulse/+/+/status\n", "bladepulse/north/+/status"),
        ("topic write bladepulse/+/+/host/+\n", "bladepulse/north/+/host/+"),
        ("user host\n", "bladepulse/+/+/alarms/+, bladepulse/+/+/host/+, bladepulse/hosts/all"),
    ],
)
def test_a_denied_topic_is_named_and_what_it_lost_is_made_good(guarded, store, tmp_path, missing, paths):
    assert missing in ACL
    write_acl(tmp_path, ACL.replace(missing, ""))
    with guarded, ScriptedGateway(guarded.port) as gateway:
        gateway.come_online("damage", protocol=2, alarms=[messages.OpenAlarm(id="a" * 12, alarm=finding())])
        with ThreadedHost(store, guarded.url, username="host") as host:
            wait_for(lambda: f"publishes to {paths}. " in " ".join(host.service.problems), "the problem")
            write_acl(tmp_path, ACL)
            guarded.process.send_signal(signal.SIGHUP)
            host.wait_until_healthy()
            gateway.send(alarm=finding(), alarm_id="a" * 12)
            wait_for(lambda: retained(guarded.port, ALARMS) and retained(guarded.port, STATUS), "the news")


def test_a_host_of_five_sites_hears_each(mosquitto, store):
    with ThreadedHost(store, mosquitto.url, sites=list("abcde")) as host:
        host.wait_until_healthy()
        with ScriptedGateway(mosquitto.port, "e") as gateway:
            gateway.send(alarm=finding())
        host.wait_for_alarm(site="e")


def test_a_host_that_lost_its_folder_keeps_retirements_and_an_offline_gateways_alarm(mosquitto, store):
    with ThreadedHost(store, mosquitto.url) as host:
        host.wait_until_healthy()
        for name in ("t07", "gone", "back"):
            with ScriptedGateway(mosquitto.port, turbine=name) as gateway:
                gateway.send(alarm=finding(trend_per_month=0.01, trend_sd_per_month=0.001))
                gateway.come_online("damage")
                gateway.go_offline()
        wait_for(lambda: [s["online"] for s in retained(mosquitto.port, STATUS)] == [False] * 3, "the wills")
        host.act("acknowledge", host.wait_for_alarm(turbine="t07")["id"])
        for name in ("gone", "back"):
            host.act("retire", "north", name)
        before = host.alarms()
    with ScriptedGateway(mosquitto.port, turbine="back") as gateway:
        gateway.come_online(stream="0b0b0b0b")
    with ThreadedHost(store.with_name("empty.db"), mosquitto.url) as host:
        host.wait_until_healthy()
        assert host.alarms() == before
        assert sorted(turbine.name for turbine in host.fleet.in_service()) == ["back", "t07"]
    assert len(retained(mosquitto.port, "bladepulse/+/+/host/retired")) == 1
    assert retained(mosquitto.port, ALARMS) == json.loads(json.dumps(before))


def test_a_renamed_turbine_leaves_nothing_under_its_old_name(mosquitto, store):
    with ThreadedHost(store, mosquitto.url) as host, ScriptedGateway(mosquitto.port) as gateway:
        host.wait_until_healthy()
        gateway.send(alarm=finding())
        gateway.go_offline()
        wait_for(lambda: [s["online"] for s in retained(mosquitto.port, STATUS)] == [False], "the will")
        host.act("rename", "north", "t07", "north", "a07")
    assert [m["turbine"] for topic in (ALARMS, STATUS) for m in retained(mosquitto.port, topic)] == [
        "a07"
    ] * 2
