"""A cantilever that shares no code, mesh or crack law with the product, to make test data for `locate`.

Point masses sit on a massless beam whose influence coefficients come from the unit-load method.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy.interpolate import PchipInterpolator

# An invented blade with the proportions of a modern one: share of length, kg/m, N·m² (flap, edge), m.
_SECTIONS = np.array(
    [
        [0.00, 700.0, 1.8e10, 1.8e10, 0.056],
        [0.04, 690.0, 1.6e10, 1.8e10, 0.056],
        [0.10, 430.0, 6.5e9, 9.5e9, 0.050],
        [0.20, 390.0, 3.4e9, 6.8e9, 0.034],
        [0.35, 320.0, 1.6e9, 4.1e9, 0.022],
        [0.50, 260.0, 6.5e8, 2.6e9, 0.015],
        [0.65, 185.0, 2.0e8, 1.4e9, 0.011],
        [0.80, 120.0, 7.0e7, 6.0e8, 0.008],
        [0.93, 68.0, 2.5e7, 2.8e8, 0.006],
        [1.00, 12.0, 1.0e6, 1.0e7, 0.004],
    ]
)


@dataclass(frozen=True)
class Sections:
    span_m: np.ndarray
    mass_kg_m: np.ndarray
    flap_nm2: np.ndarray
    edge_nm2: np.ndarray
    thickness_m: np.ndarray

    def distorted(self, rng, stiffness, mass=0.0):
        """The same blade with smooth random errors that reach the given shares."""

        def field(size):
            waves = np.cos(np.pi * np.outer(self.span_m / self.span_m[-1], np.arange(1, 5)))
            error = waves @ rng.normal(size=4)
            return 1 + size * error / np.abs(error).max()

        return replace(
            self,
            flap_nm2=self.flap_nm2 * field(stiffness),
            edge_nm2=self.edge_nm2 * field(stiffness),
            mass_kg_m=self.mass_kg_m * field(mass),
        )

    @property
    def mass_kg(self):
        return np.trapezoid(self.mass_kg_m, self.span_m)

    def softened(self, share):
        return replace(self, flap_nm2=self.flap_nm2 * (1 - share), edge_nm2=self.edge_nm2 * (1 - share))


def tapered_blade(length_m):
    shares = np.linspace(0, 1, 41)
    mass, flap, edge, thickness = np.exp(
        PchipInterpolator(_SECTIONS[:, 0], np.log(_SECTIONS[:, 1:]))(shares)
    ).T
    size = length_m / 61.5
    return Sections(shares * length_m, mass * size**2, flap * size**4, edge * size**4, thickness * length_m)


def stubby_blade(length_m):
    """Another invented blade, of an older kind: no heavy root, a gentler taper and a blunt tip."""
    shares = np.linspace(0, 1, 33)
    size = length_m / 20
    flap = 1.6e8 * np.exp(-3.2 * shares - 2.6 * shares**2) * size**4
    edge = 2.2e8 * np.exp(-1.7 * shares - 2.9 * shares**2) * size**4
    mass = (165 - 215 * shares + 68 * shares**2) * size**2
    return Sections(shares * length_m, mass, flap, edge, length_m * 0.045 * np.exp(-2.3 * shares))


def uniform_beam(length_m, mass_kg_m, stiffness_nm2, thickness_m):
    both = np.ones(2)
    stiffness = stiffness_nm2 * both
    return Sections(np.array([0, length_m]), mass_kg_m * both, stiffness, 9 * stiffness, thickness_m * both)


@dataclass(frozen=True)
class Zone:
    span_m: float
    extent_m: float
    stiffness_loss: float = 0.0
    added_loss_factor: float = 0.0


@dataclass(frozen=True)
class Crack:
    span_m: float
    depth: float

    def equivalent_length_m(self, thickness_m):
        """Compliance times EI, by integrating Tada's stress intensity factor for bending."""
        depth = (np.arange(200) + 0.5) / 200 * self.depth
        angle = np.pi * depth / 2
        factor = np.sqrt(np.tan(angle) / angle) * (0.923 + 0.199 * (1 - np.sin(angle)) ** 4) / np.cos(angle)
        return 6 * np.pi * thickness_m * np.mean(depth * factor**2) * self.depth


@dataclass(frozen=True)
class Mass:
    """Ice or water between two places. Its density grows with distance from the first, to `power`."""

    start_m: float
    end_m: float
    kg: float
    power: float = 0.0

    def lumps(self):
        """Places and kilograms."""
        shares = (np.arange(12) + 0.5) / 12
        weights = shares**self.power
        return self.start_m + shares * (self.end_m - self.start_m), self.kg * weights / weights.sum()


def bending_modes(
    sections, count, at_m=(), *, direction="flap", damage=(), loss_factor=0.0, shear=0.0, masses=(), root=0.0
):
    """Frequencies, damping ratios and shapes (a row a mode). `shear` is EI / (GA L²) at the root.

    `root` is the flexibility of a spring there, as a share of the length at the root's flapwise stiffness.
    """
    length_m = sections.span_m[-1]
    bounds = length_m * np.linspace(0, 1, 74) ** 0.9
    masses_m = (bounds[1:] + bounds[:-1]) / 2
    cuts = [
        zone.span_m + side * zone.extent_m / 2
        for zone in damage
        if isinstance(zone, Zone)
        for side in (-1, 1)
    ]
    cuts = np.unique(np.clip([*np.linspace(0, length_m, 613), *cuts], 0, length_m))
    x, dx = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    section_nm2 = getattr(sections, f"{direction}_nm2")
    healthy = np.interp(x, sections.span_m, section_nm2)
    stiffness, losses = healthy.copy(), np.full(x.size, loss_factor)
    hinges_m, hinges = [0.0], [root * length_m / sections.flap_nm2[0]]
    for item in damage:
        if isinstance(item, Zone):
            inside = np.abs(x - item.span_m) < item.extent_m / 2
            stiffness[inside] *= 1 - item.stiffness_loss
            losses[inside] += item.added_loss_factor
        else:
            thickness_m = np.interp(item.span_m, sections.span_m, sections.thickness_m)
            hinges_m.append(item.span_m)
            hinges.append(item.equivalent_length_m(thickness_m) / np.interp(item.span_m, x, healthy))
    compliance = np.r_[dx / stiffness, hinges]
    shear_compliance = shear * length_m**2 * dx / healthy * (healthy / healthy[0]) ** 0.6
    if losses.any():
        compliance = compliance / (1 + 1j * np.r_[losses, np.full(len(hinges), loss_factor)])
        shear_compliance = shear_compliance / (1 + 1j * loss_factor)

    def influence(points_m):
        def arms(at):
            return np.maximum(np.subtract.outer(at, np.r_[x, hinges_m]), 0)

        sheared = np.interp(np.minimum.outer(points_m, masses_m), cuts, np.r_[0, np.cumsum(shear_compliance)])
        return arms(points_m) * compliance @ arms(masses_m).T + sheared

    density = np.interp(x, sections.span_m, sections.mass_kg_m)
    kg = np.diff(np.interp(bounds, cuts, np.r_[0, np.cumsum(density * dx)]))
    masses_m, kg = np.hstack([(masses_m, kg), *(mass.lumps() for mass in masses)])
    root_mass = np.sqrt(kg)
    matrix = influence(masses_m) * np.outer(root_mass, root_mass)
    inverses, vectors = (scipy.linalg.eig if losses.any() else scipy.linalg.eigh)(matrix)
    lowest = np.argsort(-np.abs(inverses))[:count]
    roots = np.sqrt(1 / inverses[lowest])
    shapes = (influence(np.asarray(at_m, float)) @ (vectors[:, lowest] * root_mass[:, None])).T
    return np.abs(roots) / (2 * np.pi), roots.imag / np.abs(roots), shapes
