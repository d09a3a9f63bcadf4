"""From a column's numbers to a quantity in the detector's unit, less what no working sensor gives."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bladepulse._tables.cells import quote
from bladepulse.scada._export.columns import Candidate
from bladepulse.scada._export.quantities import AIR, FAHRENHEIT, KELVIN, POWER, WATT, WIND, Quantity, Unit
from bladepulse.scada._export.rows import Rows, Sheet, counted
from bladepulse_gateway.detect.pulses import Array

Mask = NDArray[np.bool_]

NO_VALUE = (-999, -999.9, -9999, -99999, 9999, 99999, 999999)  # as loggers mark a gap
# Still air holds a tenth of a degree for up to six hours, and a whole degree for twelve. Power, speed and
# pitch rest at one value for days when all is well.
_STUCK_S = {AIR: 8 * 3600, WIND: 3 * 3600}
_LEAST_STUCK_ROWS = 6
_COARSE_FACTOR = 3  # on those times, for a log in whole numbers
_AIR_SPIKE_K = 10.0
_WARMEST_MEDIAN_AIR_C = 40.0


@dataclass(frozen=True)
class Sensor:
    column: str  # quoted, for the user
    values: Array


def read_sensors(
    sheet: Sheet, rows: Rows, candidates: dict[Quantity, list[Candidate]]
) -> tuple[dict[Quantity, Sensor], list[str]]:
    """For each quantity its first candidate that holds sound values; and what the user should know."""
    order = np.argsort(rows.start_s, kind="stable")
    firsts = [rows.values[own[0].column] for own in candidates.values() if own]
    # Some loggers fill a row with zeros while the turbine is off line.
    off_line = np.all(np.equal(firsts, 0), axis=0) & (len(firsts) > 2)
    sensors, notes = {}, []
    if off_line.any():
        notes.append(f"every sensor reads zero in {counted(int(off_line.sum()), 'row')}, taken as gaps.")
    for quantity, own in candidates.items():
        for candidate in own:
            name, raw = sheet.describe(candidate.column), rows.values[candidate.column]
            raw = np.where(off_line | np.isin(raw, NO_VALUE), np.nan, raw)
            if np.isnan(raw).all():
                notes.append(f"{name} holds no numbers, and is not used.")
                continue
            unit = candidate.unit or _likely_unit(quantity, raw, candidate.sure)
            values = (raw + unit.offset) * unit.factor
            if not _is_plausible(quantity, values):
                notes.append(
                    f"{name} is not used: a median of {np.nanmedian(raw):g} {unit.name} is no "
                    f"{'outside ' * (quantity is AIR)}{quantity.title}. If the unit is another, give "
                    f"--scada-column {quote(quantity.key + '=NAME [UNIT]')}."
                )
                continue
            for fault, found in _faults(quantity, values[order], raw[order], rows.period_s).items():
                if found.any():
                    values[order[found]] = np.nan
                    notes.append(f"{name} is {fault} in {counted(int(found.sum()), 'row')}, taken as gaps.")
            if np.isfinite(values).any():
                shown = unit is not quantity.units[0] or (quantity is AIR and not candidate.unit)
                taken = f" {'in' if candidate.unit else 'taken as'} {unit.name}" if shown else ""
                sensors[quantity] = Sensor(name + taken, values)
                break
    return sensors, [f"{sheet.table.path.name}: {note}" for note in notes]


def _likely_unit(quantity: Quantity, raw: Array, sure: bool) -> Unit:
    """Another than the usual one only where that cannot be."""
    high = np.nanquantile(np.unique(raw), 0.9)  # of distinct values, so that a stuck sensor has no say
    if quantity is AIR and np.nanmedian(raw) > 200:
        return KELVIN
    if quantity is AIR and sure and 45 < high < 120:
        return FAHRENHEIT
    return WATT if quantity is POWER and high > POWER.limits[1] else quantity.units[0]


def _is_plausible(quantity: Quantity, values: Array) -> bool:
    low, high = quantity.limits
    inside = values[(values >= low) & (values <= high)]
    outside = np.unique(values[(values < low) | (values > high)])  # a broken sensor gives one value
    if not len(inside) or len(outside) > max(3, 0.2 * len(np.unique(inside))):
        return False
    return quantity is not AIR or bool(np.median(inside) <= _WARMEST_MEDIAN_AIR_C)


def _faults(quantity: Quantity, values: Array, raw: Array, period_s: float) -> dict[str, Mask]:
    low, high = quantity.limits
    wild = (values < low) | (values > high)
    stuck = np.zeros(len(values), bool)
    if quantity in _STUCK_S:
        stuck = is_stuck(raw, _STUCK_S[quantity] / period_s) & ~wild
    if quantity is AIR and period_s <= 3600:
        known = np.flatnonzero(np.isfinite(values) & ~wild & ~stuck)
        if len(known):
            around = np.median(sliding_window_view(np.pad(values[known], 6, "edge"), 13), axis=1)
            wild[known] = np.abs(values[known] - around) > _AIR_SPIKE_K
    return {"out of range": wild, "stuck": stuck}


def is_stuck(values: Array, least_rows: float) -> Mask:
    """Where one value is held for that many rows, gaps aside."""
    known = np.flatnonzero(np.isfinite(values))
    own = values[known]
    run = np.cumsum(np.diff(own, prepend=np.nan) != 0)
    least = max(least_rows, _LEAST_STUCK_ROWS) * (_COARSE_FACTOR if (own == own.round()).all() else 1)
    stuck = np.zeros(len(values), bool)
    stuck[known] = np.bincount(run)[run] >= least
    return stuck
