"""Time records: channels that were sampled together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Reals

FEWEST_SAMPLES = 64
_SAME_RATE = 1e-4
_FLAT_TOP_SAMPLES = 3
_TIES_OF_A_RAIL = 5
_FEWEST_LEVELS = 200  # a coarser signal reaches its largest value again and again without clipping


@dataclass(frozen=True, eq=False)
class Recording:
    """Responses by DOF name, and the force at `force_dof` if it was measured.

    It may hold one hit, several hits, a shaker run or a free decay. `origin` names it in messages.
    """

    sample_s: float
    responses: Mapping[str, Reals]
    force: Reals | None = None
    _: KW_ONLY
    force_dof: str = "force"
    geometry: Geometry | None = None
    origin: str = "the recording"

    def __post_init__(self) -> None:
        if not 0 < self.sample_s < math.inf:
            raise InputError(f"{self.origin} has a time step of {self.sample_s:g} s. Make it positive.")
        if not self.responses:
            raise InputError(f"{self.origin} has no response beside the force. Export the sensors too.")
        object.__setattr__(self, "responses", {k: np.asarray(v, float) for k, v in self.responses.items()})
        if self.force is not None:
            object.__setattr__(self, "force", np.asarray(self.force, float))
        first = next(iter(self.responses.values()))
        for name, signal in self.channels.items():
            if signal.ndim != 1 or signal.shape != first.shape:
                fault = f"{signal.size} samples where others have {first.size}. Export them together"
            elif len(signal) < FEWEST_SAMPLES:
                fault = f"only {len(signal)} samples. Record at least {FEWEST_SAMPLES}"
            elif not np.isfinite(signal).all():
                fault = "values that are not numbers. Export it again"
            else:
                continue
            raise InputError(f"{self.origin}: {name} has {fault}.")

    @property
    def channels(self) -> dict[str, Reals]:
        """Every signal, under the words that messages use for it."""
        force = {} if self.force is None else {"the force": self.force}
        return force | {f"response {dof}": signal for dof, signal in self.responses.items()}

    @property
    def stacked(self) -> Reals:
        """The responses, a row each."""
        return np.array(list(self.responses.values()))


def common_step_s(recordings: Sequence[Recording]) -> float:
    if not recordings:
        raise InputError("There are no recordings. Give at least one.")
    first = recordings[0]
    for other in recordings:
        if not math.isclose(other.sample_s, first.sample_s, rel_tol=_SAME_RATE):
            raise InputError(
                f"{other.origin} is sampled at {1 / other.sample_s:.6g} Hz, but {first.origin} at "
                f"{1 / first.sample_s:.6g} Hz. Use one rate for the whole test."
            )
    return first.sample_s


def even_step_s(time_s: Reals, origin: str) -> float:
    """The step of an even time axis. Times may be rounded, as a text file holds them, but none missing."""
    if len(time_s) < FEWEST_SAMPLES:
        raise InputError(f"{origin} has only {len(time_s)} samples. Record at least {FEWEST_SAMPLES}.")
    index, elapsed_s = np.arange(len(time_s)), time_s - time_s[0]
    step_s, start_s = np.polyfit(index, elapsed_s, 1) if np.isfinite(time_s).all() else (0.0, 0.0)
    steps_s = np.diff(elapsed_s)
    error_s = np.abs(elapsed_s - start_s - step_s * index)
    # Rounding makes many steps uneven, and a dropped sample only one.
    lone_gap = 0 < np.sum(steps_s > 1.9 * step_s) <= len(steps_s) // 100 and steps_s.min() > 0.6 * step_s
    # Times that are rounded to more than the step repeat.
    rounding_s = np.median(steps_s[steps_s > 0]) if step_s > 0 and np.mean(steps_s == 0) > 0.01 else step_s
    if not step_s > 0 or lone_gap or error_s.max() > rounding_s / 2 + step_s / 4:
        at_s = time_s[np.argmax(np.abs(steps_s - step_s))]
        raise InputError(f"{origin} is not evenly sampled near {at_s:g} s. Export it without gaps.")
    return float(step_s)


def clipped(signal: Reals, *, periodic: bool = False) -> NDArray[np.bool_]:
    """The samples at which a channel was overloaded: a flat top with steep sides, or many equal peaks."""
    found = np.zeros(len(signal), bool)
    for rail in (signal == signal.max(), signal == signal.min()):
        count = np.count_nonzero(rail)
        if not _FLAT_TOP_SAMPLES <= count < len(signal) / 2 or signal[rail][0] == 0:
            continue
        level = max(np.diff(np.unique(signal)).min(), 1e-5 * np.abs(signal).max())
        sides = np.abs(np.diff(signal))[np.diff(rail)]
        flat = np.convolve(rail, np.ones(_FLAT_TOP_SAMPLES)).max() == _FLAT_TOP_SAMPLES
        at_rest = abs(signal[rail][0] - np.median(signal)) < np.ptp(signal) / 10
        resolved = np.ptp(signal) > _FEWEST_LEVELS * level
        if resolved and not at_rest and sides.max() > 8 * level:
            found |= rail & (flat or (count >= _TIES_OF_A_RAIL and not periodic))
    return found
