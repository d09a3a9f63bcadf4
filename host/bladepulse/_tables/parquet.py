"""Apache Parquet. Numbers stay numbers, and a timestamp with a zone is seconds since 1970."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._tables.arrow import from_numpy, from_texts, to_numpy
from bladepulse._tables.cells import tidy
from bladepulse._tables.layout import find_layout
from bladepulse._tables.source import open_bytes
from bladepulse._tables.table import Chunk, Table, TableOptions

_CHUNK_ROWS = 1 << 16
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class ParquetTable(Table):
    row_word = "row"

    def __init__(self, path: Path, source: Path, options: TableOptions) -> None:
        super().__init__(path, source, options)
        with self._open() as file:
            fields = [field for field in file.schema_arrow if _is_column(field)]
            if not fields or not file.metadata.num_rows:
                raise self.no_rows()
        self._check_width(len(fields))
        self._fields = [field.name for field in fields]
        headings = [_heading(field) for field in fields]
        self.names, self.units = tuple(name for name, _ in headings), tuple(unit for _, unit in headings)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        from pyarrow.parquet import ParquetFile

        with open_bytes(self.source) as (stream, _):
            try:
                yield ParquetFile(stream)
            except (pa.ArrowException, OSError) as error:
                cause = " ".join(str(error).split())[:100]
                raise InputError(f"{self.path} is a damaged Parquet file ({cause}). Copy it again.") from None

    def _chunks(self, columns: Sequence[int]) -> Iterator[Chunk]:
        names = [self._fields[column] for column in columns]
        if twice := next((name for name in names if self._fields.count(name) > 1), None):
            raise InputError(f"{self.path} has several columns named {twice!r}. Rename all but one.")
        with self._open() as file:
            done = 0
            for batch in file.iter_batches(_CHUNK_ROWS, columns=names):
                cells = {column: _cells(batch[name]) for column, name in zip(columns, names, strict=True)}
                first, done = done, done + batch.num_rows
                yield Chunk(self, cells, range(first + 1, done + 1), done / file.metadata.num_rows)


def _is_column(field: pa.Field) -> bool:
    is_row_number = field.name.startswith("__index_level_") and pa.types.is_integer(field.type)  # pandas's
    return not is_row_number and not pa.types.is_nested(field.type)


def _heading(field: pa.Field) -> tuple[str, str]:
    layout = find_layout([[field.name or "column"]])
    name, unit = (layout.names[0], layout.units[0]) if layout.header_row == 0 else (tidy(field.name), "")
    if pa.types.is_duration(field.type):
        return name, "s"
    return name, "UTC" if pa.types.is_timestamp(field.type) and field.type.tz else unit


def _cells(values: pa.Array) -> "pa.StringArray | NDArray[np.float64]":
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    kind = values.type
    if pa.types.is_duration(kind) or (pa.types.is_timestamp(kind) and kind.tz):
        return _floats(values.view(pa.int64())) / _PER_SECOND[kind.unit]
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_boolean(kind):
        return _floats(values)
    if pa.types.is_integer(kind):
        numbers = _floats(values)
        # As text, a gap is an empty cell, and a number beyond a float's digits stays exact.
        if (np.abs(numbers) < 2.0**53).all():
            return numbers
    return pc.coalesce(pc.cast(values, pa.string()), from_texts([""])[0])


def _floats(values: pa.Array) -> NDArray[np.float64]:
    numbers = pc.cast(values, pa.float64(), safe=False)
    return to_numpy(pc.coalesce(numbers, from_numpy(np.array([np.nan]))[0]), np.float64)
