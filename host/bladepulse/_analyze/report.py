"""An analysis as one HTML page."""

from pathlib import Path

import numpy as np

from bladepulse._alarm_text import minute, percent
from bladepulse._analyze import figures, verdict
from bladepulse._analyze.analysis import Analysis
from bladepulse._analyze.witnesses import series_at, what_is_explained, what_it_shows
from bladepulse._report import Report
from bladepulse_gateway.detect import Alarm

_ALARM_COLUMNS = ("kind", "blade", "station", "onset", "raised", "ended", "witnesses", "harvest", "frequency")


def write_report(analysis: Analysis, source: str, path: Path) -> None:
    report = Report(f"Blade report: {source}")
    for sentence in [verdict.headline(analysis), *verdict.details(analysis)]:
        report.paragraph(sentence)
    if analysis.alarms:
        report.heading("Alarms, with 95 % intervals")
        report.table(_ALARM_COLUMNS, map(_alarm_row, analysis.alarms))
    for station in dict.fromkeys(day.station for day in analysis._history.days):
        _add_station(report, analysis, station)
    if analysis.statistics:
        report.heading("The rows")
        report.figure(
            figures.ratio_figure(analysis.statistics, analysis._history.scada),
            "One blade's variance against another's, as logged. Dots are rows, and lines their medians. "
            "Faulty gauges and a rotor at rest are left out, and the furthest rows lie off the scale.",
        )
    report.heading("Gauges" if analysis.statistics else "Nodes and their links")
    header, *rows = verdict.table(analysis)
    report.table(header, rows)
    if analysis.notes:
        report.heading("What was read")
        for note in analysis.notes:
            report.paragraph(note)
    report.write(path)


def _add_station(report: Report, analysis: Analysis, station: str) -> None:
    if not (witnesses := series_at(analysis, station)):
        return
    report.heading(f"Station {station}")
    for series in witnesses:
        report.paragraph(what_it_shows(series, analysis))
    if witnesses[-1].witness != "frequency":
        report.paragraph(
            "There is no second witness: without the blades' frequencies, a gauge that drifts looks like "
            "damage, and a crack far from the gauge is missed."
        )
    report.figure(
        figures.course_figure(analysis, station, witnesses),
        "Each blade against its peers with the learnt baseline removed, and the evidence of damage against "
        "its threshold. Red lines mark alarms, and blue bands ice.",
    )
    report.heading(f"Weather at station {station}")
    conditions = {"temperature": witnesses[0].air_c, "wind": witnesses[0].wind_m_s}
    if unknown := [name for name, values in conditions.items() if np.isnan(values).all()]:
        report.paragraph(f"Not known here: {' and '.join(unknown)}. --scada takes the turbine's own log.")
    for series in witnesses:
        report.paragraph(what_is_explained(series, analysis))
        report.figure(
            figures.weather_figure(series, analysis),
            f"Dots are days. Above, each blade's {series.witness} against its peers, with lines for the part "
            "that is explained. Below, what is left, with lines for its medians: they should lie flat.",
        )


def _alarm_row(alarm: Alarm) -> tuple[object, ...]:
    return (
        alarm.kind,
        alarm.blade or ("" if alarm.kind == "ice" else "unknown"),
        alarm.station,
        minute(alarm.onset_s),
        minute(alarm.raised_s),
        "open" if alarm.cleared_s is None else minute(alarm.cleared_s),
        ", ".join(alarm.witnesses),
        _size(alarm.change, alarm.change_interval),
        _size(alarm.frequency_change, alarm.frequency_change_interval),
    )


def _size(change: float | None, interval: tuple[float, float] | None) -> str:
    if change is None:
        return ""
    return percent(change) + (" ({} to {})".format(*map(percent, interval)) if interval else "")
