"""The complex modes of a blade with viscoelastic local damping (Khoshmanesh, Watson and Zarouchas 2023)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bladepulse import InputError, OperationError
from bladepulse._structure.elements import Elements
from bladepulse._structure.modes import Complexes, Direction, Reals, unit_scale
from bladepulse.modal import Blade, Mode, ModeSet

ELEMENTS = 80
_TOLERANCE = 1e-12
_MOST_STEPS = 300


@dataclass(frozen=True)
class Ghm:
    """The Golla–Hughes–McTavish material: its modulus is E⁰·(1 + `relaxation(s)`)."""

    alpha: float
    zeta: float
    omega_rad_s: float

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in (self.alpha, self.zeta, self.omega_rad_s)):
            raise InputError("A GHM material's parameters are all positive. Correct them.")

    @classmethod
    def with_loss_factor(cls, loss_factor: float, frequency_hz: float) -> "Ghm":
        """A material with this loss factor at this frequency, where it adds next to no stiffness."""
        omega = 2 * math.pi * frequency_hz
        return cls(loss_factor / cls(1, 0.5, 4 * omega).relaxation(1j * omega).imag, 0.5, 4 * omega)

    def relaxation(self, s: complex) -> complex:
        """Eq. 24."""
        lag = s * (s + 2 * self.zeta * self.omega_rad_s)
        return self.alpha * lag / (lag + self.omega_rad_s**2)


@dataclass(frozen=True)
class DampedZone:
    """`intensity` is the zone's loss factor over the healthy one: the DIL of Eq. 26."""

    start_m: float
    end_m: float
    intensity: float


def viscoelastic_modes(
    blade: Blade,
    material: Ghm,
    zones: Sequence[DampedZone] = (),
    *,
    count: int = 3,
    span_m: ArrayLike,
    direction: Direction = "flap",
) -> ModeSet:
    """The lowest complex modes of one direction, as sums of all the undamped ones (Eq. 34)."""
    at_m = np.atleast_1d(np.asarray(span_m, float))
    if not 1 <= count <= ELEMENTS // 4 or not ((at_m >= 0) & (at_m <= blade.length_m)).all():
        raise InputError(f"Ask for 1 to {ELEMENTS // 4} modes, at positions from 0 to {blade.length_m:g} m.")
    if not all(0 <= zone.start_m < zone.end_m <= blade.length_m and zone.intensity >= 0 for zone in zones):
        raise InputError("A damped zone is off the blade, empty or of negative intensity. Correct it.")
    elements = Elements(blade, direction, ELEMENTS)
    frequency_hz, vectors = elements.solve(len(elements.mass))
    eigenvalues = (2 * np.pi * frequency_hz) ** 2
    lossy = np.diag(eigenvalues)
    for zone in zones:
        lossy += (
            (zone.intensity - 1) * vectors.T @ elements.stiffness_between(zone.start_m, zone.end_m) @ vectors
        )
    deflection = elements.deflection(at_m) @ vectors
    modes = []
    for order in range(count):
        root, weights = neumann_mode(eigenvalues, lambda s: material.relaxation(s) * lossy, order)
        shape = deflection @ weights
        hz, damping = abs(root) / (2 * math.pi), -root.real / abs(root)
        modes.append(Mode(hz, direction, order + 1, damping_ratio=damping, shape=shape * unit_scale(shape)))
    return ModeSet(tuple(modes), span_m=at_m)


def neumann_mode(
    eigenvalues: Reals, damping: Callable[[complex], np.ndarray], mode: int
) -> tuple[complex, Complexes]:
    """One root s, and its weights on the undamped modes, by Eq. 35 to 46. `damping(s)` is Eq. 36.

    The root comes from Eq. 45, which the paper's Eq. 47 does not solve.
    """
    others = np.arange(len(eigenvalues)) != mode
    root = 1j * math.sqrt(eigenvalues[mode])
    for _ in range(_MOST_STEPS):
        matrix = damping(root)
        pivots = -(root**2 + eigenvalues + np.diag(matrix))[others]  # P
        coupling = (matrix - np.diag(np.diag(matrix)))[np.ix_(others, others)]  # Q
        weights = _neumann_series(coupling / pivots[:, None], matrix[others, mode] / pivots)
        theta = matrix[mode, mode] + matrix[mode, others] @ weights
        root, last = 1j * np.sqrt(eigenvalues[mode] + theta), root
        if abs(root - last) < _TOLERANCE * abs(root):
            return complex(root), np.insert(weights, mode, 1)
    raise OperationError("The Neumann iteration does not settle. Use less damping.")


def _neumann_series(ratio: Complexes, first: Complexes) -> Complexes:
    """Eq. 42."""
    total = term = first
    for _ in range(_MOST_STEPS):
        term = ratio @ term
        total = total + term
        size = np.abs(term).max()
        if size <= _TOLERANCE * np.abs(total).max():
            return total
        if size > 1e6:
            break
    raise OperationError("The Neumann series diverges, as the damping couples the modes too much. Use less.")
