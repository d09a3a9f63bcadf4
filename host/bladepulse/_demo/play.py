"""Plays the story through the chain, and tells the user what happens."""

import queue
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from bladepulse._alarm_text import minute
from bladepulse._demo.chain import Chain, running_chain
from bladepulse._demo.firmware import PACKET_LOSS
from bladepulse._demo.screen import Screen
from bladepulse._demo.story import DAMAGE_DAY, DAYS, STRAIN_MINUTES, Story
from bladepulse._demo.subscriber import News, subscribed
from bladepulse._service.payloads import PublicAlarm
from bladepulse._sim.rotor import DAY_S
from bladepulse_gateway.detect.findings import Summary
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt.broker import parse_broker_url
from bladepulse_gateway.mqtt.messages import Report

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_DAMAGE_AFTER_S = 22  # time enough to open the dashboard while the rotor is healthy
_PATIENCE_S = 60


def play_demo(
    write_story: Callable[[], Story],
    *,
    broker: str | None,
    http: str,
    then_exit: bool,
) -> None:
    started_s = time.monotonic()
    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt)
    if broker is not None:
        parse_broker_url(broker)
    with (
        suppress(KeyboardInterrupt),
        Screen(DAYS) as screen,
        running_chain(write_story, broker, http) as chain,
        subscribed(chain.config.broker.settings, chain.config.site, chain.config.turbine) as news,
    ):
        run = _Run(chain, news, screen)
        run.follow_until(
            lambda: run.summary is not None
        )  # the gateway is up, and the broker carries its word
        screen.introduce(_parts(chain, embedded=broker is None), chain.link)
        day_s = 0 if then_exit else max(0, _DAMAGE_AFTER_S - (time.monotonic() - started_s)) / DAMAGE_DAY
        chain.boards.tell(str(round(1000 * day_s)))
        run.follow_until(lambda: run.is_over or (then_exit and run.has_fault))
        if not (then_exit and run.has_fault):
            screen.conclude(run.outcome(), staying=not then_exit)
        if not then_exit:
            while True:
                run.follow()
        _ignore_signals()


def _ignore_signals() -> None:
    """Nothing may cut the clean-up short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _interrupt(*_: object) -> None:
    _ignore_signals()
    raise KeyboardInterrupt


def _parts(chain: Chain, embedded: bool) -> list[tuple[str, str]]:
    story, config = chain.story, chain.config
    interpreter = "MicroPython" if chain.on_micropython else "CPython, since no MicroPython is installed"
    return [
        ("rotor", f"{DAYS} days, {story.origin}"),
        *(("", note) for note in story.notes),
        ("nodes", f"firmware under {interpreter}; a pulse for every {story.quantum_uj:g} µJ"),
        (
            "",
            f"{STRAIN_MINUTES} minutes of strain at 20 Hz, then fast-forwarded in 10-minute steps of energy",
        ),
        (
            "",
            "with simulated temperature and frequency"
            if story.readings
            else "with no temperature or frequency",
        ),
        (
            "receiver",
            f"firmware on {config.receiver.ports[0]}; the simulated radio loses {100 * PACKET_LOSS:g} %",
        ),
        ("gateway", f"process {chain.gateway.process.pid}: stores the pulses and runs the detector"),
        ("host", f"process {chain.host.process.pid}: publishes alarms and serves the dashboard"),
        ("broker", config.broker.url + (" (embedded)" if embedded else "")),
    ]


class _Run:
    """The nodes' progress comes from their output. Every verdict comes over MQTT."""

    def __init__(self, chain: Chain, news: News, screen: Screen) -> None:
        self.summary: Summary | None = None
        self.alarms: dict[str, PublicAlarm] = {}
        self._chain = chain
        self._news = news
        self._screen = screen
        self._day = 0
        self._all_pulses: int | None = None

    @property
    def has_fault(self) -> bool:
        """Ice ends by itself, and does not end the demo."""
        return any(alarm.kind != "ice" for alarm in self.alarms.values())

    @property
    def is_over(self) -> bool:
        """The detector has had every pulse, and whatever it raised has come through the host."""
        if self.summary is None or sum(node.pulses for node in self.summary.nodes) != self._all_pulses:
            return False
        return self.summary.status in ("learning", "healthy") or self.has_fault

    def follow_until(self, done: Callable[[], bool]) -> None:
        day, since_s = self._day, time.monotonic()
        while not done():
            self.follow()
            if self._day != day:
                day, since_s = self._day, time.monotonic()
            elif time.monotonic() - since_s > _PATIENCE_S:
                config = self._chain.config
                raise OperationError(
                    f"The demo has stood still on day {day} for {_PATIENCE_S} s. Check that the broker at "
                    f"{config.broker.url} lets clients publish and subscribe below bladepulse/{config.site}/."
                )

    def follow(self) -> None:
        for child in (self._chain.host, self._chain.gateway, self._chain.boards):
            child.require_running()
        for line in self._chain.boards.new_lines():
            self._note_progress(*line.split())
        with suppress(queue.Empty):
            match self._news.get(timeout=0.05):
                case OperationError() as error:
                    raise error
                case Report() as report:
                    self._note_summary(report.summary)
                case PublicAlarm() as alarm:
                    self._note_alarm(alarm)

    def outcome(self) -> list[tuple[str, str]]:
        faults = [alarm.message for alarm in self.alarms.values() if alarm.kind != "ice"]
        truths = [
            f"{minute(self._chain.start_s + happening.day * DAY_S)}: {happening.words}"
            for happening in self._chain.story.happenings
        ]
        return [
            *((f"day {DAYS}", words) for words in faults or [f"No alarm in {DAYS} days."]),
            *(("truth", words) for words in truths or ["The rotor was healthy throughout."]),
        ]

    def _note_progress(self, day: str, pulses: str) -> None:
        if day == "done":
            self._all_pulses = int(pulses)
            return
        self._day = int(day)
        self._screen.progress(self._day, int(pulses), self.summary.status if self.summary else "starting")
        for happening in self._chain.story.happenings:
            if happening.day == self._day:
                self._screen.event(self._day, f"{happening.words} The detector is not told.")

    def _note_summary(self, summary: Summary) -> None:
        if self.summary and self.summary.status == "learning" and summary.status == "healthy":
            self._screen.event(self._day, "The detector has learnt what healthy looks like.")
        self.summary = summary

    def _note_alarm(self, alarm: PublicAlarm) -> None:
        if alarm.station is None:  # about the gateway, not the rotor
            self._screen.event(self._day, alarm.message)
            return
        known = self.alarms.get(alarm.id)
        if known is None:
            self._screen.alarm(alarm, self._day_of(alarm.raised))
        if alarm.kind == "ice" and alarm.cleared and not (known and known.cleared):
            self._screen.event(int(self._day_of(alarm.cleared)), "The ice alarm has ended by itself.")
        self.alarms[alarm.id] = alarm

    def _day_of(self, time: str) -> float:
        return (datetime.fromisoformat(time).timestamp() - self._chain.start_s) / DAY_S
