"""The ways in which a blade itself may change, each with its prior: lost stiffness, added mass, the root.

Places and extents are shares of the blade's length.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bladepulse._structure.modes import Reals
from bladepulse.locate._fit.bending import CELLS, Alteration, Observer, Response
from bladepulse.locate._fit.scatter import BaselineKind
from bladepulse.locate._results import CauseName

POINTLIKE = 1 / CELLS
_POINTS = np.linspace(0, 1, CELLS + 1)

# Each table is {size: prior weight}.
_ZONE_EXTENTS = {POINTLIKE: 0.42, 0.008: 0.16, 0.02: 0.2, 0.05: 0.16, 0.125: 0.06}
_ZONE_EXTENT_STEP = np.log(2.5)
_LUMP_EXTENTS = {2 * POINTLIKE: 0.5, 0.06: 0.3, 0.16: 0.2}
_COAT_POWERS = {0.0: 0.35, 1.0: 0.45, 2.0: 0.2}
# A bearing turns about a point inboard of the root, and a test stand may slide.
# A blade that shears loads its root less in the higher modes than the beam does, as if it were outboard.
_OFFSETS = {-0.035: 0.1, -0.02: 0.15, -0.01: 0.2, 0.0: 0.3, 0.015: 0.08, 0.04: 0.05}
_SLIDES = {0.03: 0.05, 0.08: 0.05, 0.25: 0.02}


@dataclass(frozen=True, eq=False)
class Suspect:
    """`cells` has rows of centre, width, extent, step of log extent, and log prior odds against no change.

    `kinds` are the prior weights of changing the modes alone, their damping alone, and both.
    A `sign` of -1 puts the change in the baseline: the blade has become stiffer or lighter.
    """

    cause: CauseName
    cells: Reals
    alteration: Callable[[Observer, Reals, Reals], Alteration]
    kinds: tuple[float, float, float]
    refinements: int
    sign: int = 1

    @property
    def system(self) -> tuple[bool, int]:
        """Suspects of one system are solved together. The effects of different systems are added."""
        return self.cause == "mass", self.sign

    @property
    def is_damage(self) -> bool:
        return self.cause == "stiffness" and self.sign > 0

    def column(self, family: int) -> int:
        """Which severity a family has. Flap and edge carry the same mass."""
        return 0 if self.cause == "mass" else family

    def respond(self, observer: Observer, state: Alteration, step: Alteration) -> list[Response]:
        responses = observer.respond(state, step, mass=self.cause == "mass")
        return [Response(self.sign * each.log_eigenvalues, self.sign * each.shapes) for each in responses]

    def scaled(self, weight: float, sign: int = 1) -> "Suspect":
        """With this share of its prior odds."""
        return replace(self, cells=np.vstack([self.cells[:-1], self.cells[-1] + np.log(weight)]), sign=sign)


def _grid(places: int, extents: dict[float, float]) -> tuple[Reals, Reals, Reals, Reals]:
    """Centres, widths, extents and weights."""
    centre, extent = (a.ravel() for a in np.meshgrid((np.arange(places) + 0.5) / places, list(extents)))
    return centre, np.full(len(centre), 1 / places), extent, np.repeat(list(extents.values()), places)


def _cells(odds: float, centre: Reals, width: Reals, extent: Reals, step: Reals, weight: Reals) -> Reals:
    return np.array([centre, width, extent, step, np.log(odds * weight / weight.sum())])


def _soft_zone(odds: float) -> Suspect:
    """Less likely towards the tip, where the loads are least."""
    columns = np.array(_grid(100, _ZONE_EXTENTS))
    centre, width, extent, weight = columns[:, np.minimum(columns[0], 1 - columns[0]) >= columns[2] / 2]
    step = np.where(extent > POINTLIKE, _ZONE_EXTENT_STEP, 0)
    cells = _cells(odds, centre, width, extent, step, weight * (1 - 0.8 * centre**2))
    return Suspect("stiffness", cells, Observer.zones, (0.6, 0.1, 0.3), 3)


def _shared_out(observer: Observer, density: Reals) -> Alteration:
    density[:, [0, -1]] /= 2
    return observer.masses(density / density.sum(axis=1, keepdims=True))


def _lumps(observer: Observer, centre: Reals, extent: Reals) -> Alteration:
    inside = extent[:, None] / 2 - np.abs(_POINTS - np.clip(centre, 0, 1)[:, None])
    return _shared_out(observer, np.clip(inside * CELLS + 0.5, 0, 1))


def _coats(observer: Observer, start: Reals, power: Reals) -> Alteration:
    beyond = _POINTS - np.minimum(start, 1 - POINTLIKE)[:, None]
    return _shared_out(
        observer, np.clip(beyond * CELLS + 0.5, 0, 1) * np.maximum(beyond, 0) ** power[:, None]
    )


_MASS_KINDS = (0.85, 1e-6, 0.15)  # water sloshes


def _lump(odds: float) -> Suspect:
    """Water, loose adhesive or a repair. What can move gathers in the tip."""
    centre, width, extent, weight = _grid(50, _LUMP_EXTENTS)
    cells = _cells(odds, centre, width, extent, 0 * extent, weight * (1 + 10 * centre**20))
    return Suspect("mass", cells, _lumps, _MASS_KINDS, 3)


def _coat(odds: float) -> Suspect:
    """Ice from a cell's centre to the tip. It grows with distance, to the power that is in `extent`."""
    start, width, power, weight = _grid(20, _COAT_POWERS)
    return Suspect("mass", _cells(odds, start, width, power, 0 * power, weight), _coats, _MASS_KINDS, 2)


def _root(odds: float) -> Suspect:
    """Its offset is in a cell's centre, and its slide in `extent`."""
    rows = [(offset, 0, weight) for offset, weight in _OFFSETS.items()]
    offset, slide, weight = np.array(rows + [(0, *entry) for entry in _SLIDES.items()]).T
    cells = _cells(odds, offset, 0 * offset, slide, 0 * slide, weight)
    return Suspect("root", cells, Observer.root_springs, (0.6, 0.05, 0.35), 0)


_SOFT_ZONE, _LUMP, _COAT, _ROOT = _soft_zone(0.6), _lump(0.15), _coat(0.1), _root(0.2)


def is_coat(suspect: Suspect) -> bool:
    return suspect.alteration is _coats


def centre_of_mass(suspect: Suspect, centre: Reals, extent: Reals) -> Reals:
    return centre + (1 - centre) * (extent + 1) / (extent + 2) if is_coat(suspect) else centre


def suspects_for(kind: BaselineKind, *, rose: bool) -> list[Suspect]:
    """The baseline may be the changed one. Where it is a test of this blade, the frequencies then `rose`."""
    forward = [_SOFT_ZONE, _LUMP, _COAT, _ROOT]
    weights = (1, 1, 1, 1) if kind == "sister" else (0.1 * rose, 0.3 * rose, 0.3 * rose, 0.4)
    # Against another blade or a model little may show, and ignorance must not pass for a change.
    share = 1.0 if kind == "earlier" else 0.4
    backward = [
        each.scaled(share * weight, -1) for each, weight in zip(forward, weights, strict=True) if weight
    ]
    return [each.scaled(share) for each in forward] + backward
