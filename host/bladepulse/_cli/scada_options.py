"""The options of the commands that take a turbine's own ten-minute records beside those of a load record."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bladepulse import InputError
from bladepulse._cli.record_options import (
    PATCH_FLAGS,
    RECORD_FLAGS,
    Command,
    Flag,
    record_options,
    split_names,
    with_flags,
)

if TYPE_CHECKING:
    from bladepulse.records import RecordOptions
    from bladepulse.scada import ScadaOptions

_STATISTICS_FLAGS = {
    "statistics": Flag(
        bool, "--statistics", None, "FILE holds ten-minute standard deviations of two or three blades' loads."
    ),
    "turbine": Flag(str | None, "--turbine", "NAME", "Which one, where a ten-minute file holds several."),
    "columns": Flag(
        list[str] | None,
        "--scada-column",
        "KEY=NAME",
        "The column of air, wind, power, rotor, pitch, time or turbine; or none. Such as 'air=T2 [F]'.",
    ),
}
_LOG_FLAGS = {
    "logs": Flag(list[Path] | None, "--scada", "FILE", "The turbine's ten-minute log. May be repeated."),
    "time_zone": Flag(
        str | None, "--time-zone", "ZONE", "Of ten-minute files in local time: Europe/Paris, or UTC+01:00."
    ),
    "stamp": Flag(
        str | None, "--stamp", "start|middle|end", "Where in its period a row's time lies.  [default: start]"
    ),
}


@dataclass(frozen=True)
class Inputs:
    record: "RecordOptions"
    statistics: "ScadaOptions | None" = None  # if the files hold statistics
    logs: tuple[Path, ...] = ()
    log_options: "ScadaOptions | None" = None


def with_scada_options(command: Command) -> Command:
    """For any record, and a SCADA log beside it: `options` becomes an Inputs."""
    return with_flags(command, {**_LOG_FLAGS, **_STATISTICS_FLAGS, **RECORD_FLAGS, **PATCH_FLAGS}, _inputs)


def with_statistics_options(command: Command) -> Command:
    """The same, without the log."""
    return with_flags(command, {**_STATISTICS_FLAGS, **RECORD_FLAGS, **PATCH_FLAGS}, _inputs)


def _inputs(given: dict[str, Any]) -> Inputs:
    flags = {**_STATISTICS_FLAGS, **_LOG_FLAGS}
    own = {name: given.pop(name) for name in flags if name in given}
    is_statistics, logs = own.pop("statistics", False), tuple(own.pop("logs", ()))
    if not is_statistics and not logs:
        if own:
            raise InputError(
                f"{flags[next(iter(own))].spelling} goes with --scada or --statistics. Give one."
            )
        return Inputs(record_options(given))

    from bladepulse._tables import TableOptions
    from bladepulse.scada import ScadaOptions

    columns = _columns(own.pop("columns", ()))
    own |= {field.name: given[field.name] for field in fields(TableOptions) if field.name in given}
    statistics = None
    if is_statistics:
        own["rate_hz"] = given.pop("rate_hz", None)
        channels = split_names(given.pop("channels")) if "channels" in given else None
        statistics = ScadaOptions(columns={} if logs else columns, channels=channels, **own)
    own |= {"time_column": None, "time_unit": None}  # those flags are for FILE
    return Inputs(record_options(given), statistics, logs, ScadaOptions(columns=columns, **own))


def _columns(choices: list[str]) -> dict[str, str]:
    columns = {}
    for choice in choices:
        key, _, name = choice.partition("=")
        if not name.strip():
            raise InputError(f"--scada-column {choice!r} is not KEY=NAME. Give one such as air=Amb_Temp_Avg.")
        columns[key.strip().lower()] = name.strip()
    return columns
