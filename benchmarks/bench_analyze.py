"""Time and memory of `bladepulse analyze` on simulated years of one station, beside just reading the file.

Each time is the best of its runs. A virtual machine may take a second to hand pyarrow the memory that it
fills, so a median would flatter the ratio.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import BLADEPULSE, measure

READ_ONLY = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"
TWO_FAULTS = ["--damage", "2:0.03", "--damage", "1:-0.1", "--damage-day", "365"]
# The years, the faults, and the most that the time may be, in times pyarrow's.
CASES = {
    "short": (5, [], None),
    "healthy": (20, [], 6),
    "one-fault": (20, ["--damage", "2:0.03", "--damage-day", "365"], None),
    "two-faults": (20, TWO_FAULTS, 12),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--runs", type=int, default=7)
    options = parser.parse_args()
    print("In weather, with temperature and frequency. Faults begin after a year, and stay.")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "pulses.csv"
        for case in options.only:
            years, faults, most = CASES[case]
            simulate = ["--days", str(365.25 * years), "--conditions", "weather,thermometers,frequency"]
            subprocess.run([*BLADEPULSE, "sim", "pulses", log, *simulate, *faults], check=True)
            with log.open("rb") as lines:
                pulses = sum(1 for _ in lines) - 1
            ours = measure([*BLADEPULSE, "analyze", log, "--json"], options.runs, min)
            reading = measure([sys.executable, "-c", READ_ONLY, log], options.runs, min)
            print(
                f"{years:2} years, {case}, {pulses:,} pulses: {ours}; pyarrow's reading alone {reading}\n"
                f"  {ours.seconds / reading.seconds:.1f} times as long{f' (target {most})' if most else ''}, "
                f"and {ours.cpu_s / reading.cpu_s:.1f} times the CPU time ({ours.cpu_s:.2f} s)",
                flush=True,
            )
    bare = measure([sys.executable, "-c", "pass"], runs=9)
    print(f"--help (target 0.3 s): {measure([*BLADEPULSE, '--help'], runs=9)}; Python alone {bare}")


if __name__ == "__main__":
    main()
