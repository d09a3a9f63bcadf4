"""The time and memory that a whole command takes, as its user would see them."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

BLADEPULSE = [sys.executable, "-m", "bladepulse"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float
    cpu_s: float  # steadier than the time, on a busy machine

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.peak_mb:.0f} MB"


def measure(command, runs=3):
    """The median time and the highest peak. A child's peak starts at its parent's size: keep it small."""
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
    return Cost(median(seconds), peak_kb * 1024 / 1e6, median(cpu_s))


def peak_together_mb(command):
    """For a command that forks: its resident memory, with what its children hold by themselves.

    It is sampled, which slows the command, so time it in another run.
    """
    peak_kb = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError):  # one has just ended
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
                own_kb = sum(_kb(child, r"Private_\w+") for child in children)
                peak_kb = max(peak_kb, _kb(process.pid, "Rss") + own_kb)
            time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak_kb * 1024 / 1e6


def _kb(process, field):
    rollup = Path(f"/proc/{process}/smaps_rollup").read_text()
    return sum(map(int, re.findall(rf"^{field}: +(\d+)", rollup, re.MULTILINE)))
