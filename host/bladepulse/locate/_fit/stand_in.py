"""A beam made from the baseline's own frequencies and shapes, for when there is no blade file.

Where damage shows depends on each mode's bending moment, and so on any beam that has the measured modes.
It need not have the blade's true mass or stiffness.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bladepulse._structure.modes import Direction, Reals
from bladepulse.locate._fit.bending import Bending
from bladepulse.locate._fit.model import Family, Latitude, baseline_error, family_of, identify, tuned
from bladepulse.locate._pairing.pairs import Pair
from bladepulse.modal import Blade

# The first guesses run from an even beam to a modern blade: the fall of log stiffness from root to tip.
_TAPERS = (0.0, 2.5, 5.0, 7.5)
_REACHES = (1.0, 1.15, 1.35, 1.6)  # of the blade, beyond the outermost sensor
_WIDE = Latitude(stiffness_sd=0.5, mass_sd=0.3, steps=9)
_LARGEST_ERROR = 3.0  # RMS, in the deviations that the tuning allows


def stand_in_families(pairs: Sequence[Pair], span_m: Reals) -> list[Family]:
    """A beam for each direction whose shapes a cantilever can have. The shortest length that serves."""
    groups: dict[Direction, list[Pair]] = {}
    for pair in pairs:
        if pair.shapes and pair.recognisable and pair.baseline.direction != "torsion":
            groups.setdefault(pair.baseline.direction or "flap", []).append(pair)
    for reach in _REACHES:
        beams = {
            name: _closest(groups[name], span_m, reach * span_m[-1]) for name in sorted(groups, reverse=True)
        }
        if families := [replace(beam, direction=name) for name, beam in beams.items() if beam]:
            return families
    return []


def _closest(pairs: Sequence[Pair], span_m: Reals, length_m: float) -> Family | None:
    guesses = [guess for taper in _TAPERS if (guess := _guess(pairs, span_m, length_m, taper))]
    if not guesses:
        return None
    family = tuned(min(guesses, key=lambda guess: (-len(guess.pairs), baseline_error(guess))), _WIDE)
    return family if baseline_error(family) < _LARGEST_ERROR else None


def _guess(pairs: Sequence[Pair], span_m: Reals, length_m: float, taper: float) -> Family | None:
    shares = np.linspace(0, 1, 21)
    blade = Blade(shares * length_m, np.exp(-0.35 * taper * shares), np.exp(-taper * shares))
    stiffer = (2 * np.pi * pairs[0].baseline.frequency_hz) ** 2 / Bending.of(blade, "flap", 1).eigenvalues[0]
    blade = replace(blade, flap_stiffness_nm2=blade.flap_stiffness_nm2 * stiffer)
    found = identify([replace(pair.baseline, direction="flap") for pair in pairs], span_m, blade)
    members = [(entry[1], pair) for pair, entry in zip(pairs, found, strict=True) if entry]
    return family_of(blade, "flap", members) if members else None
