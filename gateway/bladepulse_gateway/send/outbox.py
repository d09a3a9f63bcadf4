"""The events that the host must get, and which of them to send now. `messages` has the protocol."""

import logging

from bladepulse_gateway.mqtt.messages import Ack, Event
from bladepulse_gateway.store import schema
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.events import read_events
from bladepulse_gateway.store.keys import STREAM, TURBINE, Key

ACKNOWLEDGED: Key[tuple[str, int]] = Key("acknowledged", tuple[str, int], ("", 0))  # stream and event
_UNCHECKED: Key[tuple[str, int] | None] = Key("unchecked", tuple[str, int] | None, None)

_WINDOW = 200  # Mosquitto queues 1000 messages for a client, and drops the rest
_RESEND_S = (2.0, 60.0)  # doubling from the first to the second
_NO_STREAM = "0" * 16

log = logging.getLogger(__name__)


class Outbox:
    """Go-back-N. While the host does not answer, only the oldest event is repeated, ever more rarely.

    A store may be an old copy that was put back, whose next events the host has from the original and would
    skip. So those made after a start are *unchecked*, and wait until the host has said where it is.
    """

    def __init__(self) -> None:
        self.stream = _NO_STREAM
        self.last_event = self.acknowledged = self._sent = 0
        self._is_stalled = False
        self._resend_s, self._resend_at_s = _RESEND_S[0], 0.0
        self._is_forked = False
        self._checked: int | None = None  # the last event that may be sent; None for all
        self.must_save = False  # before any more is sent

    @property
    def backlog(self) -> int:
        return max(self.last_event - self.acknowledged, 0)

    def follow(self, store: Store) -> None:
        """Whenever a store has been opened."""
        stream, self.last_event = store.get(STREAM), max(store.last_event, self.last_event)
        if stream != self.stream:
            saved_stream, saved = store.get(ACKNOWLEDGED)
            self.stream, self.last_event = stream, store.last_event
            self.acknowledged = saved if saved_stream == stream else 0
            unchecked_stream, checked = store.get(_UNCHECKED) or ("", 0)
            self._checked = checked if unchecked_stream == stream else self.last_event
            if not store.get(TURBINE):  # it is new, and so no copy
                self._checked = None
            self._is_forked = False
            self.rewind()

    def save(self, store: Store) -> None:
        """Within a transaction."""
        if self._is_forked:
            log.warning("The host has events that this store lacks, as if an old copy was put back.")
            store.put(STREAM, schema.new_stream())
            self.follow(store)
        store.put(ACKNOWLEDGED, (self.stream, self.acknowledged))
        store.put(_UNCHECKED, None if self._checked is None else (self.stream, self._checked))
        self.must_save = False

    def rewind(self) -> None:
        self._sent, self._is_stalled, self._resend_s = self.acknowledged, False, _RESEND_S[0]

    def take_ack(self, ack: Ack, now_s: float) -> None:
        if ack.stream != self.stream:
            return
        before, self.acknowledged = self.acknowledged, ack.last_event
        self._is_forked |= ack.last_event > (self.last_event if self._checked is None else self._checked)
        self.must_save |= self._is_forked or self._checked is not None
        self._checked = None
        if ack.last_event < before or self._is_stalled:  # the host lost its data, or is back
            self.rewind()
        if ack.last_event != before:
            self._sent, self._resend_at_s = max(self._sent, ack.last_event), now_s + self._resend_s

    def due(self, store: Store, now_s: float) -> list[Event]:
        self.last_event = max(store.last_event, self.last_event)
        if self._sent > self.acknowledged and now_s >= self._resend_at_s:
            self._sent, self._is_stalled = self.acknowledged, True
            self._resend_s = min(2 * self._resend_s, _RESEND_S[1])
        last = min(self.last_event, self.acknowledged + (1 if self._is_stalled else _WINDOW))
        last = last if self._checked is None else min(last, self._checked)
        if last <= self._sent or self._is_forked:
            return []
        if self._sent == self.acknowledged:
            self._resend_at_s = now_s + self._resend_s
        first, self._sent = self._sent + 1, last
        return read_events(store, first, last)
