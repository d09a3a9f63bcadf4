"""Frequency response functions (FRFs) on one frequency axis."""

import re
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Complexes, Reals

_WINDOWS = ("window_decay_per_s", "hann_segment_s")


@dataclass(frozen=True, eq=False)
class FrfSet:
    """`values` has a row for each FRF, from the force at its reference DOF to the motion at its response DOF.

    Estimated FRFs are H1, with `h2`, `coherence` and the `standard_error` of the complex value beside them.
    `window_decay_per_s` is the rate of an exponential window, and `hann_segment_s` the length of Welch
    segments. Each widens the peaks, and a fit takes that off the damping again.
    `origins` say where each row came from, for messages.
    """

    frequency_hz: Reals
    values: Complexes
    _: KW_ONLY
    responses: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    coherence: Reals | None = None
    h2: Complexes | None = None
    standard_error: Reals | None = None
    window_decay_per_s: float = 0.0
    hann_segment_s: float = 0.0
    geometry: Geometry | None = None
    origins: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        frequency_hz, values = (
            np.asarray(self.frequency_hz, float),
            np.atleast_2d(np.asarray(self.values, complex)),
        )
        if (
            frequency_hz.ndim != 1
            or values.ndim != 2
            or values.shape[1] != len(frequency_hz)
            or not values.size
        ):
            raise InputError(
                f"FRFs of shape {values.shape} do not fit {frequency_hz.size} frequencies. "
                "Give a row for each FRF."
            )
        rows = range(1, len(values) + 1)
        settled = {
            "frequency_hz": frequency_hz,
            "values": values,
            "responses": tuple(self.responses) or tuple(map(str, rows)),
            "references": tuple(self.references) or ("force",) * len(rows),
            "origins": tuple(self.origins) or tuple(f"FRF {row}" for row in rows),
        }
        for name, value in settled.items():
            if isinstance(value, tuple) and len(value) != len(rows):
                raise InputError(f"There are {len(value)} {name} for {len(rows)} FRFs. Give one for each.")
            object.__setattr__(self, name, value)
        if not (np.isfinite(frequency_hz).all() and (np.diff(frequency_hz) > 0).all()):
            raise InputError(f"{self.origins[0]}: the frequencies do not rise. Export it again.")
        for name in _WINDOWS:
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"{self.origins[0]}: {name} is {getattr(self, name):g}. Make it 0 or more.")
        for name in ("coherence", "h2", "standard_error"):
            if (rows_given := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.atleast_2d(rows_given))
                if getattr(self, name).shape != values.shape:
                    raise InputError(f"{name} has another shape than the FRFs. Give a row for each FRF.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{out}/{at}" for out, at in zip(self.responses, self.references, strict=True))


def windows_to_text(frfs: FrfSet) -> str:
    """Neither UFF nor CSV has a field for these, so they go in a line of text."""
    return " ".join(f"{name}={getattr(frfs, name):.10g}" for name in _WINDOWS)


def windows_from_text(text: str) -> dict[str, Any]:
    found = {name: re.search(rf"{name}=(\d+\.?\d*(?:e[+-]?\d+)?)", text) for name in _WINDOWS}
    return {name: float(match[1]) for name, match in found.items() if match}


def check_same_axis(frequency_hz: Reals, origin: str, first_hz: Reals, first_origin: str) -> None:
    if len(frequency_hz) != len(first_hz) or not np.allclose(frequency_hz, first_hz, rtol=2e-5, atol=0):
        own, other = (f"{len(f)} lines from {f[0]:.6g} to {f[-1]:.6g} Hz" for f in (frequency_hz, first_hz))
        raise InputError(
            f"{origin} has {own}, but {first_origin} has {other}. Export every FRF on one frequency axis."
        )
