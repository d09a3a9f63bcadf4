"""Time and memory of `bladepulse analyze` on simulated years of one station, beside just reading the file."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import BLADEPULSE, measure

READ_ONLY = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"
CASES = {
    "steady": ["--conditions", "steady"],
    "rough": ["--conditions", "rough"],
    "an alarm open for 19": ["--conditions", "rough", "--damage", "2:0.03", "--damage-day", "365"],
    "two faults for 19": ["--damage", "2:0.03", "--damage", "1:-0.1", "--damage-day", "365"],
}


def main():
    print("Target: 20 years (3.9 million pulses) in 8 s and 500 MB, in time linear in the length.")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "pulses.csv"
        for years, case in ((5, "steady"), (10, "steady"), *((20, case) for case in CASES)):
            options = ["--days", str(365.25 * years), *CASES[case]]
            subprocess.run([*BLADEPULSE, "sim", "pulses", log, *options], check=True)
            with log.open("rb") as lines:
                pulses = sum(1 for _ in lines) - 1
            ours = measure([*BLADEPULSE, "analyze", log, "--json"])
            reading = measure([sys.executable, "-c", READ_ONLY, log])
            print(f"{years:2} years, {case}, {pulses:,} pulses: {ours}; pyarrow's reading alone {reading}")
    bare = measure([sys.executable, "-c", "pass"], runs=9)
    print(f"--help (target 0.3 s): {measure([*BLADEPULSE, '--help'], runs=9)}; Python alone {bare}")


if __name__ == "__main__":
    main()
