"""The pulse log's optional columns: what a node measured beside its harvest."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bladepulse._tables import Chunk, Table
from bladepulse._tables.cells import name_key, quote


@dataclass(frozen=True)
class Reading:
    name: str  # of the column, and of the field of `Pulses`
    decimals: int  # as written
    least: float
    most: float
    look_alike: str  # a pattern of other names that may have been meant for it

    def is_impossible(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (values < self.least) | (values > self.most)


READINGS = (
    Reading("temperature_c", 2, -90, 150, "temp"),
    Reading("supply_v", 3, 0.1, 60, "supply|volt|batt"),
    Reading("edge_hz", 5, 0.1, 100, "edge|freq|hz"),
)


class ReadingColumns:
    """Those of one table. A mark for "none", such as 0 Hz or −9999, costs the cell and not the pulse."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._impossible: Counter[Reading] = Counter()
        self.columns = {
            reading: column for reading in READINGS if (column := _find(table, reading.name)) is not None
        }

    def read(self, chunk: Chunk) -> dict[str, NDArray[np.float64]]:
        found = {}
        for reading, column in self.columns.items():
            values = chunk.numbers(column, missing_ok=True)
            impossible = reading.is_impossible(values)
            if impossible.any():
                self._impossible[reading] += int(impossible.sum())
                values = np.where(impossible, np.nan, values)
            if not np.isnan(values).all():
                found[reading.name] = values
        return found

    def may_be_misspelt(self, name: str) -> bool:
        absent = (reading for reading in READINGS if reading not in self.columns)
        return any(re.search(reading.look_alike, name, re.IGNORECASE) for reading in absent)

    @property
    def notes(self) -> list[str]:
        return [
            f"{self._table.path.name}: column {quote(reading.name)} lies outside {reading.least:g} to "
            f"{reading.most:g} in {count:,} of its cells, which count as empty."
            for reading, count in self._impossible.items()
        ]


def _find(table: Table, name: str) -> int | None:
    """Also where the unit stands apart, as in "Temperature (°C)"."""
    spelt = [name_key(own + unit) for own, unit in zip(table.names, table.units, strict=True)]
    found = table.find(name)
    return spelt.index(name_key(name)) if found is None and name_key(name) in spelt else found
