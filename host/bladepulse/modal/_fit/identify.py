"""From spectra to modes: which poles are physical, and how well each is known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Mode, ModeSet, Reals
from bladepulse.modal._compare.pairs import mac
from bladepulse.modal._poles.drift import Estimates, estimates_of
from bladepulse.modal._poles.model import Spectra
from bladepulse.modal._poles.noise import Noise
from bladepulse.modal._poles.search import find_poles, polish
from bladepulse.modal._poles.stabilisation import Stabilisation

FEWEST_LINES = 32
_HEAVIEST_DAMPING = 0.2
_LEAST_DAMPING_SD = 2.0  # a mode's damping is at least this many standard deviations above zero
_LEAST_PROMINENCE = ((0.03, 0.1), (0.05, 0.5))  # by damping ratio: a broad pole easily passes for a mode
_SAME_SHAPE = 0.9
_SAME_DIRECTION_GAP = 0.02  # a blade has no two modes of one direction this close

# Gives a pole's modes their shapes, from its residues and their variances.
Shaper = Callable[[Mode, Complexes, Reals], list[Mode]]


@dataclass(frozen=True, eq=False)
class ModalFit:
    """The modes, and what they were fitted to: `measured` and `fitted` have a row for each of `names`."""

    modes: ModeSet
    frequency_hz: Reals
    names: tuple[str, ...]
    measured: Complexes
    fitted: Complexes
    cmif: Reals
    coherence: Reals | None
    stabilisation: Stabilisation

    def write_report(self, path: str | Path, *, title: str = "Modes") -> None:
        """One HTML page: the fit, coherence, the stabilisation diagram, and shapes with error bars."""
        from bladepulse.modal._report.fit_page import write_fit_report  # matplotlib is slow to load

        write_fit_report(self, Path(path), title)


@dataclass(frozen=True, eq=False)
class Identified:
    modes: list[Mode]
    fitted: Complexes
    stabilisation: Stabilisation
    notes: list[str]


def lines_in_band(frequency_hz: Reals, band_hz: tuple[float, float] | None, origin: str) -> slice:
    low_hz, high_hz = band_hz or (0.0, math.inf)
    inside = np.flatnonzero((frequency_hz > 0) & (frequency_hz >= low_hz) & (frequency_hz <= high_hz))
    if len(inside) < FEWEST_LINES:
        where = f"from {low_hz:g} to {high_hz:g} Hz" if band_hz else "above 0 Hz"
        raise InputError(
            f"{origin} has {len(inside)} lines {where}, and a fit needs {FEWEST_LINES}. "
            "Widen the band or record for longer."
        )
    return slice(inside[0], inside[-1] + 1)


def silent_channels(values: Complexes, origins: Sequence[str]) -> list[str]:
    """A note if any channel is all zeros. Values that are not numbers are an error."""
    finite, live = np.isfinite(values).all(axis=1), values.any(axis=1)
    if not finite.all():
        raise InputError(
            f"{origins[int(np.argmin(finite))]} holds values that are not numbers. Export it again."
        )
    if not live.any():
        raise InputError(
            f"{origins[0]} is all zeros, and so is every other. Check the sensors and the export."
        )
    if live.all():
        return []
    others = f", as are {np.sum(~live) - 1} more" if np.sum(~live) > 1 else ""
    return [f"{origins[int(np.argmin(live))]} is all zeros{others}. A dead sensor spoils the shapes."]


def identify(spectra: Spectra, shaper: Shaper, window_decay_per_s: float = 0.0) -> Identified:
    # Between the median and the mean, so that neither noise nor one peak sets a channel's weight.
    size = np.mean(np.sqrt(np.abs(spectra.values)), axis=1) ** 2
    live = size > 0
    spectra = replace(spectra, values=spectra.values[live] / size[live, None])
    scale = np.diag(size)[:, live]  # back from the live channels at unit size
    poles, diagram = find_poles(spectra)
    while True:
        estimates = estimates_of(spectra, poles)
        found, notes = _physical(
            spectra, estimates, poles.noise, scale, shaper, window_decay_per_s / (2 * math.pi)
        )
        twins = next(
            ([a[0], b[0]] for a, b in combinations(found, 2) if a[0] != b[0] and _twins(a[1], b[1])), None
        )
        if twins is None:
            break
        poles_hz = estimates.poles_hz
        merged_hz = np.append(np.delete(poles_hz, twins), poles_hz[twins].mean())
        poles = polish(spectra, poles.fit, merged_hz)
    modes = sorted((mode for _, mode in found), key=lambda mode: mode.frequency_hz)
    notes += [
        f"The modes at {a.frequency_hz:.4g} and {b.frequency_hz:.4g} Hz overlap. They may be one mode, "
        "if moving the sensors or a change of temperature shifted it during the test."
        for a, b in combinations(modes, 2)
        if _overlap(a, b) and not (a.direction and b.direction)
    ]
    return Identified(modes, scale @ estimates.curves, diagram, notes)


def _overlap(a: Mode, b: Mode) -> bool:
    return abs(a.frequency_hz - b.frequency_hz) < min(
        2 * (m.damping_ratio or 0) * m.frequency_hz for m in (a, b)
    )


def _twins(a: Mode, b: Mode) -> bool:
    """One mode that drift or slight nonlinearity has split in two."""
    if a.shape is None or b.shape is None:
        return False
    if (
        a.direction
        and a.direction == b.direction
        and abs(a.frequency_hz / b.frequency_hz - 1) < _SAME_DIRECTION_GAP
    ):
        return True
    if len(a.shape) > 2:
        return a.direction == b.direction and _overlap(a, b) and mac(a.shape, b.shape) > _SAME_SHAPE
    # With so few DOFs shapes say nothing, so the poles must nearly coincide.
    light, heavy = sorted(mode.damping_ratio or 0 for mode in (a, b))
    return abs(a.frequency_hz / b.frequency_hz - 1) < light / 2 and heavy < 3 * light


def _physical(
    spectra: Spectra, fit: Estimates, noise: Noise, scale: Reals, shaper: Shaper, window_hz: float
) -> tuple[list[tuple[int, Mode]], list[str]]:
    """The modes, each with the index of its pole, and a note for each sharp peak that is not one."""
    frequency_hz = spectra.frequency_hz
    residues, variance = scale @ fit.residues, scale**2 @ fit.variance
    variance = np.where(variance > 0, variance, variance.max(axis=0, initial=0))
    found, notes = [], []
    for n in np.argsort(fit.poles_hz.imag):
        pole_hz = fit.poles_hz[n]
        mode = _mode(pole_hz + window_hz, fit.covariance[n])
        assert mode.damping_ratio is not None
        assert mode.damping_sd is not None
        in_band = frequency_hz[0] < pole_hz.imag < frequency_hz[-1]
        if (
            not in_band
            or mode.damping_ratio > _HEAVIEST_DAMPING
            or not _prominent(spectra, pole_hz, fit.residues[:, n])
        ):
            continue
        spike = -pole_hz.real < spectra.line_hz and noise.rests_on_one_line(pole_hz, fit.residues[:, n])
        if mode.damping_ratio > _LEAST_DAMPING_SD * mode.damping_sd and not spike:
            found += [(int(n), shaped) for shaped in shaper(mode, residues[:, n], variance[:, n])]
        elif -pole_hz.real - window_hz < spectra.line_hz:
            notes.append(
                f"The peak at {pole_hz.imag:.4g} Hz has no measurable damping, and is left out: "
                "it is interference, or a mode that needs a longer record."
            )
    if drifted := [f"{mode.frequency_hz:.4g}" for n, mode in found if fit.drifted[n]]:
        notes.append(
            f"The channels disagree on the modes at {', '.join(drifted)} Hz, as when sensors rove or the "
            "temperature changes. Each was fitted by itself there, and the deviations are their scatter."
        )
    return found, notes


def _prominent(spectra: Spectra, pole_hz: complex, residues: Complexes) -> bool:
    """Whether the pole makes a visible share of some channel. Smaller ones patch errors of the model."""
    distance_hz = np.abs(1j * spectra.frequency_hz - pole_hz)
    near = distance_hz <= 2 * distance_hz.min()
    own = np.abs(residues) * np.linalg.norm(1 / distance_hz[near])
    least = np.interp(-pole_hz.real / abs(pole_hz), *_LEAST_PROMINENCE)
    return bool((own > least * np.linalg.norm(spectra.values[:, near], axis=1)).any())


def _mode(pole_hz: complex, covariance: Reals) -> Mode:
    """Skov and Ulriksen 2013, Eq. 2.20, with first-order errors."""
    size = abs(pole_hz)
    outwards, around = np.array([[pole_hz.real, pole_hz.imag], [-pole_hz.imag, pole_hz.real]]) / size
    return Mode(
        float(size),
        frequency_sd_hz=math.sqrt(abs(outwards @ covariance @ outwards)),
        damping_ratio=float(-pole_hz.real / size),
        damping_sd=math.sqrt(abs(around @ covariance @ around)) * float(pole_hz.imag / size**2),
    )
