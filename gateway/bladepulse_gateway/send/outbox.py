"""The events that the host must get, and which of them to send now. `messages` has the protocol."""

import logging

from pydantic import ValidationError

from bladepulse_gateway.detect import Alarm, Day, Finding
from bladepulse_gateway.mqtt.messages import Ack, Event, ResetDone
from bladepulse_gateway.store import schema
from bladepulse_gateway.store.database import STREAM, CorruptError, Key, Store

ACKNOWLEDGED: Key[tuple[str, int]] = Key("acknowledged", tuple[str, int], ("", 0))  # stream and event

_WINDOW = 200  # Mosquitto queues 1000 messages for a client, and drops the rest
_RESEND_S = (2.0, 60.0)  # doubling from the first to the second
_NO_STREAM = "0" * 16
_FIELDS = {Alarm: "alarm", Day: "day", ResetDone: "reset_done"}

log = logging.getLogger(__name__)


def add_event(store: Store, content: Finding | ResetDone) -> None:
    """It is stored without its stream, which a restore changes."""
    field = _FIELDS[type(content)]
    event = Event.model_validate({"stream": _NO_STREAM, "number": 0, field: content})
    Event.model_validate_json(event.model_dump_json())  # one that cannot be read would block all behind it
    store.add_event(event.model_dump_json(include={field}))


def read_event(stream: str, number: int, json: str) -> Event:
    try:
        return Event.model_validate_json(f'{{"stream":"{stream}","number":{number},{json[1:]}')
    except (ValidationError, TypeError):
        raise CorruptError(f"event {number} cannot be read") from None


class Outbox:
    """Go-back-N. While the host does not answer, only the oldest event is repeated, ever more rarely."""

    def __init__(self) -> None:
        self.stream = _NO_STREAM
        self.last_event = self.acknowledged = self._sent = 0
        self._is_stalled = False
        self._resend_s, self._resend_at_s = _RESEND_S[0], 0.0
        self.is_forked = False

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
            self.is_forked = False
            self.rewind()

    def save(self, store: Store) -> None:
        """Saves resending after a restart, and no more: the host says where it is."""
        if self.is_forked and self.acknowledged > store.last_event:
            log.warning("The host has events that this store lacks, as if an old copy was put back.")
            store.put(STREAM, schema.new_stream())
            self.follow(store)
        self.is_forked = False
        store.put(ACKNOWLEDGED, (self.stream, self.acknowledged))

    def rewind(self) -> None:
        self._sent, self._is_stalled, self._resend_s = self.acknowledged, False, _RESEND_S[0]

    def take_ack(self, ack: Ack, now_s: float) -> None:
        if ack.stream != self.stream:
            return
        before, self.acknowledged = self.acknowledged, ack.last_event
        self.is_forked |= ack.last_event > self.last_event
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
        if last <= self._sent:
            return []
        if self._sent == self.acknowledged:
            self._resend_at_s = now_s + self._resend_s
        rows, self._sent = store.events(self._sent + 1, last), last
        return [read_event(self.stream, *row) for row in rows]
