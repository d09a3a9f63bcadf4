"""Which poles are modes of the object, and which are ripples, interference or its suspension."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from bladepulse._structure.modes import Complexes, Mode, Reals
from bladepulse.modal._poles.drift import Estimates
from bladepulse.modal._poles.model import Spectra
from bladepulse.modal._poles.noise import Noise
from bladepulse.modal._poles.peaks import LEAST_PROMINENCE, Peak, prominence

_HEAVIEST_DAMPING = 0.2
_LEAST_DAMPING_SD = 2.0  # a mode's damping is at least this many standard deviations above zero
_LEAST_PROMINENCE = ((0.03, 0.1), (0.05, 0.5))  # by damping ratio: a broad pole easily passes for a mode
# By the pole's height in dB beside the tallest, whose distortion could have made it.
_PROMINENCE_OF_A_RIPPLE = ((-80, -60, -45), (0.6, 0.3, LEAST_PROMINENCE))
_LOUDEST_COMBINATION = 3e-3  # of the weaker of the two modes that make it
_MAINS_HZ, _MAINS_WANDER = np.outer([50, 60], [1, 2, 3]), 2e-3
_SUSPENSION_GAP = 8.0  # no beam has neighbouring modes further apart than a cantilever's first two, at 6.3
_LOUDEST_SUSPENSION = 0.03  # of the tallest mode above it


class Verdict(Enum):
    MODE = auto()
    UNDAMPED = auto()
    RIPPLE = auto()
    SUSPENSION = auto()


@dataclass(frozen=True, eq=False)
class Candidate:
    """A pole that shows in the spectra. `index` is its place in the estimates of its band."""

    index: int
    pole_hz: complex
    residues: Complexes
    prominence: float
    mode: Mode
    verdict: Verdict
    drifted: bool


def candidates_of(
    spectra: Spectra, fit: Estimates, noise: Noise, peaks: Sequence[Peak], window_hz: float
) -> list[Candidate]:
    """By rising frequency, each judged by itself. The other poles only patch errors of the model."""
    found = []
    for n in np.argsort(fit.poles_hz.imag):
        pole_hz, residues = fit.poles_hz[n], fit.residues[:, n]
        mode = _mode(pole_hz + window_hz, fit.covariance[n])
        assert mode.damping_ratio is not None
        assert mode.damping_sd is not None
        in_band = spectra.frequency_hz[0] < pole_hz.imag < spectra.frequency_hz[-1]
        if not in_band or mode.damping_ratio > _HEAVIEST_DAMPING:
            continue
        share = prominence(spectra, pole_hz, residues)
        if share < np.interp(-pole_hz.real / abs(pole_hz), *_LEAST_PROMINENCE):
            continue
        spike = -pole_hz.real < spectra.line_hz and noise.rests_on_one_line(pole_hz, residues)
        verdict = Verdict.MODE
        if spike or mode.damping_ratio <= _LEAST_DAMPING_SD * mode.damping_sd:
            may_be_wide = 2 * mode.damping_sd * pole_hz.imag - pole_hz.real > spectra.line_hz
            if (
                may_be_wide
                and not spike
                and any(p.clear and p.holds(pole_hz, spectra.line_hz) for p in peaks)
            ):
                mode = replace(mode, damping_ratio=None, damping_sd=None)
            elif -pole_hz.real - window_hz < spectra.line_hz:
                verdict = Verdict.UNDAMPED
            else:
                continue
        found.append(Candidate(int(n), pole_hz, residues, share, mode, verdict, bool(fit.drifted[n])))
    return found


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


def in_company(spectra: Spectra, candidates: Sequence[Candidate]) -> list[Verdict]:
    """The verdicts, once each candidate is seen beside all the others."""
    poles_hz = np.array([candidate.pole_hz for candidate in candidates], complex)
    widths_hz = np.maximum(-poles_hz.real, spectra.line_hz / 2)
    heights = np.array([np.linalg.norm(candidate.residues) for candidate in candidates]) / widths_hz
    verdicts = [candidate.verdict for candidate in candidates]
    for n, candidate in enumerate(candidates):
        # Not those far below, which tower over the rest in any receptance.
        beside = poles_hz.imag >= poles_hz[n].imag / 2
        level_db = 20 * math.log10(heights[n] / heights[beside].max())
        loud = _LOUDEST_COMBINATION * heights > heights[n]
        hum = (loud & beside).any() and (np.abs(poles_hz[n].imag / _MAINS_HZ - 1) < _MAINS_WANDER).any()
        faint = candidate.prominence < np.interp(level_db, *_PROMINENCE_OF_A_RIPPLE)
        if faint or hum or _combines(poles_hz[loud].imag, poles_hz[n].imag, widths_hz[n]):
            verdicts[n] = Verdict.RIPPLE
    modes = [n for n, verdict in enumerate(verdicts) if verdict is Verdict.MODE]
    for count, (below, above) in enumerate(pairwise(modes), 1):
        far_below = poles_hz[above].imag > _SUSPENSION_GAP * poles_hz[below].imag
        if far_below and heights[modes[:count]].max() < _LOUDEST_SUSPENSION * heights[modes[count:]].max():
            for n in modes[:count]:
                verdicts[n] = Verdict.SUSPENSION
    return verdicts


def _combines(parents_hz: Reals, frequency_hz: float, tolerance_hz: float) -> bool:
    """Whether it is a sum, double or difference of these, which any slight nonlinearity produces."""
    tones_hz = np.append(np.add.outer(parents_hz, parents_hz), np.subtract.outer(parents_hz, parents_hz))
    return bool((np.abs(tones_hz - frequency_hz) < tolerance_hz).any())
