"""Plays many gateways' side of the protocol over one MQTT connection, at a set rate."""

import contextlib
import secrets
import time
from collections import deque
from collections.abc import Sequence
from typing import Self

import paho.mqtt.client as mqtt

from bladepulse._service.mqtt.link import Link
from bladepulse._sim.fleet_gateway import SimulatedGateway
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import BrokerSettings
from bladepulse_gateway.mqtt.messages import Ack, Event, Message, Presence, Report, Reset, Swap

_TICK_S, _IDLE_TICK_S = 0.01, 0.1
_MOST_IN_FLIGHT = 400  # that the broker has yet to confirm
_MOST_WAITING = 2000  # events that the host has yet to acknowledge; as real gateways do, these wait for it
_ORDERS: dict[str, type[Reset | Swap]] = {"reset": Reset, "swap": Swap}
LEAVES = {Presence: messages.PRESENCE, Report: messages.REPORT, Event: messages.EVENTS}


class FleetPlayer:
    """Within a `with` block its gateways are online."""

    def __init__(self, broker: BrokerSettings, gateways: Sequence[SimulatedGateway], rate: float) -> None:
        self.sent = 0
        self._broker_url = broker.url
        self._gateways = {gateway.prefix: gateway for gateway in gateways}
        self._turns = deque(gateways)
        self._rate = rate
        self._waiting = 0
        self._problems: list[str] = []
        self._in_flight: list[mqtt.MQTTMessageInfo] = []
        self._link = Link(
            broker,
            f"bladepulse-fleet-{secrets.token_hex(3)}",
            on_connect=self._subscribe,
            on_message=self._take_answer,
            on_down=self._problems.append,
        )

    def __enter__(self) -> Self:
        while not self._link.client.is_connected():
            self._link.turn(_TICK_S)
            if self._problems:
                problem = self._problems[0]
                raise OperationError(
                    f"No link to the broker at {self._broker_url}: {problem} Check --broker."
                )
        return self

    def __exit__(self, *error: object) -> None:
        goodbyes = [self._publish(gateway, gateway.presence(online=False)) for gateway in self._turns]
        self._link.close(goodbyes[-1], 30)

    def play(self, *, until_delivered: bool) -> None:
        """For ever, or until the host has acknowledged everything."""
        credit, before_s, quiet = 0.0, time.monotonic(), 0
        while not (until_delivered and quiet and all(gateway.is_delivered for gateway in self._turns)):
            self._link.turn(_IDLE_TICK_S if quiet else _TICK_S)
            now_s = time.monotonic()
            if now_s - before_s < (_IDLE_TICK_S if quiet else _TICK_S):
                continue
            credit, before_s = min(credit + (now_s - before_s) * self._rate, self._rate + 1), now_s
            quiet = 0
            while credit >= 1 and quiet < len(self._turns) and self._has_room():
                gateway = self._turns[0]
                backlog = gateway.backlog
                message = gateway.next_message(now_s, self._waiting < _MOST_WAITING)
                self._waiting += gateway.backlog - backlog
                quiet = 0 if message else quiet + 1
                if message:
                    self._in_flight.append(self._publish(gateway, message))
                    credit -= 1
                if not isinstance(message, Event):  # a turn is one day: its events, and then its report
                    self._turns.rotate(-1)

    def _has_room(self) -> bool:
        if len(self._in_flight) >= _MOST_IN_FLIGHT:
            middle = self._in_flight[_MOST_IN_FLIGHT // 2]  # the broker confirms in order
            if middle.rc or middle.is_published():
                del self._in_flight[: _MOST_IN_FLIGHT // 2]
        return len(self._in_flight) < _MOST_IN_FLIGHT and self._link.client.is_connected()

    def _subscribe(self, client: mqtt.Client) -> None:
        client.subscribe(messages.topic("+", "+", "host/+"), 1)

    def _take_answer(self, answer: mqtt.MQTTMessage) -> None:
        prefix, _, name = answer.topic.rpartition("host/")
        if gateway := self._gateways.get(prefix):
            with contextlib.suppress(ValueError):
                if name == "ack":
                    backlog = gateway.backlog
                    gateway.take_ack(Ack.model_validate_json(answer.payload), time.monotonic())
                    self._waiting += gateway.backlog - backlog
                elif name in _ORDERS:
                    gateway.take_order(_ORDERS[name].model_validate_json(answer.payload))

    def _publish(self, gateway: SimulatedGateway, message: Message) -> mqtt.MQTTMessageInfo:
        self.sent += 1
        topic = gateway.prefix + LEAVES[type(message)]
        return self._link.client.publish(topic, message.model_dump_json(), 1, not isinstance(message, Event))
