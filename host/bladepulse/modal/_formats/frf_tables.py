"""FRFs as tables, in the layouts that analysers, spreadsheets and scripts write."""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Reals
from bladepulse._tables import Table, find_time_column
from bladepulse.modal._formats.frf_units import UNIT_PATTERN, hz_in, polar_values
from bladepulse.modal._formats.time_tables import dof_in
from bladepulse.modal._frf.frfs import FrfSet, check_same_axis, windows_from_text, windows_to_text

_FREQUENCY = re.compile(rf"(fre[qk][a-zé]*|fréq[a-z]*|f|omega|ω|w)([\W_]*({UNIT_PATTERN}))?|hz|cpm", re.I)
# A word ends at anything but a letter, or where a capital follows, as in "ReH12".
_PARTS = {
    part: re.compile(rf"(?:(?<![^\W\d_])|(?<=[a-zH])(?=[A-Z]))(?i:{words})(?![a-z])")
    for part, words in {
        "coherence": "coherence|coh|gamma2",
        "error": r"standard[ _]error",
        "real": r"real(?:[ _]?part|teil)?|re",
        "imaginary": r"imag(?:inary|inärteil)?(?:[ _]?part)?|im",
        "phase": "phase|angle|arg|pha?|phi|deg",
        "magnitude": "magnitude|magn?|amplitude|ampl?|abs|modulus|gain|betrag|db",
    }.items()
}
_UNIT_WORDS = re.compile(r"(?<![a-z])(db|deg(rees?)?|rad(ians?)?)(?![a-z])", re.IGNORECASE)
_RESPONSE_LABELS = (
    "response",
    "response_dof",
    "rsp",
    "rsp_node",
    "dof",
    "channel",
    "sensor",
    "point",
    "node",
)
_REFERENCE_LABELS = ("reference", "reference_dof", "ref", "ref_node", "input", "excitation")
_H2 = " H2"


@dataclass
class _Function:
    """The columns of one FRF, by the part that each holds."""

    name: str
    columns: dict[str, int] = field(default_factory=dict)


def frequency_column(table: Table) -> int | None:
    """None if the table holds time records."""
    named = [n for n, name in enumerate(table.names) if _FREQUENCY.fullmatch(name)]
    named += [n for n, unit in enumerate(table.units) if hz_in(unit)]
    has_parts = any(_part(table, column)[0] == "imaginary" for column in range(len(table.names)))
    if table.has_header and not has_parts and find_time_column(table):
        return None
    return named[0] if named else 0 if has_parts or not table.has_header else None


def _part(table: Table, column: int) -> tuple[str | None, str]:
    """Which part of an FRF a column holds, and the FRF's name."""
    name, unit = table.names[column], table.units[column]
    for part, word in _PARTS.items():
        if word.search(name):
            rest = _UNIT_WORDS.sub("", word.sub("", name, count=1)).strip(" _.:,'")
            # The table reader takes the "H1" of "Re(H1)" for a unit.
            return part, rest or (
                "" if _UNIT_WORDS.search(unit) or not re.search(r"\d[XYZxyz]?$", unit) else unit
            )
    for part, word in _PARTS.items():
        if word.search(unit):
            return part, name
    if re.fullmatch(r"\|.*\|", name):
        return "magnitude", name.strip("|")
    return ("phase" if unit.lower() in ("rad", "°") else None), name


def frfs_from_table(table: Table, frequency: int) -> FrfSet:
    labels = [table.find(*_RESPONSE_LABELS), table.find(*_REFERENCE_LABELS)]
    functions, notes = _functions(table, {frequency, *labels})
    used = [frequency, *(column for function in functions for column in function.columns.values())]
    complex_columns = [function.columns["complex"] for function in functions if "complex" in function.columns]
    used = [column for column in used if column not in complex_columns]
    cells: dict[int, Any] = dict(zip(used, table.numbers(used, missing_ok=True), strict=True))
    cells |= {column: _complex_cells(table, column) for column in complex_columns}
    frequency_hz = cells[frequency] * _hz_in_column(table, frequency)
    if not np.isfinite(frequency_hz).all():
        table.numbers([frequency])  # names the line
    second = {f.name.removesuffix(_H2): f for f in functions if f.name.endswith(_H2)}
    first = [f for f in functions if not f.name.endswith(_H2)] or functions
    rows: list[dict[str, Any]] = []
    axis_hz = None
    for names, lines in _blocks(table, labels, frequency_hz):
        for number, function in enumerate(first, len(rows) + 1):
            response, reference, sign = _dofs(
                function.name or _stated_dofs(table, len(first)), names, len(first), number
            )
            origin = f"{table.path}, FRF {response}"
            if axis_hz is None:
                axis_hz, first_origin = frequency_hz[lines], origin
            check_same_axis(frequency_hz[lines], origin, axis_hz, first_origin)
            row: dict[str, Any] = {"values": sign * _values(table, function, cells, lines, notes)}
            row |= {"responses": response, "references": reference, "origins": origin}
            for name, part in (("coherence", "coherence"), ("standard_error", "error")):
                if part in function.columns:
                    row[name] = cells[function.columns[part]][lines]
            if function.name in second:
                row["h2"] = sign * _values(table, second[function.name], cells, lines, notes)
            rows.append(row)
    assert axis_hz is not None
    fields: dict[str, Any] = {name: [row[name] for row in rows] for name in set.intersection(*map(set, rows))}
    return FrfSet(
        axis_hz, notes=tuple(dict.fromkeys(notes)), **fields, **windows_from_text(" ".join(table.titles))
    )


def _hz_in_column(table: Table, column: int) -> float:
    name, unit = table.names[column], table.units[column].strip("-")
    if unit and not hz_in(unit):
        raise InputError(f"{table.path}: {name} is in {unit!r}, which is not known. Use Hz, rad/s or CPM.")
    in_name = re.search(rf"({UNIT_PATTERN})\W*$", name, re.IGNORECASE)
    angular = re.fullmatch("omega|ω|w", name, re.IGNORECASE)
    return hz_in(unit or (in_name[1] if in_name else "rad/s" if angular else "Hz")) or 1.0


def _functions(table: Table, skipped: set[int | None]) -> tuple[list[_Function], list[str]]:
    """Columns pair by name; where names repeat or differ, in the order that they come."""
    columns = [column for column in range(len(table.names)) if column not in skipped]
    by_part = defaultdict(list)
    for column in columns:
        part, name = _part(table, column)
        by_part[part].append((name, column))
    for lead, partner in (("real", "imaginary"), ("magnitude", "phase"), (None, "phase")):
        if by_part[lead] and by_part[partner]:
            functions = [_Function(name, {lead or "magnitude": column}) for name, column in by_part[lead]]
            for part in (partner, "coherence", "error"):
                _attach(functions, part, by_part[part])
            for function in functions:
                if partner not in function.columns:
                    raise InputError(
                        f"{table.path}: column {table.names[min(function.columns.values())]!r} has no "
                        f"{partner} part beside it. Add that column."
                    )
            return functions, []
    plain = [column for _, column in by_part[None]]
    chunk = next(table.chunks(plain), None) if plain else None
    if chunk and (found := [n for n in plain if re.search(r"\d[ij]\)?\s*$", chunk.text(n, len(chunk) - 1))]):
        return [_Function(table.names[column], {"complex": column}) for column in found], []
    if not plain or len(plain) % 2 or table.has_header:
        raise InputError(
            f"{table.path} has no pair of columns for a complex FRF. Its columns are {table.listing()}. "
            "Name them like 'H1 real' and 'H1 imag', or 'H1 magnitude' and 'H1 phase'."
        )
    leads = table.numbers(plain[::2], missing_ok=True)
    lead, partner = ("real", "imaginary") if (leads < 0).any() else ("magnitude", "phase")
    functions = [_Function("", {lead: a, partner: b}) for a, b in zip(plain[::2], plain[1::2], strict=True)]
    return functions, [f"{table.path} has no header, so it was read as Hz, then {lead} and {partner} parts."]


def _attach(functions: list[_Function], part: str, columns: list[tuple[str, int]]) -> None:
    by_name = dict(columns)
    if len(by_name) == len(columns) and by_name.keys() <= {function.name for function in functions}:
        for function in functions:
            if function.name in by_name:
                function.columns[part] = by_name[function.name]
    elif len(columns) == len(functions):
        for function, (_, column) in zip(functions, columns, strict=True):
            function.columns[part] = column


def _complex_cells(table: Table, column: int) -> Complexes:
    values = []
    for text in table.texts(column):
        try:
            values.append(complex(re.sub(r"i(?=\)?$)", "j", text.replace(" ", "").replace("+-", "-"))))
        except ValueError:
            raise InputError(
                f"{table.path}: {text[:40]!r} in column {table.names[column]!r} is not a complex number. "
                "Write it like 1.5-2j."
            ) from None
    return np.array(values)


def _values(
    table: Table, function: _Function, cells: dict[int, Any], lines: Any, notes: list[str]
) -> Complexes:
    own = {part: cells[column][lines] for part, column in function.columns.items()}
    if "complex" in own:
        return own["complex"]
    if "real" in own:
        return own["real"] + 1j * own["imaginary"]
    size_words, phase_words = (
        f"{table.names[function.columns[part]]} {table.units[function.columns[part]]}".lower()
        for part in ("magnitude", "phase")
    )
    values, guessed_db = polar_values(own["magnitude"], size_words, own["phase"], phase_words)
    if guessed_db:
        notes.append(f"{table.path}: the magnitudes behave like decibels, and were read as such.")
    return values


def _blocks(table: Table, labels: list[int | None], frequency_hz: Reals) -> list[tuple[list[str], Any]]:
    """The rows of each FRF in a long table, by rising frequency. A wide table is one block."""
    texts = [[""] * len(frequency_hz) if column is None else table.texts(column) for column in labels]
    blocks = defaultdict(list)
    for row, key in enumerate(zip(*texts, strict=True)):
        blocks[key].append(row)
    ordered = []
    for key, rows in blocks.items():
        lines = np.array(rows)[np.argsort(frequency_hz[rows], kind="stable")]
        if (repeated := np.diff(frequency_hz[lines]) == 0).any():
            raise InputError(
                f"{table.path} has {frequency_hz[lines][np.argmax(repeated)]:g} Hz twice in one FRF. "
                "Tell the FRFs apart with columns named response and reference."
            )
        ordered.append((list(key), lines))
    return ordered


def _stated_dofs(table: Table, functions: int) -> str:
    """SignalCalc's line on the reference and the response. Point 0 means that none was entered."""
    point = r"\s*([1-9]\d*[+-]?[XYZ])"
    found = re.search(rf"Ref Chan:Resp Chan\W{point}:{point}", "\n".join(table.titles))
    return f"{found[2]}/{found[1]}" if found and functions == 1 else ""


def _dofs(name: str, labels: list[str], functions: int, number: int) -> tuple[str, str, int]:
    """The response, the reference, and the sign that their names held."""
    response, _, reference = name.rpartition("/") if name.count("/") == 1 else (name, "", "")
    if labels[0]:
        response = labels[0] if functions == 1 else f"{labels[0]} {response}"
    (response, sign), (reference, other) = dof_in(response), dof_in(labels[1] or reference)
    return response or str(number), reference or "force", sign * other


def write_frf_table(frfs: FrfSet, path: Path) -> None:
    columns: list[tuple[str, Reals]] = [("frequency_hz", frfs.frequency_hz)]
    for row, pair in enumerate(zip(frfs.responses, frfs.references, strict=True)):
        name = "/".join(dof.replace("/", " ") for dof in pair)
        # The part comes first, so that no spreadsheet takes a sensor's name for a formula.
        columns += [(f"real {name}", frfs.values[row].real), (f"imag {name}", frfs.values[row].imag)]
        if frfs.h2 is not None:
            columns += [(f"real {name}{_H2}", frfs.h2[row].real), (f"imag {name}{_H2}", frfs.h2[row].imag)]
        for part, rows in (("coherence", frfs.coherence), ("standard_error", frfs.standard_error)):
            if rows is not None:
                columns.append((f"{part} {name}", rows[row]))
    with path.open("w", encoding="utf-8", newline="") as file:
        if frfs.window_decay_per_s or frfs.hann_segment_s:
            file.write(f"# {windows_to_text(frfs)}\n")
        csv.writer(file, lineterminator="\n").writerow(name for name, _ in columns)
        np.savetxt(file, np.transpose([values for _, values in columns]), fmt="%.10g", delimiter=",")
