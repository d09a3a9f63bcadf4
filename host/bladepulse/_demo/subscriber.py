"""Hears the demo's own turbine over MQTT: its public alarms, and its gateway's reports."""

import queue
from collections.abc import Iterator
from contextlib import contextmanager

import paho.mqtt.client as mqtt

from bladepulse._service.payloads import PublicAlarm
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt.broker import BrokerSettings, create_client
from bladepulse_gateway.mqtt.messages import REPORT, Report, topic

News = queue.SimpleQueue[PublicAlarm | Report | OperationError]


@contextmanager
def subscribed(broker: BrokerSettings, site: str, turbine: str) -> Iterator[News]:
    news = News()
    alarms, report = topic(site, turbine, "alarms/+"), topic(site, turbine, REPORT)

    def subscribe(client: mqtt.Client) -> None:
        client.subscribe([(alarms, 1), (report, 1)])

    def hear(message: mqtt.MQTTMessage) -> None:
        if message.payload and message.topic == report:
            news.put(Report.model_validate_json(message.payload))
        elif message.payload and mqtt.topic_matches_sub(alarms, message.topic):
            news.put(PublicAlarm.model_validate_json(message.payload))

    def give_up(reason: str) -> None:
        remedy = "Start it, or leave out --broker to use an embedded one."
        news.put(OperationError(f"No link to the broker at {broker.url}: {reason} {remedy}"))

    client = create_client(
        broker, f"bladepulse-{site}", on_connect=subscribe, on_message=hear, on_down=give_up
    )
    client.loop_start()
    try:
        yield news
    finally:
        client.disconnect()
        client.loop_stop()
