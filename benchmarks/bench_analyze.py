"""Time and memory of `bladepulse analyze` on simulated years of one station, beside just reading the file.

The commands take turns, and each one's best time counts. A virtual machine may take a second to hand pyarrow
the memory that it fills, unless it has just had it, so a median would flatter the ratio.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from itertools import product
from operator import attrgetter
from pathlib import Path

from benchmarks.commands import BLADEPULSE, measure, peak_together_mb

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
        logs = {case: Path(folder) / f"{case}.csv" for case in options.only}
        for case, log in logs.items():
            years, faults, _ = CASES[case]
            simulate = ["--days", str(365.25 * years), "--conditions", "weather,thermometers,frequency"]
            subprocess.run([*BLADEPULSE, "sim", "pulses", log, *simulate, *faults], check=True)
        commands = {case: [*BLADEPULSE, "analyze", log, "--json"] for case, log in logs.items()}
        runs, readings = defaultdict(list), defaultdict(list)
        for _, (case, log) in product(range(options.runs), logs.items()):
            runs[case].append(measure(commands[case], 1))
            readings[case] += [measure([sys.executable, "-c", READ_ONLY, log], 1) for _ in range(3)]
        for case, command in commands.items():
            years, _, most = CASES[case]
            ours, reading = (min(own[case], key=attrgetter("seconds")) for own in (runs, readings))
            ours = replace(ours, peak_mb=peak_together_mb(command))
            print(
                f"{years:2} years, {case}: {ours}; pyarrow's reading alone {reading}\n"
                f"  {ours.seconds / reading.seconds:.1f} times as long{f' (target {most})' if most else ''}, "
                f"and {ours.cpu_s / reading.cpu_s:.1f} times the CPU time ({ours.cpu_s:.2f} s)"
            )
    bare = measure([sys.executable, "-c", "pass"], runs=9)
    print(f"--help (target 0.3 s): {measure([*BLADEPULSE, '--help'], runs=9)}; Python alone {bare}")


if __name__ == "__main__":
    main()
