"""The report's charts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from bladepulse._analyze.analysis import Analysis
from bladepulse._analyze.witnesses import Series
from bladepulse._report import BLADE_COLOURS, BLADE_DASHES
from bladepulse._tables.times import is_date
from bladepulse_gateway.detect.pulses import Array

if TYPE_CHECKING:
    from bladepulse.scada import ScadaLog, Statistics

_WIDTH_IN = 9.5
_MOST_POINTS = 400
_MOST_DOTS = 6000
_MOST_BINS = 14
_LEAST_IN_A_BIN = 15
_ALARM_COLOUR, _ICE_COLOUR = "#b00020", "#56b4e9"
_PAIR_COLOURS = ("#332288", "#cc6677", "#999933")
_AIR_LABEL, _WIND_LABEL = "temperature (°C)", "wind (m/s)"


def course_figure(analysis: Analysis, station: str, witnesses: Sequence[Series]) -> Figure:
    """Each witness and its evidence through time, and below them the links."""
    heights = [3.0, 2.2] * len(witnesses) + [1.8] * bool(analysis.nodes)
    figure = Figure(figsize=(_WIDTH_IN, 0.5 + 0.8 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for series, level, evidence in zip(witnesses, panels[::2], panels[1::2], strict=False):
        _draw_course(series, level, evidence)
    if analysis.nodes:
        _draw_links(panels[-1], analysis, station)
    for alarm in analysis.alarms:
        for axes in panels[: 2 * len(witnesses)]:
            if alarm.kind == "ice":
                span_s = (alarm.onset_s, alarm.cleared_s or witnesses[0].time_s[-1])
                axes.axvspan(*_dates(span_s), color=_ICE_COLOUR, alpha=0.25, linewidth=0)
            elif alarm.station == station or alarm.kind == "damage":
                axes.axvline(_dates(alarm.raised_s), color=_ALARM_COLOUR, linewidth=1)
    _label_dates(panels[-1])
    _legend(figure, panels[0])
    return figure


def _draw_course(series: Series, level: Axes, evidence: Axes) -> None:
    # Means of several days keep a long record readable. A missing node leaves a gap.
    together = -(-len(series.time_s) // _MOST_POINTS)
    starts = np.arange(0, len(series.time_s), together)
    known = np.add.reduceat(np.isfinite(series.left), starts, dtype=float)
    means = np.add.reduceat(np.nan_to_num(series.left), starts) / np.where(known, known, np.nan)
    _draw_blades(level, series.time_s[starts], 100 * means)
    level.axhline(0, color="grey", linewidth=0.6)
    level.set_ylabel(
        f"{series.witness} against\npeers (%)" + (f"\nmeans of {together} days" if together > 1 else "")
    )

    highest = np.fmax.reduceat(series.evidence, starts)
    _draw_blades(evidence, series.time_s[starts], np.where(known.any(axis=0), highest, np.nan))
    evidence.axhline(series.threshold, color="black", linewidth=1)
    evidence.text(0.005, series.threshold, "threshold", transform=evidence.get_yaxis_transform(), va="bottom")
    evidence.set(ylabel=f"evidence\nfrom {series.witness}")
    evidence.set(ylim=(0, np.clip(evidence.get_ylim()[1], 1.3 * series.threshold, 4 * series.threshold)))


def _draw_links(axes: Axes, analysis: Analysis, station: str) -> None:
    nodes_at = analysis._history.nodes_at
    totals = [[(n.missed, n.pulses) for n in nodes if n.station == station] for nodes in nodes_at.values()]
    missed, heard = np.diff(totals, axis=0, prepend=0).transpose(2, 0, 1)
    _draw_blades(axes, list(nodes_at), 100 * missed.clip(0) / np.where(heard, missed + heard, np.nan))
    axes.set(ylabel="pulses\nmissed (%)", ylim=(0, max(axes.get_ylim()[1], 1)))


def weather_figure(series: Series, analysis: Analysis) -> Figure:
    """The days' whole differences above, and what is left of them below."""
    days = series.sound_days(analysis.alarms)
    against = _known(
        {"": series.time_s[days], _AIR_LABEL: series.air_c[days], _WIND_LABEL: series.wind_m_s[days]}
    )
    left, explained = 100 * series.left[days], 100 * series.explained[days]
    figure = Figure(figsize=(_WIDTH_IN, 5.4), layout="constrained")
    above, below = figure.subplots(2, len(against), sharex="col", sharey=True, squeeze=False)
    for (label, x), whole, rest in zip(against.items(), above, below, strict=True):
        for blade in np.flatnonzero(np.isfinite(left).any(axis=0)):
            style = (BLADE_COLOURS[blade], BLADE_DASHES[blade], f"blade {blade + 1}", not label)
            line = np.where(np.isfinite(left[:, blade]), explained[:, blade], np.nan)
            _draw_cloud(whole, x, left[:, blade] + line, line, *style)
            _draw_cloud(rest, x, left[:, blade], left[:, blade], *style)
        rest.set_xlabel(label)
    _fit_to_most(above[0], np.concatenate([left + explained, left]))
    above[0].set_ylabel(f"{series.witness} against peers (%)\nand what is explained")
    below[0].set_ylabel("what is left (%)")
    _label_dates(below[0])
    _legend(figure, above[0])
    return figure


def ratio_figure(statistics: "Statistics", scada: "ScadaLog | None") -> Figure:
    """Every row's ratios, which show the wind's part long before the detector has learnt it."""
    harvests = statistics.harvests
    time_s = (harvests.start_s + harvests.end_s) / 2
    dated = is_date(time_s[0])
    against = {"": time_s} if dated else {"row": time_s // statistics.period_s}
    if scada:
        rows = scada.rows
        nearest = np.searchsorted((rows.time_s[1:] + rows.time_s[:-1]) / 2, time_s)
        near = np.abs(rows.time_s[nearest] - time_s) <= scada.period_s
        for label, values in ((_AIR_LABEL, rows.air_c), (_WIND_LABEL, rows.wind_m_s)):
            against[label] = np.where(near, values[nearest], np.nan)
    against = _known(against)
    figure = Figure(figsize=(_WIDTH_IN, 3.8), layout="constrained")
    (panels,) = figure.subplots(1, len(against), sharey=True, squeeze=False)
    pairs = [pair.blades for pair in statistics.ratios]
    ratios = np.array([100 * (harvests.energy[:, a - 1] / harvests.energy[:, b - 1] - 1) for a, b in pairs])
    for (label, x), axes in zip(against.items(), panels, strict=True):
        for (a, b), ratio, colour, dash in zip(pairs, ratios, _PAIR_COLOURS, BLADE_DASHES, strict=False):
            _draw_cloud(axes, x, ratio, ratio, colour, dash, f"blade {a} against {b}", not label)
        axes.set_xlabel(label)
    _fit_to_most(panels[0], ratios)
    panels[0].set_ylabel("difference of variance (%)")
    if dated:
        _label_dates(panels[0])
    _legend(figure, panels[0])
    return figure


def _known(against: dict[str, Array]) -> dict[str, Array]:
    return {label: x for label, x in against.items() if np.isfinite(x).any()}


def _draw_cloud(
    axes: Axes, x: Array, dots: Array, line: Array, colour: str, dash: str, label: str, dated: bool
) -> None:
    """`dots` as they are, and a line through the medians of `line` in bins of equal counts."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(dots))
    if not len(known):
        return
    place = _dates if dated else np.asarray
    shown = known[:: -(-len(known) // _MOST_DOTS)]
    faint = np.clip(8 / np.sqrt(len(shown)), 0.08, 0.6)
    axes.plot(place(x[shown]), dots[shown], ".", color=colour, markersize=4, alpha=faint, markeredgewidth=0)
    count = int(np.clip(len(known) // _LEAST_IN_A_BIN, 1, _MOST_BINS * (3 if dated else 1)))
    bins = np.array_split(known[np.argsort(x[known], kind="stable")], count)
    middles, medians = np.transpose([(np.median(x[own]), np.median(line[own])) for own in bins])
    axes.plot(place(middles), medians, dash, color=colour, linewidth=1.8, label=label, zorder=3)
    axes.grid(alpha=0.25)


def _fit_to_most(axes: Axes, values: Array) -> None:
    low, high = np.nanquantile(values, [0.01, 0.99])
    margin = max(0.25 * (high - low), 1e-3)
    axes.set_ylim(low - margin, high + margin)


def _draw_blades(axes: Axes, time_s: ArrayLike, values: Array) -> None:
    for blade, (colour, dash) in enumerate(zip(BLADE_COLOURS, BLADE_DASHES, strict=True)):
        if np.isfinite(values[:, blade]).any():
            axes.plot(
                _dates(time_s), values[:, blade], dash, color=colour, lw=1.2, label=f"blade {blade + 1}"
            )
    axes.grid(alpha=0.25)


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), ncols=3, loc="outside upper center", frameon=False)


def _label_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _dates(time_s: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(time_s).astype("datetime64[s]")
