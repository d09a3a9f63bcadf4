"""Finds the stations of a multi-station record, and streams their strain."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bladepulse._loads.blade_files import Direction
from bladepulse._tables import Table
from bladepulse._tables.cells import quote
from bladepulse._tables.openfast_input import InputFile
from bladepulse.plan._checks import Floats
from bladepulse.plan._files.series import time_of, unit_of
from bladepulse.plan._siting import Piece
from bladepulse.records import BladeSections
from bladepulse_gateway.errors import InputError

DIRECTIONS: tuple[Direction, ...] = ("edge", "flap")

_FASTEST_HZ = 100  # faster records are averaged down: Eq. 3.16 would count their noise as energy

# OpenFAST's moments about x bend a blade edgewise. Of each gauge's spellings, the first is the best: the
# last are in and out of the rotor's plane, which is edge and flap only at zero pitch.
_OPENFAST = (
    r"spn(?P<gauge>[1-9])ml(?P<axis>[xy])b[1-3]",
    r"b[1-3]n(?P<gauge>[1-9])m(?P<axis>[xy])l",
    r"rootm(?P<axis>x|y)b[1-3]|rootm(?P<word>edg|flp)[1-3]",
    r"b[1-3]rootm(?P<axis>[xy])r|rootm(?P<word>[xy])r[1-3]",
    r"rootm(?P<axis>x|y)c[1-3]|rootm(?P<word>ip|oop)[1-3]",
)
_SPAN_IN_NAME = re.compile(r"(\d+(?:[.,p]\d+)?)[ _]?(m|%|pct)(?![a-z])|root")


@dataclass(frozen=True)
class Gauge:
    name: str
    direction: Direction
    span_m: float
    is_moment: bool
    to_strain: float


def find_gauges(
    table: Table, blade: BladeSections | None, spans_m: Sequence[float] | None, unit: str | None
) -> list[Gauge]:
    """OpenFAST's numbered gauges at `spans_m`, or columns whose names give a direction and a span."""
    places = _numbered_places(table, spans_m) or _named_places(table, blade)
    if not places:
        raise InputError(
            f"{table.path} has no column that names a station. Use OpenFAST's Spn1MLxb1 and the like, or "
            f"names such as 'edge 15.9 m' and 'flap 25 %'. Its columns are {table.listing()}."
        )
    gauges = []
    for column, (direction, span_m) in places.items():
        name, own = table.names[column], unit_of(table, column, unit)
        to_strain = own.to_si
        if own.is_moment:
            if blade is None:
                raise InputError(
                    f"{quote(name)} is a bending moment. Give the ElastoDyn and AeroDyn blade files, each "
                    "with --blade-file, to turn it into strain."
                )
            to_strain *= float(strain_per_nm(blade, direction, span_m))
        gauges.append(Gauge(name, direction, span_m, own.is_moment, to_strain))
    return gauges


def strain_per_nm(blade: BladeSections, direction: Direction, span_m: ArrayLike) -> Floats:
    """Lim (2015), Eq. 2.7."""
    return blade.depth_m(span_m, direction) / (2 * blade.ei_nm2(span_m, direction))


def parse_spans(text: str, blade: BladeSections | None) -> list[float]:
    """A list of places, or the name of ElastoDyn's main input file."""
    if os.path.isfile(text):
        return _spans_in_deck(Path(text), blade)
    spans_m = []
    for item in text.lower().split(","):
        if not (match := re.fullmatch(r"\s*(\d+\.?\d*)\s*(m|%|)\s*", item)):
            raise InputError(
                f"--gauges has {quote(item)}, which is no span and no file. Write metres from the root, or "
                "per cent: 6.2,20%,30%."
            )
        spans_m.append(_metres(float(match[1]), match[2], blade))
    if len(set(spans_m)) < len(spans_m):
        raise InputError("--gauges has two gauges at one place. List each once, from Spn1 on.")
    return spans_m


def _spans_in_deck(path: Path, blade: BladeSections | None) -> list[float]:
    """ElastoDyn's gauges are at the middles of equal elements."""
    file = InputFile(path)
    if not file.values("BldGagNd"):
        raise InputError(f"{path} has no BldGagNd. Give --gauges ElastoDyn's main input file, or a list.")
    (elements, *_), (gauges, *_), nodes = map(file.numbers, ("BldNodes", "NBlGages", "BldGagNd"))
    return [
        _metres(100 * (node - 0.5) / max(elements, 1), "%", blade) for node in nodes[: int(min(gauges, 9))]
    ]


def _metres(number: float, unit: str, blade: BladeSections | None) -> float:
    in_metres = unit in ("m", "")
    if blade is None:
        if in_metres:
            return number
        raise InputError(
            "A span in per cent needs the blade's length. Give --blade-file, or spans in metres."
        )
    span_m = number if in_metres else number / 100 * blade.length_m
    if span_m >= blade.length_m:
        raise InputError(
            f"A gauge at {span_m:g} m is off this blade of {blade.length_m:g} m. Measure spans from its root."
        )
    return span_m


def _numbered_places(table: Table, spans_m: Sequence[float] | None) -> dict[int, tuple[Direction, float]]:
    columns: dict[tuple[int, Direction], list[int]] = {}  # by gauge, with 0 for the root
    for pattern in _OPENFAST:
        found: dict[tuple[int, Direction], list[int]] = {}
        for column, name in enumerate(table.names):
            if match := re.fullmatch(pattern, name.lower()):
                parts = match.groupdict()
                direction: Direction = (
                    "edge" if (parts["axis"] or parts["word"]) in ("x", "edg", "ip") else "flap"
                )
                found.setdefault((int(parts.get("gauge", 0)), direction), []).append(column)
        columns = found | columns
    highest = max((gauge for gauge, _ in columns), default=0)
    places_m = [0.0, *(spans_m or [])]
    if highest >= len(places_m):
        raise InputError(
            f"{table.path} has gauges up to number {highest}, and does not say where they are. List them all "
            "with --gauges, or give it the ElastoDyn main file of that simulation."
        )
    return {column: (way, places_m[gauge]) for (gauge, way), own in columns.items() for column in own}


def _named_places(table: Table, blade: BladeSections | None) -> dict[int, tuple[Direction, float]]:
    places = {}
    for column, name in enumerate(map(str.lower, table.names)):
        directions = [direction for direction in DIRECTIONS if direction in name]
        if len(directions) == 1 and (match := _SPAN_IN_NAME.search(name)):
            span_m = _metres(float(re.sub("[,p]", ".", match[1])), match[2], blade) if match[1] else 0.0
            places[column] = (directions[0], span_m)
    return places


def stream_strain(table: Table, gauges: Sequence[Gauge], notes: list[str]) -> Iterator[Piece]:
    """A row with a missing value is a gap, and `notes` is told of it."""
    time = time_of(table)
    columns = [table.column(gauge.name) for gauge in gauges]
    to_strain = np.array([[gauge.to_strain] for gauge in gauges])
    last_s, missing, alive = -np.inf, 0, np.zeros(len(gauges), bool)
    for chunk in table.chunks([*time.columns, *columns]):
        time_s = time.seconds(chunk)
        values = np.array([chunk.numbers(column, missing_ok=True) for column in columns])
        before_s = np.r_[last_s, time_s[:-1]]
        chunk.reject(time_s <= before_s, time.column, "is not later than the row above")
        last_s = time_s[-1]
        alive |= np.isfinite(values).any(axis=1)
        whole = np.isfinite(values).all(axis=0)
        missing += int((~whole).sum())
        if whole.any():
            yield _slowed(time_s[whole], values[:, whole] * to_strain)
    if not alive.all():
        raise InputError(
            f"{table.path}: {quote(gauges[int(alive.argmin())].name)} has no values. Delete that column."
        )
    if missing:
        notes.append(f"{table.path.name}: rows left out because a gauge has no value: {missing:,}.")


def _slowed(time_s: Floats, strain: Floats) -> Piece:
    if len(time_s) < 2 or np.median(np.diff(time_s)) > 0.9 / _FASTEST_HZ:
        return time_s, strain
    _, starts, counts = np.unique(np.floor(time_s * _FASTEST_HZ / 2), return_index=True, return_counts=True)
    return np.add.reduceat(time_s, starts) / counts, np.add.reduceat(strain, starts, axis=1) / counts
