"""From a channel's numbers to strain: its unit, and Lim (2015), Eq. 2.7, for a bending moment."""

import re

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._loads.blade_files import Direction, read_blade_files
from bladepulse._loads.units import (
    KILONEWTON_METRE,
    MICROSTRAIN,
    NEWTON_METRE,
    STRAIN,
    UNIT_CHOICES,
    Unit,
    parse_unit,
    unit_in_name,
)
from bladepulse._tables import Table
from bladepulse._tables.cells import quote
from bladepulse.records._channels import is_flapwise
from bladepulse.records._options import RecordOptions

# The root of the NREL 5 MW reference blade, from its ElastoDyn and AeroDyn files. It is round.
REFERENCE_EI_NM2 = 1.81136e10
REFERENCE_DEPTH_M = 3.542

_NO_UNIT = ("", "-", "1", "unitless", "none")
_STRAIN_WORD = re.compile(r"strain|eps|ε|ga[u]?ge|(?<![a-z])sg", re.IGNORECASE)
_MOMENT_WORD = re.compile(r"mom|rootm|ml[xy]b|(?<![a-z])m[xy]", re.IGNORECASE)
_OUT_ON_THE_SPAN = re.compile(r"spn\d|b\dn\d", re.IGNORECASE)
_OPERATING_STRAIN = (2e-5, 5e-3)  # narrower than a factor of 1000, so that only one unit can fit


class Conversion:
    """Serves all the files of a record, so that a unit is inferred once and a note made once."""

    def __init__(self, options: RecordOptions) -> None:
        self._options = options
        self._blade = read_blade_files(options.blade_files) if options.blade_files else None
        self._inferred: Unit | None = None
        self.notes: dict[str, None] = {}
        self.description = ""

    def factors(self, table: Table, columns: tuple[int, ...], amplitude: float) -> NDArray[np.float64]:
        """Strain for one unit of each column. `amplitude` is that of their first rows, as written."""
        units = [self._stated_unit(table, column) for column in columns]
        stated = set(filter(None, units))
        if len({unit.is_moment for unit in stated}) > 1 or (len(stated) > 1 and None in units):
            raise InputError(f"{table.path}: the channels' units do not match. Check --channels and --unit.")
        name = table.names[columns[0]]
        common = next(filter(None, units), None) or self._infer_unit(table, name, amplitude)
        self.description = common.name
        factors = np.array([(unit or common).to_si for unit in units])
        if common.is_moment:
            return factors * self._strain_per_nm(name)
        if self._section_given:
            self.notes["The channels hold strain already, so the blade's section was not used."] = None
        return factors

    @property
    def _section_given(self) -> bool:
        return bool(self._options.ei_nm2 or self._options.depth_m or self._blade)

    def _stated_unit(self, table: Table, column: int) -> Unit | None:
        name, text = table.names[column], table.units[column]
        own = parse_unit(text) or unit_in_name(name)
        if self._options.unit is not None:
            given = parse_unit(self._options.unit)
            if given and own and own != given:
                self.notes[f"--unit {given.name} overrides the file's {own.name}."] = None
            return given
        if own is None and text.lower() not in _NO_UNIT:
            raise InputError(
                f"{table.path}: {quote(name)} is in {quote(text)}, which is no strain or bending moment. "
                f"Choose other --channels, or give --unit {UNIT_CHOICES}."
            )
        return own

    def _infer_unit(self, table: Table, name: str, amplitude: float) -> Unit:
        """Only where the name or the options tell the quantity, and one unit alone gives a blade's strain."""
        if self._inferred is None:
            if _MOMENT_WORD.search(name) or (self._section_given and not _STRAIN_WORD.search(name)):
                choices, scale = [NEWTON_METRE, KILONEWTON_METRE], self._strain_per_nm(name)
            else:
                choices, scale = [STRAIN, MICROSTRAIN] if _STRAIN_WORD.search(name) else [STRAIN], 1.0
            low, high = _OPERATING_STRAIN
            fitting = [unit for unit in choices if low < amplitude * unit.to_si * scale < high]
            if not fitting:
                raise InputError(
                    f"{table.path} gives no unit for {quote(name)}, and its amplitude of {amplitude:.3g} "
                    f"does not settle it. Give --unit {UNIT_CHOICES}."
                )
            self._inferred = fitting[0]
            note = f"The file gives no unit. The amplitude fits {fitting[0].name}; if not, give --unit."
            self.notes[note] = None
        return self._inferred

    def _strain_per_nm(self, name: str) -> float:
        options = self._options
        ei_nm2, depth_m = options.ei_nm2, options.depth_m
        off_root = _OUT_ON_THE_SPAN.search(name)
        if self._blade and not (ei_nm2 and depth_m):
            if off_root and options.span_m is None:
                raise InputError(f"{quote(name)} is not at the root. Give its place in metres with --span.")
            direction: Direction = "flap" if is_flapwise(name) else "edge"
            span_m = options.span_m or 0.0
            ei_nm2 = ei_nm2 or float(self._blade.ei_nm2(span_m, direction))
            depth_m = depth_m or float(self._blade.depth_m(span_m, direction))
            note = f"The blade files give the {direction}wise section at {span_m:g} m"
            self.notes[f"{note}: EI {ei_nm2:.4g} N·m², depth {depth_m:.4g} m."] = None
        elif not (ei_nm2 or depth_m or off_root or options.span_m):
            ei_nm2, depth_m = REFERENCE_EI_NM2, REFERENCE_DEPTH_M
            self.notes[
                f"Assumed the NREL 5 MW blade's root (EI {ei_nm2:.4g} N·m², depth {depth_m:g} m). "
                "For another blade, give --ei and --depth, or --blade-file."
            ] = None
        if not (ei_nm2 and depth_m):
            raise InputError(
                f"{quote(name)} is a bending moment, and its strain depends on the section. "
                "Give both --ei and --depth, or --blade-file for ElastoDyn's and AeroDyn's blade files."
            )
        self.description += f" with EI {ei_nm2:.4g} N·m² and depth {depth_m:.4g} m"
        return depth_m / (2 * ei_nm2)
