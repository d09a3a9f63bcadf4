"""What the host knows about one turbine's gateway."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, get_args

from pydantic import Field

from bladepulse._service.model.alarm import PULSES, REPORTS, TWINS, UPLINK, ManagedAlarm, fault_name
from bladepulse._service.model.reception import Marks
from bladepulse._service.model.voices import Voices
from bladepulse_gateway.detect.findings import Status
from bladepulse_gateway.mqtt.messages import OpenAlarm, Report

Blade = Literal[1, 2, 3]

_GRAVEST_FIRST = get_args(Status)
_BLINDING_PARTS = ("receiver", "detector")  # for protocol 1, which does not say whether it is judging
_STREAMS_KEPT = 8
_TIMES = (
    "heard_s",
    "reported_s",
    "pulsed_s",
    "offline_since_s",
    "stalled_since_s",
    "unanswered_since_s",
    "unreported_since_s",
    "renamed_s",
)


@dataclass(eq=False)
class Turbine:
    """Every time here is by the host's clock."""

    site: str
    name: str
    former_names: list[tuple[str, str]] = field(default_factory=list)  # each with its site
    renamed_s: float | None = None  # since when its gateway has given its present `former_name`
    is_rename_unsure: bool = False  # that name has neither spoken since, nor gone offline
    retired: bool = False
    retired_at: tuple[str, int] | None = None  # the stream and the last event of its last report

    report: Report | None = None
    marks: tuple[Marks, ...] = ()  # for each node of the report
    reported_s: float = 0.0
    pulsed_s: float = 0.0  # when a report last brought new counts
    pulses: int = 0  # their sum
    last_pulse_s: float = 0.0  # and the latest of them, by the gateway's clock
    still_s: float = 0.0  # how long the host has since seen it stand still
    still_alone_s: float = 0.0  # the part of that in which most of its site was pulsing

    cursors: dict[str, int] = field(default_factory=dict)  # the last event stored, by stream, newest last
    reread: tuple[str, int] | None = None  # a stream whose events come a second time, up to this one
    # By stream, the alarms that the events of protocol 1 leave open: what its reports do not list.
    told: dict[str, list[OpenAlarm]] = field(default_factory=dict)
    record: tuple[str, float | None] | None = None  # the stream and first pulse of the last settled report
    latest: dict[str, str] = field(default_factory=dict)  # the id of each fault's last alarm, open or closed
    resets: dict[str, Blade | None] = field(default_factory=dict)  # unconfirmed: id to blade
    swaps: dict[str, tuple[Blade, str | None]] = field(default_factory=dict)  # likewise, with the station

    connected: bool = False  # as its presence says
    silent: bool = False  # its reports stopped, whatever its presence says
    heard_s: float | None = None
    offline_since_s: float | None = None
    stalled_since_s: float | None = None  # it holds events, and none has arrived since then
    unanswered_since_s: float | None = None  # it says that no answer of the host has arrived since then
    unreported_since_s: float | None = None  # it has spoken since then, but sent no report
    voices: Voices = field(default_factory=Voices)
    alarms: Annotated[dict[str, ManagedAlarm], Field(exclude=True)] = field(default_factory=dict)  # open

    def take(self, report: Report, is_site_pulsing: bool, now_s: float) -> None:
        before, nodes = self.report, report.summary.nodes
        pulses, last_s = _pulses(report), max([node.last_pulse_s or 0.0 for node in nodes], default=0.0)
        # A gateway that restarts may report older counts, and then the last ones again.
        is_repeat = (pulses, last_s) == (self.pulses, self.last_pulse_s)
        if not (before and self.pulsed_s) or (_pulses(before) < pulses and not is_repeat):
            self.pulses, self.last_pulse_s = pulses, last_s
            self.pulsed_s, self.still_s, self.still_alone_s = now_s, 0.0, 0.0
        else:
            self.still_s += now_s - self.reported_s
            self.still_alone_s += now_s - self.reported_s if is_site_pulsing else 0.0
        if before and before.stream != report.stream:
            self.pulses, self.last_pulse_s = pulses, last_s
        if not before or before.former_name != report.former_name:
            self.renamed_s = None
        marks = self.marks if len(self.marks) == len(nodes) else (Marks(),) * len(nodes)
        self.report, self.reported_s, self.marks = report, now_s, tuple(map(Marks.after, marks, nodes))

    def advance(self, stream: str, number: int) -> None:
        self.cursors.pop(stream, None)
        self.cursors[stream] = number
        if len(self.cursors) > _STREAMS_KEPT:
            oldest = next(iter(self.cursors))
            del self.cursors[oldest]
            self.told.pop(oldest, None)

    def ask_for_every_event(self) -> None:
        """The gateway sends again from whatever is acknowledged."""
        if self.report and (cursor := self.cursors.pop(self.report.stream, 0)):
            self.reread = self.report.stream, cursor
            self.told.pop(self.report.stream, None)

    def shift_times(self, step_s: float, since_s: float, now_s: float) -> None:
        """The clock has stepped. Times from `since_s` on were read from it, and none may lie ahead."""

        def shifted(time_s: float) -> float:
            return min(time_s + step_s if time_s >= since_s else time_s, now_s)

        for name in _TIMES:
            if time_s := getattr(self, name):
                setattr(self, name, shifted(time_s))
        self.voices.heard_s = {voice: shifted(time_s) for voice, time_s in self.voices.heard_s.items()}

    def active_alarm(self, told: OpenAlarm) -> ManagedAlarm | None:
        """The alarm for that fault. Of two, as an old store can hold, the one that is named or the first."""
        fault = fault_name(told.alarm)
        alarms = [alarm for alarm in self.alarms.values() if alarm.active and alarm.fault == fault]
        return min(alarms, key=lambda alarm: (alarm.id != told.id, alarm.raised_s), default=None)

    def owns(self, alarm: ManagedAlarm) -> bool:
        names = (alarm.site, alarm.turbine)
        return names == (self.site, self.name) or (names in self.former_names and alarm.state == "closed")

    @property
    def losses(self) -> list[float | None]:
        """The share of its recent pulses that each node of the report lost."""
        return list(map(Marks.loss, self.marks, self.report.summary.nodes if self.report else ()))

    @property
    def online(self) -> bool:
        return self.connected and not (self.silent or self.retired)

    @property
    def unjudged(self) -> str | None:
        """Why no verdict on its blades is reaching the host, as a sentence."""
        report = self.report
        if not self.online or report is None:
            return "Its gateway has not reported yet." if self.online else "Its gateway is offline."
        if not report.is_judging or (
            report.protocol < 2 and any(fault.part in _BLINDING_PARTS for fault in report.faults)
        ):
            return " ".join(fault.message for fault in report.faults) or "Its gateway is not judging."
        for alarm in self.alarms.values():
            is_blind = alarm.part in (PULSES, REPORTS, UPLINK, TWINS) or (
                alarm.kind == "sensor" and not alarm.blade
            )
            if is_blind and alarm.active:
                return f"It cannot be judged: {alarm.reason}."
        return None

    @property
    def status(self) -> Status | None:
        """The detector's verdict, which an alarm brings sooner than the next report does.

        While the gateway is offline, it is the last one known.
        """
        kinds = [alarm.finding.kind for alarm in self.alarms.values() if alarm.finding and alarm.active]
        verdicts: list[Status] = [kind for kind in kinds if kind != "ice"]
        if self.report:
            verdicts.append(self.report.summary.status)
            if self.online and self.unjudged:
                verdicts.append("sensor")
        return min(verdicts, key=_GRAVEST_FIRST.index, default=None)

    @property
    def backlog(self) -> int:
        """Events that the gateway has reported and the host does not have."""
        if self.report is None:
            return 0
        return max(self.report.last_event - self.cursors.get(self.report.stream, 0), 0)


def _pulses(report: Report) -> int:
    return sum([node.pulses for node in report.summary.nodes])
