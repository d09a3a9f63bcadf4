"""Speed and memory of reading, and what cleaning leaves of each gauge fault. All data are simulated.

Needs Linux, for the peak memory, and 900 MB of temporary space. The argument `cleaning` runs only that part.
"""

import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.signal import lfilter

from benchmarks.commands import peak_together_mb
from bladepulse.records import PulseLog, Pulses, harvest_strain, step_energy_uj, write_pulse_log
from tests.rig.ringing import RATE_HZ, ringing
from tests.rig.strain import NEW_YEAR_S, UJ_PER_STRAIN_SQUARED, turbulent

DAY_S = 86400
PULSES, LONG_PULSES = 3_900_000, 12_000_000
LONG_DAYS = 4

PEAK = "import atexit, sys; atexit.register(lambda: print(open('/proc/self/status').read()))\n"
ARROW = "import pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"
READ = "from bladepulse.records import read_pulse_log; read_pulse_log(sys.argv[1])"
STREAM = (
    "from bladepulse.records import RecordOptions, stream_record\n"
    "stream_record(sys.argv[1], RecordOptions(), [].append, lambda log, _: sum(map(len, log.pulses.batches)))"
)
ANALYZE = "from bladepulse._cli.main import main; sys.argv.insert(1, 'analyze'); main()"


def run(label: str, code: str, path: Path, target: str = "") -> None:
    """A whole process, its start included."""
    before, start_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", PEAK + code, path], capture_output=True, text=True, check=True
    )
    wall_s, after = time.perf_counter() - start_s, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    peak_mb = int(done.stdout.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    if code == ANALYZE:
        peak_mb = max(peak_mb, peak_together_mb([sys.executable, "-c", PEAK + code, path]))
    print(f"  {label:34} {wall_s:6.2f} s {cpu_s:6.2f} s CPU {peak_mb:5.0f} MB   {target}", flush=True)


def pulse_logs(folder: Path) -> None:
    print(f"Reading a log of {PULSES:,} pulses (20 years)")
    rng, rows = np.random.default_rng(0), np.arange(LONG_PULSES)
    pulses = Pulses.of(
        NEW_YEAR_S + 160 * rows + rng.uniform(0, 160, len(rows)), rows % 3 + 1, 0, 1, rows // 3 + 1
    )
    for path in (folder / "log.csv", folder / "log.csv.gz"):
        write_pulse_log(PulseLog(pulses[:PULSES], ("root",)), path)
        run(f"read_pulse_log, {path.name}", READ, path, "target: 300 MB")
        run(f"pyarrow.csv.read_csv, {path.name}", ARROW, path)
        path.unlink()
    path, noise = folder / "readings.csv", rng.standard_normal(PULSES)
    readings = {"temperature_c": 8 + 5 * noise, "supply_v": 3.3 + noise / 100, "edge_hz": 1.09 + noise / 400}
    write_pulse_log(PulseLog(replace(pulses[:PULSES], **readings), ("root",)), path)
    run("as analyze reads it, with readings", STREAM, path, "on one core")
    run("pyarrow.csv.read_csv, the same", ARROW, path)
    path.unlink()
    path = folder / "shuffled.csv"
    write_pulse_log(PulseLog(pulses[rng.permutation(rows)], ("root",)), path)
    run(f"analyze, {LONG_PULSES:,} shuffled", ANALYZE, path, "target: 300 MB")
    path.unlink()


def write_days(path: Path, days: int) -> Path:
    time_s = np.arange(DAY_S * RATE_HZ) / RATE_HZ
    columns = {
        f"edge{blade} (ue)": np.round(ringing(DAY_S, gravity=300, seed=blade), 2) for blade in (1, 2, 3)
    }
    with path.open("wb") as file:
        for day in range(days):
            stamps = np.round(1000 * (NEW_YEAR_S + day * DAY_S + time_s)).astype("M8[ms]")
            options = pyarrow.csv.WriteOptions(include_header=not day)
            pyarrow.csv.write_csv(pa.table({"time": stamps, **columns}), file, options)
    return path


def load_records(folder: Path) -> None:
    print("From a CSV of three blades at 20 Hz to the verdict")
    day = write_days(folder / "day.csv", 1)
    run("analyze, one day", ANALYZE, day, "target: 3 s, 300 MB")
    run("pyarrow.csv.read_csv, one day", ARROW, day)
    run(f"analyze, {LONG_DAYS} days", ANALYZE, write_days(folder / "long.csv", LONG_DAYS), "target: 300 MB")


def per_sample_loop(strain: np.ndarray) -> float:
    total_uj = 0.0
    for own in strain.tolist():
        last = own[0]
        for value in own:
            step = value * (value - last)
            if step > 0:
                total_uj += UJ_PER_STRAIN_SQUARED * step
            last = value
    return total_uj


def harvester() -> None:
    print("The harvester model, in million samples a second of CPU")
    time_s, strain = turbulent(DAY_S)
    for label, job, target in (
        ("step_energy_uj", lambda: step_energy_uj(strain).sum(), "target: 30"),
        ("a per-sample Python loop", lambda: per_sample_loop(strain), ""),
        ("with cleaning, to pulses", lambda: harvest_strain(time_s, strain), ""),
    ):
        times_s = []
        for _ in range(3):
            start_s = time.process_time()
            job()
            times_s.append(time.process_time() - start_s)
        print(f"  {label:34} {strain.size / min(times_s) / 1e6:6.1f}   {target}")


def appendix_d6(time_s: np.ndarray, strain: np.ndarray) -> np.ndarray:
    """Interpolation beyond 5000 µε and first-order filters of 0.1 s and 100 s, but no rescaling."""
    sound = np.abs(strain) <= 5e-3
    filled = [np.interp(time_s, time_s[ok], own[ok]) for own, ok in zip(strain, sound, strict=True)]
    filtered = lfilter([1, -1], [1, -0.9995], lfilter([0.5], [1, -0.5], filled))
    settled = filtered[:, 3000:]
    return step_energy_uj(settled - settled.mean(axis=1, keepdims=True)).sum(axis=1)


def cleaned(time_s: np.ndarray, strain: np.ndarray) -> np.ndarray:
    return np.array(harvest_strain(time_s, strain).loads.energy_uj)


def cleaning() -> None:
    print("Change in blade 2's share of six hours' harvest, in %, for a fault of its gauge (target: 0)")
    print(f"  {'':44} {'Appendix D.6':>13} {'bladepulse':>13}")
    time_s, strain = turbulent(DAY_S / 4)
    own, rng = strain[1], np.random.default_rng(1)
    out = (time_s > 7200) & (time_s < 9000)
    spikes = (rng.random(len(own)) < 0.001) * rng.choice([-1.5e-3, 1.5e-3], len(own))
    faults = {
        "1 % of samples missing": np.where(rng.random(len(own)) < 0.01, np.nan, own),
        "0.1 % of samples spike by 1500 µε": own + spikes,
        "-9999 for 30 minutes": np.where(out, -9999e-6, own),
        "stuck for 30 minutes": np.where(out, own[out][0], own),
        "drift of 100 µε an hour": own + 1e-4 * time_s / 3600,
        "white noise of 10 µε": own + rng.normal(0, 1e-5, len(own)),
        "chatter of 50 µε at 6.3 Hz": own + 5e-5 * np.sin(39.6 * time_s),
        "no fault, but damage of 2 % (target: 2)": own * np.sqrt(1.02),
        "those spikes and that damage (target: 2)": own * np.sqrt(1.02) + spikes,
    }

    def share(method, second: np.ndarray) -> float:
        energy_uj = method(time_s, np.array([strain[0], second, strain[2]]))
        return energy_uj[1] / energy_uj[[0, 2]].mean()

    healthy = {method: share(method, own) for method in (appendix_d6, cleaned)}
    for label, faulty in faults.items():
        changes = (100 * (share(method, faulty) / before - 1) for method, before in healthy.items())
        print(f"  {label:44}", *(f"{change:13.2f}" for change in changes))


def main() -> None:
    cleaning()
    if sys.argv[1:] != ["cleaning"]:
        harvester()
        with tempfile.TemporaryDirectory() as folder:
            pulse_logs(Path(folder))
            load_records(Path(folder))


if __name__ == "__main__":
    main()
