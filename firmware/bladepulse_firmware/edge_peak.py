"""Finds the first edgewise mode in summed spectra. It runs once a pulse, on a node and for load records alike.

Frequencies are in bins. docs/edge-frequency.md gives the reasons for the rules.
"""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

LEAST_FRAMES = 6  # three minutes
GOOD_QUALITY = 2  # a quality of q is a standard error of about 2 % / 2**q
_BEST_QUALITY = 7

_LOWEST_ORDER = 2.3  # times the rotor speed
_GUSTY_ORDERS = 3.6  # up to here, turbulence raises humps at the harmonics that look like modes
_GUSTY_SHARE = 0.05  # locked power over free; noise alone gives 0.03
_LOCKED_SHARE = 0.3
_RIVAL_PROMINENCE = 2.5
_CLEAR_PROMINENCE = 4.0
_CHANCE_PROMINENCE = 20.0  # over the number of frames
_BAND = 0.11  # to each side of the mode, as a share of it
_LEAST_BAND = 3.5
_BAND_SHARE = 3.0


def find_mode(
    free: "Sequence[float]",
    locked: "Sequence[float]",
    frames: int,
    rotor: float,
    lowest: float,
    highest: float,
) -> "tuple[float, int]":
    """The mode and its quality, or (0, 0). The spectra are of the strain's second difference."""
    power = array("f", (free[k] / (k * k or 1) for k in range(len(free))))  # of the strain's rate
    for _, k in _peaks(power, int(max(lowest, _LOWEST_ORDER * rotor)), int(highest) + 1):
        prominence = _prominence(power, k)
        if prominence < _RIVAL_PROMINENCE:
            continue
        share = _share(free, locked, k, _core(k))
        if k < _GUSTY_ORDERS * rotor and share > _GUSTY_SHARE:
            continue
        # The strongest peak decides. To go on from a doubtful one would end at a higher mode.
        if share > _LOCKED_SHARE or prominence < _CLEAR_PROMINENCE + _CHANCE_PROMINENCE / frames:
            break
        mode, error = _centre(power, k, frames)
        quality = min(round(math.log(0.02 * mode / error) / math.log(2)), _BEST_QUALITY)
        is_apart = _share(free, locked, k, int(_BAND * k)) < _BAND_SHARE
        if quality > 0 and is_apart and lowest <= mode <= highest:
            return mode, quality
        break
    return 0, 0


def _core(k: int) -> int:
    return 1 + k // 80


def _peaks(power: "Sequence[float]", first: int, last: int) -> "list[tuple[float, int]]":
    """Each local maximum with its variance of strain, the greatest first."""
    tops = [k for k in range(first, last + 1) if power[k - 1] < power[k] >= power[k + 1]]
    return sorted([(sum(power[k - _core(k) : k + _core(k) + 1]) / (k * k), k) for k in tops], reverse=True)


def _prominence(power: "Sequence[float]", k: int) -> float:
    """The mean power at the top over that of the higher flank."""
    core, near, far = _core(k), 2 + k // 20, 4 + k // 7
    flank = max(sum(power[k - far : k - near + 1]), sum(power[k + near : k + far + 1])) / (far - near + 1)
    return sum(power[k - core : k + core + 1]) / (2 * core + 1) / (flank or 1e-9)


def _share(free: "Sequence[float]", locked: "Sequence[float]", k: int, reach: int) -> float:
    return sum(locked[k - reach : k + reach + 1]) / sum(free[k - reach : k + reach + 1])


def _centre(power: "Sequence[float]", top: int, frames: int) -> "tuple[float, float]":
    """The centre of the power in a tapered band around that same centre, and its standard error."""
    centre = float(top)
    for _ in range(4):  # Newton's method
        band = max(_BAND * centre, _LEAST_BAND)
        moment = slope = scatter = 0.0
        for k in range(int(centre - band) + 1, min(int(centre + band) + 1, len(power))):
            offset = k - centre
            taper = (offset / band) ** 2
            pull = power[k] * offset * (1 - taper)
            moment += pull
            scatter += pull * pull
            slope += power[k] * (1 - 3 * taper)
        if abs(moment) >= slope * band / 2:  # no one peak
            return centre, centre
        centre += moment / slope
    # A bin of one frame scatters by its own size, and the window ties it to its neighbours.
    return centre, math.sqrt(1.5 * scatter / frames) / slope or 1e-9
