"""Pairs of tests of a 20 m blade as the field gives them, on the reference beam.

The blade that is built differs from its drawing by up to 10 % in stiffness and 5 % in mass, shears, and has a
root that gives. Half of the second tests are at another temperature. No test states its uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from bladepulse.modal import Blade, ModeSet
from tests.rig.damage_cases import LARSEN_SD, Mounting, blade_of, measure
from tests.rig.reference_beam import Crack, Mass, Zone, stubby_blade, tapered_blade

LENGTH_M = 20.0
DRAWINGS = (tapered_blade(LENGTH_M), stubby_blade(LENGTH_M))
EIGHT_SENSORS = {"span_m": np.linspace(2.5, 20, 8), "snr_db": 45, "sensors": Mounting(gain=0.02, tilt_deg=1)}


def _zone(rng):
    return Zone(rng.uniform(0.75, 15), 1.5, stiffness_loss=0.4)


def _ice(rng):
    return Mass(rng.uniform(0, 16), LENGTH_M, rng.uniform(10, 60), rng.uniform(0, 1.5))


def _lump(rng):
    start_m = rng.uniform(4, 18)
    return Mass(start_m, start_m + rng.uniform(0.1, 2), rng.uniform(3, 30))


# What happens between the tests. `root` is added to the root's flexibility.
EVENTS = {
    "nothing": lambda rng: {},
    "scatter": lambda rng: {},
    "ice": lambda rng: {"masses": [_ice(rng)]},
    "water": lambda rng: {"masses": [Mass(rng.uniform(18.5, 19.8), LENGTH_M, rng.uniform(1, 8))]},
    "lump": lambda rng: {"masses": [_lump(rng)]},
    "root": lambda rng: {"root": rng.uniform(0.015, 0.1)},
    "ice and root": lambda rng: {"masses": [_ice(rng)], "root": rng.uniform(0.015, 0.1)},
    "zone": lambda rng: {"damage": [_zone(rng)]},
    "crack": lambda rng: {"damage": [Crack(rng.uniform(1, 17), rng.uniform(0.1, 0.6))]},
    "zone and ice": lambda rng: {"damage": [_zone(rng)], "masses": [_ice(rng)]},
    "zone and root": lambda rng: {"damage": [_zone(rng)], "root": rng.uniform(0.015, 0.1)},
}


@dataclass(frozen=True)
class Trial:
    baselines: list[ModeSet]
    current: ModeSet
    blade: Blade
    event: dict


def trial(event, seed, *, shapes, baselines=1, scatter=None):
    """Five modes: all flapwise, or three flapwise and two edgewise. `scatter` overrides the event's own."""
    rng = np.random.default_rng([seed, list(EVENTS).index(event)])
    drawn = DRAWINGS[seed % 2]
    built = drawn.distorted(rng, 0.1, 0.05)
    test = {
        **({"flap": 5} if seed // 2 % 2 else {"flap": 3, "edge": 2}),
        "frequency_sd": scatter or (LARSEN_SD if event == "scatter" else 1e-3),
        "shear": rng.uniform(0, 0.002),
        "root": rng.uniform(0, 0.02),
        **(EIGHT_SENSORS if shapes else {}),
    }
    happened = EVENTS[event](rng)
    warmer = built.softened(rng.normal(0, 0.02) * (seed // 4 % 2))
    current = measure(warmer, rng, **test | happened | {"root": test["root"] + happened.get("root", 0)})
    return Trial([measure(built, rng, **test) for _ in range(baselines)], current, blade_of(drawn), happened)
