"""Modes: what a test or a model says of a blade."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Direction = Literal["flap", "edge", "torsion"]
DIRECTIONS: tuple[Direction, ...] = ("flap", "edge", "torsion")

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Component:
    """A mode's motion in a direction other than its own, on the scale of its `shape`."""

    shape: Complexes
    shape_sd: Reals | None = None


@dataclass(frozen=True, eq=False)
class Mode:
    """One mode. Only the undamped natural frequency is sure to be known.

    `shape` is the motion in `direction`, and is NaN where that was not measured. `shape_sd` is the
    standard deviation of each entry's real part, and equally of its imaginary part. `order` counts
    the modes of one direction, from 1.
    """

    frequency_hz: float
    direction: Direction | None = None
    order: int | None = None
    frequency_sd_hz: float | None = None
    damping_ratio: float | None = None
    damping_sd: float | None = None
    shape: Complexes | None = None
    shape_sd: Reals | None = None
    coupled: Mapping[Direction, Component] = field(default_factory=dict)

    @property
    def label(self) -> str | None:
        """Such as "2nd flap"."""
        if self.direction is None or self.order is None:
            return self.direction
        suffix = (
            "th" if self.order % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(self.order % 10)
        )
        return f"{self.order}{suffix or 'th'} {self.direction}"

    @property
    def log_decrement(self) -> float | None:
        """Larsen et al. 2002, Eq. 4."""
        if self.damping_ratio is None:
            return None
        return 2 * math.pi * self.damping_ratio / math.sqrt(1 - self.damping_ratio**2)

    @property
    def log_decrement_sd(self) -> float | None:
        if self.damping_ratio is None or self.damping_sd is None:
            return None
        return 2 * math.pi * self.damping_sd / (1 - self.damping_ratio**2) ** 1.5


@dataclass(frozen=True, eq=False)
class ModeSet:
    """The modes of one test or model.

    `span_m` places each entry of the shapes. A test without geometry names them in `dofs` instead.
    `notes` are warnings for whoever uses the result.
    """

    modes: tuple[Mode, ...]
    span_m: Reals | None = None
    dofs: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    source: Literal["test", "model"] | None = None


def unit_scale(shape: Complexes) -> complex:
    """The factor that makes a shape as real as it can be, and its largest entry 1 in size and positive."""
    known = shape[np.isfinite(shape)]
    if not known.any():
        return 1.0
    largest = known[np.argmax(np.abs(known))]
    turn = np.exp(-0.5j * np.angle(np.sum((known / abs(largest)) ** 2)))
    return complex(turn * math.copysign(1, (turn * largest).real) / abs(largest))
