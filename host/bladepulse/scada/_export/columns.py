"""Finds the columns of a SCADA log by their names."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from bladepulse import InputError
from bladepulse._tables import Table
from bladepulse._tables.blade_columns import named_column
from bladepulse._tables.cells import name_key, quote
from bladepulse.scada._export.options import ScadaOptions
from bladepulse.scada._export.quantities import POWER, QUANTITIES, WIND, Quantity, Unit

_MOST_CANDIDATES = 3  # a log may have the best-named column, and nothing in it

_MEAN = "avg|ave|ava|av|averaged?|mean|mittel(?:wert)?|moy(?:enne)?|media"
_HARMLESS = re.compile(
    rf"\b(?:(?:10|ten) ?min(?:utes?)?|\d+ m(?! s)|{_MEAN}|val(?:ue)?|actual|measured|raw|scada|sensor"
    r"|wtc|wec|wtg|turbine|wmet|wrot|met|mast|grd|grid|lv|hub height)\b"
)
SPREAD = re.compile(r"\b(?:std(?: ?dev)?|st ?dev|sd|sdev|sigma|standard deviation|dev(?:iation)?|stabw)\b")
EXTREME = re.compile(r"\b(?:min(?:imum)?|max(?:imum)?|peak|range|count|counts|del)\b")
_SOMETHING_ELSE = re.compile(
    # Another statistic, a wish or a forecast, or another quantity:
    r"\b(?:var|variance|ti|turbulence|gusts?|dir|direction|diff|delta|error|status|flag|alarm|quality|time"
    r"|set|setpoint|ref|reference|demand|target|limit|rated|nominal|possible|psble|potential|available"
    r"|theoretical|expected|predicted|forecast|curve|lost|loss|re|reactive|apparent|factor|rate|[km]? ?wh"
    r"|k ?v ?ar?|percent|dew"
    # Or a part of the machine:
    r"|gear(?:box)?|gbx|oil|bear(?:ing)?|brg|conv(?:erter)?|inverter|trafo|transformer|cabinet|panel|box"
    r"|stator|winding|motor|battery|cool(?:ing|er|ant)?|water|hydraulic|brake|fan|pump|cpu|controller"
    r"|inside|internal|indoor|spinner|tower|yaw)\b"
)
_TURBINE_COLUMN = re.compile(
    r"(?:(?:wind)?turb(?:ine)?|wtg?|wea|wec|station|asset|unit|device|instance|plant|system|machine|anlage)"
    r"(?:name|id|no|nr|number|code)?"
)
_TURBINE_IN_NAME = re.compile(r"^(?:[a-z]+[ _.-])??(?:wtg|wt|wea|wec|turbine|t)[ _-]?\d+(?=[\W_])", re.I)


@dataclass(frozen=True)
class Candidate:
    column: int
    unit: Unit | None  # None where the file does not say
    sure: bool  # by the user's word, or by a name that allows no doubt


def words(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text.replace("%", " percent "))
    text = unicodedata.normalize("NFKD", text.casefold().replace("â°", ""))
    return " ".join(re.findall(r"[a-z]+|\d+", re.sub("[\u0300-\u036f]", "", text)))


def heading(table: Table, column: int) -> str:
    unit = table.units[column]
    return f"{table.names[column]} ({unit})" if unit else table.names[column]


def find_turbine_column(table: Table, options: ScadaOptions) -> int | None:
    if (name := options.columns.get("turbine")) is not None:
        return None if name.lower() == "none" else table.find(name)
    keys = [name_key(name) for name in table.names]
    found = [column for column, key in enumerate(keys) if _TURBINE_COLUMN.fullmatch(key)]
    return min(found, key=lambda column: not re.search("turb|^w", keys[column]), default=None)


def turbines_in_names(table: Table) -> dict[str, list[int]]:
    """For a log with a set of columns for each turbine, such as `WTG01_Ambient WindSpeed Avg.`."""
    found: dict[str, list[int]] = {}
    for column, name in enumerate(table.names):
        if match := _TURBINE_IN_NAME.match(name):
            found.setdefault(match[0], []).append(column)
    # T1 and T2 may as well be thermometers.
    return {
        turbine: columns
        for turbine, columns in found.items()
        if any(_rate(quantity, c, _name(table, c)) for c in columns for quantity in (WIND, POWER))
    }


def _name(table: Table, column: int) -> str:
    return words(_TURBINE_IN_NAME.sub("", heading(table, column)))


def find_candidates(
    table: Table, options: ScadaOptions, left_out: Collection[int]
) -> dict[Quantity, list[Candidate]]:
    """For each quantity, the columns that may hold it, likeliest first."""
    names = {column: _name(table, column) for column in range(len(table.names)) if column not in left_out}
    found = {}
    for quantity in QUANTITIES:
        if (given := options.columns.get(quantity.key)) is not None:
            found[quantity] = _given(table, quantity, given)
        else:
            rated = [rating for column, name in names.items() if (rating := _rate(quantity, column, name))]
            rated.sort(key=lambda rating: rating[0])
            found[quantity] = [candidate for _, candidate in rated[:_MOST_CANDIDATES]]
    return found


def _given(table: Table, quantity: Quantity, name: str) -> list[Candidate]:
    """Nothing if the table lacks that column: another file of the log may have it."""
    if name.lower() == "none":
        return []
    try:
        column = named_column(table, name)
    except InputError:
        return []
    stated = re.search(r"\[([^][]*)\]\s*$", name)
    unit = _unit_at_end(quantity, words(stated[1]))[0] if stated else None
    if stated and not unit and stated[1].strip() not in (table.units[column], "°"):
        known = ", ".join(unit.name for unit in quantity.units)
        raise InputError(f"--scada-column {quantity.key} cannot be in {quote(stated[1])}. Use {known}.")
    own = _HARMLESS.sub("", words(heading(table, column)))
    return [Candidate(column, unit or _unit_at_end(quantity, own)[0], sure=True)]


def _rate(quantity: Quantity, column: int, name: str) -> tuple[float, Candidate] | None:
    """The lower the rating, the fewer words of the name are left unexplained."""
    for pattern, doubt in ((quantity.sure, 0.0), (quantity.bare, 1.5), (quantity.stand_in, 10.0)):
        if not pattern or not (match := re.search(rf"\b(?:{pattern})\b", name)):
            continue
        unit, rest = _unit_at_end(
            quantity, _HARMLESS.sub("", f"{name[: match.start()]} {name[match.end() :]}")
        )
        if any(other.search(rest) for other in (SPREAD, EXTREME, _SOMETHING_ELSE)):
            continue
        is_bare = pattern is quantity.bare
        if not is_bare or re.fullmatch(r"(?:[\dabc] ?)*", rest):
            return doubt + len(rest.split()), Candidate(column, unit, sure=not is_bare)
    return None


def _unit_at_end(quantity: Quantity, text: str) -> tuple[Unit | None, str]:
    """The unit, and the words before it."""
    text = " ".join(text.split())
    for unit in quantity.units:
        if match := re.search(rf"\b(?:{unit.spelling})$", text):
            return unit, text[: match.start()].strip()
    return None, text
