"""The operator's commands. They run in this process, against a host in another."""

import io
import json
import re
import shlex
import socket
import sys
from pathlib import Path
from subprocess import CompletedProcess

import pytest

from bladepulse._cli.main import main
from bladepulse._service.mqtt import embedded_broker
from bladepulse_gateway.mqtt import messages
from tests.rig.host import Host
from tests.rig.programs import free_port, wait_for

MANUAL = Path(__file__).parents[3] / "docs" / "operations.md"
LOCATED = {"version": 1, "damage": [{"span_m": 12.4, "interval_m": [11.9, 13.1]}], "methods": {}}


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments, piped=""):
        monkeypatch.setattr(sys, "argv", ["bladepulse", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped.encode())))
        with pytest.raises(SystemExit) as end:
            main()
        return CompletedProcess(arguments, end.value.code or 0, *capsys.readouterr())

    return run


def assert_one_line(done, status, cause):
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (status, "", 1), done.stderr
    assert re.search(cause, done.stderr), done.stderr


def test_the_manuals_commands_in_their_order(run, host, gateway, alarm, site):
    gateway.go_offline()
    wait_for(lambda: not host.http.get(f"/api/turbines/{site}/t07").json()["online"])
    expected = {
        "list": "Trend +1.0 % ± 0.20 % a month. Critical about 2025-07-22",  # 3 % to go, from 22 April
        "ack": f"{site}/t07  warning (acknowledged)",
        "shelve": "(shelved until 2",
        "reset": "the gateway",
        "retire": "is retired",
        "history": '"Drone booked for Friday"',
    }
    text = MANUAL.read_text("utf-8").replace("3f9c2a71b0de", alarm["id"]).replace("north/", f"{site}/")
    lines = re.findall(rf"^bladepulse alarms ((?:{'|'.join(expected)})[^#>\n]*)", text, re.MULTILINE)
    assert {line.split()[0] for line in lines} == set(expected)
    for line in lines:
        done = run("alarms", *shlex.split(line), "--data", host.data)
        assert (done.returncode, expected[line.split()[0]] in done.stdout) == (0, True), done
    assert host.alarms(site=site) == []


def test_a_swap_and_a_renaming(run, host, gateway, alarm, site):
    swap = ("alarms", "swap", f"{site}/t07", "--blade", 2, "--station", "root", "--data", host.data)
    assert_one_line(run(*swap), 2, "too old")
    gateway.come_online(protocol=2)
    assert "the swap is on its way" in wait_for(lambda: run(*swap).stdout)
    assert wait_for(lambda: gateway.heard(messages.SWAP))[0]["station"] == "root"
    gateway.go_offline()
    rename = ("alarms", "rename", f"{site}/t07", f"{site}/a07", "--data", host.data)
    assert "is now" in wait_for(lambda: run(*rename).stdout)
    assert [(moved["id"], moved["turbine"]) for moved in host.alarms(site=site)] == [(alarm["id"], "a07")]


def test_each_action_prints_the_alarm_as_json(run, host, gateway, alarm, tmp_path):
    def act(action, *arguments):
        return json.loads(
            run("alarms", action, alarm["id"], *arguments, "--json", "--http", host.link).stdout
        )

    assert alarm in json.loads(run("alarms", "list", "--json", "--http", host.url).stdout)
    assert act("shelve", "--for", "8h")["state"] == "shelved"
    assert act("ack")["shelved_until"] is None
    assert len(run("alarms", "ack", alarm["id"], alarm["id"], "--http", host.link).stdout.splitlines()) == 2
    (tmp_path / "located.json").write_text(json.dumps(LOCATED), "utf-16")
    location = act("attach", tmp_path / "located.json", "--by", "rope team")["location"]
    assert (location["damage"][0]["span_m"], location["by"]) == (12.4, "rope team")
    assert act("reset")["reset_pending"]
    assert wait_for(lambda: gateway.heard(messages.RESET))[0]["blade"] == 2


def test_what_locate_prints_can_be_attached(run, host, alarm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blade = MANUAL.parents[1] / "examples" / "modal" / "blade.csv"
    run("modal", "beam", blade, "--modes", 5, "--out", "before.json")
    run("modal", "beam", blade, "--modes", 5, "--crack", "6:0.3", "--out", "after.json")
    located = run(
        "locate", "--baseline", "before.json", "--current", "after.json", "--blade", blade, "--json"
    )
    done = run("alarms", "attach", alarm["id"], "-", "--data", host.data, piped=located.stdout)
    assert "Hammer test: 6.0 m from the root." in done.stdout
    location = host.http.get(f"/api/alarms/{alarm['id']}").json()["location"]
    assert (location["length_m"], location["damage"][0]["crack_depth"]) == pytest.approx((20, 0.3), abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "piped", "cause"),
    [
        ("ack 000000000000", "", "no alarm '000000000000'"),
        ("reset nowhere/t01", "", "no turbine 'nowhere/t01'"),
        ("reset a --blade 1", "", "names its own blade"),
        ("shelve a", "", "--for 7d or --until"),
        ("shelve a --for 7", "", "not a duration"),
        ("shelve a --until Friday", "", "not a time"),
        ("attach a missing.json", "", "missing.json: No such file"),
        ("attach a -", "Damage at 12 m", "not JSON"),
        ("attach a -", '{"modes": []}', r"not a locate result \(damage"),
        ("attach a -", '{"version": 2, "damage": []}', "Upgrade"),
    ],
)
def test_a_wrong_action_gets_one_line(run, host, arguments, piped, cause):
    assert_one_line(run("alarms", *arguments.split(), "--http", host.link, piped=piped), 2, cause)


def test_a_missing_token_or_host_gets_one_line(run, host):
    assert_one_line(run("alarms", "ack", "a", "--http", host.url), 2, "wants its token")
    assert_one_line(run("alarms", "list", "--http", f"127.0.0.1:{free_port()}"), 1, "No host answers")


def test_a_host_that_cannot_start_says_why_in_one_line(run, host, tmp_path):
    usual = ("host", "--data", tmp_path, "--http", "127.0.0.1:0")
    assert_one_line(run(*usual, "--mqtt-port", host.broker_port), 2, "taken.*--mqtt-port")
    usual += ("--broker", host.broker_url)
    assert_one_line(run(*usual, "--http", host.url), 2, "Cannot listen.*--http")
    assert_one_line(run(*usual, "--data", host.data), 2, "Another host is using")
    assert_one_line(run(*usual, "--warning", 0.1), 2, "out of order")


def test_the_embedded_broker_steps_aside_for_one_on_the_usual_port(host, monkeypatch, caplog):
    monkeypatch.setattr(embedded_broker, "_USUAL_PORT", host.broker_port)
    port = embedded_broker.EmbeddedBroker(None).port
    assert f"Port {host.broker_port} is taken, so the embedded broker uses {port}." in caplog.text


def test_a_host_waits_out_a_port_that_does_not_speak_mqtt(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as web:
        web.settimeout(60)
        with Host(tmp_path / "host", "--broker", f"mqtt://127.0.0.1:{web.getsockname()[1]}") as host:
            for answer in (b"\x30\x01\xff", b"HTTP/1.1 400 Bad Request\r\n\r\n"):
                with web.accept()[0] as connection:
                    connection.recv(1000)
                    connection.sendall(answer)
            assert host.http.get("/healthz").status_code == 503
    assert host.process.returncode == 0
    assert "Traceback" not in host.log.read_text()
