"""Finds the blades' standard deviations among a table's columns, and the rows that say nothing of a blade."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from bladepulse import InputError
from bladepulse._tables import Table
from bladepulse._tables.blade_columns import (
    BLADE_BEFORE,
    FLAPWISE,
    LOAD_WORD,
    OTHER_WORD,
    blade_sets,
    named_column,
)
from bladepulse.scada._export.columns import EXTREME, SPREAD, heading, words
from bladepulse.scada._export.sensors import Mask, is_stuck
from bladepulse_gateway.detect.pulses import Array

MEAN = re.compile(r"\b(?:mean|avg|ave|average)\b")
VARIANCE = re.compile(r"\bvar(?:iance)?\b")
_EDGEWISE = re.compile("edg|mx|lag")

# In log variance. A zone that has lost 40 % of its stiffness has 2.8 times the variance.
_BEYOND_ANY_BLADE = np.log(3.0)
_STANDSTILL = np.log(0.25**2)  # against the level in operation
_STUCK_ROWS = 12


def find_gauges(table: Table, names: Sequence[str] | None, left_out: Collection[int]) -> dict[int, int]:
    """Each blade's column."""
    sets = {p: own for p, own in blade_sets(table).items() if not set(own.values()) & set(left_out)}
    if names is not None:
        return _named(table, names, sets.values(), left_out)

    def says(word: re.Pattern[str], pattern: str) -> bool:
        return bool(word.search(words(heading(table, min(sets[pattern].values())))))

    loads = [
        pattern
        for pattern in sets
        if (LOAD_WORD.search(OTHER_WORD.sub("", pattern)) or not OTHER_WORD.search(pattern))
        and (LOAD_WORD.search(pattern) or BLADE_BEFORE.search(pattern) or says(SPREAD, pattern))
        and (says(SPREAD, pattern) or not (says(MEAN, pattern) or says(EXTREME, pattern)))
    ]
    loads = [p for p in loads if says(SPREAD, p) or says(VARIANCE, p)] or loads
    loads = [p for p in loads if not FLAPWISE.search(p)] or loads
    for word in (_EDGEWISE, re.compile("root"), BLADE_BEFORE):
        loads = [p for p in loads if word.search(p)] or loads
    if len(loads) == 1:
        return sets[loads[0]]
    if loads:
        listing = "; ".join(",".join(table.names[column] for column in sets[p].values()) for p in loads[:8])
        raise InputError(f"{table.path} has several sets of loads: {listing}. Choose one with --channels.")
    raise InputError(
        f"{table.path} has no columns named as the standard deviations of two or three blades' loads. "
        f"It has {table.listing()}. Name them with --channels C1,C2,C3."
    )


def _named(
    table: Table, names: Sequence[str], sets: Collection[dict[int, int]], left_out: Collection[int]
) -> dict[int, int]:
    """Three names are blades 1, 2 and 3, with - for one that has no gauge. Two keep their own numbers."""
    given = {blade: named_column(table, name) for blade, name in enumerate(names, 1) if name != "-"}
    columns = set(given.values())
    if len(columns) < max(len(given), 2) or columns & set(left_out):
        raise InputError(
            "--channels names a column twice, or the time, or one alone. Give one for each blade."
        )
    if len(names) == 2 and (own := next((own for own in sets if columns <= set(own.values())), None)):
        return {blade: column for blade, column in own.items() if column in columns}
    return given


def screen(deviation: Array) -> tuple[Mask, Mask]:
    """From rows × gauges, oldest first: the readings of a faulty gauge, and the rows of a rotor at rest.

    A gauge is faulty where it is stuck, or parts from the others by more than any blade can.
    """
    known = np.isfinite(deviation)
    floor = 1e-6 * np.median(deviation[deviation > 0])
    level = 2 * np.log(np.maximum(deviation, floor))
    level -= _usual_offsets(level)
    highest, lowest = np.fmax.reduce(level, axis=1), np.fmin.reduce(level, axis=1)
    disputed = highest - lowest > _BEYOND_ANY_BLADE
    agreed = highest[~disputed & (known.sum(axis=1) > 1) & (highest > 2 * np.log(floor) + 1)]
    usual, top = np.quantile(agreed if len(agreed) else lowest[known.any(axis=1)], [0.8, 0.999])
    at_rest = highest < usual + _STANDSTILL
    # Gravity's share is gone in a rotor that barely turns, and what is left differs widely between blades.
    at_rest |= disputed & (highest < usual + _STANDSTILL / 2)

    # In a dispute, the gauge to believe is one that a peer bears out, or else the nearest to the usual level.
    borne_out = (np.abs(level[:, :, None] - level[:, None, :]) <= _BEYOND_ANY_BLADE).sum(axis=2) > 1
    too_high = level > top + _BEYOND_ANY_BLADE
    distance = np.abs(level - usual) + 200 * too_high - 100 * (borne_out & (level >= usual + _STANDSTILL))
    believed = level[np.arange(len(level)), np.where(known, distance, np.inf).argmin(axis=1)]
    faulty = np.abs(level - believed[:, None]) > _BEYOND_ANY_BLADE
    faulty |= too_high & (known.sum(axis=1) == 1)[:, None]
    faulty |= np.column_stack([is_stuck(np.where(at_rest, np.nan, own), _STUCK_ROWS) for own in deviation.T])
    at_rest |= believed < usual + _STANDSTILL
    return faulty & ~at_rest[:, None], at_rest


def _usual_offsets(level: Array) -> Array:
    """Each gauge against the one with most readings.

    Calibrated gauges are alike, so the rows in which they are count first, however many others there are.
    """
    offsets = []
    for apart in (level - level[:, [np.isfinite(level).sum(axis=0).argmax()]]).T:
        both = apart[np.isfinite(apart)]
        alike = both[(np.abs(both) < _BEYOND_ANY_BLADE) & (both != 0)]
        usual = np.median(both) if len(both) else 0.0
        fails = abs(usual) > 2 * _BEYOND_ANY_BLADE and len(alike) > 0.05 * len(both)
        offsets.append(np.median(alike) if fails else usual)
    return np.array(offsets)
