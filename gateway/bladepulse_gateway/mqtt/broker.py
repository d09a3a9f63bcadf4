"""How to reach an MQTT broker, and a paho client set up for it. Gateways and hosts both use this."""

import logging
import os
import socket
import ssl
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from bladepulse_gateway.errors import InputError

PASSWORD_VARIABLE = "BLADEPULSE_BROKER_PASSWORD"
KEEPALIVE_S = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool


def parse_broker_url(url: str) -> BrokerAddress:
    if "@" in url:  # not echoed: it may hold a password
        raise InputError(
            "the broker URL holds a login, which would show in logs. Give the username on its own, "
            f"and the password in a file or in {PASSWORD_VARIABLE}."
        )
    wrong = InputError(f"{url!r} is not a broker URL. Write mqtt://host:port or mqtts://host:port.")
    try:
        parts = urlsplit(url)
        port, host = parts.port, parts.hostname or ""
        host.encode("idna")
    except ValueError:
        raise wrong from None
    extra = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in ("mqtt", "mqtts") or not host or " " in host or port == 0 or extra:
        raise wrong
    tls = parts.scheme == "mqtts"
    return BrokerAddress(host, port or (8883 if tls else 1883), tls)


@dataclass(frozen=True)
class BrokerSettings:
    url: str
    username: str | None = None
    password_file: Path | None = None  # without it, PASSWORD_VARIABLE is read
    ca_file: Path | None = None  # without it, the system's authorities are trusted
    cert_file: Path | None = None
    key_file: Path | None = None  # without it, the key is in cert_file

    def __post_init__(self) -> None:
        if not parse_broker_url(self.url).tls and (self.ca_file or self.cert_file):
            raise InputError(f"certificates are given, but {self.url} is not encrypted. Use mqtts://.")
        if self.key_file and not self.cert_file:
            raise InputError("a client key is given without its certificate. Give both.")
        if self.password_file and not self.username:
            raise InputError("a password file is given without a username. Give both.")


def create_client(
    settings: BrokerSettings,
    client_id: str,
    *,
    on_connect: Callable[[mqtt.Client], None] | None = None,
    on_message: Callable[[mqtt.MQTTMessage], None] | None = None,
    on_down: Callable[[str], None] | None = None,
    will: tuple[str, str] | None = None,
    clean_session: bool = True,
    most_in_flight: int = 0,
) -> mqtt.Client:
    """An MQTT 3.1.1 client which, after `loop_start()`, connects and reconnects for ever.

    `on_connect` runs each time the broker accepts it, and `on_down` gets the reason each time it is refused,
    unreachable or cut off. An exception in a callback is logged and goes no further. `will` is a topic and
    its retained payload. With `most_in_flight`, so many publications go out unacknowledged and any more are
    refused; without it, paho sends 20 and queues the rest without limit.
    """
    address = parse_broker_url(settings.url)
    client = mqtt.Client(CallbackAPIVersion.VERSION2, client_id, clean_session, protocol=mqtt.MQTTv311)
    if address.tls:
        client.tls_set_context(_tls_context(settings))
    if settings.username:
        client.username_pw_set(settings.username, _password(settings))
    if will:
        client.will_set(*will, qos=1, retain=True)

    answer: Any = None  # the broker's, on this connection

    def connected(client: mqtt.Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        nonlocal answer
        answer = reason
        if reason.is_failure:
            _guard(on_down, f"it refused the connection ({reason}). Check the login and the certificate.")
        else:
            _guard(on_connect, client)

    def disconnected(client: mqtt.Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        nonlocal answer
        if reason.is_failure and answer is None:
            _guard(on_down, "it hung up without an answer. Check the URL's scheme and the certificate.")
        elif reason.is_failure and not answer.is_failure:
            _guard(on_down, "the connection was lost.")
        answer = None

    client.on_connect = connected
    client.on_disconnect = disconnected
    client.on_connect_fail = lambda *_: _guard(on_down, f"{sys.exception()}.")  # paho is in its `except`
    client.on_message = lambda client, data, message: _guard(on_message, message)
    client.on_socket_open = _send_at_once
    client.suppress_exceptions = True  # covers callbacks that the caller adds
    if most_in_flight:  # paho refuses these after `connect_async`
        client.max_inflight_messages_set(0)
        client.max_queued_messages_set(most_in_flight)
    client.reconnect_delay_set(1, 8)
    client.connect_async(address.host, address.port, KEEPALIVE_S)
    return client


def _guard(callback: Callable[[Any], None] | None, argument: Any) -> None:
    try:
        if callback:
            callback(argument)
    except Exception as error:
        log.error("an MQTT callback failed: %r", error)


def _send_at_once(client: mqtt.Client, data: Any, connection: Any) -> None:
    # Nagle's algorithm and delayed acknowledgements together would hold an alarm for 40 ms a hop.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: {error.strerror}. Give a PEM file of authorities.") from None
    if settings.cert_file:
        try:
            # The empty password keeps OpenSSL from asking on a terminal that nobody watches.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " and ".join(str(file) for file in (settings.cert_file, settings.key_file) if file)
            raise InputError(
                f"{files}: {error.strerror}. Give a PEM certificate and its unencrypted key."
            ) from None
    return context


def _password(settings: BrokerSettings) -> str | None:
    if settings.password_file is None:
        return os.environ.get(PASSWORD_VARIABLE)
    try:
        return settings.password_file.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "not UTF-8 text")
        raise InputError(f"{settings.password_file}: {cause}. Put the broker's password there.") from None
