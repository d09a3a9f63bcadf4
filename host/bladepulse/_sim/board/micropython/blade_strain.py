"""The strain at the virtual board's gauge: a sine, as from gravity, and an edgewise mode that gusts ring."""

import math

_RING_SHARE = 0.05  # of the sine's amplitude
_DAMPING_RATIO = 0.005
_GUST_US = 50_000


class Strain:
    def __init__(self, settings):
        self.amplitude = settings["strain_microstrain"]
        self.hz = settings["strain_hz"]
        self._edge_hz = settings["edge_hz"]
        self._decay = math.exp(-2 * math.pi * self._edge_hz * _DAMPING_RATIO * _GUST_US / 1e6)
        self._kick = math.sqrt(6 * (1 - self._decay**2))  # keeps the ring's mean square at 1
        self._ring = complex(1, 0)
        self._gusts = 0
        self._dice = 20_150_101

    def microstrain(self, true_us):
        turn = 2 * math.pi * true_us / 1e6
        if not self._edge_hz:
            return self.amplitude * math.sin(turn * self.hz)
        while self._gusts < true_us // _GUST_US:
            self._gusts += 1
            self._ring = self._decay * self._ring + self._kick * complex(self._draw(), self._draw())
        phase = turn * self._edge_hz
        ring = self._ring.real * math.cos(phase) - self._ring.imag * math.sin(phase)
        return self.amplitude * (math.sin(turn * self.hz) + _RING_SHARE * ring)

    def _draw(self):
        """Park and Miller's generator, from -0.5 to 0.5: every run has the same gusts."""
        self._dice = self._dice * 48271 % 2147483647
        return self._dice / 2147483647 - 0.5
