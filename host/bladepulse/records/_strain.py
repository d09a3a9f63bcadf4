"""A load record's cleaned strain, as a stream or whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse import InputError
from bladepulse._tables import Paths, Progress, open_tables
from bladepulse.records._cleaning import Cleaner, Stretch
from bladepulse.records._options import RecordOptions
from bladepulse.records._pulse_log import holds_pulses
from bladepulse.records._repairs import Repair
from bladepulse.records._samples import ArraySamples, FileSamples, Samples

_UNEQUAL = 0.03  # healthy blades' amplitudes differ by about this much


@dataclass(frozen=True, eq=False)
class Strain:
    time_s: NDArray[np.float64]
    strain: NDArray[np.float64]  # a row for each blade, without its mean
    starts: NDArray[np.intp]  # the first sample of each unbroken stretch
    sample_rate_hz: float
    channels: tuple[str, ...]
    repairs: tuple[Repair, ...]
    notes: tuple[str, ...]


class StrainStream:
    """Iterate `stretches` once; `repairs` and `notes` are then complete."""

    def __init__(self, samples: Samples, options: RecordOptions) -> None:
        self.samples = samples
        self.cleaner = Cleaner(samples, options.low_pass_hz)
        self._gains = _equalising_gains(samples, options) if options.equalise_h else None

    def stretches(self, progress: Progress | None) -> Iterator[Stretch]:
        for stretch in self.cleaner.stretches(progress):
            yield stretch if self._gains is None else replace(stretch, strain=stretch.strain * self._gains)

    @property
    def repairs(self) -> tuple[Repair, ...]:
        gains = [] if self._gains is None else zip(self.samples.channels, self._gains.flat, strict=True)
        return (*self.cleaner.repairs, *(Repair("scale", channel, float(gain)) for channel, gain in gains))

    @property
    def notes(self) -> tuple[str, ...]:
        faults = [repair for repair in self.repairs if repair.kind not in ("bias", "drift", "chatter")]
        filtered = [
            f"{kind} of up to {max(sizes):,.0f} µε"
            for kind in ("bias", "drift", "chatter")
            if (sizes := [abs(repair.size) for repair in self.repairs if repair.kind == kind])
        ]
        notes = [*self.samples.notes, *map(str, faults), *self.cleaner.notes]
        if filtered:
            notes.append(f"Filtered off: {', '.join(filtered)}.")
        rms = self.cleaner.rms
        if self._gains is None and rms.all() and np.abs(rms / np.median(rms) - 1).max() > _UNEQUAL:
            notes.append(
                f"The blades' amplitudes stand as {' : '.join(f'{r:.3f}' for r in rms / np.median(rms))}. "
                "That may be the gauges' scale or damage, so it was left in."
            )
        return tuple(notes)


def _equalising_gains(samples: Samples, options: RecordOptions) -> NDArray[np.float64]:
    """From the first hours alone, and then fixed: a gain that followed the record would cancel damage."""
    cleaner = Cleaner(samples, options.low_pass_hz)
    wanted = round(3600 * (options.equalise_h or 0) * cleaner.rate_hz)
    power = np.zeros(3)
    for stretch in cleaner.stretches():
        if stretch.strain.any(axis=1).all():
            power += np.square(stretch.strain[:, :wanted]).sum(axis=1)
            wanted -= len(stretch.time_s)
        if wanted <= 0 and power.all():
            return np.sqrt(np.median(power) / power)[:, None]
    raise InputError(
        f"{samples.origin} is shorter than --equalise {options.equalise_h:g} hours, so equalising would "
        "cancel any damage in it. Give fewer hours."
    )


def read_strain(
    paths: Paths, options: RecordOptions | None = None, progress: Progress | None = None
) -> Strain:
    """The cleaned strain of one or more load records, whole: 32 bytes a sample."""
    options = options or RecordOptions()
    tables = open_tables(paths, options)
    for table in filter(holds_pulses, tables):
        raise InputError(f"{table.path} is a pulse log, and holds no strain. Give a load record.")
    return _gather(StrainStream(FileSamples(tables, options), options), progress)


def clean_strain(time_s: ArrayLike, strain: ArrayLike, options: RecordOptions | None = None) -> Strain:
    """As `read_strain`, for strain of shape (3, n) with NaN where a sample is missing."""
    options = options or RecordOptions()
    return _gather(StrainStream(ArraySamples(time_s, strain, options), options), None)


def _gather(stream: StrainStream, progress: Progress | None) -> Strain:
    stretches = list(stream.stretches(progress))
    firsts = np.cumsum([0, *(len(stretch.time_s) for stretch in stretches[:-1])])
    return Strain(
        time_s=np.concatenate([stretch.time_s for stretch in stretches]),
        strain=np.hstack([stretch.strain for stretch in stretches]),
        starts=firsts[[stretch.after_gap for stretch in stretches]],
        sample_rate_hz=stream.cleaner.rate_hz,
        channels=stream.samples.channels,
        repairs=stream.repairs,
        notes=stream.notes,
    )
