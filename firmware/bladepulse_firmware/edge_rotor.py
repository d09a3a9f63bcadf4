"""Parts a blade's strain into what repeats with each revolution and what does not.

Gravity bends the blade once a revolution, and so tells the rotor's angle. The mean of recent revolutions over
that angle holds every harmonic of the rotor speed, however the speed moves. All values stay below 2**30.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_SAMPLES = 5  # the rotor is followed at 4 Hz
SMOOTHING = (1, 2, 3, 2, 1)  # of blocks: two running means of 0.75 s
LEVEL_BLOCKS = 256  # the memory of the level that the swing crosses
SHORTEST_TURN = 25  # samples: 48 rpm
LONGEST_TURN = 320  # 3.75 rpm
QUICK_TURN = 44  # a parked blade that rings could pass for a rotor that is faster than this
LEAST_SWING = 600  # counts from trough to crest: 37 µε at the usual full scale
ANGLES = 64
MEMORY_TURNS = 16  # a longer memory cuts a narrower notch out of the mode, and follows the wind less well
LEARNING_TURNS = 4
DELAY_SAMPLES = 512  # by then a sample's revolution is known, even the longest

_TICKS = 64  # to a sample
_BLOCK_TICKS = 320
_SMOOTHING_TICKS = 768  # from the middle of the smoothing to its newest sample
_LONG_AGO = 1048576
_GAIN = 45  # of the smoothed strain over counts
_KEPT = 848  # samples: the delay, and the longest revolution before it
_SLOT = 16  # samples, in which at most one revolution starts


def is_steady(
    period: "Any",
    last_period: "Any",
    swing: "Any",
    last_swing: "Any",
    width: "Any",
    sample: float,
    count: int,
) -> "Any":
    """Whether this was a revolution under gravity, of numbers or of arrays. `width` is that of its crest.

    `sample` and `count` are one of each in the units of the others.
    """
    return (
        (period >= SHORTEST_TURN * sample)
        & (period <= LONGEST_TURN * sample)
        & (width <= LONGEST_TURN * sample)
        & (swing >= LEAST_SWING * count)
        & (5 * abs(period - last_period) <= period)
        & ((4 + 4 * (period < QUICK_TURN * sample)) * abs(swing - last_swing) <= swing)
    )


class Crests:
    """Finds the crests of the swing, each half-way between two crossings of its level. Ages are in ticks."""

    def __init__(self) -> None:
        self.age = _LONG_AGO  # of the last crest
        self.period = _LONG_AGO  # from the crest before
        self._blocks = array("i", bytes(4 * len(SMOOTHING)))
        self._seen = 0
        self._level = 0  # 6 bits of fraction
        self._height = self._highest = self._lowest = self._swing = 0
        self._rise_age = _LONG_AGO

    def add(self, block: int) -> bool:
        """Takes the sum of a block's samples. True if a steady revolution ended at the last crest."""
        before, height = self._height, self._smoothed(block)
        self._height = height
        self.age = min(self.age + _BLOCK_TICKS, _LONG_AGO)
        self._rise_age = min(self._rise_age + _BLOCK_TICKS, _LONG_AGO)
        steady = False
        if (height > 0) != (before > 0):
            crossing_age = _SMOOTHING_TICKS + _BLOCK_TICKS * height // (height - before)
            if height > 0:
                self._rise_age = crossing_age
            else:
                steady = self._pass_crest(crossing_age)
        self._highest, self._lowest = max(self._highest, height), min(self._lowest, height)
        return steady

    def _smoothed(self, block: int) -> int:
        blocks, total = self._blocks, 0
        for i in range(len(SMOOTHING)):
            blocks[i] = blocks[i + 1] if self._seen and i + 1 < len(SMOOTHING) else block
            total += SMOOTHING[i] * blocks[i]
        self._seen = min(self._seen + 1, LEVEL_BLOCKS)
        self._level += ((total << 6) - self._level) // self._seen
        return total - (self._level >> 6)

    def _pass_crest(self, fall_age: int) -> bool:
        age, swing = (self._rise_age + fall_age) >> 1, self._highest - self._lowest
        period, width = self.age - age, self._rise_age - fall_age
        steady = is_steady(period, self.period, swing, self._swing, width, _TICKS, _GAIN)
        self.age, self.period, self._swing = age, period, swing
        self._highest = self._lowest = 0
        return steady


class RotorPart:
    """After each `step`, `strain` is the sample of `DELAY_SAMPLES` ago, and `locked` the rotor's part of it.

    Both are in quarter counts, and hold only while `step` returns True.
    """

    def __init__(self) -> None:
        self.strain = self.locked = 0
        self._crests = Crests()
        self._samples = array("H", range(_KEPT))
        self._newest = _KEPT - 1
        self._block = self._in_block = 0
        # The steady revolutions that wait for the delayed sample. A start is in ticks along `_samples`.
        self._starts = array("H", range(_KEPT // _SLOT))
        self._periods = array("H", bytes(2 * _KEPT // _SLOT))
        self._period = self._position = 0  # of the delayed sample's revolution; no period if it has none
        self._shape = array("i", bytes(4 * ANGLES))  # 6 bits of fraction
        self._turns = 0

    @property
    def turn_samples(self) -> int:
        return self._period // _TICKS

    def step(self, sample: int) -> bool:
        self._newest = (self._newest + 1) % _KEPT
        self._samples[self._newest] = sample
        known = self._replay((self._newest - DELAY_SAMPLES) % _KEPT)
        self._block += sample
        self._in_block += 1
        if self._in_block == BLOCK_SAMPLES:
            crests = self._crests
            if crests.add(self._block):
                start = (self._newest * _TICKS - crests.age - crests.period) % (_KEPT * _TICKS)
                slot = (start + _TICKS - 1) // _TICKS % _KEPT // _SLOT
                self._starts[slot], self._periods[slot] = start, crests.period
            self._block = self._in_block = 0
        return known

    def _replay(self, index: int) -> bool:
        if self._period:
            self._position += _TICKS
            if self._position >= self._period:
                self._learn(index * _TICKS - self._position)
                self._period = 0
        slot = index // _SLOT
        position = (index * _TICKS - self._starts[slot]) % (_KEPT * _TICKS)
        if self._periods[slot] and position < _TICKS:
            self._period, self._position = self._periods[slot], position
            self._periods[slot] = 0
        if not self._period or self._turns < LEARNING_TURNS:
            return False
        angle = (self._position * ANGLES << 8) // self._period
        below, above = self._shape[angle >> 8], self._shape[((angle >> 8) + 1) % ANGLES]
        self.locked = (below + (((above - below) >> 1) * (angle & 255) >> 7) + 8) >> 4
        self.strain = self._samples[index] << 2
        return True

    def _learn(self, start: int) -> None:
        self._turns = min(self._turns + 1, MEMORY_TURNS)
        samples, shape = self._samples, self._shape
        for angle in range(ANGLES):
            tick = start + (angle * self._period + ANGLES // 2) // ANGLES
            before, after = samples[tick // _TICKS % _KEPT], samples[(tick // _TICKS + 1) % _KEPT]
            strain = before * _TICKS + (after - before) * (tick % _TICKS)
            shape[angle] += (strain - shape[angle] + (self._turns >> 1)) // self._turns
