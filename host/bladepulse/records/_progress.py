"""The progress through several files that make one record."""

from collections.abc import Iterator, Sequence

from bladepulse._tables import Progress, Table


def split_progress(tables: Sequence[Table], progress: Progress | None) -> Iterator[Progress | None]:
    """For each table, a callback that reports the share done of all their bytes."""
    sizes = [max(table.source.stat().st_size, 1) for table in tables]
    total, before = sum(sizes), 0
    for size in sizes:
        yield _part(progress, before / total, size / total) if progress else None
        before += size


def _part(progress: Progress, start: float, share: float) -> Progress:
    return lambda done: progress(min(start + share * done, 1.0))
