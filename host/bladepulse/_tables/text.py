"""Delimited text: CSV, TSV, Campbell TOA5 and OpenFAST's .out.

Arrow splits each regular block. A block with a ragged row or a comment goes through the csv module instead.
"""

import csv
import io
import re
import statistics
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._tables.arrow import from_texts, to_numpy
from bladepulse._tables.cells import find_decimal_mark, quote
from bladepulse._tables.layout import HEAD_ROWS, find_layout, looks_like_data
from bladepulse._tables.source import Block, TextSource
from bladepulse._tables.table import Chunk, Table, TableOptions

_SEPARATORS = "\t;|, "  # a tie goes to the earlier, since commas and spaces also occur inside cells
_BLOCKS_AHEAD = 2
_NOT_A_ROW = ("#", "```")


class TextTable(Table):
    def __init__(self, path: Path, source: Path, options: TableOptions) -> None:
        super().__init__(path, source, options)
        self._text = TextSource(path, source, options.encoding)
        lines = self._head()
        self._separator = max(_SEPARATORS, key=lambda separator: _fitness(lines, separator))
        self._check_width(max(len(split_line(line, self._separator)) for line in lines))
        self._header_line: bytes | None = None
        self._heading: set[tuple[str, ...]] = set()
        self._read_heading(lines)

    def _read_heading(self, lines: Sequence[str]) -> None:
        rows = [split_line(line, self._separator) for line in lines]
        if not any(cell.strip() for row in rows for cell in row):
            raise self.no_rows()
        layout = find_layout(rows)
        self.names, self.units = layout.names, layout.units
        self.has_header = layout.header_row is not None
        top = layout.first_data_row if layout.header_row is None else layout.header_row
        self.titles = tuple(line.strip() for line in lines[:top] if line.strip())
        self._first_line = layout.first_data_row + 1
        self._header_line = lines[top].encode() + b"\n" if self.has_header else None
        self._heading = {tuple(cell.strip() for cell in row) for row in rows[: layout.first_data_row]}
        data = [row for row in rows[layout.first_data_row :] if any(row)]
        self._named = len(self.names)
        self._width = max([self._named, *(len(row) for row in data[:1])])
        self._settle_decimal(data)

    def _settle_decimal(self, data: Sequence[Sequence[str]]) -> None:
        cells = [cell for row in data for cell in row[:20]][:1500]
        self.decimal = self.decimal or find_decimal_mark(cells)
        if self.decimal is None and self._separator == ";" and any("," in cell for cell in cells):
            self.decimal = ","

    def _head(self) -> list[str]:
        lines: list[str] = []
        for block, _, _ in self._text.blocks():
            if not lines and len(re.findall(rb"[\0-\x08\x0e-\x1a]", block[:512])) > 16:
                raise InputError(f"{self.path} is binary, in no format known here. Save it as CSV.")
            lines += block.decode().split("\n")[:-1]
            if len(lines) >= HEAD_ROWS or sum(map(len, lines)) > 500_000:
                break
        if not any(line.strip() for line in lines):
            raise InputError(f"{self.path} is empty. Check that it was saved whole.")
        return lines[:HEAD_ROWS]

    def check_legible(self, text: str) -> None:
        if self._text.guessed_code_page and re.search(
            r"[^\0-\x7f]{3}|[^\0-\x7f]{2}.?[^\0-\x7f]|\ufffd", text
        ):
            raise InputError(
                f"{self.path} is neither UTF-8 nor Western European text: it seems to hold {quote(text)}. "
                "Name its code page with --encoding, such as cp1251, gbk, cp932 or cp949."
            )

    def _chunks(self, columns: Sequence[int]) -> Iterator[Chunk]:
        return self._file_chunks(columns)

    def _file_chunks(self, columns: Sequence[int], blocks: Iterator[Block] | None = None) -> Iterator[Chunk]:
        # Arrow lets go of the interpreter, so the next blocks are split while the caller converts this one.
        pool = ThreadPoolExecutor(_BLOCKS_AHEAD)
        try:
            ahead: deque[tuple[Block, Future[Chunk | None]]] = deque()
            for number, block in enumerate(blocks or self._data_blocks()):
                ahead.append((block, pool.submit(self._by_arrow, block, columns)))
                if not number or len(ahead) > _BLOCKS_AHEAD:  # many callers want only the first
                    oldest, split = ahead.popleft()
                    yield split.result() or self._irregular(oldest, columns)
            for oldest, split in ahead:
                yield split.result() or self._irregular(oldest, columns)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _data_blocks(self) -> Iterator[Block]:
        for data, lines, done in self._text.blocks():
            above = max(self._first_line - lines.start, 0)
            if above < len(lines):
                yield Block(data.split(b"\n", above)[-1], lines[above:], done)

    def _by_arrow(self, block: Block, columns: Sequence[int]) -> Chunk | None:
        if chunk := self._regular(block, columns):
            return chunk
        # Rows of bare separators and repeated headers are common enough to be kept off the slow path.
        idle = b"[ %b]+" % re.escape(self._separator.encode())
        if self._header_line:
            idle += b"|" + re.escape(self._header_line[:-1])
        data, emptied = re.subn(b"\n(?:%b)(?=\n)" % idle, b"\n", b"\n" + block.data)
        return self._regular(block._replace(data=data[1:]), columns) if emptied else None

    def _regular(self, whole: Block, columns: Sequence[int]) -> Chunk | None:
        block = whole.data
        if (self._header_line and self._header_line in block) or (b"#" in block and b"\n#" in b"\n" + block):
            return None
        separator = self._separator
        if separator == " ":
            block, separator = b"\n".join(b"\t".join(row.split()) for row in block.split(b"\n")), "\t"
        keys = [str(column) for column in columns]
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(column) for column in range(self._width)],
                    block_size=len(block) + 1,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, quote_char=b'"' in block and '"'),
                pyarrow.csv.ConvertOptions(
                    include_columns=keys, column_types=dict.fromkeys(keys, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        lines: range | NDArray[np.intp] = whole.lines
        if parsed.num_rows != len(lines):  # Arrow passes over empty lines
            ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            lines = whole.lines.start + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
        if not 0 < parsed.num_rows == len(lines):
            return None
        cells = {column: parsed[key].chunk(0) for column, key in zip(columns, keys, strict=True)}
        if self._width > self._named and block.count(separator.encode() + b"\n") != len(lines):
            return None  # something stands beyond the last name
        blank = np.ones(len(lines), bool)
        for texts in cells.values():
            blank &= to_numpy(pc.binary_length(texts), np.int32) == 0
            if not blank.any():
                return Chunk(self, cells, lines, whole.done)
        return None

    def _irregular(self, block: Block, columns: Sequence[int]) -> Chunk:
        rows, lines, width = [], [], self._named
        for number, row in self._rows(block.data.decode(), block.lines.start):
            cells = tuple(cell.strip() for cell in row)
            is_comment = "".join(cells[:1]).startswith(_NOT_A_ROW) and not looks_like_data(cells[1:])
            if not any(cells) or is_comment or cells in self._heading:  # joined files repeat their heading
                continue
            if len(cells) < width or any(cells[width:]):
                self.reject(number, f"the row has {len(cells)} cells, but the table has {width} columns")
                continue
            rows.append(cells)
            lines.append(number)
        texts = {column: from_texts([row[column] for row in rows]) for column in columns}
        return Chunk(self, texts, lines, block.done)

    def _rows(self, text: str, line: int) -> Iterator[tuple[int, list[str]]]:
        if self._separator == " ":
            yield from enumerate((split_line(row, " ") for row in text.split("\n")), line)
            return
        reader = csv.reader(io.StringIO(text), delimiter=self._separator, skipinitialspace=True)
        start = line
        try:
            for row in reader:
                if sum(cell.count("\n") for cell in row) > 20:
                    raise csv.Error
                yield start, row
                start = line + reader.line_num
        except csv.Error:
            raise InputError(
                f"{self.path}, line {start}: a quotation mark is never closed. Correct or delete that row."
            ) from None


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.lstrip("#% ").split()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _fitness(lines: Sequence[str], separator: str) -> tuple[int, int]:
    """How many of the last lines split into values; for a table without values, how many split at all."""
    rows = [split_line(line, separator) for line in [line for line in lines if line.strip(" \t;,")][-20:]]
    split = [row for row in rows if len(row) > 1]
    if separator == " " and split:  # or a heading such as "flap 1.7 Hz" would count as one more row of values
        usual = statistics.mode(map(len, reversed(split)))
        split = [row for row in split if len(row) == usual]
    return sum(map(looks_like_data, split)), len(split) * (separator != " ")
