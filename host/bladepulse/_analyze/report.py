"""An analysis as one HTML page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from bladepulse._alarm_text import minute, percent
from bladepulse._analyze import verdict
from bladepulse._analyze.analysis import Analysis
from bladepulse._report import BLADE_COLOURS, BLADE_DASHES, Report
from bladepulse_gateway.detect import Alarm, Day

_MOST_POINTS = 400


def write_report(analysis: Analysis, source: str, path: Path) -> None:
    report = Report(f"Blade report: {source}")
    for sentence in [verdict.headline(analysis), *verdict.details(analysis), *analysis.notes]:
        report.paragraph(sentence)
    if analysis.alarms:
        report.heading("Alarms")
        header: tuple[str, ...] = (
            "kind",
            "blade",
            "station",
            "onset",
            "raised",
            "ended",
            "change",
            "95 % interval",
        )
        report.table(header, map(_alarm_row, analysis.alarms))
    for station in dict.fromkeys(node.station for node in analysis.nodes):
        days = [day for day in analysis._history.days if day.station == station]
        if days:
            report.heading(f"Station {station}")
            report.figure(
                _station_figure(analysis, station, days),
                "Each blade's harvest against its peers with the learnt baseline removed, the evidence of "
                "damage against its threshold, and the share of pulses that the radio lost. "
                "Vertical lines mark alarms.",
            )
    report.heading("Nodes and their links")
    header, *rows = verdict.table(analysis)
    report.table(header, rows)
    report.write(path)


def _alarm_row(alarm: Alarm) -> tuple[object, ...]:
    return (
        alarm.kind,
        alarm.blade or "unknown",
        alarm.station,
        minute(alarm.onset_s),
        minute(alarm.raised_s),
        "open" if alarm.cleared_s is None else minute(alarm.cleared_s),
        "" if alarm.change is None else percent(alarm.change),
        " to ".join(map(percent, alarm.change_interval or ())),
    )


def _station_figure(analysis: Analysis, station: str, days: list[Day]) -> Figure:
    figure = Figure(figsize=(9.5, 7.5), layout="constrained")
    harvest, evidence, link = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
    time_s = np.array([day.time_s for day in days])

    # Means of several days keep a long record readable. A missing node leaves a gap.
    together = -(-len(days) // _MOST_POINTS)
    starts = np.arange(0, len(days), together)
    excess = np.array([day.excess for day in days], float)
    known = np.add.reduceat(np.isfinite(excess), starts, dtype=float)
    means = np.add.reduceat(np.nan_to_num(excess), starts) / np.where(known, known, np.nan)
    _draw_blades(harvest, time_s[starts], 100 * means)
    harvest.axhline(0, color="grey", linewidth=0.6)
    harvest.set_ylabel("against peers (%)" + (f"\nmeans of {together} days" if together > 1 else ""))
    harvest.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)

    _draw_blades(evidence, time_s[starts], np.maximum.reduceat([day.evidence for day in days], starts))
    threshold = days[-1].threshold
    evidence.axhline(threshold, color="black", linewidth=1)
    evidence.text(0.005, threshold, "threshold", transform=evidence.get_yaxis_transform(), va="bottom")
    evidence.set(ylabel="evidence", ylim=(0, max(evidence.get_ylim()[1], 1.2 * threshold)))

    nodes_at = analysis._history.nodes_at
    totals = [[(n.missed, n.pulses) for n in nodes if n.station == station] for nodes in nodes_at.values()]
    missed, heard = np.diff(totals, axis=0, prepend=0).transpose(2, 0, 1)
    _draw_blades(link, list(nodes_at), 100 * missed.clip(0) / np.where(heard, missed + heard, np.nan))
    link.set(ylabel="pulses missed (%)", ylim=(0, max(link.get_ylim()[1], 1)))
    link.xaxis.set_major_formatter(ConciseDateFormatter(link.xaxis.get_major_locator()))

    for alarm in analysis.alarms:
        if alarm.station == station or alarm.kind == "damage":
            for axes in (harvest, evidence):
                axes.axvline(_dates(alarm.raised_s), color="#b00020", linewidth=1)
    return figure


def _draw_blades(axes: Axes, time_s: ArrayLike, values: NDArray[np.float64]) -> None:
    for blade, (colour, dash) in enumerate(zip(BLADE_COLOURS, BLADE_DASHES, strict=True)):
        axes.plot(_dates(time_s), values[:, blade], dash, color=colour, lw=1.2, label=f"blade {blade + 1}")
    axes.grid(alpha=0.25)


def _dates(time_s: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(time_s).astype("datetime64[s]")
