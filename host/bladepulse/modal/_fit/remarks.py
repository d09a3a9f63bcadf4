"""The notes on a fit: what it left out, what it left unexplained, and why it may have found nothing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from bladepulse._structure.modes import Complexes, Mode, Reals
from bladepulse.modal._fit.screening import Candidate, Verdict
from bladepulse.modal._poles.model import Spectra
from bladepulse.modal._poles.peaks import Peak

_MOST_LISTED = 12
_UNEXPLAINED = 1.25  # measured over fitted magnitude
_POOR_COHERENCE = 0.75
_POOR_FIT = 0.5  # of the RMS
_NOISY = 0.5  # the share of the power that changes from line to line


def overlap(a: Mode, b: Mode) -> bool:
    widths_hz = (2 * (mode.damping_ratio or 0) * mode.frequency_hz for mode in (a, b))
    return abs(a.frequency_hz - b.frequency_hz) < min(widths_hz)


def _listed(frequencies_hz: Iterable[float]) -> str:
    texts = list(dict.fromkeys(f"{hz:.4g}" if hz < 1000 else f"{hz:.0f}" for hz in sorted(frequencies_hz)))
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return f"{', '.join(texts[:_MOST_LISTED])} Hz{more}"


def _peaks_at(frequencies_hz: Sequence[float]) -> str:
    return f"{'peak' if len(frequencies_hz) == 1 else 'peaks'} at {_listed(frequencies_hz)}"


def on_modes(modes: Sequence[Mode], candidates: Sequence[Candidate]) -> Iterator[str]:
    if drifted := [c.mode.frequency_hz for c in candidates if c.verdict is Verdict.MODE and c.drifted]:
        yield (
            f"The channels disagree on the modes at {_listed(drifted)}, as when sensors rove or the "
            "temperature changes. Each was fitted by itself there, and the deviations are their scatter."
        )
    if unsure := [mode.frequency_hz for mode in modes if mode.damping_ratio is None]:
        yield f"Noise hides the damping at {_listed(unsure)}. Average more hits, with enough force there."
    pairs = [(a, b) for a, b in combinations(modes, 2) if overlap(a, b) and not (a.direction and b.direction)]
    if pairs:
        named = ", and at ".join(
            f"{a.frequency_hz:.5g} and {b.frequency_hz:.5g} Hz" for a, b in pairs[:_MOST_LISTED]
        )
        yield (
            f"The modes at {named} overlap. A pair may be one mode, if moving the sensors or a change of "
            "temperature shifted it during the test."
        )


def on_the_rest(spectra: Spectra, candidates: Sequence[Candidate]) -> Iterator[str]:
    """A pole under the peak of a listed mode is part of that peak, and goes unmentioned."""
    listed = np.array([c.pole_hz for c in candidates if c.verdict is Verdict.MODE], complex)
    left_hz: dict[Verdict, list[float]] = {verdict: [] for verdict in Verdict}
    for candidate in candidates:
        at_hz = candidate.pole_hz.imag
        if (
            np.abs(listed.imag - at_hz) > np.maximum(2 * (spectra.line_hz - listed.real), 1e-3 * at_hz)
        ).all():
            left_hz[candidate.verdict].append(at_hz)
    if undamped := left_hz[Verdict.UNDAMPED]:
        yield (
            f"Left out for want of a measurable damping: the {_peaks_at(undamped)}. "
            "That is interference, or a mode that needs a longer record."
        )
    if ripples := left_hz[Verdict.RIPPLE]:
        yield (
            f"Faint ripples are left out, at {_listed(ripples)}: distortion of the strong modes, such as "
            "sums of their frequencies, mains hum, or modes that this test hardly excites."
        )
    if suspension := left_hz[Verdict.SUSPENSION]:
        yield (
            f"Left out as the object swinging on its suspension, far below its modes: the "
            f"{_peaks_at(suspension)}. To fit that part, give --band 0:{3 * max(suspension):.3g}."
        )


def on_missed_peaks(
    spectra: Spectra, fitted: Complexes, peaks: Sequence[Peak], candidates: Sequence[Candidate]
) -> Iterator[str]:
    missed = [
        peak.pole_hz.imag
        for peak in peaks
        if peak.clear
        and not any(peak.holds(candidate.pole_hz, spectra.line_hz) for candidate in candidates)
        and _stands_out(spectra.values, fitted, peak.line)
    ]
    if missed:
        yield f"No mode explains the {_peaks_at(missed)}. Look at the report, and try a narrow --band there."


def _stands_out(measured: Complexes, fitted: Complexes, line: int) -> bool:
    """Above the fit on two lines at least, and by more than the noisiest channel strays near by."""
    top, about = (slice(max(line - reach, 0), line + reach + 1) for reach in (1, 25))
    own, model = (np.linalg.norm(values[:, top], axis=0) for values in (measured, fitted))
    noise = np.median(np.abs(np.diff(measured[:, about])), axis=1).max()
    return bool(np.median(own - _UNEXPLAINED * model) > 3 * noise)


def on_quality(
    modes: Sequence[Mode], measured: Complexes, fitted: Complexes, coherence: Reals | None
) -> Iterator[str]:
    """The likely cause, where there are no modes or the fit is poor; and a poor coherence in any case."""
    misfit = float(np.linalg.norm(measured - fitted) / np.linalg.norm(measured))
    outcome = "No modes were found" if not modes else f"The fit leaves {misfit:.0%} of the data unexplained"
    known = np.empty(0) if coherence is None else coherence[np.isfinite(coherence)]
    if len(known) and np.median(known) < _POOR_COHERENCE:
        yield (
            f"{'Weak modes may be missing' if modes else outcome}: the median coherence is only "
            f"{np.median(known):.2f}, so much of the response does not come from the measured force. Check "
            "the sensors, cables and ranges, hit harder, and let the object come to rest between hits."
        )
    elif not modes or misfit > _POOR_FIT:
        yield f"{outcome}: {_likely_cause(measured, misfit)}"


def _likely_cause(measured: Complexes, misfit: float) -> str:
    if np.abs(measured.imag).max() < 1e-9 * np.abs(measured).max():
        return "the data has no phase. Export complex values."
    # For white noise, a second difference has six times the power.
    rough = np.mean(np.abs(np.diff(measured, 2)) ** 2, axis=0) / 6
    if np.median(rough) > _NOISY * np.median(np.mean(np.abs(measured) ** 2, axis=0)):
        return "the data changes at random from line to line, as noise does. Check the sensors and the force."
    if misfit > _POOR_FIT:
        return (
            "the peaks do not have the form of resonances. Check that phases are in the unit that the file "
            "states, that magnitudes in decibels say so, and that the record outlasts the ringing."
        )
    return "no resonance with a measurable damping lies in this band. Widen it, or record for longer."
