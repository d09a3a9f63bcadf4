"""Weighs every place and extent that one more change could have, beside those already found."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from bladepulse._structure.modes import Reals
from bladepulse.locate._fit.bending import Alteration
from bladepulse.locate._fit.evidence import Evidence
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.odds import GRAVEST, SLIGHTEST, Odds, log_evidence, log_sum, weigh
from bladepulse.locate._fit.suspects import Suspect

_LEADERS = 40
# Local damping may be hysteretic or viscous: its loss factor goes with this power of frequency.
# Some programs keep the conjugate mode, which reverses the phase.
_DAMPING_LAWS = {(0, 1): 0.55, (1, 1): 0.35, (0, -1): 0.05, (1, -1): 0.05}


@dataclass(frozen=True)
class Zones:
    """Cells of place and log extent that tile a suspect's prior, and what the evidence says of each."""

    suspect: Suspect
    centre: Reals
    width: Reals
    extent: Reals
    extent_step: Reals
    log_prior: Reals
    log_factor: Reals
    severity: Reals  # zone × direction; a mass has one for both
    severity_sd: Reals
    damping: Reals  # zone × direction: the added loss factor times the extent
    damping_change: Reals  # zone × entry of the damping evidence
    softened: Reals  # the probability that more than its damping has changed, if anything has

    def __getitem__(self, chosen: np.ndarray | list[int]) -> "Zones":
        return Zones(self.suspect, *(getattr(self, field.name)[chosen] for field in fields(self)[1:]))

    def __add__(self, other: "Zones") -> "Zones":
        columns = (np.concatenate([getattr(z, f.name) for z in (self, other)]) for f in fields(self)[1:])
        return Zones(self.suspect, *columns)

    @property
    def log_odds(self) -> float:
        """Of this suspect against no change, with its prior."""
        return log_sum(self.log_prior + self.log_factor)

    @property
    def probability(self) -> Reals:
        return np.exp(self.log_prior + self.log_factor - self.log_odds)


class Scan:
    """`found` are single zones. Their place, extent and severity may still give a little."""

    def __init__(
        self,
        families: Sequence[Family],
        stiffness: Evidence,
        damping: Evidence | None,
        found: Sequence[Zones],
    ) -> None:
        self._families, self._stiffness, self._damping, self._found = families, stiffness, damping, found
        systems = {zone.suspect.system: zone.suspect for zone in found}
        self._effects = {system: self._predicted(suspect) for system, suspect in systems.items()}
        self.explained = sum(self._effects.values(), np.zeros(stiffness.size))
        self._scales = stiffness.scales(self._leeway())
        self.misfits = self._scales.products((stiffness.values - self.explained)[None, None])[:, 0, 0, 0]
        self._healthy = log_evidence(self.misfits, self._scales.log_weights)
        self.way_probability = np.exp(self._scales.log_weights - self.misfits / 2 - self._healthy)
        if damping is not None:
            changes = np.array([zone.damping_change[0] for zone in found]).reshape(-1, damping.size)
            by_mode = changes[:, None] * (damping.modes == np.arange(len(damping.pairs))[:, None])
            self._damping_scales = damping.scales(0.3 * np.vstack([changes, *by_mode]))
            self._damping_left = damping.values - changes.sum(axis=0)
            misfits = self._damping_scales.products(self._damping_left[None, None])[:, 0, 0, 0]
            self._undamped = log_evidence(misfits, self._damping_scales.log_weights)

    def coarse(self, suspect: Suspect) -> Zones:
        return self._weighed(suspect, *suspect.cells)

    def refined(self, zones: Zones) -> Zones:
        """With finer cells wherever the probability gathers."""
        for depth in range(zones.suspect.refinements):
            if zones.probability.max() < 0.04:
                break
            order = np.argsort(-zones.log_prior - zones.log_factor)
            chosen = np.union1d(order[:12], _separate_peaks(zones.centre, order) if depth == 0 else order[:1])
            zones = zones[np.setdiff1d(order, chosen)] + self._split(zones[chosen])
        return zones

    def _split(self, zones: Zones) -> Zones:
        thirds = (-1 / 3, 0, 1 / 3)
        parts = [
            (
                centre + along * width,
                width / 3,
                extent * np.exp(across * step),
                step / 3,
                prior - np.log(9 if step else 3),
            )
            for centre, width, extent, step, prior in zip(
                zones.centre, zones.width, zones.extent, zones.extent_step, zones.log_prior, strict=True
            )
            for along in thirds
            for across in (thirds if step else (0,))
        ]
        return self._weighed(zones.suspect, *np.array(parts).T)

    def _weighed(
        self,
        suspect: Suspect,
        centre: Reals,
        width: Reals,
        extent: Reals,
        extent_step: Reals,
        log_prior: Reals,
    ) -> Zones:
        steps = [suspect.alteration(family.observer, centre, extent) for family in self._families]
        vectors, first_slopes, slopes = self._linearised(suspect, steps)
        soft = weigh(self._scales.products(vectors), self._scales.log_weights, self._healthy)
        cell = suspect, centre, width, extent, extent_step, log_prior
        if self._damping is None or suspect.sign < 0:  # what makes a blade stiffer or lighter adds no damping
            none, no_change = np.zeros((len(centre), 0)), np.zeros((len(centre), slopes.shape[-1]))
            return Zones(
                *cell, soft.log_factor, soft.severity, soft.severity_sd, none, no_change, np.ones(len(centre))
            )
        alone, alone_change = self._damped(first_slopes)
        # Softening changes the signature of damping a little, which matters only among the leaders.
        leaders = np.argsort(-soft.log_factor - alone.log_factor)[:_LEADERS]
        both_factor, both_severity, both_change = (
            a.copy() for a in (alone.log_factor, alone.severity, alone_change)
        )
        both, both_change[leaders] = self._damped(slopes[leaders])
        both_factor[leaders], both_severity[leaders] = both.log_factor, both.severity
        kinds = np.log(suspect.kinds)[:, None] + [
            soft.log_factor,
            alone.log_factor,
            soft.log_factor + both_factor,
        ]
        log_factor = np.logaddexp.reduce(kinds)
        kind = np.argmax(kinds, axis=0)[:, None]
        return Zones(
            *cell,
            log_factor,
            soft.severity * (kind != 1),
            soft.severity_sd,
            alone.severity * (kind == 1) + both_severity * (kind == 2),
            alone_change * (kind == 1) + both_change * (kind == 2),
            1 - np.exp(kinds[1] - log_factor),
        )

    def _linearised(self, suspect: Suspect, steps: list[Alteration]) -> tuple[Reals, Reals, Reals]:
        """Gauss–Newton on each candidate's severities, for the residual and signatures at its best fit.

        The signatures on the damping evidence come too, at no severity and at that fit.
        """
        count, directions = len(steps[0].coupling), suspect.column(len(steps) - 1) + 1
        states = self._states(suspect)
        left = self._stiffness.values - self.explained + self._effects.get(suspect.system, 0)
        severity = np.zeros((count, directions))
        vectors = np.zeros((count, 1 + directions, self._stiffness.size))
        slopes = np.zeros((count, directions, self._damping.size if self._damping else 0))
        moving = np.arange(count)
        for iteration in range(7):
            vectors[moving, 0], vectors[moving, 1:], slopes[moving] = left, 0, 0
            for f, family in enumerate(self._families):
                column = suspect.column(f)
                step, size = steps[f][moving], severity[moving, column]
                state = states[f] + step.scaled(size) if iteration else states[f]
                response, slope = suspect.respond(family.observer, state, step)
                signature = self._stiffness.vectors(f, slope)
                vectors[moving, 1 + column] += signature
                vectors[moving, 0] -= self._stiffness.vectors(f, response) - size[:, None] * signature
                if self._damping:
                    slopes[moving, column] += self._damping.vectors(f, slope)
            if iteration == 0:
                first_slopes = slopes.copy()
            products = self._scales.usual_products(vectors[moving])
            information = products[:, 1:, 1:] + np.eye(directions) / GRAVEST**2
            better = np.clip(np.linalg.solve(information, products[:, 1:, :1])[..., 0], 0, GRAVEST)
            unsettled = (np.abs(better - severity[moving]) > 0.08 * better + SLIGHTEST / 2).any(axis=1)
            severity[moving] = better
            if not len(moving := moving[unsettled]):
                break
        return vectors, first_slopes, slopes

    def _damped(self, slopes: Reals) -> tuple[Odds, Reals]:
        """The odds of added damping with these signatures, and the change that each zone then makes."""
        evidence, scales = self._damping, self._damping_scales
        assert evidence is not None
        frequency_hz = np.array([pair.current.frequency_hz for pair in evidence.pairs])
        is_shape = np.arange(evidence.size) >= len(frequency_hz)
        laws = [law for law in _DAMPING_LAWS if law[1] > 0 or evidence.has_shapes]
        factors = np.array(
            [
                (frequency_hz / np.median(frequency_hz))[evidence.modes] ** power * sign**is_shape
                for power, sign in laws
            ]
        )
        left = np.broadcast_to(self._damping_left, (len(slopes), 1, evidence.size))
        odds = [
            weigh(
                scales.products(np.hstack([left, slopes * factor])),
                scales.log_weights,
                self._undamped,
            )
            for factor in factors
        ]
        weights = np.array([_DAMPING_LAWS[law] for law in laws])
        scores = np.log(weights / weights.sum())[:, None] + [each.log_factor for each in odds]
        law, rows = np.argmax(scores, axis=0), np.arange(len(slopes))
        severity, sd = (
            np.array([getattr(each, name) for each in odds])[law, rows]
            for name in ("severity", "severity_sd")
        )
        return Odds(np.logaddexp.reduce(scores), severity, sd), np.einsum(
            "cd,cde->ce", severity, slopes
        ) * factors[law]

    def _states(self, suspect: Suspect) -> list[Alteration]:
        """For each family, the found zones that share one eigenproblem with this suspect."""
        states = []
        for f, family in enumerate(self._families):
            state = family.observer.zones(np.full(1, 0.5), np.ones(1)).scaled(np.zeros(1))
            for zone in self._found:
                if zone.suspect.system == suspect.system:
                    step = zone.suspect.alteration(family.observer, zone.centre, zone.extent)
                    state += step.scaled(zone.severity[:, suspect.column(f)])
            states.append(state)
        return states

    def _predicted(self, suspect: Suspect) -> Reals:
        changes = [
            self._stiffness.vectors(f, suspect.respond(family.observer, state, state)[0])[0]
            for f, (family, state) in enumerate(zip(self._families, self._states(suspect), strict=True))
        ]
        return np.sum(changes, axis=0)

    def _leeway(self) -> Reals:
        rows = [np.zeros((0, self._stiffness.size))]
        for zone in self._found:
            suspect, states = zone.suspect, self._states(zone.suspect)
            moved = (
                zone.centre + np.array([0, 0.005, -0.005, 0]),
                np.r_[[zone.extent[0]] * 3, 1.3 * zone.extent + 0.01],
            )
            # Of the four zones above: severity, place, and extent.
            changes = np.array([[0.4, 0, 0, 0], [0, 1, -1, 0], [-1, 0, 0, 1]])
            by_family = []
            for f, family in enumerate(self._families):
                sizes = np.repeat(zone.severity[:, suspect.column(f)], 4)
                steps = suspect.alteration(family.observer, *moved).scaled(sizes)
                slopes = suspect.respond(family.observer, states[f], steps)[1]
                by_family.append(changes @ self._stiffness.vectors(f, slopes))
            rows += [np.sum(by_family, axis=0), *(0.5 * part[:1] for part in by_family)]
        return np.vstack(rows)


def _separate_peaks(centre: Reals, order: np.ndarray) -> list[int]:
    """The best few cells that lie well apart: a narrow peak can hide between coarse cells."""
    peaks: list[int] = []
    for index in order:
        if len(peaks) < 5 and all(abs(centre[index] - centre[peak]) > 0.04 for peak in peaks):
            peaks.append(index)
    return peaks
