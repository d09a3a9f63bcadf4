"""Writes pulse logs."""

import gzip
import os
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bladepulse._tables.arrow import from_numpy, from_texts, to_numpy
from bladepulse.records._readings import READINGS, Reading
from bladepulse_gateway.detect import PulseLog, Pulses

_COLUMNS = ("time", "blade", "station", "boot", "count")
_CHUNK_ROWS = 100_000


def write_pulse_log(log: PulseLog, target: str | os.PathLike[str] | IO[bytes]) -> None:
    """To a binary stream or a path, with times to the millisecond. A path that ends in .gz is packed.

    A file is replaced only once the new one is whole.
    """
    if not isinstance(target, str | os.PathLike):
        _write(log, target)
        return
    path = Path(target)
    is_file = not path.exists() or (path.is_file() and not path.is_symlink())  # and not /dev/stdout
    draft = path.with_name(f".{path.name}.{os.getpid()}") if is_file else path
    try:
        with ExitStack() as stack:
            stream: IO[bytes] | gzip.GzipFile = stack.enter_context(draft.open("wb"))
            if path.suffix.lower() == ".gz":  # without name or date, so that equal logs are equal files
                stream = stack.enter_context(gzip.GzipFile("", "wb", 3, stream, mtime=0))
            _write(log, stream)
        if is_file:
            draft.replace(path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        if is_file and draft.exists():
            draft.unlink()


def _write(log: PulseLog, stream: IO[bytes] | gzip.GzipFile) -> None:
    readings = [reading for reading in READINGS if getattr(log.pulses, reading.name) is not None]
    stream.write(",".join([*_COLUMNS, *(reading.name for reading in readings)]).encode() + b"\n")
    stations = from_texts([_csv_cell(name) for name in log.stations])
    for start in range(0, len(log.pulses), _CHUNK_ROWS):
        stream.write(_rows(log.pulses[start : start + _CHUNK_ROWS], stations, readings))


def _rows(pulses: Pulses, stations: pa.StringArray, readings: list[Reading]) -> bytes:
    nothing, comma, zone, line_feed = from_texts(["", ",", "Z", "\n"])
    milliseconds = from_numpy(np.round(pulses.time_s * 1000).astype(np.int64))
    time = pc.replace_substring(pc.cast(milliseconds.view(pa.timestamp("ms")), pa.string()), " ", "T")
    blade, boot, count = (
        pc.cast(from_numpy(column), pa.string()) for column in (pulses.blade, pulses.boot, pulses.count)
    )
    counted = pc.cast(from_numpy(pulses.count), pa.bool_())
    rows = pc.binary_join_element_wise(
        pc.binary_join_element_wise(time, zone, nothing),
        blade,
        stations.take(from_numpy(pulses.station)),
        pc.if_else(counted, boot, nothing),
        pc.if_else(counted, count, nothing),
        *(_cells(getattr(pulses, reading.name), reading.decimals, nothing) for reading in readings),
        comma,
    )
    rows = pc.binary_join_element_wise(rows, line_feed, nothing)
    return rows.buffers()[2][: int(to_numpy(pc.binary_length(rows), np.int32).sum())].to_pybytes()


def _cells(values: NDArray[np.float64], decimals: int, nothing: pa.StringScalar) -> pa.StringArray:
    numbers = from_numpy(np.round(values, decimals))
    return pc.if_else(pc.is_finite(numbers), pc.cast(numbers, pa.string()), nothing)


def _csv_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',";\n') else text
