"""Pulses on their way from a reader to the analysis."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bladepulse_gateway.detect import PulseLog, Pulses


@dataclass(frozen=True)
class PulseStream:
    """A log that is read once, oldest first."""

    stations: tuple[str, ...]
    batches: Iterator[Pulses]
    size: int | None = None  # unknown while its file is still being read

    @classmethod
    def of(cls, log: PulseLog) -> Self:
        return cls(log.stations, iter([log.pulses]), len(log.pulses))

    def whole(self) -> PulseLog:
        batches = list(self.batches) if self.size is None else self.batches
        return PulseLog(joined(batches, self.size or sum(map(len, batches))), self.stations)


def columns_of(pulses: Pulses) -> dict[str, NDArray[Any]]:
    """By field name, without the readings that are None."""
    return {name: column for name, column in vars(pulses).items() if column is not None}


def joined(batches: Iterable[Pulses], size: int) -> Pulses:
    """`size` pulses in all, end to end. A reading that only some batches have is NaN in the others."""
    columns = {name: np.empty(size, none.dtype) for name, none in columns_of(Pulses.of([], [])).items()}
    done = 0
    for batch in batches:
        for name, column in columns_of(batch).items():
            if name not in columns:
                columns[name] = np.full(size, np.nan)
            columns[name][done : done + len(batch)] = column
        done += len(batch)
    return Pulses(**columns)
