"""A blade's properties from an ElastoDyn file, or from a table of sections."""

import math
import re
from pathlib import Path

from bladepulse import InputError
from bladepulse._structure.blade import Blade
from bladepulse._structure.modes import Reals
from bladepulse._tables import Table, open_table
from bladepulse._tables.openfast_input import InputFile

_LARGEST_FILE_BYTES = 10_000_000
_FRACTIONS = ("span_fraction", "BlFract", "fraction", "eta")
_SPANS = ("span_m", "span", "position_m", "position", "x_m", "x", "z_m", "z", "BlSpn")
_RADII = ("radius_m", "radius", "r_m", "r")
_COLUMNS = {
    "mass_kg_m": ("BMassDen", "mass", "mass_per_length", "mass_kg_per_m", "mass_density", "m"),
    "flap_stiffness_nm2": ("FlpStff", "flap_stiffness", "ei_flap", "ei_flap_nm2", "flap_ei", "ei", "ei_nm2"),
    "edge_stiffness_nm2": ("EdgStff", "edge_stiffness", "ei_edge", "ei_edge_nm2", "edge_ei"),
    "torsion_stiffness_nm2": ("GJStff", "torsion_stiffness", "gj", "gj_nm2"),
    "torsion_inertia_kg_m": ("torsion_inertia", "polar_inertia"),
    "thickness_m": ("thickness",),
    "chord_m": ("chord", "BlChord"),
}
_ADJUSTMENTS = {"mass_kg_m": "AdjBlMs", "flap_stiffness_nm2": "AdjFlSt", "edge_stiffness_nm2": "AdjEdSt"}
_UNIT_FACTORS = {"mm": 1e-3, "cm": 1e-2, "knm2": 1e3, "mnm2": 1e6, "gnm2": 1e9, "nmm2": 1e-6, "t/m": 1e3}
_SI_UNITS = ("", "m", "kg/m", "kgm1", "nm2", "nm2/rad", "kgm", "kgm2/m")


def read_blade(path: str | Path, *, length_m: float | None = None) -> Blade:
    """Read an ElastoDyn blade file, the ElastoDyn main file that names one, or a table of sections.

    `length_m` is needed where the stations are fractions of the length, as in an ElastoDyn blade file.
    """
    path = Path(path)
    if length_m is not None and not 0 < length_m < math.inf:
        raise InputError(f"A blade cannot be {length_m:g} m long. Give a positive --length.")
    if path.stat().st_size > _LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over 10 MB, too large for a blade's sections. Check the path.")
    if re.search(rb"(?i)\s(NBlInpSt|TipRad)\s", path.read_bytes().replace(b"\0", b"")):  # UTF-16 too
        properties = _elastodyn(InputFile(path), length_m)
    else:
        properties = _sections(open_table(path), length_m)
    try:
        return Blade(**properties)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _elastodyn(file: InputFile, length_m: float | None) -> dict[str, Reals]:
    if named := file.values("BldFile(1)") or file.values("BldFile1"):
        length_m = length_m or file.numbers("TipRad")[0] - file.numbers("HubRad")[0]
        file = InputFile(file.path.parent / named[0].replace("\\", "/"))
    columns = file.table("NBlInpSt", "BlFract", *(_COLUMNS[name][0] for name in _ADJUSTMENTS))
    properties = {"span_m": _scaled(columns["blfract"], file.path, length_m)}
    for name, adjustment in _ADJUSTMENTS.items():
        properties[name] = columns[_COLUMNS[name][0].lower()] * file.factor(adjustment)
    if {"gjstff", "flpiner", "edginer"} <= columns.keys():  # FAST 7 kept these for ADAMS
        inertia = columns["flpiner"] + columns["edginer"]
        if (inertia > 0).all() and (columns["gjstff"] > 0).all():
            properties |= {"torsion_stiffness_nm2": columns["gjstff"], "torsion_inertia_kg_m": inertia}
    return properties


def _scaled(fraction: Reals, path: Path, length_m: float | None) -> Reals:
    if length_m is None:
        raise InputError(f"{path} gives its stations as fractions of the blade. Add --length, in metres.")
    if not (len(fraction) and math.isclose(fraction[-1], 1, abs_tol=1e-3)):
        raise InputError(f"{path}: the last station is not at fraction 1. Add the tip.")
    return fraction / fraction[-1] * length_m


def _sections(table: Table, length_m: float | None) -> dict[str, Reals]:
    place = table.column(*_SPANS, *_RADII, *_FRACTIONS)
    for name in ("mass_kg_m", "flap_stiffness_nm2"):
        table.column(name, *_COLUMNS[name])
    found = {name: table.find(name, *aliases) for name, aliases in _COLUMNS.items()}
    properties = {name: _in_si(table, column) for name, column in found.items() if column is not None}
    span_m = _in_si(table, place)
    if place == table.find(*_FRACTIONS):
        span_m = _scaled(span_m, table.path, length_m)
    elif place == table.find(*_RADII):  # from the rotor's centre
        span_m = span_m - span_m[0]
    if length_m is not None and not math.isclose(span_m[-1], length_m, rel_tol=1e-3):
        raise InputError(
            f"{table.path} ends at {span_m[-1]:g} m, but --length is {length_m:g}. Leave --length out."
        )
    return {"span_m": span_m, **properties}


def _in_si(table: Table, column: int) -> Reals:
    unit = re.sub(r"[-\s^*·.]", "", table.units[column].lower())
    if unit not in (*_SI_UNITS, *_UNIT_FACTORS):
        raise InputError(
            f"{table.path}: {table.names[column]} is in {table.units[column]!r}, which is not known. Use SI."
        )
    return table.numbers([column])[0] * _UNIT_FACTORS.get(unit, 1.0)
