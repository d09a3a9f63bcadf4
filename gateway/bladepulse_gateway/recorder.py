"""All that the daemon does with its store. No failure of the disk gets past here."""

import contextlib
import logging
import math
import sqlite3
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bladepulse_gateway.config import Config
from bladepulse_gateway.judge.analysis import Analysis
from bladepulse_gateway.judge.scada import add_rows
from bladepulse_gateway.mqtt.messages import Event, Fault, OpenAlarm, Reset, ScadaRow, Swap
from bladepulse_gateway.receive.clock import Clock
from bladepulse_gateway.receive.intake import Intake
from bladepulse_gateway.receive.receiver import Link
from bladepulse_gateway.receive.redating import take_back_leap
from bladepulse_gateway.send.outbox import Outbox
from bladepulse_gateway.stock import Stock, blank_stock, saved_stock, stock_of
from bladepulse_gateway.store.custody import Custody
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import FORMER_NAMES, PLACES, TURBINE, Key
from bladepulse_gateway.store.routine_backup import RoutineBackup
from bladepulse_gateway.store.rows import Action

_ALIASES: Key[dict[str, str | None]] = Key("aliases", dict[str, str | None], {})
_SAVE_COUNTS_S = 3600.0
_FLOOD_PULSES = 16  # in one transaction
_FLOOD_JUDGE_S, _FLOOD_PAUSE_S = 0.1, 0.02  # a flood is judged this often, and when it pauses
_MOST_ORDERS = 100  # waiting for the disk; the host repeats them anyway
_MOST_SCADA_ROWS = 5000
_OTHER_LEAD_MS = 60_000  # a clock that is slewing gets there in ten minutes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Session:
    """Lasts as long as the store stays writable. All of it is rebuilt from the store after a failure."""

    store: Store
    intake: Intake
    analysis: Analysis


class Recorder:
    """`stock` is as of `take_stock`, or the last that was known."""

    def __init__(
        self,
        config: Config,
        links: Sequence[Link],
        clock: Clock | None,
        wall_s: Callable[[], float],
        keep_alive: Callable[[], None],
    ) -> None:
        self.outbox = Outbox()
        self.orders: deque[Reset | Swap | OpenAlarm] = deque(maxlen=_MOST_ORDERS)  # from the host
        self.scada_rows: deque[ScadaRow] = deque()
        self.stock: Stock = blank_stock(config)
        self._config = config
        self._links = links
        self._clock = clock
        self._backup = RoutineBackup(config, wall_s)
        self._custody = Custody(config.store_file.resolve(), keep_alive, self._backup.stage_best)
        self._session: _Session | None = None
        self._has_taken_stock = self._is_flooded = False
        self._save_at_s = self._judge_at_s = self._tried_lead_ms = 0.0

    @property
    def work_due_in_s(self) -> float:
        """How long the loop may wait for input."""
        if self._session is None or not self._session.analysis.is_busy:
            return math.inf
        return _FLOOD_PAUSE_S if self._is_flooded else 0.0

    @property
    def is_starting(self) -> bool:
        return self._session is not None and self._session.analysis.is_starting

    @property
    def blinding_faults(self) -> list[Fault]:
        """Those that keep pulses from being judged."""
        session = self._session
        return [
            *Fault.of("disk", self._custody.problem),
            *Fault.of("receiver", session.intake.hearing.problem if session else None),
            *Fault.of("detector", session.analysis.problem if session else None),
        ]

    @property
    def other_faults(self) -> list[Fault]:
        return self._custody.store_faults + Fault.of("store", self._backup.problem)

    def open_if_due(self, now_s: float) -> None:
        with self._surviving_the_disk(now_s):
            if store := self._custody.open_if_due(now_s):
                self._session = self._begin(store, now_s)
            elif self._session and self._has_taken_back_a_leap(self._session.store):
                self._session = self._begin(self._session.store, now_s)

    def record(self, now_s: float) -> None:
        """Store what has come, acknowledge it, and judge it."""
        if not (session := self._session):
            while len(self.scada_rows) > _MOST_SCADA_ROWS:
                self.scada_rows.popleft()
            return
        with self._surviving_the_disk(now_s):
            if self.scada_rows:
                add_rows(session.store, self.scada_rows)
                self.scada_rows.clear()
            stored = session.intake.take(1000 * now_s)
            session.analysis.is_busy |= stored > 0
            self._is_flooded = stored >= _FLOOD_PULSES
            for link in self._links:
                link.acknowledge()
            while self.orders:
                self._carry_out(session, self.orders.popleft())
            if self.outbox.must_save:
                self._save_counts(session)
            # In a flood the detector gets larger batches, which cost it far less for each pulse.
            if session.analysis.is_busy and (not self._is_flooded or now_s >= self._judge_at_s):
                self._judge_at_s = now_s + _FLOOD_JUDGE_S
                session.analysis.step()

    def due_events(self, now_s: float) -> list[Event]:
        with self._surviving_the_disk(now_s):
            if self._custody.store:
                return self.outbox.due(self._custody.store, now_s)
        return []

    def inspect(self, now_s: float) -> None:
        if not (session := self._session):
            return
        with self._surviving_the_disk(now_s):
            session.store.put(_ALIASES, {str(link.port.path): link.port.alias for link in self._links})
            self._watch_nodes(session, now_s)
            if now_s >= self._save_at_s:
                self._save_at_s = now_s + _SAVE_COUNTS_S
                self._save_counts(session)
            self._backup.start_if_due(session.store, now_s)
            self._custody.inspect(now_s)
        if not self._custody.writable:
            self._session = None

    def take_stock(self, now_s: float) -> None:
        if not (session := self._session):
            return
        with self._surviving_the_disk(now_s):
            intake, analysis = session.intake, session.analysis
            summary = analysis.summary() or self.stock.summary
            self.stock = stock_of(session.store, summary, analysis.open_alarms, intake.nodes, intake.dropped)
            self.outbox.last_event = session.store.last_event
            self._has_taken_stock = True

    def save(self, now_s: float) -> None:
        """Nothing depends on this but the latest counts and signs of life, and a quick start."""
        if session := self._session:
            with self._surviving_the_disk(now_s):
                self._save_counts(session)
                session.analysis.save()

    def close(self) -> None:
        self._custody.close()

    def _begin(self, store: Store, now_s: float) -> _Session:
        config = self._config
        self.outbox.follow(store)
        with store.transaction():
            if (name := store.get(TURBINE)) not in ("", config.name):
                log.info("The turbine was called %s until now.", name)
                store.put(FORMER_NAMES, [*store.get(FORMER_NAMES), name])
            store.put(TURBINE, config.name)
            store.put(PLACES, store.get(PLACES) | config.places)
            self.outbox.save(store)
        for link in self._links:
            link.port.alias = link.port.alias or store.get(_ALIASES).get(str(link.port.path))
        if self._clock:
            self._clock.not_before(store.latest_time_ms, 1000 * now_s)
            take_back_leap(store, self._clock)
            self._tried_lead_ms = self._clock.lead_ms
        self.stock, self._has_taken_stock = blank_stock(config), False
        intake = Intake(store, config, self._clock, [link.inlet for link in self._links])
        return _Session(store, intake, Analysis(store, config, intake.nodes.ailments))

    def _has_taken_back_a_leap(self, store: Store) -> bool:
        """It may read the whole store, so it is tried only when the clock has something new to say."""
        clock = self._clock
        if (
            not (clock and clock.has_stepped_back)
            or abs(clock.lead_ms - self._tried_lead_ms) < _OTHER_LEAD_MS
        ):
            return False
        self._tried_lead_ms = clock.lead_ms
        return take_back_leap(store, clock)

    def _carry_out(self, session: _Session, order: Reset | Swap | OpenAlarm) -> None:
        if isinstance(order, OpenAlarm):
            session.analysis.inherit(order)
            return
        where = f"blade {order.blade}" if order.blade else "the rotor"
        action = Action(order.reset_id, order.blade)
        if isinstance(order, Swap):
            action = action._replace(kind="swap", detail=order.station)
        if session.store.add_action(action):
            log.info("An operator %s %s.", "reset" if action.kind == "reset" else "swapped a node of", where)
            session.intake.nodes.forget(action.blade, action.detail)
            self._save_counts(session)
            session.analysis.is_busy = True
        elif self.outbox.acknowledged >= session.store.last_event:
            session.analysis.confirm_again(action.id)

    def _watch_nodes(self, session: _Session, now_s: float) -> None:
        listening = [link.inlet for link in self._links if link.is_listening(now_s)]
        if present_s := session.intake.listen(listening):
            last_event = session.store.last_event
            session.analysis.follow_ailments(present_s)
            if session.store.last_event > last_event:  # or a restart would undo what was just told
                self._save_counts(session)

    def _save_counts(self, session: _Session) -> None:
        with session.store.transaction():
            session.intake.save()
            self.outbox.save(session.store)

    @contextlib.contextmanager
    def _surviving_the_disk(self, now_s: float) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            self._session = None
            self._custody.fail(error, now_s)
            if store := self._custody.store:  # which can only be read
                with contextlib.suppress(sqlite3.Error):
                    self.outbox.follow(store)
                    self.stock = saved_stock(
                        store, self._config, self.stock if self._has_taken_stock else None
                    )
