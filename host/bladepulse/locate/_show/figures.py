"""The report's drawings: the blade above the evidence along its span, the shifts and the scalogram."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bladepulse._report import BLADE_COLOURS
from bladepulse.locate._places import metres
from bladepulse.locate._results import Diagnosis, Finding

_EVIDENCE, _DAMAGE = BLADE_COLOURS[:2]
_WIDTH_IN = 9.5
_SPAN = "distance from the root, m"
# A sketch of a planform, as shares of the length and of the widest chord.
_PLANFORM = (
    [0, 0.04, 0.1, 0.16, 0.22, 0.3, 0.95, 0.985, 1],
    [0.62, 0.62, 0.8, 0.96, 1, 0.95, 0.3, 0.2, 0.04],
)


def of(diagnosis: Diagnosis) -> Iterator[tuple[str, Figure, str]]:
    """Each heading, figure and caption that the diagnosis has material for."""
    chosen = diagnosis.methods[diagnosis.method]
    if any(found.curve for found in diagnosis.methods.values()):
        caption = (
            "A sketch of the blade, and each method's evidence. The solid band is where to search, a hatched "
            "band is a rival place, and a triangle is where that method points."
        )
        yield "Along the span", _along_span(diagnosis), caption
    if chosen.surface:
        yield "Scalogram", _surface(chosen), "The modulus of the Morlet coefficients. Rings mark the cracks."
    if fitted := diagnosis.methods.get("fit") or diagnosis.methods.get("stand-in"):
        caption = "Each frequency's change, and what the likeliest cause and a common shift explain."
        yield "Frequency shifts", _shifts(fitted), caption
    transforms = {name: found for name, found in diagnosis.methods.items() if found.scalogram}
    if transforms:
        caption = "The Gaussian-4 wavelet transform. Damage shows as a cone that narrows to the fine scales."
        yield "Scalogram", _scalograms(transforms), caption


def _along_span(diagnosis: Diagnosis) -> Figure:
    names = sorted(diagnosis.methods, key=lambda name: name != diagnosis.method)
    curves = {name: curve for name in names if (curve := diagnosis.methods[name].curve)}
    length_m = diagnosis.length_m or max(float(curve.span_m[-1]) for curve in curves.values())
    figure = Figure((_WIDTH_IN, 1.7 + 0.95 * len(curves)), layout="constrained")
    outline, *panels = figure.subplots(1 + len(curves), sharex=True)
    _draw_blade(outline, diagnosis, length_m)
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        known = np.pad(np.isfinite(curve.values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # between two gaps, where a line would show nothing
        axes.plot(curve.span_m, curve.values, ".-", markevery=alone, color=_EVIDENCE, linewidth=1.1)
        if name == "ratios":
            axes.set_yscale("log")
        axes.set_title(f"{name}: {curve.label}", loc="left", fontsize=9, pad=3)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        places_m = [damage.span_m for damage in diagnosis.methods[name].damage]
        top = axes.get_xaxis_transform()
        axes.plot(places_m, [0.93] * len(places_m), "v", color="black", markersize=5, transform=top)
    for axes in (outline, *panels):
        _draw_bands(axes, diagnosis, length_m)
    panels[-1].set(xlabel=_SPAN, xlim=(-0.01 * length_m, 1.01 * length_m))
    return figure


def _draw_blade(axes: Axes, diagnosis: Diagnosis, length_m: float) -> None:
    shares, chords = np.array(_PLANFORM)
    leading = np.minimum(0.31, chords / 2)
    axes.fill_between(shares * length_m, leading - chords, leading, facecolor="#e3e7ec", edgecolor="#505a68")
    axes.axis("off")
    for damage in diagnosis.damage[:6]:
        axes.text(
            damage.span_m, 1.03, metres(damage.span_m), ha="center", transform=axes.get_xaxis_transform()
        )


def _draw_bands(axes: Axes, diagnosis: Diagnosis, length_m: float) -> None:
    for damage in diagnosis.damage:
        for place in (damage, *damage.rivals):
            (start_m, end_m), visible_m = place.interval_m, length_m / 600
            style = {"alpha": 0.35} if place is damage else {"alpha": 0.5, "fill": False, "hatch": "////"}
            axes.axvspan(start_m - visible_m, end_m + visible_m, color=_DAMAGE, linewidth=0, **style)


def _shifts(fitted: Finding) -> Figure:
    modes, common = fitted.details["modes"], fitted.details["common_shift"]
    figure = Figure((_WIDTH_IN, 1.1 + 0.3 * len(modes)), layout="constrained")
    axes = figure.subplots()
    rows = np.arange(len(modes))
    axes.barh(
        rows, [100 * mode["shift"] for mode in modes], 0.6, color=_EVIDENCE, alpha=0.6, label="measured"
    )
    explained = [100 * ((1 + mode["fitted_shift"]) * (1 + common) - 1) for mode in modes]
    axes.plot(explained, rows, "D", color=_DAMAGE, label="explained")
    axes.axvline(100 * common, color="black", linestyle=":", label="common shift")
    axes.set_yticks(rows, [mode["mode"] for mode in modes])
    axes.set(xlabel="change of frequency, %", ylim=(len(modes) - 0.5, -0.5))
    axes.use_sticky_edges = False
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _scalograms(findings: dict[str, Finding]) -> Figure:
    figure = Figure((_WIDTH_IN, 0.5 + 2 * len(findings)), layout="constrained")
    panels = figure.subplots(len(findings), sharex=True, squeeze=False)[:, 0]
    for axes, (name, found) in zip(panels, findings.items(), strict=True):
        assert found.scalogram is not None
        assert found.curve is not None
        values = found.scalogram.coefficients
        # A change can be damage with one sign only, and a lone shape with either.
        sizes = np.abs(values) if name == "wavelet" else np.maximum(values, 0)
        image = axes.pcolormesh(found.scalogram.span_m, found.scalogram.scales_m, sizes, shading="gouraud")
        axes.set_title(f"{name}: {found.details.get('mode', 'all shapes')}", loc="left", fontsize=9)
        axes.set_ylabel("scale, m")
        figure.colorbar(image, label=found.curve.label, pad=0.01)
    panels[-1].set_xlabel(_SPAN)
    return figure


def _surface(found: Finding) -> Figure:
    scan = found.surface
    assert scan is not None
    figure = Figure((_WIDTH_IN, 3.5), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.pcolormesh(scan.span_m, scan.chord_m, scan.modulus.T), pad=0.01)
    for crack in scan.cracks:
        axes.plot(crack.span_m, crack.chord_m, "o", color="white", fillstyle="none", markersize=14)
    axes.set(xlabel=_SPAN, ylabel="chordwise, m")
    return figure
