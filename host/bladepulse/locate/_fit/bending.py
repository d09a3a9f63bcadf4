"""How the bending modes of a cantilever answer to damage or added mass, for many candidates at once.

A cantilever is statically determinate, so a soft zone only adds flexibility: it bends further under the same
moment. Written in the healthy modes, that is an eigenproblem of a dozen unknowns. It holds for damage of any
severity, keeps the kink in the shape, and ties the damage to no mesh. A softer root is one more such
zone, and added mass gives an eigenproblem of the same form.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from bladepulse._structure.elements import Elements
from bladepulse._structure.modes import Direction, Reals
from bladepulse.modal import Blade

CELLS = 400
SMOOTH_TERMS = 14
MASS_UNIT = 0.1  # added mass of unit severity, as a share of the blade's


def cumulative(values: Reals, step: float) -> Reals:
    """The trapezoidal integral from the root, along the first axis."""
    sums = np.cumsum(values, axis=0)
    return (sums - (values + values[0]) / 2) * step


@dataclass(frozen=True)
class Bending:
    """The healthy modes of one direction, on CELLS + 1 even points from root to tip."""

    span_m: Reals
    mass_kg_m: Reals
    stiffness_nm2: Reals
    eigenvalues: Reals  # ω²
    shapes: Reals  # point × mode, of unit modal mass

    @classmethod
    def of(cls, blade: Blade, direction: Direction, count: int) -> "Bending":
        elements = Elements(blade, direction, max(50, 3 * count))
        frequency_hz, vectors = elements.solve(count)
        span_m = np.linspace(0, blade.length_m, CELLS + 1)
        nodal = np.vstack([np.zeros((2, count)), vectors])
        shapes = CubicHermiteSpline(elements.node_m, nodal[::2], nodal[1::2])(span_m)
        inside_m = np.minimum(span_m, blade.length_m * (1 - 0.25 / CELLS))  # a pointed tip has no stiffness
        section = blade.inertia_at(direction, inside_m), blade.stiffness_at(direction, inside_m)
        return cls(span_m, *section, (2 * np.pi * frequency_hz) ** 2, shapes)

    @property
    def length_m(self) -> float:
        return float(self.span_m[-1])

    @property
    def step_m(self) -> float:
        return self.length_m / CELLS

    @property
    def mass_kg(self) -> float:
        return float(np.trapezoid(self.mass_kg_m, self.span_m))

    @cached_property
    def shears(self) -> Reals:
        load = self.mass_kg_m[:, None] * self.shapes * self.eigenvalues
        return cumulative(load[::-1], self.step_m)[::-1]

    @cached_property
    def moments(self) -> Reals:
        """From each mode's inertia load, which is smoother than the elements' curvature."""
        return cumulative(self.shears[::-1], self.step_m)[::-1]

    @property
    def strain_energy(self) -> Reals:
        """Each mode's share of strain energy per metre."""
        return self.moments**2 / self.stiffness_nm2[:, None] / self.eigenvalues

    def scaled(self, log_stiffness: Reals, log_mass: Reals) -> "Bending":
        section = self.mass_kg_m * np.exp(log_mass), self.stiffness_nm2 * np.exp(log_stiffness)
        return Bending.of(Blade(self.span_m, *section), "flap", len(self.eigenvalues))

    def sample(self, at_m: Reals) -> Reals:
        """Mode × position."""
        return _interpolate(self.shapes, at_m / self.step_m).T

    def slopes(self, at_m: Reals) -> Reals:
        """Mode × position."""
        return _interpolate(np.gradient(self.shapes, self.step_m, axis=0), at_m / self.step_m).T

    def smooth_fields(self) -> Reals:
        """Point × term: with unit normal weights they add up to a smooth random field of unit variance."""
        order = np.arange(SMOOTH_TERMS)
        size = 1 / (1 + (order / 3) ** 2) ** 0.75
        waves = np.cos(np.pi * np.outer(self.span_m / self.length_m, order)) * size
        return waves / np.sqrt(np.mean(np.sum(waves**2, axis=1)))


@dataclass(frozen=True)
class Response:
    """Changes from the healthy modes; each array's first axis is the candidate."""

    log_eigenvalues: Reals  # candidate × mode
    shapes: Reals  # candidate × mode × reading, scaled to the healthy shape and at right angles to it


@dataclass(frozen=True)
class Alteration:
    """Added flexibility or added mass, in the healthy modes' terms."""

    coupling: Reals  # candidate × mode × mode
    deflection: Reals  # candidate × mode × reading

    def scaled(self, factor: Reals) -> "Alteration":
        return Alteration(self.coupling * factor[:, None, None], self.deflection * factor[:, None, None])

    def __add__(self, other: "Alteration") -> "Alteration":
        return Alteration(self.coupling + other.coupling, self.deflection + other.deflection)

    def __getitem__(self, chosen: NDArray[np.intp] | slice) -> "Alteration":
        return Alteration(self.coupling[chosen], self.deflection[chosen])


class Observer:
    """A beam as one test sees it: some of its modes, through readings that are averages of sensors."""

    def __init__(self, beam: Bending, orders: NDArray[np.intp], sensors_m: Reals, averaging: Reals) -> None:
        self.beam = beam
        self.orders = orders
        self.all_shapes = beam.sample(sensors_m) @ averaging
        self.shapes = self.all_shapes[orders]
        self._arms = np.maximum(sensors_m - beam.span_m[:, None], 0) @ averaging
        self._curvatures = beam.moments / beam.stiffness_nm2[:, None]

    @cached_property
    def _from_root(self) -> Alteration:
        """The effect of doubling the flexibility from the root to each point."""
        beam = self.beam
        unit_moments = beam.moments / beam.eigenvalues
        unit_curvatures = (self._curvatures / beam.eigenvalues)[:, :, None]
        return Alteration(
            cumulative(unit_curvatures * unit_moments[:, None, :], beam.step_m),
            cumulative(unit_curvatures * self._arms[:, None, :], beam.step_m),
        )

    def zones(self, centres: Reals, extents: Reals) -> Alteration:
        """Zones of unit severity: each as flexible as one more length of blade. Inputs are shares of it."""
        starts, ends = (np.clip(centres + side * extents / 2, 0, 1) for side in (-1, 1))
        tables = self._from_root.coupling, self._from_root.deflection
        inside = (_interpolate(table, ends * CELLS) - _interpolate(table, starts * CELLS) for table in tables)
        return Alteration(*inside).scaled(1 / np.maximum(ends - starts, 1e-9))

    def root_springs(self, offsets: Reals, slides: Reals) -> Alteration:
        """Roots that turn as much as one more length of blade, about a point `offsets` inboard of the root.

        They also slide, as if about a point `slides` away. Both are shares of the length.
        """
        beam = self.beam
        levers_m = np.column_stack([offsets, slides])[:, :, None] * beam.length_m
        turns = np.array([[1.0], [0.0]])
        loads = (turns * beam.moments[0] + levers_m * beam.shears[0]) / beam.eigenvalues
        motions = loads.swapaxes(1, 2) * beam.length_m / beam.stiffness_nm2[0]
        return Alteration(motions @ loads, motions @ (turns * self._arms[0] + levers_m))

    @cached_property
    def _point_masses(self) -> Reals:
        """Point × mode × mode, each of unit severity."""
        scaled = self.beam.shapes / np.sqrt(self.beam.eigenvalues)
        return MASS_UNIT * self.beam.mass_kg * scaled[:, :, None] * scaled[:, None, :]

    def masses(self, shares: Reals) -> Alteration:
        """Added mass of unit severity, from each candidate's share of it at each of the beam's points."""
        coupling = np.tensordot(shares, self._point_masses, 1)
        return Alteration(coupling, np.zeros((len(shares), *self.all_shapes.shape)))

    def respond(
        self, state: Alteration, step: Alteration, *, mass: bool = False
    ) -> tuple[Response, Response]:
        """The modes' change under `state`, and its derivative as `step` is added. Both may be mass."""
        eigenvalues = self.beam.eigenvalues
        inverses, vectors = np.linalg.eigh(state.coupling + np.diag(1 / eigenvalues))
        inverses, vectors = inverses[:, ::-1], vectors[:, :, ::-1]
        seen_inverses = inverses[:, self.orders]
        seen = np.ascontiguousarray(vectors[:, :, self.orders].swapaxes(1, 2))
        coupling = seen @ step.coupling @ vectors
        own = np.arange(len(self.orders))
        gaps = seen_inverses[:, :, None] - inverses[:, None, :]
        gaps[:, own, self.orders] = np.inf
        turned = (coupling / gaps) @ vectors.swapaxes(1, 2)

        deflections = self.all_shapes / eigenvalues[:, None] ** (0.5 if mass else 1) + state.deflection
        shapes = seen @ deflections
        slopes = turned @ deflections + seen @ step.deflection
        size = self._size(shapes)
        shapes /= size
        slopes /= size
        return (
            Response(-np.log(seen_inverses * eigenvalues[self.orders]), shapes - self.shapes),
            Response(-coupling[:, own, self.orders] / seen_inverses, slopes - shapes * self._size(slopes)),
        )

    def smooth_sensitivity(self) -> tuple[Response, Response]:
        """First-order response to each of the beam's smooth fields, in log stiffness and in log mass."""
        beam, orders = self.beam, self.orders
        weights = beam.smooth_fields().T * beam.step_m
        weights[:, [0, -1]] /= 2
        seen = beam.eigenvalues[orders, None]
        own = np.arange(len(orders))
        gaps = beam.eigenvalues - seen
        gaps[own, orders] = np.inf

        bent = weights[:, None, :] * self._curvatures.T[orders]
        work = bent @ beam.moments
        # The direct term holds every mode's static share, so only the dynamic remainder is summed.
        by_stiffness = -bent @ self._arms - work * (1 / gaps - 1 / beam.eigenvalues) @ self.all_shapes
        inertia = (weights * beam.mass_kg_m)[:, None, :] * beam.shapes.T[orders] @ beam.shapes
        by_mass = inertia * seen / gaps @ self.all_shapes
        return (
            Response(
                work[:, own, orders] / seen[:, 0], by_stiffness - self.shapes * self._size(by_stiffness)
            ),
            Response(-inertia[:, own, orders], by_mass - self.shapes * self._size(by_mass)),
        )

    def _size(self, shapes: Reals) -> Reals:
        energy = np.maximum(np.sum(self.shapes**2, axis=-1, keepdims=True), np.finfo(float).tiny)
        return np.einsum("cmr,mr->cm", shapes, self.shapes / energy)[:, :, None]


def _interpolate(table: Reals, index: Reals) -> Reals:
    lower = np.clip(index.astype(int), 0, len(table) - 2)
    share = (index - lower).reshape(-1, *[1] * (table.ndim - 1))
    return table[lower] * (1 - share) + table[lower + 1] * share
