"""What a user may say about a record."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from bladepulse import InputError
from bladepulse._loads.units import UNIT_CHOICES, parse_unit
from bladepulse._tables import TableOptions
from bladepulse._tables.cells import quote
from bladepulse.records._harvester import DESIGN_FACTOR_MM3


@dataclass(frozen=True, kw_only=True)
class RecordOptions(TableOptions):
    """The command line's options for pulse logs and load records. None leaves a matter to the file."""

    channels: Sequence[str] | None = None  # of blades 1, 2 and 3
    unit: str | None = None
    ei_nm2: float | None = None
    depth_m: float | None = None  # the section's whole chord or thickness, in the direction of bending
    blade_files: Sequence[str | os.PathLike[str]] = ()
    span_m: float | None = None  # of the gauges, from the blade root
    rate_hz: float | None = None
    low_pass_hz: float = 2.0  # 0: none
    equalise_h: float | None = None  # scale the gauges alike on this many first hours
    quantum_uj: float = 100.0
    design_factor_mm3: float = DESIGN_FACTOR_MM3

    bad_row_remedy: ClassVar[str] = "Correct that row, or give --skip-bad-rows"

    def __post_init__(self) -> None:
        super().__post_init__()
        for flag, value, least, most, unit in (
            ("--ei", self.ei_nm2, 1e-3, 1e13, "N·m²"),
            ("--depth", self.depth_m, 1e-4, 20, "m"),
            ("--span", self.span_m, 0, 300, "m"),
            ("--rate", self.rate_hz, 0.2, 1e6, "Hz"),
            ("--low-pass", self.low_pass_hz or None, 0.5, 1e6, "Hz"),
            ("--equalise", self.equalise_h, 1e-3, 1e5, "hours"),
            ("--quantum-uj", self.quantum_uj, 1e-3, 1e9, "µJ"),
            ("--k-eh", self.design_factor_mm3, 1e-3, 1e7, "mm³"),
        ):
            if value is not None and not (math.isfinite(value) and least <= value <= most):
                raise InputError(f"{flag} cannot be {value:g}. Give {least:g} to {most:g} {unit}.")
        if self.channels is not None and (isinstance(self.channels, str) or len(self.channels) != 3):
            raise InputError("--channels needs three names. Give blades 1, 2 and 3 as C1,C2,C3.")
        if self.unit is not None and parse_unit(self.unit) is None:
            raise InputError(f"--unit cannot be {quote(self.unit)}. Use {UNIT_CHOICES}.")
