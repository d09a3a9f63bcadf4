"""Text from acquisition programs, whose header states the channels and their sample step."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._tables.cells import parse_number, quote
from bladepulse._tables.table import Chunk
from bladepulse._tables.text import TextTable

# Converters divide a crystal's rate, so theirs are products of twos and fives, with at most one three.
_USUAL_RATES_HZ = sorted({2**a * 5**b * c for a in range(20) for b in range(7) for c in (1, 3)})


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    place: int  # among the file's cells
    step: float | None


class SampledTable(TextTable):
    """Column 0 is the time or frequency, whether or not the file has cells for it."""

    def _expose(self, columns: Sequence[Column], first_line: int, width: int) -> None:
        self._columns = columns
        self.names, self.units = tuple(c.name for c in columns), tuple(c.unit for c in columns)
        self._first_line, self._named, self._width = first_line, width, width

    @abstractmethod
    def _timed(self, places: Sequence[int]) -> Iterator[Chunk]:
        """The file's chunks, with what column 0 should hold under the key −1."""

    def _checked(self, counted: NDArray[np.float64], chunk: Chunk) -> NDArray[np.float64]:
        """Written times are rounded, even to less than the step, so they count only where they show a gap."""
        clock = Chunk(self, {0: chunk.cells[self._columns[0].place]}, chunk.lines, chunk.done)
        written = clock.numbers(0, missing_ok=True)
        rounding = min((_last_place(clock.text(0, row)) for row in range(len(clock))[-5:]), default=0.0)
        agrees = np.abs(counted - written) <= rounding
        agrees[1:-1] |= agrees[:-2] & agrees[2:]
        return np.where(agrees, counted, written) if self._columns[0].step else written

    def _chunks(self, columns: Sequence[int]) -> Iterator[Chunk]:
        axis = self._columns[0]
        for column in (self._columns[n] for n in columns):
            if axis.step and column.step and abs(column.step / axis.step - 1) > 1e-3:
                raise InputError(
                    f"{self.path}: {quote(column.name)} has a step of {column.step:g} {axis.unit}, but the "
                    f"first channel has {axis.step:g}. Export channels of one sample rate together."
                )
        places = {n: self._columns[n].place for n in columns}
        # With one channel at least, since a row counts as blank if all that is asked of it is.
        for chunk in self._timed(sorted({*places.values(), axis.place, self._columns[1].place})):
            chunk.cells = {n: chunk.cells[place if n else -1] for n, place in places.items()}
            yield chunk


def stated_number(text: str) -> float | None:
    """Headers group no thousands, so a comma is a decimal mark."""
    return parse_number(text.replace(",", "."), ".")


def _last_place(text: str) -> float:
    """What the last digit of a number is worth."""
    if not re.fullmatch(r"[+-]?\d*[.,]?\d+([eE][+-]?\d{1,3})?", text.strip()):
        return 0.0
    return 10.0 ** int(Decimal(text.replace(",", ".")).as_tuple().exponent)


def unrounded_step_s(text: str, unit_s: float = 1.0) -> float | None:
    """0.000977 s is 1/1024 s: taken as written, it would lower every frequency by 0.04 %."""
    step_s = (stated_number(text) or 0.0) * unit_s
    if not step_s > 0:
        return None
    rate_hz = min(_USUAL_RATES_HZ, key=lambda rate_hz: abs(1 / rate_hz - step_s))
    rounding_s = min(0.501 * _last_place(text) * unit_s, 0.005 * step_s)
    return 1 / rate_hz if abs(1 / rate_hz - step_s) <= rounding_s else step_s
