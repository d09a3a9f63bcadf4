"""False alarms and delays in simulated weather, with and without temperature, and with both witnesses."""

import argparse
import os
from dataclasses import replace
from functools import partial
from multiprocessing import Pool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.bench_detection import rate, share
from benchmarks.detection_trials import LIFE_YEARS, Setup
from benchmarks.weather_trials import Story, growth, life, outcomes, step
from bladepulse._sim.rotor import DAY_S, Damage

HARVEST = {
    "0.2": step(0.2, 40),
    "0.05": step(0.05, 150),
    "0.02": step(0.02, 200),
    "0.01": step(0.01, 300),
    "1 % a year": growth(0.01, 730),
}
FREQUENCY = {
    "frequency -0.45 %": step(0.0018, 150, -0.0045),
    "frequency -0.15 %": step(0.0006, 150, -0.0015),
    "all frequencies -1 %": Story(
        Damage(1, 0.0, 0, frequency_change=-0.01), 150, "undetermined", on_all=True
    ),
    "gauge creeps 1 % a year": growth(0.01, 730, "sensor"),
    "gauge creeps 2.9 % a year": growth(0.029, 500, "sensor"),
}
JUMPS = {name: HARVEST[name] for name in ("0.2", "0.05", "0.02", "0.01")}
WITHOUT_WEATHER = {"0.2": step(0.2, 20), "0.02": step(0.02, 100), "0.01": step(0.01, 200)}
ALONE, NODES, BOTH = Setup("weather"), Setup("weather,thermometers"), Setup("weather,thermometers,frequency")
# Each with its stories, and its share of the healthy years and of the damaged rotors.
SETUPS = {
    "alone": (ALONE, HARVEST, 1),
    "temperature": (NODES, HARVEST, 1),
    "both": (BOTH, JUMPS | FREQUENCY, 1),
    "cold-site": (replace(BOTH, mean_c=3), {}, 1),
    "some-nodes": (
        replace(BOTH, reading_blades=(1, 3)),
        {"frequency -0.45 %": FREQUENCY["frequency -0.45 %"]},
        1,
    ),
    **{
        f"{conditions}-{name}": (Setup(conditions, node_drift=drift), WITHOUT_WEATHER, 0.4)
        for conditions in ("steady", "rough")
        for name, drift in (("default", 1), ("stable", 0))
    },
    "scada": (replace(ALONE, scada=True), JUMPS, 1),
    "quiet-alone": (Setup("weather,no-seasons"), JUMPS, 0.3),
    "gravity-alone": (replace(ALONE, physics="gravity-dominates"), JUMPS, 0.2),
    "gravity-scada": (replace(ALONE, physics="gravity-dominates", scada=True), JUMPS, 0.2),
    "threefold-alone": (replace(ALONE, severity=3), JUMPS, 0.2),
    "threefold-temperature": (replace(NODES, severity=3), JUMPS, 0.2),
    "threefold-both": (replace(BOTH, severity=3), {}, 0.2),
}


def budget(pool, setup, years, life_years, seed, verbose):
    seeds = range(seed, seed + round(years / life_years))
    lives = pool.map(partial(life, setup, life_years), seeds, 1)
    kinds, years = [alarm.kind for own in lives for alarm in own.alarms], len(lives) * life_years
    damage = kinds.count("damage")
    print(
        f"{len(lives)} lives of {life_years} years: false `damage` in 20 years {rate(damage, years)}, ",
        end="",
    )
    print(f"other kinds {rate(len(kinds) - damage, years)}", flush=True)
    if hours := [delay for own in lives for delay in own.ice_hours]:
        print(
            f"  ice: {share(delay <= 6 for delay in hours)} of {len(hours)} spells within 6 hours of 100 kg;",
            end="",
        )
        warm, idle = sum(own.warm_ice for own in lives), sum(own.idle_ice for own in lives)
        print(f" {warm} above 5 °C, {idle} without ice")
    for own_seed, own in zip(seeds, lives, strict=True):
        for alarm in own.alarms * verbose:
            day, when = (alarm.raised_s - own.start_s) / DAY_S, np.datetime64(int(alarm.raised_s), "s")
            lasted = (alarm.raised_s - alarm.onset_s) / DAY_S
            print(
                f"  seed {own_seed} day {day:.1f} {when} after {lasted:.1f}: {alarm.kind} {alarm.blade}",
                end=" ",
            )
            print(alarm.change, alarm.frequency_change, alarm.reason[:60])


def delays(pool, setup, stories, rotors, seed):
    found = [
        rotor for rotor in pool.map(partial(outcomes, setup, stories), range(seed, seed + rotors), 1) if rotor
    ]
    print(f"| {len(found)} rotors | median days | in the cold | found | other alarm | `damage` | covered |")
    for name, story in stories.items():
        own = [rotor[name] for rotor in found]
        days = np.array([outcome.delay_days for outcome in own])
        cold = [outcome.delay_days for outcome in own if outcome.is_cold]
        median = f"{np.median(days):.3g}"
        if story.fault.growth_days:
            size = 100 * story.fault.change * days / story.fault.growth_days
            median += f" (at {np.median(size):.2f} %; {share(size < 1.5)} before 1.5 %)"
        blamed = [any(a.kind == "damage" for a in (*outcome.others, outcome.first) if a) for outcome in own]
        print(
            f"| {name} | {median} | {np.median(cold or [np.nan]):.3g} | {share(np.isfinite(days))} "
            f"| {share(bool(outcome.others) for outcome in own)} | {share(blamed)} "
            f"| {share(_holds(story, outcome) for outcome in own)} |",
            flush=True,
        )


def _holds(story, outcome):
    fault, alarm = story.fault, outcome.first
    if alarm is None:
        return None
    if fault.frequency_change:
        low, high = alarm.frequency_change_interval or (0, 0)
        return low <= fault.frequency_change <= high
    low, high = alarm.change_interval or (0, 0)
    return low <= fault.change * min(outcome.delay_days / max(fault.growth_days, 1e-9), 1) <= high


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=1000, help="healthy turbine-years, in lives of 20")
    parser.add_argument("--first-years", type=int, default=300, help="healthy rotors that live one year")
    parser.add_argument("--rotors", type=int, default=150, help="damaged rotors")
    parser.add_argument("--seed", type=int, default=2_000_000, help="the detector was tuned on lower seeds")
    parser.add_argument("--only", nargs="+", choices=SETUPS, default=SETUPS)
    parser.add_argument("--verbose", action="store_true", help="list the false alarms")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    with Pool(options.processes) as pool:
        for name in options.only:
            setup, stories, part = SETUPS[name]
            print(f"\n{name}")
            for years, life_years, seed in ((options.years, LIFE_YEARS, 0), (options.first_years, 1, 20_000)):
                if years:
                    budget(pool, setup, years * part, life_years, options.seed + seed, options.verbose)
            if stories and options.rotors:
                delays(pool, setup, stories, round(options.rotors * max(part, 0.4)), options.seed + 10_000)


if __name__ == "__main__":
    main()
