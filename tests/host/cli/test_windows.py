"""The engineer's commands with the Unix-only modules hidden, on a console with a legacy code page."""

import json
import os
import re
import subprocess
import sys

import pytest

from bladepulse._service.storage.folder import DataFolder
from tests.release.surface import ROOT
from tests.rig.boards import VirtualBoard
from tests.rig.programs import bladepulse, stop, wait_for

PYTHON = [sys.executable, "-X", "warn_default_encoding"]
PYTHONPATH = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
ENVIRONMENT = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": PYTHONPATH}
INIT = "init t07 --site Ærø --turbine Łeba7 --port COM3 --broker mqtt://127.0.0.1:1"

LINUX_ONLY = (
    *(f"bladepulse.{name}" for name in ("_demo.", "_sim.board.", "_sim.receiver", "_sim.serial_port")),
    *(f"bladepulse_gateway.{name}" for name in ("core", "daemon", "receive.", "recorder")),
)

# One process for many commands, since loading the libraries is most of what they cost.
IN_TURN = """
import sys
from tests.rig.windows import pretend
pretend()
from bladepulse._cli.main import main
for line in sys.argv[1:]:
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as end:
        if end.code:
            raise
"""
THEN_EVERY_MODULE = """
import importlib, pkgutil
for name in ("bladepulse", "bladepulse_gateway"):
    for found in pkgutil.walk_packages(importlib.import_module(name).__path__, name + ".", lambda _: None):
        try:
            found.name.endswith("__main__") or importlib.import_module(found.name)
        except (ImportError, AttributeError):
            print("unloadable", found.name)
"""


def on_windows(*lines, cwd, code_page="cp1252", then=""):
    environment = ENVIRONMENT | {"PYTHONIOENCODING": code_page}
    return subprocess.run(
        [*PYTHON, "-c", IN_TURN + then, *lines], cwd=cwd, env=environment, capture_output=True
    )


def test_the_desk_work_and_every_module_that_does_not_need_linux(tmp_path):
    (tmp_path / "blade.csv").write_bytes((ROOT / "examples" / "modal" / "blade.csv").read_bytes())
    done = on_windows(
        "sim pulses pulses.csv --days 40 --damage 2:0.2",
        "analyze pulses.csv --report report.html",
        "plan decision --change 1%",
        "plan decision --help",
        "modal beam blade.csv --out before.json",
        "modal beam blade.csv --out after.json --crack 8:0.3",
        "modal compare before.json after.json",
        "locate --baseline before.json --current after.json --blade blade.csv",
        cwd=tmp_path,
        then=THEN_EVERY_MODULE,
    )
    assert done.returncode == 0, done.stderr.decode("cp1252")
    text = done.stdout.decode("cp1252")
    assert "Damage: blade 2" in text
    assert "Damage at 8" in text or "Damage at 7.9" in text
    assert "?" not in text
    unloadable = re.findall(r"^unloadable (\S+)", text, re.MULTILINE)
    assert "bladepulse_gateway.daemon" in unloadable
    assert [name for name in unloadable if not name.startswith(LINUX_ONLY)] == []


def test_commissioning(tmp_path):
    config = "--config t07/turbine.toml"
    with VirtualBoard(tmp_path, "board"):
        done = on_windows(
            INIT,
            f"flash receiver {config} --port board",
            f"status {config}",
            cwd=tmp_path,
            code_page="cp437",
        )
    assert done.returncode == 0, done.stderr.decode("cp437")
    assert "Ær" in done.stdout.decode("cp437")
    status = json.loads(on_windows(f"status {config} --json", cwd=tmp_path).stdout)
    assert status["turbine"] == "Łeba7"


def test_the_host_and_its_client(tmp_path):
    command = [*PYTHON, "-m", "tests.rig.windows", "host", "--http", "127.0.0.1:0", "--mqtt-port", "0"]
    host = subprocess.Popen([*command, "--data", tmp_path], env=ENVIRONMENT, stdout=subprocess.DEVNULL)
    try:
        wait_for(lambda: host.poll() is not None or DataFolder(tmp_path).addresses(), "the host")
        done = on_windows("alarms list --data .", "alarms history --data .", cwd=tmp_path)
    finally:
        stop(host)
    assert (done.returncode, host.returncode) == (0, 0), done.stderr.decode("cp1252")


@pytest.mark.parametrize(
    "line", ["demo", "gateway --config c", "sim board --link b", "sim receiver log --config c --link b"]
)
def test_what_needs_linux_says_so_in_one_line(line, tmp_path):
    done = on_windows("--help", f"{line} --help", line, cwd=tmp_path)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1), done.stderr
    assert b"needs Linux" in done.stderr


def test_a_sign_that_the_code_page_lacks_is_spelled_out():
    done = bladepulse("analyze", "3σ±1µε−é.csv", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "3sigma+/-1ue-e.csv" in done.stderr) == (2, True), done.stderr
