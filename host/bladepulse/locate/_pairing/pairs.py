"""Sets each current mode beside its baseline, and refuses tests that cannot be compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Reals, unit_scale
from bladepulse.locate._pairing.noise import ShapeChange, separate
from bladepulse.locate._pairing.units import check_metres
from bladepulse.modal import Component, Mode, ModePair, ModeSet, compare_modes, mac

MOST_MODES = 40
MOST_SENSORS = 5000
_FEWEST_SENSORS = 4
_SAME_PLACE = 1e-3  # of the outermost position
_RECOGNISABLE_MAC = 0.6
_PLAUSIBLE_RATIOS = (0.55, 1.15)  # of a frequency to its baseline


@dataclass(frozen=True, eq=False)
class Shapes:
    """One mode's two shapes where both were measured: as real as can be, of one sign, and of RMS 1.

    `across` is the baseline's motion in the other bending direction, if measured: a tilted sensor reads some.
    """

    span_m: Reals
    baseline: Complexes
    current: Complexes
    real: ShapeChange
    imaginary: ShapeChange | None
    across: Reals | None


@dataclass(frozen=True, eq=False)
class Pair:
    """`repeats` is the log of the frequency in each of several baselines over their mean, or NaN."""

    name: str
    baseline: Mode
    current: Mode
    mac: float | None
    shapes: Shapes | None
    repeats: Reals | None = None

    @property
    def log_shift(self) -> float:
        return math.log(self.current.frequency_hz / self.baseline.frequency_hz)

    @property
    def recognisable(self) -> bool:
        return self.mac is None or self.mac >= _RECOGNISABLE_MAC


def name_of(mode: Mode) -> str:
    return f"{mode.label + ' ' if mode.label else ''}mode at {mode.frequency_hz:.4g} Hz"


def in_span_order(modes: ModeSet, which: str) -> ModeSet:
    """Check one test. Its modes come out by frequency and its shapes from the root."""
    if not 1 <= len(modes.modes) <= MOST_MODES:
        raise InputError(f"The {which} has {len(modes.modes)} modes. Give 1 to {MOST_MODES}.")
    ordered = sorted(modes.modes, key=lambda mode: mode.frequency_hz)
    for low, high in combinations(ordered, 2):
        if low.direction == high.direction and low.order and high.order and low.order >= high.order:
            raise InputError(
                f"In the {which}, the {name_of(low)} and the {name_of(high)} look swapped or repeated. "
                "Correct their order."
            )
    if not all(0 < mode.frequency_hz < math.inf for mode in ordered):
        raise InputError(f"The {which} has a frequency that is not a positive number. Correct it.")
    if modes.span_m is None:
        return replace(modes, modes=tuple(ordered))
    span_m = np.asarray(modes.span_m, float)
    order = np.argsort(span_m)
    if len(span_m) > MOST_SENSORS:
        raise InputError(f"The {which} has {len(span_m)} positions. Thin them to {MOST_SENSORS} or fewer.")
    if not np.isfinite(span_m).all() or span_m.min() < 0 or (np.diff(span_m[order]) == 0).any():
        raise InputError(
            f"The {which} has a repeated or negative span_m. Give each distance from the root once."
        )
    check_metres(span_m.max(), f"The {which} has a position", ordered[0].frequency_hz)

    def sorted_mode(mode: Mode) -> Mode:
        if mode.shape is None:
            return mode
        if len(mode.shape) != len(span_m):
            raise InputError(f"In the {which}, the {name_of(mode)} needs one shape entry for each span_m.")
        sd = None if mode.shape_sd is None else (mode.shape_sd * np.ones(len(span_m)))[order]
        shape = np.asarray(mode.shape, complex)[order]
        coupled = {
            name: Component(np.asarray(part.shape, complex)[order])
            for name, part in mode.coupled.items()
            if len(part.shape) == len(span_m)
        }
        return replace(
            mode, shape=shape if np.nan_to_num(shape).any() else None, shape_sd=sd, coupled=coupled
        )

    return replace(modes, modes=tuple(map(sorted_mode, ordered)), span_m=span_m[order])


def pair_modes(baseline: ModeSet, current: ModeSet, notes: list[str]) -> list[Pair]:
    """Both sets must have passed `in_span_order`."""
    span_m = _shared_positions(baseline, current, notes)
    matched = _matched(baseline, current)
    if not matched:
        raise InputError(
            "No current mode matches a baseline mode. Check that both tests are of one blade type."
        )
    for which, modes in (("baseline", baseline), ("current", current)):
        used = [getattr(pair, which) for pair in matched]
        notes += [
            f"The {which} {name_of(m)} has no partner, and is left out." for m in modes.modes if m not in used
        ]
    _refuse_crossings(matched)
    shapes = {} if span_m is None else _shapes(matched, span_m, baseline.source == "model")
    pairs = [
        Pair(name_of(p.baseline), p.baseline, p.current, p.mac, shapes.get(n)) for n, p in enumerate(matched)
    ]
    spikes = sorted({float(x) for item in shapes.values() for x in item.span_m[item.real.spikes]})
    if spikes:
        places = ", ".join(f"{x:.4g}" for x in spikes[:8])
        notes.append(f"Lone readings at {places} m jump away from their neighbours, and were smoothed over.")
    return pairs


def _has_shapes(modes: ModeSet) -> bool:
    return any(mode.shape is not None for mode in modes.modes)


def _shared_positions(baseline: ModeSet, current: ModeSet, notes: list[str]) -> Reals | None:
    before, after = baseline.span_m, current.span_m
    shaped = _has_shapes(baseline), _has_shapes(current)
    if before is None or after is None or not all(shaped):
        if any(shaped):
            notes.append("Shapes are not compared, because that needs shapes and span_m in both tests.")
        return None
    remedy = "Measure both at the same positions, or leave the shapes out to compare frequencies alone."
    if len(before) != len(after):
        raise InputError(
            f"The sensor positions do not match: span_m has {len(before)} in the baseline and {len(after)} "
            f"in the current test. {remedy}"
        )
    worst = np.argmax(np.abs(before - after))
    if abs(before[worst] - after[worst]) > _SAME_PLACE * before[-1]:
        raise InputError(
            f"The sensor positions do not match: span_m is {before[worst]:g} m in the baseline and "
            f"{after[worst]:g} m in the current test. {remedy}"
        )
    return after


def _matched(baseline: ModeSet, current: ModeSet) -> list[ModePair]:
    comparison = compare_modes(baseline, current, min_mac=_RECOGNISABLE_MAC)
    if all(pair.mac is None for pair in comparison.pairs) and (listed := _as_listed(baseline, current)):
        return listed
    # Heavy damage can change a shape beyond recognition. Its frequency still tells which mode it was.
    leftovers = (comparison.baseline_only, comparison.current_only)
    _refuse_exchanged_directions(*leftovers)
    bare = [{replace(mode, shape=None): mode for mode in modes} for modes in leftovers]
    pairs = list(comparison.pairs)
    for found in compare_modes(ModeSet(tuple(bare[0])), ModeSet(tuple(bare[1]))).pairs:
        before, after = bare[0][found.baseline], bare[1][found.current]
        if before.shape is None or after.shape is None:
            continue
        for other in baseline.modes:
            alike = other.shape is not None and mac(other.shape, after.shape) > 0.95
            if alike and other.direction == before.direction:
                raise InputError(
                    f"The current {name_of(after)} has the shape of the baseline {name_of(other)}. "
                    "The modes look swapped: put each shape with its own frequency."
                )
        pairs.append(ModePair(before, after, mac(before.shape, after.shape)))
    return sorted(pairs, key=lambda pair: pair.baseline.frequency_hz)


def _refuse_exchanged_directions(baseline_only: Sequence[Mode], current_only: Sequence[Mode]) -> None:
    relabelled = [
        (before, after)
        for before, after in product(baseline_only, current_only)
        if before.direction
        and after.direction
        and before.direction != after.direction
        and abs(after.frequency_hz / before.frequency_hz - 1) < 0.1
    ]
    if len(relabelled) > 1:
        before, after = relabelled[0]
        raise InputError(
            f"The baseline {name_of(before)} comes back as the {name_of(after)}. "
            "The directions look swapped: correct the labels."
        )


def _as_listed(baseline: ModeSet, current: ModeSet) -> list[ModePair]:
    """Two lists of the same modes pair in order, however deep the crack that lowered them."""
    if _has_shapes(baseline) and _has_shapes(current):
        return []
    before, after = (
        sorted(modes.modes, key=lambda mode: mode.direction or "") for modes in (baseline, current)
    )
    if [(m.direction, m.order) for m in before] != [(m.direction, m.order) for m in after]:
        return []
    pairs = [ModePair(a, b, None) for a, b in zip(before, after, strict=True)]
    low, high = _PLAUSIBLE_RATIOS
    if all(low < 1 + pair.frequency.relative < high for pair in pairs):
        return sorted(pairs, key=lambda pair: pair.baseline.frequency_hz)
    return []


def _refuse_crossings(pairs: Sequence[ModePair]) -> None:
    """Modes of one direction keep their order under any damage, and none rises far above the rest."""
    for low, high in combinations(pairs, 2):
        one_direction = low.baseline.direction and low.baseline.direction == high.baseline.direction
        if one_direction and low.current.frequency_hz > high.current.frequency_hz:
            raise InputError(
                f"The baseline {name_of(low.baseline)} and {name_of(high.baseline)} are swapped in the "
                "current test. Put each shape and label with its own frequency."
            )
    typical = np.median([1 + pair.frequency.relative for pair in pairs])
    for pair in pairs:
        if not _PLAUSIBLE_RATIOS[0] < (1 + pair.frequency.relative) / typical < 1.4:
            raise InputError(
                f"The baseline {name_of(pair.baseline)} pairs with one at {pair.current.frequency_hz:.4g} "
                "Hz. The modes look swapped: check their directions and shapes."
            )


def normalised(shape: Complexes) -> tuple[Complexes, float]:
    """The shape as real as can be and of RMS 1, and the size that it was divided by."""
    turned = shape * unit_scale(shape)
    size = np.sqrt(np.mean(turned.real**2))
    return turned / size, float(size * np.abs(shape).max())


def _shapes(pairs: Sequence[ModePair], span_m: Reals, exact_baseline: bool) -> dict[int, Shapes]:
    groups: dict[tuple[bool, ...], dict[int, tuple[Complexes, Complexes, Reals | None]]] = {}
    for index, pair in enumerate(pairs):
        before, after = pair.baseline, pair.current
        if before.shape is None or after.shape is None or not pair.mac:
            continue
        known = np.isfinite(before.shape) & np.isfinite(after.shape)
        if known.sum() < _FEWEST_SENSORS:
            continue
        (old, old_size), (new, new_size) = normalised(before.shape[known]), normalised(after.shape[known])
        match = float(np.mean(old.real * new.real))
        sds = [
            mode.shape_sd[known] / size
            for mode, size in ((before, old_size), (after, new_size))
            if mode.shape_sd is not None and np.isfinite(mode.shape_sd[known]).all()
        ]
        sd = np.hypot(sds[0], 0 if exact_baseline and len(sds) == 1 else sds[-1]) if sds else None
        groups.setdefault(tuple(known), {})[index] = old, new / math.copysign(max(abs(match), 0.5), match), sd
    shapes = {}
    for where, group in groups.items():
        at_m = span_m[np.array(where)]
        olds, news = (np.array([entry[side] for entry in group.values()]) for side in (0, 1))
        stated = [entry[2] for entry in group.values()]
        real, imaginary = (
            separate(at_m, part(news - olds), olds.real, stated) for part in (np.real, np.imag)
        )
        for n, index in enumerate(group):
            phased = np.abs(news[n].imag).max() > 1e-9
            across = _across(pairs[index].baseline, np.array(where), olds[n])
            shapes[index] = Shapes(at_m, olds[n], news[n], real[n], imaginary[n] if phased else None, across)
    return shapes


def _across(mode: Mode, known: NDArray[np.bool_], scaled: Complexes) -> Reals | None:
    """On the scale of `scaled`, which is the mode's own shape at the `known` positions."""
    other = mode.coupled.get("edge" if mode.direction == "flap" else "flap")
    if other is None or mode.shape is None or not np.isfinite(other.shape[known]).all():
        return None
    own = mode.shape[known]
    return (other.shape[known] * np.vdot(own, scaled) / np.vdot(own, own)).real
