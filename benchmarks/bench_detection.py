"""False alarms and delays of every method on the same simulated rotors, without weather."""

import argparse
import os
from functools import partial
from multiprocessing import Pool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.stats import chi2

from benchmarks import detection_trials as trials
from benchmarks import open_alarm_trials
from benchmarks.detection_trials import CUSUM, FOLLOWED_DAYS, LIFE_YEARS, SENSOR_FAULTS, Setup
from benchmarks.other_physics import PHYSICS

METHODS = ("sequential", "residual", "ratio", CUSUM)
TARGET_DAYS = {"steady": (0.5, 4, 10, 65), "rough": (1, 8, 25, 180)}
# For `sequential` alone, each with its share of the healthy years.
VARIANTS = {
    "bare-steady": (Setup("steady", bare=True, loss=0.05), 1),
    "bare-rough": (Setup("rough", bare=True, loss=0.05), 1),
    "three-stations": (Setup("rough", stations=3), 1),
    "one-in-100-years": (Setup("rough", budget_years=100), 3),
    **{name: (Setup("rough", physics=name), 0.5) for name in PHYSICS},
}
# The published rules are so far off that the first rotors settle their figures.
PUBLISHED_LIVES, PUBLISHED_ROTORS = 5, 60


def rate(count, years):
    """Alarms in 20 years, with the upper end of a one-sided 95 % Poisson interval."""
    return f"{20 * count / years:.2f} (< {20 * chi2.ppf(0.95, 2 * count + 2) / 2 / years:.2f})"


def share(flags):
    known = [flag for flag in flags if flag is not None]
    return f"{100 * np.mean(known):.1f} %" if known else "-"


def median_days(found):
    days = np.median([detection.delay_days for detection in found]) if found else np.nan
    return "never" if np.isinf(days) else f"{days:.3g}"


def compare(pool, setup, methods, years, rotors, seed):
    sparing = [method for method in methods if method not in ("residual", "ratio")]
    jobs = [
        (setup, methods if n < PUBLISHED_LIVES else sparing, seed + n) for n in range(years // LIFE_YEARS)
    ]
    lives = pool.starmap(trials.false_alarms, jobs, 1)
    jobs = [
        (setup, methods if n < PUBLISHED_ROTORS else sparing, list(FOLLOWED_DAYS), seed + 10_000 + n)
        for n in range(rotors)
    ]
    damaged = pool.starmap(trials.detections, jobs, 1)
    for method in methods:
        watched = [life[method] for life in lives if method in life]
        kinds, years = [kind for life in watched for kind in life], LIFE_YEARS * len(watched)
        false = kinds.count("damage")
        by_change = [[rotor[method, g] for rotor in damaged if (method, g) in rotor] for g in FOLLOWED_DAYS]
        found = [detection for group in by_change for detection in group]
        cells = [
            method,
            str(years),
            *([rate(false, years), rate(len(kinds) - false, years)] if years else ["-", "-"]),
            *map(median_days, by_change),
            share(detection.right_blade for detection in found),
            share(detection.covered for detection in found),
            share(detection.covered_later for detection in found),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def heading(title):
    sizes = " | ".join(f"days to find {change}" for change in FOLLOWED_DAYS)
    print(
        f"\n{title}\n| method | healthy years | false `damage` in 20 years | other kinds | {sizes} ", end=""
    )
    print("| right blade | interval covers | and a month on |\n|" + "---|" * 11, flush=True)


def against_targets(pool, name, years, rotors, seed):
    heading(f"{name}, with nodes known to be stable: {rotors} damaged rotors")
    print(f"| target | 1000 | 1 | 1 | {' | '.join(map(str, TARGET_DAYS[name]))} | 98 % | 90 % | 90 % |")
    stable = Setup(name, node_drift=0)
    compare(pool, stable, METHODS, years, rotors, seed)
    slow = partial(trials.size_of_slow_damage_when_caught, stable)
    sizes = np.array([size for size in pool.map(slow, range(seed, seed + rotors // 6)) if size is not None])
    print(f"Damage that grows to 2 % in two years is caught at {100 * np.median(sizes):.2f} % (median),")
    print(f"and before 1 % on {np.sum(sizes < 0.01)} of {len(sizes)} rotors.", flush=True)


def faults_of_a_node(pool, rotors, seed):
    rough = partial(trials.sensor_faults, Setup("rough"))
    found = [rotor for rotor in pool.map(rough, range(seed, seed + rotors)) if rotor]
    print(f"\nsensor-faults: {len(found)} rough rotors, for 90 days")
    print(
        "| harvest | `sensor` on that node | median days | `damage` raised | any other alarm |\n"
        + "|"
        + "---|" * 5
    )
    for name in SENSOR_FAULTS:
        delays_days, others = zip(*(rotor[name] for rotor in found), strict=True)
        blamed = sum("damage" in kinds for kinds in others)
        print(
            f"| {name} | {np.isfinite(delays_days).sum()} | {np.median(delays_days):.2g} | {blamed} "
            f"| {sum(bool(kinds - {'damage'}) for kinds in others)} |",
            flush=True,
        )


def sizes_of_open_alarms(pool, rotors, seed):
    for conditions in TARGET_DAYS:
        follow = partial(open_alarm_trials.revisions, Setup(conditions))
        found = pool.map(follow, range(seed, seed + rotors), 1)
        print(f"\nopen-alarms: {conditions} rotors")
        print(
            "| after a 2 % step | rotors | interval covers | rms error | trend covers | ever 3 % too high |"
        )
        print("|" + "---|" * 6)
        for story in open_alarm_trials.STORIES:
            by_rotor = [rotor[story] for rotor in found if rotor[story]]
            every = [revision for rotor in by_rotor for revision in rotor]
            print(
                f"| {story} | {len(by_rotor)} | {share(revision.covered for revision in every)} "
                f"| {100 * np.mean([revision.error**2 for revision in every]) ** 0.5:.2f} % "
                f"| {share(revision.trend_covered for revision in every)} "
                f"| {sum(any(revision.error > 0.03 for revision in rotor) for rotor in by_rotor)} |",
                flush=True,
            )


def main():
    names = [*TARGET_DAYS, "sensor-faults", "open-alarms", *VARIANTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=1000, help="healthy turbine-years")
    parser.add_argument("--rotors", type=int, default=600, help="damaged rotors; variants get 10 %%")
    parser.add_argument("--seed", type=int, default=500_000, help="the detector was tuned on lower seeds")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    with Pool() as pool:
        for name in options.only:
            if name in TARGET_DAYS:
                against_targets(pool, name, options.years, options.rotors, options.seed)
            elif name == "sensor-faults":
                faults_of_a_node(pool, options.rotors // 3, options.seed)
            elif name == "open-alarms":
                sizes_of_open_alarms(pool, options.rotors // 10, options.seed)
            else:
                heading(f"{name}: {options.rotors // 10} damaged rotors")
                setup, share_of_years = VARIANTS[name]
                years = round(options.years * share_of_years)
                compare(pool, setup, METHODS[:1], years, options.rotors // 10, options.seed)


if __name__ == "__main__":
    main()
