"""The default method: damage and its rivals on the beam model, fitted to all the evidence at once."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bladepulse.locate._fit import advice
from bladepulse.locate._fit.causes import blade_causes
from bladepulse.locate._fit.evidence import Evidence
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.posterior import BINS, damage_of, place_density
from bladepulse.locate._fit.scan import Scan, Zones
from bladepulse.locate._fit.scatter import BaselineKind
from bladepulse.locate._fit.search import Contest, Search
from bladepulse.locate._fit.suspects import suspects_for
from bladepulse.locate._places import Curve, Damage, places_of
from bladepulse.locate._results import CLEAR, Cause, Finding
from bladepulse.modal import Blade

_LIKELY = 0.5  # the probability from which lost stiffness is listed with its places
_UNKNOWNS = 3  # a place, a size and a temperature, which fit almost any three frequencies
# Damage beyond this share of the length lowers only the highest modes. So does a lengthwise crack anywhere,
# through shear and twist, which the beam lacks (Skov and Ulriksen 2013, Table 5.1).
_TIP = 0.85
_BEYOND_A_BEAM = 0.7  # the chance that such frequencies have a cause of that kind
_SCATTER: dict[BaselineKind, str] = {
    "earlier": "scatter between the tests, and temperature",
    "sister": "the difference between two sound blades",
    "model": "the model's own error",
}
_UNEXPLAINED = (
    "a difference that nothing on a beam explains, such as a lengthwise crack or an unlike baseline"
)


def fit(families: Sequence[Family], blade: Blade | None, kind: BaselineKind) -> Finding:
    """Without the blade, whose section sizes and mass it takes, there is no crack depth and no weight."""
    stiffness = Evidence(families, kind)
    damping: Evidence | None = Evidence(families, kind, damping=True)
    if damping and not (damping.has_shapes or damping.values.any()):
        damping = None
    shifts = np.array([pair.log_shift for pair in stiffness.pairs])
    search = Search(families, stiffness, damping, suspects_for(kind, rose=bool(shifts.mean() > 0)))
    contests = search.run()
    final = search.beside(contests) if contests[0].log_odds > 0 else search.unchanged
    unexplained = float(final.way_probability @ ~stiffness.ordinary)
    trust = 1.0
    if not stiffness.has_shapes and final is not search.unchanged:
        # Frequencies that fit no suspect are no evidence for the one that misses them least.
        trust = (1 - unexplained) * math.prod(1 - _BEYOND_A_BEAM * _at_the_tip(c) for c in contests)
        unexplained = 1 - trust

    softened = [(_soft_zone(c), trust * c.probability(_soft_zone(c))) for c in contests]
    softened.sort(key=lambda entry: (-round(entry[1], 3), -entry[0].log_odds))
    least = _LIKELY if stiffness.size > _UNKNOWNS else CLEAR
    damage = [damage_of(zones, chance, families, blade) for zones, chance in softened if chance >= least]
    established = damage[: sum(chance >= CLEAR for _, chance in softened)]
    causes = [replace(c, probability=trust * c.probability) for c in blade_causes(contests, families, blade)]
    unchanged = max(0.0, 1 - sum(cause.probability for cause in causes))
    causes += _test_causes(unchanged, search.unchanged, stiffness, kind, unexplained > 0.5)
    causes.sort(key=lambda cause: -cause.probability)
    changed = unchanged < 0.5 or unexplained > 0.5

    fitted = final.explained[: len(shifts)] / 2
    details = {
        "damage_probability": softened[0][1],
        "log10_odds": max(zones.log_odds for zones, _ in softened) / np.log(10),
        "common_shift": float(np.expm1(np.median(shifts - fitted))),
        "unexplained": unexplained > 0.5,
        "modes": [
            {"mode": pair.name, "shift": np.expm1(shift), "fitted_shift": np.expm1(part)}
            for pair, shift, part in zip(stiffness.pairs, shifts, fitted, strict=True)
        ],
    }
    length_m = families[0].observer.beam.length_m
    density = np.sum([chance * place_density(zones) for zones, chance in softened], axis=0) * BINS / length_m
    curve = Curve((np.arange(BINS) + 0.5) / BINS * length_m, density, "probability of damage per m")
    notes = _doubts(final, stiffness, unexplained) if damage else ()
    if changed or causes[0].cause == "sensors" or unchanged < CLEAR:
        notes += advice.what_would_settle(causes, stiffness.pairs)
    summary = _summary(established, causes, contests, changed)
    return Finding(summary, changed, tuple(damage), details, curve, notes=notes, causes=tuple(causes))


def _soft_zone(contest: Contest) -> Zones:
    return next(zones for zones in contest.accounts if zones.suspect.is_damage)


def _at_the_tip(contest: Contest) -> float:
    zones = _soft_zone(contest)
    return contest.probability(zones) * float(zones.probability @ (zones.centre > _TIP))


def _test_causes(chance: float, scan: Scan, evidence: Evidence, kind: BaselineKind, odd: bool) -> list[Cause]:
    """The sensors and scatter, which share the `chance` that the blade has not changed."""
    erring = float(np.clip(scan.way_probability @ (evidence.gain_errors > 0), 0, 1))
    return [
        Cause("sensors", chance * erring, "a change in the sensors' gains, tilts or places"),
        Cause("scatter", chance * (1 - erring), _UNEXPLAINED if odd else _SCATTER[kind]),
    ]


def _summary(damage: list[Damage], causes: list[Cause], contests: list[Contest], changed: bool) -> str:
    if damage:
        beside = [
            f" There is also {c.summary}." for c in causes if c.cause != "stiffness" and c.probability > 0.5
        ]
        return f"Damage at {places_of(damage)}.{''.join(beside)}"
    if not changed:
        calm = "No local damage stands out from the noise."
        only_scatter = [cause.cause for cause in advice.in_the_running(causes)] == ["scatter"]
        return calm if only_scatter else f"{calm} {advice.likeliest(causes)}"
    summary = f"The modes differ, but damage is not established. {advice.likeliest(causes)}"
    leader = contests[0].leader.suspect
    if causes[0].cause == leader.cause == "stiffness" and leader.sign < 0:
        summary += (
            " Unless it was repaired there, the baseline is the damaged one: are they the wrong way round?"
        )
    return summary


def _doubts(final: Scan, stiffness: Evidence, unexplained: float) -> tuple[str, ...]:
    doubts = []
    if unexplained > 0.5 or final.way_probability @ final.misfits > 1.5 * stiffness.size + 10:
        doubts.append(
            "This damage does not explain all of the change, so its place is in doubt. There may be more "
            "damage, or the baseline may be of a sister blade (--sister) or a model (--model)."
        )
    if not stiffness.has_shapes:
        doubts.append(
            "Frequencies alone cannot tell one damage from several, from a mass elsewhere on the blade, or "
            "from damage together with ice or another clamping. Shapes would."
        )
    return tuple(doubts)
