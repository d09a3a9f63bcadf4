"""A column's unit of strain or moment, and a table's times."""

import re

from bladepulse._loads.units import UNIT_CHOICES, Unit, parse_unit, unit_in_name
from bladepulse._tables import Table, TimeColumn, find_time_column
from bladepulse._tables.cells import quote
from bladepulse_gateway.errors import InputError


def unit_of(table: Table, column: int, given: str | None) -> Unit:
    name = table.names[column]
    if given is not None:
        unit = parse_unit(given)
    else:  # the per cent of "flap 25 %" is its place
        unit = parse_unit(table.units[column]) or unit_in_name(re.sub(r"(?<=\d)[ _]?%", "", name))
    if unit is None:
        raise InputError(f"{table.path}: the unit of {quote(name)} is not known. Give --unit {UNIT_CHOICES}.")
    return unit


def time_of(table: Table) -> TimeColumn:
    time = find_time_column(table)
    if time is None:
        raise InputError(f"{table.path} has no time column. Name it with --time-column.")
    return time
