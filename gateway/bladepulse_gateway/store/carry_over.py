"""Copies what is newer, and can still be read, from one store to the one that replaces it."""

import contextlib
import sqlite3
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from bladepulse_gateway.store import schema
from bladepulse_gateway.store.connection import is_corruption
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import FORMER_NAMES, PLACES, SECRET, TURBINE
from bladepulse_gateway.store.rows import PulseRow, StoredAction, StoredBoot
from bladepulse_gateway.store.told import load_told, merge_told
from bladepulse_gateway.timestamps import LATEST_TIME_MS

_CHUNK = 20_000
_MOST_SKIPS = 1000  # each a row longer than the last: a damaged page is about 150 rows, all of them 500,000


def carry_over(
    path: Path, connection: sqlite3.Connection, target: Store, keep_alive: Callable[[], None]
) -> None:
    """From the store at `path`. Doing it twice does no harm."""
    source = Store(path, connection)
    with _despite_corruption():
        connection.execute("PRAGMA writable_schema = ON")  # lets SQLite read a truncated file
        schema.show_as_latest(connection)
    with _despite_corruption():
        target.put(PLACES, target.get(PLACES) | source.get(PLACES))
        target.put(SECRET, source.get(SECRET) or target.get(SECRET))
        if not target.get(TURBINE):
            target.put(TURBINE, source.get(TURBINE))
            target.put(FORMER_NAMES, source.get(FORMER_NAMES))
    _carry_record(source, target, keep_alive)
    with _despite_corruption():
        after_ms = 0
        while rows := source.scada(after_ms + 1, limit=_CHUNK):
            keep_alive()
            with target.transaction():
                for row in rows:
                    target.add_scada(row)
            after_ms = rows[-1][0]
    with _despite_corruption():
        merge_told(target, load_told(source))


def _carry_record(source: Store, target: Store, keep_alive: Callable[[], None]) -> None:
    """The pulses, with the actions in their places between them."""
    since_ms, actions = target.latest_time_ms, deque[StoredAction]()
    boots: dict[tuple[int, int], StoredBoot] = {}
    with _despite_corruption():
        actions.extend(
            stored
            for stored in source.actions()
            if stored.action.blade in (1, 2, 3, None) and isinstance(stored.after_pulse, int)
        )
    with _despite_corruption():
        boots = {(boot.node, boot.boot): boot for boot in source.boots()}
    for rows in _readable_pulses(source):
        keep_alive()
        with target.transaction():
            for pulse, time_ms, node, boot, count, *readings in filter(_is_sound, rows):
                while actions and actions[0].after_pulse < pulse:
                    target.add_action(actions.popleft().action)
                if time_ms >= since_ms:
                    if known := boots.get((node, boot)):  # the two stores may have numbered it differently
                        boot = target.boot(node, known.drawn).boot
                    target.add_pulse(time_ms, node, boot, count, *readings)
    with target.transaction():
        for stored in actions:
            target.add_action(stored.action)
        for known in boots.values():
            own = target.boot(known.node, known.drawn)
            if known.quanta >= own.quanta:
                target.put_boot(known._replace(boot=own.boot))


def _readable_pulses(source: Store) -> Iterator[list[PulseRow]]:
    after, size, skips = 0, _CHUNK, 0
    while skips < _MOST_SKIPS:
        rows = None
        with _despite_corruption():
            rows = source.pulses(after, size)
        if rows == []:
            return
        if rows and rows[-1][0] > after:
            yield rows
            after, size, skips = rows[-1][0], min(2 * size, _CHUNK), 0
        elif size > 1:
            size //= 2
        else:
            skips += 1
            after += skips


def _is_sound(row: PulseRow) -> bool:
    return (
        all(type(value) is int for value in row[:5])
        and all(value is None or type(value) is float for value in row[5:])
        and 0 <= row[1] < LATEST_TIME_MS
        and row[4] > 0
    )


@contextlib.contextmanager
def _despite_corruption() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if not is_corruption(error):
            raise
