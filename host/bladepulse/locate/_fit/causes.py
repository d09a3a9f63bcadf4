"""The contests as five causes, each with its probability, its place and its size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bladepulse.locate._fit.bending import MASS_UNIT
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.posterior import damage_of, quantiles, size_quantiles
from bladepulse.locate._fit.scan import Zones
from bladepulse.locate._fit.search import Contest
from bladepulse.locate._fit.suspects import centre_of_mass, is_coat
from bladepulse.locate._places import metres
from bladepulse.locate._results import Cause, CauseName
from bladepulse.modal import Blade

_WORTH_PLACING = 0.01
_UNPLACED: dict[CauseName, str] = {
    "stiffness": "lost stiffness",
    "mass": "added mass",
    "root": "a softer root: bolts, pitch bearing or clamp",
}


def blade_causes(contests: Sequence[Contest], families: Sequence[Family], blade: Blade | None) -> list[Cause]:
    """Stiffness, mass and root. Of several changes, each cause is described by the one that it fits best."""
    causes = []
    for name, unplaced in _UNPLACED.items():
        accounts = [[zones for zones in c.accounts if zones.suspect.cause == name] for c in contests]
        chances = [sum(map(c.probability, own)) for c, own in zip(contests, accounts, strict=True)]
        cause = Cause(name, float(min(1, 1 - np.prod(1 - np.array(chances)))), unplaced)
        if cause.probability > _WORTH_PLACING:
            own = sorted(accounts[int(np.argmax(chances))], key=lambda zones: -zones.log_odds)
            cause = _described(cause, own, families, blade)
        causes.append(cause)
    return causes


def _described(cause: Cause, accounts: list[Zones], families: Sequence[Family], blade: Blade | None) -> Cause:
    leader = accounts[0]
    grew = leader.suspect.sign > 0
    if cause.cause == "root":
        return cause if grew else replace(cause, summary=cause.summary.replace("softer", "stiffer"))
    if cause.cause == "mass":
        alike = [zones for zones in accounts if zones.suspect.sign == leader.suspect.sign]
        return _mass(cause, alike, families[0].observer.beam.length_m, blade)
    place = damage_of(leader, 1, families, blade)
    what = cause.summary if grew else "a blade that is stiffer than its baseline"
    return replace(
        cause, summary=f"{what} at {metres(place.span_m)}", span_m=place.span_m, interval_m=place.interval_m
    )


def _mass(cause: Cause, accounts: list[Zones], length_m: float, blade: Blade | None) -> Cause:
    """A lump and a coat may fit alike, so the intervals take in both. A stand-in beam has no kilograms."""
    leader, sign = accounts[0], accounts[0].suspect.sign
    weights = np.concatenate([z.probability * np.exp(z.log_odds - leader.log_odds) for z in accounts])
    centres = [
        np.concatenate([centre_of_mass(z.suspect, z.centre + side * z.width, z.extent) for z in accounts])
        for side in (-0.4, 0, 0.4)
    ]
    span_m, interval_m = quantiles(np.concatenate(centres) * length_m, np.tile(weights, 3))
    what = "added mass" if sign > 0 else "lost mass"
    spread = " spread towards the tip and" * is_coat(leader.suspect)
    summary = f"{what},{spread} centred at {metres(span_m)}"
    cause = replace(cause, summary=summary, span_m=span_m, interval_m=interval_m)
    if blade is None:
        return cause
    unit_kg = MASS_UNIT * np.trapezoid(blade.mass_kg_m, blade.span_m)
    sizes, sd = (np.concatenate([getattr(z, n)[:, 0] for z in accounts]) for n in ("severity", "severity_sd"))
    kg, (least_kg, most_kg) = size_quantiles(unit_kg * sizes, unit_kg * np.minimum(sd, sizes), weights)
    return replace(
        cause,
        summary=f"about {_rounded(kg)} kg ({_rounded(least_kg)} to {_rounded(most_kg)}) of {cause.summary}",
        added_mass_kg=sign * kg,
        added_mass_interval_kg=(least_kg, most_kg) if sign > 0 else (-most_kg, -least_kg),
    )


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
