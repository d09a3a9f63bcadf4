"""A blade whose harvest has changed, for as long as its alarm is open."""

from dataclasses import dataclass, field, replace

from bladepulse_gateway.detect.compare.baseline import Baseline
from bladepulse_gateway.detect.findings import Kind
from bladepulse_gateway.detect.follow.estimate import Course, Estimate, estimate, fit_course
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.pulses import Array

_MONTH_DAYS, _LONGEST_WAIT_DAYS = 30, 14
_JUMP = 0.01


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

        Peers that disagree give two answers. The interval holds both, and the size is the one nearer to what
        it was, so that a failing peer does not make the damage critical. A jump may be its first sign.
        """
        self.followed_day = self.days
        if not self.peers:
            return True
        before = self.estimate.change if self.undisputed_change is None else self.undisputed_change
        self.undisputed_change = before if peers_disagree else None
        present = [peer for peer in self.peers if peer not in absent]
        fits = [] if peers_disagree and present else [self._fit(self.baseline, inflation)]
        if present and (not fits or abs(fits[0][1].change - before) > _JUMP):
            fits = [self._fit(self.baseline.only(self.blade, peer), inflation) for peer in present]
        course, nearest = min(fits, key=lambda fit: abs(fit[1].change - before))
        bounds = [bound for _, found in fits for bound in found.interval]
        self.estimate = replace(nearest, interval=(min(bounds), max(bounds)))
        return self.sign > 0 or not (course.has_ended() or nearest.change > 0)

    def _fit(self, baseline: Baseline, inflation: float) -> tuple[Course, Estimate]:
        onsets = slice(max(self.first_onset - 4, 0), baseline.kept - 1)
        course = fit_course(baseline, self.blade, self.sign, inflation, onsets)
        return course, estimate(course)

    def fault(self) -> Fault:
        reason = f"harvests {'more' if self.sign > 0 else 'less'} than its peers"
        reason = reason if self.peers else "is no longer measured, as both its peers were reset"
        kind: Kind = "damage" if self.sign > 0 else "sensor"
        return Fault(kind, self.blade, reason, self.estimate.onset_s, self.estimate)
