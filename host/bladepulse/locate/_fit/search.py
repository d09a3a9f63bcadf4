"""Lets the suspects compete for a change, and adds further changes while each earns its place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bladepulse.locate._fit.evidence import Evidence
from bladepulse.locate._fit.model import Family
from bladepulse.locate._fit.odds import SLIGHTEST, log_sum
from bladepulse.locate._fit.posterior import best_cell
from bladepulse.locate._fit.scan import Scan, Zones
from bladepulse.locate._fit.suspects import Suspect

_MOST_CHANGES = 4
_FURTHER = np.log(100)  # the odds that each of several changes must reach


@dataclass(frozen=True)
class Contest:
    """Every suspect's account of one change, beside the other changes."""

    accounts: Sequence[Zones]

    @property
    def log_odds(self) -> float:
        return log_sum(np.array([zones.log_odds for zones in self.accounts]))

    @property
    def leader(self) -> Zones:
        return max(self.accounts, key=lambda zones: zones.log_odds)

    def probability(self, zones: Zones) -> float:
        """That this account is true, and neither another nor no change at all."""
        return float(np.exp(zones.log_odds - np.logaddexp(self.log_odds, 0)))


class Search:
    def __init__(
        self,
        families: Sequence[Family],
        stiffness: Evidence,
        damping: Evidence | None,
        suspects: Sequence[Suspect],
    ) -> None:
        self._families, self._stiffness, self._damping, self._suspects = (
            families,
            stiffness,
            damping,
            suspects,
        )
        self.unchanged = self.beside([])

    def beside(self, contests: Sequence[Contest]) -> Scan:
        found = [best_cell(contest.leader) for contest in contests]
        return Scan(self._families, self._stiffness, self._damping, found)

    def run(self) -> list[Contest]:
        """One contest, however weak, or several strong ones. Earlier changes move to make room for later."""
        contests = [self._contest([])]
        # Each change takes about four numbers to pin down.
        most = _MOST_CHANGES if self._stiffness.has_shapes else (len(self._stiffness.pairs) - 1) // 4
        while len(contests) < most and contests[0].log_odds > -1:
            added = self._contest(contests)
            if added.log_odds < 0 or _is_trifle(best_cell(added.leader)):
                break
            trial = [*contests, added]
            for _ in range(3):
                before = [best_cell(contest.leader) for contest in trial]
                for n in range(len(trial)):
                    trial[n] = self._contest(trial[:n] + trial[n + 1 :])
                if all(_stayed(old, new) for old, new in zip(before, trial, strict=True)):
                    break
            if min(contest.log_odds for contest in trial) < _FURTHER:
                break
            contests = trial
        return contests

    def _contest(self, others: Sequence[Contest]) -> Contest:
        scan = self.beside(others) if others else self.unchanged
        accounts = sorted(map(scan.coarse, self._suspects), key=lambda zones: -zones.log_odds)
        # Finer cells can raise the odds by some share of their size, which a hopeless suspect is spared.
        least = max(0.7 * accounts[0].log_odds - 6, 0 if others else -3)
        return Contest([scan.refined(zones) if zones.log_odds > least else zones for zones in accounts])


def _is_trifle(zone: Zones) -> bool:
    """Very clean shapes show even the beam's own small errors."""
    return bool(zone.severity.max() < SLIGHTEST and not zone.damping.any())


def _stayed(before: Zones, contest: Contest) -> bool:
    after = best_cell(contest.leader)
    return before.suspect is after.suspect and abs(before.centre[0] - after.centre[0]) < 0.004
