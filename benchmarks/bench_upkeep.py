"""Seeded sequences of faults and upkeep on the real gateway and host logic, against a model of what is true.

After each, every true fault must be exactly one open alarm that can be reset, with its id, state and size,
and no turbine may show healthy without being judged. Most run with a much faster stand-in for the detector.
"""

import argparse
import logging
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.rig.upkeep.workshop import IDEAL, REAL, Pace, Workshop

_IN_MEMORY = Path("/dev/shm")  # spares the disk a million commits


def play(name: str, pace: Pace, seeds: range) -> int:
    if not seeds:
        return 0
    events: Counter[str] = Counter()
    failures, started_s = 0, time.process_time()
    with tempfile.TemporaryDirectory(dir=_IN_MEMORY if _IN_MEMORY.is_dir() else None) as folder:
        workshop = Workshop(Path(folder), pace)
        for seed in seeds:
            try:
                events.update(workshop.play(seed))
            except AssertionError as failure:
                failures += 1
                print(f"{failure!s:.400}", flush=True)
            if (done := seed - seeds.start + 1) % 500 == 0:
                print(f"{done:,} played, {failures} failed", file=sys.stderr, flush=True)
    each_ms = 1000 * (time.process_time() - started_s) / len(seeds)
    print(
        f"{name}: {failures} of {len(seeds):,} sequences failed (target 0); {events.total():,} events, "
        f"{events['crack']:,} of them cracks; {each_ms:.0f} ms of CPU a sequence",
        flush=True,
    )
    return failures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=10_000)
    parser.add_argument("--real", type=int, default=100, help="sequences with the real detector")
    parser.add_argument("--first-seed", type=int, default=100_000)
    options = parser.parse_args()
    logging.disable()
    first = options.first_seed
    failures = play("real detector", REAL, range(first - options.real, first))
    failures += play("stand-in detector", IDEAL, range(first, first + options.sequences))
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
