"""Every method by name, each turning an inspection into a finding."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np

from bladepulse import InputError
from bladepulse._structure.beam import solve_beam
from bladepulse._structure.damage import crack_flexibility
from bladepulse._structure.modes import Direction, Reals
from bladepulse.locate._diagnose import detection as _detection
from bladepulse.locate._diagnose.inspection import Inapplicable, Inspection, Profile
from bladepulse.locate._fit import damage_fit as _fit
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.stand_in import stand_in_families
from bladepulse.locate._fit.suspects import POINTLIKE
from bladepulse.locate._pairing.noise import smoothed_curvature, white_noise_sd
from bladepulse.locate._pairing.pairs import Pair, Shapes, name_of
from bladepulse.locate._pairing.units import check_metres
from bladepulse.locate._places import Curve, Damage, metres, places_of
from bladepulse.locate._published.morlet import Surface, scan_surface
from bladepulse.locate._published.phase import phase_slope
from bladepulse.locate._published.ratios import FEWEST_MODES, RatioDatabase
from bladepulse.locate._published.resampling import FEWEST_SENSORS
from bladepulse.locate._published.shape_indices import comac, curvature_change
from bladepulse.locate._published.wavelet import IntensityCurve, scalogram
from bladepulse.locate._published.wavelet_change import FEWEST_READINGS, significant_kinks
from bladepulse.locate._results import Finding
from bladepulse.modal import Beam, Blade, Crack

# Guo et al. put 30 cracks, 0.5 m apart, on a 19 m blade.
_DATABASE_PLACES = np.arange(1, 31) / 38
_DATABASE_DEPTHS = np.arange(1, 7) / 10
_CALIBRATION_DEPTHS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8)
_PHASE_SNR = 3000  # the least amplitude in noise deviations, which keeps a phase's error to 0.02°


def _pairs(inspection: Inspection) -> list[Pair]:
    if not inspection.pairs:
        raise Inapplicable("It needs a baseline. Give --baseline, or --blade to compare with the beam model.")
    return inspection.pairs


def _families(inspection: Inspection) -> list[Family]:
    if inspection.blade is None:
        raise Inapplicable("It needs a blade file. Give --blade.")
    return inspection.families


def _shapes(inspection: Inspection, fewest: int = FEWEST_SENSORS) -> list[Shapes]:
    shapes = [pair.shapes for pair in _pairs(inspection) if pair.shapes and len(pair.shapes.span_m) >= fewest]
    if not shapes:
        raise Inapplicable(f"It needs shapes. Measure them at {fewest} or more positions in both tests.")
    return shapes


def _profiles(inspection: Inspection) -> list[Profile]:
    if not inspection.profiles:
        raise Inapplicable(f"It needs a current shape. Measure one at {FEWEST_SENSORS} or more positions.")
    return inspection.profiles


def _fitted(inspection: Inspection) -> Finding:
    families = _families(inspection)
    pairs = [pair for family in families for pair in family.pairs]
    if len(pairs) < FEWEST_MODES and not any(len(family.span_m) >= FEWEST_SENSORS for family in families):
        raise Inapplicable(
            f"It needs {FEWEST_MODES} or more bending modes of the blade file, or a shape, and has "
            f"{len(pairs)}. Measure more modes, or check --blade and --length."
        )
    assert inspection.blade is not None
    return _fit.fit(families, inspection.blade, inspection.kind)


def _stand_in(inspection: Inspection) -> Finding:
    if inspection.blade and inspection.method != "stand-in":
        raise Inapplicable("There is a blade file, so the fit needs no stand-in for it.")
    _shapes(inspection, FEWEST_READINGS)
    assert inspection.current.span_m is not None
    families = stand_in_families(inspection.pairs, inspection.current.span_m)
    if not families:
        raise Inapplicable("No cantilever has the baseline's shapes. Give --blade.")
    return _fit.fit(families, None, inspection.kind)


def _frequency_and_mac(inspection: Inspection) -> Finding:
    return _detection.by_frequency_and_mac(_pairs(inspection))


def _damping(inspection: Inspection) -> Finding:
    return _detection.by_damping(_pairs(inspection), inspection.kind)


def _common_rows(shapes: list[Shapes]) -> tuple[Reals, Reals, Reals]:
    """The positions, and the baseline and current shapes of the modes that were measured at all of them."""
    span_m = max((each.span_m for each in shapes), key=len)
    whole = [each for each in shapes if np.array_equal(each.span_m, span_m)]
    return span_m, np.array([s.baseline.real for s in whole]), np.array([s.current.real for s in whole])


def _spacing_m(span_m: Reals) -> float:
    return float(np.median(np.diff(span_m)))


def _at_extreme(curve: Curve, index: np.intp, spacing_m: float) -> tuple[Damage, ...]:
    span_m = float(curve.span_m[index])
    return (Damage(span_m, (max(0.0, span_m - spacing_m), span_m + spacing_m)),)


def _comac(inspection: Inspection) -> Finding:
    span_m, before, after = _common_rows(_shapes(inspection))
    if len(before) < 2:
        raise Inapplicable("It needs two or more shapes at the same positions. Measure another mode.")
    curve = comac(span_m, before, after)
    damage = _at_extreme(curve, np.argmin(curve.values), _spacing_m(span_m))
    return Finding(
        f"COMAC is least, {curve.values.min():.5f}, at {places_of(damage)}.", None, damage, {}, curve
    )


def _curvature(inspection: Inspection) -> Finding:
    span_m, before, after = _common_rows(_shapes(inspection))
    curve = curvature_change(span_m, before, after)
    damage = _at_extreme(curve, np.argmax(curve.values), _spacing_m(span_m))
    return Finding(f"The curvature changed most at {places_of(damage)}.", None, damage, {}, curve)


def _wavelet(inspection: Inspection) -> Finding:
    profile = _profiles(inspection)[0]
    transformed = scalogram(profile.span_m, profile.shape)
    first, *others = transformed.damage()
    exponent, intensity = transformed.singularity(first.span_m)
    # Calibrating takes longer than all the other published methods together, so it waits to be asked for.
    if inspection.method == "wavelet" and inspection.blade and (found := inspection.on_beam(profile.mode)):
        with suppress(InputError):  # where the model's own intensity says nothing of depth
            curve = _calibrated(inspection.blade, found[0].direction, found[1], profile.span_m, first.span_m)
            first = replace(first, crack_depth=curve.depth(transformed))
    damage = (first, *others)
    return Finding(
        f"The wavelet transform of the {name_of(profile.mode)} peaks at {places_of(damage)}.",
        None,
        damage,
        {"mode": name_of(profile.mode), "holder_exponent": exponent, "intensity": intensity},
        Curve(transformed.span_m, np.abs(transformed.coefficients[-1]), "wavelet coefficient"),
        transformed,
    )


def _calibrated(
    blade: Blade, direction: Direction, order: int, sensors_m: Reals, span_m: float
) -> IntensityCurve:
    at_m = np.minimum(sensors_m, blade.length_m)
    cracked = {}
    for depth in _CALIBRATION_DEPTHS:
        beam = Beam(blade, damage=[Crack(span_m, depth)], elements=40)
        cracked[depth] = scalogram(sensors_m, solve_beam(beam, direction, order + 1, at_m)[2][:, order])
    return IntensityCurve.calibrate(span_m, cracked)


def _wavelet_change(inspection: Inspection) -> Finding:
    _shapes(inspection, FEWEST_READINGS)
    shapes = [
        pair.shapes
        for pair in inspection.pairs
        if pair.shapes and len(pair.shapes.span_m) >= FEWEST_READINGS and pair.baseline.direction != "torsion"
    ]
    if not shapes:
        raise Inapplicable("It needs the shape of a bending mode. Measure one.")
    damage, curve, transformed = significant_kinks(shapes)
    summary = f"The shapes gained a kink at {places_of(damage)}." if damage else "The shapes gained no kink."
    # Another blade or a model differs from this one by more than the noise that the kinks are judged against.
    detected = bool(damage) if inspection.kind == "earlier" or not damage else None
    return Finding(summary, detected, damage, {"peak_sd": curve.values.max()}, curve, transformed)


def _ratios(inspection: Inspection) -> Finding:
    pairs, database = _pairs(inspection), inspection.database
    if database is None:
        if inspection.blade is None:
            raise Inapplicable("It needs a database of cracks. Give --blade or --database.")
        pairs = [pair for pair in pairs if inspection.on_beam(pair.current)]
        if len(pairs) < FEWEST_MODES:
            raise Inapplicable(f"It needs {FEWEST_MODES} or more bending modes. Measure more.")
        database = _beam_database(inspection.families, inspection.blade)
    before, after = ([getattr(pair, side).frequency_hz for pair in pairs] for side in ("baseline", "current"))
    if all(now >= then for then, now in zip(before, after, strict=True)):
        return Finding("No frequency fell, so there are no ratios to match.", False)
    damage = (database.locate(before, after),)
    curve = Curve(database.span_m, database.misfits(before, after), "misfit of the ratios")
    return Finding(f"The ratios of the shifts fit a crack at {places_of(damage)}.", None, damage, {}, curve)


def _beam_database(families: list[Family], blade: Blade) -> RatioDatabase:
    shares, depths = (grid.ravel() for grid in np.meshgrid(_DATABASE_PLACES, _DATABASE_DEPTHS))
    span_m = shares * blade.length_m
    log_shifts = []
    for family in families:
        severity = blade.height_at(family.direction, span_m) * crack_flexibility(depths) / blade.length_m
        cracks = family.observer.zones(shares, np.full(len(shares), POINTLIKE)).scaled(severity)
        log_shifts.append(family.observer.respond(cracks, cracks)[0].log_eigenvalues / 2)
    healthy_hz = np.array([pair.baseline.frequency_hz for family in families for pair in family.pairs])
    order = np.argsort(healthy_hz)
    cracked_hz = healthy_hz * np.exp(np.hstack(log_shifts))
    return RatioDatabase.from_cracks(healthy_hz[order], span_m, depths, cracked_hz[:, order])


def _phase(inspection: Inspection) -> Finding:
    slopes = {}
    for profile in inspection.driven_profiles if inspection.driving_points else _profiles(inspection):
        if np.abs(profile.shape.imag).max() > 1e-9:
            least = min(_PHASE_SNR * white_noise_sd(profile.shape.imag), 0.5)
            curve = phase_slope(profile.span_m, profile.shape, least_amplitude=least)
            if np.isfinite(curve.values).any():
                slopes[profile] = curve
    if not slopes:
        raise Inapplicable("It needs complex shapes. Give shape_imag in the current test.")

    def energy_at_own_minimum(profile: Profile) -> float:
        """A slope that is least beside a masked stretch is a node's doing, and the damage is unseen."""
        values = slopes[profile].values
        least = int(np.nanargmin(values))
        beside_node = (
            np.isnan(values[max(least - 1, 0) : least + 2]).any() and np.isfinite(values[:least]).any()
        )
        return 0 if beside_node else _strain_energy(inspection, profile, slopes[profile].span_m[least])

    profile = max(slopes, key=energy_at_own_minimum)
    curve = slopes[profile]
    damage = _at_extreme(curve, np.nanargmin(curve.values), _spacing_m(profile.span_m))
    summary = f"The phase slope of the {name_of(profile.mode)} is least at {places_of(damage)}."
    return Finding(summary, None, damage, {"mode": name_of(profile.mode)}, curve)


def _strain_energy(inspection: Inspection, profile: Profile, span_m: float) -> float:
    """The mode's share per metre: from the beam model, or else from its curvature, as on an even blade."""
    if found := inspection.on_beam(profile.mode):
        beam = found[0].observer.beam
        return float(np.interp(span_m, beam.span_m, beam.strain_energy[:, found[1]]))
    energy = smoothed_curvature(profile.span_m, profile.shape.real, profile.span_m) ** 2
    return float(np.interp(span_m, profile.span_m, energy) / np.trapezoid(energy, profile.span_m))


def morlet(surface: Surface) -> Finding:
    scan = scan_surface(surface)
    check_metres(float(np.max(surface.span_m)), "The surface has a position")
    spacing_m = _spacing_m(np.asarray(surface.span_m, float))
    damage = []
    for crack in scan.cracks:
        extent_m = crack.length_m if crack.orientation == "longitudinal" else 0.0
        reach_m = extent_m / 2 + spacing_m
        interval_m = max(0.0, crack.span_m - reach_m), crack.span_m + reach_m
        damage.append(Damage(crack.span_m, interval_m, extent_m=extent_m))
    first = scan.cracks[0]
    summary = (
        f"The strongest peak is like a {first.orientation} crack at {metres(first.span_m)} from the root "
        f"and {first.chord_m:.3f} m chordwise."
    )
    return Finding(summary, None, tuple(damage), {"cracks": list(map(asdict, scan.cracks))}, surface=scan)


RUNNERS: dict[str, Callable[[Inspection], Finding]] = {
    "fit": _fitted,
    "stand-in": _stand_in,
    "wavelet-change": _wavelet_change,
    "frequency-mac": _frequency_and_mac,
    "comac": _comac,
    "curvature": _curvature,
    "wavelet": _wavelet,
    "ratios": _ratios,
    "damping": _damping,
    "phase": _phase,
}
