"""`bladepulse locate`, and the examples of its manual."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import bladepulse.locate
from tests.rig.host import Host, ScriptedGateway, finding
from tests.rig.reference_beam import Crack, bending_modes, tapered_blade

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs" / "damage-location.md").read_text("utf-8")


@pytest.fixture
def outside_files(tmp_path):
    """The least that another program could write: bare frequencies, and a table of sections."""
    blade = tapered_blade(19)
    for name, damage in (("before", []), ("after", [Crack(7.3, 0.4)])):
        modes = [{"frequency_hz": hz} for hz in bending_modes(blade, 5, damage=damage)[0]]
        (tmp_path / f"{name}.json").write_text(json.dumps({"modes": modes}))
    sections = np.column_stack([blade.span_m / 19, blade.mass_kg_m, blade.flap_nm2, blade.edge_nm2])
    header = "BlFract,BMassDen,FlpStff,EdgStff"
    np.savetxt(tmp_path / "blade.csv", sections, delimiter=",", header=header, comments="")
    return "bladepulse locate --baseline before.json --current after.json"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)


def test_json_from_bare_frequencies(run, outside_files):
    status, out, err = run(f"{outside_files} --blade blade.csv --length 19 --json")
    result = json.loads(out)
    (damage,) = result["damage"]
    assert (status, err, result["status"], result["length_m"]) == (0, "", "damage", 19)
    assert damage["interval_m"][0] < 7.3 < damage["interval_m"][1] < damage["interval_m"][0] + 0.5
    assert set(result["methods"]) == {"fit", "frequency-mac", "ratios"}
    assert all(f"`{key}`" in MANUAL for key in (*result, *damage, *result["causes"][0]))


def test_several_baselines_and_a_computed_one(run, outside_files):
    again = json.loads(Path("before.json").read_text())
    again["modes"][1]["frequency_hz"] *= 1.0002
    Path("again.json").write_text(json.dumps(again))
    line = f"{outside_files} --blade blade.csv --length 19 --method fit"
    assert "mean of 2 tests" in run(f"{line} --baseline again.json")[1]
    assert "baseline is a model" in run(f"{line} --model")[1]


def test_a_report_without_a_place(run, outside_files):
    status, out, _ = run(f"{outside_files} --report page.html")
    assert status == 0
    assert "No blade file" in out
    assert "no place can be named" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--blade blade.csv", "Add --length"),
        ("--blade missing.dat", "No such file"),
        ("--model --sister", "leave --sister out"),
        ("--method wavelet", "needs a current shape"),
        ("--database blade.csv", "no column"),
        ("--report after.json", "would overwrite"),
        ("--report nowhere/page.html", "No such file"),
    ],
)
def test_bad_input_gets_one_line(run, outside_files, options, cause):
    status, out, err = run(f"{outside_files} {options}")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


def test_the_manuals_examples(run, capsys, mosquitto, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    first, (locating, attaching) = (block.splitlines() for block in blocks("sh")[:2])
    outputs = [run(line) for line in first]
    assert [status for status, _, _ in outputs] == [0, 0, 0]
    assert outputs[-1][1].startswith(blocks("text")[0])
    page = Path("blade.html").read_text("utf-8")
    assert {"Along the span", "Scalogram"} <= set(re.findall("<h2>(.*?)</h2>", page))
    assert page.count('<img src="data:image/png') == 3

    exec(blocks("python")[0])
    assert capsys.readouterr().out == "8.0 m, 30% deep\n"

    command, _, saved = locating.partition(" > ")
    Path(saved).write_text(run(command)[1])
    with (
        Host(tmp_path / "host", "--broker", mosquitto.url) as host,
        ScriptedGateway(host.broker_port) as gateway,
    ):
        host.wait_until_healthy()
        gateway.come_online()
        gateway.send(alarm=finding())
        attaching = attaching.replace("3f9c2a71b0de", host.wait_for_alarm()["id"])
        assert run(f"{attaching} --data host")[0] == 0
        assert host.alarms()[0]["location"]["damage"][0]["span_m"] == pytest.approx(8, abs=0.05)


def test_the_manual_and_the_help_name_everything(run):
    assert [name for name in bladepulse.locate.__all__ if not re.search(rf"[`(\[ ]{name}\b", MANUAL)] == []
    help_text = re.sub(r"-\s+", "-", run("bladepulse locate --help")[1])
    assert all(f"| `{name}` |" in MANUAL and name in help_text for name in bladepulse.locate.METHODS)
