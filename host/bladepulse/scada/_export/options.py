"""What a user may say about a SCADA log or a file of statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from bladepulse import InputError
from bladepulse._tables import TableOptions
from bladepulse._tables.cells import quote
from bladepulse.scada._export.quantities import QUANTITIES
from bladepulse.scada._export.zones import parse_zone

COLUMN_KEYS = (*(quantity.key for quantity in QUANTITIES), "time", "turbine")


@dataclass(frozen=True, kw_only=True)
class ScadaOptions(TableOptions):
    """The command line's options for ten-minute records. None leaves a matter to the file."""

    turbine: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # such as {"air": "T2 [°F]", "pitch": "none"}
    time_zone: str | None = None  # of times that name none
    stamp: Literal["start", "middle", "end"] | None = None  # where in its period a row's time lies
    # For statistics alone:
    channels: Sequence[str] | None = None
    rate_hz: float | None = None  # rows a second, where they have no times

    bad_row_remedy: ClassVar[str] = "Correct that row, or give --skip-bad-rows"

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := next((key for key in self.columns if key not in COLUMN_KEYS), None):
            raise InputError(f"--scada-column knows no {quote(unknown)}. Use {', '.join(COLUMN_KEYS)}.")
        if self.time_zone is not None and parse_zone(self.time_zone) is None:
            raise InputError(
                f"--time-zone {quote(self.time_zone)} is unknown. Give a name such as Europe/Paris, "
                "or an offset such as UTC+01:00 for a clock without summer time."
            )
        if self.stamp not in (None, "start", "middle", "end"):
            raise InputError(f"--stamp cannot be {self.stamp!r}. Use start, middle or end.")
        if self.channels is not None and (isinstance(self.channels, str) or len(self.channels) not in (2, 3)):
            raise InputError("--channels needs two or three names. Give one column for each blade.")
        if self.rate_hz is not None and not 1e-5 <= self.rate_hz <= 0.1:
            raise InputError(
                f"--rate cannot be {self.rate_hz:g} for statistics, where it counts rows a second and not "
                "the gauges' samples. Give 0.001667 for ten-minute rows."
            )
