"""Connects the exchange to the broker and the clock, on the thread that calls `run`.

HTTP threads reach the fleet under the same lock.
"""

import contextlib
import logging
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator

import paho.mqtt.client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

from bladepulse._service.fleet import Fleet
from bladepulse._service.mqtt.exchange import Exchange
from bladepulse._service.mqtt.inbox import Cause
from bladepulse._service.mqtt.link import Link
from bladepulse._service.mqtt.topics import HOSTS, host_filters, subscriptions
from bladepulse._service.rules.actions import Operator
from bladepulse_gateway import systemd
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt.broker import BrokerSettings

_TURN_S = 0.1
_WATCHDOG_INTERVAL_S = 1.0

log = logging.getLogger(__name__)


class AlarmService:
    def __init__(
        self,
        fleet: Fleet,
        broker: BrokerSettings,
        name: str,
        grace_s: float,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.name = name
        self.clock = clock
        self._fleet = fleet
        self._broker_url = broker.url
        self._lock = threading.RLock()
        self._stopping = False
        self._broker_problem: str | None = "not connected yet."
        self._unsubscribed: list[list[tuple[str, int]]] = []  # the first awaits the broker's answer
        self._exchange = Exchange(fleet, self._publish, name, grace_s, clock(), time.monotonic())
        self._will = HOSTS + name, self._exchange.own.model_copy(update={"online": False}).model_dump_json()
        self._link = Link(
            broker,
            f"bladepulse-host-{secrets.token_hex(3)}",
            on_connect=self._subscribe,
            on_message=self._receive,
            on_down=self._note_down,
            will=self._will,
        )
        self._link.client.on_subscribe = lambda client, data, mid, reasons, properties: self._note_up(reasons)

    @property
    def received(self) -> int:
        return self._exchange.received

    @property
    def dropped(self) -> Counter[Cause]:
        return self._exchange.dropped

    @property
    def broker_connected(self) -> bool:
        return self._broker_problem is None

    @property
    def problems(self) -> list[str]:
        """Why the host cannot be trusted just now."""
        with self._lock:
            problems, broker = self._exchange.problems, self._broker_problem
            if broker:
                return [f"No link to the broker: {broker}", *problems]
            return problems or ["The link to the broker is not proven yet."] * self._exchange.is_proving

    @property
    def notices(self) -> list[str]:
        """What an operator should mend, though the host works."""
        with self._lock:
            return self._exchange.notices

    @contextlib.contextmanager
    def reading(self) -> Iterator[Fleet]:
        with self._lock:
            yield self._fleet

    @contextlib.contextmanager
    def acting(self, by: str, note: str) -> Iterator[Operator]:
        """The action is on disk when the block ends."""
        with self._lock:
            yield Operator(self._fleet, by, note, self.clock())
            self._exchange.flush()
            if problem := self._exchange.store_problem:
                raise OperationError(f"The action is in effect, but is not stored yet. {problem}")

    def run(self) -> None:
        """Until `stop`."""
        systemd.notify("READY=1")
        watchdog_at_s = 0.0
        try:
            while not self._stopping:
                is_behind = self._link.turn(_TURN_S)
                with self._lock:
                    steady_s = time.monotonic()
                    self._exchange.keep_time(self.clock(), steady_s, is_behind)
                if steady_s >= watchdog_at_s:
                    watchdog_at_s = steady_s + _WATCHDOG_INTERVAL_S
                    systemd.notify("WATCHDOG=1")
        finally:
            with self._lock:
                self._stopping = True
                self._exchange.flush()
                self._exchange.disconnect()
            self._link.close(self._publish(*self._will, 1, True), 3)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def _publish(self, topic: str, payload: str, qos: int, retain: bool) -> mqtt.MQTTMessageInfo:
        return self._link.client.publish(topic, payload, qos, retain)

    def _subscribe(self, client: mqtt.Client) -> None:
        self._unsubscribed = subscriptions(host_filters(self._fleet.sites))
        client.subscribe(self._unsubscribed[0])

    def _note_up(self, reasons: list[ReasonCode]) -> None:
        # Not on connecting: paho then still has old messages to send again, which would overwrite new ones.
        for (name, _), reason in zip(self._unsubscribed.pop(0), reasons, strict=False):
            if reason.is_failure:
                self._note_down(f"it refused the subscription to {name}. Let this user read bladepulse/#.")
                return
        if self._unsubscribed:
            self._link.client.subscribe(self._unsubscribed[0])
            return
        log.info("Connected to the broker at %s.", self._broker_url)
        with self._lock:
            self._broker_problem = None
            self._exchange.connect()

    def _note_down(self, reason: str) -> None:
        if reason != self._broker_problem:
            log.warning("No link to the broker at %s: %s Trying again.", self._broker_url, reason)
        with self._lock:
            self._broker_problem = reason
            self._exchange.disconnect()

    def _receive(self, message: mqtt.MQTTMessage) -> None:
        if not self._stopping:
            with self._lock:
                self._exchange.receive(message.topic, bytes(message.payload), message.retain)
