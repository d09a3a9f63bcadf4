"""OpenFAST's input files: lines of `value name - comment`, and tables under rows of names and units."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._tables.cells import parse_number
from bladepulse._tables.source import TextSource

_MAX_BYTES = 1 << 20
_OTHER_MODELS = {
    r"\s(station_total|kp_total)\s": "a BeamDyn file. Give the ElastoDyn blade file of the same blade, or "
    "export a table with span_m and, from each station's matrices, mass_kg_m (M11), flap_stiffness_nm2 (K55) "
    "and edge_stiffness_nm2 (K44)",
    r"^[ \t]*begin\s+main_body|^[ \t]*[$@]\d+[ \t]+\d+\b|\sri_x\b": "a HAWC2 file. From the blade's set "
    "in the st file, export a table with span_m (r), mass_kg_m (m), flap_stiffness_nm2 (E × I_x) and "
    "edge_stiffness_nm2 (E × I_y)",
}


def refuse_other_models(path: Path, text: str) -> None:
    for pattern, what in _OTHER_MODELS.items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{path} is {what}.")


class InputFile:
    """Names match in any letter case, and a table's columns are keyed in lower case."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if path.stat().st_size > _MAX_BYTES:
                raise InputError(f"{path} is over 1 MB, so it is no OpenFAST input file. Check the path.")
            text = b"".join(block for block, _, _ in TextSource(path, path, None).blocks()).decode()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
        refuse_other_models(path, text)
        lines = enumerate((re.findall(r'"[^"]*"|[^\s,]+', line) for line in text.split("\n")), 1)
        self._lines = [(number, words) for number, words in lines if words and words[0][0] not in "!#%"]

    def values(self, name: str) -> list[str]:
        """What stands before `name` on its line: one word, or a list of numbers. Empty if it is absent."""
        for _, (first, *rest) in self._lines:
            count = next((n for n, word in enumerate(rest) if not word[0].isdigit()), len(rest))
            if count < len(rest) and rest[count].lower() == name.lower():
                return [first.strip('"'), *rest[:count]]
        return []

    def numbers(self, name: str) -> list[float]:
        numbers = [parse_number(text, ".") for text in self.values(name)]
        if not numbers or not all(number is not None and 0 <= number < np.inf for number in numbers):
            raise InputError(
                f"{self.path} has no {name}, or it is not a number from 0 up. Correct that line."
            )
        return [number for number in numbers if number is not None]

    def factor(self, name: str) -> float:
        """An adjustment such as AdjFlSt, which is 1 if it is absent."""
        factor = self.numbers(name)[0] if self.values(name) else 1.0
        if not factor:
            raise InputError(f"{self.path} has no positive {name}. Correct that line.")
        return factor

    def has_table(self, along: str) -> bool:
        return any(words[0].lower() == along.lower() for _, words in self._lines)

    def table(self, size_name: str, along: str, *needed: str) -> dict[str, NDArray[np.float64]]:
        """The table whose first column is `along`, which must rise. The `needed` columns must be positive."""
        if not self.has_table(along):
            raise InputError(
                f"{self.path} has no table that starts with {along}. Check that it is a blade file."
            )
        top = next(index for index, (_, words) in enumerate(self._lines) if words[0].lower() == along.lower())
        names, size = [name.lower() for name in self._lines[top][1]], int(self.numbers(size_name)[0])
        rows = []
        for number, words in self._lines[top + 2 : top + 2 + size]:
            rows.append([parse_number(word, ".") for word in words[: len(names)]])
            if None in rows[-1] or len(rows[-1]) < len(names):
                raise InputError(
                    f"{self.path}, line {number}: station {len(rows)} of {size} needs {len(names)} numbers. "
                    f"Correct it, or {size_name}."
                )
        if len(rows) < max(size, 2):
            raise InputError(f"{self.path} has only {len(rows)} stations. Check that it was saved whole.")
        columns = dict(zip(names, np.array(rows, np.float64).T, strict=True))
        if (np.diff(columns[along.lower()]) <= 0).any():
            raise InputError(f"{self.path}: {along} does not rise from root to tip. Sort the stations.")
        for name in needed:
            if not (columns.get(name.lower(), np.zeros(1)) > 0).all():
                raise InputError(f"{self.path} needs a positive {name} at every station. Correct its table.")
        return columns
