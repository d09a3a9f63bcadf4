"""FRFs from time records (Larsen et al. 2002, Eq. 14 to 16; Skov and Ulriksen 2013, section 3.4.1)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Reals
from bladepulse.modal._frf.frfs import FrfSet
from bladepulse.modal._frf.hits import Hit, find_hits, is_impulsive, still_ringing, window_end_for
from bladepulse.modal._frf.recordings import FEWEST_SAMPLES, Recording, clipped, common_step_s

_WEAKEST_FORCE = 1e-3  # in power: lines that the force reaches 30 dB below its best are left out
_BESIDE_A_NOTCH = 1e-2
_DEFAULT_SEGMENTS = 8  # lengths in the shortest run, which makes 15 at half overlap
_OVERLAP_WORTH = 0.95  # of an independent segment, for Hann windows at half overlap (Welch 1967)
_MOST_NOTES = 20


@dataclass(frozen=True, eq=False)
class _Frame:
    """One windowed stretch of a recording."""

    recording: Recording
    force: Reals
    responses: Reals
    worth: float = 1.0


@dataclass
class _Sums:
    """The auto- and cross-spectra of one FRF."""

    origin: str = ""
    force: Reals | float = 0.0
    response: Reals | float = 0.0
    cross: Complexes | float = 0.0
    frames: float = 0.0


def estimate_frfs(
    recordings: Sequence[Recording],
    *,
    excitation: Literal["hammer", "shaker"] | None = None,
    window_end: float | None = None,
    force_window: bool = True,
    segment_s: float | None = None,
    top_hz: float | None = None,
    keep_all: bool = False,
) -> FrfSet:
    """H1 and H2 for every pair of response and force DOF, averaged over its hits or segments.

    `window_end` is the last value of a hammer test's exponential window, and 1 for none. `segment_s` is a
    shaker test's Welch segment. What is not given is chosen from the signals. `keep_all` keeps double hits
    and overloads; either way, the result's `notes` name them.
    """
    sample_s = common_step_s(recordings)
    forces = [_force_of(recording) for recording in recordings]
    if window_end is not None and not 1e-4 <= window_end <= 1:
        raise InputError(f"A window cannot end at {window_end:g}. Give 0.0001 to 1.")
    notes: list[str] = []
    decay_per_s = hann_s = 0.0
    if excitation == "hammer" or (excitation is None and 2 * sum(map(is_impulsive, forces)) >= len(forces)):
        hits = _usable_hits(recordings, keep_all, notes)
        samples = min(hit.end - hit.start for hit in hits)
        end = window_end or window_end_for(hits, samples)
        decay_per_s = abs(math.log(end)) / (samples * sample_s)
        frames = _hit_frames(hits, end ** (np.arange(samples) / samples), force_window)
    else:
        shortest = min(map(len, forces))
        samples = _segment_samples(shortest, sample_s, segment_s)
        # A whole run in one frame is taken to be periodic or a burst, and needs no window.
        hann_s = samples * sample_s if samples < shortest else 0.0
        window = np.hanning(samples + 1)[:-1] if hann_s else np.ones(samples)
        frames = (frame for run in recordings for frame in _segments(run, window, keep_all, notes))
    sums = _summed(frames)
    if not sums:
        raise InputError(f"{notes[0]} Nothing is left: repeat the test, or use 'modal frf --keep-all'.")
    frfs = _averaged(sums, scipy.fft.rfftfreq(samples, sample_s), top_hz)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES} more notes like these."]
    pairs = {(dof, recording.force_dof) for recording in recordings for dof in recording.responses}
    if lost := sorted("/".join(pair) for pair in pairs - sums.keys()):
        notes.append(f"Nothing usable is left for {', '.join(lost)}. Repeat those measurements.")
    return replace(
        frfs,
        window_decay_per_s=decay_per_s,
        hann_segment_s=hann_s,
        geometry=next((recording.geometry for recording in recordings if recording.geometry), None),
        notes=(*notes, *frfs.notes),
    )


def _force_of(recording: Recording) -> Reals:
    if recording.force is None:
        raise InputError(
            f"{recording.origin} has no force channel. Name it with --force, or use 'bladepulse modal decay'."
        )
    return recording.force


def _usable_hits(recordings: Sequence[Recording], keep_all: bool, notes: list[str]) -> list[Hit]:
    hits = []
    for recording in recordings:
        if is_impulsive(_force_of(recording)):
            hits += find_hits(recording)
        else:
            notes.append(f"{recording.origin} is rejected: its force shows no hit.")
    usual = np.median([hit.end - hit.start for hit in hits] or [0])
    kept = []
    for hit in hits:
        samples = hit.end - hit.start
        if samples < max(usual / 2, FEWEST_SAMPLES):
            notes.append(f"{hit.name} is rejected: only {samples * hit.recording.sample_s:.3g} s follow it.")
        elif hit.fault and not keep_all:
            notes.append(f"{hit.name} is rejected: {hit.fault}.")
        else:
            kept.append(hit)
            if hit.fault:
                notes.append(f"{hit.name} is kept despite its {hit.fault}.")
            if still_ringing(hit):
                notes.append(f"{hit.name}: the blade was already moving. Wait longer between hits.")
    if not kept:
        raise InputError(f"{notes[0]} No hit is left: repeat the test, or use 'modal frf --keep-all'.")
    return kept


def _hit_frames(hits: Sequence[Hit], window: Reals, force_window: bool) -> Iterator[_Frame]:
    """With the exponential window on the force too, the FRF is exactly H(s + decay)."""
    for hit in hits:
        force = hit.force(len(window), windowed=force_window)
        yield _Frame(hit.recording, force * window, hit.responses(len(window)) * window)


def _segment_samples(shortest: int, sample_s: float, segment_s: float | None) -> int:
    if segment_s is None:
        return max(shortest // _DEFAULT_SEGMENTS, FEWEST_SAMPLES)
    if not FEWEST_SAMPLES <= segment_s / sample_s < 1.001 * shortest + 1:
        raise InputError(
            f"A segment of {segment_s:g} s does not fit these recordings. "
            f"Give {FEWEST_SAMPLES * sample_s:.3g} to {shortest * sample_s:.6g} s."
        )
    return min(round(segment_s / sample_s), shortest)


def _segments(run: Recording, window: Reals, keep_all: bool, notes: list[str]) -> Iterator[_Frame]:
    signals, samples = np.array(list(run.channels.values())), len(window)
    if not np.ptp(signals[0]):
        raise InputError(f"{run.origin}: the force never changes. Check its sensor.")
    overloads = np.array([clipped(row, periodic=True) for row in signals])
    for start in range(0, signals.shape[1] - samples + 1, samples // 2):
        part = slice(start, start + samples)
        if (over := overloads[:, part].any(axis=1)).any():
            verdict = "is kept despite its" if keep_all else "is rejected:"
            name = list(run.channels)[np.argmax(over)]
            notes.append(
                f"{run.origin}, segment from {start * run.sample_s:.4g} s {verdict} overload of {name}."
            )
            if not keep_all:
                continue
        frame = (signals[:, part] - signals[:, part].mean(axis=1, keepdims=True)) * window
        yield _Frame(run, frame[0], frame[1:], _OVERLAP_WORTH if start else 1.0)


def _summed(frames: Iterator[_Frame]) -> dict[tuple[str, str], _Sums]:
    sums: dict[tuple[str, str], _Sums] = defaultdict(_Sums)
    for frame in frames:
        force = scipy.fft.rfft(frame.force)
        for dof, response in zip(frame.recording.responses, scipy.fft.rfft(frame.responses), strict=True):
            total = sums[dof, frame.recording.force_dof]
            total.origin = total.origin or f"{frame.recording.origin}, response {dof}"
            total.force += np.abs(force) ** 2
            total.response += np.abs(response) ** 2
            total.cross += force.conj() * response
            total.frames += frame.worth
    return dict(sums)


def _averaged(sums: dict[tuple[str, str], _Sums], frequency_hz: Reals, top_hz: float | None) -> FrfSet:
    force, response, cross = (
        np.array([getattr(total, name) for total in sums.values()]) for name in ("force", "response", "cross")
    )
    lines = (
        _excited(force) if top_hz is None else slice(0, np.count_nonzero(frequency_hz <= top_hz * 1.000001))
    )
    if lines.stop - lines.start < 2:
        raise InputError(f"No lines are left below {top_hz or frequency_hz[lines.stop]:g} Hz. Raise --top.")
    force, response, cross = force[:, lines], response[:, lines], cross[:, lines]
    h1 = np.divide(cross, force, out=np.zeros_like(cross), where=force > 0)
    h2 = np.divide(response, cross.conj(), out=np.zeros_like(cross), where=cross != 0)
    coherence = np.minimum(np.abs(np.divide(h1, h2, out=np.zeros_like(cross), where=h2 != 0)), 1)
    # Eq. 16 times |H|, with N − 1 because H1 itself uses up one average. One frame shows no scatter.
    spare = np.array([[total.frames - 1 or math.nan] for total in sums.values()])
    error = np.sqrt(np.abs(h1 * h2) * (1 - coherence) / spare)
    once = np.isnan(spare)
    note = f"{once.sum()} of {len(once)} FRFs rest on one frame, and have no coherence or standard error."
    responses, references = zip(*sums, strict=True)
    return FrfSet(
        frequency_hz[lines],
        h1,
        responses=responses,
        references=references,
        h2=h2,
        coherence=None if once.all() else np.where(once, np.nan, coherence),
        standard_error=None if once.all() else error,
        origins=tuple(total.origin for total in sums.values()),
        notes=(note,) if once.any() else (),
    )


def _excited(force_power: Reals) -> slice:
    """The run of lines about the force's strongest, where no FRF's force is weak."""
    power = scipy.ndimage.median_filter(force_power, (1, 9), mode="mirror")
    power = np.min(power / power.max(axis=1, keepdims=True), axis=0)
    best = int(np.argmax(power))
    return slice(best + 1 - _reach(power[best::-1] / power[best]), best + _reach(power[best:] / power[best]))


def _reach(power: Reals) -> int:
    """How many lines are usable. A notch in the force would pass for a mode, so stop well short of one."""
    lowest = np.minimum.accumulate(power)
    usable = int(np.count_nonzero(lowest >= _WEAKEST_FORCE))
    notch = ((lowest < _BESIDE_A_NOTCH) & (power > 3 * lowest))[:usable].any()
    return int(np.count_nonzero(lowest >= _BESIDE_A_NOTCH)) if notch else usable
