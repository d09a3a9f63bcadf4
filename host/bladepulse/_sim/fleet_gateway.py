"""A gateway's side of the protocol, for a rotor whose story is already known."""

import secrets
from collections import deque
from typing import Any

from bladepulse._sim.fleet import Rotor
from bladepulse_gateway.detect import Alarm, Day, Detector, Summary
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.messages import Ack, Event, OpenAlarm, Presence, Report, Reset, ResetDone, Swap

_REPORT_INTERVAL_S = 60.0
_RESEND_AFTER_S = 10.0


class SimulatedGateway:
    def __init__(self, site: str, turbine: str, rotor: Rotor) -> None:
        self.prefix = messages.topic(site, turbine, "")
        self.resent = 0
        self._names = site, turbine
        self._rotor = rotor
        self._story: tuple[Alarm | Day | ResetDone | Summary, ...] = rotor.story
        self._greeted = False
        self._told = 0
        self._sender: dict[str, Any] = {"gateway": secrets.token_hex(8), "run": secrets.token_hex(8)}
        self._stream = secrets.token_hex(8)
        self._events: list[Alarm | Day | ResetDone] = []
        self._open: dict[messages.FaultKey, OpenAlarm] = {}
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

    def presence(self, online: bool) -> Presence:
        return Presence(**self._sender, online=online)

    def next_message(self, now_s: float, may_go_on: bool) -> Presence | Report | Event | None:
        if not self._greeted:
            self._greeted = True
            return self.presence(online=True)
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
                self._add(item)
                return self._event(len(self._events))
            self._summary = item
        elif self._summary is None or now_s - self._reported_s < _REPORT_INTERVAL_S:
            return None
        self._reported_s = now_s
        return Report(
            **self._sender,
            protocol=messages.PROTOCOL,
            stream=self._stream,
            last_event=len(self._events),
            interval_s=_REPORT_INTERVAL_S,
            summary=self._summary,
            alarms=tuple(self._open.values()),
            record_since_s=self._rotor.start_s,
        )

    def take_ack(self, ack: Ack, now_s: float) -> None:
        if ack.stream == self._stream and ack.last_event != self._acknowledged:
            self._acknowledged, self._progress_s = ack.last_event, now_s

    def take_order(self, order: Reset | Swap) -> None:
        """It takes effect at the end of the story."""
        done = ResetDone(reset_id=order.reset_id)
        if done not in self._story:
            detector = self._detector = self._detector or self._rotor.detector()
            if isinstance(order, Swap):
                found = detector.swap(order.blade, order.station)
            else:
                found = detector.reset(order.blade)
            self._story += (*found, done, detector.summary())

    def _add(self, item: Alarm | Day | ResetDone) -> None:
        self._events.append(item)
        if isinstance(item, Alarm):
            key = messages.fault_key(item)
            self._open[key] = OpenAlarm(id=messages.first_alarm_id(*self._names, item), alarm=item)
            if item.cleared_s is not None:
                del self._open[key]

    def _event(self, number: int) -> Event:
        item = self._events[number - 1]
        field = {Alarm: "alarm", Day: "day", ResetDone: "reset_done"}[type(item)]
        field = "ice" if isinstance(item, Alarm) and item.kind == "ice" else field
        return Event.model_validate({**self._sender, "stream": self._stream, "number": number, field: item})
