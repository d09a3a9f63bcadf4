"""TLS, logins and the ACL of deploy/, against Mosquitto."""

import subprocess
from pathlib import Path

import pytest

from bladepulse_gateway.mqtt.broker import PASSWORD_VARIABLE, BrokerSettings, create_client
from tests.rig.host import Host
from tests.rig.mosquitto import Mosquitto
from tests.rig.programs import require, wait_for

DEPLOY = Path(__file__).parents[3] / "deploy"
USERS = ("north-t07", "host", "control-room")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def certify(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = [require("openssl"), "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.crt"]
        subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True)

    for authority in ("ca", "stranger"):
        certify(authority, "-addext", "keyUsage=critical,keyCertSign")
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certify("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certify("north-t07", *signed)
    (folder / "bladepulse.passwords").touch(0o600)
    for user in USERS:
        (folder / f"{user}.password").write_text(f"{user} secret\r\n")
        command = [require("mosquitto_passwd"), "-b", "bladepulse.passwords", user, f"{user} secret"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


def deployed_broker(folder, keys, client_certificates=False):
    """deploy/mosquitto.conf, moved to a loopback port and the test's files."""
    text = (DEPLOY / "mosquitto.conf").read_text().replace("listener 8883\n", "")
    text = text.replace("/etc/mosquitto/bladepulse.acl", str(DEPLOY / "mosquitto.acl"))
    text = text.replace("/etc/mosquitto/certs", str(keys)).replace("/etc/mosquitto", str(keys))
    if client_certificates:
        head, _, tail = text.partition("passwords:\n")
        text = f"{head}\n{tail.replace('# ', '')}"
    broker = Mosquitto(folder, text)
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


def problem(turbine, text):
    return wait_for(lambda: text in (turbine.status().broker_problem or ""), f"{text!r} as the problem")


def test_tls_verifies_the_broker_and_a_renewed_password_is_picked_up(new_turbine, keys, tmp_path):
    password = tmp_path / "password"
    password.write_text("wrong")
    with deployed_broker(tmp_path, keys) as broker:
        turbine = new_turbine(broker.url).configure(broker={"username": "north-t07"})
        login = {PASSWORD_VARIABLE: "north-t07 secret"}
        for url, authority, said in [
            (broker.url, "stranger.crt", "certificate verify failed"),
            (broker.url.replace("127.0.0.1", "localhost"), "ca.crt", "Hostname mismatch"),
        ]:
            problem(
                turbine.configure(broker={"url": url, "ca_file": str(keys / authority)}).start(**login), said
            )
            turbine.stop()
        turbine.configure(broker={"url": broker.url}).start(**login)
        wait_for(lambda: turbine.status().broker_connected)
        turbine.stop()

        problem(turbine.configure(broker={"password_file": str(password)}).start(), "refused the connection")
        password.write_text("north-t07 secret\n")
        wait_for(lambda: turbine.status().broker_connected)
    assert not turbine.logged("secret")


def test_a_client_certificate_is_a_login(new_turbine, keys, tmp_path):
    with deployed_broker(tmp_path, keys, client_certificates=True) as broker:
        turbine = new_turbine(broker.url).configure(broker={"ca_file": str(keys / "ca.crt")}).start()
        wait_for(lambda: turbine.logged("No link to the broker"))
        assert not turbine.logged("Connected")
        turbine.stop()
        files = {"cert_file": str(keys / "north-t07.crt"), "key_file": str(keys / "north-t07.key")}
        turbine.configure(broker=files).start()
        wait_for(lambda: turbine.status().broker_connected)


@pytest.fixture
def log_in(keys):
    clients = []

    def log_in(broker, user):
        heard, subscribed = [], []
        settings = BrokerSettings(broker.url, user, keys / f"{user}.password", keys / "ca.crt")
        client = create_client(
            settings,
            f"test-{user}",
            on_connect=lambda client: client.subscribe("#", 1),
            on_message=lambda message: heard.append(message.topic.removeprefix("bladepulse/")),
        )
        client.on_subscribe = lambda *_: subscribed.append(True)
        clients.append(client)
        client.loop_start()
        wait_for(lambda: subscribed)
        return client, heard

    yield log_in
    for client in clients:
        client.disconnect()


def test_the_acl_keeps_a_gateway_to_its_own_topics(keys, log_in, tmp_path):
    with deployed_broker(tmp_path, keys) as broker:
        (gateway, gateway_heard), (host, host_heard) = log_in(broker, "north-t07"), log_in(broker, "host")
        others = ["north/t08/gateway/events", "south/t07/gateway/events", "north/t07/alarms/1", "hosts/a"]
        for topic in (*others, "north/t07/status", "north/t07/host/reset", "north/t07/gateway/events"):
            gateway.publish(f"bladepulse/{topic}", "{}", 1)
        assert wait_for(lambda: host_heard) == ["north/t07/gateway/events"]
        for topic in ("north/t08/host/ack", "north/t07/host/ack"):
            host.publish(f"bladepulse/{topic}", "{}", 1)
        assert wait_for(lambda: gateway_heard) == ["north/t07/host/ack"]


def under_the_acl(turbine, keys):
    login = {"username": "north-t07", "password_file": str(keys / "north-t07.password")}
    return turbine.configure(broker=login | {"ca_file": str(keys / "ca.crt")})


def test_a_gateway_that_is_denied_in_silence_names_the_topic(new_turbine, keys, tmp_path):
    with deployed_broker(tmp_path, keys) as broker:
        renamed, hostless = (
            under_the_acl(new_turbine(broker.url, name=name), keys).configure(
                broker={"report_interval_s": 0.5}
            )
            for name in ("t70", "t07")
        )
        renamed.start()
        hostless.start()
        problem(renamed, "Nothing shows that the broker takes bladepulse/north/t70/gateway/report")
        problem(
            hostless, "takes what this gateway writes, but no answer comes on bladepulse/north/t07/host/ack"
        )
        assert renamed.status().broker_connected
        wait_for(lambda: renamed.logged("t70/gateway/report"))


def test_an_alarm_reaches_the_control_room_under_the_acl(new_turbine, new_board, keys, log_in, tmp_path):
    with deployed_broker(tmp_path, keys) as broker:
        turbine = under_the_acl(new_turbine(broker.url), keys).start()
        new_board(turbine.port).play(turbine.pulses_with_node_1_falling_silent())
        _, heard = log_in(broker, "control-room")
        options = [
            "--username",
            "host",
            "--password-file",
            keys / "host.password",
            "--ca-file",
            keys / "ca.crt",
        ]
        with Host(tmp_path / "host", "--broker", broker.url, *options):
            wait_for(lambda: any(topic.startswith("north/t07/alarms/") for topic in heard), "the alarm")
            wait_for(lambda: "north/t07/status" in heard and not turbine.status().backlog)
    assert not [topic for topic in heard if "/gateway/" in topic or "/host/" in topic]
