import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from bladepulse import InputError, modal
from bladepulse._cli.main import build_app
from tests.rig import lm19
from tests.rig.programs import bladepulse

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/modal-testing.md").read_text(encoding="utf-8")
BLADE = "examples/modal/blade.csv"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in this process, in a folder that has the examples."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    app = build_app()

    def run(line):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result

    return run


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_worked_example_finds_its_crack(run):
    outputs = [run(line.removeprefix("bladepulse ")).stdout for line in block("sh").splitlines()]
    assert float(re.search(r"Damage at ([\d.]+) m", outputs[-1])[1]) == pytest.approx(8, abs=0.1)
    assert re.search(r"1st edge .* -1\.8\d* ± [\d.]+ \*", outputs[-2])
    model = json.loads(run(f"modal beam {BLADE} --json --out model.uff").stdout)["modes"]
    pairs = json.loads(run("modal compare model.uff healthy.json --json").stdout)["pairs"]
    assert [pair["current"]["label"] for pair in pairs] == [mode["label"] for mode in model]
    for pair in pairs:
        assert pair["mac"] > 0.999
        assert abs(pair["frequency_change"]["relative"]) < 1e-4
        assert abs(pair["damping_change"]["relative"]) < 0.02
    page = Path("healthy.html").read_text(encoding="utf-8")
    assert page.count("<img") == 5
    assert "1st torsion" in page


def test_the_page_shows_working_python_and_names_the_whole_api(run, capsys):
    exec(block("python"), {})
    assert "1st edge -1.81%" in capsys.readouterr().out
    assert [name for name in modal.__all__ if not re.search(rf"`{name}\b", PAGE)] == []
    Path("sensors.toml").write_text(block("toml"))
    assert modal.read_geometry("sensors.toml") == modal.read_geometry(ROOT / "tests/samples/sensors-v1.toml")


def test_another_programs_file_needs_no_hints(tmp_path):
    axis_hz, values = lm19.frfs(800)
    rows = zip(lm19.noisy(values, 0.02, "additive", 0)[27:], lm19.DOFS[27:], strict=True)
    result = bladepulse(
        "modal", "fit", lm19.write(tmp_path / "a.unv", [lm19.record(axis_hz, *r) for r in rows]), "--json"
    )
    assert result.returncode == 0
    found = json.loads(result.stdout)["modes"]
    assert [mode["frequency_hz"] for mode in found] == pytest.approx(lm19.FREQUENCY_HZ, rel=2e-4)
    assert "a.unv, record 1 has no geometry" in result.stderr


def test_noise_says_no_modes_found_and_names_stay_text_in_the_report(run):
    columns = np.column_stack([np.arange(400), np.random.default_rng(0).normal(size=(400, 2))])
    np.savetxt("<b>.csv", columns, delimiter=",", header=r"f,$\x$ re,$\x$ im", comments="")
    assert run("modal fit <b>.csv --report a.html --out a.uff").stdout == "no modes found\n"
    assert "<b>" not in Path("a.html").read_text(encoding="utf-8")
    assert json.loads(run("modal fit <b>.csv --json").stdout)["modes"] == []


def test_decay_of_a_table_with_a_geometry(run):
    time_s = np.arange(2000) / 50
    motion = np.exp(-0.01 * 4 * np.pi * time_s) * np.cos(4 * np.pi * time_s)
    columns = np.outer(motion, [0.1, 1, 1]) + 0.002 * np.random.default_rng(0).normal(size=(2000, 3))
    np.savetxt(
        "a.csv", np.column_stack([time_s, columns]), delimiter=",", header="time,1X,1Y,2Y", comments=""
    )
    sensors = shlex.quote(str(ROOT / "tests/samples/sensors-v1.toml"))
    (mode,) = json.loads(run(f"modal decay a.csv --geometry {sensors} --json").stdout)["modes"]
    assert mode["label"] == "1st flap"
    assert (mode["frequency_hz"], mode["damping_ratio"]) == pytest.approx((2, 0.01), rel=0.005)


def test_beam_calibrates_to_typed_frequencies(run):
    Path("a.json").write_text(
        '{"modes": [{"frequency_hz": 1.7}, {"frequency_hz": 2.8}, {"frequency_hz": 5}]}'
    )
    modes = json.loads(run(f"modal beam {BLADE} --calibrate a.json --modes 3 --json").stdout)["modes"]
    assert [mode["frequency_hz"] for mode in modes] == pytest.approx([1.7, 2.8, 5], rel=5e-4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"modal beam {BLADE} --crack 8", "Write it like 7.5:0.3"),
        (f"modal beam {BLADE} --hammer-test a.csv --modes 1 --sections 2", "End the name in .uff"),
        ("modal frf a.uff --out a.uff", "would be overwritten"),
        ("modal fit a.uff --out nowhere/a.json", "nowhere is not a folder"),
        ("modal fit a.uff --band low", "Write it like 0.5:30"),
        ("modal fit a.uff", "not a universal file"),
    ],
)
def test_slips_are_explained(run, line, cause):
    Path("a.uff").write_text("precious")
    with pytest.raises(InputError, match=cause):
        run(line)
    assert Path("a.uff").read_text() == "precious"


@pytest.mark.parametrize("command", ["fit", "decay", "frf --out frfs.csv"])
def test_the_time_column_can_be_named(run, command):
    time_s = np.arange(2048) / 128
    force = np.arange(2048) == 20
    motion = np.where(time_s > 0.156, np.exp(-0.5 * time_s) * np.sin(2 * np.pi * 9 * (time_s - 20 / 128)), 0)
    motion += 1e-4 * np.random.default_rng(0).normal(size=2048)
    np.savetxt("a.csv", np.c_[force, 1e3 * time_s, motion], delimiter=",", header="force,clock,tip")
    printed = run(f"modal {command} a.csv --time-column clock --time-unit ms").stdout
    assert ("to 64 Hz" if "frf" in command else "\n1      9.000") in printed
