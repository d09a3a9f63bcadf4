"""The units of an FRF's frequency, magnitude and phase, stated or not."""

import math
import re

import numpy as np

from bladepulse._structure.modes import Complexes, Reals

_HZ_IN = {
    "khz": 1e3,
    r"hz|hertz|cps|1/s|(?:cycles?|cyc)[\W_]*(?:per)?[\W_]*s(?:ec(?:ond)?)?": 1.0,
    r"rad(?:ians?)?[\W_]*(?:per)?[\W_]*s(?:ec(?:ond)?)?(?:\^?-1)?": 1 / (2 * math.pi),
    r"cpm|rpm|[1u]/min|(?:cycles?|cyc|rev)[\W_]*(?:per)?[\W_]*min(?:ute)?": 1 / 60,
}
UNIT_PATTERN = "|".join(_HZ_IN)
_TOO_FLAT = 0.4


def hz_in(unit: str) -> float | None:
    return next(
        (hz for words, hz in _HZ_IN.items() if re.fullmatch(words, unit.strip(), re.IGNORECASE)), None
    )


def polar_values(size: Reals, size_words: str, phase: Reals, phase_words: str) -> tuple[Complexes, bool]:
    """The complex values, and whether they were read as decibels though the heading does not say so."""
    # Unless it says which: radians span little, and never jump by more than a turn.
    in_degrees = re.search("deg|°|grad", phase_words) or (
        "rad" not in phase_words
        and (np.nanmax(np.abs(np.diff(phase)), initial=0) > 6.3 or np.nanmax(np.abs(phase), initial=0) > 90)
    )
    turn: Complexes = np.exp(1j * (np.radians(phase) if in_degrees else phase))
    stated = bool(re.search("db|decibel", size_words))
    guessed = not stated and bool(
        (size < 0).any() or ("lin" not in size_words and _like_decibels(size, turn))
    )
    return turn * (10 ** (np.minimum(size, 600) / 20) if stated or guessed else size), guessed


def _like_decibels(size: Reals, turn: Complexes) -> bool:
    """An FRF is analytic, so over a band its log magnitude moves about as much as its phase does."""
    if len(size) < 3 or not (np.isfinite(turn).all() and (size > 0).all()):
        return False
    phase = np.std(np.angle(turn[1:] * turn[:-1].conj()))
    as_given, as_decibels = np.std(np.diff(np.log(size))), np.std(np.diff(size)) * math.log(10) / 20
    return bool(as_given < _TOO_FLAT * phase < as_decibels < phase / _TOO_FLAT and as_decibels > 2 * as_given)
