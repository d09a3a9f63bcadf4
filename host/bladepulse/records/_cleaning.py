"""Turns raw samples into strain that a patch would feel, and keeps the account of repairs.

Whatever is left out is left out for all three blades, as in Lim (2015), Appendix D.6. Otherwise one gauge's
outage would look like a change in the blades.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bladepulse import InputError
from bladepulse._read_ahead import read_ahead
from bladepulse._tables import Progress
from bladepulse.records._blocks import Block, cut_blocks, thinning
from bladepulse.records._faults import LARGEST_STRAIN, Floats, Mask, amplitude, find_faults, mask_of, runs
from bladepulse.records._filters import GaugeFilter
from bladepulse.records._repairs import Kind, Repair, Tally
from bladepulse.records._samples import Samples

_LONGEST_INTERPOLATION_S = 0.5  # a tenth of a revolution
_SHORTEST_STRETCH_S = 3.0  # less than about a revolution tells no mean
_DEAD_AFTER_S = 86400.0
_LEAST_AMPLITUDE = 5e-6


@dataclass(frozen=True)
class Stretch:
    time_s: Floats
    strain: Floats  # a row for each blade; 0 for a dead gauge
    unfiltered: Floats  # the same, only repaired
    after_gap: bool


class Cleaner:
    """Iterate `stretches` once; `repairs` and `notes` are then complete."""

    def __init__(self, samples: Samples, low_pass_hz: float) -> None:
        self._samples, self._low_pass_hz = samples, low_pass_hz
        self._thin = thinning(samples.clock, low_pass_hz)
        self.rate_hz = samples.clock.rate_hz / self._thin
        self._filters = [GaugeFilter(self.rate_hz, low_pass_hz) for _ in range(3)]
        self._tally = Tally()
        self._out_for = np.zeros(3, int)  # samples since each gauge last worked
        self._running = [False] * 3  # whether its filter took the sample before
        self._open: dict[tuple[Kind, int], int] = {}  # the last block that ended in that fault
        self._kept = 0
        self._blocks = self._overlarge_blocks = 0

    @property
    def duration_s(self) -> float:
        return self._kept / self.rate_hz

    @property
    def rms(self) -> Floats:
        return np.array([own.rms for own in self._filters])

    @property
    def repairs(self) -> list[Repair]:
        pairs = zip(self._filters, self._samples.channels, strict=True)
        return self._tally.repairs + [repair for own, channel in pairs for repair in own.repairs(channel)]

    @property
    def notes(self) -> list[str]:
        if all(own.chatter_rms > own.rms for own in self._filters):
            corner = f"{self._low_pass_hz:g} Hz"
            return [f"Most of the signal lies above {corner}. If it is the blades' own, raise --low-pass."]
        return []

    def stretches(self, progress: Progress | None = None) -> Iterator[Stretch]:
        samples = self._samples
        for block in cut_blocks(read_ahead(samples.chunks, progress), samples.clock, self._thin, self._tally):
            if block.after_gap:
                self._running = [False] * 3
                if self._is_fragment(block.time_s):
                    continue
            self._check_amplitude(block)
            strain, out = self._repair(block)
            yield from self._filter(block, strain, out, self._keep(block, out))
        self._check_outcome()

    def _repair(self, block: Block) -> tuple[Floats, Mask]:
        """Bridge the short faults. Returns the strain, and where each gauge is still out."""
        lost, spiked = find_faults(block.strain, self.rate_hz, self._out_for > 0)
        out = lost | spiked
        strain = block.strain.copy() if out.any() else block.strain
        for blade in np.flatnonzero(out.any(axis=1) & ~out.all(axis=1)).tolist():
            starts, ends = runs(out[blade])
            short = ends - starts <= max(_LONGEST_INTERPOLATION_S * self.rate_hz, 1)
            bridged = mask_of(starts[short], ends[short], strain.shape[1])
            sound = np.flatnonzero(~out[blade])
            strain[blade, bridged] = np.interp(np.flatnonzero(bridged), sound, strain[blade, sound])
            out[blade] &= ~bridged
            self._count("dropout", blade, block, bridged & lost[blade])
            self._count("spike", blade, block, bridged & spiked[blade])
        return strain, out

    def _keep(self, block: Block, out: Mask) -> Mask:
        """Where all three gauges work. One that is out for long stops holding up the other two."""
        keep = np.ones(out.shape[1], bool)
        if not out.any():
            self._out_for[:] = 0
            return keep
        core, rows = block.core, np.arange(out.shape[1])
        for blade, own in enumerate(out):
            # The run that reaches into this block began `_out_for` samples before its core.
            worked = np.where(own | (rows < core.start), core.start - 1 - self._out_for[blade], rows)
            out_for = rows - np.maximum.accumulate(worked)
            dead = own & (out_for > _DEAD_AFTER_S * self.rate_hz)
            dead &= out.sum(axis=0) == 1  # a lone survivor has nothing to be compared with
            self._count("outage", blade, block, own & ~dead)
            self._count("dead", blade, block, dead)
            self._out_for[blade] = out_for[core.stop - 1]
            keep &= ~own | dead
        return keep

    def _count(self, kind: Kind, blade: int, block: Block, mask: Mask) -> None:
        inside = mask[block.core]
        if inside.any():
            went_on = inside[0] and self._open.get((kind, blade)) == self._blocks - 1
            new = len(runs(inside)[0]) - went_on
            first_s = block.time_s[block.core][inside.argmax()]
            self._tally.add(kind, self._samples.channels[blade], inside.sum() / self.rate_hz, new, first_s)
            if inside[-1]:
                self._open[kind, blade] = self._blocks

    def _filter(self, block: Block, strain: Floats, out: Mask, keep: Mask) -> Iterator[Stretch]:
        core = block.core
        state = np.where(keep, 1 + np.array([1, 2, 4]) @ out, 0)  # a stretch ends where this changes
        edges = [0, *np.flatnonzero(np.diff(state)) + 1, len(state)]
        for first, end in pairwise(edges):
            rows = slice(max(first, core.start), min(end, core.stop))
            if rows.start >= rows.stop:
                continue
            goes_on = first < core.start and any(self._running)
            if not state[first] or (not goes_on and self._is_fragment(block.time_s[rows.start : end])):
                self._running = [False] * 3
                continue
            cleaned = np.zeros((3, rows.stop - rows.start))
            for blade in np.flatnonzero(~out[:, first]):
                if not (goes_on and self._running[blade]):
                    self._filters[blade].restart(strain[blade, rows.start : end])
                own = slice(rows.start - first, rows.stop - first)
                cleaned[blade] = self._filters[blade].apply(strain[blade, first:end], own)
            self._running = list(~out[:, first])
            self._kept += cleaned.shape[1]
            unfiltered = (
                np.where(out[:, [first]], 0, strain[:, rows]) if state[first] > 1 else strain[:, rows]
            )
            yield Stretch(block.time_s[rows], cleaned, unfiltered, not goes_on)

    def _is_fragment(self, time_s: Floats) -> bool:
        duration_s = len(time_s) / self.rate_hz
        if duration_s < _SHORTEST_STRETCH_S:
            self._tally.add("fragment", None, duration_s, 1, time_s[0])
        return duration_s < _SHORTEST_STRETCH_S

    def _check_amplitude(self, block: Block) -> None:
        """Once most of the record so far is too large, its unit is wrong and not its gauges."""
        middle = amplitude(block.strain)
        self._blocks += 1
        if middle > LARGEST_STRAIN:
            self._overlarge_blocks += 1
            if 2 * self._overlarge_blocks > self._blocks:
                raise self._unlikely(middle, "more than any blade bears")

    def _check_outcome(self) -> None:
        origin = self._samples.origin
        if not self._kept:
            faults = [repair for repair in self._tally.repairs if repair.kind == "outage"]
            if faults:
                names = " and ".join(repr(repair.channel) for repair in faults)
                raise InputError(
                    f"{origin}: {names} gave no usable signal: empty, stuck or out of range. "
                    "Check --channels and --unit."
                )
            raise InputError(
                f"{origin} has no {_SHORTEST_STRETCH_S:g} s without a gap. Give a longer record, or check "
                "--time-unit."
            )
        middle = np.sqrt(2) * np.median([np.hypot(own.rms, own.chatter_rms) for own in self._filters])
        if middle < _LEAST_AMPLITUDE:
            raise self._unlikely(middle, "less than any turning blade has")

    def _unlikely(self, strain: float, verdict: str) -> InputError:
        samples, rounded = self._samples, float(f"{1e6 * strain:.3g}")
        return InputError(
            f"{samples.origin}: read as {samples.reading}, the amplitude is {rounded:,g} µε, "
            f"{verdict}. Check --unit and --channels, and for moments --ei and --depth."
        )
