"""All that the daemon does with its store. No failure of the disk gets past here."""

import contextlib
import logging
import math
import sqlite3
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bladepulse_firmware.packet import Verifier
from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Detector
from bladepulse_gateway.judge.events import Analysis, last_verdict
from bladepulse_gateway.mqtt.messages import Event, Fault, Reset
from bladepulse_gateway.receive.clock import Clock
from bladepulse_gateway.receive.intake import DROPPED, Intake
from bladepulse_gateway.receive.receiver import Link
from bladepulse_gateway.send.outbox import Outbox
from bladepulse_gateway.store.custody import Custody
from bladepulse_gateway.store.database import PLACES, TURBINE, Key, Store

_ALIASES: Key[dict[str, str | None]] = Key("aliases", dict[str, str | None], {})
_SAVE_COUNTS_S = 3600.0
_FLOOD_PULSES = 16  # in one transaction
_FLOOD_JUDGE_S, _FLOOD_PAUSE_S = 0.1, 0.02  # a flood is judged this often, and when it pauses
_MOST_RESETS = 100  # waiting for the disk; the host repeats them anyway

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Session:
    """Lasts as long as the store stays writable. All of it is rebuilt from the store after a failure."""

    store: Store
    intake: Intake
    analysis: Analysis


class Recorder:
    """`summary`, `alarms` and `dropped` are as of `take_stock`, or the last that were known."""

    def __init__(
        self, config: Config, links: Sequence[Link], clock: Clock | None, keep_alive: Callable[[], None]
    ) -> None:
        self.outbox = Outbox()
        self.resets: deque[Reset] = deque(maxlen=_MOST_RESETS)
        self.summary = Detector(config.stations, config.detector.settings).summary()
        self.alarms: list[Alarm] = []
        self.dropped: dict[str, int] = {}
        self._config = config
        self._links = links
        self._clock = clock
        self._verifier = Verifier(config.read_secret(), [node.id for node in config.nodes])
        self._custody = Custody(config.store_file.resolve(), keep_alive)
        self._session: _Session | None = None
        self._has_taken_stock = self._is_flooded = False
        self._save_at_s = self._judge_at_s = 0.0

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
    def faults(self) -> list[Fault]:
        problem = self._session and self._session.analysis.problem
        return self._custody.faults + ([Fault(part="detector", message=problem)] if problem else [])

    def open_if_due(self, now_s: float) -> None:
        with self._surviving_the_disk(now_s):
            if store := self._custody.open_if_due(now_s):
                self._session = self._begin(store, now_s)

    def record(self, now_s: float) -> None:
        """Store what has come, acknowledge it, and judge it."""
        if not (session := self._session):
            return
        with self._surviving_the_disk(now_s):
            stored = session.intake.take(1000 * now_s)
            session.analysis.is_busy |= stored > 0
            self._is_flooded = stored >= _FLOOD_PULSES
            for link in self._links:
                link.acknowledge()
            while self.resets:
                reset = self.resets.popleft()
                if session.store.add_reset(reset.reset_id, reset.blade):
                    log.info("An operator reset %s.", f"blade {reset.blade}" if reset.blade else "the rotor")
                    session.analysis.is_busy = True
            if self.outbox.is_forked:
                self.outbox.save(session.store)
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
            if now_s >= self._save_at_s:
                self._save_at_s = now_s + _SAVE_COUNTS_S
                self._save_counts(session)
            self._custody.inspect(now_s)
        if not self._custody.writable:
            self._session = None

    def take_stock(self, now_s: float) -> None:
        if not (session := self._session):
            return
        with self._surviving_the_disk(now_s):
            self.summary = session.analysis.summary() or self.summary
            self.alarms, self.dropped = session.analysis.open_alarms, dict(session.intake.dropped)
            self.outbox.last_event = session.store.last_event
            self._has_taken_stock = True

    def save(self, now_s: float) -> None:
        """Nothing depends on this but the latest drop counts, and a quick start."""
        if session := self._session:
            with self._surviving_the_disk(now_s):
                self._save_counts(session)
                session.analysis.save()

    def close(self) -> None:
        self._custody.close()

    def _begin(self, store: Store, now_s: float) -> _Session:
        config = self._config
        with store.transaction():
            store.put(TURBINE, f"{config.site}/{config.turbine}")
            store.put(PLACES, store.get(PLACES) | config.places)
        for link in self._links:
            link.port.alias = link.port.alias or store.get(_ALIASES).get(str(link.port.path))
        if self._clock:
            self._clock.not_before(store.latest_time_ms, 1000 * now_s)
        self.outbox.follow(store)
        intake = Intake(store, self._verifier, self._clock, [link.inlet for link in self._links])
        return _Session(store, intake, Analysis(store, config))

    def _save_counts(self, session: _Session) -> None:
        with session.store.transaction():
            session.intake.save_counts()
            self.outbox.save(session.store)

    @contextlib.contextmanager
    def _surviving_the_disk(self, now_s: float) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            self._session = None
            self._custody.fail(error, now_s)
            if store := self._custody.store:
                with contextlib.suppress(sqlite3.Error):
                    self._recall(store)

    def _recall(self, store: Store) -> None:
        """From a store that can only be read."""
        self.outbox.follow(store)
        summary, self.alarms = last_verdict(store)
        if not self._has_taken_stock:
            self.summary, self.dropped = summary or self.summary, store.get(DROPPED)
