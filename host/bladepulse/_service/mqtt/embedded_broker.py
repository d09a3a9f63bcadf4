"""An MQTT broker inside this process, for trials and demos. It listens on loopback and keeps nothing."""

import asyncio
import logging
import socket
import threading
from collections.abc import Coroutine
from typing import Any, Self

from amqtt.broker import Broker
from amqtt.session import Session

from bladepulse_gateway.errors import InputError

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 1883

log = logging.getLogger(__name__)


def _free_port(wanted: int) -> int:
    with socket.create_server((_LOOPBACK, wanted)) as probe:
        return probe.getsockname()[1]


class _Broker(Broker):
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt 0.12.1 calls this for every client's filters whenever any client connects.
        if any(holder is session for holder, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class EmbeddedBroker:
    """Runs on a thread of its own for the length of a `with` block.

    Port 0 takes any free one. None takes MQTT's usual port if that is free, and else any.
    """

    def __init__(self, port: int | None = 0) -> None:
        wanted = _USUAL_PORT if port is None else port
        try:
            self.port = _free_port(wanted)
        except OSError as error:
            if port is not None:
                raise InputError(
                    f"The embedded broker cannot listen on {_LOOPBACK}:{port}, which is taken or reserved. "
                    f"Choose another with --mqtt-port, or use a running broker with --broker."
                ) from error
            self.port = _free_port(0)
            log.warning(
                "Port %d is taken, so the embedded broker uses %d. If your gateways use the broker that is "
                "already there, give it with --broker.",
                wanted,
                self.port,
            )
        self.url = f"mqtt://{_LOOPBACK}:{self.port}"

    def __enter__(self) -> Self:
        for chatty in ("amqtt", "transitions"):  # they report every disconnection as an error
            logging.getLogger(chatty).setLevel(logging.CRITICAL)
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda loop, context: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="broker", daemon=True)
        self._thread.start()
        self._call(self._start())
        return self

    def __exit__(self, *error: object) -> None:
        self._call(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self) -> None:
        self._broker = _Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{_LOOPBACK}:{self.port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await self._broker.start()

    async def _stop(self) -> None:
        await asyncio.sleep(0.05)  # lets the last messages reach their subscribers
        # A client that never closes its socket would hold up the shutdown for ever.
        await asyncio.wait([asyncio.create_task(self._broker.shutdown())], timeout=3)
        if rest := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in rest:
                task.cancel()
            await asyncio.wait(rest, timeout=1)
