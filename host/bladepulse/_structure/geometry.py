"""Where each degree of freedom (DOF) sits on the blade, and which way it points."""

import math
import tempfile
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse._tables.uff import UffRecord, dof_name, is_uff, read_uff, signed_dof, write_uff

VERSION = 1
_ANGLES_DEG = {"edge": 0.0, "flap": 90.0, "-edge": 180.0, "-flap": 270.0}
_ALONG_SPAN = 0.7  # a DOF further out of the section's plane than about 45° says nothing about it


@dataclass(frozen=True)
class Sensor:
    """A DOF, as in Larsen et al. 2002, Fig. 17: x is edgewise and y flapwise, from the pitch axis.

    `angle_deg` runs from x to y. A `rotation` DOF reads the twist itself, reversed if its angle is 180.
    """

    span_m: float
    angle_deg: float = 90.0
    x_m: float = 0.0
    y_m: float = 0.0
    rotation: bool = False

    @property
    def reading(self) -> Reals:
        """What it reads for unit flap, edge and torsion (Larsen et al. 2002, Eq. A.3)."""
        sin, cos = math.sin(math.radians(self.angle_deg)), math.cos(math.radians(self.angle_deg))
        return np.array([0.0, 0.0, cos] if self.rotation else [sin, cos, self.x_m * sin - self.y_m * cos])


@dataclass(frozen=True)
class Geometry:
    """Sensors by DOF name, and how well they were placed. None marks a DOF to leave out of the shapes."""

    sensors: Mapping[str, Sensor | None]
    position_sd_m: float = 0.0
    angle_sd_deg: float = 0.0
    uff_text: bytes = field(default=b"", repr=False)  # the records that it came from, to pass on unchanged


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Sensor(_Strict):
    span_m: float = Field(ge=0)
    direction: Literal["flap", "edge", "-flap", "-edge", "span"] | None = None
    angle_deg: float | None = None
    x_m: float = 0.0
    y_m: float = 0.0


class _File(_Strict):
    version: int = Field(VERSION, le=VERSION)
    position_sd_m: float = Field(0.0, ge=0)
    angle_sd_deg: float = Field(0.0, ge=0)
    sensors: dict[str, _Sensor] = {}


def read_geometry(path: str | Path, *, axes: str | None = None) -> Geometry:
    """Read a TOML geometry file, or the nodes of a universal file.

    `axes` names a universal file's span and flap axes, such as "ZY".
    """
    path = Path(path)
    content = path.read_bytes()
    if is_uff(content):
        geometry = geometry_from_uff(read_uff(path), axes)
        if geometry is None:
            raise InputError(f"{path} holds no nodes (UFF 15 or 2411). Give a file that does.")
        return geometry
    try:
        stored = _File.model_validate(tomllib.loads(content.decode("utf-8-sig")))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: {place}: {first['msg'].lower()}. Correct the geometry file.") from None
    except ValueError as error:
        raise InputError(f"{path} is neither TOML in UTF-8 nor UFF ({error}). Correct it.") from None
    sensors = dict(_placed(name, entry, path) for name, entry in stored.sensors.items())
    return Geometry(sensors, stored.position_sd_m, stored.angle_sd_deg)


def _placed(typed_name: str, entry: _Sensor, path: Path) -> tuple[str, Sensor | None]:
    name, sign = signed_dof(typed_name)
    if (entry.direction is None) == (entry.angle_deg is None):
        raise InputError(f"{path}: sensors.{typed_name} needs direction or angle_deg. Give one of the two.")
    if entry.direction == "span":
        return name, None
    angle_deg = _ANGLES_DEG[entry.direction] if entry.direction else entry.angle_deg or 0.0
    return name, Sensor(entry.span_m, angle_deg + (180 if sign < 0 else 0), entry.x_m, entry.y_m)


def geometry_from_uff(records: Sequence[UffRecord], axes: str | None = None) -> Geometry | None:
    """A sensor for every DOF of every node, in the node's own displacement coordinate system."""
    tables = [record for record in records if record.kind in (15, 2411)]
    if not tables:
        return None
    # UFF 164 gives the factor to divide by for SI units.
    per_metre = next((record.fields["length"] for record in records if record.kind == 164), 1.0) or 1.0
    frames = _frames(records)
    nodes: dict[int, tuple[Reals, Reals]] = {}
    for table in tables:
        columns = [table.fields[name] for name in ("node_nums", "def_cs", "disp_cs", "x", "y", "z")]
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"{table.where} has an incomplete node. Export it again.")
        for node, defined_in, moves_in, *point in zip(*columns, strict=True):
            # UFF 2411 always gives global coordinates; UFF 15 gives them in the node's defining system.
            origin, turn = frames.get(int(defined_in) if table.kind == 15 else 0, frames[0])
            nodes[int(node)] = ((origin + point @ turn) / per_metre, frames.get(int(moves_in), frames[0])[1])
    if not nodes:
        return None
    blade = _blade_axes(np.array([point for point, _ in nodes.values()]), axes, _measured_axes(records))
    return Geometry(
        {
            dof_name(node, direction + 1): _sensor(blade @ point, blade @ turn[direction % 3], direction > 2)
            for node, (point, turn) in nodes.items()
            for direction in range(6)
        },
        uff_text=b"".join(record.text for record in records if record.kind != 55),
    )


def geometry_from_points(points_m: Mapping[int, tuple[float, float, float]]) -> Geometry:
    """Nodes at (edge, flap, span), by way of UFF, so that a file written with them reads back the same."""
    with tempfile.TemporaryDirectory() as folder:
        write_uff(Path(folder, "nodes.uff"), [nodes_record(points_m)])
        return read_geometry(Path(folder, "nodes.uff"), axes="ZY")


def _measured_axes(records: Sequence[UffRecord]) -> Counter[int]:
    """How many DOFs of the test point along X (0), Y and Z."""
    functions = [record.fields for record in records if record.kind == 58]
    dofs = {(f[f"{side}_node"], abs(f[f"{side}_dir"] or 0)) for f in functions for side in ("rsp", "ref")}
    return Counter(direction - 1 for _, direction in dofs)


def _frames(records: Sequence[UffRecord]) -> dict[int, tuple[Reals, Reals]]:
    """Each Cartesian coordinate system's origin and axes (as rows), by number."""
    frames = {0: (np.zeros(3), np.eye(3))}
    for record in records:
        fields = record.fields
        if any(fields.get("cs_type", ())) or any(fields.get("CS_types", ())):
            raise InputError(f"{record.where} has a polar coordinate system. Give the geometry as TOML.")
        if record.kind == 18:
            names = ("cs_num", "ref_cs_num", "ref_o", "x_point", "xz_point")
            for number, parent, *points in zip(*(fields[name] for name in names), strict=False):
                base, turn = frames.get(int(parent), frames[0])
                frames[int(number)] = _frame_through(*(base + point @ turn for point in points))
        elif record.kind == 2420:
            for number, matrix in zip(fields["CS_sys_labels"], fields["CS_matrices"], strict=False):
                frames[int(number)] = (np.zeros(3), np.array(matrix)[:3])
    return frames


def _frame_through(origin: Reals, on_x: Reals, in_xz: Reals) -> tuple[Reals, Reals]:
    x = on_x - origin
    y = np.cross(in_xz - origin, x)
    axes = np.array([x, y, np.cross(x, y)])
    return origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _blade_axes(points: Reals, axes: str | None, measured: Counter[int]) -> Reals:
    """Rows edge, flap and span. A blade is longest spanwise, and thinnest and most measured flapwise."""
    if axes is None:
        extent = np.ptp(points, axis=0)
        span = int(np.argmax(extent))
        flap = min(
            (axis for axis in (1, 2, 0) if axis != span), key=lambda axis: (extent[axis], -measured[axis])
        )
    elif len(axes) == 2 and len(set(axes.upper()) & set("XYZ")) == 2:
        span, flap = ("XYZ".index(letter) for letter in axes.upper())
    else:
        raise InputError(f"'{axes}' does not name the span and flap axes. Give two letters, such as ZY.")
    outward = np.eye(3)[span] * (-1 if points[:, span].mean() < 0 else 1)
    return np.array([np.cross(np.eye(3)[flap], outward), np.eye(3)[flap], outward])


def _sensor(point: Reals, pointing: Reals, rotation: bool) -> Sensor | None:
    x_m, y_m, span_m = map(float, point)
    if rotation != (abs(pointing[2]) > _ALONG_SPAN):
        return None
    if rotation:
        return Sensor(span_m, 0.0 if pointing[2] > 0 else 180.0, x_m, y_m, rotation=True)
    return Sensor(span_m, math.degrees(math.atan2(pointing[1], pointing[0])), x_m, y_m)


def nodes_record(points_m: Mapping[int, tuple[float, float, float]]) -> dict[str, Any]:
    """A UFF 15 record of nodes at (edge, flap, span)."""
    x, y, z = (list(column) for column in zip(*points_m.values(), strict=True))
    zeros = [0] * len(points_m)
    frames = {"def_cs": zeros, "disp_cs": zeros, "color": [8] * len(zeros)}
    return {"type": 15, "node_nums": list(points_m), "x": x, "y": y, "z": z, **frames}
