"""What the host knows about one turbine's gateway."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, get_args

from pydantic import Field

from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.reception import Marks
from bladepulse_gateway.detect.findings import Status
from bladepulse_gateway.mqtt.messages import Report

_GRAVEST_FIRST = get_args(Status)


@dataclass(eq=False)
class Turbine:
    site: str
    name: str
    report: Report | None = None
    marks: tuple[Marks, ...] = ()  # for each node of the report
    cursors: dict[str, int] = field(default_factory=dict)  # the last event stored, by stream, newest last
    resets: dict[str, Literal[1, 2, 3] | None] = field(default_factory=dict)  # unconfirmed: id to blade
    connected: bool = False  # as its presence says
    silent: bool = False  # its reports stopped, whatever its presence says
    retired: bool = False
    heard_s: float | None = None
    reported_s: float = 0.0
    pulsed_s: float = 0.0  # when a report last brought new counts
    offline_since_s: float | None = None
    stalled_since_s: float | None = None  # it holds events, and none has arrived since then
    alarms: Annotated[dict[str, ManagedAlarm], Field(exclude=True)] = field(default_factory=dict)  # open

    def take(self, report: Report, now_s: float) -> None:
        nodes = report.summary.nodes
        self.reported_s = now_s
        if not (self.report and self.pulsed_s) or _pulses(self.report) != _pulses(report):
            self.pulsed_s = now_s
        marks = self.marks if len(self.marks) == len(nodes) else (Marks(),) * len(nodes)
        self.report, self.marks = report, tuple(map(Marks.after, marks, nodes))

    @property
    def losses(self) -> list[float | None]:
        """The share of its recent pulses that each node of the report lost."""
        return list(map(Marks.loss, self.marks, self.report.summary.nodes if self.report else ()))

    @property
    def online(self) -> bool:
        return self.connected and not self.silent

    @property
    def status(self) -> Status | None:
        """The detector's verdict, which an alarm brings sooner than the next report does."""
        verdicts: list[Status] = [a.finding.kind for a in self.alarms.values() if a.finding and a.active]
        if self.report:
            verdicts.append(self.report.summary.status)
        return min(verdicts, key=_GRAVEST_FIRST.index, default=None)

    @property
    def backlog(self) -> int:
        """Events that the gateway has reported and the host does not have."""
        if self.report is None:
            return 0
        return max(self.report.last_event - self.cursors.get(self.report.stream, 0), 0)


def _pulses(report: Report) -> int:
    return sum([node.pulses for node in report.summary.nodes])
