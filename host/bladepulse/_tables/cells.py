"""What one cell's text means. Whole columns take faster paths, and come here only for their odd cells."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "---", "inf", "+inf", "-inf", "infinity"}
    | {"-infinity", "#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#name?"}
)

_DIGITS = r"[+-]?(?:\d+{point}?\d*|{point}\d+)(?:[eEdD][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+(?:{point}\d*)?"
_NUMBER = {
    mark: re.compile(f"{_DIGITS}|{_GROUPED}".format(point=re.escape(mark), group=group), re.ASCII)
    for mark, group in (".,", ",.")
}
_DATE_OR_CLOCK = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d|\d{8}T\d|\d{1,2}[- ][a-z]{3,9}[- ,]+\d\d"
    r"|\d{1,4} \d{1,2} \d{1,4} \d{1,2}:\d\d"
    r"|(?:[a-z]{3,9},? ){1,2} ?\d{1,2},? \d\d|[a-z]{3,9}, \d{1,2} [a-z]{3}",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Full-width and composed characters, minus signs and spaces in one spelling."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    return text.strip().strip("\0")


def name_key(name: str) -> str:
    """Equal for names that differ only in case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", tidy(name).casefold())


def quote(text: str) -> str:
    """Someone's text, safe to print in a one-line message."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def parse_number(text: str, decimal: str) -> float | None:
    text = tidy(text)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    digits = re.sub(r"[^-+\dde]", lambda mark: "." if mark[0] == decimal else "", text.lower())
    return float(digits.replace("d", "e"))


def is_value(text: str) -> bool:
    """Whether this is a number or a time in some spelling, and so no column's name."""
    text = tidy(text)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text) or _DATE_OR_CLOCK.match(text))


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove, or None: 1,234 and 1.234 prove nothing."""
    votes = {".": 0, ",": 0}
    for cell in map(tidy, cells):
        marks = [mark for mark in votes if _NUMBER[mark].fullmatch(cell)]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
