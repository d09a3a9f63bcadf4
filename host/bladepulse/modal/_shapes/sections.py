"""From the motion of sensors to flap, edge and torsion along the span, and labels for the modes."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry, Sensor
from bladepulse._structure.modes import DIRECTIONS, Complexes, Component, Mode, ModeSet, Reals, unit_scale
from bladepulse.modal._shapes.layout import Layout

# Lengths are fractions of the outermost sensor's span.
_SAME_SECTION = 1e-3
_SHORTEST_LEVER = 5e-3
_TYPICAL_GYRATION = 0.02
_LARGEST_NOISE_GAIN = 3.0
_SEES = 0.2  # the least share of a direction that counts as measuring it


@dataclass(frozen=True)
class _Section:
    span_m: float
    entries: list[int]
    sensors: list[Sensor]
    matrix: Reals  # readings to flap, edge and torsion; a row is NaN if the sensors cannot see it

    @property
    def noise_gain(self) -> Reals:
        return np.linalg.norm(self.matrix, axis=1)

    @property
    def lever_m(self) -> float:
        """The distance between two parallel sensors that would resolve torsion as well as these do."""
        return math.nan if any(s.rotation for s in self.sensors) else math.sqrt(2) / self.noise_gain[2]


class Placement:
    """Gives shapes at named DOFs their place: along the span with a geometry, and otherwise by name.

    `origins` say where each DOF came from, for messages.
    """

    def __init__(self, dofs: tuple[str, ...], origins: Sequence[str], geometry: Geometry | None) -> None:
        self._dofs, self._origins, self._geometry = dofs, origins, geometry
        self._sections = _sections(dofs, origins, geometry) if geometry else []

    def shaped(self, mode: Mode, shape: Complexes, shape_sd: Reals | None = None) -> Mode:
        if self._geometry is not None:
            return _resolved(replace(mode, shape=shape, shape_sd=shape_sd), self._sections, self._geometry)
        scale = unit_scale(shape)
        return replace(
            mode, shape=shape * scale, shape_sd=None if shape_sd is None else shape_sd * abs(scale)
        )

    def mode_set(self, modes: Sequence[Mode], notes: Sequence[str] = ()) -> ModeSet:
        if self._geometry is None:
            note = f"{self._origins[0]} has no geometry, so the shapes have no span and the modes no labels."
            return ModeSet(_numbered(modes), dofs=self._dofs, notes=(*notes, note))
        span_m = np.array([section.span_m for section in self._sections])
        warnings = [warning for section in self._sections if (warning := _warning(section, span_m[-1]))]
        if len(warnings) > 5:
            warnings[4:] = [f"{len(warnings) - 4} more sections have badly placed sensors."]
        directions = [mode.direction for mode in sorted(modes, key=lambda mode: mode.frequency_hz)]
        if directions[:1] == ["edge"] and "flap" in directions:
            warnings.append("The lowest mode is edgewise, which is unusual. Check the geometry's axes.")
        return ModeSet(_numbered(modes), span_m=span_m, notes=(*notes, *warnings))


def place(
    layout: Layout, origins: Sequence[str], given: Geometry | None, own: Geometry | None, notes: list[str]
) -> Placement:
    """A geometry that was given must fit. One that only came with the data may fall short, with a note."""
    origins = [origins[layout.first_frf(dof)] for dof in layout.dofs]
    try:
        return Placement(layout.dofs, origins, (given or own) if layout.linked else None)
    except InputError as error:
        if given:
            raise
        notes.append(str(error))
        return Placement(layout.dofs, origins, None)


def _sections(dofs: Sequence[str], origins: Sequence[str], geometry: Geometry) -> list[_Section]:
    placed = []
    for entry, dof in enumerate(dofs):
        name = dof if dof in geometry.sensors else dof.partition("#")[0]
        if name not in geometry.sensors:
            raise InputError(f"{origins[entry]}: the geometry has no position for {name}. Add it.")
        if sensor := geometry.sensors[name]:
            placed.append((entry, sensor))
    if not placed:
        raise InputError("Every DOF points along the span. Check the geometry's axes.")
    placed.sort(key=lambda pair: pair[1].span_m)
    tolerance_m = _SAME_SECTION * placed[-1][1].span_m
    groups: list[list[tuple[int, Sensor]]] = []
    for pair in placed:
        if not groups or pair[1].span_m - groups[-1][0][1].span_m > tolerance_m:
            groups.append([])
        groups[-1].append(pair)
    return [_section([entry for entry, _ in group], [sensor for _, sensor in group]) for group in groups]


def _section(entries: list[int], sensors: list[Sensor]) -> _Section:
    """Larsen et al. 2002, Eq. A.5; by least squares for more sensors, and in part for fewer."""
    readings = np.array([sensor.reading for sensor in sensors])
    strength = np.abs(readings).max(axis=0)
    seen: list[int] = []
    for column in [*(c for c in np.argsort(-strength[:2]) if strength[c] > _SEES), 2]:
        if np.linalg.matrix_rank(readings[:, [*seen, column]], tol=1e-4) > len(seen):
            seen.append(column)
    matrix = np.full((3, len(sensors)), np.nan)
    matrix[seen] = np.linalg.pinv(readings[:, seen])
    return _Section(float(np.median([sensor.span_m for sensor in sensors])), entries, sensors, matrix)


def _warning(section: _Section, length_m: float) -> str | None:
    """The two rules of Larsen et al. 2002, section B.2, and sets that lose a direction altogether."""
    gain = section.noise_gain
    pointing = {round(sensor.angle_deg % 180, 3) for sensor in section.sensors if not sensor.rotation}
    strength = np.abs([sensor.reading[:2] for sensor in section.sensors]).max(axis=0)
    if section.lever_m < _SHORTEST_LEVER * length_m:
        fault = f"torsion rests on a lever of only {section.lever_m:.2g} m"
    elif (gain[:2] > _LARGEST_NOISE_GAIN).any():
        fault = f"they magnify errors {np.nanmax(gain[:2]):.0f} times"
    elif np.isnan(gain[:2]).any() and (strength > _SEES).all():
        fault = "they cannot tell flap from edge"
    elif np.isnan(gain[2]) and len(pointing) > 2:
        fault = "their lines of action meet in one point, which hides torsion"
    else:
        return None
    return (
        f"The sensors at {section.span_m:g} m are badly placed: {fault}. "
        "Use two parallel flapwise sensors far apart, and one edgewise."
    )


def _motion(section: _Section, mode: Mode, geometry: Geometry) -> tuple[Complexes, Reals]:
    """Flap, edge and torsion, and their variances (Larsen et al. 2002, Eq. A.4, B.3 and B.4).

    The derivative of A is −A·dG·A, G being its inverse, so a misplaced sensor acts as a wrong reading.
    """
    assert mode.shape is not None
    motion = section.matrix @ mode.shape[section.entries]
    variance = (
        np.zeros(len(section.entries)) if mode.shape_sd is None else mode.shape_sd[section.entries] ** 2
    )
    if geometry.position_sd_m or geometry.angle_sd_deg:
        known = np.nan_to_num(motion)
        across = np.array([replace(s, angle_deg=s.angle_deg + 90).reading for s in section.sensors]) @ known
        variance += np.abs(across * math.radians(geometry.angle_sd_deg)) ** 2
        variance += abs(known[2] * geometry.position_sd_m) ** 2
    return motion, section.matrix**2 @ variance


def _resolved(mode: Mode, sections: list[_Section], geometry: Geometry) -> Mode:
    motions, variances = zip(*(_motion(section, mode, geometry) for section in sections), strict=True)
    motion, variance = np.array(motions).T, np.array(variances).T
    energy = np.abs(motion) ** 2 - 2 * variance
    # Twist counts by the motion that it gives the section's mass.
    energy[2] *= np.fmax([s.lever_m / 2 for s in sections], _TYPICAL_GYRATION * sections[-1].span_m) ** 2
    seen = np.isfinite(motion).any(axis=1)
    direction = mode.direction or DIRECTIONS[np.argmax(np.where(seen, np.nansum(energy, axis=1), -np.inf))]
    scale = unit_scale(motion[DIRECTIONS.index(direction)])
    parts = {
        name: Component(motion[n] * scale, np.sqrt(variance[n]) * abs(scale) if np.nansum(variance) else None)
        for n, name in enumerate(DIRECTIONS)
        if seen[n] or name == direction
    }
    own = parts.pop(direction)
    return replace(mode, direction=direction, shape=own.shape, shape_sd=own.shape_sd, coupled=parts)


def _numbered(modes: Sequence[Mode]) -> tuple[Mode, ...]:
    """Count each direction's modes upwards; the nodes of a shape reveal any that the test missed."""
    last: Counter[str | None] = Counter()
    numbered = []
    for mode in sorted(modes, key=lambda mode: mode.frequency_hz):
        last[mode.direction] = mode.order or max(last[mode.direction], _nodes(mode)) + 1
        numbered.append(replace(mode, order=last[mode.direction]) if mode.direction else mode)
    return tuple(numbered)


def _nodes(mode: Mode) -> int:
    if mode.shape is None:
        return 0
    clear = np.abs(mode.shape.real) > (0.02 if mode.shape_sd is None else np.fmax(0.02, 4 * mode.shape_sd))
    return int(np.count_nonzero(np.diff(np.sign(mode.shape.real[clear]))))
