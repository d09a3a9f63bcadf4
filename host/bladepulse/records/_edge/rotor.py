"""Parts strain into what repeats with each revolution and what does not, as `edge_rotor` does on a node."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bladepulse_firmware import edge_rotor as node

Floats = NDArray[np.float64]

_LONGEST_PIECE = 200  # memories; a scaled sum over many more would overflow


@dataclass(frozen=True)
class Turns:
    """Steady revolutions, in samples from the start of the strain."""

    start: Floats
    period: Floats


def block_means(values: Floats, size: int) -> Floats:
    """Several times faster than numpy's mean along a short axis."""
    return sum((values[i::size] for i in range(1, size)), values[::size]) / size


class _FadingMean:
    """Along the first axis: a plain mean at first, and then one that forgets over `memory` values."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self.seen = 0
        self._mean: Floats | None = None

    def follow(self, values: Floats) -> Floats:
        """The mean before the first value, and after each."""
        means = np.empty((len(values) + 1, *values.shape[1:]))
        means[0] = values[0] if self._mean is None else self._mean
        for start in range(0, len(values), _LONGEST_PIECE * self._memory):
            piece = values[start : start + _LONGEST_PIECE * self._memory]
            share = 1 / np.clip(self.seen + 1 + np.arange(len(piece)), 2, self._memory)
            share = share.reshape(-1, *[1] * (values.ndim - 1))
            growth = np.cumprod(1 / (1 - share), axis=0)
            sums = piece * (share * growth)
            sums[0] += means[start]
            np.divide(
                np.cumsum(sums, axis=0, out=sums), growth, out=means[start + 1 : start + 1 + len(piece)]
            )
            self.seen += len(share)
        self._mean = means[-1].copy()
        return means


class _Crests:
    def __init__(self, sample: float) -> None:
        self._sample = sample
        self._block = max(round(node.BLOCK_SAMPLES * sample), 1)
        self._rest = np.empty(0)  # short of a block
        self._history: Floats | None = None
        self._level = _FadingMean(node.LEVEL_BLOCKS)
        self._heights = np.zeros(1)  # since the last fall through the level
        self._first = -1  # the block of the first of those
        self._crest, self._period, self._swing = -1e9, 1e9, 0.0

    def add(self, counts: Floats) -> Turns:
        heights = np.concatenate([self._heights, self._smoothed(counts)])
        crossed = np.flatnonzero(np.diff(heights > 0)) + 1
        crossed = crossed[int(heights[0] > 0) :]
        rises, falls = crossed[:-1:2], crossed[1::2]
        kept = max(falls.max(initial=0), len(heights) - 4 * node.LONGEST_TURN // node.BLOCK_SAMPLES)
        turns = self._turns(heights, rises, falls) if len(falls) else Turns(np.empty(0), np.empty(0))
        self._heights, self._first = heights[kept:], self._first + kept
        return turns

    def _smoothed(self, counts: Floats) -> Floats:
        counts = np.concatenate([self._rest, counts])
        whole = len(counts) // self._block * self._block
        blocks = block_means(counts[:whole], self._block)
        self._rest = counts[whole:]
        if not whole:
            return np.empty(0)
        earlier = len(node.SMOOTHING) - 1
        blocks = np.concatenate(
            [np.full(earlier, blocks[0]) if self._history is None else self._history, blocks]
        )
        self._history = blocks[-earlier:]
        smooth = np.convolve(blocks, np.divide(node.SMOOTHING, sum(node.SMOOTHING)), "valid")
        return smooth - self._level.follow(smooth)[1:]

    def _turns(self, heights: Floats, rises: NDArray[np.intp], falls: NDArray[np.intp]) -> Turns:
        def crossing(after: NDArray[np.intp]) -> Floats:
            block = self._first + after - heights[after] / (heights[after] - heights[after - 1])
            return (block - len(node.SMOOTHING) // 2 + 0.5) * self._block - 0.5

        rise, fall = crossing(rises), crossing(falls)
        lobes, starts = heights[: falls[-1]], np.append(0, falls[:-1])
        swing = np.append(
            self._swing, np.maximum.reduceat(lobes, starts) - np.minimum.reduceat(lobes, starts)
        )
        crest = np.append(self._crest, (rise + fall) / 2)
        period = np.append(self._period, np.diff(crest))
        self._crest, self._period, self._swing = crest[-1], period[-1], swing[-1]
        steady = node.is_steady(
            period[1:], period[:-1], swing[1:], swing[:-1], fall - rise, self._sample, count=1
        )
        return Turns(crest[:-1][steady], period[1:][steady])


class RotorPart:
    """`sample` is a node's 50 ms in samples of this strain."""

    def __init__(self, sample: float) -> None:
        self._crests = _Crests(sample)
        self._delay = round(node.DELAY_SAMPLES * sample)
        self._shape = _FadingMean(node.MEMORY_TURNS)
        self._held = np.zeros(1)  # the last sample that was given out, and those after it
        self._done = 0

    def part(self, counts: Floats) -> tuple[Floats, Floats, Turns]:
        """The next samples whose revolution is known, and the rotor's part, which holds within the turns."""
        held, turns = np.concatenate([self._held, counts]), self._crests.add(counts)
        start, learning = turns.start - self._done, max(node.LEARNING_TURNS - self._shape.seen, 0)
        size = max(int(np.ceil(start + turns.period).max(initial=0)), len(held) - 1 - self._delay)
        if len(start):
            knots = start[:, None] + turns.period[:, None] * (np.arange(node.ANGLES + 1) / node.ANGLES)
            shapes = self._shape.follow(np.interp(knots, np.arange(-1.0, len(held) - 1), held))[:-1]
            shapes[:, -1] = shapes[:, 0]
            locked = np.interp(np.arange(float(size)), knots.ravel(), shapes.ravel())
        else:
            locked = np.zeros(size)
        self._held, self._done = held[size:], self._done + size
        return held[1 : size + 1], locked, Turns(turns.start[learning:], turns.period[learning:])
