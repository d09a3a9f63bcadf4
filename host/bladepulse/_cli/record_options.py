"""The options of every command that reads a table, a pulse log or a load record.

A decorated command has a parameter `options`, which stands for these flags and receives their values.
"""

import csv
import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from bladepulse.records import RecordOptions

Command = Callable[..., None]


class Flag(NamedTuple):
    kind: object
    spelling: str
    metavar: str | None
    help: str

    def parameter(self, name: str, hidden: bool) -> inspect.Parameter:
        option = typer.Option(
            self.spelling, metavar=self.metavar, help=self.help, show_default=False, hidden=hidden
        )
        return inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if self.kind is bool else None,
            annotation=Annotated[self.kind, option],
        )


_TEXT, _NUMBER = str | None, float | None

_TABLE_FLAGS = {
    "time_column": Flag(_TEXT, "--time-column", "NAME", "The column of times, if its name does not say."),
    "time_unit": Flag(_TEXT, "--time-unit", "UNIT", "Of numeric times: s, ms, us, ns, min, h, d or excel."),
    "date_order": Flag(_TEXT, "--date-order", "dmy|mdy|ymd", "How to read a date such as 01/02/25."),
    "decimal": Flag(_TEXT, "--decimal", "point|comma", "The decimal mark, if the file leaves it open."),
    "encoding": Flag(_TEXT, "--encoding", "NAME", "A code page that is not Western, such as cp1251."),
    "sheet": Flag(_TEXT, "--sheet", "NAME", "The workbook's sheet, or the TDMS file's group."),
}
RECORD_FLAGS = {
    "channels": Flag(_TEXT, "--channels", "C1,C2,C3", "A load record's columns for blades 1, 2 and 3."),
    "unit": Flag(_TEXT, "--unit", "UNIT", "Their unit: strain, microstrain, Nm, kNm or MNm."),
    "ei_nm2": Flag(_NUMBER, "--ei", "N·m²", "Bending stiffness, for moments.  [default: NREL 5 MW root]"),
    "depth_m": Flag(_NUMBER, "--depth", "m", "The section's chord (edgewise) or thickness (flapwise)."),
    "blade_files": Flag(
        list[Path] | None, "--blade-file", "FILE", "ElastoDyn's and AeroDyn's, in place of --ei and --depth."
    ),
    "span_m": Flag(_NUMBER, "--span", "m", "The gauges' distance from the root, for --blade-file."),
    "rate_hz": Flag(_NUMBER, "--rate", "Hz", "The sample rate of a record without times."),
    "low_pass_hz": Flag(
        _NUMBER, "--low-pass", "Hz", "Filter off chatter above this; 0 for no filter.  [default: 2]"
    ),
    "equalise_h": Flag(_NUMBER, "--equalise", "HOURS", "Scale the gauges alike on the first, healthy hours."),
    **_TABLE_FLAGS,
    "skip_bad_rows": Flag(bool, "--skip-bad-rows", None, "List rows that cannot be read, and go on."),
}
PATCH_FLAGS = {
    "quantum_uj": Flag(_NUMBER, "--quantum-uj", "µJ", "The energy of one pulse.  [default: 100]"),
    "design_factor_mm3": Flag(_NUMBER, "--k-eh", "mm³", "The patch's K_EH.  [default: 14.27, an M2814-P2]"),
}


def with_table_options(command: Command) -> Command:
    """For any table: `options` becomes a TableOptions."""
    return with_flags(command, _TABLE_FLAGS, _table_options)


def with_record_options(command: Command) -> Command:
    """For pulse logs and load records: `options` becomes a RecordOptions."""
    return with_flags(command, {**RECORD_FLAGS, **PATCH_FLAGS}, record_options)


def with_hidden_record_options(command: Command) -> Command:
    """Where a record is a side matter: its flags stay out of the help, and `options` is None without them."""
    return with_flags(
        command, RECORD_FLAGS, lambda given: record_options(given) if given else None, hidden=True
    )


def _table_options(given: dict[str, Any]) -> object:
    from bladepulse._tables import TableOptions

    return TableOptions(**given)


def record_options(given: dict[str, Any]) -> "RecordOptions":
    from bladepulse.records import RecordOptions

    if "channels" in given:
        given["channels"] = split_names(given["channels"])
    return RecordOptions(**given)


def split_names(text: str) -> tuple[str, ...]:
    """At commas, but not those in quotes or in the brackets of a logger's Strain(1,2)."""
    hidden = re.sub(r"\([^()]*\)", lambda brackets: brackets[0].replace(",", "\x1f"), " ".join(text.split()))
    names = next(csv.reader([hidden], skipinitialspace=True), [])
    return tuple(name.replace("\x1f", ",").strip() for name in names if name.strip())


def with_flags(
    command: Command, flags: dict[str, Flag], build: Callable[[dict[str, Any]], object], hidden: bool = False
) -> Command:
    own = {name: p for name, p in inspect.signature(command).parameters.items() if name != "options"}
    added = [flag.parameter(name, hidden) for name, flag in flags.items() if name not in own]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        given = {
            name: values[name] for name in flags if values[name] is not None and values[name] is not False
        }
        command(**{name: values[name] for name in own}, options=build(given))

    parameters = [*own.values(), *added]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
