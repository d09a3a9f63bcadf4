"""The three nodes at one place along the blades, and everything that watches them."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.decide.judge import Judge
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.bare import BareCounter
from bladepulse_gateway.detect.meter.blocks import BlockCutter, Blocks
from bladepulse_gateway.detect.meter.coverage import UNJUDGED, Coverage
from bladepulse_gateway.detect.meter.ledger import Node, Track
from bladepulse_gateway.detect.meter.readings import NodeReadings
from bladepulse_gateway.detect.meter.silence import SilenceWatch
from bladepulse_gateway.detect.pulses import Array, Integers, Pulses


@dataclass(frozen=True)
class Intake:
    """What one batch of pulses brought to one station."""

    tracks: list[Track]
    rows: Integers  # of the pulses that told something new
    blocks: Blocks
    doubt: Array  # by block; see BareCounter
    complaints: dict[int, str]  # by pulse of the batch; see Coverage


@dataclass(slots=True)
class Meter:
    """From one station's pulses to its blocks."""

    nodes: list[Node] = field(default_factory=lambda: [Node(), Node(), Node()])
    bare: BareCounter = field(default_factory=BareCounter)
    cutter: BlockCutter = field(default_factory=BlockCutter)
    readings: list[NodeReadings] = field(default_factory=lambda: [NodeReadings() for _ in range(3)])
    coverage: Coverage = field(default_factory=Coverage)

    def take(self, batch: Pulses, rows: Integers) -> Intake:
        """`rows` are this station's pulses in the whole turbine's batch."""
        pulses = batch if len(rows) == len(batch) else batch[rows]
        pulses, doubt = self.bare.number(pulses)
        tracks = []
        for blade, node in enumerate(self.nodes, 1):
            own = np.flatnonzero(pulses.blade == blade)
            tracks.append(node.enter(rows[own], pulses.time_s[own], pulses.boot[own], pulses.count[own]))
            self.readings[blade - 1].enter(tracks[-1], batch)
        new = np.sort(np.concatenate([track.row for track in tracks]), kind="stable")
        blocks = self.cutter.cut(tracks, new, self.readings)
        complaints = self.coverage.follow(tracks, new, batch, blocks.row)
        return Intake(tracks, new, blocks, doubt[rows.searchsorted(blocks.row)], complaints)


def blocks_of(pulses: Pulses) -> Blocks:
    """The blocks of one station's pulses."""
    return Meter().take(pulses, np.arange(len(pulses))).blocks


@dataclass(slots=True)
class Station:
    name: str
    judge: Judge
    meter: Meter = field(default_factory=Meter)
    silence: SilenceWatch = field(default_factory=SilenceWatch)
    blind: Fault | None = None  # its pulses are too few, or unfit, to be judged

    def silent(self) -> list[bool]:
        return [lag is not None and bool(lag.reason) for lag in self.silence.lags]

    def faults(self) -> list[Fault]:
        """Of two faults of one node, the later one here is the more telling."""
        lags = enumerate(self.silence.lags)
        silences = [
            Fault("sensor", blade, lag.reason, lag.since_s) for blade, lag in lags if lag and lag.reason
        ]
        # Two silent nodes say why nothing is compared. So does a leaping one, whose pulses fill any lull.
        blind = [self.blind] if self.blind and len(silences) < 2 else []
        if any(self.judge.leaping()):
            blind = [fault for fault in blind if fault.reason != UNJUDGED]
        return self.judge.faults() + silences + blind

    def is_judged(self) -> bool:
        return not self.meter.coverage.unjudged and sum(self.silent()) < 2

    def reset(self, blades: list[int], operation_s: float) -> None:
        self.judge.reset(blades, operation_s)
        self._start_anew(blades)

    def swap(self, blade: int, operation_s: float) -> None:
        self.judge.swap(blade, operation_s)
        self._start_anew([blade])

    def _start_anew(self, blades: list[int]) -> None:
        for blade in blades:
            self.meter.cutter.lose_track(blade)  # the open block began before the repair
            self.silence.lags[blade] = None
