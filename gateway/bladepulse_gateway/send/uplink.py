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
from pydantic import ValidationError

from bladepulse_gateway.config import Config
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import create_client
from bladepulse_gateway.mqtt.messages import Ack, Event, Presence, Report, Reset

_MOST_QUEUED = 1000
_GOODBYE_S = 3.0
_LEAVES = {Presence: messages.PRESENCE, Report: messages.REPORT, Event: messages.EVENTS}
_FROM_HOST: dict[str, type[Ack | Reset]] = {messages.ACK: Ack, messages.RESET: Reset}

log = logging.getLogger(__name__)


class Connected:
    """The broker has accepted the subscriptions, and may have lost everything from before."""


def client_id(config: Config) -> str:
    """The same after a restart, so that the broker ends the old session before its will can come late.

    It has the 23 characters that every broker must accept, and cannot be guessed without the secret.
    """
    names = f"/client/{config.site}/{config.turbine}/{config.store_file.resolve()}"
    return f"bladepulse{hashlib.sha256(os.fsencode(names) + config.read_secret()).hexdigest()[:13]}"


class Uplink:
    def __init__(self, config: Config, wake: Callable[[], None]) -> None:
        self.problem: str | None = "not connected yet."
        self._settings = config.broker.settings
        self._client_id = client_id(config)
        self._prefix = messages.topic(config.site, config.turbine, "")
        self._wake = wake
        self._heard: deque[Connected | Ack | Reset] = deque(maxlen=_MOST_QUEUED)
        self._credentials = self._stamp_credentials()
        self._client = self._create_client()

    @property
    def is_up(self) -> bool:
        return self.problem is None

    def start(self) -> None:
        self._client.loop_start()

    def heard(self) -> Iterator[Connected | Ack | Reset]:
        while self._heard:
            yield self._heard.popleft()

    def publish(self, message: Presence | Report | Event) -> mqtt.MQTTMessageInfo:
        topic = self._prefix + _LEAVES[type(message)]
        return self._client.publish(
            topic, message.model_dump_json(), 1, retain=not isinstance(message, Event)
        )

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
                goodbye = self.publish(Presence(online=False))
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
            will=(self._prefix + messages.PRESENCE, Presence(online=False).model_dump_json()),
            most_in_flight=_MOST_QUEUED,
        )
        client.on_subscribe = lambda client, data, mid, reasons, properties: self._note_up(reasons)
        return client

    def _stamp_credentials(self) -> list[int]:
        settings = self._settings
        stamps = []
        for file in (settings.password_file, settings.ca_file, settings.cert_file, settings.key_file):
            with contextlib.suppress(OSError):
                stamps.append(file.stat().st_ctime_ns if file else 0)
        return stamps

    def _subscribe(self, client: mqtt.Client) -> None:
        client.subscribe([(self._prefix + leaf, 1) for leaf in _FROM_HOST])

    def _note_up(self, reasons: list[ReasonCode]) -> None:
        if any(reason.is_failure for reason in reasons):
            # Events go out all the same, and the backlog shows that none is acknowledged.
            log.error("The broker refused the subscription. Let this gateway read %shost/#.", self._prefix)
        log.info("Connected to the broker at %s.", self._settings.url)
        self._heard.append(Connected())
        self.problem = None
        self._wake()

    def _note_down(self, reason: str) -> None:
        if reason != self.problem:
            log.warning("No link to the broker at %s: %s Trying again.", self._settings.url, reason)
        self.problem = reason

    def _receive(self, message: mqtt.MQTTMessage) -> None:
        shape = _FROM_HOST.get(message.topic.removeprefix(self._prefix))
        if shape is None or message.retain:  # a retained one may be of any age
            return
        try:
            self._heard.append(shape.model_validate_json(message.payload[: messages.MAX_MESSAGE_BYTES]))
        except ValidationError:
            log.warning("Dropped a message on %s that this release cannot read.", message.topic)
        self._wake()


def _hang_up(client: mqtt.Client, *_: object) -> None:
    client.disconnect()
