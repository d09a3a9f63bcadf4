import json
import os
import pty
import subprocess
from contextlib import suppress

import numpy as np
import pytest

import bladepulse as api
from bladepulse._sim.rotor import (
    AUGUST_SIGMA_UJ,
    MEAN_UJ,
    SAMPLES_PER_STEP,
    Conditions,
    Damage,
    simulate_harvest,
)
from bladepulse.records import read_pulse_log, write_pulse_log
from tests.rig.programs import BLADEPULSE, bladepulse
from tests.rig.rotors import day, rotor


@pytest.fixture(scope="module")
def damaged_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "<b>pulses.csv.gz"
    write_pulse_log(rotor(70, Damage(2, 0.05, 50), stations=("root<i>",)), path)
    return path


@pytest.mark.parametrize(
    ("name", "status", "alarms", "change"),
    [
        ("healthy", "healthy", [], None),
        ("damage", "damage", [("damage", 2)], 0.05),
        ("weak_sensor", "sensor", [("sensor", 3)], -0.1),
        ("silent_node", "sensor", [("sensor", 1)], None),
        ("gauge_glitch", "healthy", [("sensor", 1)], None),
    ],
)
def test_the_sample_cases_give_their_listed_answers(shared, name, status, alarms, change):
    found = api.analyze(read_pulse_log(shared / "cases" / f"{name}.csv.gz"))
    assert (found.status, [(alarm.kind, alarm.blade) for alarm in found.alarms]) == (status, alarms)
    assert all(110 < day(alarm.raised_s) < 114 for alarm in found.alarms)
    if change:
        assert found.alarms[0].change_interval[0] < change < found.alarms[0].change_interval[1]


def test_a_short_load_record_gives_its_energies_and_asks_for_more(shared):
    result = json.loads(bladepulse("analyze", shared / "data/loads/pcrunch_Test1.outb", "--json").stdout)
    assert result["status"] == "learning"
    assert "more days of operation" in result["message"]
    assert [node["energy_uj"] for node in result["nodes"]] == pytest.approx([193.2, 194.8, 193.8], rel=0.05)


def test_a_simulated_log_is_seeded_and_its_damage_is_found(tmp_path):
    simulate = ["sim", "pulses", "--days", 60, "--damage", "3:0.1", "--conditions", "rough,no-seasons"]
    assert bladepulse(*simulate, tmp_path / "pulses.csv").returncode == 0
    assert bladepulse(*simulate).stdout == (tmp_path / "pulses.csv").read_text()

    result = json.loads(bladepulse("analyze", tmp_path / "pulses.csv", "--json").stdout)
    (alarm,) = result["alarms"]
    assert (result["status"], alarm["blade"], alarm["station"]) == ("damage", 3, "root")
    assert "2025-02-13" < alarm["onset"] < alarm["raised"] < "2025-02-20"
    assert alarm["change"] == pytest.approx(0.1, abs=0.01)
    assert all(node["energy_uj"] == 100 * (node["pulses"] + node["missed"]) for node in result["nodes"])


def test_the_simulator_has_the_mean_and_the_noise_of_table_c1():
    energy_uj = simulate_harvest(3650, 0, Conditions(gains=False)).energy_uj[0]
    steps = (energy_uj.shape[1] - 1) * SAMPLES_PER_STEP
    assert energy_uj[:, -1].mean() / steps == pytest.approx(MEAN_UJ, rel=0.05)
    assert np.sqrt(np.sum(np.diff(energy_uj[0] - energy_uj[1]) ** 2) / steps) == pytest.approx(
        AUGUST_SIGMA_UJ, rel=0.03
    )


def test_the_report_is_one_page_in_which_names_stay_text(damaged_log, tmp_path, browser):
    result = bladepulse("analyze", damaged_log, "--report", tmp_path / "report.html")
    assert result.stdout.startswith("Damage: blade 2 at root<i> harvests more than its peers")
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == "Blade report: <b>pulses.csv.gz"
    assert page.locator("b, i").count() == 0
    assert page.locator("img").first.evaluate("image => image.naturalWidth") > 800
    assert [url for url in requests if not url.startswith("data:")] == [page.url]


def test_a_terminal_gets_a_progress_bar(damaged_log):
    screen, terminal = pty.openpty()
    command = [*BLADEPULSE, "analyze", damaged_log, "--json"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert json.load(process.stdout)["status"] == "damage"
    os.close(screen)
    assert b"Analysing" in shown


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze", "absent.csv"], "absent.csv"),
        (["analyze", "absent.csv", "--method", "best"], "sequential"),
        (["analyze", "absent.csv", "--least-change", "5"], "0.01 is 1 %"),
        (["sim", "pulses", "--damage", "4:0.1"], "BLADE:CHANGE"),
        (["sim", "pulses", "--conditions", "stormy"], "no condition 'stormy'"),
        (["sim", "pulses", "--days", "1e9"], "fewer days"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause):
    result = bladepulse(*arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_the_api_refuses_pulses_that_no_rotor_sends():
    with pytest.raises(api.InputError, match="index 1 has a blade other than"):
        api.analyze(api.PulseLog(api.Pulses.of([0, 1], [1, 0]), ("root",)))
