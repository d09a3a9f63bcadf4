"""Finds nodes that have fallen silent while their peers go on pulsing."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.meter.ledger import NEVER, Track
from bladepulse_gateway.detect.pulses import Array, Integers

CHECK_EVERY_S = 3 * 3600.0  # of operation
_SILENT_CHECKS = 12  # 36 hours: longer than any fade, shorter than two days
_PEER_PULSES = 30  # so that a slow station is not silent just for being slow
_UNHEARD_STATION_CHECKS = 56  # a week
_LEAST_PACE = 0.1  # of its peers', for a node to keep up

# The three nodes' pulses, then their runs, then the times of their last pulses. Not their quanta: after an
# outage those leap, but not on a node that rebooted meanwhile.
Reading = list[float]
_RUN, _LAST_S = 3, 6


def readings(tracks: list[Track], rows: Integers) -> Array:
    """A reading at each of these pulses."""
    table = np.empty((3, 3, len(rows)))
    for blade, track in enumerate(tracks):
        latest = track.latest(rows)
        run = track.run[latest]
        table[:, blade] = track.before + latest - 1 - run, run, track.time_s[latest]
    return table.reshape(9, -1).T


def due_checks(watches: list["SilenceWatch"], tables: list[Array]) -> Iterator[int]:
    """The readings that need a look. The watches pass over the rest, where every node keeps up."""
    uneven = np.zeros(len(tables[0]), bool)
    for watch, table in zip(watches, tables, strict=True):
        gained = np.diff(table[:, :_RUN].T, prepend=np.array(watch.last[:_RUN])[:, None])
        uneven |= gained.min(axis=0) <= _LEAST_PACE * gained.max(axis=0)
    stops, start = [*np.flatnonzero(uneven).tolist(), len(uneven)], 0
    while start < len(uneven):
        stop = start if any(any(watch.lags) for watch in watches) else stops[bisect_left(stops, start)]
        if stop > start:
            for watch, table in zip(watches, tables, strict=True):
                watch.last, watch.checks = table[stop - 1].tolist(), watch.checks + stop - start
        if stop < len(uneven):
            yield stop
        start = stop + 1


@dataclass(slots=True)
class Lag:
    """One node since it was last seen to keep up."""

    then: Reading
    since_s: float
    checks: int = 0
    reason: str = ""  # set while it is silent


@dataclass(slots=True)
class SilenceWatch:
    lags: list[Lag | None] = field(default_factory=lambda: [None] * 3)
    last: Reading = field(default_factory=lambda: [0.0] * 6 + [NEVER] * 3)
    checks: int = 0

    def lose_gauges(self, since_s: list[float | None]) -> None:
        """For statistics, which have no pulses to miss."""
        self.lags = [
            None if own is None else Lag(self.last, own, reason="gives no usable reading") for own in since_s
        ]

    def has_turned(self, now: Reading) -> bool:
        """Whether two nodes have pulsed since the last check."""
        return sum([now[blade] > self.last[blade] for blade in range(3)]) >= 2

    def keeps_up(self, now: Reading) -> bool:
        """If so, this was the check."""
        last = self.last
        least, _, most = sorted((now[0] - last[0], now[1] - last[1], now[2] - last[2]))
        if least <= _LEAST_PACE * most or any(self.lags):
            return False
        self.last, self.checks = now, self.checks + 1
        return True

    def check(self, now: Reading, leaping: list[bool], now_s: float, others_turning: bool) -> bool:
        """True if a node's state changed. A leaping node's pulses do not show that the rotor turns."""
        changed = False
        for blade, lag in enumerate(self.lags):
            if lag is None:
                last_s = self.last[_LAST_S + blade]
                lag = self.lags[blade] = Lag(self.last, now_s if last_s == NEVER else last_s)
            # A run's first pulse is not counted, so a node in a reboot loop is silent too.
            gained = [now[peer] - lag.then[peer] for peer in range(3)]
            own = gained[blade]
            peers = [gained[peer] for peer in range(3) if peer != blade and not leaping[peer]]
            reference = min(peers) if peers and min(peers) > own else max(peers, default=0)
            if own > (3 if lag.reason else 0) and own > _LEAST_PACE * reference:
                changed |= bool(lag.reason)
                self.lags[blade] = None
            elif lag.reason:
                if reference >= _PEER_PULSES:
                    lag.then = now
            elif reference or others_turning:
                lag.checks += 1
                if self._overdue(lag, reference, sum(now[:3])):
                    lag.reason, changed = _reason(blade, lag, now), True
        self.last, self.checks = now, self.checks + 1
        return changed

    def _overdue(self, lag: Lag, peer_pulses: float, station_pulses: float) -> bool:
        if lag.checks < _SILENT_CHECKS:
            return False
        if peer_pulses or not station_pulses:
            return peer_pulses >= _PEER_PULSES or lag.checks >= _UNHEARD_STATION_CHECKS
        # The whole station is silent while another one pulses: go by its own past pace.
        return station_pulses / 3 / self.checks * lag.checks >= _PEER_PULSES


def _reason(blade: int, lag: Lag, now: Reading) -> str:
    if now[_RUN + blade] - lag.then[_RUN + blade] > 5:
        return "keeps restarting"
    if now[_LAST_S + blade] == NEVER:
        return "has never been heard"
    trickles = now[blade] > lag.then[blade] and now[_LAST_S + blade] > lag.since_s + 86400
    return "harvests almost nothing, or is hardly heard" if trickles else "is silent"
