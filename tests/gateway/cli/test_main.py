"""`bladepulse-gateway` beside `bladepulse`."""

import json
import re
import subprocess
import sys

import pytest

from bladepulse_gateway.cli.commands import COMMANDS
from bladepulse_gateway.cli.main import _dispatch
from tests.release.surface import commands
from tests.rig.programs import bladepulse

INIT = ["init", "t07", "--site", "north", "--turbine", "t07", "--port", "p", "--broker", "mqtt://127.0.0.1:1"]


def nacelle(*words, cwd):
    command = [sys.executable, "-m", "bladepulse_gateway", *words]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_both_programs_take_the_same_flags(name, capsys):
    with pytest.raises(SystemExit):
        _dispatch([name, "--help"])
    usage = capsys.readouterr().out.split("\n\n")[0]
    full = dict(commands())[f"bladepulse {name}"]
    flags = {flag for parameter in full.params for flag in parameter.opts if flag.startswith("--")}
    assert set(re.findall(r"--[\w-]+", usage)) == flags


def test_one_program_reads_what_the_other_wrote(tmp_path):
    assert nacelle(*INIT, "--stations", "root,mid", "--clock", "receiver", cwd=tmp_path).returncode == 0
    assert 'clock = "receiver"' in (tmp_path / "t07" / "turbine.toml").read_text()
    words = ["status", "--config", "t07/turbine.toml", "--json"]
    assert json.loads(nacelle(*words, cwd=tmp_path).stdout) == json.loads(
        bladepulse(*words, cwd=tmp_path).stdout
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["status"], "required: --config"),
        ([*INIT, "--clock", "sun"], "'gateway', 'receiver'"),
        (["flash"], "flash"),
    ],
)
def test_a_wrong_word_is_one_line_and_status_2(words, cause, tmp_path):
    done = nacelle(*words, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause.replace("'", "") in done.stderr.replace("'", "")
