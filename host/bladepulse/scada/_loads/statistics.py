"""Ten-minute standard deviations of the blades' loads, as the harvest that patches would have had."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bladepulse import InputError
from bladepulse._tables import Paths
from bladepulse._tables.blade_columns import FLAPWISE
from bladepulse.scada._export.columns import SPREAD, find_candidates, heading, words
from bladepulse.scada._export.options import ScadaOptions
from bladepulse.scada._export.quantities import WIND, Quantity
from bladepulse.scada._export.rows import Rows, Sheet, choose_turbine, counted
from bladepulse.scada._export.sensors import NO_VALUE, Mask, Sensor, read_sensors
from bladepulse.scada._loads.comparison import BladeRatio, compare_blades
from bladepulse.scada._loads.gauges import VARIANCE, find_gauges, screen
from bladepulse.scada._log import ScadaLog, assemble, check_given_columns, columns_of, open_sheets, taken
from bladepulse_gateway.detect import Harvests
from bladepulse_gateway.detect.pulses import Array, Integers

_PERIODS_S = (10.0, 86400.0)
_CUT_IN_M_S = 3.0
_MOST_SPANS = 12  # of faulty rows, in a sentence


@dataclass(frozen=True)
class Gauge:
    blade: int
    column: str
    sound_rows: int
    faulty_rows: tuple[int, ...]  # among the rows of data, from 0; several files count on


@dataclass(frozen=True)
class Statistics:
    harvests: Harvests  # the variances, with NaN where a gauge is faulty or the rotor at rest
    gauges: tuple[Gauge, ...]
    ratios: tuple[BladeRatio, ...]
    rows: int
    rows_at_rest: int
    period_s: float
    scada: ScadaLog | None  # from the columns beside the loads
    notes: tuple[str, ...]  # for the user: what was taken, assumed and left out

    def faults(self) -> list[str]:
        """A sentence for each gauge that was faulty."""
        return [
            f"The gauge of blade {gauge.blade} ({gauge.column}) is faulty in {_spans(gauge.faulty_rows)}, "
            f"counted from 0. {'That reading is' if len(gauge.faulty_rows) == 1 else 'Those readings are'} "
            "left out."
            for gauge in self.gauges
            if gauge.faulty_rows
        ]


@dataclass(frozen=True)
class _File:
    sheet: Sheet
    rows: Rows
    columns: dict[int, int]  # by blade
    deviation: Array  # rows × those blades
    sensors: dict[Quantity, Sensor]
    notes: list[str]


def read_statistics(paths: Paths, options: ScadaOptions | None = None) -> Statistics:
    """Files without times are laid end to end. A period that occurs twice counts once."""
    options = options or ScadaOptions()
    sheets = open_sheets(paths, options)
    turbine = choose_turbine(sheets, options.turbine)
    files = _in_line([_read(s, turbine, options) for s in sheets if not s.turbines or turbine in s.turbines])
    first, notes = files[0], [note for file in files for note in file.notes]

    every_start_s = np.concatenate([file.rows.start_s for file in files])
    start_s, once = np.unique(every_start_s, return_index=True)
    if repeats := len(every_start_s) - len(once):
        notes.append(f"Left out {counted(repeats, 'row')} whose time an earlier row has.")
    deviation = np.concatenate([file.deviation for file in files])[once]
    index = np.concatenate([file.rows.index for file in files])[once]
    faulty, at_rest = screen(deviation)
    sound = (deviation > 0) & ~faulty & ~at_rest[:, None]
    variance = np.full((len(start_s), 3), np.nan)
    variance[:, [blade - 1 for blade in first.columns]] = np.where(sound, deviation**2, np.nan)
    if not (ratios := compare_blades(variance)):
        raise InputError(
            f"{first.sheet.table.path} has fewer than two rows in which the rotor turns and two gauges "
            "work. Give a longer record, or other --channels."
        )
    period_s = first.rows.period_s
    end_s = np.minimum(start_s + period_s, np.append(start_s[1:], np.inf))
    beside = [(file.rows, file.sensors) for file in files if file.sensors]
    return Statistics(
        Harvests(start_s[~at_rest], end_s[~at_rest], variance[~at_rest]),
        _gauges(first, sound, faulty, index),
        ratios,
        len(start_s),
        int(at_rest.sum()),
        period_s,
        assemble(sheets, beside, ()) if beside else None,
        tuple(notes),
    )


def _read(sheet: Sheet, turbine: str | None, options: ScadaOptions) -> _File:
    table, others = sheet.table, sheet.other_columns(turbine)
    columns = find_gauges(table, options.channels, others)
    candidates = find_candidates(table, options, others | set(columns.values()))
    check_given_columns([sheet], [candidates], options)
    rows = sheet.read(turbine, [*columns.values(), *columns_of(candidates)])
    if not _PERIODS_S[0] <= rows.period_s <= _PERIODS_S[1]:
        raise InputError(
            f"{table.path} has a row every {rows.period_s:g} s, and statistics have one every 10 s to one a "
            "day. For a record of loads leave out --statistics; else check --time-column and --time-unit."
        )
    deviation = np.column_stack([_deviations(sheet, rows, column) for column in columns.values()])
    listing = ", ".join(f"blade {blade} from {sheet.describe(column)}" for blade, column in columns.items())
    notes = [f"{table.path.name}: {listing}."]
    if any(FLAPWISE.search(table.names[column]) for column in columns.values()):
        notes.append("Flapwise loads differ between blades far more than edgewise ones, and tell less.")
    if rows.timed and options.rate_hz:
        notes.append(f"{table.path.name} has times, so --rate was not used.")

    sensors, faults = read_sensors(sheet, rows, candidates)
    # A table in which every column is a standard deviation need not say so in any name.
    unmarked = not any(SPREAD.search(words(heading(table, column))) for column in columns.values())
    wind = None if "wind" in options.columns else sensors.get(WIND)
    if unmarked and wind and np.nanmedian(wind.values) < _CUT_IN_M_S:
        sensors = {}
        faults = [
            f"{table.path.name}: {wind.column} is too low for a mean wind, so the columns beside the loads "
            "are taken for standard deviations too, and not used. --scada takes a file of their means."
        ]
    notes += [taken(sheet, turbine, sensors)] if sensors else []
    return _File(sheet, rows, columns, deviation, sensors, [*notes, *rows.notes, *faults])


def _deviations(sheet: Sheet, rows: Rows, column: int) -> Array:
    values = np.where(np.isin(rows.values[column], NO_VALUE), np.nan, rows.values[column])
    negative = values[values < 0]
    if len(np.unique(negative)) > max(3, 0.02 * len(values)):
        raise InputError(
            f"{sheet.table.path}: {sheet.describe(column)} is negative in {counted(len(negative), 'row')}, "
            "so it is no standard deviation. Give the file of standard deviations, or other --channels."
        )
    values[values < 0] = np.nan
    return np.sqrt(values) if VARIANCE.search(words(sheet.table.names[column])) else values


def _in_line(files: Sequence[_File]) -> list[_File]:
    """With the rows' numbers, and the times of files that have none, counting on from file to file."""
    first, lined, rows_before = files[0], [], 0
    for file in files:
        rows = file.rows
        if (list(file.columns), rows.timed) != (list(first.columns), first.rows.timed):
            raise InputError(
                f"{first.sheet.table.path} and {file.sheet.table.path} differ in their blades, or in having "
                "times. Give files of one layout."
            )
        start_s = rows.start_s if rows.timed else rows.start_s + rows_before * rows.period_s
        lined.append(replace(file, rows=replace(rows, start_s=start_s, index=rows.index + rows_before)))
        rows_before += int(rows.index.max()) + 1
    if not any((file.deviation > 0).any() for file in files):
        raise InputError(f"{first.sheet.table.path} has no load above zero. Give other --channels.")
    return lined


def _gauges(file: _File, sound: Mask, faulty: Mask, index: Integers) -> tuple[Gauge, ...]:
    return tuple(
        Gauge(blade, file.sheet.table.names[column], int(good.sum()), tuple(np.sort(index[bad]).tolist()))
        for (blade, column), good, bad in zip(file.columns.items(), sound.T, faulty.T, strict=True)
    )


def _spans(rows: Sequence[int]) -> str:
    """As in "rows 278 and 290 to 299"."""
    runs = np.split(np.array(rows), np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:_MOST_SPANS]]
    if more := sum(map(len, runs[_MOST_SPANS:])):
        spans.append(f"{more:,} more")
    listing = " and ".join(filter(None, [", ".join(spans[:-1]), spans[-1]]))
    return f"row{'s' * (len(rows) > 1)} {listing}"
