"""The one table reader. In: text, loggers' exports, workbooks, Parquet, OpenFAST output or TDMS, whatever
the file is called. Out: named columns with units."""

import atexit
import functools
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bladepulse import InputError
from bladepulse._tables.catman import CATMAN_MARK, CatmanTable
from bladepulse._tables.labview import LABVIEW_MARK, LabviewTable
from bladepulse._tables.openfast import OpenFastTable, is_openfast_binary
from bladepulse._tables.parquet import ParquetTable
from bladepulse._tables.source import read_start
from bladepulse._tables.table import Chunk, Progress, Table, TableOptions
from bladepulse._tables.tdms import TdmsTable
from bladepulse._tables.text import TextTable
from bladepulse._tables.times import TimeColumn, find_time_column
from bladepulse._tables.workbook import WorkbookTable

__all__ = [
    "Chunk",
    "Paths",
    "Progress",
    "Table",
    "TableOptions",
    "TimeColumn",
    "find_time_column",
    "open_table",
    "open_tables",
]

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b'"TOB': "a binary Campbell table. Convert it to TOA5",
    b"MATLAB ": "a MATLAB file. Save it as CSV",
    b"\x89HDF": "an HDF5 file. Save it as CSV",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"%PDF": "a PDF document, not a table. Save the table as CSV",
}


def open_table(path: str | os.PathLike[str], options: TableOptions | None = None) -> Table:
    """Read the header. The table holds no file open, and its rows can be read any number of times."""
    path, options = Path(path), options or TableOptions()
    try:
        source = _spool(path) if path.is_fifo() else path
        start = read_start(source)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {what}.")
    if start.startswith(b"PK\x03\x04"):
        return WorkbookTable(path, source, options)
    if start.startswith(b"PAR1"):
        return ParquetTable(path, source, options)
    if start.startswith(b"TDSm"):
        return TdmsTable(path, source, options)
    if is_openfast_binary(start):
        return OpenFastTable(path, source, options)
    first_line = start[:200].replace(b"\0", b"").lstrip(b'\xef\xbb\xbf\xff\xfe" \r\n')  # in any Unicode form
    if re.search(rb"Version ID *: *HAWC2", start):
        raise InputError(f"{path} describes HAWC2 results. Export the time and channels from them as CSV.")
    if first_line.startswith(LABVIEW_MARK):
        return LabviewTable(path, source, options)
    if first_line.startswith(CATMAN_MARK):
        return CatmanTable(path, source, options)
    return TextTable(path, source, options)


def open_tables(paths: Paths, options: TableOptions) -> list[Table]:
    """A file named twice, as overlapping wildcards do, is read once."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not listed:
        raise InputError("no file was given. Name at least one.")
    distinct = {os.path.realpath(path): path for path in listed}
    return [open_table(path, options) for path in distinct.values()]


@functools.cache
def _spool(pipe: Path) -> Path:
    """A pipe can be read only once, so its bytes are kept on disk until the program ends."""
    with pipe.open("rb") as stream, tempfile.NamedTemporaryFile(prefix="bladepulse-", delete=False) as copy:
        atexit.register(os.unlink, copy.name)
        shutil.copyfileobj(stream, copy)
    return Path(copy.name)
