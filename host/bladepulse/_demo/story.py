"""What happens to the demo's rotor: a while of strain samples, then months of energy in coarse steps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bladepulse._alarm_text import percent
from bladepulse._sim.chance import DAY_S, STEP_S
from bladepulse._sim.rotor import Conditions, simulate_harvest
from bladepulse_firmware.harvester import SAMPLE_PERIOD_MS

Array = NDArray[np.float64]

DAYS = 120
DAMAGE_DAY = 60
STRAIN_MINUTES = 20
SEED = 2  # a rotor that turns at the start

SAMPLE_S = SAMPLE_PERIOD_MS / 1000
STRAIN_STEPS = round(STRAIN_MINUTES * 60 / STEP_S)
STRAIN_SAMPLES = round(STRAIN_MINUTES * 60 / SAMPLE_S)
STEPS = round(DAYS * DAY_S / STEP_S)
QUANTUM_UJ = 100.0
UJ_PER_STRAIN_SQUARED = 14.27e6  # η·V·E of the patch in Lim (2015), section 4.3.3

_ROTOR_HZ = 0.2


@dataclass(frozen=True)
class Happening:
    day: int
    words: str


@dataclass(frozen=True)
class Story:
    """One row for each blade."""

    strain: Array  # at 20 Hz, for the first STRAIN_STEPS, without its mean
    step_uj: Array  # for each step after them
    quantum_uj: float
    origin: str
    notes: tuple[str, ...] = ()  # what was assumed or repaired in a load record
    happenings: tuple[Happening, ...] = ()  # of which the detector is not told
    # Each blade's temperature and frequency, a row for each of its pulses. None for nodes that only harvest.
    readings: tuple[Array, ...] | None = None

    def damaged(self, blade: int, change: float) -> "Story":
        """Lim (2015), Eq. 5.2, from DAMAGE_DAY on."""
        if not change:
            return self
        step_uj = self.step_uj.copy()
        step_uj[blade - 1, round(DAMAGE_DAY * DAY_S / STEP_S) - STRAIN_STEPS :] *= 1 + change
        happening = Happening(DAMAGE_DAY, f"Blade {blade}'s harvest changes by {percent(change)}.")
        return replace(self, step_uj=step_uj, happenings=(happening,))


def steady_story() -> Story:
    step_uj = np.diff(simulate_harvest(DAYS, SEED, Conditions()).energy_uj[0])
    origin = "simulated with wind, calms and unequal patches"
    return Story(gravity(step_uj), step_uj[:, STRAIN_STEPS:], QUANTUM_UJ, origin)


def gravity(step_uj: Array) -> Array:
    """A sine, with the amplitude that gives the first steps their energy by Lim (2015), Eq. 2.1."""
    amplitude = np.sqrt(step_uj[:, :STRAIN_STEPS].mean(axis=1) / (UJ_PER_STRAIN_SQUARED * _ROTOR_HZ * STEP_S))
    turns = _ROTOR_HZ * SAMPLE_S * np.arange(STRAIN_SAMPLES) + np.arange(3)[:, None] / 3
    return amplitude[:, None] * np.sin(2 * np.pi * turns)
