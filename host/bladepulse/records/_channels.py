"""Finds the three blades' channels by their names."""

import re
from collections.abc import Collection, Sequence

from bladepulse import InputError
from bladepulse._loads.units import parse_unit, unit_in_name
from bladepulse._tables import Table
from bladepulse._tables.blade_columns import (
    BLADE_BEFORE,
    FLAPWISE,
    LOAD_WORD,
    OTHER_WORD,
    blade_sets,
    named_column,
)
from bladepulse._tables.cells import quote

Trio = tuple[int, int, int]

STATISTICS_HINT = "For ten-minute standard deviations, give --statistics."

# OpenFAST's edgewise root moments, best first: those of axes that pitch with the blade, as a patch does.
_OPENFAST_EDGEWISE = ("rootmxb#", "rootmedg#", "b#rootmxr", "rootmxr#", "rootmxc#", "rootmip#")
_ALONG_ONE_BLADE = re.compile(r"spn#|b\dn#")


def find_channels(table: Table, names: Sequence[str] | None, time_columns: Collection[int]) -> Trio:
    if names is not None:
        first, second, third = (named_column(table, name) for name in names)
        if len({first, second, third, *time_columns}) < 3 + len(time_columns):
            raise InputError("--channels names a column twice, or the time. Give one column for each blade.")
        return first, second, third
    sets = blade_sets(table)
    trios = {pattern: (own[1], own[2], own[3]) for pattern, own in sets.items() if len(own) == 3}
    for pattern in _OPENFAST_EDGEWISE:
        if pattern in trios:
            return trios[pattern]
    loads = {pattern: trio for pattern, trio in trios.items() if _may_be_load(table, pattern, trio)}
    # Among several, a unit or a word of loads counts, and then the word "blade" before the number.
    loads = {p: t for p, t in loads.items() if table.units[t[0]] or LOAD_WORD.search(p)} or loads
    loads = {p: t for p, t in loads.items() if BLADE_BEFORE.search(p)} or loads
    if len(loads) == 1:
        return next(iter(loads.values()))
    if loads:
        named = [",".join(table.names[column] for column in trio) for trio in loads.values()]
        more = f" and {len(named) - 8} more" if len(named) > 8 else ""
        raise InputError(
            f"{table.path} has {len(named)} sets of three channels: {'; '.join(named[:8])}{more}. "
            "Choose one with --channels."
        )
    others = [column for column in range(len(table.names)) if column not in time_columns]
    # Blades are also named by colour. Numbers or directions in such names would mean something else.
    if len(others) == 3 and all(
        parse_unit(table.units[column]) and not re.search(r"\d|edge|flap|m[xyz]", table.names[column].lower())
        for column in others
    ):
        return others[0], others[1], others[2]
    likely = [quote(table.names[c]) for c in others if LOAD_WORD.search(table.names[c].lower())]
    listing = f"The likeliest are {', '.join(likely[:12])}" if likely else f"It has {table.listing()}"
    has_pair = any(len(own) == 2 and LOAD_WORD.search(pattern) for pattern, own in sets.items())
    raise InputError(
        f"{table.path} has neither a pulse log's blade column nor a channel for each of three blades. "
        f"{listing}. Name three with --channels C1,C2,C3.{f' {STATISTICS_HINT}' if has_pair else ''}"
    )


def is_flapwise(name: str) -> bool:
    return bool(FLAPWISE.search(name))


def _may_be_load(table: Table, pattern: str, trio: Trio) -> bool:
    unit = table.units[trio[0]]
    if _ALONG_ONE_BLADE.search(pattern):
        return False
    if OTHER_WORD.search(pattern) and not LOAD_WORD.search(OTHER_WORD.sub("", pattern)):
        return False
    known = parse_unit(unit) or unit_in_name(table.names[trio[0]])
    return bool(known or unit in ("", "-", "1") or LOAD_WORD.search(pattern))
