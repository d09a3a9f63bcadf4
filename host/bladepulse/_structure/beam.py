"""The beam model: a clamped blade at rest, its damage, and its modes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from bladepulse import InputError
from bladepulse._structure.blade import Blade
from bladepulse._structure.damage import Crack, Damage
from bladepulse._structure.elements import Elements
from bladepulse._structure.modes import Complexes, Direction, Mode, ModeSet, Reals, unit_scale

MOST_ELEMENTS = 600
_ELEMENTS_PER_MODE = 2


@dataclass(frozen=True, eq=False)
class Beam:
    """Flap, edge and torsion are uncoupled. `damping_ratio` is that of every undamaged mode."""

    blade: Blade
    _: KW_ONLY
    damage: Sequence[Damage] = ()
    elements: int = 80
    damping_ratio: float = 0.005

    def __post_init__(self) -> None:
        if not 4 <= self.elements <= MOST_ELEMENTS:
            raise InputError(f"{self.elements} elements are out of range. Use 4 to {MOST_ELEMENTS}.")
        if not 0 <= self.damping_ratio <= 0.3:
            raise InputError(f"A damping ratio of {self.damping_ratio:g} is out of range. Give 0 to 0.3.")
        for damage in self.damage:
            start_m = damage.span_m if isinstance(damage, Crack) else damage.start_m
            if start_m >= self.blade.length_m:
                raise InputError(
                    f"Damage at {start_m:g} m is off a blade of {self.blade.length_m:g} m. Move it inboard."
                )

    def modes(self, *, count: int = 8, span_m: ArrayLike | None = None) -> ModeSet:
        """The lowest modes of all directions, with shapes at `span_m` (by default, 40 even steps)."""
        length_m = self.blade.length_m
        at_m = np.linspace(0, length_m, 41)[1:] if span_m is None else np.atleast_1d(np.array(span_m, float))
        modes = []
        for direction in self.blade.directions:
            frequency_hz, damping, shapes = solve_beam(self, direction, count, at_m)
            modes += [
                Mode(float(f), direction, order, damping_ratio=float(zeta), shape=shape * unit_scale(shape))
                for order, (f, zeta, shape) in enumerate(zip(frequency_hz, damping, shapes.T, strict=True), 1)
            ]
        lowest = sorted(modes, key=lambda mode: mode.frequency_hz)[:count]
        return ModeSet(tuple(lowest), span_m=at_m, source="model")


def solve_beam(beam: Beam, direction: Direction, count: int, span_m: Reals) -> tuple[Reals, Reals, Complexes]:
    """One direction's frequencies in Hz, damping ratios, and mass-normalised shapes as columns."""
    most = beam.elements // _ELEMENTS_PER_MODE
    if not 1 <= count <= most:
        raise InputError(f"{beam.elements} elements resolve 1 to {most} modes, not {count}. Change either.")
    if not (span_m.size and (span_m >= 0).all() and (span_m <= beam.blade.length_m * (1 + 1e-6)).all()):
        raise InputError(f"A position is off the blade. Keep them from 0 to {beam.blade.length_m:g} m.")
    elements = Elements(beam.blade, direction, beam.elements, beam.damage)
    deflection, loss = elements.deflection(span_m), elements.local_loss()
    if not loss.any():
        frequency_hz, vectors = elements.solve(count)
        return frequency_hz, np.full(count, beam.damping_ratio), (deflection @ vectors).astype(complex)
    # Hysteretic damping: the eigenvalues are ω²(1 + iη), and η = 2ζ.
    inverse, modal = linalg.eig(np.linalg.solve(elements.stiffness + 1j * loss, elements.mass))
    lowest = np.argsort(-np.abs(inverse))[:count]
    squared, modal = 1 / inverse[lowest], modal[:, lowest]
    modal /= np.sqrt(np.sum(modal * (elements.mass @ modal), axis=0))
    damping = beam.damping_ratio + squared.imag / squared.real / 2
    return np.sqrt(squared.real) / (2 * np.pi), damping, deflection @ modal
