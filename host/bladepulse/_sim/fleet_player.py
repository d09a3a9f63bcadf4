"""Plays many gateways' side of the protocol over one MQTT connection, at a set rate."""

import contextlib
import secrets
import time
from collections import deque
from collections.abc import Sequence
from typing import Self

import paho.mqtt.client as mqtt

from bladepulse._service.mqtt.link import Link
from bladepulse._sim.fleet import Rotor
from bladepulse_gateway.detect import Alarm, Day, Detector, Summary
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import BrokerSettings
from bladepulse_gateway.mqtt.messages import Ack, Event, Message, Presence, Report, Reset, ResetDone

_REPORT_INTERVAL_S = 60.0
_RESEND_AFTER_S = 10.0
_TICK_S, _IDLE_TICK_S = 0.01, 0.1
_MOST_IN_FLIGHT = 400  # that the broker has yet to confirm
_MOST_WAITING = 2000  # events that the host has yet to acknowledge; as real gateways do, these wait for it
LEAVES = {Presence: messages.PRESENCE, Report: messages.REPORT, Event: messages.EVENTS}


class SimulatedGateway:
    def __init__(self, site: str, turbine: str, rotor: Rotor) -> None:
        self.prefix = messages.topic(site, turbine, "")
        self.resent = 0
        self._rotor = rotor
        self._story: tuple[Alarm | Day | ResetDone | Summary, ...] = rotor.story
        self._greeted = False
        self._told = 0
        self._stream = secrets.token_hex(8)
        self._events: list[Alarm | Day | ResetDone] = []
        self._acknowledged = 0
        self._again: deque[int] = deque()
        self._summary: Summary | None = None
        self._detector: Detector | None = None
        self._reported_s = self._progress_s = 0.0

    @property
    def is_delivered(self) -> bool:
        return self._told == len(self._story) and not self.backlog

    @property
    def backlog(self) -> int:
        return len(self._events) - self._acknowledged

    def next_message(self, now_s: float, may_go_on: bool) -> Message | None:
        if not self._greeted:
            self._greeted = True
            return Presence(online=True)
        if not self.backlog:
            self._progress_s = now_s
        elif now_s - self._progress_s > _RESEND_AFTER_S:
            self._again = deque(range(self._acknowledged + 1, len(self._events) + 1))
            self._progress_s = now_s
        if self._again:
            self.resent += 1
            self._progress_s = now_s
            return self._event(self._again.popleft())
        if may_go_on and self._told < len(self._story):
            item = self._story[self._told]
            self._told += 1
            if not isinstance(item, Summary):
                self._events.append(item)
                return self._event(len(self._events))
            self._summary = item
        elif self._summary is None or now_s - self._reported_s < _REPORT_INTERVAL_S:
            return None
        self._reported_s = now_s
        return Report(
            stream=self._stream,
            last_event=len(self._events),
            interval_s=_REPORT_INTERVAL_S,
            summary=self._summary,
        )

    def _event(self, number: int) -> Event:
        item = self._events[number - 1]
        field = {Alarm: "alarm", Day: "day", ResetDone: "reset_done"}[type(item)]
        return Event.model_validate({"stream": self._stream, "number": number, field: item})

    def take_ack(self, ack: Ack, now_s: float) -> None:
        if ack.stream == self._stream and ack.last_event != self._acknowledged:
            self._acknowledged, self._progress_s = ack.last_event, now_s

    def take_reset(self, reset: Reset) -> None:
        """It takes effect at the end of the story."""
        done = ResetDone(reset_id=reset.reset_id)
        if done not in self._story:
            self._detector = self._detector or self._rotor.detector()
            self._story += (*self._detector.reset(reset.blade), done, self._detector.summary())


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
        goodbyes = [self._publish(gateway, Presence(online=False)) for gateway in self._turns]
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
                else:
                    gateway.take_reset(Reset.model_validate_json(answer.payload))

    def _publish(self, gateway: SimulatedGateway, message: Message) -> mqtt.MQTTMessageInfo:
        self.sent += 1
        topic = gateway.prefix + LEAVES[type(message)]
        return self._link.client.publish(topic, message.model_dump_json(), 1, not isinstance(message, Event))
