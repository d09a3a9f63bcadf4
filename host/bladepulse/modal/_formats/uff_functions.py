"""FRFs and time records as UFF 58."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Reals
from bladepulse._tables.uff import UffRecord, dof_name, parse_dof, signed_dof, write_uff
from bladepulse.modal._formats.channels import FORCE_UNITS, FORCE_WORDS, Channel
from bladepulse.modal._formats.frf_units import hz_in
from bladepulse.modal._frf.frfs import FrfSet, check_same_axis, windows_from_text, windows_to_text
from bladepulse.modal._frf.recordings import Recording, even_step_s

_GENERAL, _TIME_RESPONSE, _FRF, _COHERENCE = 0, 1, 4, 6  # function types
_ACCELERATION, _FORCE, _REACTION, _TIME, _FREQUENCY = 12, 13, 9, 17, 18  # specific data types
_DERIVATIVES = {8: 0, 11: 1, _ACCELERATION: 2}  # of displacement
_H2, _STANDARD_ERROR = "H2", "Standard error"
_TYPED_NAME = {"rsp": ("id2", "Response: "), "ref": ("id5", "Reference: ")}


def _functions(records: Sequence[UffRecord], function: int) -> list[UffRecord]:
    return [record for record in records if record.kind == 58 and record.fields["func_type"] == function]


def _dof(record: UffRecord, side: str, otherwise: str) -> tuple[str, int]:
    """The name and sign of the response ("rsp") or the reference ("ref")."""
    fields, (line, prefix) = record.fields, _TYPED_NAME[side]
    if fields[line].startswith(prefix):
        return fields[line].removeprefix(prefix).strip(), 1
    node, direction = fields[f"{side}_node"], fields[f"{side}_dir"] or 0
    if node:
        return dof_name(node, direction), -1 if direction < 0 else 1
    entity = (fields[f"{side}_ent_name"] or "").strip()
    if parse_dof(entity.replace(".", "")):  # such as ".56.Z-"
        return signed_dof(entity.replace(".", ""))
    return (otherwise if entity.upper() in ("", "NONE") else entity), 1


def frfs_from_uff(records: Sequence[UffRecord]) -> FrfSet | None:
    found = _functions(records, _FRF) or [
        record for record in _functions(records, _GENERAL) if np.iscomplexobj(record.fields["data"])
    ]
    if not found:
        return None
    first = found[0]
    frequency_hz = _frequency_hz(first)
    pairs, values = [], []
    for number, record in enumerate(found, 1):
        check_same_axis(_frequency_hz(record), record.where, frequency_hz, first.where)
        if not np.iscomplexobj(record.fields["data"]):
            raise InputError(f"{record.where} is an FRF without phase. Export complex values.")
        (response, sign), (reference, other) = _dof(record, "rsp", str(number)), _dof(record, "ref", "force")
        pairs.append((response, reference))
        values.append(sign * other * record.fields["data"] * _to_quantity_of(first, record, frequency_hz))
    general = _functions(records, _GENERAL)
    responses, references = zip(*pairs, strict=True)
    coherence = _beside(pairs, _functions(records, _COHERENCE), len(frequency_hz))
    return FrfSet(
        frequency_hz,
        np.array(values),
        responses=responses,
        references=references,
        coherence=None if coherence is None else coherence.real,
        h2=_beside(pairs, [r for r in general if r.fields["id1"] == _H2], len(frequency_hz)),
        standard_error=_beside(
            pairs, [r for r in general if r.fields["id1"] == _STANDARD_ERROR], len(frequency_hz)
        ),
        origins=tuple(record.where for record in found),
        **windows_from_text(first.fields["id4"]),
    )


def _frequency_hz(record: UffRecord) -> Reals:
    return record.fields["x"] * (hz_in(record.fields["abscissa_axis_units_lab"] or "") or 1.0)


def _to_quantity_of(first: UffRecord, record: UffRecord, frequency_hz: Reals) -> Any:
    """The factor between, say, a mobility and the accelerances beside it."""
    wanted, own = (_DERIVATIVES.get(r.fields["ordinate_spec_data_type"]) for r in (first, record))
    if wanted is None or own is None or wanted == own:
        return 1
    return (2j * np.pi * np.where(frequency_hz > 0, frequency_hz, 1)) ** (wanted - own)


def _beside(pairs: Sequence[tuple[str, str]], records: Sequence[UffRecord], lines: int) -> Any:
    """These functions in the order of the FRFs, and NaN for an FRF that has none."""
    by_pair = defaultdict(list)
    for number, record in enumerate(records, 1):
        if len(record.fields["data"]) == lines:
            pair = _dof(record, "rsp", str(number))[0], _dof(record, "ref", "force")[0]
            by_pair[pair].append(record.fields["data"])
    if not by_pair.keys() & set(pairs):
        return None
    return np.array([by_pair[pair].pop(0) if by_pair[pair] else np.full(lines, np.nan) for pair in pairs])


def channels_from_uff(records: Sequence[UffRecord]) -> list[Channel]:
    found = _functions(records, _TIME_RESPONSE) or [
        record
        for record in _functions(records, _GENERAL)
        if record.fields["abscissa_spec_data_type"] == _TIME
    ]
    channels = []
    for number, record in enumerate(found, 1):
        fields = record.fields
        dof, sign = _dof(record, "rsp", str(number))
        kind = fields["ordinate_spec_data_type"]
        is_force = kind in (_FORCE, _REACTION) or (
            kind not in _DERIVATIVES
            and bool(
                FORCE_UNITS.fullmatch(fields["ordinate_axis_units_lab"] or "")
                or FORCE_WORDS.search(f"{fields['ordinate_axis_lab']} {fields['id1']}")
            )
        )
        step_s = even_step_s(fields["x"], record.where)
        channels.append(Channel(dof, dof, sign * fields["data"].real, step_s, is_force, record.where))
    return channels


class _Nodes:
    """UFF knows a DOF by node and direction. Any other name gets a spare node, and a line of text."""

    def __init__(self, names: Iterable[str]) -> None:
        self._places = {name: parse_dof(name) for name in names}
        self._places |= {n: (int(n), 0) for n in self._places if re.fullmatch(r"[1-9]\d{0,8}", n, re.ASCII)}
        spare = max((place[0] for place in self._places.values() if place), default=0) + 1
        self._spare = {name: (spare + n, 0) for n, name in enumerate(self._places)}

    def fields(self, response: str, reference: str) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for side, name in (("rsp", response), ("ref", reference)):
            fields[f"{side}_node"], fields[f"{side}_dir"] = self._places[name] or self._spare[name]
            if self._places[name] is None:
                line, prefix = _TYPED_NAME[side]
                fields[line] = prefix + " ".join(name.split())[:64]
        return fields


def _record(function: int, title: str, x: Reals, data: Any, **fields: Any) -> dict[str, Any]:
    even = np.allclose(np.diff(x), x[1] - x[0], rtol=1e-6, atol=0)
    timed = function == _TIME_RESPONSE
    return {
        "type": 58,
        "func_type": function,
        "id1": title,
        "x": x,
        "data": data,
        "abscissa_spacing": int(even),
        "abscissa_spec_data_type": _TIME if timed else _FREQUENCY,
        "abscissa_axis_units_lab": "s" if timed else "Hz",
        "orddenom_spec_data_type": _FORCE if function == _FRF else 0,
        **fields,
    }


def write_uff_frfs(frfs: FrfSet, path: Path) -> None:
    """H2 and the standard error are general functions, so that other programs see each FRF once."""
    nodes = _Nodes((*frfs.responses, *frfs.references))
    kinds = [
        (_FRF, "H1", frfs.values),
        (_COHERENCE, "Coherence", frfs.coherence),
        (_GENERAL, _H2, frfs.h2),
        (_GENERAL, _STANDARD_ERROR, frfs.standard_error),
    ]
    records = [
        _record(function, title, frfs.frequency_hz, row, id4=windows_to_text(frfs), **nodes.fields(*pair))
        for function, title, rows in kinds
        if rows is not None
        for row, *pair in zip(rows, frfs.responses, frfs.references, strict=True)
        if np.isfinite(row).any()
    ]
    write_uff(path, records, _nodes_of(frfs.geometry))


def write_uff_recordings(recordings: Sequence[Recording], path: Path) -> None:
    nodes = _Nodes(name for r in recordings for name in (*r.responses, r.force_dof))
    records = []
    for recording in recordings:
        signals = [(_ACCELERATION, dof, values) for dof, values in recording.responses.items()]
        if recording.force is not None:
            signals.insert(0, (_FORCE, recording.force_dof, recording.force))
        time_s = np.arange(len(signals[0][2]), dtype=np.float64) * recording.sample_s
        for kind, dof, values in signals:
            fields = nodes.fields(dof, recording.force_dof) | {"ordinate_spec_data_type": kind, "binary": 1}
            records.append(_record(_TIME_RESPONSE, "Time response", time_s, values, **fields))
    write_uff(path, records, _nodes_of(recordings[0].geometry if recordings else None))


def _nodes_of(geometry: Geometry | None) -> bytes:
    return geometry.uff_text if geometry else b""
