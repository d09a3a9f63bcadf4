"""Follows the public alarm topics, as any subscriber could."""

import json
import logging
import queue
import secrets
import time
from collections.abc import Collection, Generator
from typing import Any

import paho.mqtt.client as mqtt

from bladepulse._client.host_watch import HostWatch
from bladepulse._service.mqtt.topics import ALARMS, HOSTS, subscriptions
from bladepulse._service.payloads import PublicAlarm
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt.broker import BrokerSettings, create_client
from bladepulse_gateway.mqtt.messages import topic

_LOOK_INTERVAL_S = 0.5  # on Windows, Ctrl-C too waits for it

log = logging.getLogger(__name__)


def watch_alarms(
    broker: BrokerSettings, sites: Collection[str] = ()
) -> Generator[dict[str, Any], None, None]:
    """Every open alarm, then each change, for ever. A broker that is down at the start is an error."""
    filters = [topic(site, "+", f"{ALARMS}+") for site in sites or ["+"]]
    news: queue.SimpleQueue[mqtt.MQTTMessage | str | None] = queue.SimpleQueue()  # str: why the link is down

    def subscribe(client: mqtt.Client) -> None:
        for some in subscriptions([f"{HOSTS}+", *filters]):
            client.subscribe(some)
        news.put(None)

    name = f"bladepulse-watch-{secrets.token_hex(3)}"
    client = create_client(broker, name, on_connect=subscribe, on_message=news.put, on_down=news.put)
    client.loop_start()
    try:
        if problem := news.get():
            raise OperationError(f"No link to the broker at {broker.url}: {problem} Check --broker.")
        log.info("Watching for alarms on %s.", broker.url)
        latest: dict[str, bytes | bytearray] = {}
        hosts = HostWatch(sites, time.monotonic())
        while True:
            for sentence in hosts.news(time.monotonic()) if not problem and news.empty() else ():
                log.warning(sentence)
            try:
                item = news.get(timeout=_LOOK_INTERVAL_S)
            except queue.Empty:
                continue
            if not isinstance(item, mqtt.MQTTMessage):
                if item != problem:
                    log.warning(
                        f"No link to the broker: {item} Trying again." if item else "Connected again."
                    )
                problem = item
            elif item.topic.startswith(HOSTS) and item.topic.count("/") == 2:
                hosts.hear(item.topic, item.payload, item.retain, time.time(), time.monotonic())
            elif not item.payload:
                latest.pop(item.topic, None)
            elif latest.get(item.topic) != item.payload and (alarm := _read_alarm(item, filters)):
                latest[item.topic] = item.payload
                yield alarm
    finally:
        client.disconnect()
        client.loop_stop()


def _read_alarm(message: mqtt.MQTTMessage, filters: list[str]) -> dict[str, Any] | None:
    if not any(mqtt.topic_matches_sub(name, message.topic) for name in filters):
        return None  # amqtt sends retained messages that were never asked for
    try:
        # Unknown fields pass through, in case the host is newer than this program.
        return PublicAlarm.model_validate_json(message.payload).model_dump(mode="json") | json.loads(
            message.payload
        )
    except ValueError:
        log.warning("Ignored a message on %.200r that is not an alarm.", message.topic)
        return None
