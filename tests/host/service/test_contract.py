"""What real gateways, simulated fleets and hosts publish, against docs/asyncapi.yaml and the examples."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import paho.mqtt.client as mqtt
import yaml

from tests.rig.host import Host, retained, undated
from tests.rig.mosquitto import Subscriber
from tests.rig.programs import bladepulse, require, stop, wait_for

ROOT = Path(__file__).parents[3]
DOCUMENT = yaml.safe_load((ROOT / "docs" / "asyncapi.yaml").read_text())
ALARMS = "bladepulse/+/+/alarms/+"


def closed(schema):
    """Readers ignore unknown fields, but this program must not send an undocumented one."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return {"additionalProperties": False} | inner if "properties" in schema else inner


def channels_heard(messages):
    """Checks each message's topic, QoS and payload on the way."""
    components, heard = closed(DOCUMENT["components"]), set()
    bindings = {o["channel"]["$ref"].split("/")[-1]: o["bindings"] for o in DOCUMENT["operations"].values()}
    for message in messages:
        ((name, channel),) = [
            (name, channel)
            for name, channel in DOCUMENT["channels"].items()
            if mqtt.topic_matches_sub(re.sub(r"{\w+}", "+", channel["address"]), message.topic)
        ]
        assert message.qos == bindings[name]["mqtt"]["qos"]
        if message.payload:
            (described,) = channel["messages"].values()
            validator = jsonschema.Draft7Validator(described["payload"] | {"components": components})
            validator.validate(json.loads(message.payload))
            heard.add(name)
    return heard


def first_line(*command):
    process = subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True)
    try:
        return process.stdout.readline()
    finally:
        stop(process)
        process.stdout.close()


def test_a_real_gateway_through_an_empty_host_an_outage_and_a_reset(mosquitto, tmp_path, start):
    config, port, log = tmp_path / "t07" / "turbine.toml", tmp_path / "port", tmp_path / "pulses.csv"
    names = ("--site", "north", "--turbine", "t07", "--clock", "receiver")
    bladepulse("init", config.parent, *names, "--port", port, "--broker", mosquitto.url, check=True)
    bladepulse("sim", "pulses", log, "--days", 40, "--damage", "2:0.1", check=True)
    options = ("--broker", mosquitto.url, "--grace", "0.2s")
    with Subscriber(mosquitto.port) as everything:
        with Host(tmp_path / "host", *options) as host:
            gateway = start("gateway", "--config", config)
            bladepulse("sim", "receiver", log, "--config", config, "--link", port, timeout=200, check=True)
            alarm = host.wait_for_alarm(kind="damage", blade=2, level="critical")
        shutil.rmtree(host.data)

        with Host(tmp_path / "host", *options) as host:
            route = f"/api/alarms/{host.wait_for_alarm(kind='damage')['id']}"
            assert route.endswith(alarm["id"])
            gateway.kill()
            offline = host.wait_for_alarm(kind="offline")
            host.http.post(f"/api/alarms/{offline['id']}/ack").raise_for_status()
            result = {"damage": [{"span_m": 3, "interval_m": [2, 4], "rivals": []}]}
            host.http.post(f"{route}/location", json={"result": result}).raise_for_status()
            assert host.http.post(f"{route}/reset").json()["reset_pending"]

            gateway = start("gateway", "--config", config)
            wait_for(lambda: not host.alarms(kind="damage") + host.alarms(kind="offline"), "the closing")
            relearning = {
                "site": "north",
                "turbine": "t07",
                "status": "learning",
                "online": True,
                "judged": True,
            }
            wait_for(
                lambda: undated(retained(mosquitto.port, "bladepulse/+/+/status")) == [relearning],
                "the status",
            )
            assert alarm["id"] not in [kept["id"] for kept in retained(mosquitto.port, ALARMS)]
            assert host.http.get("/api/host").json()["dropped"] == {}

            row = {"time": "2025-02-10T00:00:00Z", "air_c": 4.5, "wind_m_s": None}
            everything.client.publish("bladepulse/north/t07/scada", json.dumps([row]), qos=1)
            turbine = "/api/turbines/north/t07"
            host.http.post(f"{turbine}/swap", json={"blade": 1}).raise_for_status()
            wait_for(
                lambda: host.http.get(turbine).json()["history"][0]["action"] == "swap_confirmed", "the swap"
            )
            stop(gateway)
            wait_for(lambda: host.http.post(f"{turbine}/retire").is_success, "the retiring")
            wait_for(lambda: everything.payloads("bladepulse/+/+/host/retired"), "its trace")
    assert channels_heard(everything.messages) == set(DOCUMENT["channels"])


def test_a_simulated_fleet_feeds_the_example_subscribers_and_obeys_a_reset(mosquitto, tmp_path, start):
    require("mosquitto_sub")
    with Subscriber(mosquitto.port) as everything, Host(tmp_path / "host", "--broker", mosquitto.url) as host:
        host.wait_until_healthy()
        options = ("--turbines", 3, "--days", 60, "--rate", 500)
        fleet = start("sim", "fleet", "--broker", mosquitto.url, *options, stdout=subprocess.PIPE)
        assert json.loads(fleet.stdout.readline())["messages"] > 3 * 60
        found = [(alarm["turbine"], alarm["kind"], alarm["blade"]) for alarm in host.alarms()]
        assert found == [("T02", "damage", 2), ("T03", "sensor", 1)]
        damage, sensor = host.alarms()

        host.http.post(f"/api/alarms/{sensor['id']}/reset").raise_for_status()
        wait_for(lambda: retained(mosquitto.port, ALARMS) == [damage], "the reset")
        examples, address = ROOT / "examples", ("127.0.0.1", mosquitto.port)
        assert damage["message"] in first_line(sys.executable, examples / "subscribe.py", *address)
        assert json.loads(first_line("sh", examples / "subscribe.sh", *address).split(" ", 1)[1]) == damage
        stop(fleet)
        assert fleet.returncode == 0
        wait_for(
            lambda: host.http.get("/api/turbines?search=offline").json()["matching"] == 3, "the goodbyes"
        )
    assert "reset" in channels_heard(everything.messages)
