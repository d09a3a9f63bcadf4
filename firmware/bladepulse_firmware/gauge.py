"""The strain gauge: a quiet 16-bit sample from a noisy ADC, and whether its signal is sound."""

import time

from bladepulse_firmware.report import CLIPPED, FLAT, SOUND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The bursts fill one period of 50 Hz mains, which would otherwise be folded to 10 Hz and harvested.
# That leaves 30 ms of each sample's 50 for everything else.
_BURSTS = 10
_BURST_STEP_MS = 2
_READS_PER_BURST = 8
_READS = _BURSTS * _READS_PER_BURST

_TOP = 65535
_END_COUNTS = 1311  # 2 % of the range: no amplifier reaches its rails
_CLIPPED_ONE_IN = 100
_FLAT_COUNTS = 256
_FLAT_SAMPLES = 20  # fewer may just be the top of a swing


class Gauge:
    """`read` gives `bottom` at the bottom of the ADC's linear range, and `top` at its top."""

    def __init__(self, read: "Callable[[], int]", bottom: int = 0, top: int = _TOP) -> None:
        self._read = read
        self._bottom = bottom * _READS
        self._per_count = round((top - bottom) * _READS / _TOP)
        self._forget()

    def _forget(self) -> None:
        self._samples = self._at_ends = self._highest = 0
        self._lowest = _TOP

    def sample(self, due: "Any") -> int:
        """Waits for the tick `due`, and averages the reads of the 20 ms from then. It allocates nothing."""
        read, total = self._read, 0
        for _ in range(_BURSTS):
            time.sleep_ms(max(0, time.ticks_diff(due, time.ticks_ms())))
            for _ in range(_READS_PER_BURST):
                total += read()
            due = time.ticks_add(due, _BURST_STEP_MS)
        sample = max(0, min(_TOP, (total - self._bottom + (self._per_count >> 1)) // self._per_count))
        self._samples += 1
        self._at_ends += not _END_COUNTS <= sample <= _TOP - _END_COUNTS
        self._lowest = min(self._lowest, sample)
        self._highest = max(self._highest, sample)
        return sample

    def take_signal(self) -> int:
        """SOUND, CLIPPED or FLAT, since the last call."""
        clipped = self._at_ends * _CLIPPED_ONE_IN > self._samples
        flat = self._samples >= _FLAT_SAMPLES and self._highest - self._lowest < _FLAT_COUNTS
        self._forget()
        return CLIPPED if clipped else FLAT if flat else SOUND
