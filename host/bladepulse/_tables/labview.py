"""LabVIEW measurement files (.lvm), after NI's specification: a header, then segments that may each have one.

Covered: one, many or no X columns, comments, and segments of the same channels. Special blocks are skipped.
"""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bladepulse import InputError
from bladepulse._tables.sampled import Column, SampledTable, stated_number, unrounded_step_s
from bladepulse._tables.source import Block
from bladepulse._tables.table import Chunk

LABVIEW_MARK = b"LabVIEW Measurement"
_X = "X_Value"

_Tags = dict[str, list[str]]  # a header's rows, by their first cell


@dataclass(frozen=True)
class _Segment:
    first_line: int
    x0: float
    shift: float  # what its own X lacks of the file's


class LabviewTable(SampledTable):
    def _read_heading(self, lines: Sequence[str]) -> None:
        top = next((n for n, line in enumerate(lines) if line.startswith(_X)), None)
        if top is None:
            raise InputError(f"{self.path} has no {_X} row to name its channels. Check that it is whole.")
        self._separator = lines[top][len(_X) :][:1] or "\t"
        self._tags = tags = self._tags_of(lines[: top + 1])
        names = [_X, *tags[_X]]
        names = names[: names.index("Comment")] if "Comment" in names else names
        # A setting stands above its channel, even where every channel has an X column before it.
        units, steps, samples = (
            ["", *tags.get(tag, ()), *[""] * len(names)] for tag in ("Y_Unit_Label", "Delta_X", "Samples")
        )
        in_hz = tags.get("X_Dimension", [""])[0] == "Frequency"
        step_of = stated_number if in_hz else unrounded_step_s
        channels = [
            Column(name, units[n], n, step_of(steps[n]))
            for n, name in enumerate(names)
            if name not in (_X, "") and samples[n] != "0"
        ]
        self._counted = tags.get("X_Columns", [""])[0] == "No"
        if not channels or (self._counted and not channels[0].step):
            raise InputError(f"{self.path} has no channel with X values or a Delta_X. Save it again.")
        place = max(n for n in range(channels[0].place) if names[n] == _X)
        axis = Column(*(("Frequency", "Hz") if in_hz else ("Time", "s")), place, channels[0].step)
        self._expose([axis, *channels], top + 2, channels[-1].place + 1)
        mark = tags.get("Decimal_Separator", [""])[0]
        self._settle_decimal([line.split(self._separator) for line in lines[top + 1 :]])
        self.decimal = self.decimal or (mark if mark in (".", ",") else None)

    def _tags_of(self, lines: Sequence[str]) -> _Tags:
        rows = ([cell.strip() for cell in line.split(self._separator)] for line in lines)
        return {row[0]: row[1:] or [""] for row in rows}

    def _timed(self, places: Sequence[int]) -> Iterator[Chunk]:
        axis = self._columns[0]
        segments = [_Segment(self._first_line, _x0(self._tags), 0.0)]
        for chunk in self._file_chunks(places, self._only_data(segments)):
            lines = np.asarray(chunk.lines)
            first_line, x0, shift = np.array([(s.first_line, s.x0, s.shift) for s in segments]).T
            own = np.searchsorted(first_line, lines, "right") - 1
            x = x0[own] + (lines - first_line[own]) * (axis.step or 0.0)
            chunk.cells[-1] = (x if self._counted else self._checked(x, chunk)) + shift[own]
            yield chunk

    def _only_data(self, segments: list[_Segment]) -> Iterator[Block]:
        """With headers emptied and comments cut, line numbers stay. `segments` grows as headers pass."""
        separator = self._separator.encode()
        beyond = re.compile(
            rb"(?m)^((?:[^%(s)b\n]*%(s)b){%(n)d}[^%(s)b\n]*)%(s)b.*"
            % {b"s": re.escape(separator), b"n": self._width - 1}
        )
        header: list[str] = []
        for block in self._data_blocks():
            data = block.data
            if header or b"*" in data or b"Channels" in data or _X.encode() in data:
                rows = data.split(b"\n")
                for n, row in enumerate(rows[:-1]):
                    if header or row.startswith((b"***", b"Channels", b"Notes", LABVIEW_MARK, _X.encode())):
                        header.append(row.decode())
                        rows[n] = b""
                        if row.startswith(_X.encode()):
                            segments.append(self._segment(header, block.lines[n] + 1, segments[-1]))
                            header = []
                        elif row.startswith(b"***End_Special") and header[0].startswith("***Start_Special"):
                            header = []
                data = b"\n".join(rows)
            if data.count(separator) != (self._width - 1) * len(block.lines):
                data = beyond.sub(rb"\1", data)
            yield block._replace(data=data)

    def _segment(self, header: Sequence[str], first_line: int, before: _Segment) -> _Segment:
        tags = self._tags_of(header)
        for tag in (_X, "Delta_X"):
            if tag in tags and [*filter(None, tags[tag])] != [*filter(None, self._tags.get(tag, ()))]:
                raise InputError(
                    f"{self.path}, line {first_line - 1}: this segment has other channels or another step "
                    "than the first. Save each kind of segment to a file of its own."
                )
        x0, began, first_began = _x0(tags), _began(tags), _began(self._tags)
        if x0 > before.x0 or began is None or first_began is None:
            return _Segment(first_line, x0, before.shift)
        # X starts again, so only the clock says where the segment belongs.
        return _Segment(first_line, x0, (began - first_began).total_seconds())


def _x0(tags: _Tags) -> float:
    return stated_number(tags.get("X0", [""])[0]) or 0.0


def _began(tags: _Tags) -> datetime.datetime | None:
    date, clock = (tags.get(tag, [""])[0] for tag in ("Date", "Time"))
    try:
        return datetime.datetime.fromisoformat(f"{date.replace('/', '-')}T{clock}").replace(tzinfo=None)
    except ValueError:
        return None
