"""The three nodes at one place along the blades, and everything that watches them."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.decide.judge import Judge
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.bare import BareCounter
from bladepulse_gateway.detect.meter.blocks import BlockCutter, Blocks
from bladepulse_gateway.detect.meter.ledger import Node, Track
from bladepulse_gateway.detect.meter.silence import SilenceWatch
from bladepulse_gateway.detect.pulses import Array, Integers, Pulses


@dataclass(frozen=True)
class Intake:
    """What one batch of pulses brought to one station."""

    tracks: list[Track]
    rows: Integers  # of the pulses that told something new
    blocks: Blocks
    doubt: Array  # by block; see BareCounter


@dataclass(slots=True)
class Meter:
    """From one station's pulses to its blocks."""

    nodes: list[Node] = field(default_factory=lambda: [Node(), Node(), Node()])
    bare: BareCounter = field(default_factory=BareCounter)
    cutter: BlockCutter = field(default_factory=BlockCutter)

    def take(self, pulses: Pulses, rows: Integers) -> Intake:
        """`rows` are the pulses' places in the whole turbine's batch."""
        pulses, doubt = self.bare.number(pulses)
        tracks = []
        for blade, node in enumerate(self.nodes, 1):
            own = np.flatnonzero(pulses.blade == blade)
            tracks.append(node.enter(rows[own], pulses.time_s[own], pulses.boot[own], pulses.count[own]))
        new = np.sort(np.concatenate([track.row for track in tracks]), kind="stable")
        blocks = self.cutter.cut(tracks, new)
        return Intake(tracks, new, blocks, doubt[rows.searchsorted(blocks.row)])


def blocks_of(pulses: Pulses) -> Blocks:
    """The blocks of one station's pulses."""
    return Meter().take(pulses, np.arange(len(pulses))).blocks


@dataclass(slots=True)
class Station:
    name: str
    judge: Judge
    meter: Meter = field(default_factory=Meter)
    silence: SilenceWatch = field(default_factory=SilenceWatch)

    def silent(self) -> list[bool]:
        return [lag is not None and bool(lag.reason) for lag in self.silence.lags]

    def faults(self) -> list[Fault]:
        """Of two faults of one node, the later one here is the more telling."""
        lags = enumerate(self.silence.lags)
        silences = [
            Fault("sensor", blade, lag.reason, lag.since_s) for blade, lag in lags if lag and lag.reason
        ]
        return self.judge.faults() + silences

    def reset(self, blades: list[int], operation_s: float) -> None:
        self.judge.reset(blades, operation_s)
        for blade in blades:
            self.meter.cutter.lose_track(blade)  # the open block began before the repair
            self.silence.lags[blade] = None
