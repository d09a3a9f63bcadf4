"""Every location method on the same simulated blades; then the fit against ice, clamps, sensors and scatter.

The tests come from tests/rig/reference_beam.py, which shares no code or mesh with the fit. Both the baseline
and the current test are noisy, and neither states its uncertainty. The published methods are the peers.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import commands
from benchmarks.commands import BLADEPULSE, Cost
from bladepulse.locate import Damage, Diagnosis, locate
from tests.rig import field_trials, measured_tables
from tests.rig.damage_cases import LARSEN_SD, blade_of, measure
from tests.rig.reference_beam import Crack, Zone, tapered_blade

SHORT_M, LONG_M = 19.0, 41.2
SENSORS_M = np.arange(0.15, LONG_M, 0.15)
HIT_M = 0.5
ROWS = {
    "fit": "**fit** (default)",
    "stand-in": "stand-in (no blade file)",
    **{name: name for name in ("wavelet-change", "wavelet", "curvature", "comac", "ratios", "phase")},
    **{name: f"{name} (detects only)" for name in ("frequency-mac", "damping")},
}


def crack(rng: np.random.Generator) -> list:
    return [Crack(rng.uniform(0.05, 0.8) * SHORT_M, rng.uniform(0.1, 0.6))]


def soft_zone(rng: np.random.Generator) -> list:
    return [Zone(rng.uniform(0.05, 0.9) * LONG_M, rng.uniform(0.5, 2), stiffness_loss=0.3)]


def two_zones(rng: np.random.Generator) -> list:
    while True:
        zones = soft_zone(rng) + soft_zone(rng)
        if abs(zones[0].span_m - zones[1].span_m) > 4:
            return zones


def damped_zone(rng: np.random.Generator) -> list:
    """Nine times the loss factor over 4 % of the length, as in Khoshmanesh et al."""
    return [Zone(rng.uniform(0.05, 0.8) * LONG_M, 0.04 * LONG_M, added_loss_factor=0.064)]


@dataclass(frozen=True)
class Case:
    name: str
    target: str
    damage: Callable[[np.random.Generator], list] = lambda _: []
    shapes: bool = True
    snr_db: float | None = None
    model_error: float = 0.0
    loss_factor: float = 0.0

    @property
    def repeats(self) -> int:
        return 1 if self.shapes else 4


CASES = (
    Case("crack", "0.1 m", crack, shapes=False),
    Case("crack, model 10 % wrong", "0.2 m", crack, shapes=False, model_error=0.1),
    Case("healthy, frequencies", "95 %", shapes=False),
    Case("zone, exact shapes", "", soft_zone),
    Case("zone, 40 dB", "90 %", soft_zone, snr_db=40),
    Case("two zones, 60 dB", "both", two_zones, snr_db=60),
    Case("damped zone, 80 dB", "", damped_zone, snr_db=80, loss_factor=0.008),
    Case("healthy, 40 dB", "95 %", snr_db=40),
)


def miss_m(truth: list, found: tuple[Damage, ...]) -> float:
    """How far outside the worst-placed damage the nearest answer is, among as many answers as damages."""
    return max(
        min(
            (abs(d.span_m - real.span_m) - getattr(real, "extent_m", 0) / 2 for d in found[: len(truth)]),
            default=np.inf,
        )
        for real in truth
    )


def trial(case: Case, number: int, rng: np.random.Generator) -> tuple[dict[str, float], list[bool], float]:
    """Each method's score, whether the fit's intervals hold the truth, and the default's CPU time."""
    drawn = tapered_blade(LONG_M if case.shapes else SHORT_M)
    built = drawn.distorted(rng, case.model_error)
    truth = case.damage(rng)
    test = {"span_m": SENSORS_M, "snr_db": case.snr_db} if case.shapes else {"flap": 5}
    softer = 0.03 if not truth and number % 2 else 0
    baseline = measure(built, rng, loss_factor=case.loss_factor, **test)
    current = measure(built.softened(softer), rng, loss_factor=case.loss_factor, damage=truth, **test)
    started_s = time.process_time()
    diagnosis = locate(baseline, current, blade_of(drawn))
    cpu_s = time.process_time() - started_s
    findings = dict(diagnosis.methods)
    if case.shapes:
        findings |= locate(baseline, current, method="stand-in").methods
    scores = {}
    for name, found in findings.items():
        if not truth:
            scores[name] = float(not found.damage and not found.detected)
        elif "detects only" in ROWS[name]:
            scores[name] = float(bool(found.detected))
        else:
            error_m = miss_m(truth, found.damage)
            scores[name] = float(error_m <= HIT_M) if case.shapes else error_m
    intervals_m = [place.interval_m for damage in diagnosis.damage for place in (damage, *damage.rivals)]
    held = [any(low <= real.span_m <= high for low, high in intervals_m) for real in truth if intervals_m]
    return scores, held, cpu_s


def percent(flags) -> str:
    return f"{100 * np.mean(flags):.0f} %"


def print_table(heading: list[str], rows: list) -> None:
    print("\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows)), end="\n\n")


def cell(case: Case, name: str, scores: list[float]) -> str:
    if not scores:
        return "–"
    if case.damage is crack and "detects only" not in ROWS[name]:
        return f"{np.median(scores):.2f} m, {percent(np.array(scores) <= HIT_M)}"
    return percent(scores)


def whole_command() -> Cost:
    """On the README's blade, from the modes of two simulated hammer tests."""
    blade = Path(__file__).parents[1] / "examples/modal/blade.csv"
    with tempfile.TemporaryDirectory() as folder:
        hits, frfs, before, after = (Path(folder, name) for name in ("h.uff", "f.uff", "a.json", "b.json"))
        for modes, damage in ((before, ()), (after, ("--crack", "8:0.3", "--seed", "1"))):
            for step in (
                ("beam", blade, "--hammer-test", hits, *damage),
                ("frf", hits, "--out", frfs),
                ("fit", frfs, "--out", modes),
            ):
                subprocess.run([*BLADEPULSE, "modal", *step], check=True, capture_output=True)
        options = ["--baseline", before, "--current", after, "--blade", blade]
        return commands.measure([*BLADEPULSE, "locate", *options])


def methods(trials: int) -> None:
    columns, held, cpu_s = [], [], {}
    for seed, case in enumerate(CASES):
        rng = np.random.default_rng(seed)
        results = [trial(case, number, rng) for number in range(trials * case.repeats)]
        columns.append([cell(case, name, [r[0][name] for r in results if name in r[0]]) for name in ROWS])
        print(f"{case.name}: {columns[-1][0]}", file=sys.stderr)
        held += [inside for result in results for inside in result[1]]
        cpu_s[case.name] = [result[2] for result in results]
    rows = [["*target*", *(case.target for case in CASES)], *zip(ROWS.values(), *columns, strict=True)]
    print_table(["method", *(case.name for case in CASES)], rows)
    print(f"The fit's 95 % intervals, rivals included, hold {np.mean(held):.1%} of {len(held)} damages.")
    print("\nCPU seconds a blade for all methods, median and slowest (target: under 3):")
    for name, times_s in cpu_s.items():
        print(f"  {name:<26}{np.median(times_s):5.2f} {max(times_s):5.2f}")
    print(f"The whole command, with its imports: {whole_command()}\n")


FIELD_HIT_M = 1.5
# Each event of tests/rig/field_trials.py: its row, and the cause that should be among the first two.
FIELD_ROWS = {
    "nothing": ("nothing", None),
    "scatter": ("Larsen's scatter", None),
    "ice": ("10 to 60 kg of ice", "mass"),
    "water": ("1 to 8 kg of water in the tip", "mass"),
    "lump": ("3 to 30 kg at one place", "mass"),
    "root": ("a softer root", "root"),
    "ice and root": ("ice and a softer root", "mass"),
    "zone": ("40 % lost over 1.5 m", "stiffness"),
    "crack": ("a crack 10 to 60 % deep", "stiffness"),
    "zone and ice": ("that loss, under ice", "stiffness"),
    "zone and root": ("that loss, and a softer root", "stiffness"),
}


@dataclass(frozen=True)
class Outcome:
    diagnosis: Diagnosis
    event: dict
    cpu_s: float

    @classmethod
    def of(cls, trial: field_trials.Trial) -> "Outcome":
        started_s = time.process_time()
        diagnosis = locate(trial.baselines, trial.current, trial.blade, method="fit")
        return cls(diagnosis, trial.event, time.process_time() - started_s)

    def is_right(self, span_m: float) -> bool:
        return any(abs(span_m - real.span_m) <= FIELD_HIT_M for real in self.event.get("damage", ()))

    @property
    def placed(self) -> bool:
        return self.diagnosis.status == "damage" and self.is_right(self.diagnosis.damage[0].span_m)


def field_cells(outcomes: list[Outcome], cause: str | None) -> list[str]:
    return [
        *(percent([o.diagnosis.status == status for o in outcomes]) for status in ("healthy", "damage")),
        percent([o.placed for o in outcomes]) if cause == "stiffness" else "–",
        percent([cause in [c.cause for c in o.diagnosis.causes[:2]] for o in outcomes]) if cause else "–",
    ]


def calibration(outcomes: list[Outcome]) -> None:
    chances, right = np.array(
        [
            (place.probability, outcome.is_right(place.span_m))
            for outcome in outcomes
            for damage in outcome.diagnosis.damage
            for place in (damage, *damage.rivals)
        ]
    ).T
    rows = []
    for low, high in ((0, 50), (50, 80), (80, 90), (90, 100)):
        if (inside := (100 * chances >= low) & (np.minimum(100 * chances, 99) < high)).any():
            rows.append(
                [f"{low} to {high} %", str(inside.sum()), percent(chances[inside]), percent(right[inside])]
            )
    print_table(["probability given", "places", "mean given", "right (target: 85 % in the last row)"], rows)


def weighing(outcomes: list[Outcome]) -> None:
    found = [
        (o.diagnosis.causes[0], o.event["masses"][0].kg)
        for o in outcomes
        if set(o.event) == {"masses"} and o.diagnosis.causes[0].cause == "mass"
    ]
    held = [c.added_mass_interval_kg[0] <= kg <= c.added_mass_interval_kg[1] for c, kg in found]
    error = np.median([abs(cause.added_mass_kg / kg - 1) for cause, kg in found])
    print(f"Where mass leads: a median error of {error:.0%}; intervals hold {percent(held)} of {len(held)}.")


def field(trials: int) -> None:
    """The fit's priors were set on seeds from 1000, and these count from 0."""
    outcomes = {
        (event, shapes): [
            Outcome.of(field_trials.trial(event, seed, shapes=shapes))
            for seed in range(trials * (1 if shapes else 3))
        ]
        for event in FIELD_ROWS
        for shapes in (False, True)
    }
    print("Five frequencies, then the same with eight sensors. Targets: damage in at most 5 % of added mass,")
    print("gain errors and scatter; the root always named; the 40 % loss placed in 85 %.\n")
    rows = [
        [name, *field_cells(outcomes[event, False], cause), *field_cells(outcomes[event, True], cause)]
        for event, (name, cause) in FIELD_ROWS.items()
    ]
    print_table(["between the tests", *["healthy", "damage", "placed", "named"] * 2], rows)
    every = [outcome for listed in outcomes.values() for outcome in listed]
    calibration(every)
    weighing(every)
    times_s = [outcome.cpu_s for outcome in every]
    print(f"CPU seconds a blade: median {np.median(times_s):.2f}, slowest {max(times_s):.2f}.\n")


def baselines(trials: int) -> None:
    rows = []
    for name, scatter in (("0.02 %", 2e-4), ("Larsen's", LARSEN_SD)):
        rows.append([name])
        for count in (1, 5):
            options = {"shapes": False, "baselines": count, "scatter": scatter}
            outcomes = [
                Outcome.of(field_trials.trial("crack", seed, **options)) for seed in range(2 * trials)
            ]
            rows[-1].append(percent([outcome.placed for outcome in outcomes]))
    print_table(["scatter", "cracks placed, one baseline", "five baselines"], rows)


def papers(_: int) -> None:
    specimens = {
        "sound steel beam": measured_tables.sound_steel_beam(),
        "sound LM 19 m": measured_tables.sound_lm19(),
        **{f"Whisper 500, {mm} mm crack": measured_tables.cracked_whisper(mm) for mm in (50, 100, 200)},
    }
    rows = []
    for name, variants in specimens.items():
        found = [locate(*inputs) for inputs in variants]
        counts = [sum(each.status == status for each in found) for status in ("healthy", "changed", "damage")]
        rows.append([name, *map(str, counts), str(sum(len(each.damage) for each in found))])
    print_table(["measured specimen", "healthy", "changed", "damage", "places listed"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (methods, field, baselines, papers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=8, help="a case; several times as many without shapes")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    for name in [options.only] if options.only else parts:
        parts[name](options.trials)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
