"""The quick way through a pulse log that is just as a gateway exports it, and in order of time.

It is converted block by block, as the pulses are asked for. The first doubt raises `NotPlain`; the caller
then starts again with `_pulse_log`, which reads any log and words all the errors.
"""

import itertools
import re
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bladepulse._pulse_stream import PulseStream
from bladepulse._tables import Progress, Table
from bladepulse._tables.arrow import from_numpy, view_of
from bladepulse.records._pulse_log import root_first
from bladepulse.records._readings import READINGS
from bladepulse_gateway.detect import Pulses

_BLOCK_BYTES = 4 << 20
_TYPES = {
    "time": pa.timestamp("ms", "UTC"),
    "blade": pa.int8(),
    "station": pa.dictionary(pa.int32(), pa.string()),
    "boot": pa.int64(),
    "count": pa.int64(),
}
_STATION = re.compile(r"\w([\w .-]{0,30}\w)?", re.ASCII)
_MOST_STATIONS = 16
_YEAR_2200_S = 7.25e9


class NotPlain(Exception):
    """Whatever was made of the pulses so far must be dropped."""


@contextmanager
def open_plain(table: Table, progress: Progress) -> Iterator[PulseStream]:
    options, readings = table.options, {reading.name for reading in READINGS}
    if options.time_column or options.time_unit or options.encoding or options.decimal == "comma":
        raise NotPlain
    if table.names[: len(_TYPES)] != tuple(_TYPES) or not readings.issuperset(table.names[len(_TYPES) :]):
        raise NotPlain
    with closing(_blocks(table.source, table.names, progress)) as blocks:
        first = next(blocks, None)
        if first is None:
            raise NotPlain
        stations = _stations(first)
        yield PulseStream(stations, _batches(itertools.chain([first], blocks), stations))


def _blocks(path: Path, names: tuple[str, ...], progress: Progress) -> Generator[pa.RecordBatch, None, None]:
    reading = pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2 * _BLOCK_BYTES)
    parsing = pyarrow.csv.ParseOptions(quote_char=False)
    types = {name: _TYPES.get(name, pa.float64()) for name in names}
    converting = pyarrow.csv.ConvertOptions(column_types=types, null_values=[""])
    pool = pa.system_memory_pool()  # the default one gives its pages back after each block
    try:
        for lines in _lines(path, ",".join(names).encode(), progress):
            block = pyarrow.csv.read_csv(
                pa.BufferReader(lines), reading, parsing, converting, memory_pool=pool
            )
            yield from block.to_batches()
    except (pa.ArrowException, OSError):
        raise NotPlain from None


def _lines(path: Path, header: bytes, progress: Progress) -> Iterator[pa.Buffer]:
    """Each block of whole lines overwrites the one before."""
    with pa.OSFile(str(path)) as file:
        size, is_packed = file.size(), file.read_at(2, 0) == b"\x1f\x8b"
        file.seek(0)
        stream = pa.CompressedInputStream(file, "gzip") if is_packed else file
        if stream.read(len(header) + 1).rstrip(b"\r\n") != header:
            raise NotPlain
        block, rest = pa.allocate_buffer(_BLOCK_BYTES), b""
        view = memoryview(block).cast("B")
        while True:
            view[: len(rest)] = rest
            filled = len(rest) + stream.readinto(view[len(rest) :])
            progress(file.tell() / size)
            if filled < len(view):
                yield from [block[:filled]] if filled else []
                return
            _, line_end, rest = bytes(view[-1000:]).rpartition(b"\n")
            if not line_end:
                raise NotPlain
            yield block[: filled - len(rest)]


def _stations(first: pa.RecordBatch) -> tuple[str, ...]:
    """All of them, unless a later block proves otherwise."""
    names = first["station"].dictionary.to_pylist()
    are_distinct = len(set(map(str.lower, names))) == len(names)
    if len(names) > _MOST_STATIONS or not (are_distinct and all(map(_STATION.fullmatch, names))):
        raise NotPlain
    codes, blades = view_of(first["station"].indices, np.int32), view_of(first["blade"], np.int8)
    if any(np.ptp(blades[codes == code]) == 0 for code in range(len(names))):  # perhaps misspelt
        raise NotPlain
    return tuple(sorted(names, key=lambda name: root_first(name.lower())))


def _batches(blocks: Iterator[pa.RecordBatch], stations: tuple[str, ...]) -> Iterator[Pulses]:
    latest_s = 0.0
    for block in blocks:
        names = block["station"].dictionary.to_pylist()
        if any(block[name].null_count for name in _TYPES) or not set(names) <= set(stations):
            raise NotPlain
        places = np.array([stations.index(name) for name in names], np.int16)
        pulses = Pulses(
            time_s=view_of(block["time"], np.int64) / 1000,
            blade=view_of(block["blade"], np.int8),
            station=places.take(view_of(block["station"].indices, np.int32)),
            boot=view_of(block["boot"], np.int64),
            count=view_of(block["count"], np.int64),
            **_readings(block),
        )
        time_s, blade = pulses.time_s, pulses.blade
        if time_s[0] < latest_s or time_s[-1] > _YEAR_2200_S or (time_s[1:] < time_s[:-1]).any():
            raise NotPlain
        if blade.min() < 1 or blade.max() > 3 or pulses.boot.min() < 0 or pulses.count.min() < 1:
            raise NotPlain
        latest_s = time_s[-1]
        yield pulses


def _readings(block: pa.RecordBatch) -> dict[str, np.ndarray]:
    found, unknown = {}, from_numpy(np.array([np.nan]))[0]
    for reading in READINGS:
        if reading.name in block.schema.names and block[reading.name].null_count < len(block):
            values = found[reading.name] = view_of(pc.coalesce(block[reading.name], unknown), np.float64)
            if reading.is_impossible(values).any():
                raise NotPlain
    return found
