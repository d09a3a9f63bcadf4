"""Whether the modes changed at all, with no word on where."""

from collections.abc import Sequence

import numpy as np

from bladepulse import InputError
from bladepulse.locate._fit.scatter import BaselineKind, damping_noise, frequency_levels, larsen_sd, stated_sd
from bladepulse.locate._pairing.pairs import Pair
from bladepulse.locate._results import Finding

WEATHER_SHIFT = 0.05
# The thesis asks for a fall of about 5 %, and counts the 4.3 % of its 50 mm crack.
LEAST_MAC = 0.96
_SIGNIFICANT_SD = 3.5
_USUAL_SD = 0.001  # of a frequency in one test
_LARSEN_SHARE = 0.7  # that scatter is at the high end, so 2.5 of its deviations are significant
_SISTER_SD = 0.015  # by which a frequency of a sister blade or a model may differ, beyond a common shift


def _names(pairs: Sequence[Pair]) -> str:
    return ", ".join(pair.name for pair in pairs)


def by_frequency_and_mac(pairs: Sequence[Pair]) -> Finding:
    """Skov and Ulriksen 2013, section 5.2."""
    shifts = [float(np.expm1(pair.log_shift)) for pair in pairs]
    moved = [pair for pair, shift in zip(pairs, shifts, strict=True) if abs(shift) > WEATHER_SHIFT]
    reshaped = [pair for pair in pairs if pair.mac is not None and pair.mac < LEAST_MAC]
    signs = [f"Moved by over 5 %: {_names(moved)}."] * bool(moved)
    signs += [f"MAC below {LEAST_MAC}: {_names(reshaped)}."] * bool(reshaped)
    modes = [
        {
            "mode": pair.name,
            "shift": shift,
            "mac": pair.mac,
            "moved": pair in moved,
            "reshaped": pair in reshaped,
        }
        for pair, shift in zip(pairs, shifts, strict=True)
    ]
    calm = f"No frequency moved by over 5 %, and no MAC is below {LEAST_MAC}."
    return Finding(" ".join(signs) or calm, bool(signs), details={"modes": modes})


def by_damping(pairs: Sequence[Pair], kind: BaselineKind) -> Finding:
    """Khoshmanesh et al. 2023, section 3.4. It sets no threshold: here a rise must exceed the noise."""
    rises, sds = damping_noise(pairs, kind)
    if np.isnan(rises).all():
        raise InputError("It needs measured damping. Give damping_ratio in both tests.")
    modes = [
        {"mode": pair.name, "rise": rise, "sd": sd, "risen": bool(rise > _SIGNIFICANT_SD * sd)}
        for pair, rise, sd in zip(pairs, rises, sds, strict=True)
        if np.isfinite(rise)
    ]
    risen = [f"{mode['rise']:.0%} in the {mode['mode']}" for mode in modes if mode["risen"]]
    summary = f"Damping rose by {', '.join(risen)}." if risen else "No damping ratio rose beyond its scatter."
    return Finding(summary, bool(risen), details={"modes": modes})


def uneven_shifts(pairs: Sequence[Pair], kind: BaselineKind, *, weighed: bool) -> list[Pair]:
    """The modes whose frequency moved otherwise than the rest, by more than scatter explains.

    Wide scatter is an excuse only where a fit has `weighed` it against damage.
    """
    shifts = np.array([pair.log_shift for pair in pairs])
    if pairs[0].repeats is None:
        scatter = np.sqrt(2) * np.maximum(_USUAL_SD, weighed * _LARSEN_SHARE * larsen_sd(pairs))
        sd = np.maximum(stated_sd(pairs, kind), scatter)
    else:
        sd = max(frequency_levels(pairs, kind), key=lambda level: level.weight).sd
    sd = np.hypot(sd, 3e-4 if kind == "earlier" else _SISTER_SD)
    common = np.average(shifts, weights=sd**-2)
    limits = _SIGNIFICANT_SD * np.hypot(sd, 0.03 * common)
    return [pair for pair, uneven in zip(pairs, np.abs(shifts - common) > limits, strict=True) if uneven]
