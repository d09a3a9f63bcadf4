"""The time and memory that a whole command takes, as its user would see them."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from statistics import median

BLADEPULSE = [sys.executable, "-m", "bladepulse"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float
    cpu_s: float  # steadier than the time, on a busy machine

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.peak_mb:.0f} MB"


def measure(command, runs=3, typical=median):
    """The typical time, and the highest peak of any one of its processes.

    A child's peak starts at its parent's size: keep that small.
    """
    seconds, cpu_s, peak_kb = [], [], 0
    for _ in range(runs):
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds.append(time.perf_counter() - started)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        cpu_s.append(usage.ru_utime + usage.ru_stime)
        peak_kb = max(peak_kb, usage.ru_maxrss)
    return Cost(typical(seconds), peak_kb * 1024 / 1e6, typical(cpu_s))
