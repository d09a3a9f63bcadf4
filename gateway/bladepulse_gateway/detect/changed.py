"""A blade whose harvest has changed, for as long as its alarm is open."""

from dataclasses import dataclass, field, replace

import numpy as np

from bladepulse_gateway.detect.baseline import Baseline
from bladepulse_gateway.detect.estimate import Estimate, estimate, fit_course
from bladepulse_gateway.detect.findings import Kind
from bladepulse_gateway.detect.judge import Fault
from bladepulse_gateway.detect.pulses import Array

_MONTH_DAYS, _LONGEST_WAIT_DAYS = 30, 14


@dataclass(slots=True)
class ChangedBlade:
    """A blade that is out of the baseline. Its own copy goes on with all three, to follow the change."""

    blade: int
    sign: float
    baseline: Baseline
    first_onset: int
    estimate: Estimate
    evidence: float
    days: int = 0
    followed_day: int = 0
    reset_peers: list[int] = field(default_factory=list)  # their new nodes never saw this blade healthy
    undisputed_change: float | None = None  # the last estimate before its peers parted

    @property
    def peers(self) -> list[int]:
        return [peer for peer in range(3) if peer != self.blade and peer not in self.reset_peers]

    @property
    def is_due(self) -> bool:
        """For a new estimate: daily at first, and more rarely as one more day adds less."""
        return self.days - self.followed_day >= min(self.days // _MONTH_DAYS, _LONGEST_WAIT_DAYS)

    def add(self, rows: Array) -> None:
        self.baseline.add(rows, self.reset_peers)

    def lose_peer(self, peer: int) -> None:
        if peer in self.peers:
            self.reset_peers.append(peer)
            self.baseline.forget(peer, 0)  # it may have been failing for some time
            self.undisputed_change = None
        if not self.peers:
            self.estimate = replace(self.estimate, trend_per_month=None, trend_sd_per_month=None)

    def follow(self, inflation: float, peers_disagree: bool, absent: list[int]) -> bool:
        """Estimates the change anew. False once a weak sensor has recovered; damage stays.

        Peers that disagree give two answers. The interval holds both, and the size is the one that asks
        less of this blade, so that a failing peer does not make its damage critical.
        """
        self.followed_day = self.days
        if not self.peers:
            return True
        if not peers_disagree:
            self.undisputed_change = None
        elif self.undisputed_change is None:
            self.undisputed_change = self.estimate.change
        views = [self.baseline.only(self.blade, p) for p in self.peers if peers_disagree and p not in absent]
        onsets = slice(max(self.first_onset - 4, 0), self.baseline.kept - 1)
        courses = [
            fit_course(view, self.blade, self.sign, inflation, onsets) for view in views or [self.baseline]
        ]
        found = [estimate(course) for course in courses]
        best = int(np.argmin([abs(each.change - (self.undisputed_change or 0.0)) for each in found]))
        bounds = [bound for each in found for bound in each.interval]
        self.estimate = replace(found[best], interval=(min(bounds), max(bounds)))
        return self.sign > 0 or not (courses[best].has_ended() or self.estimate.change > 0)

    def fault(self) -> Fault:
        reason = f"harvests {'more' if self.sign > 0 else 'less'} than its peers"
        reason = reason if self.peers else "is no longer measured, as both its peers were reset"
        kind: Kind = "damage" if self.sign > 0 else "sensor"
        return Fault(kind, self.blade, reason, self.estimate.onset_s, self.estimate)
