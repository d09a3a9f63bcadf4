"""One HTML page on a fit, with what is needed to judge it."""

import math
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bladepulse._report import BLADE_COLOURS, Report
from bladepulse._structure.modes import DIRECTIONS, Complexes, Component, Mode, ModeSet, Reals
from bladepulse.modal._poles.stabilisation import Stabilisation
from bladepulse.modal._report.wording import mode_rows

_MEASURED, _FITTED, _STABLE = BLADE_COLOURS
_GREY = "#9aa3ad"
_SHOWN_CHANNELS = 4
_SHOWN_SHAPES = 24
_WIDTH_IN = 9.5


class Fit(Protocol):
    """What the page shows of a `ModalFit`."""

    @property
    def modes(self) -> ModeSet: ...
    @property
    def frequency_hz(self) -> Reals: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def measured(self) -> Complexes: ...
    @property
    def fitted(self) -> Complexes: ...
    @property
    def cmif(self) -> Reals: ...
    @property
    def coherence(self) -> Reals | None: ...
    @property
    def stabilisation(self) -> Stabilisation: ...


def write_fit_report(fit: Fit, path: Path, title: str) -> None:
    report = Report(title)
    if fit.modes.modes:
        header, *rows = mode_rows(fit.modes)
        report.table(header, rows)
        report.paragraph("Each ± is one standard deviation, from the noise that the fit left over.")
    else:
        report.paragraph("No modes found.")
    for note in fit.modes.notes:
        report.paragraph(f"Note: {note}")
    report.heading("Measured and fitted")
    report.figure(
        _overview(fit),
        "Root mean square over the channels. A peak in the misfit is something that no mode explains.",
    )
    shown = _shown_channels(fit)
    which = (
        "The strongest channel and the worst fitted ones" if len(shown) < len(fit.names) else "Each channel"
    )
    report.figure(_channels(fit, shown), f"{which}: magnitude and phase.")
    report.heading("Coherence")
    if fit.coherence is None:
        report.paragraph("The data holds no coherence. It takes a measured force and at least two averages.")
    else:
        report.figure(_coherence(fit), "Dips between modes are normal. A dip at a mode makes it uncertain.")
    report.heading("Stabilisation diagram")
    report.figure(
        _stabilisation(fit),
        "Poles of the rational-fraction fit at each order, over the complex mode indicator function (CMIF). "
        "Vertical lines are the modes that were kept.",
    )
    if fit.modes.modes and len(fit.names) > 1:
        report.heading("Shapes")
        report.figure(_shapes(fit.modes), "Real parts, with bars of two standard deviations.")
    report.write(path)


def _figure(height_in: float, *grid: int, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    return figure, figure.subplots(*grid, **options)


def _along_frequency(axes: Axes, fit: Fit, *, labelled: bool = True) -> None:
    for mode in fit.modes.modes:
        axes.axvline(mode.frequency_hz, color=_GREY, linewidth=0.6, zorder=0)
    # Where the modes fill only the bottom of the band, a linear axis would crowd them together.
    if fit.modes.modes and fit.modes.modes[-1].frequency_hz < fit.frequency_hz[-1] / 5:
        axes.set_xscale("log")
    axes.set_xlim(fit.frequency_hz[0], fit.frequency_hz[-1])
    axes.set_xlabel("frequency (Hz)" if labelled else "")


def _overview(fit: Fit) -> Figure:
    figure, axes = _figure(3.6)
    curves = {"measured": fit.measured, "fitted": fit.fitted, "misfit": fit.measured - fit.fitted}
    styles = ((_MEASURED, "-", 3), (_FITTED, "--", 4), (_GREY, "-", 2))
    for (label, values), (colour, dash, layer) in zip(curves.items(), styles, strict=True):
        size = np.sqrt(np.mean(np.abs(values) ** 2, axis=0))
        axes.semilogy(fit.frequency_hz, size, dash, color=colour, linewidth=1, label=label, zorder=layer)
    _along_frequency(axes, fit)
    axes.set_ylabel("magnitude")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _shown_channels(fit: Fit) -> list[int]:
    size = np.linalg.norm(fit.measured, axis=1)
    misfit = np.linalg.norm(fit.measured - fit.fitted, axis=1)
    return list(dict.fromkeys(map(int, [np.argmax(size), *np.argsort(-misfit)])))[:_SHOWN_CHANNELS]


def _channels(fit: Fit, shown: list[int]) -> Figure:
    figure, grid = _figure(
        0.6 + 2 * len(shown), len(shown), 2, squeeze=False, sharex=True, width_ratios=(3, 2)
    )
    for row, (size, phase) in zip(shown, grid, strict=True):
        for values, colour, dash in ((fit.measured[row], _MEASURED, "-"), (fit.fitted[row], _FITTED, "--")):
            size.semilogy(fit.frequency_hz, np.abs(values) + 1e-300, dash, color=colour, linewidth=0.9)
            phase.plot(fit.frequency_hz, np.angle(values, deg=True), ".", color=colour, markersize=1)
        size.set_title(fit.names[row], fontsize=10, loc="left", parse_math=False)
        phase.set(yticks=(-180, -90, 0, 90, 180), ylabel="phase (°)")
        for axes in (size, phase):
            _along_frequency(axes, fit, labelled=row == shown[-1])
    return figure


def _coherence(fit: Fit) -> Figure:
    assert fit.coherence is not None
    figure, axes = _figure(2.8)
    low, middle, high = np.percentile(
        fit.coherence[np.isfinite(fit.coherence).all(axis=1)], (10, 50, 90), axis=0
    )
    axes.plot(fit.frequency_hz, middle, color=_MEASURED, linewidth=0.8, label="median channel")
    axes.fill_between(fit.frequency_hz, low, high, color=_MEASURED, alpha=0.2, lw=0, label="80 % of channels")
    axes.set(ylim=(0, 1.03), ylabel="coherence")
    _along_frequency(axes, fit)
    if len(fit.names) > 1:
        figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _stabilisation(fit: Fit) -> Figure:
    figure, axes = _figure(4.4)
    diagram, behind = fit.stabilisation, axes.twinx()
    for values in fit.cmif[:3]:
        behind.semilogy(fit.frequency_hz, values + 1e-300, color=_MEASURED, linewidth=0.8, alpha=0.6)
    behind.set(ylabel="CMIF", ylim=(max(fit.cmif[:3].min(), 1e-9 * fit.cmif.max()), 2 * fit.cmif.max()))
    for chosen, marker, colour, label in (
        (~diagram.stable, "x", _GREY, "new pole"),
        (diagram.stable, "o", _STABLE, "stable in frequency and damping"),
    ):
        at_hz = np.abs(diagram.pole_hz[chosen])
        axes.plot(at_hz, diagram.order[chosen], marker, color=colour, markersize=3.5, label=label)
    axes.set_ylabel("model order")
    axes.yaxis.get_major_locator().set_params(integer=True)
    _along_frequency(axes, fit)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _shapes(modes: ModeSet) -> Figure:
    shown = modes.modes[:_SHOWN_SHAPES]
    rows = math.ceil(len(shown) / 3)
    figure, grid = _figure(0.5 + 2.2 * rows, rows, 3, squeeze=False)
    for number, (mode, axes) in enumerate(zip(shown, grid.flat, strict=False), 1):
        _shape(axes, mode, modes)
        axes.set_title(f"{mode.label or f'mode {number}'}, {mode.frequency_hz:.4g} Hz", fontsize=10)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    if modes.span_m is not None:
        figure.legend(
            *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
        )
    return figure


def _shape(axes: Axes, mode: Mode, modes: ModeSet) -> None:
    assert mode.shape is not None
    parts = {mode.direction or "flap": Component(mode.shape, mode.shape_sd), **mode.coupled}
    place = np.arange(1, len(mode.shape) + 1) if modes.span_m is None else modes.span_m
    for name, colour, marker in zip(DIRECTIONS, BLADE_COLOURS, "os^", strict=True):
        if part := parts.get(name):
            known = np.isfinite(part.shape)
            axes.errorbar(
                place[known],
                part.shape.real[known],
                None if part.shape_sd is None else 2 * part.shape_sd[known],
                fmt=marker if modes.span_m is None else f"{marker}-",
                color=colour,
                markersize=2.5,
                linewidth=0.9,
                capsize=2,
                label=f"{name} ({'rad' if name == 'torsion' else 'm'})",
            )
    axes.axhline(0, color=_GREY, linewidth=0.6, zorder=0)
    axes.set_xlabel("DOF, in the order of the file" if modes.span_m is None else "span (m)")
