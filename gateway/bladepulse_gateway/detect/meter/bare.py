"""Pulses without a count: an interval twice as long as the other two blades' hides a lost pulse."""

from dataclasses import dataclass, field, replace

import numpy as np

from bladepulse_gateway.detect.meter.ledger import BARE_BOOTS, NEVER
from bladepulse_gateway.detect.pulses import Array, Integers, Pulses

_ECHO_S = 1.0
_MOST_STEPS = 3.5  # across a longer fade, the count would be a guess
_PAUSE = 4.0  # an interval this many times the one before is a stop or an outage, and they look alike
_REMEMBERED = 6
_PACE_PULSES = 150
_MOST_PACE = 3.0  # beyond this the peer is out, not slow
_DOUBT_PULSES = 400


@dataclass(slots=True)
class BareNode:
    recent_s: Array = field(default_factory=lambda: np.linspace(2 * NEVER, NEVER, _REMEMBERED))
    heard_s: float = NEVER  # echoes included
    boot: int = BARE_BOOTS
    count: int = 0
    pace: Array = field(default_factory=lambda: np.ones(2))  # its usual interval over each peer's
    unpaced: Array = field(default_factory=lambda: np.zeros((0, 2)))  # such ratios, toward the next pace

    def without_echoes(self, time_s: Array) -> Integers:
        heard_s = np.maximum.accumulate(np.concatenate([[self.heard_s], time_s]))
        self.heard_s = heard_s.item(-1)
        return np.flatnonzero(time_s >= heard_s[:-1] + _ECHO_S)

    def paced(self, ratios: Array) -> Array:
        """Each ratio over the median of the group before it. Lost pulses hardly move a median."""
        held, every = len(self.unpaced), np.concatenate([self.unpaced, ratios])
        groups = len(every) // _PACE_PULSES
        medians = np.sort(every[: groups * _PACE_PULSES].reshape(groups, _PACE_PULSES, 2), axis=1)
        medians = medians[:, _PACE_PULSES // 2]
        medians[(medians > _MOST_PACE) | (medians < 1 / _MOST_PACE)] = 1
        paces = np.concatenate([self.pace[None], medians])
        self.pace, self.unpaced = paces[-1].copy(), every[groups * _PACE_PULSES :].copy()
        return ratios / paces[np.arange(held, len(every)) // _PACE_PULSES]

    def counted(self, steps: Integers) -> tuple[Integers, Integers]:
        """Boot numbers and counts, with today's first. Where the count is lost, a new "boot" begins."""
        boot = self.boot + np.concatenate([[0], np.cumsum(steps == 0)])
        total = self.count + np.concatenate([[0], np.cumsum(np.maximum(steps, 1))])
        count = total - np.maximum.accumulate(np.concatenate([[0], np.where(steps, 0, total[:-1])]))
        self.boot, self.count = boot.item(-1), count.item(-1)
        return boot, count


@dataclass(slots=True)
class BareCounter:
    nodes: list[BareNode] = field(default_factory=lambda: [BareNode(), BareNode(), BareNode()])
    doubtful: Integers = field(default_factory=lambda: np.zeros(_DOUBT_PULSES, np.int64))

    def number(self, pulses: Pulses) -> tuple[Pulses, Array]:
        """The pulses with counts, and after each the *doubt*: the recent share of intervals that were far
        from a whole number of quanta."""
        bare, doubt = pulses.count == 0, np.zeros(len(pulses))
        if not bare.any():
            return pulses, doubt
        heard = [np.flatnonzero(bare & (pulses.blade == blade)) for blade in (1, 2, 3)]
        rows = [own[n.without_echoes(pulses.time_s[own])] for n, own in zip(self.nodes, heard, strict=True)]
        times = [np.append(n.recent_s, pulses.time_s[own]) for n, own in zip(self.nodes, rows, strict=True)]

        boot, count, doubtful = pulses.boot.copy(), pulses.count.copy(), np.full(len(pulses), -1)
        for blade, node in enumerate(self.nodes):
            own, own_s = rows[blade], times[blade][_REMEMBERED - 2 :]
            peers = [_against(own_s, times[p], rows[p].searchsorted(own)) for p in (blade - 1, blade - 2)]
            steps, doubtful[own] = _steps(own_s, node.paced(np.column_stack(peers)))
            latest = own.searchsorted(heard[blade], "right")  # an echo repeats the pulse before it
            boot[heard[blade]], count[heard[blade]] = (column[latest] for column in node.counted(steps))
            node.recent_s = times[blade][-_REMEMBERED:].copy()

        new = np.flatnonzero(doubtful >= 0)
        flags = np.concatenate([self.doubtful, doubtful[new]])
        total, self.doubtful = np.cumsum(flags), flags[-_DOUBT_PULSES:].copy()
        doubt[new] = (total[_DOUBT_PULSES:] - total[:-_DOUBT_PULSES]) / _DOUBT_PULSES
        return replace(pulses, boot=boot, count=count), doubt


def _against(own_s: Array, peer_s: Array, peer_pulses: Integers) -> Array:
    """Each own interval over the peer's at its middle. `peer_pulses` of the batch had come by then."""
    last_s, now_s, latest = own_s[1:-1], own_s[2:], peer_pulses + _REMEMBERED - 1
    end = np.maximum(peer_s.searchsorted((last_s + now_s) / 2, "right"), latest - (_REMEMBERED - 2))
    closed = np.minimum(end, latest)
    open_s = np.where(end > latest, now_s - peer_s[latest], 0)
    return (now_s - last_s) / np.maximum(peer_s[closed] - peer_s[closed - 1], open_s)


def _steps(own_s: Array, ratios: Array) -> tuple[Integers, Array]:
    """The quanta since each pulse before, or 0 where that cannot be told; and which of them are doubtful."""
    interval_s = np.diff(own_s)
    own = interval_s[1:] / interval_s[:-1]
    low, high = np.minimum(*ratios.T), np.maximum(*ratios.T)
    # Where the peers disagree, one has lost a pulse or is out: the node's own rhythm settles it.
    ratio = np.where(high < 1.4 * low, (low + high) / 2, np.clip(own, low, high))
    told = (ratio <= _MOST_STEPS) & ((own <= _PAUSE) | (high >= _MOST_STEPS)) & (own_s[:-2] > NEVER)
    steps = np.where(told, np.maximum(np.rint(ratio), 1), 0)
    return steps.astype(np.int64), told & (ratio > 1) & (np.abs(ratio - steps) > 0.3)
