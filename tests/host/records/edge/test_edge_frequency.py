"""The edgewise frequency of load records."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from bladepulse._cli.main import build_app
from bladepulse.records import RecordOptions, harvest_strain, read_record
from bladepulse.records._edge.meter import EdgeMeter
from tests.rig.ringing import RATE_HZ, resonance, ringing
from tests.rig.strain import write_table

STRONG = ((2, 60), (3, 50), (4, 30), (5, 30), (6, 40), (9, 20))
BLADES = [(0.52, 0.095), (0.7, 0.126), (1.09, 0.2), (1.9, 0.29), (2.94, 0.45), (3.9, 0.6)]  # mode and rotor


def whole_hz(microstrain):
    meter = EdgeMeter(RATE_HZ)
    meter.feed(np.arange(len(microstrain)) / RATE_HZ, 1e-6 * microstrain, after_gap=True)
    return meter.whole_hz


def rotor(duration_s, modes_hz=(1.1, 1.08, 1.12), rate_hz=RATE_HZ):
    strain = [
        ringing(duration_s, hz, damping=0.008, rate_hz=rate_hz, seed=s) for s, hz in enumerate(modes_hz)
    ]
    return np.arange(len(strain[0])) / rate_hz, 1e-6 * np.array(strain)


@pytest.mark.parametrize("wander", [0, 0.2])
@pytest.mark.parametrize(("edge_hz", "rotor_hz"), BLADES)
def test_the_first_mode_is_found_beside_a_second(edge_hz, rotor_hz, wander):
    second = 6 * resonance(np.random.default_rng(1), 1200 * RATE_HZ, 1.6 * edge_hz, 0.005)
    strain = ringing(1200, edge_hz, rotor_hz=rotor_hz, wander=wander, seed=21) + second
    assert whole_hz(strain) == pytest.approx(edge_hz, rel=0.007)


@pytest.mark.parametrize(("wander", "gusts"), [(0, 0), (0, 0.3), (0.03, 0), (0.2, 0.3)])
@pytest.mark.parametrize(("edge_hz", "rotor_hz"), BLADES)
def test_harmonics_are_never_taken_for_the_mode(edge_hz, rotor_hz, wander, gusts):
    rough = {"rotor_hz": rotor_hz, "wander": wander, "gusts": gusts, "harmonics": STRONG, "seed": 22}
    assert whole_hz(ringing(600, mode_rms=0, **rough)) is None
    assert whole_hz(ringing(600, edge_hz, **rough)) in (None, pytest.approx(edge_hz, rel=0.015))


def test_a_first_mode_that_harmonics_drown_is_not_replaced_by_the_second():
    for seed in range(8):
        second = 4 * resonance(np.random.default_rng(seed), 480 * RATE_HZ, 3.5, 0.01)
        strain = ringing(480, 1.1, mode_rms=6, wander=0.15, harmonics=STRONG, seed=seed) + second
        assert whole_hz(strain) in (None, pytest.approx(1.1, rel=0.02))


def test_a_mode_is_read_beside_a_stronger_harmonic():
    strain = ringing(1200, 1.09, wander=0.01, gusts=0, harmonics=((3, 100), (6, 40)), seed=23)
    assert whole_hz(strain) == pytest.approx(1.09, rel=0.005)


@pytest.mark.parametrize("edge_hz", [0.55, 0.7, 1.1])
def test_a_parked_blade_that_rings_is_no_rotor(edge_hz):
    second = 10 * resonance(np.random.default_rng(2), 3600 * RATE_HZ, 3.2 * edge_hz, 0.005)
    assert (
        whole_hz(ringing(3600, edge_hz, gravity=0, harmonics=(), mode_rms=80, damping=0.004) + second) is None
    )


@pytest.mark.parametrize("rate_hz", [4, 10, 25, 64, 200])
def test_any_sample_rate(rate_hz):
    assert harvest_strain(*rotor(900, rate_hz=rate_hz)).loads.edge_hz == pytest.approx(
        (1.1, 1.08, 1.12), rel=0.005
    )


def test_stamps_in_whole_seconds_serve_and_a_rate_that_halves_gives_nothing_wrong():
    time_s, strain = rotor(1800, (1.1, 1.1, 1.1))
    exact = harvest_strain(time_s, strain).loads.edge_hz
    assert harvest_strain(np.floor(time_s), strain).loads.edge_hz == pytest.approx(exact, rel=0.001)
    kept = (time_s < 600) | (np.arange(len(time_s)) % 2 == 0)
    found = harvest_strain(time_s[kept], strain[:, kept]).log.pulses.edge_hz
    assert found[np.isfinite(found)] == pytest.approx(1.1, rel=0.01)


def test_a_mode_above_the_low_pass_of_the_harvest():
    found = harvest_strain(*rotor(600, (3.5, 3.1, 2.5))).loads.edge_hz
    assert found == pytest.approx((3.5, 3.1, 2.5), rel=0.004)


def test_pulses_follow_a_fall_through_gaps_and_faulty_gauges():
    (time_s, before), (_, after) = rotor(3600, (1.1, 1.1, 1.1)), rotor(3600, (1.1, 1.07, 1.1))
    time_s, strain = np.append(time_s, time_s + 9000), np.hstack([before, after])
    strain[0, 50_000:56_000], strain[2, ::5001] = np.nan, 3e-3
    pulses = harvest_strain(time_s, strain).log.pulses
    truth_hz = np.where((pulses.blade == 2) & (pulses.time_s > 9000), 1.07, 1.1)
    known = np.isfinite(pulses.edge_hz) & ((pulses.time_s < 9000) | (pulses.time_s > 9500))
    assert known.mean() > 0.8
    assert pulses.edge_hz[known] == pytest.approx(truth_hz[known], rel=0.012)


def test_the_pieces_that_strain_comes_in_change_nothing():
    strain, meter = ringing(900, seed=24), EdgeMeter(RATE_HZ)
    for rows in np.split(np.arange(len(strain)), [3, 4, 700, 701, 5000, 5100, 12345]):
        meter.feed(rows / RATE_HZ, 1e-6 * strain[rows], after_gap=rows[0] == 0)
    assert meter.whole_hz == pytest.approx(whole_hz(strain), rel=1e-7)


@pytest.mark.parametrize(
    ("duration_s", "name", "edge_hz"),
    [(600, "edge", [1.1, 1.08, 1.12]), (120, "edge", [None] * 3), (600, "flap", [None] * 3)],
)
def test_analyze_gives_each_blades_frequency(tmp_path, duration_s, name, edge_hz):
    time_s, strain = rotor(duration_s)
    path = write_table(tmp_path / "a.csv", time_s, 1e6 * strain, f"t,{name}1 [ue],{name}2 [ue],{name}3 [ue]")
    verdict = json.loads(CliRunner().invoke(build_app(), ["analyze", str(path), "--json"]).stdout)
    assert [node["edge_hz"] for node in verdict["nodes"]] == [
        hz and pytest.approx(hz, rel=0.006) for hz in edge_hz
    ]


@pytest.mark.parametrize(
    ("case", "shift"),
    [("crack_7", -0.46), ("crack_11", -0.48), ("crack_16", -0.42), ("ice_11", -0.9), ("pitch_11", 0.1)],
)
def test_faults_in_openfast_shift_it_as_another_estimator_found(shared, case, shift):
    def against_peers(name):
        one, two, three = read_record(
            shared / "data" / "rotor" / f"{name}.outb", RecordOptions()
        ).loads.edge_hz
        return 100 * np.log(two / np.sqrt(one * three))

    assert against_peers(case) - against_peers(f"healthy_{case.split('_')[1]}") == pytest.approx(
        shift, abs=0.15
    )
