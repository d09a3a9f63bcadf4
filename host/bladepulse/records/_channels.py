"""Finds the three blades' channels by their names."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from bladepulse import InputError
from bladepulse._loads.units import parse_unit, unit_in_name
from bladepulse._tables import Table
from bladepulse._tables.cells import quote

Trio = tuple[int, int, int]

# OpenFAST's edgewise root moments, best first: those of axes that pitch with the blade, as a patch does.
_OPENFAST_EDGEWISE = ("rootmxb#", "rootmedg#", "b#rootmxr", "rootmxr#", "rootmxc#", "rootmip#")
_MARK = re.compile(r"(?<!\d)0*[123](?!\d)|(?<![a-z])[abc](?![a-z])|(?<=blade)[abc]|(?<=strain)[abc](?![a-z])")
_CAPITAL_MARK = re.compile(r"(?<=[a-z])([ABC])(?![a-z])")
_LOAD_WORD = re.compile(r"strain|eps|edge|flap|mom|bend|ga[u]?ge|(?<![a-z])sg|m[xy]|ml[xy]|ε")
_BLADE_BEFORE = re.compile(r"(?:blade|(?<![a-z])(?:bld?|b))_?#")
_OTHER_WORD = re.compile(r"temp|pitch|angle|defl|acc|wind|volt|curr|speed|status|flag|tw[rh]|tower")
_ALONG_ONE_BLADE = re.compile(r"spn#|b\dn#")
_FLAPWISE = re.compile(r"flap|flp|oop|my[bcr]|mly", re.IGNORECASE)


def find_channels(table: Table, names: Sequence[str] | None, time_columns: Collection[int]) -> Trio:
    if names is not None:
        first, second, third = (_named(table, name) for name in names)
        if len({first, second, third, *time_columns}) < 3 + len(time_columns):
            raise InputError("--channels names a column twice, or the time. Give one column for each blade.")
        return first, second, third
    trios = _trios(table)
    for pattern in _OPENFAST_EDGEWISE:
        if pattern in trios:
            return trios[pattern]
    loads = {pattern: trio for pattern, trio in trios.items() if _may_be_load(table, pattern, trio)}
    # Among several, a unit or a word of loads counts, and then the word "blade" before the number.
    loads = {p: t for p, t in loads.items() if table.units[t[0]] or _LOAD_WORD.search(p)} or loads
    loads = {p: t for p, t in loads.items() if _BLADE_BEFORE.search(p)} or loads
    if len(loads) == 1:
        return next(iter(loads.values()))
    if loads:
        sets = [",".join(table.names[column] for column in trio) for trio in loads.values()]
        more = f" and {len(sets) - 8} more" if len(sets) > 8 else ""
        raise InputError(
            f"{table.path} has {len(sets)} sets of three channels: {'; '.join(sets[:8])}{more}. "
            "Choose one with --channels."
        )
    others = [column for column in range(len(table.names)) if column not in time_columns]
    # Blades are also named by colour. Numbers or directions in such names would mean something else.
    if len(others) == 3 and all(
        parse_unit(table.units[column]) and not re.search(r"\d|edge|flap|m[xyz]", table.names[column].lower())
        for column in others
    ):
        return others[0], others[1], others[2]
    likely = [quote(table.names[c]) for c in others if _LOAD_WORD.search(table.names[c].lower())]
    listing = f"The likeliest are {', '.join(likely[:12])}" if likely else f"It has {table.listing()}"
    raise InputError(
        f"{table.path} has neither a pulse log's blade column nor a channel for each of three blades. "
        f"{listing}. Name three with --channels C1,C2,C3."
    )


def is_flapwise(name: str) -> bool:
    return bool(_FLAPWISE.search(name))


def _named(table: Table, name: str) -> int:
    """By its name, with or without the unit after it, or else by its number from 1."""
    found = table.find(name, re.sub(r"\s*[(\[][^()]*[)\]]$", "", name))
    if found is None and name.isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    return table.column(name) if found is None else found


def _trios(table: Table) -> dict[str, Trio]:
    """Columns whose names differ only in 1, 2, 3 or A, B, C, by that name with # for the blade."""
    found: dict[str, list[list[int]]] = defaultdict(lambda: [[], [], []])
    keys = [re.sub(r"[\W_]+", "_", _CAPITAL_MARK.sub(r"_\1", name).casefold()) for name in table.names]
    for column, key in enumerate(keys if table.has_header else ()):
        for mark in _MARK.finditer(key):
            pattern = f"{key[: mark.start()]}#{key[mark.end() :]}"
            found[pattern]["123abc".index(mark[0][-1]) % 3].append(column)
    for pattern, blades in found.items():
        if all(blades) and (twice := max(blades, key=len))[1:] and _LOAD_WORD.search(pattern):
            table.find(table.names[twice[0]])  # refuses two columns of one name
    # A fourth of the same name shows that the number counts something other than blades.
    return {
        pattern: (blades[0][0], blades[1][0], blades[2][0])
        for pattern, blades in found.items()
        if all(len(columns) == 1 for columns in blades)
        and not {pattern.replace("#", fourth) for fourth in ("4", "04", "d", "0")} & set(keys)
    }


def _may_be_load(table: Table, pattern: str, trio: Trio) -> bool:
    unit = table.units[trio[0]]
    if _ALONG_ONE_BLADE.search(pattern):
        return False
    if _OTHER_WORD.search(pattern) and not _LOAD_WORD.search(_OTHER_WORD.sub("", pattern)):
        return False
    known = parse_unit(unit) or unit_in_name(table.names[trio[0]])
    return bool(known or unit in ("", "-", "1") or _LOAD_WORD.search(pattern))
