"""Damage that the beam model can carry."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bladepulse import InputError
from bladepulse._structure.modes import Reals

DEEPEST_CRACK = 0.9
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def _check_zone(start_m: float, end_m: float) -> None:
    if not 0 <= start_m < end_m < math.inf:
        raise InputError(f"A zone from {start_m:g} to {end_m:g} m is empty. Give its inner end first.")


@dataclass(frozen=True)
class StiffnessLoss:
    """A zone that has lost this fraction of its stiffness, in every direction."""

    start_m: float
    end_m: float
    loss: float

    def __post_init__(self) -> None:
        _check_zone(self.start_m, self.end_m)
        if not 0 <= self.loss < 1:
            raise InputError(f"A stiffness loss of {self.loss:g} is impossible. Give a fraction below 1.")


@dataclass(frozen=True)
class LocalDamping:
    """A zone whose material has this loss factor on top of the blade's own."""

    start_m: float
    end_m: float
    loss_factor: float

    def __post_init__(self) -> None:
        _check_zone(self.start_m, self.end_m)
        if not 0 <= self.loss_factor <= 2:
            raise InputError(f"A loss factor of {self.loss_factor:g} is out of range. Give one from 0 to 2.")


@dataclass(frozen=True)
class Crack:
    """An open crack through this fraction of the section: a hinge in flap and edge, and none in torsion."""

    span_m: float
    depth: float

    def __post_init__(self) -> None:
        if not 0 <= self.span_m < math.inf:
            raise InputError(f"A crack at {self.span_m:g} m is off the blade. Measure it from the root.")
        if not 0 <= self.depth <= DEEPEST_CRACK:
            raise InputError(
                f"A crack depth of {self.depth:g} is out of range. Give a fraction up to {DEEPEST_CRACK}."
            )


Damage = StiffnessLoss | LocalDamping | Crack


def crack_flexibility(depth: ArrayLike) -> Reals:
    """A crack's rotation per moment, in units of section height / EI.

    Castigliano's theorem, 6π ∫ a F(a)² da, on the stress intensity of an edge-cracked strip in bending
    (Tada, Paris and Irwin 2000), in plane stress.
    """
    half = np.asarray(depth, float)[..., None] / 2
    a = half * (_POINTS + 1)
    angle = np.pi * a / 2
    a_f_squared = (
        2 / np.pi * np.tan(angle) * ((0.923 + 0.199 * (1 - np.sin(angle)) ** 4) / np.cos(angle)) ** 2
    )
    return 6 * np.pi * (half * a_f_squared) @ _WEIGHTS
