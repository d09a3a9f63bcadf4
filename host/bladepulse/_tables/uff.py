"""Universal File Format records, through pyuff, with the checks that it leaves out.

Follows the SDRL data set specifications. pyuff silently drops a last record that is cut short, does not
say which record it failed on, and misreads functions whose columns are not exactly as specified, so the
values of UFF 58 are decoded here.
"""

import codecs
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyuff
from numpy.typing import NDArray

from bladepulse import InputError

UFF_SUFFIXES = (".uff", ".unv", ".uf", ".bunv", ".uff58")
AXES = ("X", "Y", "Z", "RX", "RY", "RZ")
_WANTED = (15, 18, 55, 58, 164, 2411, 2420)
_OPENING = re.compile(rb"^ *-1[ \t]*\r?\n *(\d+)([bB]?)([^\n]*)\n", re.MULTILINE)
_CLOSING = re.compile(rb"\n *-1[ \t]*\r?(?:\n|\Z)")
_BINARY_CLOSING = re.compile(rb"\s*-1[ \t]*\r?(?:\n|\Z)")
_HEADER_LINES = 11
_NUMBER = re.compile(rb"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)")


@dataclass(frozen=True)
class UffRecord:
    """One data set: its type, pyuff's fields, and words that let a user find it."""

    kind: int
    fields: dict[str, Any]
    path: Path
    where: str
    text: bytes  # all of it, unless it is a function


def is_uff(content: bytes) -> bool:
    return _OPENING.search(content[:4096].removeprefix(codecs.BOM_UTF8)) is not None


def read_uff(path: Path) -> list[UffRecord]:
    """The records that modal analysis has a use for."""
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if not is_uff(content):
        raise InputError(f"{path} is not a universal file. Export the data as UFF.")
    records = []
    position, number = 0, 0
    with tempfile.TemporaryDirectory() as folder:
        while opening := _OPENING.search(content, position):
            number += 1
            kind, where = int(opening[1]), f"{path}, record {number}"
            body = (_binary_body if opening[2] else _text_body)(content, opening)
            if body is None:
                raise InputError(f"{where} (UFF {kind}) is cut short. Export or copy the file again.")
            if kind in _WANTED:
                fields = _parse(kind, body, Path(folder, "record.uff"), where)
                records.append(
                    UffRecord(kind, fields, path, where, b"" if kind == 58 else _framed(kind, body.text))
                )
            position = body.end
    if content[position:].strip().startswith(b"-"):
        raise InputError(f"{path}, record {number + 1} is cut short. Export or copy the file again.")
    return records


@dataclass(frozen=True)
class _Body:
    text: bytes
    end: int
    points: NDArray[np.void] | None = None


def _text_body(content: bytes, opening: re.Match[bytes]) -> _Body | None:
    closing = _CLOSING.search(content, opening.end() - 1)
    return _Body(content[opening.end() : closing.start() + 1], closing.end()) if closing else None


def _binary_body(content: bytes, opening: re.Match[bytes]) -> _Body | None:
    """A 58b record. Writers misstate its byte count and differ in layout, so find the one that fits."""
    lines = content[opening.end() : opening.end() + 4096].split(b"\n", _HEADER_LINES)
    try:
        storage, count, even = (int(field) for field in lines[6].split()[:3])
        order = "<" if int(opening[3].split()[0]) == 1 else ">"
    except (IndexError, ValueError):
        return None
    start = opening.end() + sum(len(line) + 1 for line in lines[:_HEADER_LINES])
    for abscissa_bytes, value_bytes in ((4, 4 if storage in (2, 5) else 8), (8, 8)):
        value = f"{order}c{2 * value_bytes}" if storage > 4 else f"{order}f{value_bytes}"
        point = np.dtype([("x", f"{order}f{abscissa_bytes}"), ("data", value)][bool(even) :])
        if count >= 0 and (closing := _BINARY_CLOSING.match(content, start + count * point.itemsize)):
            return _Body(
                content[opening.end() : start], closing.end(), np.frombuffer(content, point, count, start)
            )
    return None


def _framed(kind: int, text: bytes) -> bytes:
    return b"    -1\n%6d  \n%b    -1\n" % (kind, text)


def _parse(kind: int, body: _Body, scratch: Path, where: str) -> dict[str, Any]:
    text, numbers = body.text, b""
    if kind == 58:
        *header, numbers = text.split(b"\n", _HEADER_LINES)
        text = b"\n".join([*header, b""])
    scratch.write_bytes(_framed(kind, text))
    try:
        fields = pyuff.UFF(str(scratch)).read_sets(0, header_only=kind == 58)
        if kind == 58:
            x, fields["data"] = (
                _text_points(numbers, fields, where) if body.points is None else _split(body.points)
            )
            even_x = fields["abscissa_min"] + fields["abscissa_inc"] * np.arange(len(fields["data"]))
            fields["x"] = even_x if x is None else _unrounded(x)
    except InputError:
        raise
    except Exception:  # pyuff raises nothing narrower
        raise InputError(f"{where} is malformed, or of a kind not supported. Export it again.") from None
    if kind == 58 and not len(fields["data"]):
        raise InputError(f"{where} holds no points. Export it again.")
    return fields


def _split(points: NDArray[np.void]) -> tuple[NDArray[np.float64] | None, Any]:
    x = points["x"].astype(float) if "x" in (points.dtype.names or ()) else None
    return x, points["data"] * np.float64(1)


def _text_points(text: bytes, fields: dict[str, Any], where: str) -> tuple[NDArray[np.float64] | None, Any]:
    text = text.lower().replace(b"d", b"e")
    try:
        numbers = np.array(text.split(), float)
    except ValueError:  # full columns leave no space between numbers
        if _NUMBER.sub(b"", text).strip():
            raise InputError(f"{where} holds text among its numbers. Export it again.") from None
        numbers = np.array(_NUMBER.findall(text), float)
    uneven, is_complex = not fields["abscissa_spacing"], fields["ord_data_type"] > 4
    width, stated = 1 + uneven + is_complex, fields["num_pts"]
    if not 0 <= len(numbers) - stated * width < 6:  # some analysers fill the last line with zeros
        raise InputError(
            f"{where} holds {len(numbers) // width} points, but its header says {stated}. Export it again."
        )
    columns = numbers[: stated * width].reshape(-1, width).T
    return columns[0] if uneven else None, columns[-2] + 1j * columns[-1] if is_complex else columns[-1]


def _unrounded(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """An even axis that was stored point by point, to six digits, as it was before."""
    if len(x) < 3 or not np.isfinite(x).all():
        return x
    index = np.arange(len(x))
    line = np.polyval(np.polyfit(index, x, 1), index)
    return np.where(x == 0, 0, line) if np.abs(x - line).max() < 6e-6 * np.abs(x).max() else x


def write_uff(path: Path, records: list[dict[str, Any]], start: bytes = b"") -> None:
    """`start` is the text of any records to put first."""
    # Begun here: pyuff hides why a file cannot be opened, and its own overwriting loses a binary header.
    path.write_bytes(start)
    with tempfile.TemporaryDirectory() as folder, path.open("ab") as file:
        for record in records:  # one at a time, since pyuff reads a whole file again after each
            scratch = Path(folder, "record.uff")
            scratch.write_bytes(b"")
            pyuff.UFF(str(scratch)).write_sets(record, mode="add")
            file.write(scratch.read_bytes())


def dof_name(node: int, direction: int) -> str:
    """Such as "12Y". The sign of the direction is not in the name: readers fold it into the values."""
    return f"{node}{AXES[abs(direction) - 1] if 1 <= abs(direction) <= 6 else ''}"


def parse_dof(name: str) -> tuple[int, int] | None:
    """The node and signed direction in "12Y", "12-Y", "12:+y" or "12Y-"; None for any other name."""
    match = re.fullmatch(r"(\d{1,9}):?([+-]?)(R?[XYZ])([+-]?)", name.strip().upper())
    if match is None:
        return None
    return int(match[1]), (AXES.index(match[3]) + 1) * (-1 if "-" in match[2] + match[4] else 1)


def signed_dof(name: str) -> tuple[str, int]:
    """A name as a user typed it, in its plain form, and the sign that this took out of it."""
    parsed = parse_dof(name)
    return (name.strip(), 1) if parsed is None else (dof_name(*parsed), 1 if parsed[1] > 0 else -1)
