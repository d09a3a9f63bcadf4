"""The whole chain, through real processes, a pty and brokers."""

import os
import re
import signal
import socket
import subprocess
import sys
from datetime import datetime
from urllib.parse import parse_qs, urlsplit

import httpx
import numpy as np
import psutil
import pytest

from tests.rig.mosquitto import Subscriber
from tests.rig.programs import bladepulse, free_port, wait_for

WITHOUT_MICROPYTHON = (
    "import bladepulse._demo.chain as chain, bladepulse._cli.main as cli;"
    "chain.find_micropython = lambda: None; cli.main()"
)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The demo's temporary folder goes here, and its children can be told by that."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    yield folder
    left = [p for p in psutil.process_iter(["cwd"]) if (p.info["cwd"] or "").startswith(str(folder))]
    assert not left


def test_damage_reaches_a_real_mosquitto_as_a_retained_alarm(mosquitto, micropython, scratch):
    run = bladepulse("demo", "--broker", mosquitto.url, "--damage", "1:0.1", "--exit", timeout=200)
    assert run.returncode == 0, run.stderr
    assert "under MicroPython" in run.stderr
    assert "fast-forwarded" in run.stderr
    assert not list(scratch.iterdir())

    with Subscriber(mosquitto.port, "bladepulse/+/+/alarms/+") as late:
        (alarm,) = wait_for(lambda: late.payloads("#"), "the retained alarm")
    assert (late.messages[0].retain, late.messages[0].qos) == (True, 1)
    assert late.messages[0].topic == f"bladepulse/{alarm['site']}/{alarm['turbine']}/alarms/{alarm['id']}"
    assert (alarm["kind"], alarm["blade"], alarm["station"]) == ("damage", 1, "root")
    assert alarm["change"] == pytest.approx(0.1, abs=0.04)
    onset = datetime.fromisoformat(alarm["onset"])
    assert (datetime.now(onset.tzinfo) - onset).total_seconds() / 86400 == pytest.approx(60, abs=2)
    assert re.search(r"ALARM +Damage: blade 1 at root .* %.* since \d{4}-", run.stdout)


def test_ice_clears_and_a_far_crack_is_found_by_its_frequency(mosquitto):
    run = bladepulse("demo", "--broker", mosquitto.url, "--exit", timeout=220)
    assert run.returncode == 0, run.stderr
    assert re.search(r"ICE +Ice: .*Raised on day 33.*ALARM +Damage: blade 2", run.stdout, re.DOTALL)
    assert re.search(r"day +4[012] +The ice alarm has ended", run.stderr)
    with Subscriber(mosquitto.port, "bladepulse/+/+/alarms/+") as late:
        (crack,) = wait_for(lambda: [a for a in late.payloads("#") if a["kind"] == "damage"], "the alarm")
    assert (crack["blade"], crack["witnesses"]) == (2, ["frequency"])
    assert crack["frequency_change"] == pytest.approx(-0.0045, abs=0.001)


def test_a_healthy_record_raises_nothing_under_cpython(tmp_path):
    time_s = np.arange(0, 300, 0.1)
    paths = [tmp_path / "calm.csv", tmp_path / "windy.csv"]
    for seed, path in enumerate(paths):
        gusts = np.repeat(np.random.default_rng(seed).normal(300 + 100 * seed, 30, (3, 60)), 50, axis=1)
        strain = gusts * np.sin(2 * np.pi * (0.2 * time_s + np.arange(3)[:, None] / 3))
        header = "time,edge1,edge2,edge3"
        np.savetxt(
            path, np.vstack([time_s, strain]).T, "%.2f", ",", header=header, comments="", encoding="utf-8"
        )
    command = [
        sys.executable,
        "-c",
        WITHOUT_MICROPYTHON,
        "demo",
        "--damage",
        "1:0",
        "--exit",
        "--unit",
        "microstrain",
        "--loads",
        *paths,
    ]
    run = subprocess.run(command, capture_output=True, text=True, timeout=220)
    assert run.returncode == 0, run.stderr
    assert "under CPython" in run.stderr
    assert "revolutions of calm.csv and 1 more" in run.stderr
    assert re.search(r"day 120 .* healthy", run.stderr)
    assert "No alarm in 120 days." in run.stdout
    assert "ALARM" not in run.stdout


def test_the_link_opens_the_dashboard_and_ctrl_c_leaves_nothing(start, scratch):
    port = free_port()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    demo = start("demo", "--http", f"127.0.0.1:{port}", start_new_session=True, **pipes)
    link = urlsplit(demo.stdout.readline().removeprefix("Dashboard: ").strip())
    assert link.port == port
    with httpx.Client(base_url=f"http://{link.netloc}", trust_env=False, timeout=60) as http:
        assert "bladepulse" in http.get("/").text
        assert http.post("/api/alarms/none/ack").status_code == 401
        token = {"Authorization": f"Bearer {parse_qs(link.query)['token'][0]}"}
        assert http.post("/api/alarms/none/ack", headers=token).status_code == 404

    children = psutil.Process(demo.pid).children(recursive=True)
    assert len(children) == 3
    os.killpg(demo.pid, signal.SIGINT)  # as a terminal does
    assert "Traceback" not in demo.communicate(timeout=60)[1]
    assert demo.returncode == 0
    assert not any(child.is_running() for child in children)
    assert not list(scratch.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process's children with it")
def test_killing_the_demo_outright_ends_its_children(start):
    demo = start("demo")
    (host, *_) = wait_for(lambda: [c for c in psutil.Process(demo.pid).children() if "host" in c.cmdline()])
    demo.kill()

    def has_ended():
        try:
            return host.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, "the host to end")


def test_a_taken_port_and_an_absent_broker_each_get_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = bladepulse("demo", "--http", f"127.0.0.1:{taken.getsockname()[1]}")
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "--http" in run.stderr
    run = bladepulse("demo", "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "leave out --broker" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [("--damage 4:0.1", "1 to 3"), ("--damage 1:10", "0.1 is 10 %"), ("run.outb", "--loads")],
)
def test_a_bad_option_gets_one_line(arguments, remedy):
    run = bladepulse("demo", *arguments.split())
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert remedy in run.stderr
