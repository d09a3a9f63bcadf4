"""Rows of the turbine's own log, as a detector reads them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bladepulse_gateway.detect.pulses import Array

# A row that arrives within this long of its time counts as if it had been there from the start.
WAIT_S = 3600.0


@dataclass(frozen=True)
class ScadaRows:
    """In columns, with NaN for what is unknown."""

    time_s: Array  # the middle of each row's period; since 1970, UTC
    air_c: Array  # outside
    wind_m_s: Array
    power_kw: Array
    rotor_rpm: Array  # or the generator's: only its share of the usual speed counts
    pitch_deg: Array

    @classmethod
    def of(
        cls,
        time_s: ArrayLike,
        air_c: ArrayLike = np.nan,
        wind_m_s: ArrayLike = np.nan,
        power_kw: ArrayLike = np.nan,
        rotor_rpm: ArrayLike = np.nan,
        pitch_deg: ArrayLike = np.nan,
    ) -> Self:
        """From sequences; a scalar stands for a whole column."""
        times = np.asarray(time_s, np.float64)
        columns = (air_c, wind_m_s, power_kw, rotor_rpm, pitch_deg)
        return cls(times, *(np.broadcast_to(np.asarray(c, np.float64), times.shape) for c in columns))

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))
