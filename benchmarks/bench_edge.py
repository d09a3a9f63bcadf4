"""The frequency meter on simulated blades of every size, and on OpenFAST records if ../shared holds them."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bladepulse._sim.board.interpreter import find_micropython
from bladepulse._tables import open_table
from bladepulse.records._edge.meter import EdgeMeter
from bladepulse_firmware.edge_meter import STEPS_PER_HZ
from tests.rig.ringing import MICROSTRAIN_PER_COUNT, RATE_HZ, counts, resonance, ringing

ROOT = Path(__file__).resolve().parents[1]
RECORDS = ROOT.parent / "shared" / "data" / "rotor"
MICROSTRAIN_PER_KNM = 1e9 * 3.542 / (2 * 1.81136e10)
OTHER_ESTIMATOR = {"crack_7": -0.46, "crack_11": -0.48, "crack_16": -0.42, "ice_11": -0.90, "pitch_11": 0.10}

BLADES, READING_S = 100, 480
STRONG = ((2, 60), (3, 50), (4, 30), (5, 30), (6, 40), (9, 20))
CASES = {
    "usual": {},
    "steady rotor": {"wander": 0},
    "rotor speed ±20 %": {"wander": 0.2},
    "damping 3 %": {"damping": 0.03},
    "a quarter of the ringing": {"mode_rms": 4},
    "harmonics twice the mode, steady": {"harmonics": STRONG, "wander": 0, "gusts": 0},
    "harmonics twice the mode, gusty": {"harmonics": STRONG},
    "no mode, strong harmonics": {"mode_rms": 0, "harmonics": STRONG},
    "no mode, strong harmonics, steady": {"mode_rms": 0, "harmonics": STRONG, "wander": 0},
    "parked and ringing": {"gravity": 0, "harmonics": (), "mode_rms": 80, "damping": 0.004},
}


def twin(microstrain):
    meter = EdgeMeter(RATE_HZ)
    meter.feed(
        np.arange(len(microstrain)) / RATE_HZ, 1e-6 * MICROSTRAIN_PER_COUNT * counts(microstrain), True
    )
    return meter


def twin_hz(microstrain, every):
    return twin(microstrain).readings_hz(np.arange(every - 1, len(microstrain), every) / RATE_HZ)


def firmware_hz(microstrain, every):
    with tempfile.NamedTemporaryFile() as file:
        counts(microstrain).tofile(file.name)
        program = ROOT / "tests" / "firmware" / "programs" / "edge_file.py"
        command = [find_micropython(), "-X", "heapsize=64k", program, file.name, str(every), "0"]
        said = subprocess.run(
            command, env={"MICROPYPATH": str(ROOT / "firmware")}, capture_output=True, check=True
        )
    steps = np.array(said.stdout.split()[1::2], float)
    return np.where(steps, steps / STEPS_PER_HZ, np.nan)


def simulated():
    print(
        f"One reading of {READING_S} s from {BLADES} blades each: 0.5 to 4 Hz, 3.6 to 8 times the rotor speed"
    )
    print(f"  {'':36} {'read':>5} {'bias':>6} {'sd':>6} {'worst':>6}, in %")
    for name, case in CASES.items():
        errors = []
        for seed in range(9000, 9000 + BLADES):
            rng = np.random.default_rng(seed)
            edge_hz = 0.5 * 8 ** rng.random()
            strain = ringing(
                READING_S, edge_hz, rotor_hz=min(edge_hz / rng.uniform(3.6, 8), 0.7), seed=seed, **case
            )
            strain += case.get("mode_rms", 15) / 4 * resonance(rng, len(strain), min(3.2 * edge_hz, 9), 0.01)
            if found := twin(strain).whole_hz:
                errors.append(100 * (found / edge_hz - 1))
        sizes = (np.mean(errors), np.std(errors), np.abs(errors).max()) if errors else ()
        print(f"  {name:36} {100 * len(errors) / BLADES:5.0f}", *(f"{size:6.2f}" for size in sizes))
    pairs = [[twin(ringing(1200, hz, seed=seed)).whole_hz for hz in (1.1, 1.089)] for seed in range(20)]
    print(f"A fall of 1 % reads as {np.mean([100 * (1 - after / before) for before, after in pairs]):.2f} %")


def openfast():
    rng, readings, scatters = np.random.default_rng(7), {}, []
    for path in sorted(RECORDS.glob("*.outb")):
        table = open_table(path)
        moments = table.numbers([table.column(f"RootMxb{blade}") for blade in (1, 2, 3)])[:, :24000]
        blades = MICROSTRAIN_PER_KNM * moments + rng.normal(0, 1.4, moments.shape)
        readings[path.stem] = np.array(
            [[way(own, 24000)[0] for own in blades] for way in (firmware_hz, twin_hz)]
        )
        scatters.append(np.nanvar(against_peers(np.array([twin_hz(own, 6000) for own in blades]).T), ddof=1))
    print("Blade 2 against its peers and the healthy run, in % (target: within 0.15 of the other estimator)")
    print(f"  {'':10} {'firmware':>9} {'twin':>9} {'other':>9}")
    for name, other in OTHER_ESTIMATOR.items():
        shifts = against_peers(readings[name]) - against_peers(readings[f"healthy_{name.split('_')[1]}"])
        print(f"  {name:10}", *(f"{shift:9.2f}" for shift in (*shifts, other)))
    apart = max(np.abs(firmware / own - 1).max() for firmware, own in readings.values())
    print(f"Firmware and twin differ by at most {100 * apart:.4f} % (target: 0.01)")
    print(f"Readings of five minutes scatter by {np.sqrt(np.mean(scatters)):.2f} %, blade against peers")


def against_peers(edge_hz):
    return 100 * np.log(edge_hz) @ [-0.5, 1, -0.5]


if __name__ == "__main__":
    simulated()
    if RECORDS.is_dir() and find_micropython():
        openfast()
