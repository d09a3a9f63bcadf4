"""Whether the pulses that arrive at a station are enough, and fit, to compare its blades."""

from dataclasses import dataclass, field

import numpy as np

from bladepulse_gateway.detect.meter.ledger import Track
from bladepulse_gateway.detect.pulses import Array, Integers, Pulses

LOSSY = "is heard in fewer than one packet in ten; check the receiver's antenna"
UNJUDGED = "sends pulses that cannot be compared; check the nodes, their quantum and the gateway's clock"

# Loss is the quanta that the latest pulses stand for. One outage, however long, counts for little.
_WINDOW_PULSES, _MOST_STEP = 30, 50
_LOSSY_QUANTA, _CLEAR_QUANTA = 11 * _WINDOW_PULSES, 5 * _WINDOW_PULSES
# Without a block: this many pulses from each of two nodes, or from one alone for nearly a day.
_UNJUDGED_PULSES, _UNJUDGED_S = 120, 22 * 3600.0
_BARE_PATIENCE = 4  # times as many bare ones, whose count a gusty day may lose over and over


@dataclass(slots=True)
class Coverage:
    steps: Integers = field(default_factory=lambda: np.ones(_WINDOW_PULSES, np.int64))
    lossy: bool = False
    unjudged: bool = False
    since_block: list[int] = field(default_factory=lambda: [0] * 3)  # each node's pulses
    since_block_s: float | None = None  # the first of them

    def follow(
        self, tracks: list[Track], rows: Integers, batch: Pulses, block_rows: Integers
    ) -> dict[int, str]:
        """The complaint, or none, from each pulse of the batch at which it changes."""
        lossy, unjudged, changes = self.lossy, self.unjudged, {}
        counted = [_counted(track, batch) for track in tracks]
        losses, gaps = self._losses(tracks, rows), self._gaps(counted, rows, batch.time_s, block_rows)
        for row in sorted({*losses, *gaps}):
            lossy, unjudged = losses.get(row, lossy), gaps.get(row, unjudged)
            changes[row] = LOSSY if lossy else UNJUDGED if unjudged else ""
        return changes

    def _losses(self, tracks: list[Track], rows: Integers) -> dict[int, bool]:
        if not len(rows):
            return {}
        by_row = np.empty(rows[-1] + 1, np.int64)
        for track in tracks:
            by_row[track.row] = np.diff(track.quanta[1:])
        steps = np.concatenate([self.steps, np.minimum(by_row[rows], _MOST_STEP)])
        total, self.steps = np.cumsum(steps), steps[-_WINDOW_PULSES:].copy()
        quanta = total[_WINDOW_PULSES:] - total[:-_WINDOW_PULSES]
        changes, start = {}, 0
        while (
            over := quanta[start:] < _CLEAR_QUANTA if self.lossy else quanta[start:] > _LOSSY_QUANTA
        ).any():
            start += int(over.argmax())
            self.lossy = changes[rows.item(start)] = not self.lossy
        return changes

    def _gaps(
        self, counted: list[Integers], rows: Integers, time_s: Array, block_rows: Integers
    ) -> dict[int, bool]:
        changes: dict[int, bool] = {}
        edges = np.concatenate([[0], rows.searchsorted(block_rows), [len(rows)]])
        long = np.diff(edges) >= _UNJUDGED_PULSES
        long[[0, -1]] = True  # these go on in the batches before and after
        for gap in np.flatnonzero(long).tolist():
            if gap:
                self.since_block, self.since_block_s = [0] * 3, None
            self._watch_gap(counted, rows[edges[gap] : edges[gap + 1]], time_s, changes)
            if self.unjudged and gap < len(block_rows):
                self.unjudged = changes[block_rows.item(gap)] = False
        return changes

    def _watch_gap(
        self, counted: list[Integers], rows: Integers, time_s: Array, changes: dict[int, bool]
    ) -> None:
        if not len(rows):
            return
        if self.since_block_s is None:
            self.since_block_s = time_s.item(rows[0])
        heard = np.array([own.searchsorted(rows, "right") - own.searchsorted(rows[0]) for own in counted])
        heard += np.array(self.since_block)[:, None]
        self.since_block = heard[:, -1].tolist()
        many = (heard >= _UNJUDGED_PULSES).sum(axis=0)
        overdue = (many >= 2) | ((many == 1) & (time_s[rows] > self.since_block_s + _UNJUDGED_S))
        if overdue.any() and not self.unjudged:
            self.unjudged = changes[rows.item(overdue.argmax())] = True


def _counted(track: Track, batch: Pulses) -> Integers:
    """The rows of a node's pulses that count towards `_UNJUDGED_PULSES`."""
    if batch.count.all():
        return track.row
    is_due = (track.before + np.arange(len(track.row))) % _BARE_PATIENCE == 0
    return track.row[is_due | (batch.count[track.row] > 0)]
