"""Runs every method that the inputs allow, and words one answer."""

from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse.locate._diagnose.detection import uneven_shifts
from bladepulse.locate._diagnose.inspection import Inapplicable, Inspection, at_sensors, model_baseline
from bladepulse.locate._diagnose.methods import RUNNERS, morlet
from bladepulse.locate._fit.scatter import BaselineKind
from bladepulse.locate._pairing.pairs import in_span_order
from bladepulse.locate._pairing.repeats import pooled
from bladepulse.locate._pairing.units import check_metres
from bladepulse.locate._published.morlet import Surface
from bladepulse.locate._published.ratios import FEWEST_MODES, RatioDatabase
from bladepulse.locate._results import CLEAR, Diagnosis, Finding, Status
from bladepulse.modal import Blade, FrfSet, Mode, ModeSet

METHODS = (*RUNNERS, "morlet")
# The default is the first of these that can run. Those before "frequency-mac" can both detect and place.
_PLACING = ("fit", "stand-in", "wavelet-change")
_PREFERRED = (*_PLACING, "frequency-mac", "wavelet")
_LIMITS = {
    "stand-in": "must guess the beam, and gives no crack depth",
    "frequency-mac": "cannot place damage",
}


def locate(
    baseline: ModeSet | Sequence[ModeSet] | None,
    current: ModeSet | Surface,
    blade: Blade | None = None,
    *,
    method: str | None = None,
    sister: bool = False,
    mode: int | None = None,
    database: RatioDatabase | None = None,
    driving_points: FrfSet | None = None,
) -> Diagnosis:
    """Say where `current` shows damage that `baseline` does not. With no baseline, the beam model is one.

    Several baselines are repeated tests of the sound blade, and show how much its modes scatter.
    By default every method runs that the inputs allow, and the best answers. `method` runs one of METHODS
    alone. `sister` says that the baseline is of another blade of the type. `mode` counts the current modes
    by frequency, from 1, and picks the one for the wavelet and the phase. `database` serves the ratios, and
    `driving_points` the phase.
    """
    if method is not None and method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    baselines = [baseline] if isinstance(baseline, ModeSet) else list(baseline or ())
    if isinstance(current, Surface) or method == "morlet":
        return _on_surface(baselines, current, method)
    notes: list[str] = []
    if blade:
        check_metres(blade.length_m, "The blade has a length")
        notes += blade.notes
    current = in_span_order(current, "current test")
    if mode is not None and not 1 <= mode <= len(current.modes):
        raise InputError(f"There is no mode {mode}. Count the current modes from 1 to {len(current.modes)}.")
    mode_hz = None if mode is None else current.modes[mode - 1].frequency_hz
    baseline, repeats = _one_baseline(baselines, notes)
    if baseline is None and sister:
        raise InputError("A sister blade needs its modes. Give them as --baseline.")
    if baseline is None and blade is not None:
        baseline, current = model_baseline(blade, current, notes)
    kind: BaselineKind = "sister" if sister else "earlier"
    if baseline and baseline.source == "model" and current.source != "model":
        kind, baseline = "model", at_sensors(baseline, current.span_m)
        notes.append(
            "The baseline is a model, whose frequencies may be several per cent off. "
            "Slight damage hides in that, and a local error in the model looks like damage."
        )
    inspection = Inspection(
        baseline, current, blade, kind, database, mode_hz, driving_points, method, notes, repeats
    )
    with threadpool_limits(1, "blas"):  # threads slow matrices this small severalfold
        return _diagnosis(inspection)


def _one_baseline(tests: list[ModeSet], notes: list[str]) -> tuple[ModeSet | None, dict[Mode, Reals]]:
    if len(tests) < 2:
        return in_span_order(tests[0], "baseline") if tests else None, {}
    if any(test.source == "model" for test in tests):
        raise InputError("Several baselines must be repeated tests, and one is a model. Give it alone.")
    return pooled([in_span_order(test, f"baseline {n}") for n, test in enumerate(tests, 1)], notes)


def _on_surface(baselines: list[ModeSet], current: ModeSet | Surface, method: str | None) -> Diagnosis:
    if baselines or not isinstance(current, Surface) or method not in (None, "morlet"):
        raise InputError("Only the morlet method reads a surface, and it takes one alone, with no baseline.")
    finding = morlet(current)
    return Diagnosis(*_verdict(finding), "morlet", finding.damage, {"morlet": finding}, {}, (), None)


def _diagnosis(inspection: Inspection) -> Diagnosis:
    # Tests that cannot be compared are refused here, and not taken for one method's lack of input.
    _ = inspection.pairs, inspection.families
    findings, skipped = {}, {}
    for name in RUNNERS if inspection.method is None else [inspection.method]:
        try:
            findings[name] = RUNNERS[name](inspection)
        except (Inapplicable, InputError) as reason:
            skipped[name] = str(reason)
    chosen = inspection.method or _default(inspection, findings, skipped)
    if chosen in skipped:
        raise InputError(f"The {chosen} method cannot run. {skipped[chosen]}")
    finding = findings[chosen]
    alone = (
        inspection.method not in (None, *_PLACING)
        or finding.damage
        or (chosen in _PLACING and finding.detected)
    )
    status, summary = _verdict(finding) if alone else _overall(inspection, findings, chosen)
    notes = (*inspection.notes, *finding.notes)
    if status == "damage" and not finding.causes and inspection.method is None:
        status = "undetermined"
        summary += " Without a beam model, damage cannot be told from ice, water or the sensors' errors."
    if status == "changed" and not finding.notes:
        further = "measure more modes" if inspection.blade else "give a blade file (--blade)"
        notes += (f"To settle it: repeat the test, to rule out scatter, and {further}.",)
    length_m = inspection.blade.length_m if inspection.blade else None
    return Diagnosis(
        status, summary, chosen, finding.damage, findings, skipped, notes, length_m, finding.causes
    )


def _default(inspection: Inspection, findings: dict[str, Finding], skipped: dict[str, str]) -> str:
    chosen = next((name for name in _PREFERRED if name in findings), None)
    count = len(inspection.pairs)
    if chosen is None:
        raise InputError("One test alone needs a shape. Give --baseline, --blade, or shapes with span_m.")
    if chosen not in _PLACING and 0 < count < FEWEST_MODES:
        raise InputError(
            f"Too few modes: the tests share {count}, with no usable shapes. "
            f"Give {FEWEST_MODES} or more frequencies (5 is better), or shapes."
        )
    if inspection.blade:
        if chosen in _PLACING[1:]:
            inspection.notes.append(f"The fit cannot run, so this answer is by {chosen}. {skipped['fit']}")
        return chosen if chosen in _PLACING else "fit"  # whose message names what is missing
    if chosen == "frequency-mac" and inspection.database:
        chosen = "ratios"
    limit = _LIMITS.get(chosen, "is easily misled by noise")
    inspection.notes.append(
        f"No blade file was given (--blade), so this answer falls back on the {chosen} method, "
        f"which needs none but {limit}."
    )
    return chosen


def _verdict(finding: Finding) -> tuple[Status, str]:
    if finding.detected is None:
        return "undetermined", f"{finding.summary} This method points somewhere on a healthy blade too."
    if finding.detected:
        clear = finding.details.get("damage_probability", 1) >= CLEAR
        return "damage" if finding.damage and clear else "changed", finding.summary
    return "healthy", finding.summary


def _overall(inspection: Inspection, findings: dict[str, Finding], chosen: str) -> tuple[Status, str]:
    """A blade is healthy only if nothing else that was measured says otherwise."""
    finding = findings[chosen]
    if inspection.kind == "model":  # a blade file is seldom right to 5 %
        return "healthy", finding.summary
    detectors = [findings[name] for name in ("frequency-mac", "damping") if name in findings]
    signs = [found.summary for found in detectors if found.detected]
    weighed = bool(finding.causes)
    if inspection.pairs and (uneven := uneven_shifts(inspection.pairs, inspection.kind, weighed=weighed)):
        signs.append(f"Moved otherwise than the rest: {', '.join(pair.name for pair in uneven)}.")
    if signs:
        return "changed", " ".join(["The modes differ, but no place can be named.", *signs])
    return "healthy", finding.summary
