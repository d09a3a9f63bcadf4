"""Records through `analyze`, and what docs/file-formats.md shows."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from bladepulse import analyze, records
from bladepulse._cli.main import build_app
from tests.rig.programs import bladepulse
from tests.rig.strain import NEW_YEAR_S, gravity, gravity_uj, turbulent, write_table

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs" / "file-formats.md").read_text("utf-8")
DAY_S = 86400


def shown(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_pages_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time_s, strain = gravity(100)
    shutil.copy(ROOT / "tests" / "samples" / "pulse-log-v1.csv", "pulses.csv")
    write_table(Path("strain.csv"), time_s, [*1e6 * strain, *strain], "t,edge1,edge2,edge3,flap1,flap2,flap3")
    for day, name in enumerate(["monday.csv", "tuesday.csv"]):
        moments = strain * 2 * 1.8e10 / 3.5
        write_table(Path(name), NEW_YEAR_S + day * DAY_S + time_s, moments, "time,M1,M2,M3\ns,Nm,Nm,Nm")
    app, energies_uj = build_app(), []
    for command in shown("sh").splitlines():
        result = CliRunner().invoke(app, [*shlex.split(command)[1:], "--json"], catch_exceptions=False)
        energies_uj.append(json.loads(result.stdout)["nodes"][0]["energy_uj"])
    assert energies_uj == pytest.approx([300, gravity_uj(100), gravity_uj(200)], rel=0.01)


def test_the_pages_python(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(shown("python"), {})
    assert capsys.readouterr().out == shown("python").rpartition("# ")[2]
    assert [name for name in records.__all__ if f"`{name}" not in PAGE] == []


def test_a_piped_record_with_brackets_in_its_names(tmp_path):
    time_s, strain = gravity(100)
    text = write_table(tmp_path / "a", time_s, strain, 'time,"e(1,1)","e(1,2)","e(2,1)"').read_text()
    run = bladepulse("analyze", "/dev/stdin", "--channels", "e(1,1),e(1,2), e(2,1)", "--json", input=text)
    assert json.loads(run.stdout)["nodes"][2]["energy_uj"] == pytest.approx(gravity_uj(100), rel=0.01)
    assert "The amplitude fits strain" in run.stderr


@pytest.fixture(scope="module")
def rough_month():
    """Unequal gauges that drift, spike and drop out, and two that are out for hours near the end."""
    time_s, strain = turbulent(26 * DAY_S, 1)
    rng = np.random.default_rng(4)
    faults = 2e-4 * np.sin(2 * np.pi * time_s / DAY_S) * [[1], [-1], [0]]
    faults[0, rng.random(len(time_s)) < 0.001] = np.nan
    faults[2, (time_s > 20 * DAY_S) & (rng.random(len(time_s)) < 0.001)] = 4e-3
    faults[0, (time_s > 21 * DAY_S) & (time_s < 21.5 * DAY_S)] = np.nan
    faults[1, (time_s > 21.2 * DAY_S) & (time_s < 22 * DAY_S)] = np.nan
    return time_s, strain * [[1.08], [0.95], [1]], faults


@pytest.mark.parametrize(("change", "found"), [(0, []), (0.03, [("damage", 2)]), (np.nan, [("sensor", 2)])])
def test_the_verdict_on_rough_gauges(rough_month, change, found):
    time_s, strain, faults = rough_month
    strain = strain.copy()
    strain[1, time_s > 19 * DAY_S] *= np.sqrt(1 + change)
    verdict = analyze(records.harvest_strain(NEW_YEAR_S + time_s, strain + faults).log, node_drift=0)
    assert [(alarm.kind, alarm.blade) for alarm in verdict.alarms] == found
    assert verdict.status != "learning"
    if change > 0:
        assert verdict.alarms[0].change == pytest.approx(change, abs=0.01)
