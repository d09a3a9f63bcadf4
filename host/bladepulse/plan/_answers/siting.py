"""`plan siting`: where along the blade the patches go."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bladepulse._loads.blade_files import Direction
from bladepulse._tables import TableOptions, open_table
from bladepulse.plan._answers.answer import COLOURS, Answer, duration, figures, paragraph, table
from bladepulse.plan._checks import Floats
from bladepulse.plan._files.gauges import (
    DIRECTIONS,
    find_gauges,
    parse_spans,
    strain_per_nm,
    stream_strain,
)
from bladepulse.plan._patch import M2814_P2, RECOMMENDED_MICROSTRAIN, charging_time_s
from bladepulse.plan._siting import Station, mean_over_blades, power_between, survey_gauges
from bladepulse.records import BladeSections, read_blade_files
from bladepulse_gateway.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_STATIONS_FOR_PROFILE = 4
_PROFILE_POINTS = 400
_QUANTUM_UJ = 100
_TRUSTED_RECORD_S = 120


@dataclass(frozen=True)
class _Profile:
    """The mean power between the gauges."""

    best_span_m: float
    best_power_w_m3: float
    span_m: Floats
    mean_power_w_m3: Floats


@dataclass(frozen=True)
class _Survey:
    best: Station
    stations: tuple[Station, ...]
    between: _Profile | None


def answer_siting(
    paths: Sequence[Path],
    blade_files: Sequence[Path],
    spans: str | None,
    unit: str | None,
    options: TableOptions,
) -> Answer:
    blade = read_blade_files(blade_files) if blade_files else None
    spans_m = parse_spans(spans, blade) if spans is not None else None
    tables = [open_table(path, options) for path in paths]
    each_gauges = [find_gauges(own, blade, spans_m, unit) for own in tables]
    gauges = each_gauges[0]
    for path, others in zip(paths, each_gauges, strict=True):
        if [gauge.name for gauge in others] != [gauge.name for gauge in gauges]:
            raise InputError(f"{path} has other gauges than {paths[0]}. Survey the two separately.")
    notes: list[str] = []
    records = (stream_strain(*pair, notes) for pair in zip(tables, each_gauges, strict=True))
    measured, duration_s = survey_gauges(np.array([gauge.span_m for gauge in gauges]), records)

    surveys: dict[str, _Survey] = {}
    for direction in DIRECTIONS:
        own = [index for index, gauge in enumerate(gauges) if gauge.direction == direction]
        if stations := mean_over_blades([measured[index] for index in own]):
            sections = blade if all(gauges[index].is_moment for index in own) else None
            best = max(stations, key=lambda station: station.mean_power_w_m3)
            surveys[direction] = _Survey(best, stations, _profile(stations, sections, direction))
    length_m = blade.length_m if blade else None
    if duration_s < _TRUSTED_RECORD_S:
        notes.append("So short a record may be mostly a simulation's start-up. Use ten minutes or more.")
    flap_moments = any(gauge.is_moment and gauge.direction == "flap" for gauge in gauges)
    if blade and blade.thickness_ratios is None and flap_moments:
        notes.append("The AeroDyn file has no t_c column, so flapwise strain rests on a typical thickness.")
    if (
        max(s.amplitude_microstrain for survey in surveys.values() for s in survey.stations)
        > RECOMMENDED_MICROSTRAIN
    ):
        notes.append(
            f"The M2814-P2's maker recommends less than {RECOMMENDED_MICROSTRAIN} µε for harvesting."
        )
    text = [
        paragraph(_verdict(surveys, length_m, duration_s)),
        *(part for item in surveys.items() for part in _about(*item, length_m)),
        *map(paragraph, notes),
    ]
    data = {"length_m": length_m, "duration_s": duration_s, **surveys, "notes": notes}
    return Answer(data, text, lambda figure: _draw(figure, surveys))


def _profile(
    stations: Sequence[Station], blade: BladeSections | None, direction: Direction
) -> _Profile | None:
    if blade is None or len(stations) < _LEAST_STATIONS_FOR_PROFILE:
        return None
    gauge_m = [station.span_m for station in stations]
    span_m = np.union1d(gauge_m, np.linspace(gauge_m[0], gauge_m[-1], _PROFILE_POINTS))
    power = power_between(stations, span_m, strain_per_nm(blade, direction, span_m))
    return _Profile(float(span_m[power.argmax()]), float(power.max()), span_m, power)


def _place(span_m: float, length_m: float | None) -> str:
    return f"{span_m:.1f} m" + (f" ({100 * span_m / length_m:.0f} %)" if length_m else "")


def _verdict(surveys: dict[str, _Survey], length_m: float | None, duration_s: float) -> str:
    direction, survey = max(surveys.items(), key=lambda item: item[1].best.mean_power_w_m3)
    power = survey.best.mean_power_w_m3
    time_s = float(charging_time_s(M2814_P2.design_factor_mm3, power, _QUANTUM_UJ))
    return (
        f"The best station is {direction}wise at {_place(survey.best.span_m, length_m)} from the root, with "
        f"a mean of {figures(power)} W/m³ over these {duration(duration_s)}. An M2814-P2 there gathers "
        f"{_QUANTUM_UJ} µJ in {duration(time_s)}."
    )


def _about(direction: str, survey: _Survey, length_m: float | None) -> list[str]:
    rows = [
        [
            _place(station.span_m, length_m),
            f"{figures(station.amplitude_microstrain)} µε",
            f"{figures(station.frequency_hz)} Hz",
            f"{figures(station.peak_power_w_m3)} W/m³",
            f"{figures(station.mean_power_w_m3)} W/m³",
            "best" if station is survey.best else "",
        ]
        for station in survey.stations
    ]
    parts = [table([f"{direction}wise", "largest cycle", "frequency", "its power", "mean power", ""], rows)]
    if between := survey.between:
        where = _place(between.best_span_m, length_m)
        parts.append(
            f"Between the gauges, the mean power peaks at {where}, with {figures(between.best_power_w_m3)} "
            "W/m³."
        )
    return parts


def _draw(figure: "Figure", surveys: dict[str, _Survey]) -> None:
    amplitude, frequency, power = figure.subplots(1, 3, width_ratios=[3, 2, 4])
    for (direction, survey), colour, mark in zip(surveys.items(), COLOURS, "os", strict=False):
        span_m = [station.span_m for station in survey.stations]
        style = {"color": colour, "marker": mark, "label": f"{direction}wise"}
        amplitude.plot(span_m, [station.amplitude_microstrain for station in survey.stations], **style)
        frequency.plot(span_m, [station.frequency_hz for station in survey.stations], linestyle="", **style)
        means = [station.mean_power_w_m3 for station in survey.stations]
        power.plot(span_m, means, linestyle="" if survey.between else "-", **style)
        if between := survey.between:
            power.plot(between.span_m, between.mean_power_w_m3, color=colour, linewidth=1)
    amplitude.set(title="Largest cycle", ylabel="amplitude (µε)")
    frequency.set(title="Strongest frequency", ylabel="frequency (Hz)")
    power.set(title="Mean available power", ylabel="power (W/m³)")
    for axes in (amplitude, frequency, power):
        axes.set(xlabel="span from the root (m)", ylim=(0, 1.05 * axes.get_ylim()[1]))
