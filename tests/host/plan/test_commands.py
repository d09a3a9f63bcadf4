"""The four commands, on files written here and on the public NREL 5 MW data."""

import doctest
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import bladepulse.plan
from bladepulse import InputError
from bladepulse._cli.main import build_app
from bladepulse.plan._files.harvest import read_statistics_noise
from bladepulse.records import PulseLog, Pulses, write_pulse_log
from bladepulse.scada import ScadaOptions
from tests.rig.programs import bladepulse as run_program
from tests.rig.ten_minutes import deviations

PAGE = Path(__file__).parents[3] / "docs" / "planning.md"
LENGTH_M = 50.0
TENTHS = "10%,20%,30%,40%,50%,60%,70%,80%,90%"


def plan(*arguments):
    result = CliRunner().invoke(build_app(), ["plan", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def plan_json(*arguments):
    return json.loads(plan(*arguments, "--json"), parse_constant=pytest.fail)


def write_table(name, columns, separator=","):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(name, rows, "%.9g", separator, header=separator.join(columns), comments="", encoding="utf-8")


def stiffness_nm2(span_m):
    """Falls along the blade, with a weak spot at 15 m."""
    return np.interp(span_m, [0, 12.5, 15, 17.5, 50], [1e10, 5e9, 3e9, 4e9, 1e8])


def moment_nm(span_m):
    return 2e6 * (1 - span_m / LENGTH_M) ** 2


def write_blade():
    spans_m = [0, 12.5, 15, 17.5, 50]
    rows = "".join(f"{at / LENGTH_M} {stiffness_nm2(at) / 2} {stiffness_nm2(at)}\n" for at in spans_m)
    Path("ElastoDyn_blade.dat").write_text(f"5 NBlInpSt\nBlFract FlpStff EdgStff\n(-) (Nm^2) (Nm^2)\n{rows}")
    Path("AeroDyn_blade.dat").write_text("2 NumBlNds\nBlSpn BlChord t_c\n(m) (m) (-)\n0 3 0.25\n50 3 0.25\n")
    Path("ElastoDyn.dat").write_text(
        "5  BldNodes - of each\n4  NBlGages\n 1,  2,  3,  4, 5  BldGagNd - list\n"
    )


def write_simulation():
    time_s = np.arange(0, 150, 0.02)
    columns = {"Time (s)": time_s}
    for blade in (1, 2):
        wave = np.sin(2 * np.pi * (0.25 * time_s + blade / 3))
        columns[f"RootMxb{blade} (kN-m)"] = moment_nm(0) * wave / 1e3
        columns[f"RootMxc{blade} (kN-m)"] = 0 * wave
        for gauge, span_m in enumerate([5, 15, 25, 35], 1):
            columns[f"Spn{gauge}MLxb{blade} (kN-m)"] = moment_nm(span_m) * wave / 1e3
            columns[f"Spn{gauge}MLyb{blade} (N-m)"] = moment_nm(span_m) * (3 + wave)
    write_table("run.out", columns, "\t")


def write_pulses(days=40):
    """August's harvest and noise of Lim's Table C.1, with lost pulses and a reboot."""
    rng, steps = np.random.default_rng(5), 600 * 20
    variance = (0.102 / 0.0104) ** 2 / 2 / steps
    quanta = np.cumsum(0.0104 * steps * rng.gamma(1 / variance, variance, (3, 144 * days)), axis=1) / 100
    time_s, parts = 1.7e9 + 600.0 * np.arange(144 * days), []
    for blade, own in enumerate(quanta, 1):
        count = np.arange(np.ceil(own[0]), own[-1])
        rebooted = (blade == 2) * (count > 3000)
        parts.append(
            [np.interp(count, own, time_s), 0 * count + blade, 1 + rebooted, count - 3000 * rebooted]
        )
    columns = np.hstack(parts)
    at_s, blade, boot, count = columns[:, np.argsort(columns[0])][:, rng.random(columns.shape[1]) > 0.05]
    write_pulse_log(PulseLog(Pulses.of(at_s, blade, 0, boot, count), ("root",)), Path("pulses.csv"))
    windows = np.diff(100 * quanta[:, :: 144 * days // 10 - 1])
    return np.sqrt(np.mean((windows - np.roll(windows, 1, axis=0)) ** 2) / (steps * 144 * days / 10))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_blade()
    time_s = np.arange(0, 20, 0.002)
    wave = np.sin(2 * np.pi * time_s)
    bench = {"t": time_s, "Strain (µε)": 400 * wave, "Voltage (V)": 2 * wave, "current_uA": 10 * wave}
    write_table("bench.csv", bench)
    wave = np.sin(2 * np.pi * 0.2 * time_s)
    gauges = {"time": time_s, "edge root": 300 * wave, "B1 Edge 15.9 m": 545 * wave, "flap_40m": 393 * wave}
    write_table("gauges.csv", gauges)


BLADE = ("--blade-file", "ElastoDyn_blade.dat", "--blade-file", "AeroDyn_blade.dat")


def test_the_fixed_interface_of_decision():
    question = "--change 0.0035 --mean-uj 0.0104 --sigma-uj 0.102 --false-alarm 0.007 --detection 0.9"
    answer = json.loads(run_program("plan", "decision", *question.split(), "--json").stdout)
    assert answer["published"]["days"] == pytest.approx(48.2, abs=0.05)
    assert answer["published"]["false_alarm"] == pytest.approx(0.026, abs=0.001)
    exact = answer["exact"]
    assert (exact["false_alarm"], exact["detection"]) == pytest.approx((0.007, 0.9))
    assert exact["days"] == pytest.approx(72, abs=1)
    assert exact["threshold_uj"] == pytest.approx(
        2.355 * 0.102 * np.sqrt(exact["days"] * 1_728_000), rel=1e-3
    )


def test_damage_sizes_go_by_name_and_hopeless_ones_stay_valid_json():
    assert plan_json("decision", "--change", "Large-20")["published"]["days"] == pytest.approx(204.2, abs=0.1)
    assert plan_json("decision", "--change", "0.001%")["sequential"]["median_days"] is None


def test_noise_from_a_pulse_log_is_that_of_the_energy_behind_it():
    sigma_uj = write_pulses()
    record = plan_json("decision", "pulses.csv")["record"]
    assert record["mean_uj"] == pytest.approx(0.0104, rel=0.01)
    assert record["sigma_uj"] == pytest.approx(sigma_uj, rel=0.15)
    with pytest.raises(InputError, match="one of root"):
        plan("decision", "pulses.csv", "--station", "tip")


def test_noise_from_a_load_record_is_that_of_its_cycles():
    cycles = 500e-6 * np.sqrt(np.random.default_rng(3).gamma(25, 1 / 25, (3, 1000)))
    time_s = np.arange(0, 5000, 0.05)
    strain = np.repeat(cycles, 100, axis=1) * np.sin(2 * np.pi * 0.2 * time_s)
    write_table("loads.csv", {"time": time_s} | {f"strain{b + 1} (m/m)": strain[b] for b in range(3)})
    windows_uj = (14.27e6 * cycles**2).reshape(3, 10, -1).sum(axis=2)  # Eq. 3.12
    windows_uj *= windows_uj.mean() / windows_uj.mean(axis=1, keepdims=True)
    residuals = windows_uj - np.roll(windows_uj, 1, axis=0)
    answer = plan_json("decision", "loads.csv")
    assert answer["mean_uj"] == pytest.approx(windows_uj.mean() / 10_000, rel=0.08)
    assert answer["sigma_uj"] == pytest.approx(np.sqrt(np.mean(residuals**2) * 10 / 9 / 10_000), rel=0.1)


@pytest.mark.parametrize("blades", [2, 3])
def test_noise_from_statistics_is_that_of_their_rows(blades):
    found = []
    for seed in range(8):
        loads = deviations(600, (1.0, 1.05, 0.9)[:blades], scatter=0.01, seed=seed)
        loads[0, 100:110] *= 80
        np.savetxt("statistics.csv", loads.T, delimiter=",", header="edge1,edge2,edge3"[: 6 * blades - 1])
        noise = read_statistics_noise([Path("statistics.csv")], ScadaOptions()).noise
        found.append((noise.sigma_uj / noise.mean_uj) ** 2)
    # A row is 12,000 steps, over which a pair's difference scatters by √2 % of the mean.
    assert np.mean(found) == pytest.approx(12_000 * 2e-4, rel=0.3)
    assert noise.days == pytest.approx(590 / 144)


def test_a_slow_swing_is_noise_to_the_rule_but_not_to_the_detector():
    loads = deviations(144 * 120, scatter=0.01)
    loads[0] *= 1 + 0.004 * np.linspace(-1, 1, loads.shape[1])
    np.savetxt("statistics.csv", loads.T, "%.2f", ",", header="edge1,edge2,edge3")
    result = plan_json("decision", "statistics.csv", "--statistics")
    white_uj = result["mean_uj"] * (12_000 * 2e-4) ** 0.5
    assert result["daily_sigma_uj"] == pytest.approx(white_uj, rel=0.2)
    assert result["sigma_uj"] > 5 * white_uj


def test_a_bench_record_sets_the_efficiency():
    answer = plan_json("harvester", "--bench", "bench.csv", "--power-w-m3", 30, "--quantum-uj", 92.4)
    efficiency = (2 * 10e-6 / 2) / (117.6e-9 * 30.34e9 * 400e-6**2)
    assert answer["bench"]["efficiency"] == pytest.approx(efficiency, rel=0.01)
    assert answer["charging_time_s"] == pytest.approx(216 * 0.004 / efficiency, rel=0.01)


def test_the_node_s_verdict_is_plain():
    assert plan("node").startswith("This will not run.")
    assert plan("node", "--area-cm2", 1500).startswith("This will run:")
    assert "past the limit" in plan("node", "--sleep-uw", 4000)


@pytest.mark.parametrize("gauges", ["ElastoDyn.dat", "5, 30%,25m,70 %"])
def test_moments_become_strain_by_eq_2_7(gauges):
    write_simulation()
    answer = plan_json("siting", "run.out", *BLADE, "--gauges", gauges)
    spans_m = np.array([0, 5, 15, 25, 35])
    edge = 1e6 * moment_nm(spans_m) * 3 / (2 * stiffness_nm2(spans_m))
    for direction, expected in (("edge", edge), ("flap", edge[1:] / 2)):
        found = [station["amplitude_microstrain"] for station in answer[direction]["stations"]]
        assert found == pytest.approx(expected, rel=1e-3)
    assert answer["edge"]["best"]["span_m"] == 15


def test_a_weak_spot_between_the_gauges_is_found():
    time_s, spans_m = np.arange(0, 150, 0.02), [0, 10, 20, 30]
    wave = np.sin(2 * np.pi * 0.25 * time_s)
    write_table(
        "moments.csv", {"time": time_s} | {f"edge {at} m (Nm)": moment_nm(at) * wave for at in spans_m}
    )
    between = plan_json("siting", "moments.csv", *BLADE)["edge"]["between"]
    assert between["best_span_m"] == pytest.approx(15, abs=0.1)
    assert between["best_power_w_m3"] == pytest.approx(
        1e9 * (moment_nm(15) * 1.5 / 3e9) ** 2 * 0.25, rel=0.04
    )


def test_named_strain_gauges_need_no_blade_and_a_drop_out_is_reported():
    lines = Path("gauges.csv").read_text().splitlines()
    lines[5000] = lines[5000].rsplit(",", 1)[0] + ",NAN"
    Path("gauges.csv").write_text("\n".join(lines))
    answer = plan_json("siting", "gauges.csv", "gauges.csv", "--unit", "microstrain")
    assert answer["duration_s"] == pytest.approx(40, abs=0.1)
    assert answer["edge"]["best"]["span_m"] == 15.9
    assert answer["flap"]["best"]["peak_power_w_m3"] == pytest.approx(30.89, rel=0.02)
    assert "has no value: 1." in answer["notes"][0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("time,flap 25 %\n0,1\n1,2\n", "--unit"),
        ("time,edge 1 m (µε),edge 2 m (µε)\n0,1,\n1,2,\n", "'edge 2 m' has no values"),
        ("time,edge 1 m (µε)\n0,1\n2,2\n1,3\n", "line 4.*not later"),
    ],
)
def test_a_faulty_table_of_gauges_is_refused_with_its_cause(rows, words):
    Path("faulty.csv").write_text(rows, "utf-8")
    with pytest.raises(InputError, match=words):
        plan("siting", "faulty.csv", *BLADE)


def test_the_nrel_5_mw_blade_is_best_where_table_2_2_says(shared):
    """Lim's 15.9 m and 40.5 m count from the rotor's axis, 1.5 m inside the root."""
    blades = shared / "data/blades"
    answer = plan_json(
        *("siting", shared / "data/loads/DLC1.1_0_NREL5MW_OC3_spar_0.outb", "--gauges", TENTHS),
        *("--blade-file", blades / "NRELOffshrBsline5MW_Blade.dat"),
        *("--blade-file", blades / "NRELOffshrBsline5MW_AeroDyn_blade.dat"),
    )
    assert answer["edge"]["between"]["best_span_m"] == pytest.approx(15.9 - 1.5, abs=1)
    assert answer["edge"]["best"]["frequency_hz"] == pytest.approx(0.2, abs=0.01)
    assert answer["flap"]["between"]["best_span_m"] == pytest.approx(40.5 - 1.5, abs=4)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("decision --change huge", "large-40"),
        ("decision --mean-uj 1", "Give both"),
        ("decision --detection 90", "fraction"),
        ("decision bench.csv --mean-uj 1 --sigma-uj 1", "Leave out"),
        ("decision --plot roc.docx", r"\.png"),
        ("harvester --turbine cart3 --wind-m-s 9", "6, 13 or 24"),
        ("harvester --microstrain 400", "Give both"),
        ("harvester --bench gauges.csv", "one column named strain"),
        ("node --margin 0.5", "1 or more"),
        ("node --area-cm2 -1", "positive"),
        ("siting bench.csv", "names a station"),
        ("siting gauges.csv", "--unit"),
        ("siting gauges.csv --unit strain", "Check the units"),
        ("siting gauges.csv --unit kNm", "--blade-file"),
        (f"siting run.out {' '.join(BLADE)}", "--gauges"),
        (f"siting run.out {' '.join(BLADE)} --gauges 5,15,25,60", "off this blade"),
    ],
)
def test_a_bad_question_gets_its_remedy(arguments, remedy):
    if "run.out" in arguments:
        write_simulation()
    with pytest.raises(InputError, match=remedy):
        plan(*arguments.split())


def test_the_manual_s_examples_run_and_it_names_the_whole_api():
    write_simulation()
    write_pulses()
    page = PAGE.read_text("utf-8")
    for command in re.findall(r"^bladepulse plan (.*)", page.replace("\\\n", ""), re.MULTILINE):
        assert plan(*shlex.split(command, comments=True))
    plots = list(Path().glob("*.png"))
    assert len(plots) == 4
    assert all(plot.read_bytes().startswith(b"\x89PNG") for plot in plots)
    assert not doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8").failed
    assert [name for name in bladepulse.plan.__all__ if not re.search(rf"`{name}\b", page)] == []
