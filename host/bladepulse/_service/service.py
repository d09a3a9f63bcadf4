"""Connects the fleet to the broker, the store and the clock.

The thread that calls `run` applies each message in memory, commits whatever has gathered in one transaction,
and only after that answers the gateways. HTTP threads reach the fleet under the same lock.
"""

import contextlib
import logging
import math
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator

import paho.mqtt.client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

from bladepulse._service.fleet import Fleet
from bladepulse._service.mqtt.inbox import MODELS, Cause, DroppedError, read_message
from bladepulse._service.mqtt.link import Link
from bladepulse._service.mqtt.publisher import Publisher
from bladepulse._service.mqtt.rivals import Rivals
from bladepulse._service.payloads import HostStatus, PublicAlarm
from bladepulse._service.rules.actions import Operator
from bladepulse._service.rules.ingest import ingest
from bladepulse._service.rules.supervision import end_shelving, supervise
from bladepulse_gateway import systemd
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt.broker import BrokerSettings
from bladepulse_gateway.mqtt.messages import MAX_MESSAGE_BYTES, topic

MAX_TURBINES = 10_000
_HOSTS = "bladepulse/hosts/"
_TURN_S = 0.1
_COMMIT_INTERVAL_S = 0.3  # an alarm does not wait for it
_SUPERVISION_INTERVAL_S = 1.0
_RESET_REPEAT_S = 10.0
_DROP_LOG_INTERVAL_S = 10.0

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
        self.received = 0
        self.dropped: Counter[Cause] = Counter()
        self._fleet = fleet
        self._grace_s = grace_s
        self._broker_url = broker.url
        self._lock = threading.Lock()
        self._stopping = False
        self._listening_since_s: float | None = None
        self._broker_problem: str | None = "not connected yet."
        self._store_problem: str | None = None
        self._commit_timer = _Timer(_COMMIT_INTERVAL_S)
        self._supervise_timer = _Timer(_SUPERVISION_INTERVAL_S)
        self._reset_timer = _Timer(_RESET_REPEAT_S)
        self._drop_log_timer = _Timer(_DROP_LOG_INTERVAL_S)
        self._own_topic = f"{_HOSTS}{name}"
        self._run = secrets.token_hex(4)
        self._rivals = Rivals(self._own_status(online=True))
        self._link = Link(
            broker,
            f"bladepulse-host-{secrets.token_hex(3)}",
            on_connect=self._subscribe,
            on_message=self._receive,
            on_down=self._note_down,
            will=(self._own_topic, self._own_status(online=False).model_dump_json()),
        )
        client = self._link.client
        client.on_subscribe = lambda client, data, mid, reasons, properties: self._note_up(reasons)
        self._publisher = Publisher(client, fleet)

    @property
    def broker_connected(self) -> bool:
        return self._broker_problem is None

    @property
    def problems(self) -> list[str]:
        """Why the host cannot be trusted just now."""
        broker = self._broker_problem and f"No link to the broker: {self._broker_problem}"
        return [problem for problem in (broker, self._store_problem) if problem]

    @property
    def notices(self) -> list[str]:
        """What an operator should mend, though the host works."""
        return self._rivals.sentences

    @contextlib.contextmanager
    def reading(self) -> Iterator[Fleet]:
        with self._lock:
            yield self._fleet

    @contextlib.contextmanager
    def acting(self, by: str, note: str) -> Iterator[Operator]:
        """The action is on disk when the block ends."""
        with self._lock:
            yield Operator(self._fleet, by, note, self.clock())
            self._flush()
            if self._store_problem:
                raise OperationError(f"The action is in effect, but is not stored yet. {self._store_problem}")

    def run(self) -> None:
        """Until `stop`."""
        systemd.notify("READY=1")
        try:
            while not self._stopping:
                self._link.turn(_TURN_S)
                with self._lock:
                    self._keep_time()
                    if self._commit_timer.is_due(time.monotonic()) or self._fleet.outbox.alarms:
                        self._flush()
        finally:
            self._leave()

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def _leave(self) -> None:
        with self._lock:
            self._flush()
            self._stopping, self._listening_since_s = True, None
        self._link.close(self._publisher.retain(self._own_topic, self._own_status(online=False)), 3)

    def _keep_time(self) -> None:
        fleet, now_s = self._fleet, self.clock()
        if self._supervise_timer.is_due(now_s):
            systemd.notify("WATCHDOG=1")
            end_shelving(fleet, now_s)
            if self._listening_since_s is not None:
                supervise(fleet, self._listening_since_s, self._grace_s, now_s)
        if self._reset_timer.is_due(now_s):
            fleet.outbox.resets.update(turbine for turbine in fleet.turbines.values() if turbine.resets)

    def _flush(self) -> None:
        try:
            self._fleet.save()
            problem = None
        except OperationError as error:
            problem = str(error)
        if problem != self._store_problem:
            log.warning(problem or "The store can be written again.")
        self._store_problem = problem
        if self._listening_since_s is not None:
            self._publisher.publish_news()  # a full disk must not hide an alarm
            if not problem:
                self._publisher.answer_gateways()

    def _own_status(self, online: bool) -> HostStatus:
        return HostStatus(host=self.name, online=online, sites=self._fleet.sites, run=self._run)

    def _subscribe(self, client: mqtt.Client) -> None:
        sites = self._fleet.sites or ["+"]
        filters = [topic(site, "+", leaf) for site in sites for leaf in ("gateway/+", "alarms/+")]
        client.subscribe([(name, 1) for name in (*filters, f"{_HOSTS}+")])

    def _note_up(self, reasons: list[ReasonCode]) -> None:
        # Not on connecting: paho then still has old messages to send again, which would overwrite new ones.
        if any(reason.is_failure for reason in reasons):
            self._note_down("it refused the subscription. Let this user read bladepulse/#.")
            return
        log.info("Connected to the broker at %s.", self._broker_url)
        with self._lock:
            self._broker_problem, self._listening_since_s = None, self.clock()
            self._rivals.forget()
            self._publisher.retain(self._own_topic, self._own_status(online=True))
            self._publisher.start_afresh()

    def _note_down(self, reason: str) -> None:
        if reason != self._broker_problem:
            log.warning("No link to the broker at %s: %s Trying again.", self._broker_url, reason)
        self._broker_problem, self._listening_since_s = reason, None

    def _receive(self, message: mqtt.MQTTMessage) -> None:
        levels = message.topic.split("/", 3)
        if len(levels) == 3 and message.topic.startswith(_HOSTS):
            self._hear_host(message)
        if len(levels) < 4 or levels[0] != "bladepulse" or not self._fleet.takes(levels[1]):
            return
        _, site, name, leaf = levels
        if not message.payload:  # someone removed a retained message
            return
        with self._lock:
            if leaf in MODELS:
                self._take(site, name, leaf, message)
            elif leaf.startswith("alarms/") and message.retain:
                self._withdraw_if_closed(leaf.removeprefix("alarms/"), message)

    def _hear_host(self, message: mqtt.MQTTMessage) -> None:
        if message.retain or self._stopping or len(message.payload) > MAX_MESSAGE_BYTES:
            return
        with contextlib.suppress(ValueError), self._lock:
            status = HostStatus.model_validate_json(message.payload)
            # After a power cut, the will of the last run can come when this one is already online.
            is_old_will = message.topic == self._own_topic and not status.online
            if self._rivals.hear(status) or is_old_will:
                self._publisher.retain(self._own_topic, self._own_status(online=True))

    def _take(self, site: str, name: str, leaf: str, message: mqtt.MQTTMessage) -> None:
        self.received += 1
        turbines, now_s = self._fleet.turbines, self.clock()
        try:
            if len(turbines) >= MAX_TURBINES and (site, name) not in turbines:
                raise DroppedError("too_many_turbines")
            content = read_message(site, name, leaf, message.payload)
            ingest(self._fleet, site, name, content, message.retain, now_s)
        except DroppedError as dropped:
            self.dropped[dropped.cause] += 1
            if self._drop_log_timer.is_due(now_s):
                log.warning(
                    "Dropped a message on %.200r (%s); %d in all.",
                    message.topic,
                    dropped.cause,
                    self.dropped.total(),
                )

    def _withdraw_if_closed(self, alarm_id: str, message: mqtt.MQTTMessage) -> None:
        """The broker may have missed the closing of an alarm, or hold one from a store that was lost.

        An unknown alarm about a blade stays until its gateway is back: it may be the last trace of damage.
        """
        alarm = self._fleet.find(alarm_id)
        if alarm.state == "closed" if alarm else _is_about_gateway(message.payload):
            self._publisher.retain(message.topic, None)


def _is_about_gateway(payload: bytes | bytearray) -> bool:
    try:
        return PublicAlarm.model_validate_json(payload).kind in ("offline", "gateway")
    except ValueError:
        return False


class _Timer:
    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._last_s = -math.inf

    def is_due(self, now_s: float) -> bool:
        due = abs(now_s - self._last_s) >= self._interval_s  # abs: the clock may be set back
        if due:
            self._last_s = now_s
        return due
