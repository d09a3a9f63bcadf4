"""A turbine's SCADA log, from one file or several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bladepulse import InputError
from bladepulse._alarm_text import minute
from bladepulse._tables import Paths, open_tables
from bladepulse._tables.cells import quote
from bladepulse._tables.times import is_date
from bladepulse.scada._export.columns import Candidate, find_candidates
from bladepulse.scada._export.options import ScadaOptions
from bladepulse.scada._export.quantities import QUANTITIES, Quantity
from bladepulse.scada._export.rows import USUAL_PERIOD_S, Rows, Sheet, choose_turbine
from bladepulse.scada._export.sensors import Sensor, read_sensors
from bladepulse_gateway.detect import ScadaRows
from bladepulse_gateway.detect.pulses import Array

_WELL_COVERED = 0.9


@dataclass(frozen=True)
class ScadaLog:
    rows: ScadaRows  # oldest first
    source: str = "the SCADA log"
    period_s: float = USUAL_PERIOD_S
    notes: tuple[str, ...] = ()  # for the user: what was taken, assumed and left out

    def known(self) -> ScadaRows:
        """The rows that hold anything."""
        columns = [getattr(self.rows, quantity.field) for quantity in QUANTITIES]
        return self.rows[np.flatnonzero(np.isfinite(columns).any(axis=0))]

    def coverage(self, first_s: float, last_s: float, what: str) -> list[str]:
        """Refuse a log that says nothing about that span, and note one that leaves much of it out."""
        time_s, half_s = self.known().time_s, self.period_s / 2
        inside = np.count_nonzero((time_s + half_s >= first_s) & (time_s - half_s <= last_s))
        if not inside:
            own = _span(time_s[0] - half_s, time_s[-1] + half_s) if len(time_s) else "no time"
            raise InputError(
                f"{self.source} covers {own}, and has no row within the {what}, which cover "
                f"{_span(first_s, last_s)}. Give the log of that time, or check --date-order."
            )
        share = inside * self.period_s / max(last_s - first_s, self.period_s)
        if share >= _WELL_COVERED:
            return []
        return [f"{self.source} covers {100 * share:.2g} % of the time of the {what}."]

    def over(self, other: Self) -> Self:
        """Both logs as one, with this one's quantities in place of the other's."""
        own = [q.field for q in QUANTITIES if np.isfinite(getattr(self.rows, q.field)).any()]
        rest = replace(other.rows, **dict.fromkeys(own, np.full(len(other.rows), np.nan)))
        return replace(self, rows=_merge([self.rows, rest]))


def read_scada(paths: Paths, options: ScadaOptions | None = None) -> ScadaLog:
    """Files may follow each other in time, or hold different quantities of the same time."""
    options = options or ScadaOptions()
    sheets = open_sheets(paths, options)
    turbine = choose_turbine(sheets, options.turbine)
    parts, notes = [], []
    sheets = [sheet for sheet in sheets if not sheet.turbines or turbine in sheet.turbines]
    wanted = [find_candidates(sheet.table, options, sheet.other_columns(turbine)) for sheet in sheets]
    check_given_columns(sheets, wanted, options)
    for sheet, candidates in zip(sheets, wanted, strict=True):
        if not any(candidates.values()):
            raise InputError(
                f"{sheet.table.path} has no column named as outside air, wind, power, rotor speed or pitch. "
                f"It has {sheet.table.listing()}. Name one, as in --scada-column air=NAME."
            )
        rows = sheet.read(turbine, columns_of(candidates))
        sensors, faults = read_sensors(sheet, rows, candidates)
        if not sensors:
            raise InputError(" ".join([*faults, "That leaves nothing. Give --scada-column, or another log."]))
        parts.append((rows, sensors))
        notes += [taken(sheet, turbine, sensors), *rows.notes, *faults]
    return assemble(sheets, parts, notes)


def open_sheets(paths: Paths, options: ScadaOptions) -> list[Sheet]:
    options = replace(options, time_column=options.time_column or options.columns.get("time"))
    return [Sheet(table, options) for table in open_tables(paths, options)]


def columns_of(candidates: dict[Quantity, list[Candidate]]) -> list[int]:
    return sorted({candidate.column for own in candidates.values() for candidate in own})


def check_given_columns(
    sheets: Sequence[Sheet], wanted: Sequence[dict[Quantity, list[Candidate]]], options: ScadaOptions
) -> None:
    found = {quantity.key for candidates in wanted for quantity, own in candidates.items() if own}
    found |= {"time", *("turbine" for sheet in sheets if sheet.turbines)}
    for key, name in options.columns.items():
        if key not in found and name.lower() != "none":
            table = sheets[0].table
            raise InputError(
                f"{table.path} has no one column {quote(name)}. Its columns are {table.listing()}."
            )


def taken(sheet: Sheet, turbine: str | None, sensors: dict[Quantity, Sensor]) -> str:
    whose = f", turbine {quote(turbine)}" if turbine and sheet.turbines else ""
    found = ", ".join(f"{quantity.title} from {sensor.column}" for quantity, sensor in sensors.items())
    lacking = ", ".join(quantity.title for quantity in QUANTITIES if quantity not in sensors)
    return f"{sheet.table.path.name}{whose}: {found}." + (f" Not found: {lacking}." if lacking else "")


def assemble(
    sheets: Sequence[Sheet], parts: Sequence[tuple[Rows, dict[Quantity, Sensor]]], notes: Sequence[str]
) -> ScadaLog:
    """Rows that are much shorter than ten minutes are averaged to that."""
    pieces, longest_s = [], 0.0
    for rows, sensors in parts:
        period_s, start_s = rows.period_s, rows.start_s
        if period_s < USUAL_PERIOD_S / 2:
            period_s, start_s = USUAL_PERIOD_S, start_s // USUAL_PERIOD_S * USUAL_PERIOD_S
        columns = {quantity.field: sensor.values for quantity, sensor in sensors.items()}
        pieces.append(ScadaRows.of(start_s + period_s / 2, **columns))
        longest_s = max(longest_s, period_s)
    source = ", ".join(sheet.table.path.name for sheet in sheets)
    return ScadaLog(_merge(pieces), source, longest_s, tuple(notes))


def _merge(pieces: Sequence[ScadaRows]) -> ScadaRows:
    """One row for each time, with the mean of what is known of it."""
    time_s, place = np.unique(np.concatenate([piece.time_s for piece in pieces]), return_inverse=True)

    def means(field: str) -> Array:
        values = np.concatenate([getattr(piece, field) for piece in pieces])
        counts = np.bincount(place, np.isfinite(values))
        return np.bincount(place, np.nan_to_num(values)) / np.where(counts, counts, np.nan)

    return ScadaRows(time_s, **{quantity.field: means(quantity.field) for quantity in QUANTITIES})


def _span(first_s: float, last_s: float) -> str:
    if is_date(first_s):
        return f"{minute(first_s)} to {minute(last_s)}"
    return f"{first_s:,.0f} s to {last_s:,.0f} s, without dates"
