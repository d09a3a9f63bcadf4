"""Every query on the store. Failures leave here as `sqlite3.Error`."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from pydantic import ValidationError

from bladepulse_gateway.errors import InputError, OperationError
from bladepulse_gateway.store import schema
from bladepulse_gateway.store.connection import CorruptError, connect_read_only, is_corruption, sidecar
from bladepulse_gateway.store.keys import Key, T
from bladepulse_gateway.store.rows import (
    Action,
    PulseRow,
    Reading,
    ScadaValues,
    StoredAction,
    StoredBoot,
    StoredPulse,
)

MAX_WAL_BYTES = 64 << 20
_USUAL_WAL_BYTES = 4 << 20  # what SQLite's automatic checkpoint, at 1000 pages, keeps it to
_LARGEST = 2**63 - 1

_PULSE = "id, time_ms, node, boot, count, temperature_dc / 10.0, supply_mv / 1e3, edge_uhz / 1e6"
_READINGS = "round(? * 10), round(? * 1e3), round(? * 1e6)"
_ACTION = "SELECT number, after_pulse, id, blade, kind, detail FROM actions"


class Store:
    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self._connection = connection
        self._run = connection.execute

    @classmethod
    def open(cls, path: Path) -> Self:
        """For writing. It is created or migrated as needed."""
        connection = sqlite3.connect(path, isolation_level=None, timeout=2)
        try:
            schema.check_version(connection, path)  # before anything is written
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA cell_size_check = ON")
            connection.execute(f"PRAGMA journal_size_limit = {_USUAL_WAL_BYTES}")
            schema.migrate(connection, path)
        except BaseException:
            connection.close()
            raise
        return cls(path, connection)

    @classmethod
    def open_read_only(cls, path: Path, *, stale_ok: bool = False) -> Self:
        """A store that was never written reads as an empty one."""
        if path.exists():
            with contextlib.ExitStack() as stack:
                connection = connect_read_only(path, stale_ok=stale_ok)
                stack.callback(connection.close)
                if schema.check_version(connection, path):
                    schema.show_as_latest(connection)
                    stack.pop_all()
                    return cls(path, connection)
        connection = sqlite3.connect(":memory:", isolation_level=None)
        schema.migrate(connection, path)
        return cls(path, connection)

    def close(self) -> None:
        self._connection.close()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """On the disk when the block ends."""
        self._run("BEGIN IMMEDIATE")
        try:
            yield
            self._run("COMMIT")
        finally:
            self._connection.rollback()

    def get(self, key: Key[T]) -> T:
        row = self._run("SELECT json FROM state WHERE key = ?", (key.name,)).fetchone()
        try:
            return key.adapter.validate_json(row[0] if row else key.default_json)
        except ValidationError:
            raise CorruptError(f"its {key.name} cannot be read") from None

    def put(self, key: Key[T], value: T) -> None:
        self._run(
            "INSERT INTO state VALUES (?, ?) "
            "ON CONFLICT (key) DO UPDATE SET json = excluded.json WHERE json != excluded.json",
            (key.name, key.adapter.dump_json(value).decode()),
        )

    def add_pulse(
        self,
        time_ms: int,
        node: int,
        boot: int,
        count: int,
        temperature_c: Reading = None,
        supply_v: Reading = None,
        edge_hz: Reading = None,
    ) -> bool:
        """False if it was there already."""
        insert = f"INSERT OR IGNORE INTO pulses VALUES (NULL, ?, ?, ?, ?, {_READINGS})"
        return self._run(insert, (time_ms, node, boot, count, temperature_c, supply_v, edge_hz)).rowcount == 1

    def pulses(self, after: int, limit: int, up_to: int | None = None) -> list[PulseRow]:
        select = f"SELECT {_PULSE} FROM pulses WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
        return self._run(select, (after, _LARGEST if up_to is None else up_to, limit)).fetchall()

    def first_pulse_from(self, node: int, boot: int, count: int) -> StoredPulse | None:
        """That very pulse, or else the node's next one by boot and count."""
        row = self._run(
            "SELECT boot, count, time_ms FROM pulses WHERE node = ? AND (boot, count) >= (?, ?) "
            "ORDER BY boot, count LIMIT 1",
            (node, boot, count),
        ).fetchone()
        return StoredPulse(*row) if row else None

    def last_pulse_of(self, node: int, highest_boot: int = _LARGEST) -> StoredPulse | None:
        """By boot and count."""
        row = self._run(
            "SELECT boot, count, time_ms FROM pulses WHERE node = ? AND boot <= ? "
            "ORDER BY boot DESC, count DESC LIMIT 1",
            (node, highest_boot),
        ).fetchone()
        return StoredPulse(*row) if row else None

    @property
    def last_pulse(self) -> int:
        return self._number("SELECT max(id) FROM pulses")

    @property
    def latest_time_ms(self) -> int:
        return self._number(
            "SELECT max(time_ms) FROM (SELECT time_ms FROM pulses ORDER BY id DESC LIMIT 1000)"
        )

    def time_ms_of(self, pulse: int) -> int:
        return self._number("SELECT max(time_ms) FROM pulses WHERE id = ?", pulse)

    def last_pulse_until(self, time_ms: int) -> int:
        return self._number("SELECT max(id) FROM pulses WHERE time_ms <= ?", time_ms)

    def days_before(self, time_ms: int, node: int, after: int, up_to: int, enough: int) -> int:
        """Those with a pulse of that node."""
        where = "time_ms < ? AND node = ? AND id > ? AND id <= ?"
        days = f"SELECT DISTINCT time_ms / 86400000 FROM pulses NOT INDEXED WHERE {where} LIMIT ?"
        return self._number(f"SELECT count(*) FROM ({days})", time_ms, node, after, up_to, enough)

    def has_readings(self, last_pulse: int) -> bool:
        where = "id <= ? AND coalesce(temperature_dc, supply_mv, edge_uhz) NOTNULL"
        return self._number(f"SELECT max(id) FROM pulses WHERE {where}", last_pulse) > 0

    def set_back(self, after: int, floor_ms: int, by_ms: int) -> None:
        """The pulses after that one. SCADA rows that their dates made late are so no more."""
        self._run("UPDATE pulses SET time_ms = max(time_ms - ?, ?) WHERE id > ?", (by_ms, floor_ms, after))
        self._run("UPDATE scada SET is_late = 0 WHERE time_ms > ?", (floor_ms,))

    def boot(self, node: int, drawn: int) -> StoredBoot:
        """One that is new keeps its number, unless the node has had as high a one."""
        if row := self._run("SELECT * FROM boots WHERE node = ? AND drawn = ?", (node, drawn)).fetchone():
            return StoredBoot(*row)
        last, given = (
            self.last_pulse_of(node),
            self._number("SELECT max(boot) FROM boots WHERE node = ?", node),
        )
        highest = max(last.boot if last else -1, given or -1)
        goes_on = (
            last is not None and last.boot == drawn > given
        )  # a log played in one version, then the other
        boot = StoredBoot(node, drawn, drawn if goes_on else max(drawn, highest + 1), 0, None)
        self.put_boot(boot)
        return boot

    def put_boot(self, boot: StoredBoot) -> None:
        self._run("INSERT OR REPLACE INTO boots VALUES (?, ?, ?, ?, ?)", boot)

    def boots(self) -> list[StoredBoot]:
        return [StoredBoot(*row) for row in self._run("SELECT * FROM boots ORDER BY boot")]

    def add_scada(self, row: ScadaValues) -> None:
        self._run("INSERT OR IGNORE INTO scada VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def scada(self, first_ms: int, last_ms: int = _LARGEST, limit: int = -1) -> list[ScadaValues]:
        select = "SELECT * FROM scada WHERE time_ms BETWEEN ? AND ? ORDER BY time_ms LIMIT ?"
        return self._run(select, (first_ms, last_ms, limit)).fetchall()

    def producing_h(self, after_ms: int, until_ms: int) -> float:
        periods = "SELECT count(DISTINCT time_ms / 600000) FROM scada WHERE time_ms > ? AND time_ms <= ?"
        return self._number(f"{periods} AND power_kw > 0", after_ms, until_ms) / 6

    @property
    def latest_scada_ms(self) -> int:
        return self._number("SELECT max(time_ms) FROM scada")

    def add_action(self, action: Action) -> bool:
        """It follows the last pulse so far. False if it was there already."""
        insert = "INSERT OR IGNORE INTO actions (after_pulse, id, blade, kind, detail) VALUES (?, ?, ?, ?, ?)"
        return self._run(insert, (self.last_pulse, *action)).rowcount == 1

    def action_after(self, number: int) -> StoredAction | None:
        row = self._run(f"{_ACTION} WHERE number > ? ORDER BY number LIMIT 1", (number,)).fetchone()
        return StoredAction(row[0], row[1], Action(*row[2:])) if row else None

    def actions(self) -> Iterator[StoredAction]:
        number = 0
        while stored := self.action_after(number):
            yield stored
            number = stored.number

    def add_event(self, json: str) -> None:
        self._run("INSERT INTO events VALUES (NULL, ?)", (json,))

    def events(self, first: int, last: int) -> list[tuple[int, str]]:
        select = "SELECT * FROM events WHERE number BETWEEN ? AND ? ORDER BY number"
        return self._run(select, (first, last)).fetchall()

    @property
    def last_event(self) -> int:
        return self._number("SELECT max(number) FROM events")

    def checkpoint(self) -> bytes:
        row = self._run("SELECT CAST(detector AS BLOB) FROM checkpoint").fetchone()
        return bytes(row[0] or b"") if row else b""

    def put_checkpoint(self, detector: bytes) -> None:
        self._run("INSERT OR REPLACE INTO checkpoint VALUES (1, ?)", (detector,))

    def prove_writable(self, size_bytes: int) -> None:
        self._run("INSERT OR REPLACE INTO state VALUES ('probe', randomblob(?))", (size_bytes,))
        self._run("DELETE FROM state WHERE key = 'probe'")

    def bound_wal(self) -> None:
        """Only another program's open transaction can make the log grow, and then writing has to stop."""
        with contextlib.suppress(FileNotFoundError):
            too_large = sidecar(self.path, "-wal").stat().st_size > MAX_WAL_BYTES
            if too_large and self._number("PRAGMA wal_checkpoint(TRUNCATE)"):
                raise sqlite3.OperationalError("another program keeps a transaction open on it")

    def leave_wal(self) -> None:
        """Make the store one file, which can be renamed. Closing would do so too, but hides a failure."""
        self._run("PRAGMA journal_mode = DELETE")

    def copy_to(self, path: Path) -> None:
        """One consistent moment of the store, as a single file."""
        self._run("DROP VIEW IF EXISTS temp.pulses")  # it would stand in the way of the table's index
        try:
            self._run("VACUUM INTO ?", (str(path.absolute()),))
        finally:
            schema.show_as_latest(self._connection)

    def check(self) -> None:
        """Reads every page. It comes back to few, so a small cache serves."""
        self._run("PRAGMA cache_size = 64")
        (verdict,) = self._run("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise CorruptError(verdict.splitlines()[-1])

    def interrupt(self) -> None:
        """From another thread."""
        self._connection.interrupt()

    def _number(self, query: str, *parameters: int) -> int:
        number = self._run(query, parameters).fetchone()[0] or 0
        if not isinstance(number, int):
            raise CorruptError("it holds something else in place of a number")
        return number


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Store]:
    """For commands, whether or not the daemon runs: a failure becomes one line."""
    try:
        with contextlib.closing(Store.open_read_only(path)) as store:
            yield store
    except sqlite3.Error as error:
        if is_corruption(error):
            raise InputError(
                f"{path} is corrupt ({error}). Restart the gateway, which saves what it can, "
                "or restore a backup."
            ) from None
        raise OperationError(
            f"{path} cannot be read ({error}). Check its permissions and its disk."
        ) from None
