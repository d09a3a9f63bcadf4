"""HBM catman's ASCII export: a preamble, then names, units and settings down to a blank line, then data."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bladepulse import InputError
from bladepulse._tables.sampled import Column, SampledTable, stated_number, unrounded_step_s
from bladepulse._tables.table import SECONDS_IN, Chunk
from bladepulse._tables.text import split_line

CATMAN_MARK = b"HBM_CATMAN_DATAFILE"
_STEP = re.compile(r"dt\s*=\s*([\d.,eE+-]+)\s*([mµu]?s)")
_CLOCK = re.compile(r"(time|zeit|temps)\b", re.IGNORECASE)


class CatmanTable(SampledTable):
    def _read_heading(self, lines: Sequence[str]) -> None:
        stated = re.search(r"^SEPARATOR: *(\d{1,3})", "\n".join(lines), re.MULTILINE)
        if stated and chr(int(stated[1])) in lines[-1]:  # a spreadsheet may have changed it since
            self._separator = chr(int(stated[1]))
        rows = [[cell.strip() for cell in split_line(line, self._separator)] for line in lines]
        top = next((n for n, row in enumerate(rows) if sum(map(bool, row)) > 1), len(rows))
        first = next((n for n in range(top + 2, len(rows)) if not any(rows[n])), len(rows)) + 1
        if first >= len(rows):
            raise InputError(
                f"{self.path} is a catman export with no data after its channels' settings. "
                "Export it again, with a time channel."
            )
        names, units = rows[top], rows[top + 1] + [""] * len(rows[top])
        steps = next((row for row in rows[top:first] if any(map(_STEP.match, row))), []) + [""] * len(names)
        columns = [Column(name, units[n], n, _step_s(steps[n])) for n, name in enumerate(names) if name]
        clocks = [column for column in columns if _CLOCK.match(column.name) and column.unit in SECONDS_IN]
        channels = [column for column in columns if column not in clocks]
        self._has_clock = bool(clocks)
        if not channels or not (clocks or channels[0].step):
            raise InputError(f"{self.path} lacks a time or a channel. Export both from catman.")
        axis = clocks[0] if clocks else Column("Time", "s", channels[0].place, channels[0].step)
        self.titles = tuple(line.strip() for line in lines[:top] if line.strip())
        self._expose([axis, *channels], first + 1, columns[-1].place + 1)
        self._width = max(self._width, len(rows[first]))  # rows may end in a separator
        self._settle_decimal(rows[first:])

    def _timed(self, places: Sequence[int]) -> Iterator[Chunk]:
        axis = self._columns[0]
        step = (axis.step or 0.0) / SECONDS_IN[axis.unit]
        start = None if self._has_clock else 0.0
        for chunk in self._file_chunks(places):
            if not len(chunk):
                continue
            if start is None:
                start = stated_number(chunk.text(axis.place, 0)) or 0.0
            times = start + (np.asarray(chunk.lines) - self._first_line) * step
            chunk.cells[-1] = self._checked(times, chunk) if self._has_clock else times
            yield chunk


def _step_s(setting: str) -> float | None:
    found = _STEP.match(setting)
    return unrounded_step_s(found[1], SECONDS_IN[found[2].replace("µ", "u")]) if found else None
