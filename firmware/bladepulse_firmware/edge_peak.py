"""Finds the first edgewise mode in summed spectra. It runs once a pulse, for nodes and load records alike.

Frequencies are in bins. docs/edge-frequency.md gives the reasons for the rules.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

LEAST_FRAMES = 6  # three minutes
GOOD_QUALITY = 2  # a quality of q is a standard error of about 2 % / 2**q
_BEST_QUALITY = 7

_LOWEST_ORDER = 2.3  # times the rotor speed
_GUSTY_ORDERS = 3.25  # up to here, turbulence raises humps at the harmonics that look like modes
_GUSTY_SHARE = 0.05  # locked power over free; noise alone gives 0.03
_LOCKED_SHARE = 0.3
_CLEAR_PROMINENCE = 4.0
_CHANCE_PROMINENCE = 20.0  # over the number of frames
_BAND = 0.2  # to each side of the mode, as a share of it
_LEFT_OVER = 0.1  # of a harmonic's power, when gusts move its amplitude by a third


def find_mode(
    free: "Sequence[float]",
    locked: "Sequence[float]",
    frames: int,
    rotor: float,
    lowest: float,
    highest: float,
) -> "tuple[float, int]":
    """The mode and its quality, or (0, 0).

    The spectra are of the strain's second difference. Over k² they are those of its rate, which is judged.
    """
    top = _strongest(free, locked, rotor, int(max(lowest, _LOWEST_ORDER * rotor)), int(highest) + 1)
    # The strongest peak decides. To go on from a doubtful one would end at a higher mode.
    if not top or _is_doubtful(
        free, locked, top, _CLEAR_PROMINENCE + _CHANCE_PROMINENCE / frames, _LOCKED_SHARE
    ):
        return 0, 0
    mode, error = _centre(free, locked, top, frames)
    quality = min(round(math.log(0.02 * mode / error) / math.log(2)), _BEST_QUALITY)
    return (mode, quality) if quality > 0 and lowest <= mode <= highest else (0, 0)


def _strongest(
    free: "Sequence[float]", locked: "Sequence[float]", rotor: float, first: int, last: int
) -> int:
    """The local maximum with the greatest variance of strain, or 0. A node has no room for a list of them."""
    top, most = 0, 0.0
    own, above = _mean(free, first - 1, first - 1), _mean(free, first, first)
    for k in range(first, last + 1):
        below, own, above = own, above, free[k + 1] / ((k + 1) * (k + 1))
        if below < own >= above:
            variance = (below + own + above) * (1 + k / 120) / (k * k)
            if variance > most and not (
                k < _GUSTY_ORDERS * rotor and _is_doubtful(free, locked, k, _CLEAR_PROMINENCE, _GUSTY_SHARE)
            ):
                top, most = k, variance
    return top


def _is_doubtful(
    free: "Sequence[float]", locked: "Sequence[float]", k: int, prominence: float, share: float
) -> bool:
    """Whether a peak stands less high above either flank, or the rotor's share of it is greater."""
    core, near, far = 1 + k // 80, 2 + k // 20, 4 + k // 7
    top, flank = (
        _mean(free, k - core, k + core),
        max(_mean(free, k - far, k - near), _mean(free, k + near, k + far)),
    )
    return top < prominence * flank or _mean(locked, k - core, k + core) > share * top


def _mean(spectrum: "Sequence[float]", first: int, last: int) -> float:
    total = 0.0
    for k in range(first, last + 1):
        total += spectrum[k] / (k * k)
    return total / (last + 1 - first)


def _centre(
    free: "Sequence[float]", locked: "Sequence[float]", top: int, frames: int
) -> "tuple[float, float]":
    """The centre of the power in a tapered band around that same centre, and its standard error."""
    centre = float(top)
    for _ in range(3):  # Newton's method
        band = _BAND * centre
        moment = slope = scatter = doubt = 0.0
        for k in range(int(centre - band) + 1, min(int(centre + band) + 1, len(free))):
            power, left_over, offset = free[k] / (k * k), _LEFT_OVER * locked[k] / (k * k), k - centre
            taper = offset * offset / (band * band)
            lever = offset * (1 - taper)
            pull = power * lever
            moment += pull
            scatter += pull * pull
            doubt += pull if power < left_over else left_over * lever
            slope += power * (1 - 3 * taper)
        if abs(moment) >= slope * band / 2:  # no one peak
            return centre, centre
        centre += moment / slope
    # A bin of one frame scatters by its own size, and the window ties it to its neighbours.
    return centre, math.sqrt(1.5 * scatter / frames + doubt * doubt) / slope or 1e-9
