"""Time records from tables: a time column, and a column for each channel."""

import re
from itertools import pairwise

import numpy as np

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse._tables import Table, TimeColumn, find_time_column
from bladepulse._tables.cells import is_value
from bladepulse._tables.uff import signed_dof
from bladepulse.modal._formats.channels import FORCE_UNITS, FORCE_WORDS, Channel
from bladepulse.modal._frf.recordings import FEWEST_SAMPLES, even_step_s

_BOOKKEEPING = re.compile(
    r"(hit|run|take|record|sample|index|trigger)([ _]?(no|number|id))?|unnamed.*|time( - .*)?", re.I
)
_DOF_IN_NAME = re.compile(r"(?<![0-9])\d+:?[+-]?R?[XYZ][+-]?(?![a-z0-9])", re.IGNORECASE)


def dof_in(name: str) -> tuple[str, int]:
    """The DOF that a name such as "acc 12Y" holds, and its sign; or else the name itself."""
    found = _DOF_IN_NAME.findall(name)
    return signed_dof(found[0] if len(found) == 1 else name)


def channels_from_table(table: Table) -> list[list[Channel]]:
    """One list for each run of rows. Time that starts again, or jumps between frames, begins a new one."""
    time = find_time_column(table) or (None if table.has_header else TimeColumn(table, 0, 1e-4))
    if time is None:
        raise InputError(
            f"{table.path} has no time or frequency column. Its columns are {table.listing()}. "
            "Name one time_s or frequency_hz, or give --time-column."
        )
    unnamed_index = table.has_header and table.names[0] == "column 1"
    columns = [
        column
        for column, name in enumerate(table.names)
        if column not in time.columns and not _BOOKKEEPING.fullmatch(name) and (column or not unnamed_index)
    ]
    if columns and (first := next(table.chunks(columns), None)):  # remarks are no signals
        columns = [n for n in columns if any(is_value(first.text(n, row)) for row in range(len(first)))]
    if not columns:
        raise InputError(f"{table.path} has no signal beside its time. Export the sensors too.")
    parts = [
        np.array([time.seconds(chunk), *(chunk.numbers(column) for column in columns)])[:, chunk.good]
        for chunk in table.chunks([*time.columns, *columns])
    ]
    rows = np.concatenate(parts, axis=1)
    cuts = _run_edges(rows[0])
    runs = []
    for number, (start, end) in enumerate(pairwise(cuts), 1):
        origin = f"{table.path}, run {number}" if len(cuts) > 2 else str(table.path)
        step_s = even_step_s(rows[0, start:end], origin)
        signals = zip(columns, rows[1:, start:end], strict=True)
        runs.append([_channel(table, column, values, step_s, origin) for column, values in signals])
    return runs


def _run_edges(time_s: Reals) -> list[int]:
    steps_s = np.diff(time_s)
    restarts = [0, *np.flatnonzero(steps_s < 0) + 1, len(time_s)]
    if not (steps_s > 0).any():
        return restarts
    # Triggered frames keep their clock, and are of one length. Any other pause is a fault.
    pauses = np.flatnonzero(steps_s > FEWEST_SAMPLES * np.median(steps_s[steps_s > 0])) + 1
    frames = sorted({*restarts, *pauses})
    return frames if np.ptp(np.diff(frames)) == 0 else restarts


def _channel(table: Table, column: int, values: Reals, step_s: float, origin: str) -> Channel:
    name, unit = table.names[column], table.units[column]
    is_force = bool(FORCE_UNITS.fullmatch(unit) or FORCE_WORDS.search(name))
    dof, sign = dof_in(name)
    return Channel(name, dof, sign * values * (1e3 if unit.lower() == "kn" else 1), step_s, is_force, origin)
