"""One blade's two tests, checked and paired, with what the methods derive from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Direction, Reals
from bladepulse.locate._fit.bending import Bending
from bladepulse.locate._fit.model import HIGHEST_ORDER, Family, bending_directions, families_of, identify
from bladepulse.locate._fit.scatter import BaselineKind
from bladepulse.locate._pairing.pairs import Pair, in_span_order, name_of, normalised, pair_modes
from bladepulse.locate._published.phase import driving_point_shape
from bladepulse.locate._published.ratios import RatioDatabase
from bladepulse.locate._published.resampling import FEWEST_SENSORS
from bladepulse.modal import Blade, FrfSet, Mode, ModeSet

_FEWEST_TO_INTERPOLATE = 30


class Inapplicable(Exception):
    """A method lacks an input. The message says which, and how to supply it."""


@dataclass(frozen=True, eq=False)
class Profile:
    """A current mode's shape where it was measured: as real as can be, and of RMS 1."""

    mode: Mode
    span_m: Reals
    shape: Complexes


@dataclass(frozen=True, eq=False)
class Inspection:
    """`mode_hz` picks a current mode for the methods that use one. `method` is the one asked for, if any.

    `repeats` has the `Pair.repeats` of each baseline mode, if the baseline is the mean of several tests.
    """

    baseline: ModeSet | None
    current: ModeSet
    blade: Blade | None
    kind: BaselineKind
    database: RatioDatabase | None = None
    mode_hz: float | None = None
    driving_points: FrfSet | None = None
    method: str | None = None
    notes: list[str] = field(default_factory=list)
    repeats: Mapping[Mode, Reals] = field(default_factory=dict)

    @cached_property
    def pairs(self) -> list[Pair]:
        pairs = pair_modes(self.baseline, self.current, self.notes) if self.baseline else []
        return [replace(pair, repeats=self.repeats.get(pair.baseline)) for pair in pairs]

    @cached_property
    def families(self) -> list[Family]:
        if self.blade is None or self.baseline is None:
            return []
        return families_of(self.pairs, self.baseline.span_m, self.blade, self.notes)

    @cached_property
    def profiles(self) -> list[Profile]:
        span_m, profiles = self.current.span_m, []
        for mode in self.current.modes:
            if span_m is not None and mode.shape is not None and self.mode_hz in (None, mode.frequency_hz):
                known = np.isfinite(mode.shape)
                if known.sum() >= FEWEST_SENSORS:
                    profiles.append(Profile(mode, span_m[known], normalised(mode.shape[known])[0]))
        return profiles

    @cached_property
    def driven_profiles(self) -> list[Profile]:
        """The current modes' shapes, from the driving-point FRFs that have their resonance."""
        assert self.driving_points is not None
        span_m, values = _along_span(self.driving_points, self.current.span_m)
        profiles, reason = [], None
        for mode in self.current.modes:
            if self.mode_hz in (None, mode.frequency_hz):
                try:
                    shape = driving_point_shape(self.driving_points.frequency_hz, values, mode.frequency_hz)
                    profiles.append(Profile(mode, span_m, normalised(shape)[0]))
                except InputError as error:
                    reason = reason or error
        if reason and not profiles:
            raise reason
        return profiles

    def on_beam(self, mode: Mode) -> tuple[Family, int] | None:
        """The family of a current mode, and the mode's order in it, from 0."""
        for family in self.families:
            for pair, order in zip(family.pairs, family.observer.orders, strict=True):
                if pair.current is mode:
                    return family, int(order)
        return None


def _along_span(frfs: FrfSet, modes_span_m: Reals | None) -> tuple[Reals, Complexes]:
    """The FRFs whose force and response are at one DOF, placed by their geometry or else by their order."""
    rows = [n for n, dof in enumerate(frfs.responses) if dof == frfs.references[n]]
    if len(rows) < FEWEST_SENSORS:
        raise InputError(
            f"{len(rows)} of the FRFs have force and response at one DOF. Give {FEWEST_SENSORS} or more."
        )
    if frfs.geometry:
        placed = {s.span_m: n for n in rows if (s := frfs.geometry.sensors.get(frfs.responses[n]))}
        return np.array(sorted(placed)), frfs.values[[placed[span_m] for span_m in sorted(placed)]]
    if modes_span_m is None or len(modes_span_m) != len(rows):
        raise InputError("The FRFs have no positions. Export their nodes, or give one FRF for each span_m.")
    return modes_span_m, frfs.values[rows]


def at_sensors(model: ModeSet, span_m: Reals | None) -> ModeSet:
    """A model's shapes at a test's positions, if its own are close enough together to interpolate."""
    own_m = model.span_m
    if (
        own_m is None
        or span_m is None
        or len(own_m) < _FEWEST_TO_INTERPOLATE
        or span_m[-1] > 1.001 * own_m[-1]
    ):
        return model

    def moved(mode: Mode) -> Mode:
        known = mode.shape is not None and np.isfinite(mode.shape).all()
        return replace(mode, shape=CubicSpline(own_m, mode.shape)(span_m) if known else None, shape_sd=None)

    return replace(model, modes=tuple(map(moved, model.modes)), span_m=span_m)


def model_baseline(blade: Blade, current: ModeSet, notes: list[str]) -> tuple[ModeSet, ModeSet]:
    """The modes that the beam and the test share, at the test's sensors and labelled alike."""
    found = identify(current.modes, current.span_m, blade)
    beams: dict[Direction, Bending] = {
        direction: Bending.of(blade, direction, HIGHEST_ORDER) for direction in bending_directions(blade)
    }
    modelled, measured = [], []
    for mode, entry in zip(current.modes, found, strict=True):
        if entry is None:
            notes.append(f"The {name_of(mode)} is no bending mode of the beam model, and is left out.")
            continue
        direction, order = entry
        beam = beams[direction]
        shape = None if current.span_m is None else beam.sample(current.span_m)[order].astype(complex)
        frequency_hz = float(np.sqrt(beam.eigenvalues[order]) / (2 * np.pi))
        modelled.append(Mode(frequency_hz, direction, order + 1, shape=shape))
        measured.append(replace(mode, direction=direction, order=order + 1))
    if not modelled:
        raise InputError("No current mode is a bending mode of the blade file. Check --blade and --length.")
    baseline = ModeSet(tuple(modelled), span_m=current.span_m, source="model")
    return in_span_order(baseline, "beam model"), replace(current, modes=tuple(measured), source="test")
