"""The time from starting `bladepulse demo` to its damage alarm, after the spell of ice."""

import subprocess
import time

from tests.rig.programs import BLADEPULSE, stop


def seconds_to_alarm(*options: str) -> float:
    started_s = time.monotonic()
    command = [*BLADEPULSE, "demo", *options]
    demo = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        if not any("ALARM" in line for line in demo.stdout):
            raise SystemExit("The demo ended without an alarm.")
        return time.monotonic() - started_s
    finally:
        stop(demo)


if __name__ == "__main__":
    print(f"Demo, paced for watching: alarm after {seconds_to_alarm():.1f} s (target: 60 s)")
    print(f"Demo, at full speed:      alarm after {seconds_to_alarm('--exit'):.1f} s")
