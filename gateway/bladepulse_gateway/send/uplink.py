"""The gateway's MQTT connection. paho's thread only queues what it hears, for the daemon's thread."""

import contextlib
import hashlib
import logging
import os
from collections import deque
from collections.abc import Callable, Iterator

import paho.mqtt.client as mqtt
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode
from pydantic import TypeAdapter, ValidationError

from bladepulse_gateway.config import Config
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import create_client
from bladepulse_gateway.mqtt.messages import Ack, Event, Presence, Report, Reset, ScadaRow, Swap

_MOST_QUEUED = 1000
_MOST_HEARD = 5000
_GOODBYE_S = 3.0
_LEAVES = {Presence: messages.PRESENCE, Report: messages.REPORT, Event: messages.EVENTS}
_FROM_HOST: dict[str, type[Ack | Reset | Swap]] = {
    messages.ACK: Ack,
    messages.RESET: Reset,
    messages.SWAP: Swap,
}
_SCADA: TypeAdapter[list[ScadaRow]] = TypeAdapter(list[ScadaRow])

log = logging.getLogger(__name__)


class Connected:
    """The broker has accepted the subscriptions, and may have lost everything from before."""


Heard = Connected | Ack | Reset | Swap | Presence | list[ScadaRow]  # a `Presence` is an echo


def client_id(config: Config) -> str:
    """The same after a restart, so that the broker ends the old session before its will can come late.

    It has the 23 characters that every broker must accept, and cannot be guessed without the secret.
    """
    names = f"/client/{config.site}/{config.turbine}/{config.store_file.resolve()}"
    return f"bladepulse{hashlib.sha256(os.fsencode(names) + config.read_secret()).hexdigest()[:13]}"


class Uplink:
    def __init__(self, config: Config, wake: Callable[[], None], goodbye: Presence) -> None:
        self.problem: str | None = "not connected yet."
        self._settings = config.broker.settings
        self._client_id = client_id(config)
        self._prefix = messages.topic(config.site, config.turbine, "")
        self._wake = wake
        self._heard: deque[Heard] = deque(maxlen=_MOST_HEARD)
        self._goodbye = goodbye
        self._subscription: int | None = None  # the message id of the one that the link waits for
        self._may_listen, self._has_listened = True, False
        self._credentials = self._stamp_credentials()
        self._client = self._create_client()

    @property
    def is_up(self) -> bool:
        return self.problem is None

    def start(self) -> None:
        self._client.loop_start()

    def heard(self) -> Iterator[Heard]:
        while self._heard:
            yield self._heard.popleft()

    def publish(self, message: Presence | Report | Event) -> mqtt.MQTTMessageInfo:
        topic = self._prefix + _LEAVES[type(message)]
        return self._client.publish(
            topic, message.model_dump_json(), 1, retain=not isinstance(message, Event)
        )

    def listen_to_itself(self) -> None:
        """An echo of its presence shows that the broker lets it write. Some brokers hang up instead."""
        if self._may_listen:
            self._may_listen = False
            self._client.subscribe(self._prefix + messages.PRESENCE, 0)

    def inspect(self) -> None:
        """Starts afresh if paho's thread has ended, or if renewed credentials may help."""
        had_ended = self._client.loop_start() == MQTTErrorCode.MQTT_ERR_SUCCESS
        credentials = self._credentials if self.is_up else self._stamp_credentials()
        if not had_ended and credentials == self._credentials:
            return
        self._credentials, old = credentials, self._client
        try:
            self._client = self._create_client()
        except InputError as error:
            log.warning("%s", error)
            return
        self.problem = self.problem or "the connection failed."
        old.on_disconnect = old.on_connect_fail = old.on_subscribe = old.on_message = None
        old.on_connect = _hang_up  # it may be in the middle of connecting
        old.disconnect()
        self._client.loop_start()

    def stop(self) -> None:
        """If the goodbye does not get through, the connection is just dropped, so that the will says it."""
        if self.is_up:
            with contextlib.suppress(RuntimeError, ValueError):
                goodbye = self.publish(self._goodbye)
                goodbye.wait_for_publish(_GOODBYE_S)
                if goodbye.is_published():
                    self._client.disconnect()
                    self._client.loop_stop()

    def _create_client(self) -> mqtt.Client:
        client = create_client(
            self._settings,
            self._client_id,
            on_connect=self._subscribe,
            on_message=self._receive,
            on_down=self._note_down,
            will=(self._prefix + messages.PRESENCE, self._goodbye.model_dump_json()),
            most_in_flight=_MOST_QUEUED,
        )
        client.on_subscribe = lambda client, data, mid, reasons, properties: self._note_subscribed(
            mid, reasons
        )
        return client

    def _stamp_credentials(self) -> list[int]:
        settings = self._settings
        stamps = []
        for file in (settings.password_file, settings.ca_file, settings.cert_file, settings.key_file):
            with contextlib.suppress(OSError):
                stamps.append(file.stat().st_ctime_ns if file else 0)
        return stamps

    def _subscribe(self, client: mqtt.Client) -> None:
        leaves = [*_FROM_HOST, messages.SCADA]
        self._subscription = client.subscribe([(self._prefix + leaf, 1) for leaf in leaves])[1]

    def _note_subscribed(self, message_id: int, reasons: list[ReasonCode]) -> None:
        if message_id != self._subscription:
            self._has_listened = True
            return
        self._subscription, self._may_listen = None, self._may_listen or self._has_listened
        self._has_listened = False
        for leaf, reason in zip([*_FROM_HOST, messages.SCADA], reasons, strict=False):
            if reason.is_failure:
                log.error("The broker refused the subscription to %s%s.", self._prefix, leaf)
        log.info("Connected to the broker at %s.", self._settings.url)
        self._heard.append(Connected())
        self.problem = None
        self._wake()

    def _note_down(self, reason: str) -> None:
        if reason != self.problem:
            log.warning("No link to the broker at %s: %s Trying again.", self._settings.url, reason)
        self.problem = reason

    def _receive(self, message: mqtt.MQTTMessage) -> None:
        leaf, payload = message.topic.removeprefix(self._prefix), message.payload
        if not payload or (message.retain and leaf in _FROM_HOST):  # a retained order may be of any age
            return
        if len(payload) > messages.MAX_MESSAGE_BYTES:
            log.warning("Dropped a message on %s of over 64 KiB.", message.topic)
            return
        try:
            if leaf == messages.SCADA:
                is_list = payload.lstrip().startswith(b"[")
                self._heard.append(_SCADA.validate_json(payload if is_list else b"[%s]" % payload))
            elif shape := Presence if leaf == messages.PRESENCE else _FROM_HOST.get(leaf):
                self._heard.append(shape.model_validate_json(payload))
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"]))
            log.warning(
                "Dropped a message on %s: %s.", message.topic, f"{where}: {first['msg']}".lstrip(": ")
            )
        self._wake()


def _hang_up(client: mqtt.Client, *_: object) -> None:
    client.disconnect()
