"""Modes as UFF 55 records."""

import math
import re
from pathlib import Path
from typing import Any, cast

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry, geometry_from_uff, nodes_record
from bladepulse._structure.modes import DIRECTIONS, Complexes, Direction, Mode, ModeSet, Reals
from bladepulse._tables.uff import UffRecord, dof_name, parse_dof, read_uff, write_uff
from bladepulse.modal._shapes.sections import Placement

_NORMAL_MODE, _COMPLEX_MODE, _SECOND_ORDER_COMPLEX_MODE = 2, 3, 7
_LABEL = re.compile(r"(?:(\d+)(?:st|nd|rd|th) )?(flap|edge|torsion)")
_Motion = dict[int, Complexes]  # X, Y and Z at each node


def read_uff_modes(path: Path, geometry: Geometry | None = None) -> ModeSet:
    """The file's modes, along the span if there is a geometry, and otherwise at its DOFs."""
    records = read_uff(path)
    kinds = (_NORMAL_MODE, _COMPLEX_MODE, _SECOND_ORDER_COMPLEX_MODE)
    found = [record for record in records if record.kind == 55 and record.fields["analysis_type"] in kinds]
    if not found:
        raise InputError(f"{path} holds no modes (UFF 55). For FRFs, run 'bladepulse modal fit' on it first.")
    values = [_values(record) for record in found]
    origins = {dof: record.where for record, shape in zip(found, values, strict=True) for dof in shape}
    placement = Placement(tuple(origins), list(origins.values()), geometry or geometry_from_uff(records))
    shapes = [np.array([shape.get(dof, np.nan) for dof in origins], complex) for shape in values]
    return placement.mode_set(
        [placement.shaped(_mode(r), shape) for r, shape in zip(found, shapes, strict=True)]
    )


def _values(record: UffRecord) -> dict[str, complex]:
    nodes = record.fields["node_nums"]
    columns = [record.fields[f"r{n}"] for n in range(1, 7) if f"r{n}" in record.fields]
    if any(len(column) != len(nodes) for column in columns):
        raise InputError(f"{record.where} lacks values for some of its nodes. Export it again.")
    return {
        dof_name(node, direction): column[row]
        for row, node in enumerate(nodes)
        for direction, column in enumerate(columns, 1)
    }


def _mode(record: UffRecord) -> Mode:
    fields = record.fields
    if fields["analysis_type"] == _NORMAL_MODE:
        frequency_hz, damping = fields["freq"], fields["modal_damp_vis"] or fields["modal_damp_his"] / 2
    else:
        frequency_hz, damping = abs(fields["eig"]) / (2 * math.pi), -math.cos(np.angle(fields["eig"]))
    if not 0 < frequency_hz < math.inf:
        raise InputError(f"{record.where} has a frequency of {frequency_hz} Hz. Leave rigid-body modes out.")
    label = _LABEL.fullmatch(fields["id1"].strip())
    return Mode(
        float(frequency_hz),
        direction=cast(Direction, label[2]) if label else None,
        order=int(label[1]) if label and label[1] else None,
        damping_ratio=float(damping) if 1e-12 < damping < 1 else None,
    )


def write_uff_modes(modes: ModeSet, path: Path) -> None:
    """Write complex modes, with X edgewise, Y flapwise and Z along the span."""
    records = []
    if modes.span_m is None:
        motions = [_at_dofs(mode, modes.dofs) for mode in modes.modes]
    else:
        points = _points(modes.span_m, any("torsion" in (m.direction, *m.coupled) for m in modes.modes))
        motions = [_at_points(mode, points, len(modes.span_m)) for mode in modes.modes]
        records.append(nodes_record(points))
    records += [_record(n, *pair) for n, pair in enumerate(zip(modes.modes, motions, strict=True), 1)]
    write_uff(path, records)


def _points(span_m: Reals, twists: bool) -> dict[int, tuple[float, float, float]]:
    """A node on the axis of each section. Complex records hold no rotations, so a second shows twist."""
    offsets_m = [0.0, float(f"{0.05 * span_m.max():.1g}")] if twists else [0.0]
    return dict(enumerate(((x_m, 0.0, float(z_m)) for x_m in offsets_m for z_m in span_m), 1))


def _at_points(mode: Mode, points: dict[int, tuple[float, float, float]], sections: int) -> _Motion:
    shapes = {name: part.shape for name, part in mode.coupled.items()}
    if mode.shape is not None:
        shapes[mode.direction or "flap"] = mode.shape
    flap, edge, twist = (np.nan_to_num(shapes.get(name, np.zeros(sections))) for name in DIRECTIONS)
    at = {node: (node - 1) % sections for node in points}
    return {node: np.array([edge[n], flap[n] + points[node][0] * twist[n], 0j]) for node, n in at.items()}


def _at_dofs(mode: Mode, dofs: tuple[str, ...] | None) -> _Motion:
    """Names that are not a node and a translation become nodes 1, 2, ... moving in Y."""
    shape = np.zeros(1) if mode.shape is None else np.nan_to_num(mode.shape)
    places = [place for dof in dofs or () if (place := parse_dof(dof)) and 0 < place[1] <= 3]
    if len(places) != len(shape):
        places = [(node, 2) for node in range(1, len(shape) + 1)]
    motion: _Motion = {}
    for (node, direction), value in zip(places, shape, strict=True):
        motion.setdefault(node, np.zeros(3, complex))[direction - 1] = value
    return motion


def _record(number: int, mode: Mode, motion: _Motion) -> dict[str, Any]:
    damping = mode.damping_ratio or 0.0
    x, y, z = np.array(list(motion.values())).T
    return {
        "type": 55,
        "id1": mode.label or "NONE",
        "analysis_type": _COMPLEX_MODE,
        "data_ch": 2,  # three translations
        "spec_data_type": 8,  # displacement
        "load_case": 1,
        "mode_n": number,
        "eig": 2 * math.pi * mode.frequency_hz * complex(-damping, math.sqrt(1 - damping**2)),
        "node_nums": list(motion),
        "r1": x,
        "r2": y,
        "r3": z,
    }
