"""Sums the power spectra of two signals over half-overlapping frames, in small integers.

One complex Fourier transform serves both. Its work is spread over many samples, so that none comes late.
"""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SIZE = 1024
_HALF = 512
FRAME_SAMPLES = _SIZE  # 51.2 s
BINS = 250  # up to 4.9 Hz
WORK_SAMPLES = 223  # from a frame's last sample until its transform is done
MOST_FRAMES = 1000  # seven hours; the sums would overflow on more
LARGEST = 32767

# The transform's first seven stages add within each of `COMBS` interleaved sets of samples, and the last
# three halve. So nothing outgrows 16 bits if the magnitudes of each set add up to `_COMB_SUM` at most.
COMBS = 8
_COMB_SUM = 32000
_SLICE = 32  # turns of an inner loop for each sample
_RING = 768  # half a frame, and the samples that come while the frame is worked on
_ADDING = 2  # the stage


class Spectra:
    def __init__(self) -> None:
        # An array that is made from a range needs no second block of its size.
        self._real, self._imaginary = array("h", range(_SIZE)), array("h", range(_SIZE))
        self._free_ring, self._locked_ring = array("h", range(_RING)), array("h", range(_RING))
        self.free, self.locked = array("i", range(BINS)), array("i", range(BINS))
        self.clear()
        self._sine = array("h", range(_HALF // 2 + 1))  # a quarter wave
        for i in range(len(self._sine)):
            self._sine[i] = round(4096 * math.sin(math.pi * i / _HALF))
        self._comb_sums = array("i", range(COMBS))
        self._next = self._in_half = self._unbroken = 0
        self._newer = 0  # where the frame's newer half starts in the rings
        self._frame_turn = 0  # or 0 if the frame is broken
        # Making a generator allocates, so each is made once. It yields True when it is through a frame.
        self._stages = (self._load(), self._transform(), self._add(), self._keep())
        self._stage = len(self._stages)

    def step(self, free: int, locked: int, turn_samples: int) -> None:
        """`turn_samples` is the length of this revolution, or 0 for a sample that no frame may hold."""
        self._free_ring[self._next], self._locked_ring[self._next] = free, locked
        self._next, self._in_half = (self._next + 1) % _RING, (self._in_half + 1) % _HALF
        self._unbroken = min(self._unbroken + 1, _SIZE) if turn_samples else 0
        if not self._in_half:
            self._newer = (self._next - _HALF) % _RING
            self._frame_turn = turn_samples if self._unbroken == _SIZE else 0
            self._stage = 0 if self._frame_turn else _ADDING + 1
        if self._stage < len(self._stages) and next(self._stages[self._stage]):
            self._stage += 1

    def settle(self) -> None:
        """Call before reading the sums: a frame may be half-way into them."""
        while self._stage == _ADDING:
            self._stage += next(self._stages[_ADDING])

    def clear(self) -> None:
        self.frames = self.turn_samples = 0  # the second is summed over the frames
        for k in range(BINS):
            self.free[k] = self.locked[k] = 0

    def _fetch(self, i: int) -> None:
        index = (self._newer + i % _HALF) % _RING
        self._real[i], self._imaginary[i] = self._free_ring[index], self._locked_ring[index]

    def _window(self, i: int) -> int:
        i = min(i, _SIZE - i)
        return (self._sine[i >> 1] + self._sine[(i + 1) >> 1]) >> 1

    def _load(self) -> "Iterator[bool]":
        """Completes the frame, and windows and scales it."""
        real, imaginary, sums = self._real, self._imaginary, self._comb_sums
        while True:
            for i in range(_SIZE):
                if i >= _HALF:
                    self._fetch(i)
                size = (abs(real[i]) + abs(imaginary[i])) * self._window(i) >> 6
                sums[i % COMBS] = size + (sums[i % COMBS] if i >= COMBS else 0)
                if i % _SLICE == _SLICE - 1:
                    yield False
            divisor = 0
            for i in range(COMBS):
                divisor = max(divisor, (sums[i] + _SIZE // COMBS) // (_COMB_SUM >> 6) + 1)
            for i in range(_SIZE):
                window = self._window(i)
                real[i] = (real[i] * window + (divisor >> 1)) // divisor
                imaginary[i] = (imaginary[i] * window + (divisor >> 1)) // divisor
                if i % _SLICE == _SLICE - 1:
                    yield i == _SIZE - 1

    def _transform(self) -> "Iterator[bool]":
        """Radix 2, by decimation in frequency, which leaves the bins in bit-reversed order."""
        real, imaginary, sine = self._real, self._imaginary, self._sine
        while True:
            span = _HALF
            while span:
                shift = int(span < COMBS)
                for pair in range(_HALF):
                    low = 2 * pair - pair % span
                    high = low + span
                    past = pair % span * (_HALF // span) - _HALF // 2  # the angle, from a right angle
                    sin = sine[_HALF // 2 - abs(past)]
                    cos = -sine[past] if past > 0 else sine[-past]
                    x, y = real[low] - real[high], imaginary[low] - imaginary[high]
                    real[low] = (real[low] + real[high]) >> shift
                    imaginary[low] = (imaginary[low] + imaginary[high]) >> shift
                    real[high] = (x * cos + y * sin + 2048) >> (12 + shift)
                    imaginary[high] = (y * cos - x * sin + 2048) >> (12 + shift)
                    if pair % _SLICE == _SLICE - 1:
                        yield span == 1 and pair == _HALF - 1
                span >>= 1

    def _add(self) -> "Iterator[bool]":
        """Parts the two signals by the symmetry of a real one's transform, and adds their powers."""
        real, imaginary = self._real, self._imaginary
        while True:
            if self.frames < MOST_FRAMES:
                self.frames += 1
                self.turn_samples += self._frame_turn
                for k in range(1, BINS):
                    own, mirror = _reversed(k), _reversed(_SIZE - k)
                    self.free[k] += _power(real[own] + real[mirror], imaginary[own] - imaginary[mirror])
                    self.locked[k] += _power(imaginary[own] + imaginary[mirror], real[own] - real[mirror])
                    if k % _SLICE == 0:
                        yield False
            yield True

    def _keep(self) -> "Iterator[bool]":
        """The newer half is the older half of the next frame."""
        while True:
            for i in range(_HALF):
                self._fetch(i)
                if i % _SLICE == _SLICE - 1:
                    yield i == _HALF - 1


_FIVE_BITS_REVERSED = bytes(sum((i >> bit & 1) << (4 - bit) for bit in range(5)) for i in range(32))


def _reversed(index: int) -> int:
    return _FIVE_BITS_REVERSED[index & 31] << 5 | _FIVE_BITS_REVERSED[index >> 5]


def _power(x: int, y: int) -> int:
    x, y = (x + 2) >> 2, (y + 2) >> 2
    return (x * x + y * y + 128) >> 8
