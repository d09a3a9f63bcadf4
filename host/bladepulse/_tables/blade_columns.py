"""Finds the columns that hold one quantity for each blade."""

import re
from collections import defaultdict

from bladepulse._tables.cells import name_key
from bladepulse._tables.table import Table

LOAD_WORD = re.compile(r"strain|eps|edge|flap|mom|bend|ga[u]?ge|(?<![a-z])sg|m[xy]|ml[xy]|ε")
BLADE_BEFORE = re.compile(r"(?:blade|(?<![a-z])(?:bld?|b))_?#")
OTHER_WORD = re.compile(r"temp|pitch|angle|defl|acc|wind|volt|curr|speed|status|flag|tw[rh]|tower")
FLAPWISE = re.compile(r"flap|flp|oop|my[bcr]|mly", re.IGNORECASE)

_MARK = re.compile(r"(?<!\d)0*[123](?!\d)|(?<![a-z])[abc](?![a-z])|(?<=blade)[abc]|(?<=strain)[abc](?![a-z])")
_CAPITAL_MARK = re.compile(r"(?<=[a-z])([ABC])(?![a-z])")


def blade_sets(table: Table) -> dict[str, dict[int, int]]:
    """Two or three columns whose names differ only in 1, 2, 3 or A, B, C.

    The key is that name with # for the blade, and the value gives each blade's column.
    """
    found: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    keys = [re.sub(r"[\W_]+", "_", _CAPITAL_MARK.sub(r"_\1", name).casefold()) for name in table.names]
    for column, key in enumerate(keys if table.has_header else ()):
        for mark in _MARK.finditer(key):
            pattern = f"{key[: mark.start()]}#{key[mark.end() :]}"
            found[pattern]["123abc".index(mark[0][-1]) % 3 + 1].append(column)
    for pattern, blades in found.items():
        if len(blades) == 3 and (twice := max(blades.values(), key=len))[1:] and LOAD_WORD.search(pattern):
            table.find(table.names[twice[0]])  # refuses two columns of one name
    # A fourth of the same name shows that the number counts something other than blades.
    return {
        pattern: {blade: blades[blade][0] for blade in sorted(blades)}
        for pattern, blades in found.items()
        if len(blades) > 1
        and all(len(columns) == 1 for columns in blades.values())
        and not {pattern.replace("#", fourth) for fourth in ("4", "04", "d", "0")} & set(keys)
    }


def named_column(table: Table, name: str) -> int:
    """By its name, with or without the unit after it, or else by its number from 1."""
    headings = [f"{own}{unit}" for own, unit in zip(table.names, table.units, strict=True)]
    whole = [column for column, heading in enumerate(headings) if name_key(heading) == name_key(name)]
    if len(whole) == 1 and table.units[whole[0]]:
        return whole[0]
    found = table.find(name, re.sub(r"\s*[(\[][^()]*[)\]]$", "", name))
    if found is None and name.isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    return table.column(name) if found is None else found
