"""What a detector reads."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse_gateway.errors import InputError

Array = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Pulses:
    """Pulses in columns, oldest first. A bare pulse has `boot` and `count` 0."""

    time_s: Array  # since 1970, UTC
    blade: NDArray[np.int8]  # 1 to 3
    station: NDArray[np.int16]  # index into the turbine's stations
    boot: Integers
    count: Integers  # quanta since that boot, from 1
    # The nodes' readings: NaN where one is unknown, and None where all are.
    temperature_c: Array | None = None
    supply_v: Array | None = None
    edge_hz: Array | None = None  # the first edgewise frequency since the pulse before

    @classmethod
    def of(
        cls,
        time_s: ArrayLike,
        blade: ArrayLike,
        station: ArrayLike = 0,
        boot: ArrayLike = 0,
        count: ArrayLike = 0,
        temperature_c: ArrayLike | None = None,
        supply_v: ArrayLike | None = None,
        edge_hz: ArrayLike | None = None,
    ) -> Self:
        """From sequences; a scalar stands for a whole column."""
        times = np.asarray(time_s, np.float64)
        return cls(
            times,
            np.broadcast_to(np.asarray(blade, np.int8), times.shape),
            np.broadcast_to(np.asarray(station, np.int16), times.shape),
            np.broadcast_to(np.asarray(boot, np.int64), times.shape),
            np.broadcast_to(np.asarray(count, np.int64), times.shape),
            *(
                None if column is None else np.broadcast_to(np.asarray(column, np.float64), times.shape)
                for column in (temperature_c, supply_v, edge_hz)
            ),
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        readings = (self.temperature_c, self.supply_v, self.edge_hz)
        return type(self)(
            self.time_s[rows],
            self.blade[rows],
            self.station[rows],
            self.boot[rows],
            self.count[rows],
            *(None if column is None else column[rows] for column in readings),
        )


@dataclass(frozen=True)
class Harvests:
    """One station's harvest over short periods, oldest first, for a turbine that logs statistics."""

    start_s: Array
    end_s: Array
    energy: Array  # periods × 3 blades, in any unit, such as a load's variance; NaN where unknown

    def __len__(self) -> int:
        return len(self.start_s)


@dataclass(frozen=True)
class PulseLog:
    """Pulses with the names of their stations, root first."""

    pulses: Pulses
    stations: tuple[str, ...]

    def check(self) -> None:
        """Raise InputError for what no detector can read."""
        pulses = self.pulses
        faults = {
            "a time that is not a number": ~np.isfinite(pulses.time_s),
            "a blade other than 1, 2 or 3": (pulses.blade < 1) | (pulses.blade > 3),
            "a station that has no name": (pulses.station < 0) | (pulses.station >= len(self.stations)),
            "a negative boot number or count": (pulses.boot < 0) | (pulses.count < 0),
        }
        for fault, rows in faults.items():
            if rows.any():
                raise InputError(f"the pulse at index {rows.argmax()} has {fault}. Correct or remove it.")
        if not self.stations:
            raise InputError("the log names no station. Give at least one name.")
