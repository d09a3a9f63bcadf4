"""Simulated pulse logs."""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from bladepulse_gateway.errors import InputError

_MOST_STATION_DAYS = 40_000  # 21 million pulses, all held in memory


def parse_damage(text: str) -> tuple[int, float]:
    blade, _, change = text.partition(":")
    try:
        if int(blade) in (1, 2, 3) and -1 <= float(change) <= 100:
            return int(blade), float(change)
    except ValueError:
        pass
    raise InputError(
        f"--damage {text!r} is not BLADE:CHANGE. Give a blade from 1 to 3 and a change from -1 to 100, "
        "as in 2:0.05 for 5 % more harvest on blade 2."
    )


def pulses(
    output: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A .csv or .csv.gz file, or standard output.")
    ] = None,
    days: Annotated[float, typer.Option(metavar="N", min=0.01, help="From 1 January 2025.")] = 150,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For the weather and the noise.")] = 0,
    damage: Annotated[
        list[str] | None,
        typer.Option(metavar="BLADE:CHANGE", help="2:0.05 is 5 % more harvest; below 0, a failing sensor."),
    ] = None,
    frequency_change: Annotated[
        float,
        typer.Option(
            metavar="X", min=-0.5, max=0.5, help="Of the damaged blade, with the frequency condition."
        ),
    ] = 0,
    damage_day: Annotated[
        float | None,
        typer.Option(metavar="N", min=0, help="When it starts.  [default: after 3/4 of the days]"),
    ] = None,
    growth_days: Annotated[float, typer.Option(metavar="N", min=0, help="How long it takes to grow.")] = 0,
    conditions: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="steady, rough or weather, then any of wind, gains, seasons, load-gains, loss, fades, "
            "outages, duplicates, late, reboots, temperature, ageing, ice, wind-gains, thermometers and "
            "frequency to turn it on, or with no- in front to turn it off.",
        ),
    ] = "steady",
    stations: Annotated[str, typer.Option(metavar="A,B", help="Their names, root first.")] = "root",
    loss: Annotated[
        float | None, typer.Option(metavar="SHARE", min=0, max=1, help="Every node's packet loss.")
    ] = None,
    bare: Annotated[bool, typer.Option("--bare", help="Leave out boot numbers and counts.")] = False,
) -> None:
    """Write the pulse log of a simulated rotor. The same options give the same log.

    Example: bladepulse sim pulses pulses.csv --damage 2:0.05 --conditions rough,no-outages
    """
    from bladepulse._sim.link import simulate_pulses
    from bladepulse._sim.rotor import Conditions, Damage, simulate_harvest
    from bladepulse.records import write_pulse_log
    from bladepulse_gateway.names import check_name

    names = list(dict.fromkeys(check_name(name.strip()) for name in stations.split(",")))
    start_day = 0.75 * days if damage_day is None else damage_day
    faults = tuple(
        Damage(*parse_damage(text), start_day, growth_days, frequency_change=frequency_change)
        for text in damage or ()
    )
    if not math.isfinite(days + start_day + growth_days + frequency_change + (loss or 0)):
        raise InputError("a number is not finite. Give days and shares as plain numbers.")
    leaps = math.prod(max(1 + fault.change, 1) for fault in faults)
    if len(names) * (days + (leaps - 1) * max(days - start_day, 0) / 3) > _MOST_STATION_DAYS:
        raise InputError(f"that is over {_MOST_STATION_DAYS:,} station-days of pulses. Ask for fewer days.")
    if faults and start_day >= days:
        raise InputError(f"--damage-day {start_day:g} is after the last day. Raise --days above it.")

    weather = Conditions.parse(conditions)
    if frequency_change and not (faults and weather.frequency):
        raise InputError(
            "--frequency-change needs a blade and its readings. Add --damage 2:0 and --conditions frequency."
        )
    harvest = simulate_harvest(days, seed, weather, faults, stations=len(names))
    log = simulate_pulses(harvest, seed, weather, stations=names, loss=loss, bare=bare)
    write_pulse_log(log, output or sys.stdout.buffer)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    sim.command()(pulses)
