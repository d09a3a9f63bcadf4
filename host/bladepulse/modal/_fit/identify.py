"""From spectra to modes, a band at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Mode, Reals
from bladepulse.modal._compare.pairs import mac
from bladepulse.modal._fit import remarks
from bladepulse.modal._fit.screening import Candidate, Verdict, candidates_of, in_company
from bladepulse.modal._poles.drift import estimates_of
from bladepulse.modal._poles.model import Spectra
from bladepulse.modal._poles.peaks import Peak, find_peaks, split_band
from bladepulse.modal._poles.search import find_poles, polish
from bladepulse.modal._poles.stabilisation import Stabilisation

FEWEST_LINES = 32
_SAME_SHAPE, _TELLING_DOFS = 0.9, 8
_SAME_DIRECTION_GAP = 0.02  # a blade has no two modes of one direction this close

# Gives a pole's modes their shapes, from its residues and their variances.
Shaper = Callable[[Mode, Complexes, Reals], list[Mode]]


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


def identify(
    spectra: Spectra, shaper: Shaper, window_decay_per_s: float = 0.0, coherence: Reals | None = None
) -> Identified:
    measured = spectra.values
    # Between the median and the mean, so that neither noise nor one peak sets a channel's weight.
    size = np.mean(np.sqrt(np.abs(measured)), axis=1) ** 2
    live = size > 0
    spectra = replace(spectra, values=measured[live] * (1 / size[live, None]))
    scale = np.diag(size)[:, live]  # back from the live channels at unit size
    peaks = find_peaks(spectra)
    shaped: dict[Candidate, list[Mode]] = {}
    curves, diagrams = np.empty_like(spectra.values), []
    for band in split_band(spectra, peaks):
        inside = [peak for peak in peaks if band.fitted.start <= peak.line < band.fitted.stop]
        found, part, diagram = _fit_band(
            spectra.within(band.fitted), inside, scale, shaper, window_decay_per_s / (2 * math.pi)
        )
        shaped |= {candidate: modes for candidate, modes in found.items() if band.owns(candidate.pole_hz)}
        curves[:, band.own] = part[:, band.own.start - band.fitted.start : band.own.stop - band.fitted.start]
        diagrams.append((diagram, band.owns(diagram.pole_hz)))
    verdicts = in_company(spectra, list(shaped))
    shaped = {replace(c, verdict=v): modes for (c, modes), v in zip(shaped.items(), verdicts, strict=True)}
    candidates = list(shaped)
    modes = [mode for c in candidates if c.verdict is Verdict.MODE for mode in shaped[c]]
    fitted = (scale @ curves.view(float)).view(complex)
    notes = [
        *remarks.on_quality(modes, measured, fitted, coherence),
        *remarks.on_modes(modes, candidates),
        *remarks.on_the_rest(spectra, candidates),
        *remarks.on_missed_peaks(spectra, curves, peaks, candidates),
    ]
    return Identified(modes, fitted, Stabilisation.joined(diagrams), notes)


def _fit_band(
    spectra: Spectra, peaks: Sequence[Peak], scale: Reals, shaper: Shaper, window_hz: float
) -> tuple[dict[Candidate, list[Mode]], Complexes, Stabilisation]:
    """The candidates with their modes, the fitted curves, and the diagram."""
    poles, diagram = find_poles(spectra, peaks)
    while True:
        fit = estimates_of(spectra, poles)
        residues, variance = scale @ fit.residues, scale**2 @ fit.variance
        variance = np.where(variance > 0, variance, variance.max(axis=0, initial=0))
        found = {
            c: shaper(c.mode, residues[:, c.index], variance[:, c.index]) if c.verdict is Verdict.MODE else []
            for c in candidates_of(spectra, fit, poles.noise, peaks, window_hz)
        }
        pairs = combinations([(c.index, mode) for c, modes in found.items() for mode in modes], 2)
        twins = next(([m, n] for (m, a), (n, b) in pairs if m != n and _twins(a, b)), None)
        if twins is None:
            return found, fit.curves, diagram
        poles = polish(
            spectra, poles.fit, np.append(np.delete(fit.poles_hz, twins), fit.poles_hz[twins].mean())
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
    if len(a.shape) > 2 and (a.direction != b.direction or mac(a.shape, b.shape) <= _SAME_SHAPE):
        return False
    if len(a.shape) >= _TELLING_DOFS:
        return remarks.overlap(a, b)
    # With so few DOFs shapes are alike by chance, so the poles must nearly coincide.
    light, heavy = sorted(mode.damping_ratio or 0 for mode in (a, b))
    return abs(a.frequency_hz / b.frequency_hz - 1) < light / 2 and (heavy < 3 * light or len(a.shape) > 2)
