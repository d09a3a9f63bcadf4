"""A broker connection that its owner turns, through paho's interface for outside event loops.

paho's own thread spends about nine system calls on a message, and trades the interpreter lock with the
publishing thread at each. Reading and writing in batches on one thread costs much less.
"""

import select
import socket
import ssl
import sys
import time
from collections.abc import Callable

import paho.mqtt.client as mqtt

from bladepulse_gateway.mqtt.broker import BrokerSettings, create_client

_BATCH = 200
# Nearly all of MQTT's packet ids. With paho's 20, an alarm would queue for confirmations that are themselves
# behind a backlog of incoming messages.
_MOST_IN_FLIGHT = 60_000
_RETRY_S = (1.0, 8.0)  # the first wait, and the longest


class Link:
    """The callbacks are those of `create_client`, and run inside `turn`.

    Any thread may publish on `client`; the message leaves at the next turn.
    """

    def __init__(
        self,
        broker: BrokerSettings,
        client_id: str,
        *,
        on_connect: Callable[[mqtt.Client], None],
        on_message: Callable[[mqtt.MQTTMessage], None],
        on_down: Callable[[str], None],
        will: tuple[str, str] | None = None,
    ) -> None:
        self._on_message = on_message
        self._on_down = on_down
        self._heard = 0
        self._garbled = False
        self._retry_at_s, self._retry_s = 0.0, _RETRY_S[0]
        self.client = create_client(
            broker,
            client_id,
            on_connect=on_connect,
            on_message=self._hear,
            on_down=on_down,
            will=will,
            most_in_flight=_MOST_IN_FLIGHT,
        )
        self.client.on_socket_register_write = lambda *_: None  # with this set, `publish` only queues

    def turn(self, wait_s: float) -> bool:
        """Sends what is queued, waits up to `wait_s` for the broker, and hears a batch of messages.

        True if the batch was full, so that more is waiting.
        """
        client, enough = self.client, self._heard + _BATCH
        self._write()
        connection = client.socket()
        if connection is None or self._garbled:
            self._connect(wait_s)
            return False
        if client.is_connected():
            self._retry_s = _RETRY_S[0]
        if not (isinstance(connection, ssl.SSLSocket) and connection.pending()):
            select.select([connection], [connection] if client.want_write() else [], [], wait_s)
        try:
            self._read(enough)
        except Exception as error:  # paho lets out whatever a garbled packet causes
            self._on_down(f"its answer is not MQTT ({error!r}).")
            self._garbled = True
        client.loop_misc()
        return self._heard >= enough

    def close(self, last: mqtt.MQTTMessageInfo, patience_s: float) -> None:
        """Disconnects once the broker has `last`. If it never does, the will is left to speak."""
        deadline_s = time.monotonic() + patience_s
        while self.client.is_connected() and not last.rc and not last.is_published():
            if time.monotonic() > deadline_s:
                return
            self.turn(0.05)
        self.client.disconnect()
        self._write()

    def _read(self, enough: int) -> None:
        before = -1
        while before < self._heard < enough:
            before = self._heard
            self.client.loop_read()

    def _hear(self, message: mqtt.MQTTMessage) -> None:
        self._heard += 1
        self._on_message(message)

    def _write(self) -> None:
        if self.client.want_write():
            self._cork(True)
            self.client.loop_write()
            self._cork(False)

    def _cork(self, corked: bool) -> None:
        """paho sends each packet by itself. Corked, they leave together and wake the broker once."""
        connection = self.client.socket()
        if sys.platform == "linux" and isinstance(connection, socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, corked)

    def _connect(self, wait_s: float) -> None:
        if time.monotonic() < self._retry_at_s:
            time.sleep(wait_s)
            return
        self._garbled = False
        try:
            self.client.reconnect()
        except OSError as error:
            self._on_down(f"{error}.")
        self._retry_at_s = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _RETRY_S[1])
