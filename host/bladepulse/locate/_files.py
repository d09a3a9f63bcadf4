"""Shapes, surfaces and crack databases, as outside programs export them."""

import re
from pathlib import Path
from typing import cast

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import geometry_from_uff
from bladepulse._structure.modes import DIRECTIONS, Direction, Reals, unit_scale
from bladepulse._tables import Table, TableOptions, open_table
from bladepulse._tables.uff import dof_name, is_uff, read_uff
from bladepulse.locate._pairing.pairs import MOST_MODES
from bladepulse.locate._pairing.units import check_metres
from bladepulse.locate._published.morlet import Surface, surface_from_points
from bladepulse.locate._published.ratios import RatioDatabase
from bladepulse.modal import Mode, ModeSet, read_modes

_SPANS = ("span_m", "span", "position_m", "position", "x_m", "x")
_CHORDS = ("chord_m", "chord", "y_m", "y")
_FREQUENCIES = ("frequency_hz", "frequency", "freq")
_SHAPES = ("shape", "deflection", "displacement", "shape_real")
_METRES_IN = {"": 1.0, "m": 1.0, "cm": 1e-2, "mm": 1e-3}
_HEADING_HZ = re.compile(r"(\d+(?:[.,]\d+)?)[\s_]*hz", re.IGNORECASE)


def read_shapes(path: str | Path, options: TableOptions | None = None) -> ModeSet:
    """Read modes from a modes file, UFF 55 or a table.

    A table has `frequency_hz` and, for shapes, `span_m` and `shape`, with a row for each mode and position.
    Or it has `span_m` and a column for each mode, headed like "flap 1.636 Hz".
    """
    path = Path(path)
    if path.is_fifo() or path.suffix.lower() == ".json":
        return read_modes(path)
    start = _start_of(path)
    if is_uff(start) or start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"["):
        return read_modes(path)
    table = open_table(path, options)
    if table.find("chord_m") is not None:
        raise InputError(f"{path} has chord_m, so it is a surface. Add --method morlet.")
    modes = _by_columns(table) if table.find(*_FREQUENCIES) is None else _by_rows(table)
    if not all(0 < mode.frequency_hz < np.inf for mode in modes.modes):
        raise InputError(f"{path} has a frequency that is not positive. Leave rigid-body modes out.")
    return modes


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _metres(table: Table, names: tuple[str, ...]) -> Reals:
    column = table.column(*names)
    unit = table.units[column].lower()
    if unit not in _METRES_IN:
        raise InputError(f"{table.path}: {table.names[column]} is in {unit!r}. Give it in m, cm or mm.")
    return table.numbers([column])[0] * _METRES_IN[unit]


def _direction_in(text: str) -> Direction | None:
    found = re.search("|".join(DIRECTIONS), text.lower())
    return cast(Direction, found[0]) if found else None


def _by_columns(table: Table) -> ModeSet:
    headings = [f"{name} {unit}" for name, unit in zip(table.names, table.units, strict=True)]
    columns = {n: found for n, heading in enumerate(headings) if (found := _HEADING_HZ.search(heading))}
    if not columns:
        raise InputError(
            f"{table.path} is no modes file, and as a table it names no frequency. "
            "Add a frequency_hz column, or head each shape like 'flap 1.636 Hz'."
        )
    shapes = table.numbers(list(columns), missing_ok=True)
    modes = [
        Mode(float(found[1].replace(",", ".")), _direction_in(headings[n]), shape=shape.astype(complex))
        for (n, found), shape in zip(columns.items(), shapes, strict=True)
    ]
    return ModeSet(tuple(modes), span_m=_metres(table, _SPANS))


def _by_rows(table: Table) -> ModeSet:
    frequency_hz = table.numbers([table.column(*_FREQUENCIES)])[0]
    labels = None if (column := table.find("direction")) is None else table.texts(column)
    keys = [(float(hz), _direction_in(labels[n]) if labels else None) for n, hz in enumerate(frequency_hz)]
    if table.find(*_SPANS) is None and table.find(*_SHAPES) is None:
        return ModeSet(tuple(Mode(*key) for key in keys))
    span_m, places = np.unique(_metres(table, _SPANS), return_inverse=True)
    values = table.numbers([table.column(*_SHAPES)], missing_ok=True)[0].astype(complex)
    if (column := table.find("shape_imag")) is not None:
        values += 1j * table.numbers([column], missing_ok=True)[0]
    if len(set(keys)) > MOST_MODES:
        raise InputError(f"{table.path} has {len(set(keys))} frequencies. Give {MOST_MODES} modes or fewer.")
    shapes = {key: np.full(len(span_m), np.nan, complex) for key in set(keys)}
    for key, place, value in zip(keys, places, values, strict=True):
        if not np.isnan(shapes[key][place]):
            raise InputError(
                f"{table.path} gives the mode at {key[0]:g} Hz twice at {span_m[place]:g} m. "
                "Export one line of points along the blade."
            )
        shapes[key][place] = value
    return ModeSet(tuple(Mode(*key, shape=shapes[key]) for key in dict.fromkeys(keys)), span_m=span_m)


def read_surface(path: str | Path, options: TableOptions | None = None, *, mode: int = 1) -> Surface:
    """Read one mode on a grid: from UFF 55 with its nodes, or a table of `span_m`, `chord_m` and `shape`.

    `mode` counts by frequency, from 1, in a UFF file or a table with `frequency_hz`.
    """
    path = Path(path)
    if is_uff(_start_of(path)):
        return _uff_surface(path, mode)
    table = open_table(path, options)
    points = np.array(
        [_metres(table, _SPANS), _metres(table, _CHORDS), table.numbers([table.column(*_SHAPES)])[0]]
    )
    column = table.find(*_FREQUENCIES)
    frequency_hz = np.zeros(points.shape[1]) if column is None else table.numbers([column])[0]
    ranks = np.unique(frequency_hz, return_inverse=True)[1]
    _check_mode(path, mode, ranks.max() + 1)
    return surface_from_points(*points[:, ranks == mode - 1])


def _check_mode(path: Path, mode: int, count: int) -> None:
    if not 1 <= mode <= count:
        raise InputError(f"{path} has no mode {mode}. Count its modes from 1 to {count}.")


def _uff_surface(path: Path, mode: int) -> Surface:
    records = read_uff(path)
    geometry = geometry_from_uff(records)
    if geometry is None:
        raise InputError(f"{path} holds no nodes (UFF 15 or 2411). Export them with the modes.")
    modes = [record.fields for record in records if record.kind == 55]
    _check_mode(path, mode, len(modes))
    fields = sorted(modes, key=lambda f: f.get("freq") or abs(f.get("eig", 0)) / (2 * np.pi))[mode - 1]
    flapwise = [
        (sensor.span_m, sensor.x_m, value / sensor.reading[0])
        for axis in (1, 2, 3)
        for node, value in zip(fields["node_nums"], fields.get(f"r{axis}", ()), strict=False)
        if (sensor := geometry.sensors.get(dof_name(node, axis))) and abs(sensor.reading[0]) > 0.7
    ]
    span_m, chord_m, shape = np.array(flapwise, complex).reshape(-1, 3).T
    return surface_from_points(span_m.real, chord_m.real, (shape * unit_scale(shape)).real)


def read_ratio_database(path: str | Path, options: TableOptions | None = None) -> RatioDatabase:
    """Read cracks of known `span_m` and `depth` (a fraction), with frequencies `f1_hz`, `f2_hz` and so on.

    A row of depth 0 is the healthy blade.
    """
    table = open_table(path, options)
    columns = [table.column("f1_hz", "f1")]
    while (column := table.find(f"f{len(columns) + 1}_hz", f"f{len(columns) + 1}")) is not None:
        columns.append(column)
    frequency_hz, depth = table.numbers(columns).T, table.numbers([table.column("depth")])[0]
    if not ((depth >= 0) & (depth < 1)).all() or depth.all():
        raise InputError(f"{path}: give each depth as a fraction below 1, and the healthy blade as depth 0.")
    healthy_hz = frequency_hz[depth == 0].mean(axis=0)
    span_m = _metres(table, _SPANS)
    check_metres(span_m.max(), f"{path} has a position")
    return RatioDatabase.from_cracks(healthy_hz, span_m, depth, frequency_hz)
