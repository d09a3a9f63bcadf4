"""The whole gateway but for its waiting and its sockets: what it hears goes in, what it says comes out."""

import logging
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any

from bladepulse_gateway.config import Config
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.messages import Ack, Event, Fault, Presence, Report
from bladepulse_gateway.receive.clock import Clock
from bladepulse_gateway.receive.receiver import Link, too_old_for_the_nodes
from bladepulse_gateway.recorder import Recorder
from bladepulse_gateway.send.round_trip import RoundTrip
from bladepulse_gateway.send.uplink import Connected, Heard

INSPECT_S = 0.5
_MISSED_REPORTS, _LEAST_LIFE_S = 3, 30.0  # until a retained message expires

log = logging.getLogger(__name__)


class Core:
    """`now_s` is steady time. Without a `clock`, the receivers' own clocks date the pulses."""

    def __init__(
        self,
        config: Config,
        links: Sequence[Link] = (),
        clock: Clock | None = None,
        wall_s: Callable[[], float] = time.time,
        keep_alive: Callable[[], None] = lambda: None,
    ) -> None:
        self.recorder = Recorder(config, links, clock, wall_s, keep_alive)
        self.round_trip = RoundTrip(messages.topic(config.site, config.turbine, ""))
        self.goodbye = Presence(gateway=config.fingerprint, run=secrets.token_hex(8), online=False)
        self.faults: list[Fault] = []  # these two as of `take_stock`
        self.is_judging = True
        self._config = config
        self._links = links
        self._clock = clock
        self._wall_s = wall_s
        self._sender = self.goodbye.model_dump(include={"gateway", "run"})
        self._reported: object = None  # the gist of the last report on this connection
        self._was_ahead = False  # that report went before some of its events
        self._trouble: str | None = None
        self._inspect_at_s = self._report_at_s = 0.0

    def work_due_in_s(self, now_s: float) -> float:
        return min(self.recorder.work_due_in_s, max(self._inspect_at_s - now_s, 0))

    def hear(self, news: Heard, now_s: float) -> None:
        recorder = self.recorder
        if isinstance(news, Connected):
            recorder.outbox.rewind()
            self.round_trip.connect()
            self._inspect_at_s = self._report_at_s = now_s
            self._reported = None
        elif isinstance(news, list):
            recorder.scada_rows.extend(news)
        elif isinstance(news, Presence):
            self.round_trip.has_echo |= news.run == self.goodbye.run
        elif news.gateway not in (None, self.goodbye.gateway):
            return
        elif not isinstance(news, Ack):
            recorder.orders.append(news)
        elif news.stream == recorder.outbox.stream:
            self.round_trip.answer()
            self.round_trip.has_twin = news.has_twin
            recorder.outbox.take_ack(news, now_s)
            recorder.orders.extend(news.alarms)

    def turn(self, now_s: float, is_connected: bool) -> list[Presence | Report | Event]:
        """Does a fraction of a second's work, and gives what to publish, in order."""
        recorder = self.recorder
        if self._clock:
            self._clock.follow(1000 * self._wall_s(), 1000 * now_s)
        recorder.open_if_due(now_s)
        recorder.record(now_s)
        said: list[Presence | Report | Event] = []
        if is_connected and self._reported is not None:
            said += [event.model_copy(update=self._sender) for event in recorder.due_events(now_s)]
        if now_s >= self._inspect_at_s:
            self._inspect_at_s = now_s + min(INSPECT_S, self._config.broker.report_interval_s)
            recorder.inspect(now_s)
            said += self.report(now_s, is_connected)
        return said

    def take_stock(self, now_s: float) -> None:
        recorder = self.recorder
        recorder.take_stock(now_s)
        problems = [link.problem(now_s) for link in self._links]
        blinding = recorder.blinding_faults + Fault.of(
            "receiver", too_old_for_the_nodes(self._links, self._config)
        )
        self.is_judging = not (blinding or (problems and all(problems)))
        faults = [fault for problem in problems for fault in Fault.of("receiver", problem)] + blinding
        faults += recorder.other_faults + Fault.of("clock", self._clock.problem if self._clock else None)
        faults = Fault.merged(faults)
        for fault in faults:
            if fault not in self.faults:
                log.error("%s", fault.message)
        for part in {fault.part for fault in self.faults} - {fault.part for fault in faults}:
            log.info("The fault of the %s is over.", part)
        self.faults = faults

    def report(self, now_s: float, is_connected: bool) -> list[Presence | Report]:
        """If one is due, or there is a change."""
        self.take_stock(now_s)
        if not is_connected or self.recorder.is_starting:
            return []
        self._log_round_trip()
        stock, outbox = self.recorder.stock, self.recorder.outbox
        summary = stock.verdict(self.is_judging)
        # A simulation reports every change, since its months are over before a report would be due.
        gist = (
            summary.status if self._clock else summary,
            stock.alarms and [(entry.id, entry.alarm.baseline_lost) for entry in stock.alarms],
            [life.is_alive for life in stock.lives],
            self.faults,
            outbox.stream,
        )
        is_due = now_s >= min(self._report_at_s, self.round_trip.retry_at_s)
        if not (is_due or gist != self._reported or (self._was_ahead and not outbox.backlog)):
            return []
        self._reported, self._was_ahead = gist, outbox.backlog > 0
        self.round_trip.ask(now_s)
        interval_s, time_s = self._config.broker.report_interval_s, self._wall_s()
        head: dict[str, Any] = self._sender | {
            "time_s": time_s,
            "expires_s": time_s + max(_MISSED_REPORTS * interval_s, _LEAST_LIFE_S),
        }
        report = Report(
            **head,
            protocol=messages.PROTOCOL,
            stream=outbox.stream,
            last_event=outbox.last_event,
            interval_s=interval_s,
            summary=summary,
            faults=tuple(self.faults),
            dropped_frames=stock.dropped,
            alarms=stock.alarms,
            is_judging=self.is_judging,
            record_since_s=stock.record_since_s,
            lives=stock.lives,
            unanswered=self.round_trip.unanswered,
            former_name=stock.former_name,
        )
        if len(report.model_dump_json().encode()) > messages.MAX_MESSAGE_BYTES:  # the events still tell them
            report = report.model_copy(update={"alarms": None})
        if not is_due:
            return [report]
        self._report_at_s = now_s + interval_s
        return [Presence(**head, online=True), report]  # each time, in case an earlier will came late

    def _log_round_trip(self) -> None:
        before, self._trouble = self._trouble, self.round_trip.problem
        if self._trouble and self._trouble != before:
            log.error("%s", self._trouble)
