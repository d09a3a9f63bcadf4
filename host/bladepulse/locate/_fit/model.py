"""Finds which of the beam's modes were measured, and tunes the beam to the baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from bladepulse import InputError
from bladepulse._structure.modes import Direction, Reals
from bladepulse.locate._fit.bending import SMOOTH_TERMS, Bending, Observer
from bladepulse.locate._pairing.pairs import Pair, Shapes, name_of
from bladepulse.modal import Blade, Mode, mac

HIGHEST_ORDER = 12
_SPARE_MODES = 7
_MOST_READINGS = 46
_LARGEST_MISFIT = 0.35  # in log frequency, after a common factor
_LEAST_MAC = 0.6
_FORBIDDEN = 1e4
# How closely a beam can follow a real blade.
_FREQUENCY_SD, _SHAPE_SD = 0.003, 0.005
_GAIN_SD = 0.02


@dataclass(frozen=True)
class Latitude:
    """How wrong a beam may be before it is tuned, in log stiffness and log mass."""

    stiffness_sd: float
    mass_sd: float
    steps: int


_BLADE_FILE = Latitude(stiffness_sd=0.12, mass_sd=0.06, steps=4)


@dataclass(frozen=True, eq=False)
class Family:
    """The measured modes of one bending direction, and the beam that explains them."""

    direction: Direction
    pairs: list[Pair]
    observer: Observer
    span_m: Reals
    averaging: Reals  # sensor × reading

    def readings(self, shapes: Shapes, values: Reals) -> Reals:
        return values[np.isin(shapes.span_m, self.span_m)] @ self.averaging

    def reading_sd(self, shapes: Shapes, sd: Reals) -> Reals:
        return np.sqrt(sd[np.isin(shapes.span_m, self.span_m)] ** 2 @ self.averaging**2)

    def by_sensor(self, values: Reals) -> Reals:
        """Reading × entry: the effect of each sensor's error, if that adds these (mode × reading)."""
        return np.hstack([np.diag(row * np.linalg.norm(self.averaging, axis=0)) for row in values])


def bending_directions(blade: Blade) -> list[Direction]:
    return [direction for direction in blade.directions if direction != "torsion"]


def identify(modes: Sequence[Mode], span_m: Reals | None, blade: Blade) -> list[tuple[Direction, int] | None]:
    """Each mode's direction and order (from 0) on the beam, or None if the beam has no such mode.

    The blade file may be off by any common factor, and the test may have missed modes.
    """
    if span_m is not None and span_m[-1] > 1.02 * blade.length_m:
        raise InputError(
            f"A sensor at {span_m[-1]:g} m is off a blade of {blade.length_m:g} m. "
            "Check --length, and that span_m is in metres from the blade root."
        )
    beams = {
        direction: Bending.of(blade, direction, HIGHEST_ORDER) for direction in bending_directions(blade)
    }
    known = [(direction, order) for direction in beams for order in range(HIGHEST_ORDER)]
    model_hz = np.concatenate([np.sqrt(beam.eigenvalues) / (2 * np.pi) for beam in beams.values()])
    offsets = np.log(np.array([mode.frequency_hz for mode in modes])[:, None] / model_hz)
    shapes = None if span_m is None else np.vstack([beam.sample(span_m) for beam in beams.values()])
    fixed = np.array([_label_and_shape_cost(mode, known, shapes) for mode in modes])
    is_edge = np.array([direction == "edge" for direction, _ in known])
    labelled = all(mode.direction for mode in modes)

    def assigned(scale: float, edge_scale: float) -> tuple[float, list[tuple[Direction, int] | None]]:
        misfit = offsets - scale - edge_scale * is_edge
        cost = np.where(
            np.abs(misfit) < _LARGEST_MISFIT, fixed + np.log1p((misfit / 0.04) ** 2) * 2, _FORBIDDEN
        )
        unmatched = np.full((len(modes), len(modes)), 25.0)
        rows, columns = linear_sum_assignment(np.hstack([cost, unmatched]))
        chosen = [known[column] if column < len(known) else None for column in columns]
        found = [entry for entry in chosen if entry]
        skipped = sum(max([o + 1 for d, o in found if d == name], default=0) for name in beams) - len(found)
        total = np.hstack([cost, unmatched])[rows, columns].sum() + 4 * skipped
        return total + 2 * np.log1p((scale / 0.1) ** 2) + (edge_scale / 0.1) ** 2, chosen

    scales = np.unique(np.round(offsets[:4][fixed[:4] < _FORBIDDEN] / 0.02)) * 0.02
    edge_scales: tuple[float, ...] = (-0.4, -0.2, 0.0, 0.2, 0.4) if labelled else (-0.06, 0.0, 0.06)
    if not (is_edge & (fixed < _FORBIDDEN)).any():
        edge_scales = (0.0,)
    trials = [assigned(scale, edge_scale) for scale in scales for edge_scale in edge_scales]
    return min(trials, key=lambda trial: trial[0])[1] if trials else [None] * len(modes)


def _label_and_shape_cost(mode: Mode, known: list[tuple[Direction, int]], shapes: Reals | None) -> Reals:
    cost = np.array([0.0 if mode.direction in (None, direction) else _FORBIDDEN for direction, _ in known])
    if mode.direction is None:
        cost += [0.0 if direction == "flap" else 0.5 for direction, _ in known]
    elif mode.order:
        cost += [0.0 if mode.order == order + 1 else 6.0 for _, order in known]
    if mode.shape is not None and shapes is not None:
        likeness = np.array([mac(mode.shape, shape) for shape in shapes])
        cost += np.where(likeness < _LEAST_MAC, _FORBIDDEN, 30 * (1 - likeness))
    return cost


def families_of(pairs: Sequence[Pair], span_m: Reals | None, blade: Blade, notes: list[str]) -> list[Family]:
    """Group the pairs by direction, each group with a beam that is tuned to its baseline."""
    found = identify([pair.baseline for pair in pairs], span_m, blade)
    members: dict[Direction, list[tuple[int, Pair]]] = {}
    for pair, entry in zip(pairs, found, strict=True):
        if entry is None:
            notes.append(f"The {pair.name} is no bending mode of the beam model, so the fit leaves it out.")
        elif not pair.recognisable:
            notes.append(
                f"The shape of the {name_of(pair.current)} is unlike its baseline; the fit leaves it out."
            )
        else:
            members.setdefault(entry[0], []).append((entry[1], pair))
    return [
        tuned(family_of(blade, name, members[name]), _BLADE_FILE) for name in sorted(members, reverse=True)
    ]


def family_of(blade: Blade, direction: Direction, members: list[tuple[int, Pair]]) -> Family:
    """`members` are the pairs, each with its order on the beam."""
    orders, pairs = np.array([order for order, _ in members]), [pair for _, pair in members]
    positions = [set(pair.shapes.span_m) for pair in pairs if pair.shapes]
    span_m = np.array(sorted(set.intersection(*positions)) if positions else [])
    # Damage changes a shape smoothly, so averaging neighbours saves work and loses next to nothing.
    count = min(len(span_m), _MOST_READINGS)
    averaging = (np.arange(len(span_m))[:, None] * count // max(len(span_m), 1) == np.arange(count)) * 1.0
    averaging /= averaging.sum(axis=0)
    beam = Bending.of(blade, direction, orders.max() + 1 + _SPARE_MODES)
    return Family(direction, pairs, Observer(beam, orders, span_m, averaging), span_m, averaging)


def tuned(family: Family, latitude: Latitude) -> Family:
    """Gauss–Newton steps on smooth fields of stiffness and mass, held near the beam's own."""
    beam, orders = family.observer.beam, family.observer.orders
    fields = beam.smooth_fields()
    weights = np.zeros(2 * SMOOTH_TERMS)
    for _ in range(latitude.steps):
        misfit, slopes = _baseline_misfit(family, latitude)
        step = np.linalg.solve(slopes @ slopes.T + np.eye(len(weights)), slopes @ misfit - weights)
        largest = np.abs(step).max() * latitude.stiffness_sd
        if largest < 0.004:
            break
        weights += step * min(1, 0.5 / largest)
        stiffness, mass = weights.reshape(2, -1) @ fields.T
        closer = beam.scaled(latitude.stiffness_sd * stiffness, latitude.mass_sd * mass)
        family = replace(family, observer=Observer(closer, orders, family.span_m, family.averaging))
    return family


def baseline_error(family: Family) -> float:
    """How far the beam is from the baseline: an RMS, in standard deviations."""
    return float(np.sqrt(np.mean(_baseline_misfit(family, _BLADE_FILE)[0] ** 2)))


def _baseline_misfit(family: Family, latitude: Latitude) -> tuple[Reals, Reals]:
    """Baseline minus beam, and its slope by each field's weight, in standard deviations."""
    observer, stiffness_sd, mass_sd = family.observer, latitude.stiffness_sd, latitude.mass_sd
    by_stiffness, by_mass = observer.smooth_sensitivity()
    measured = np.array([(2 * np.pi * pair.baseline.frequency_hz) ** 2 for pair in family.pairs])
    offsets = np.log(measured / observer.beam.eigenvalues[observer.orders])
    slopes = np.vstack([stiffness_sd * by_stiffness.log_eigenvalues, mass_sd * by_mass.log_eigenvalues])
    # A factor common to all frequencies changes no signature, so it is left alone.
    misfits = [(offsets - offsets.mean()) / (2 * _FREQUENCY_SD)]
    columns = [(slopes - slopes.mean(axis=1, keepdims=True)) / (2 * _FREQUENCY_SD)]
    shape_slopes = np.vstack([stiffness_sd * by_stiffness.shapes, mass_sd * by_mass.shapes])
    by_gain = []
    for n, pair in enumerate(family.pairs):
        if pair.shapes is not None:
            shape, model = family.readings(pair.shapes, pair.shapes.baseline.real), observer.shapes[n]
            scale = (shape @ model) / (model @ model)
            sd = np.hypot(family.reading_sd(pair.shapes, pair.shapes.real.sd), _SHAPE_SD)
            misfits.append((shape - scale * model) / sd)
            columns.append(scale * shape_slopes[:, n] / sd)
            by_gain.append(_GAIN_SD * shape / sd)
    rows = np.vstack([np.concatenate(misfits), np.hstack(columns)])
    if by_gain:  # the beam must not bend to follow an error that a sensor makes in every mode
        gains = family.by_sensor(np.array(by_gain))
        sizes = np.maximum(np.sum(gains**2, axis=1), np.finfo(float).tiny)
        shaped = rows[:, len(offsets) :]
        shaped -= (shaped @ gains.T * (1 - (1 + sizes) ** -0.5) / sizes) @ gains
    return rows[0], rows[1:]
