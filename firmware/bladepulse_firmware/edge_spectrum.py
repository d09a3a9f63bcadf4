"""Sums the power spectra of two signals over half-overlapping frames, in small integers.

One complex Fourier transform serves both. Its work is spread over many samples, so that none comes late.
"""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

FRAME_SAMPLES = 1024  # 51.2 s
BINS = 250  # up to 4.9 Hz
WORK_SAMPLES = 240  # from a frame's last sample until it is in the sums
MOST_FRAMES = 1000  # seven hours; the sums would overflow on more
LARGEST = 32767

# Each frame is scaled to this sum of magnitudes, which no value of its transform can then exceed.
_FRAME_SUM = 1 << 17
_SLICE = 32  # turns of an inner loop for each sample: 160 slices of butterflies, and 72 of the rest


class Spectra:
    def __init__(self) -> None:
        self.free = array("i", bytes(4 * BINS))
        self.locked = array("i", bytes(4 * BINS))
        self.frames = 0
        self.turn_samples = 0  # summed over the frames
        self._free_ring = array("h", bytes(2 * FRAME_SAMPLES))
        self._locked_ring = array("h", bytes(2 * FRAME_SAMPLES))
        self._next = self._unbroken = 0
        self._real = array("i", bytes(4 * FRAME_SAMPLES))
        self._imaginary = array("i", bytes(4 * FRAME_SAMPLES))
        self._sine = array("h", bytes(2 * FRAME_SAMPLES))  # half a wave, which is also the window
        for i in range(FRAME_SAMPLES):
            self._sine[i] = round(4096 * math.sin(math.pi * i / FRAME_SAMPLES))
        self._due = self._frame_turn_samples = 0
        # Making a generator allocates, so each is made once. It yields True when it is through a frame.
        self._stages = (self._load(), self._transform(), self._square())
        self._stage = len(self._stages)

    def step(self, free: int, locked: int, turn_samples: int) -> None:
        """`turn_samples` is the length of this revolution, or 0 for a sample that no frame may hold."""
        self._free_ring[self._next], self._locked_ring[self._next] = free, locked
        self._next = (self._next + 1) % FRAME_SAMPLES
        self._unbroken = min(self._unbroken + 1, FRAME_SAMPLES) if turn_samples else 0
        if self._due:
            self._due -= 1
            if not self._due:
                self._add_frame()
        if self._next % (FRAME_SAMPLES // 2) == 0 and self._unbroken == FRAME_SAMPLES:
            self._stage, self._due, self._frame_turn_samples = 0, WORK_SAMPLES, turn_samples
        if self._stage < len(self._stages) and next(self._stages[self._stage]):
            self._stage += 1

    def clear(self) -> None:
        self.frames = self.turn_samples = 0
        for k in range(BINS):
            self.free[k] = self.locked[k] = 0

    def _load(self) -> "Iterator[bool]":
        """Windows and scales the frame. It stays ahead of the samples that overwrite the rings."""
        real, imaginary, sine = self._real, self._imaginary, self._sine
        while True:
            oldest, total = self._next, 0
            for i in range(FRAME_SAMPLES):
                real[i] = self._free_ring[(oldest + i) % FRAME_SAMPLES] * sine[i]
                imaginary[i] = self._locked_ring[(oldest + i) % FRAME_SAMPLES] * sine[i]
                total += (abs(real[i]) + abs(imaginary[i]) + 256) >> 9
                if i % _SLICE == _SLICE - 1:
                    yield False
            divisor = total // (_FRAME_SUM >> 9) + 1
            for i in range(FRAME_SAMPLES):
                real[i] = (real[i] + (divisor >> 1)) // divisor
                imaginary[i] = (imaginary[i] + (divisor >> 1)) // divisor
                if i % _SLICE == _SLICE - 1:
                    yield i == FRAME_SAMPLES - 1

    def _transform(self) -> "Iterator[bool]":
        """Radix 2, by decimation in frequency, which leaves the bins in bit-reversed order."""
        real, imaginary, sine = self._real, self._imaginary, self._sine
        half = FRAME_SAMPLES // 2
        while True:
            span = half
            while span:
                for pair in range(half):
                    within = pair % span
                    low = 2 * pair - within
                    high = low + span
                    angle = within * (FRAME_SAMPLES // span)
                    sin, cos = sine[angle], sine[half - angle] if angle <= half else -sine[angle - half]
                    x, y = real[low] - real[high], imaginary[low] - imaginary[high]
                    real[low] += real[high]
                    imaginary[low] += imaginary[high]
                    real[high] = (x * cos + y * sin + 2048) >> 12
                    imaginary[high] = (y * cos - x * sin + 2048) >> 12
                    if pair % _SLICE == _SLICE - 1:
                        yield span == 1 and pair == half - 1
                span >>= 1

    def _square(self) -> "Iterator[bool]":
        """Parts the two signals by the symmetry of a real one's transform. Each power replaces its bin."""
        real, imaginary = self._real, self._imaginary
        while True:
            for k in range(1, BINS):
                own, mirror = _reversed(k), _reversed(FRAME_SAMPLES - k)
                x, y = real[own], imaginary[own]
                real[own] = _power(x + real[mirror], y - imaginary[mirror])
                imaginary[own] = _power(y + imaginary[mirror], x - real[mirror])
                if k % _SLICE == 0:
                    yield False
            yield True

    def _add_frame(self) -> None:
        if self.frames == MOST_FRAMES:
            return
        self.frames += 1
        self.turn_samples += self._frame_turn_samples
        for k in range(1, BINS):
            own = _reversed(k)
            self.free[k] += self._real[own]
            self.locked[k] += self._imaginary[own]


_FIVE_BITS_REVERSED = bytes(sum((i >> bit & 1) << (4 - bit) for bit in range(5)) for i in range(32))


def _reversed(index: int) -> int:
    return _FIVE_BITS_REVERSED[index & 31] << 5 | _FIVE_BITS_REVERSED[index >> 5]


def _power(x: int, y: int) -> int:
    x, y = (x + 8) >> 4, (y + 8) >> 4
    return (x * x + y * y + 128) >> 8
