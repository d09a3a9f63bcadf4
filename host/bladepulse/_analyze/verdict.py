"""An analysis in words, as a table of its nodes or gauges, and as JSON."""

import re
from dataclasses import asdict
from math import ceil
from typing import TYPE_CHECKING, Any

from bladepulse._alarm_text import alarm_json, alarm_sentence, minute, percent
from bladepulse._analyze.analysis import Analysis
from bladepulse_gateway.detect import Alarm

if TYPE_CHECKING:
    from bladepulse.scada import Statistics

Table = list[tuple[str, ...]]  # the header first

# A node's readings: the field and JSON key, the heading, and the decimals.
_READINGS = (("temperature_c", "°C", 1), ("supply_v", "supply (V)", 2), ("edge_hz", "edgewise (Hz)", 4))


def headline(analysis: Analysis) -> str:
    statistics = analysis.statistics
    if analysis.status == "learning":
        days = max(1, ceil(analysis.learning_days_left))
        rows = f", or {_rows_needed(analysis, statistics):,} more rows" if statistics else ""
        return f"Learning: a verdict needs about {days} more day{'s' * (days > 1)} of operation{rows}."
    if analysis.status != "healthy":
        gravest = next(a for a in analysis.alarms if a.kind == analysis.status and a.cleared_s is None)
        return _sentence(gravest, analysis)
    if statistics:
        return "Healthy: the blades' variances keep their proportions."
    rings = ", or rings lower" if analysis.detectable_frequency_change else ""
    return f"Healthy: no blade harvests more than its peers{rings}."


def _sentence(alarm: Alarm, analysis: Analysis) -> str:
    """Statistics come from the turbine's own gauges, which harvest nothing."""
    sentence = alarm_sentence(alarm)
    if not analysis.statistics:
        return sentence
    return re.sub("harvests (more|less|far too little)", r"has \1 load variance", sentence).replace(
        "node", "gauge"
    )


def _rows_needed(analysis: Analysis, statistics: "Statistics") -> int:
    return ceil(analysis.learning_days_left * 86400 / statistics.period_s)


def details(analysis: Analysis) -> list[str]:
    thawed = {alarm for alarm in analysis.alarms if alarm.kind == "ice" and alarm.cleared_s is not None}
    sentences = []
    for alarm in analysis.alarms:
        if alarm in thawed:
            continue
        told = _sentence(alarm, analysis)
        ending = "" if alarm.cleared_s is None else f", ended {minute(alarm.cleared_s)}"
        sentence = f"Alarm {alarm.number}, raised {minute(alarm.raised_s)}{ending}."
        sentences.append(sentence if told == headline(analysis) else f"{sentence} {told}")
        if alarm.along_span:
            changes = ", ".join(f"{at.station} {percent(at.change)}" for at in alarm.along_span)
            sentences.append(f"Along the span: {changes}.")
    if thawed:
        ends_s = [alarm.cleared_s or 0.0 for alarm in thawed]
        days = (sum(ends_s) - sum(alarm.onset_s for alarm in thawed)) / 86400
        times = "once" if len(thawed) == 1 else f"{len(thawed):,} times"
        sentences.append(
            f"Ice came and went {times}, for {days:,.1f} days in all. It last ended {minute(max(ends_s))}."
        )
    if analysis.detectable_change and analysis.status == "healthy":
        size = f"A change of {percent(analysis.detectable_change)}"
        if frequency := analysis.detectable_frequency_change:
            size += f" in harvest, or of {percent(-abs(frequency))} in frequency,"
        sentences.append(f"{size} would now be found in about 30 days, and larger ones sooner.")
    return sentences + (_about_statistics(analysis.statistics) if analysis.statistics else [])


def _about_statistics(statistics: "Statistics") -> list[str]:
    sentences = [
        f"Blades {pair.blades[0]} and {pair.blades[1]}: the ratio of their variances is {pair.ratio:.3f} "
        f"({percent(pair.ratio - 1)}) over {pair.rows:,} rows, with a scatter of {100 * pair.scatter:.1f} % "
        f"from row to row ({100 * pair.robust_scatter:.1f} % without outliers)."
        for pair in statistics.ratios
    ]
    sentences.append("Sound blades and gauges differ by some per cent. Only a change of a ratio is a sign.")
    if len(statistics.ratios) == 1:
        sentences.append("Two blades cannot say which of them has changed, so a change is `undetermined`.")
    return sentences + statistics.faults()


def table(analysis: Analysis) -> Table:
    return _gauge_table(analysis.statistics) if analysis.statistics else _node_table(analysis)


def _node_table(analysis: Analysis) -> Table:
    nodes = analysis.nodes
    readings = [reading for reading in _READINGS if any(getattr(n, reading[0]) is not None for n in nodes)]
    header = ("station", "blade", "pulses", "missed", "reboots", "energy (µJ)", *(r[1] for r in readings))
    return [header] + [
        (
            node.station,
            str(node.blade),
            f"{node.pulses:,}",
            f"{node.missed:,} ({100 * node.missed / max(node.pulses + node.missed, 1):.1f} %)",
            str(node.reboots),
            f"{node.energy_uj:,.1f}",
            *(_fixed(getattr(node, name), decimals) for name, _, decimals in readings),
        )
        for node in nodes
    ]


def _fixed(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


def _gauge_table(statistics: "Statistics") -> Table:
    rows: Table = [("column", "blade", "rows used", "faulty", "at rest", "empty")]
    for gauge in statistics.gauges:
        counts = [gauge.sound_rows, len(gauge.faulty_rows), statistics.rows_at_rest]
        counts.append(statistics.rows - sum(counts))
        rows.append((gauge.column, str(gauge.blade), *(f"{count:,}" for count in counts)))
    return rows


def as_text(analysis: Analysis) -> str:
    rows = table(analysis)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
    return "\n".join([headline(analysis), *details(analysis), "", *lines])


def as_json(analysis: Analysis) -> dict[str, Any]:
    statistics = analysis.statistics
    keys = ("blade", "station", "pulses", "missed", "reboots", "energy_uj", *(r[0] for r in _READINGS))
    return {
        "status": analysis.status,
        "message": headline(analysis),
        "learning_days_left": round(analysis.learning_days_left, 2),
        "detectable_change": _rounded(analysis.detectable_change),
        "detectable_frequency_change": _rounded(analysis.detectable_frequency_change),
        "alarms": [alarm_json(alarm) for alarm in analysis.alarms],
        "nodes": [{key: getattr(node, key) for key in keys} for node in analysis.nodes],
        "statistics": statistics and _statistics_json(analysis, statistics),
        "notes": list(analysis.notes),
    }


def _rounded(change: float | None) -> float | None:
    return change and round(change, 6)


def _statistics_json(analysis: Analysis, statistics: "Statistics") -> dict[str, Any]:
    return {
        "rows": statistics.rows,
        "rows_at_rest": statistics.rows_at_rest,
        "rows_needed": _rows_needed(analysis, statistics),
        "period_s": statistics.period_s,
        "ratios": [asdict(pair) for pair in statistics.ratios],
        "gauges": [vars(gauge) for gauge in statistics.gauges],
    }
