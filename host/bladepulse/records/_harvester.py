"""The harvester model: Lim (2015), Eq. 5.1 and 5.2, and the pulses that follow."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse import InputError
from bladepulse_gateway.detect import Pulses

Floats = NDArray[np.float64]

# K_EH of the M2814-P2 patch (Lim, section 4.3.3): 0.4 % of 117.6 mm³ at 30.34 GPa, over E₀ = 1 GPa.
DESIGN_FACTOR_MM3 = 0.004 * 117.6 * 30.34
MAX_PULSES = 2_000_000
_UJ_PER_MM3 = 1e6  # E₀ times a cubic millimetre


def step_energy_uj(strain: ArrayLike, design_factor_mm3: float = DESIGN_FACTOR_MM3) -> Floats:
    """B_k of Eq. 5.1 along the last axis; the first is 0. Remove the mean first: no piezo harvests it."""
    values = np.asarray(strain, np.float64)
    if not values.ndim:
        raise InputError("strain is a single number. Give a series of samples.")
    steps = np.zeros(values.shape)
    np.subtract(values[..., 1:], values[..., :-1], out=steps[..., 1:])
    steps *= values
    np.maximum(steps, 0, out=steps)
    steps *= design_factor_mm3 * _UJ_PER_MM3
    return steps


class Harvester:
    """Three nodes. Charge above a quantum is carried over, so chunking does not move a pulse."""

    def __init__(self, quantum_uj: float, design_factor_mm3: float) -> None:
        self._quantum_uj, self._design_factor_mm3 = quantum_uj, design_factor_mm3
        self.energy_uj = np.zeros(3)
        self._last = np.full(3, np.nan)
        self._times_s: list[list[Floats]] = [[], [], []]

    def feed(self, time_s: Floats, strain: Floats, after_gap: bool) -> list[Floats]:
        """Returns the times of each blade's new pulses."""
        for blade in range(3):
            own = strain[blade]
            steps = step_energy_uj(own, self._design_factor_mm3)
            if not after_gap:
                steps[0] = step_energy_uj([self._last[blade], own[0]], self._design_factor_mm3)[1]
            before_uj = self.energy_uj[blade]
            steps[0] += before_uj
            total_uj = np.cumsum(steps, out=steps)
            self.energy_uj[blade] = total_uj[-1]
            sent, due = (int(energy / self._quantum_uj) for energy in (before_uj, total_uj[-1]))
            if due > MAX_PULSES:
                raise InputError(
                    f"the record makes over {MAX_PULSES:,} pulses a blade. Give a larger --quantum-uj."
                )
            full = np.searchsorted(total_uj / self._quantum_uj, np.arange(sent + 1, due + 1))
            self._times_s[blade].append(time_s[full])
        self._last = strain[:, -1].copy()
        return [own[-1] for own in self._times_s]

    def pulses(self, edge_hz: Floats | None) -> Pulses:
        """`edge_hz` has a value for each pulse of blade 1, then of blades 2 and 3."""
        times_s = [np.concatenate([[], *own]) for own in self._times_s]
        sizes = [len(own) for own in times_s]
        counts = np.concatenate([np.arange(1, size + 1) for size in sizes])
        pulses = Pulses.of(
            np.concatenate(times_s), np.repeat([1, 2, 3], sizes), boot=1, count=counts, edge_hz=edge_hz
        )
        return pulses[np.argsort(pulses.time_s, kind="stable")]
