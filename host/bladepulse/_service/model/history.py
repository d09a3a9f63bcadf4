"""The record of what happened to each alarm and who did it."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields

from bladepulse_gateway.timestamps import iso_time


@dataclass(frozen=True)
class Entry:
    time_s: float
    site: str
    turbine: str
    action: str
    by: str = ""  # empty for what the system did by itself
    note: str = ""
    detail: str = ""
    alarm: str = ""  # empty for an action on the turbine
    kind: str = ""
    level: str = ""
    state: str = ""  # after the action


COLUMNS = ("time", *(field.name for field in fields(Entry)[1:]))
CSV_HEADER = "\ufeff" + ",".join(COLUMNS) + "\r\n"  # Excel needs the mark to read UTF-8


def entry_json(entry: Entry) -> dict[str, str]:
    return {"time": iso_time(entry.time_s)} | {name: getattr(entry, name) for name in COLUMNS[1:]}


def csv_rows(entries: Iterable[Entry]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_inert, entry_json(e).values()) for e in entries)
    return text.getvalue()


def _inert(cell: str) -> str:
    """An apostrophe makes a spreadsheet take what follows as text.

    Where the list separator is a semicolon, a spreadsheet may start a new cell after one, or after a tab
    or a line break, whatever the quoting. So a formula sign is disarmed in those places too.
    """
    return _FORMULA_START.sub("'", cell)


_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])""")
