"""Measures a blade's first edgewise frequency from its strain. docs/edge-frequency.md has the method."""

from bladepulse_firmware.edge_peak import LEAST_FRAMES, find_mode
from bladepulse_firmware.edge_rotor import RotorPart
from bladepulse_firmware.edge_spectrum import FRAME_SAMPLES, LARGEST, Spectra
from bladepulse_firmware.harvester import SAMPLE_PERIOD_MS

STEPS_PER_HZ = 100_000
LOWEST_HZ, HIGHEST_HZ = 0.48, 4.08  # 0.5 to 4 Hz, on a clock that is 2 % off
FRAME_S = FRAME_SAMPLES * SAMPLE_PERIOD_MS / 1000

_HINT_REACH = 1.15


class _SecondDifference:
    """Brings gravity down to about the mode's size, so that few bits serve both."""

    def __init__(self) -> None:
        self._value = self._rise = 0

    def of(self, value: int) -> int:
        rise = value - self._value
        bend = rise - self._rise
        self._value, self._rise = value, rise
        return bend


class EdgeMeter:
    """Frequencies are in steps, by the node's own clock. With a `hint`, only a mode near it is taken."""

    def __init__(self, hint: int = 0) -> None:
        self._lowest_hz, self._highest_hz = LOWEST_HZ, HIGHEST_HZ
        if hint:
            self._lowest_hz = max(hint / STEPS_PER_HZ / _HINT_REACH, LOWEST_HZ)
            self._highest_hz = min(hint / STEPS_PER_HZ * _HINT_REACH, HIGHEST_HZ)
        self._spectra = Spectra()
        self._rotor = RotorPart()
        self._free, self._locked = _SecondDifference(), _SecondDifference()
        self._known = 0  # samples in a row, up to the three of a second difference

    def step(self, sample: int) -> None:
        """Takes each 16-bit sample, and allocates nothing."""
        rotor = self._rotor
        self._known = min(self._known + 1, 3) if rotor.step(sample) else 0
        free, locked = self._free.of(rotor.strain - rotor.locked), self._locked.of(rotor.locked)
        if self._known == 3 and abs(free) <= LARGEST and abs(locked) <= LARGEST:
            self._spectra.step(free, locked, rotor.turn_samples)
        else:
            self._spectra.step(0, 0, 0)

    def take(self) -> "tuple[int, int]":
        """The frequency since the last time and its quality, 1 to 7; or (0, 0) for no reading.

        Less than three minutes of turning is kept for the next time.
        """
        spectra = self._spectra
        spectra.settle()
        if spectra.frames < LEAST_FRAMES:
            return 0, 0
        rotor = FRAME_SAMPLES * spectra.frames / spectra.turn_samples
        lowest, highest = self._lowest_hz * FRAME_S, self._highest_hz * FRAME_S
        mode, quality = find_mode(spectra.free, spectra.locked, spectra.frames, rotor, lowest, highest)
        spectra.clear()
        return round(mode / FRAME_S * STEPS_PER_HZ), quality
