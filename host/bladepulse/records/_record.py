"""Any record as pulses: a pulse log as it is, and a load record through the harvester model."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse import InputError
from bladepulse._pulse_stream import PulseStream
from bladepulse._read_ahead import read_ahead
from bladepulse._tables import Paths, Progress, Table, open_tables
from bladepulse._tables.times import is_date
from bladepulse.records._channels import is_flapwise
from bladepulse.records._edge.meter import SLOWEST_HZ, EdgeMeter
from bladepulse.records._harvester import Harvester
from bladepulse.records._options import RecordOptions
from bladepulse.records._plain_log import NotPlain, open_plain
from bladepulse.records._pulse_log import DEFAULT_STATION, holds_pulses, open_pulses
from bladepulse.records._repairs import Repair
from bladepulse.records._samples import ArraySamples, FileSamples, Samples
from bladepulse.records._strain import StrainStream
from bladepulse_gateway.detect import PulseLog

Result = TypeVar("Result")

_READING_SHARE = 0.3  # of the progress


@dataclass(frozen=True)
class Loads:
    """What a load record held."""

    channels: tuple[str, ...]
    sample_rate_hz: float
    duration_s: float  # without gaps and outages
    energy_uj: tuple[float, ...]  # of each blade, the part short of a quantum included
    repairs: tuple[Repair, ...]
    edge_hz: tuple[float | None, ...] = (None, None, None)  # of each blade, over the whole record


@dataclass(frozen=True)
class Record:
    log: PulseLog
    dated: bool  # if not, the times are the file's own seconds
    notes: tuple[str, ...]  # for the user: what was assumed, repaired or skipped
    loads: Loads | None  # None for a pulse log


@dataclass(frozen=True)
class OpenRecord:
    """A `Record` whose pulses need not fit in memory."""

    pulses: PulseStream
    notes: tuple[str, ...]
    loads: Loads | None


def read_record(
    paths: Paths, options: RecordOptions | None = None, progress: Progress | None = None
) -> Record:
    """One or more pulse logs, or one or more load records, which are streamed."""
    options = options or RecordOptions()
    tables = open_tables(paths, options)
    if not _are_logs(tables):
        return _harvest(FileSamples(tables, options), options, progress)
    with open_pulses(tables, progress) as (stream, notes):
        log = stream.whole()
    return Record(log, is_date(log.pulses.time_s[0]), (*notes, *_unused(options)), None)


def stream_record(
    paths: Paths, options: RecordOptions, progress: Progress, use: Callable[[OpenRecord, Progress], Result]
) -> Result:
    """What `use` makes of a record. It may be cut short and called again, and must then start afresh."""
    tables = open_tables(paths, options)
    are_logs = _are_logs(tables)
    if are_logs and len(tables) == 1:
        with suppress(NotPlain), open_plain(tables[0], progress) as stream:
            return use(OpenRecord(stream, _unused(options), None), lambda share: None)

    def reading(share: float) -> None:
        progress(_READING_SHARE * share)

    def using(share: float) -> None:
        progress(_READING_SHARE + (1 - _READING_SHARE) * share)

    if are_logs:
        with open_pulses(tables, reading) as (stream, notes):
            return use(OpenRecord(stream, (*notes, *_unused(options)), None), using)
    record = _harvest(FileSamples(tables, options), options, reading)
    return use(OpenRecord(PulseStream.of(record.log), record.notes, record.loads), using)


def _are_logs(tables: Sequence[Table]) -> bool:
    logs = [table for table in tables if holds_pulses(table)]
    if logs and (other := next((table for table in tables if table not in logs), None)):
        raise InputError(f"{logs[0].path} is a pulse log but {other.path} is not. Give one kind at a time.")
    return bool(logs)


def _unused(options: RecordOptions) -> tuple[str, ...]:
    if options.channels or options.unit or options.ei_nm2 or options.depth_m or options.blade_files:
        return ("This is a pulse log, so the options for load records were not used.",)
    return ()


def harvest_strain(time_s: ArrayLike, strain: ArrayLike, options: RecordOptions | None = None) -> Record:
    """As `read_record`, for raw strain of shape (3, n) with NaN where a sample is missing."""
    options = options or RecordOptions()
    return _harvest(ArraySamples(time_s, strain, options), options, None)


def _harvest(samples: Samples, options: RecordOptions, progress: Progress | None) -> Record:
    stream = StrainStream(samples, options)
    harvester = Harvester(options.quantum_uj, options.design_factor_mm3)
    rate_hz, dated = stream.cleaner.rate_hz, False
    shows_mode = rate_hz >= SLOWEST_HZ and not any(map(is_flapwise, samples.channels))
    meters = [EdgeMeter(rate_hz) for _ in samples.channels] if shows_mode else []
    readings_hz: list[list[NDArray[np.float64]]] = [[], [], []]
    for stretch in read_ahead(stream.stretches, progress):
        pulses_s = harvester.feed(stretch.time_s, stretch.strain, stretch.after_gap)
        for blade, meter in enumerate(meters):
            meter.feed(stretch.time_s, stretch.unfiltered[blade], stretch.after_gap)
            readings_hz[blade].append(meter.readings_hz(pulses_s[blade]))
        dated = is_date(stretch.time_s[0])
    loads = Loads(
        channels=samples.channels,
        sample_rate_hz=samples.clock.rate_hz,
        duration_s=stream.cleaner.duration_s,
        energy_uj=tuple(harvester.energy_uj.tolist()),
        repairs=stream.repairs,
        edge_hz=tuple(meter.whole_hz for meter in meters) or (None, None, None),
    )
    edge_hz = np.concatenate([[], *itertools.chain(*readings_hz)])
    pulses = harvester.pulses(None if np.isnan(edge_hz).all() else edge_hz)
    return Record(PulseLog(pulses, (DEFAULT_STATION,)), dated, stream.notes, loads)
