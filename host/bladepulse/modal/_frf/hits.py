"""Hammer hits in a recording: where each is, whether it is fit to use, and the windows for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its slower parts load on first use
from numpy.typing import NDArray

from bladepulse._structure.modes import Reals
from bladepulse.modal._frf.recordings import Recording, clipped

_NOISE_SD = 8  # a pulse stands this far above the force channel's noise
_SECOND_PULSE = 0.05  # of the first
_FILTER_RINGING, _RINGING_SAMPLES = 0.3, 8  # what an anti-alias filter adds beside a short pulse
_WEAKEST_HIT = 0.2  # of the strongest in the recording
_SHORTEST_PAUSE_S = 1.0
_RINGING_SHARE = 0.3
_LEAKAGE = 0.01  # the windowed response should end at this share of its start


@dataclass(frozen=True, eq=False)
class Hit:
    """Samples `start` to `end` of a recording. `fault` is why it should not be used."""

    recording: Recording
    start: int
    peak: int
    end: int
    name: str
    fault: str | None

    def force(self, samples: int, *, windowed: bool) -> Reals:
        """Without its offset. The force window is flat over the pulse, and falls to zero either side."""
        assert self.recording.force is not None
        force = self.recording.force[self.start : self.start + samples]
        force = force - np.median(force)
        if not windowed:
            return force
        size = np.abs(force)
        active = np.flatnonzero(size >= min(max(_NOISE_SD * _noise(force), 0.005 * size.max()), size.max()))
        margin = max(2 * np.count_nonzero(size > size.max() / 10), 2 * _RINGING_SAMPLES)
        index = np.arange(samples)
        outside = np.maximum(active[0] - index, index - active[-1]) / margin - 1
        return force * (1 + np.cos(np.pi * np.clip(outside, 0, 1))) / 2

    def responses(self, samples: int) -> Reals:
        """Without their offsets, which an exponential window would spread over the lowest lines."""
        frame = np.array([x[self.start : self.start + samples] for x in self.recording.responses.values()])
        return frame - np.average(frame, axis=1, weights=np.hanning(samples))[:, None]


def _noise(force: Reals) -> float:
    return 1.4826 * float(np.median(np.abs(force - np.median(force))))


def is_impulsive(force: Reals) -> bool:
    """Whether this is a hammer's signal: nearly all of what stands above its noise is in a few samples."""
    size = np.abs(force - np.median(force))
    return bool(size.max() > 1.5 * _NOISE_SD * _noise(force) and np.mean(size > size.max() / 10) < 0.05)


def find_hits(recording: Recording) -> list[Hit]:
    assert recording.force is not None
    force = recording.force - np.median(recording.force)
    force *= np.sign(force[np.argmax(np.abs(force))])
    least = _NOISE_SD * _noise(force)
    prominence = max(least, _SECOND_PULSE * _WEAKEST_HIT * force.max())
    pulses = scipy.signal.find_peaks(np.pad(force, 1), height=prominence, prominence=prominence)[0] - 1
    firsts = _first_pulses(pulses[force[pulses] > _WEAKEST_HIT * force.max()], len(force), recording.sample_s)
    lead = max(4 * _RINGING_SAMPLES, 4 * int(np.count_nonzero(force > force.max() / 10)) // len(firsts))
    starts = [max(first - lead, 0) for first in firsts]
    if len(firsts) == 1 and firsts[0] < len(force) / 8:  # an analyser's frame, with its pre-trigger
        starts = [0]
    hits = []
    for start, first, end in zip(starts, firsts, [*starts[1:], len(force)], strict=True):
        own = pulses[(pulses >= start) & (pulses < end)]
        fault = _overload(recording, start, end) or _double_hit(force, own, recording.sample_s)
        at = f", hit at {first * recording.sample_s:.4g} s" if len(firsts) > 1 else ""
        hits.append(Hit(recording, start, first, end, recording.origin + at, fault))
    return hits


def _first_pulses(pulses: NDArray[np.intp], samples: int, sample_s: float) -> list[int]:
    """A pulse begins a new hit if the pause before it is like the others; otherwise it is a rebound."""
    pauses = np.diff(pulses, append=samples)
    long = pauses[pauses * sample_s >= _SHORTEST_PAUSE_S]
    shortest = max(_SHORTEST_PAUSE_S / sample_s, np.median(long) / 4) if len(long) else math.inf
    return [
        int(pulses[0]),
        *(int(p) for p, pause in zip(pulses[1:], pauses, strict=False) if pause >= shortest),
    ]


def _double_hit(force: Reals, pulses: NDArray[np.intp], sample_s: float) -> str | None:
    main = pulses[np.argmax(force[pulses])]
    share, distance = force[pulses] / force[main], np.abs(pulses - main)
    share[(distance == 0) | ((distance <= _RINGING_SAMPLES) & (share < _FILTER_RINGING))] = 0
    second = np.argmax(share)
    if share[second] < _SECOND_PULSE:
        return None
    return f"double hit, with a second pulse of {share[second]:.0%} {distance[second] * sample_s:.3g} s apart"


def _overload(recording: Recording, start: int, end: int) -> str | None:
    for name, values in recording.channels.items():
        if count := np.count_nonzero(clipped(values[start:end])):
            return f"overload, with {name} clipped for {count} samples"
    return None


def window_end_for(hits: Sequence[Hit], samples: int) -> float:
    """The exponential window's last value: the lightest that lets the responses die out in the frame."""
    left = []
    for hit in hits:
        frame, tenth = hit.responses(samples), samples // 10
        after = min(hit.peak - hit.start, samples - tenth)
        early, late = np.sum(frame[:, after : after + tenth] ** 2), np.sum(frame[:, -tenth:] ** 2)
        left.append(math.sqrt(late / early) if early else 0.0)
    return _LEAKAGE / float(np.clip(np.median(left), _LEAKAGE, 1))


def still_ringing(hit: Hit) -> bool:
    """Whether the blade moved nearly as much just before the hit as after it."""
    span = min(hit.start, (hit.end - hit.peak) // 10)
    if span < 2 * _RINGING_SAMPLES:
        return False
    signals = hit.recording.responses.values()
    before = sum(np.var(x[hit.start - span : hit.start]) for x in signals)
    return bool(before > _RINGING_SHARE**2 * sum(np.var(x[hit.peak : hit.peak + span]) for x in signals))
