"""Reading and writing a test's FRFs and time records, whatever their format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry, geometry_from_uff
from bladepulse._tables import TableOptions, open_table
from bladepulse._tables.uff import UFF_SUFFIXES, UffRecord, is_uff, read_uff
from bladepulse.modal._formats.channels import Channel, group_channels, with_force
from bladepulse.modal._formats.frf_tables import frequency_column, frfs_from_table, write_frf_table
from bladepulse.modal._formats.time_tables import channels_from_table, dof_in
from bladepulse.modal._formats.uff_functions import (
    channels_from_uff,
    frfs_from_uff,
    write_uff_frfs,
    write_uff_recordings,
)
from bladepulse.modal._frf.estimate import estimate_frfs
from bladepulse.modal._frf.frfs import FrfSet, check_same_axis
from bladepulse.modal._frf.recordings import Recording

_CONTENTS = {
    55: "modes (UFF 55), which 'bladepulse modal compare' reads",
    58: "functions (UFF 58) of other types",
    15: "geometry (UFF 15), which --geometry reads",
    2411: "geometry (UFF 2411), which --geometry reads",
}


def read_frfs(*paths: str | Path, options: TableOptions | None = None) -> FrfSet:
    """The FRFs of UFF 58 files or tables. Given time records instead, estimate them with the defaults."""
    records, tables = _opened(paths)
    sets = [frfs] if (frfs := frfs_from_uff(records)) else []
    for table in (open_table(path, options) for path in tables):
        if (column := frequency_column(table)) is not None:
            sets.append(frfs_from_table(table, column))
    if not sets:
        if not tables and not channels_from_uff(records):
            raise InputError(f"{paths[0]} holds no FRFs or time records{_contents(records)}.")
        return estimate_frfs(read_recordings(*paths, options=options))
    geometry, notes = _own_geometry(records)
    frfs = _joined(sets)
    return replace(frfs, geometry=geometry, notes=frfs.notes + notes)


def read_recordings(
    *paths: str | Path,
    force: str | None = None,
    roving_hammer: bool = False,
    options: TableOptions | None = None,
) -> list[Recording]:
    """The time records of UFF 58 files or tables.

    `force` names the force's channel if the file does not mark it. With `roving_hammer`, each file's name
    says where the hammer struck.
    """
    records, tables = _opened(paths)
    geometry = _own_geometry(records)[0]
    runs: list[tuple[Path, list[Channel]]] = []
    for path in dict.fromkeys(record.path for record in records):
        if channels := channels_from_uff([record for record in records if record.path == path]):
            runs.append((path, channels))
    # One signal to a file, as some analysers export them.
    if len(runs) > 1 and all(len(channels) == 1 for _, channels in runs):
        runs = [(runs[0][0], [channels[0] for _, channels in runs])]
    for table in (open_table(path, options) for path in tables):
        if table.has_header and frequency_column(table) is not None:
            raise InputError(f"{table.path} holds FRFs, not time records. Use 'bladepulse modal fit'.")
        runs += [(table.path, channels) for channels in channels_from_table(table)]
    if not runs:
        held = ", but FRFs. Use 'bladepulse modal fit'" if frfs_from_uff(records) else _contents(records)
        raise InputError(f"{paths[0]} holds no time records{held}.")
    recordings = []
    for path, channels in runs:
        found = group_channels(with_force(channels, force), geometry)
        recordings += [_struck_at(path.stem, recording) for recording in found] if roving_hammer else found
    return recordings


def _struck_at(name: str, recording: Recording) -> Recording:
    dof, sign = dof_in(name)
    return replace(
        recording, force_dof=dof, force=None if recording.force is None else sign * recording.force
    )


def _opened(paths: Sequence[str | Path]) -> tuple[list[UffRecord], list[Path]]:
    """The records of all the universal files, and the paths of the other files."""
    if not paths:
        raise InputError("There is no file to read. Give at least one.")
    records, tables = [], []
    for path in map(Path, paths):
        start = b""
        if not path.is_fifo():
            with path.open("rb") as file:
                start = file.read(4096)
        if is_uff(start) or path.suffix.lower() in UFF_SUFFIXES:
            records += read_uff(path)
        else:
            tables.append(path)
    return records, tables


def _contents(records: Sequence[UffRecord]) -> str:
    held = next((words for kind, words in _CONTENTS.items() if any(r.kind == kind for r in records)), None)
    return (f", only {held}" if held else "") + ". Export the measurements as UFF 58"


def _own_geometry(records: Sequence[UffRecord]) -> tuple[Geometry | None, tuple[str, ...]]:
    """Nodes that cannot be used do not stand in the way of frequencies and damping."""
    try:
        return geometry_from_uff(records), ()
    except InputError as error:
        return None, (str(error),)


def _joined(sets: Sequence[FrfSet]) -> FrfSet:
    first = sets[0]
    if len(sets) == 1:
        return first
    for other in sets:
        check_same_axis(other.frequency_hz, other.origins[0], first.frequency_hz, first.origins[0])
        if (other.window_decay_per_s, other.hann_segment_s) != (
            first.window_decay_per_s,
            first.hann_segment_s,
        ):
            raise InputError(
                f"{other.origins[0]} has another window than {first.origins[0]}. "
                "Give all the recordings to one 'bladepulse modal frf'."
            )
    fields: dict[str, Any] = {}
    for name in ("values", "coherence", "h2", "standard_error"):
        parts = [getattr(frfs, name) for frfs in sets]
        fields[name] = None if any(part is None for part in parts) else np.vstack(parts)
    for name in ("responses", "references", "origins", "notes"):
        fields[name] = tuple(entry for frfs in sets for entry in getattr(frfs, name))
    return replace(first, **fields)


def write_frfs(frfs: FrfSet, path: str | Path) -> None:
    """Write UFF 58 if the name ends in .uff or .unv, and CSV otherwise."""
    path = Path(path)
    (write_uff_frfs if path.suffix.lower() in UFF_SUFFIXES else write_frf_table)(frfs, path)


def write_recordings(recordings: Sequence[Recording], path: str | Path) -> None:
    """Write binary UFF 58, with the responses marked as accelerations."""
    if Path(path).suffix.lower() not in UFF_SUFFIXES:
        raise InputError(f"{path}: time records are written as UFF. End the name in .uff.")
    write_uff_recordings(recordings, Path(path))
