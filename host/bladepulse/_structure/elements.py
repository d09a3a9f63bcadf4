"""Finite elements for one direction of a clamped blade: Euler–Bernoulli bending, or St Venant torsion.

An element's stiffness is the inverse of its flexibility, integrated piece by piece. That is exact for any
taper, damaged zone or hinge inside it, so damage moves freely on one mesh. The freedoms, from the first
free node outwards, are deflection and slope in bending, and the angle in torsion.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from bladepulse._structure.blade import Blade
from bladepulse._structure.damage import Crack, Damage, LocalDamping, StiffnessLoss, crack_flexibility
from bladepulse._structure.modes import Direction, Reals

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Elements:
    """`stiffness` and `mass` are the assembled matrices, with the root's freedoms removed."""

    def __init__(self, blade: Blade, direction: Direction, count: int, damage: Sequence[Damage] = ()) -> None:
        self._blade, self._direction, self._damage = blade, direction, damage
        self._per_node = 1 if direction == "torsion" else 2
        self._step_m = blade.length_m / count
        self.node_m = np.linspace(0, blade.length_m, count + 1)
        # The outer node's motion relative to a rigid extension of the inner one.
        self._deformation = np.array(
            [[-1.0, 1.0]] if direction == "torsion" else [[-1, -self._step_m, 1, 0], [0, -1, 0, 1]]
        )
        at_m, compliance = self._compliances()
        arms = self._arms(at_m)
        flexibility = self._summed(at_m, compliance, arms)
        self._end_loads = np.linalg.solve(flexibility, self._deformation)
        self.stiffness = self._assembled(self._deformation.T @ self._end_loads)
        self.mass = self._assembled(self._element_masses())

    def solve(self, count: int) -> tuple[Reals, Reals]:
        """The lowest undamped frequencies in Hz, and their mass-normalised vectors as columns."""
        size = len(self.mass)
        # Posed for 1/ω², which keeps the lowest modes accurate on a fine mesh.
        inverse, vectors = linalg.eigh(self.mass, self.stiffness, subset_by_index=(size - count, size - 1))
        inverse, vectors = inverse[::-1], vectors[:, ::-1]
        tip_sign = np.copysign(1, vectors[-self._per_node])
        return 1 / (2 * math.pi * np.sqrt(inverse)), vectors * tip_sign / np.sqrt(inverse)

    def stiffness_between(self, start_m: float, end_m: float) -> Reals:
        """The part of `stiffness` whose strain energy lies in this zone."""
        at_m, compliance = self._compliances([start_m, end_m])
        inside = (at_m >= start_m) & (at_m < end_m)
        return self._assembled(self._summed(at_m, compliance * inside, self._local_moments(at_m)))

    def local_loss(self) -> Reals:
        """The imaginary stiffness that zones of local damping add."""
        zones = [zone for zone in self._damage if isinstance(zone, LocalDamping)]
        parts = (zone.loss_factor * self.stiffness_between(zone.start_m, zone.end_m) for zone in zones)
        return sum(parts, np.zeros_like(self.stiffness))

    def moment(self, span_m: ArrayLike) -> Reals:
        """The matrix from freedoms to bending moment (or torque) at these positions."""
        at_m = np.atleast_1d(np.asarray(span_m, float))
        return self._spread(at_m, self._local_moments(at_m))

    def curvature(self, span_m: ArrayLike) -> Reals:
        """The matrix from freedoms to curvature (or rate of twist) at these positions."""
        at_m = np.atleast_1d(np.asarray(span_m, float))
        return self.moment(at_m) / self._stiffness_at(at_m)[:, None]

    def deflection(self, span_m: ArrayLike) -> Reals:
        """The matrix from freedoms to deflection (or twist) at these positions, a crack's kink included."""
        at_m = np.atleast_1d(np.asarray(span_m, float))
        element = self._element(at_m)
        inner_m, compliance = self._compliances(at_m)
        inboard = (self._element(inner_m) == element[:, None]) & (inner_m < at_m[:, None])
        lever = inboard * (at_m[:, None] - inner_m) ** (self._per_node - 1)
        local = (lever * compliance) @ self._local_moments(inner_m)
        local[:, 0] += 1
        if self._per_node == 2:
            local[:, 1] += at_m - self.node_m[element]
        return self._spread(at_m, local)

    def _element(self, at_m: Reals) -> NDArray[np.intp]:
        return np.clip(np.searchsorted(self.node_m, at_m, side="right") - 1, 0, len(self.node_m) - 2)

    def _quadrature(self, cuts_m: ArrayLike = ()) -> tuple[Reals, Reals]:
        """Gauss points and their lengths, on pieces within which every property is smooth."""
        marks = [[d.span_m] if isinstance(d, Crack) else [d.start_m, d.end_m] for d in self._damage]
        edges = np.concatenate([self.node_m, self._blade.span_m, np.asarray(cuts_m), *marks])
        edges = np.unique(np.clip(edges, 0, self._blade.length_m))
        half_m = np.diff(edges)[:, None] / 2
        at_m = (edges[:-1, None] + half_m * (_POINTS + 1)).ravel()
        return np.minimum(at_m, self._blade.length_m * (1 - 1e-12)), (half_m * _WEIGHTS).ravel()

    def _stiffness_at(self, at_m: Reals) -> Reals:
        stiffness = self._blade.stiffness_at(self._direction, at_m)
        for zone in self._damage:
            if isinstance(zone, StiffnessLoss):
                stiffness[(at_m >= zone.start_m) & (at_m < zone.end_m)] *= 1 - zone.loss
        return stiffness

    def _compliances(self, cuts_m: ArrayLike = ()) -> tuple[Reals, Reals]:
        """The beam as a row of small hinges, each with its rotation per moment. A crack is one more."""
        at_m, length_m = self._quadrature(cuts_m)
        cracks = [d for d in self._damage if isinstance(d, Crack) and self._per_node == 2]
        crack_m = np.array([crack.span_m for crack in cracks])
        height_m = self._blade.height_at(self._direction, crack_m)
        at_m = np.append(at_m, crack_m)
        length_m = np.append(length_m, height_m * crack_flexibility([crack.depth for crack in cracks]))
        return at_m, length_m / self._stiffness_at(at_m)

    def _arms(self, at_m: Reals) -> Reals:
        """The moment here for each unit load on the element's outer end."""
        to_end_m = self.node_m[self._element(at_m) + 1] - at_m
        return np.column_stack([to_end_m, np.ones_like(at_m)])[:, -self._per_node :]

    def _local_moments(self, at_m: Reals) -> Reals:
        return np.einsum("pl,plf->pf", self._arms(at_m), self._end_loads[self._element(at_m)])

    def _element_masses(self) -> Reals:
        at_m, length_m = self._quadrature()
        mass = length_m * self._blade.inertia_at(self._direction, at_m)
        h = self._step_m
        x = (at_m - self.node_m[self._element(at_m)]) / h
        if self._per_node == 2:
            cubics = [
                (1 + 2 * x) * (1 - x) ** 2,
                h * x * (1 - x) ** 2,
                x**2 * (3 - 2 * x),
                h * x**2 * (x - 1),
            ]
            return self._summed(at_m, mass, np.column_stack(cubics))
        # The mean of consistent and lumped mass cancels their second-order errors.
        consistent = self._summed(at_m, mass, np.column_stack([1 - x, x]))
        return (consistent + np.eye(2) * consistent.sum(axis=2, keepdims=True)) / 2

    def _summed(self, at_m: Reals, weights: Reals, rows: Reals) -> Reals:
        """Each element's sum of weight · rowᵀ row over its points."""
        total = np.zeros((len(self.node_m) - 1, rows.shape[1], rows.shape[1]))
        np.add.at(total, self._element(at_m), weights[:, None, None] * rows[:, :, None] * rows[:, None, :])
        return total

    def _freedoms(self, element: NDArray[np.intp]) -> NDArray[np.intp]:
        return self._per_node * element[:, None] + np.arange(2 * self._per_node)

    def _assembled(self, blocks: Reals) -> Reals:
        freedoms = self._freedoms(np.arange(len(blocks)))
        whole = np.zeros((self._per_node * len(self.node_m),) * 2)
        np.add.at(whole, (freedoms[:, :, None], freedoms[:, None, :]), blocks)
        return whole[self._per_node :, self._per_node :]

    def _spread(self, at_m: Reals, local: Reals) -> Reals:
        whole = np.zeros((len(at_m), self._per_node * len(self.node_m)))
        np.put_along_axis(whole, self._freedoms(self._element(at_m)), local, axis=1)
        return whole[:, self._per_node :]
