"""The host as a process, on real brokers."""

import json
import resource
import socket
import subprocess
from itertools import groupby

import psutil
import pytest

from bladepulse._service.mqtt.link import Link
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import BrokerSettings
from tests.rig.host import RAISED_S, Host, ScriptedGateway, finding, retained, undated
from tests.rig.mosquitto import Subscriber
from tests.rig.programs import wait_for

ALARMS = "bladepulse/+/+/alarms/+"
STATUS = "bladepulse/+/+/status"


@pytest.fixture
def host(mosquitto, tmp_path):
    with Host(tmp_path / "host", "--broker", mosquitto.url, "--grace", "0.2s") as host:
        yield host.wait_until_healthy()


@pytest.fixture
def gateway(mosquitto):
    with ScriptedGateway(mosquitto.port) as gateway:
        yield gateway


def raise_damage(host, gateway):
    gateway.come_online()
    gateway.send(alarm=finding())
    gateway.wait_until_acknowledged()
    return host.wait_for_alarm(kind="damage")


def changes_of_presence(subscriber):
    return [online for online, _ in groupby(status["online"] for status in subscriber.payloads("#"))]


def notices(host):
    return host.http.get("/api/host").json()["notices"]


def test_with_no_broker_given_an_alarm_reaches_a_late_watcher(tmp_path, start):
    with Host(tmp_path / "host", "--mqtt-port", 0) as host, ScriptedGateway(host.broker_port) as gateway:
        listed = raise_damage(host.wait_until_healthy(), gateway)
        watcher = start(
            "alarms", "watch", "--data", host.data, "--json", "--count", 1, stdout=subprocess.PIPE
        )
        alarm = json.loads(watcher.communicate(timeout=60)[0])
        assert watcher.returncode == 0
        assert alarm == listed
        expected = {
            "site": "north",
            "turbine": "t07",
            "state": "unacknowledged",
            "level": "warning",
            "blade": 2,
            "station": "root",
            "raised": "2025-04-22T03:10:00Z",
            "onset": "2025-04-21T03:10:00Z",
            "change": 0.02,
            "change_interval": [0.015, 0.025],
        }
        assert expected.items() <= alarm.items()
        assert "blade 2" in alarm["message"]
        with Subscriber(host.broker_port, STATUS) as late:
            wait_for(lambda: late.messages)
            assert [message.topic for message in late.messages] == ["bladepulse/north/t07/status"]
        listening = [c for c in psutil.Process(host.process.pid).net_connections() if c.status == "LISTEN"]
        assert [connection.laddr.ip for connection in listening] == ["127.0.0.1"] * 2
    assert host.process.returncode == 0
    assert "Traceback" not in host.log.read_text()


def test_an_action_survives_a_kill_and_redelivery_adds_nothing(mosquitto, host, gateway):
    alarm = raise_damage(host, gateway)
    host.http.post(
        f"/api/alarms/{alarm['id']}/ack", json={"by": "shift A", "note": "seen"}
    ).raise_for_status()
    with Subscriber(mosquitto.port, "bladepulse/hosts/all") as own:
        host.kill()
        wait_for(lambda: changes_of_presence(own) == [True, False], "the will")
    host.start().wait_until_healthy()
    gateway.send_all_again()
    gateway.send(alarm=finding(revision=2, change=0.021))
    assert host.wait_for_alarm(change=0.021)["id"] == alarm["id"]
    assert [alarm["state"] for alarm in host.alarms()] == ["acknowledged"]
    history = host.http.get("/api/turbines/north/t07").json()["history"]
    assert [(e["action"], e["by"], e["note"]) for e in history] == [
        ("acknowledged", "shift A", "seen"),
        ("raised", "", ""),
    ]


def test_an_alarm_does_not_wait_for_the_confirmation_of_earlier_messages():
    with socket.create_server(("127.0.0.1", 0)) as broker:
        settings = BrokerSettings(f"mqtt://127.0.0.1:{broker.getsockname()[1]}")
        link = Link(settings, "host", on_connect=print, on_message=print, on_down=print)
        link.turn(0)
        with broker.accept()[0] as connection:
            connection.sendall(b"\x20\x02\x00\x00")  # CONNACK, and never a PUBACK
            wait_for(lambda: link.turn(0) or link.client.is_connected())
            for payload in [*["status"] * 100, "alarm"]:
                link.client.publish("topic", payload, qos=1)
            link.turn(0)
            link.client.socket().close()
            assert b"".join(iter(lambda: connection.recv(4096), b"")).endswith(b"alarm")


def test_systemd_hears_that_the_host_is_ready_and_alive(mosquitto, tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # a free abstract name
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + systemd.getsockname()[1:].decode())
        with Host(tmp_path / "host", "--broker", mosquitto.url):
            assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]


def test_a_will_that_comes_late_is_contradicted(mosquitto, host):
    will = json.dumps({"host": "all", "online": False, "sites": []})
    with Subscriber(mosquitto.port, "bladepulse/hosts/all") as own:
        wait_for(lambda: own.messages)
        own.client.publish("bladepulse/hosts/all", will, qos=1, retain=True)
        wait_for(lambda: changes_of_presence(own) == [True, False, True])


def test_a_reset_waits_through_an_outage_and_a_crash_and_leaves_nothing_retained(mosquitto, host, gateway):
    alarm = raise_damage(host, gateway)
    gateway.go_offline()
    offline = host.wait_for_alarm(kind="offline")
    wait_for(lambda: retained(mosquitto.port, STATUS)[-1]["online"] is False, "the status")
    assert host.http.post(f"/api/alarms/{alarm['id']}/reset").json()["reset_pending"]
    host.http.post(f"/api/alarms/{offline['id']}/ack")
    host.kill()
    host.start().wait_until_healthy()
    assert not gateway.heard(messages.RESET)

    with Subscriber(mosquitto.port, f"bladepulse/north/t07/alarms/{alarm['id']}") as live:
        gateway.come_online()
        reset = wait_for(lambda: gateway.heard(messages.RESET), "the reset")[0]
        assert reset["blade"] == 2
        gateway.send(alarm=finding(revision=2, cleared_s=RAISED_S + 1))
        gateway.send(reset_done=messages.ResetDone(reset_id=reset["reset_id"]))
        wait_for(lambda: "closed" in [alarm["state"] for alarm in live.payloads(ALARMS)], "the closing")
    wait_for(lambda: not retained(mosquitto.port, ALARMS), "an empty broker")
    assert host.alarms() == []
    healthy = {"site": "north", "turbine": "t07", "status": "healthy", "online": True, "judged": True}
    wait_for(lambda: undated(retained(mosquitto.port, STATUS)) == [healthy], "the status")


def test_a_broker_that_lost_its_data_gets_the_open_alarms_again(mosquitto, host, gateway):
    alarm = raise_damage(host, gateway)
    mosquitto.kill()
    wait_for(lambda: host.http.get("/healthz").status_code == 503, "the host to notice")
    acknowledged = host.http.post(f"/api/alarms/{alarm['id']}/ack").json()
    mosquitto.start()
    wait_for(lambda: retained(mosquitto.port, ALARMS) == [acknowledged], "the alarm")
    assert wait_for(lambda: retained(mosquitto.port, STATUS))[0]["status"] == "damage"


def test_stale_alarms_are_withdrawn_but_unknown_damage_is_taken_over(mosquitto, host, gateway):
    gateway.come_online()
    gateway.send(alarm=finding(kind="sensor"))
    alarm = host.wait_for_alarm()
    gateway.send(alarm=finding(kind="sensor", revision=2, cleared_s=RAISED_S + 1))
    host.wait_for_alarm(state="returned_to_normal")
    host.http.post(f"/api/alarms/{alarm['id']}/ack")
    host.__exit__()
    unknown = [alarm | {"id": "a" * 12, "kind": "damage"}, alarm | {"id": "b" * 12, "kind": "offline"}]
    for stale in (*unknown, alarm):
        gateway.say(f"alarms/{stale['id']}", json.dumps(stale).encode(), retain=True)
    host.start()
    wait_for(lambda: [a["id"] for a in retained(mosquitto.port, ALARMS)] == ["a" * 12], "the withdrawals")
    assert host.wait_for_alarm()["id"] == "a" * 12


def test_a_full_disk_hides_no_alarm_and_acknowledges_nothing_until_it_is_mended(mosquitto, host, gateway):
    gateway.come_online()
    gateway.wait_until_acknowledged()
    limits = resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
    gateway.send(alarm=finding())
    alarm = wait_for(lambda: retained(mosquitto.port, ALARMS), "the alarm")[0]
    assert host.http.get("/healthz").status_code == 503
    refusal = host.http.post(f"/api/alarms/{alarm['id']}/ack")
    assert (refusal.status_code, "not stored yet" in refusal.text) == (503, True)
    assert {ack["last_event"] for ack in gateway.heard(messages.ACK)} == {0}

    resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, limits)
    gateway.wait_until_acknowledged()
    host.kill()
    assert [alarm["state"] for alarm in host.start().alarms()] == ["acknowledged"]


def test_bad_messages_are_counted_and_disturb_no_other_gateway(mosquitto, host, gateway):
    with ScriptedGateway(mosquitto.port, turbine="broken") as broken:
        broken.say(messages.REPORT, b"\xff{not json")
        broken.say(messages.EVENTS, b'{"version": 1, "stream": 7}')
        broken.say(messages.EVENTS, b" " * (messages.MAX_MESSAGE_BYTES + 1))
        broken.say(messages.PRESENCE, b'{"version": 2, "online": true}')
    assert raise_damage(host, gateway)["turbine"] == "t07"
    metrics = host.http.get("/metrics").text
    for cause, count in {"malformed": 2, "oversized": 1, "newer_version": 1}.items():
        assert f'bladepulse_messages_dropped_total{{cause="{cause}"}} {count}.0' in metrics
    assert host.http.get("/api/turbines").json()["matching"] == 1


def test_two_hosts_share_a_broker_by_site(mosquitto, tmp_path):
    with (
        Host(tmp_path / "a", "--broker", mosquitto.url, "--sites", "north,east") as first,
        Host(tmp_path / "b", "--broker", mosquitto.url, "--sites", "south") as second,
    ):
        first.wait_until_healthy()
        second.wait_until_healthy()
        for site in ("west", "north", "east", "south"):
            with ScriptedGateway(mosquitto.port, site) as gateway:
                gateway.come_online()
                gateway.send(alarm=finding())
        wait_for(lambda: len(retained(mosquitto.port, ALARMS)) == 3, "three alarms")
        assert sorted(alarm["site"] for alarm in first.alarms()) == ["east", "north"]
        assert notices(first) == notices(second) == []
        (southern,) = second.alarms()
        assert first.http.post(f"/api/alarms/{southern['id']}/ack").status_code == 404
        second.__exit__()
        hosts = retained(mosquitto.port, "bladepulse/hosts/+")
        assert sorted((host["sites"], host["online"]) for host in hosts) == [
            (["east", "north"], True),
            (["south"], False),
        ]


@pytest.mark.parametrize(("options", "shared_part"), [((), "every site"), (("--sites", "north"), "'north'")])
def test_two_hosts_on_one_site_both_say_so_until_one_is_gone(mosquitto, host, tmp_path, options, shared_part):
    with Host(tmp_path / "b", "--broker", mosquitto.url, *options) as second:
        for either in (host, second):
            (notice,) = wait_for(lambda either=either: notices(either), "the notice")
            assert f"also takes {shared_part}," in notice
            assert notice in either.log.read_text()
        second.kill()
    wait_for(lambda: not notices(host), "the notice to go")
    wait_for(lambda: retained(mosquitto.port, "bladepulse/hosts/all")[0]["online"], "the host's own status")
