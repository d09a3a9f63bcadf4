"""A blade's distributed properties."""

from dataclasses import dataclass, fields

import numpy as np

from bladepulse import InputError
from bladepulse._structure.modes import DIRECTIONS, Direction, Reals

# E/ρ of the NREL 5 MW blade's root: a thin tube, 3.54 m across, with EI/m = 2.67e7 m⁴/s².
_SPECIFIC_MODULUS_M2_S2 = 1.7e7


@dataclass(frozen=True, eq=False)
class Blade:
    """Properties at stations from the root outwards, linear in between. A repeated station makes a step.

    Edgewise bending needs its stiffness; torsion needs its stiffness and its inertia per length.
    `thickness_m` and `chord_m` size a crack's effect, and are estimated if absent.
    `notes` are warnings from reading its file.
    """

    span_m: Reals
    mass_kg_m: Reals
    flap_stiffness_nm2: Reals
    edge_stiffness_nm2: Reals | None = None
    torsion_stiffness_nm2: Reals | None = None
    torsion_inertia_kg_m: Reals | None = None
    thickness_m: Reals | None = None
    chord_m: Reals | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        span_m = np.asarray(self.span_m, float)
        if span_m.ndim != 1 or len(span_m) < 2 or not np.isfinite(span_m).all():
            raise InputError("A blade needs span_m at two stations or more. Give the root and the tip.")
        if span_m[0] < 0 or (np.diff(span_m) < 0).any() or span_m[-1] == span_m[0]:
            raise InputError("span_m must rise from the root to the tip. Sort the stations.")
        object.__setattr__(self, "span_m", span_m)
        for name in (field.name for field in fields(self)[1:-1] if getattr(self, field.name) is not None):
            object.__setattr__(self, name, self._checked(name))
        if self.torsion_stiffness_nm2 is not None and self.torsion_inertia_kg_m is None:
            raise InputError("Torsion needs torsion_inertia_kg_m beside its stiffness. Add that column.")

    def _checked(self, name: str) -> Reals:
        values = np.asarray(getattr(self, name), float)
        if values.ndim and values.shape != self.span_m.shape:
            raise InputError(
                f"{name} has {values.size} values for {len(self.span_m)} stations. Give one each."
            )
        values = values * np.ones_like(self.span_m)
        good = np.isfinite(values) & (values > 0)
        good[-1] |= values[-1] == 0  # a pointed tip
        if not good.all():
            station = np.argmin(good)
            raise InputError(
                f"{name} is {values[station]:g} at {self.span_m[station]:g} m. Make it positive."
            )
        return values

    @property
    def length_m(self) -> float:
        return float(self.span_m[-1])

    @property
    def directions(self) -> tuple[Direction, ...]:
        return tuple(name for name in DIRECTIONS if getattr(self, f"{name}_stiffness_nm2") is not None)

    def stiffness_at(self, direction: Direction, span_m: Reals) -> Reals:
        """EI, or GJ for torsion."""
        if direction not in self.directions:
            raise InputError(f"The blade has no {direction} stiffness. Add {direction}_stiffness_nm2.")
        return np.interp(span_m, self.span_m, getattr(self, f"{direction}_stiffness_nm2"))

    def inertia_at(self, direction: Direction, span_m: Reals) -> Reals:
        """Mass per length, or polar moment of inertia per length for torsion."""
        twists = direction == "torsion" and self.torsion_inertia_kg_m is not None
        return np.interp(span_m, self.span_m, self.torsion_inertia_kg_m if twists else self.mass_kg_m)  # type: ignore[arg-type]

    def height_at(self, direction: Direction, span_m: Reals) -> Reals:
        """The section's size in the direction of bending; if not given, a thin glass-fibre tube's."""
        given = self.thickness_m if direction == "flap" else self.chord_m
        if given is not None:
            return np.interp(span_m, self.span_m, given)
        per_mass = self.stiffness_at(direction, span_m) / self.inertia_at(direction, span_m)
        return np.sqrt(8 * per_mass / _SPECIFIC_MODULUS_M2_S2)
