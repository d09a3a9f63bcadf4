"""A blade's properties from an ElastoDyn file, or from a table of sections."""

import math
import re
from pathlib import Path

import numpy as np

from bladepulse import InputError
from bladepulse._structure.blade import Blade
from bladepulse._structure.modes import Reals
from bladepulse._tables import Table, TableOptions, open_table
from bladepulse._tables.cells import name_key, quote
from bladepulse._tables.openfast_input import InputFile, refuse_other_models

_LARGEST_FILE_BYTES = 10_000_000
_FRACTIONS = ("span_fraction", "BlFract", "fraction", "eta")
_SPANS = ("span", "position", "x", "z", "BlSpn")
_RADII = ("radius", "r")
_COLUMNS: dict[str, tuple[str, ...]] = {
    "mass_kg_m": ("BMassDen", "mass_per_length", "mass_per_unit_length", "mass_density", "m"),
    "flap_stiffness_nm2": ("FlpStff", "ei_flap", "ei"),
    "edge_stiffness_nm2": ("EdgStff", "ei_edge"),
    "torsion_stiffness_nm2": ("GJStff", "gj"),
    "torsion_inertia_kg_m": ("polar_inertia",),
    "thickness_m": (),
    "chord_m": ("BlChord",),
}
_ADJUSTMENTS = {"mass_kg_m": "AdjBlMs", "flap_stiffness_nm2": "AdjFlSt", "edge_stiffness_nm2": "AdjEdSt"}
_UNIT_FACTORS = {"mm": 1e-3, "cm": 1e-2, "knm2": 1e3, "mnm2": 1e6, "gnm2": 1e9, "nmm2": 1e-6, "t/m": 1e3}
_SI_UNITS = ("", "m", "kg/m", "kgm1", "nm2", "nm2/rad", "kgm", "kgm2/m")
_SUFFIXES = {unit.replace("/", ""): unit for unit in (*_SI_UNITS, *_UNIT_FACTORS, "ft", "in") if unit}
_NEEDED = ("mass_kg_m", "flap_stiffness_nm2")


def read_blade(
    path: str | Path, *, length_m: float | None = None, options: TableOptions | None = None
) -> Blade:
    """Read an ElastoDyn blade file, the ElastoDyn main file that names one, or a table of sections.

    `length_m` is needed where the stations are fractions of the length, as in an ElastoDyn blade file.
    """
    path = Path(path)
    if length_m is not None and not 0 < length_m < math.inf:
        raise InputError(f"A blade cannot be {length_m:g} m long. Give a positive --length.")
    if path.stat().st_size > _LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over 10 MB, too large for a blade's sections. Check the path.")
    text = path.read_bytes().replace(b"\0", b"").decode("latin-1") if path.is_file() else ""  # UTF-16 too
    refuse_other_models(path, text)
    notes: list[str] = []
    if re.search(r"(?i)\s(NBlInpSt|TipRad)\s", text):
        properties = _elastodyn(InputFile(path), length_m)
    else:
        properties = _sections(open_table(path, options), length_m, notes)
    try:
        return Blade(**properties, notes=tuple(notes))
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


def _sections(table: Table, length_m: float | None, notes: list[str]) -> dict[str, Reals]:
    place = _find(table, *_SPANS, *_RADII, *_FRACTIONS)
    columns = {name: _find(table, name, *aliases) for name, aliases in _COLUMNS.items()}
    for name, column in {"span_m": place, **{name: columns[name] for name in _NEEDED}}.items():
        if column is None:
            raise InputError(f"{table.path} has no column {name!r}. Its columns are {table.listing()}.")
    assert place is not None
    properties = {
        name: _in_si(table, column)
        for name, column in {"span_m": place, **columns}.items()
        if column is not None
        and (name in _NEEDED or not np.isnan(table.numbers([place, column], missing_ok=True)[1]).all())
    }
    if unused := [quote(name) for n, name in enumerate(table.names) if n not in (place, *columns.values())]:
        notes.append(f"{table.path} has columns that the beam model does not use: {', '.join(unused)}.")
    if "torsion_stiffness_nm2" in properties and "torsion_inertia_kg_m" not in properties:
        del properties["torsion_stiffness_nm2"]
        notes.append(
            f"{table.path} has no torsion_inertia_kg_m beside its torsion stiffness, so torsion is left out."
        )
    span_m = _from_root(table.path, properties["span_m"], place == _find(table, *_FRACTIONS), length_m, notes)
    return properties | {"span_m": span_m}


def _from_root(
    path: Path, stations: Reals, fractions: bool, length_m: float | None, notes: list[str]
) -> Reals:
    """Tables often count from the rotor's centre. Only a stated length can show that one does not."""
    if stations[0] > stations[-1]:
        raise InputError(f"{path}: the stations run from the tip to the root. Sort them the other way.")
    first, unit = stations[0], "" if fractions else " m"
    span_m = _scaled(stations, path, length_m) if fractions else stations
    if (
        first > 0
        and span_m[-1] > span_m[0]
        and (fractions or not math.isclose(span_m[-1], length_m or 0, rel_tol=1e-3))
    ):
        span_m = (span_m - span_m[0]) * (span_m[-1] / (span_m[-1] - span_m[0]) if fractions else 1)
        notes.append(
            f"{path} starts at {first:g}{unit}, which is taken for the hub's radius: the blade is "
            f"{span_m[-1]:g} m long, and places count from its first station. If that is not the root, add "
            "a station at 0."
        )
    if length_m is not None and not math.isclose(span_m[-1], length_m, rel_tol=1e-3):
        raise InputError(
            f"{path} ends at {span_m[-1]:g} m, but --length is {length_m:g}. Leave --length out."
        )
    return span_m


def _in_si(table: Table, column: int) -> Reals:
    stated = table.units[column] or _words(table.names[column])[1]
    unit = re.sub(r"[-\s^*·.]", "", stated.lower())
    if unit not in (*_SI_UNITS, *_UNIT_FACTORS):
        raise InputError(f"{table.path}: {table.names[column]} is in {stated!r}, which is not known. Use SI.")
    return table.numbers([column])[0] * _UNIT_FACTORS.get(unit, 1.0)


def _find(table: Table, *names: str) -> int | None:
    for name in names:
        words, key = _words(name)[0], name_key(name)
        found = [n for n, own in enumerate(table.names) if name_key(own) == key] or [
            n for n, own in enumerate(table.names) if _words(own)[0] == words
        ]
        if len(found) > 1:
            both = " and ".join(quote(table.names[column]) for column in found[:2])
            raise InputError(f"{table.path}: {both} name the same property. Delete one.")
        if found:
            return found[0]
    return None


def _words(name: str) -> tuple[frozenset[str], str]:
    """In any order and spelling, so that "Edgewise EI" is "ei_edge"; and the unit that ends the name."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])|(?<=EI)(?=[A-Za-z])", " ", name).lower()
    words = re.findall(r"[^\W_]+", re.sub(r"wise|bending|(?<=torsion)al", " ", spaced))
    for count in (3, 2, 1):
        suffix = "".join(words[-count:]).replace("per", "")
        if len(words) > count and suffix in _SUFFIXES:
            return frozenset(words[:-count]), _SUFFIXES[suffix]
    return frozenset(words), ""
