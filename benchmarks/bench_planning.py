"""The planner beside the thesis, and beside the detector that it predicts. All data are simulated."""

import json
from pathlib import Path

import numpy as np

from benchmarks.detection_trials import Setup
from benchmarks.weather_trials import outcomes, step
from bladepulse._sim.rotor import AUGUST_SIGMA_UJ, MEAN_UJ
from bladepulse.plan import design_decision, sequential_delay_days
from tests.rig.programs import bladepulse

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
CHANGES = (0.05, 0.02, 0.01)
SEED = 500  # the planner's constants were fitted on lower seeds
# The planner is told August's noise, so the rotors have it all year.
SETUPS = {
    "known": Setup("weather,no-seasons,thermometers"),
    "unknown": Setup("weather,no-seasons"),
    "none": Setup("steady", node_drift=0),
}


def decision_times() -> None:
    print("Decision time in days, at 0.7 % and 90 %\n  change  harvest  Lim  published  exact")
    for change, gain, thesis in ((0.0035, 1, 50), (0.0017, 1, 200), (0.0017, 4, 50)):
        decision = design_decision(change, gain * MEAN_UJ, gain**0.5 * AUGUST_SIGMA_UJ)
        print(f"  {change:6} {gain:7}x {thesis:4} {decision.published.days:10.1f} {decision.exact.days:6.1f}")


def sequential_delays(rotors: int) -> None:
    print("Median delay of the sequential detector in days\n  weather  change  planned  measured (quartiles)")
    for weather, setup in SETUPS.items():
        planned = {c: sequential_delay_days(c, MEAN_UJ, AUGUST_SIGMA_UJ, weather=weather) for c in CHANGES}
        stories = {change: step(change, 3 * days + 30) for change, days in planned.items()}
        found = [own for seed in range(SEED, SEED + rotors) if (own := outcomes(setup, stories, seed))]
        for change in CHANGES:
            delays = [own[change].delay_days for own in found]
            low, median, high = np.quantile(delays, [0.25, 0.5, 0.75], method="nearest")
            measured = f"{median:9.1f} ({low:.1f} to {high:.1f}) on {len(found)} rotors"
            print(f"  {weather:8} {change:6} {planned[change]:8.1f} {measured}", flush=True)


def siting() -> None:
    if not DATA.is_dir():
        print("Siting: skipped, since the public NREL 5 MW data are not in ../shared")
        return
    run = bladepulse(
        *("plan", "siting", DATA / "loads/DLC1.1_0_NREL5MW_OC3_spar_0.outb", "--json"),
        *("--gauges", ",".join(f"{tenth}0%" for tenth in range(1, 10))),
        *("--blade-file", DATA / "blades/NRELOffshrBsline5MW_Blade.dat"),
        *("--blade-file", DATA / "blades/NRELOffshrBsline5MW_AeroDyn_blade.dat"),
        check=True,
    )
    print("Best span from the root of the NREL 5 MW blade")
    for direction, thesis_m in (("edge", 14.4), ("flap", 39.0)):
        survey = json.loads(run.stdout)[direction]
        best = survey["best"]
        print(
            f"  {direction}: {survey['between']['best_span_m']:.1f} m (Lim: {thesis_m} m); best gauge at "
            f"{best['span_m']:.1f} m, with {best['amplitude_microstrain']:.0f} µε at "
            f"{best['frequency_hz']:.3f} Hz"
        )


if __name__ == "__main__":
    decision_times()
    siting()
    sequential_delays(rotors=30)
