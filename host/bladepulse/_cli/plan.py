"""The commands that say whether the system will work on a turbine, before any hardware is bought."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bladepulse import InputError
from bladepulse._cli.record_options import with_table_options
from bladepulse._cli.scada_options import Inputs, with_statistics_options

if TYPE_CHECKING:
    from bladepulse._tables import TableOptions
    from bladepulse.plan import Patch


def _number(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw a .png, .svg or .pdf.")]
UnitOption = Annotated[
    str | None, typer.Option("--unit", metavar="UNIT", help="Such as microstrain, if the file does not say.")
]

TurbineOption = Annotated[
    Literal["cart3", "windpact", "nrel-5mw"] | None,
    typer.Option(case_sensitive=False, help="Take the strain of a reference turbine's largest cycle."),
]
WindOption = Annotated[int | None, _number("6|13|24", "Its wind speed.  [default: 13]")]
TurbulenceOption = Annotated[
    Literal["high", "low"] | None, typer.Option(case_sensitive=False, help="Its wind.  [default: high]")
]
DirectionOption = Annotated[
    Literal["edge", "flap"] | None, typer.Option(case_sensitive=False, help="Its bending.  [default: edge]")
]
MicrostrainOption = Annotated[float | None, _number("µε", "Or a sine of this amplitude, mean to peak.")]
FrequencyOption = Annotated[float | None, _number("HZ", "The sine's frequency.")]
PowerOption = Annotated[
    float | None, _number("W/m³", "Or the mean power from 'plan siting'.  [default: Lim's field month]")
]
AreaOption = Annotated[float | None, _number("cm²", "The patch's area.  [default: 3.92, an M2814-P2]")]
ThicknessOption = Annotated[float | None, _number("MM", "Its thickness.  [default: 0.3]")]
ModulusOption = Annotated[float | None, _number("GPA", "Its modulus.  [default: 30.34]")]
EfficiencyOption = Annotated[float | None, _number("FRACTION", "Its efficiency.  [default: 0.004]")]


def _given(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _patch(**properties: float | None) -> "Patch":
    from bladepulse.plan import M2814_P2

    return replace(M2814_P2, **_given(**properties))


@with_table_options
def siting(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Strain or bending moments at several stations.")
    ],
    blade_files: Annotated[
        list[Path] | None,
        typer.Option("--blade-file", metavar="FILE", help="ElastoDyn's and AeroDyn's, for bending moments."),
    ] = None,
    gauges: Annotated[
        str | None,
        typer.Option(
            metavar="SPANS|FILE", help="Where Spn1, Spn2... are: 6.2,20%,30%; or ElastoDyn's main file."
        ),
    ] = None,
    unit: UnitOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    *,
    options: "TableOptions",
) -> None:
    """Strain and available power along the span, and the best stations.

    Example: bladepulse plan siting gauges.csv --plot siting.png
    """
    from bladepulse.plan._answers.siting import answer_siting

    answer_siting(files, blade_files or [], gauges, unit, options).show(as_json, plot)


@with_table_options
def harvester(
    turbine: TurbineOption = None,
    wind_m_s: WindOption = None,
    turbulence: TurbulenceOption = None,
    direction: DirectionOption = None,
    microstrain: MicrostrainOption = None,
    frequency_hz: FrequencyOption = None,
    power_w_m3: PowerOption = None,
    area_cm2: AreaOption = None,
    thickness_mm: ThicknessOption = None,
    modulus_gpa: ModulusOption = None,
    efficiency: EfficiencyOption = None,
    quantum_uj: Annotated[float, _number("µJ", "The energy of one pulse.")] = 100,
    load_ohm: Annotated[float, _number("Ω", "The load, for the model of efficiency.")] = 200_000,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the efficiency from strain, voltage and current."),
    ] = None,
    unit: UnitOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    *,
    options: "TableOptions",
) -> None:
    """How long a patch takes to gather a quantum, and how efficient it is.

    Example: bladepulse plan harvester --turbine nrel-5mw --wind-m-s 24
    """
    from bladepulse.plan import bench_efficiency
    from bladepulse.plan._answers.harvester import answer_harvester
    from bladepulse.plan._answers.source import choose_source

    source = choose_source(turbine, (wind_m_s, turbulence, direction), microstrain, frequency_hz, power_w_m3)
    patch = _patch(
        area_cm2=area_cm2, thickness_mm=thickness_mm, modulus_gpa=modulus_gpa, efficiency=efficiency
    )
    result = None
    if bench:
        if efficiency is not None:
            raise InputError("--bench and --efficiency each set the efficiency. Give only one.")
        from bladepulse.plan._files.bench import read_bench

        result = bench_efficiency(*read_bench(bench, options, unit), patch=patch)
        patch = replace(patch, efficiency=result.efficiency)
    answer_harvester(patch, source, quantum_uj, load_ohm, result).show(as_json, plot)


def node(
    board: Annotated[
        Literal["stm32l4", "pico", "esp32", "eh-link"],
        typer.Option(case_sensitive=False, help="Take this board's estimated costs."),
    ] = "stm32l4",
    sleep_uw: Annotated[float | None, _number("µW", "Your own figure for sleep and leakage.")] = None,
    send_uj: Annotated[float | None, _number("µJ", "Your own figure for one pulse.")] = None,
    turbine: TurbineOption = None,
    wind_m_s: WindOption = None,
    turbulence: TurbulenceOption = None,
    direction: DirectionOption = None,
    microstrain: MicrostrainOption = None,
    frequency_hz: FrequencyOption = None,
    power_w_m3: PowerOption = None,
    area_cm2: AreaOption = None,
    thickness_mm: ThicknessOption = None,
    modulus_gpa: ModulusOption = None,
    efficiency: EfficiencyOption = None,
    interval_s: Annotated[float, _number("SECONDS", "The time wanted between pulses.")] = 600,
    margin: Annotated[float, _number("FACTOR", "Of safety, on both costs.")] = 2,
    largest_area_cm2: Annotated[float, _number("cm²", "The most patch that a station can take.")] = 2000,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Whether a board can live on its patch, and the area and quantum that it needs.

    Example: bladepulse plan node --sleep-uw 15 --send-uj 400 --power-w-m3 35
    """
    from bladepulse.plan import BOARDS
    from bladepulse.plan._answers.node import answer_node
    from bladepulse.plan._answers.source import choose_source

    source = choose_source(turbine, (wind_m_s, turbulence, direction), microstrain, frequency_hz, power_w_m3)
    patch = _patch(
        area_cm2=area_cm2, thickness_mm=thickness_mm, modulus_gpa=modulus_gpa, efficiency=efficiency
    )
    costs = replace(BOARDS[board], **_given(sleep_uw=sleep_uw, send_uj=send_uj))
    answer_node(costs, patch, source, interval_s, margin, largest_area_cm2).show(as_json, plot)


@with_statistics_options
def decision(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE", help="Take B and S from a healthy rotor's pulses, loads or statistics."
        ),
    ] = None,
    change: Annotated[
        str, _number("G", "The rise in harvest to find, such as 0.01; or small-, medium- or large-20 or -40.")
    ] = "large-40",
    mean_uj: Annotated[float | None, _number("B", "Mean harvest per 20 Hz step.  [default: 0.0104]")] = None,
    sigma_uj: Annotated[
        float | None, _number("S", "Residual noise per 20 Hz step.  [default: 0.102]")
    ] = None,
    false_alarm: Annotated[
        float, _number("P", "The chance, per decision, of blaming a healthy rotor.")
    ] = 0.007,
    detection: Annotated[float, _number("P", "The chance of blaming the damaged blade.")] = 0.9,
    days: Annotated[float | None, _number("N", "Fix the decision time, and find the detection.")] = None,
    false_alarm_years: Annotated[float, _number("N", "The sequential detector's budget.")] = 20,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the pulse log.  [default: its first]")
    ] = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    *,
    options: Inputs,
) -> None:
    """What damage will be found, and how soon.

    Example: bladepulse plan decision --change 0.0035 --mean-uj 0.0104 --sigma-uj 0.102
    """
    from bladepulse.plan._answers.decision import DecisionQuestion, answer_decision, parse_change
    from bladepulse.plan._turbines import EOLOS_MEAN_UJ, EOLOS_SIGMA_UJ

    size = parse_change(change)
    if (mean_uj is None) != (sigma_uj is None):
        raise InputError("--mean-uj and --sigma-uj describe one patch on one rotor. Give both.")
    noise, notes, daily_sigma_uj = None, list[str](), None
    if files:
        if mean_uj is not None:
            raise InputError("A record gives its own mean and noise. Leave out --mean-uj and --sigma-uj.")
        from bladepulse.plan._files.harvest import read_noise, read_statistics_noise

        if options.statistics:
            found = read_statistics_noise(files, options.statistics)
        else:
            found = read_noise(files, options.record, station)
        noise, notes, daily_sigma_uj = found.noise, found.notes, found.daily_sigma_uj
        mean_uj, sigma_uj = noise.mean_uj, noise.sigma_uj
    elif options.statistics:
        raise InputError("--statistics says what a file holds. Name the file.")
    elif mean_uj is None or sigma_uj is None:
        mean_uj, sigma_uj = EOLOS_MEAN_UJ, EOLOS_SIGMA_UJ
    question = DecisionQuestion(
        size,
        mean_uj,
        sigma_uj,
        false_alarm,
        detection,
        false_alarm_years,
        options.record.quantum_uj,
        daily_sigma_uj or sigma_uj,
    )
    answer_decision(question, days, noise, notes).show(as_json, plot)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    plan = typer.Typer(
        no_args_is_help=True,
        help="Work out whether the system will work on your turbine.\n\n"
        "Example: bladepulse plan decision --change 1%",
    )
    for command in (siting, harvester, node, decision):
        plan.command()(command)
    app.add_typer(plan, name="plan")
