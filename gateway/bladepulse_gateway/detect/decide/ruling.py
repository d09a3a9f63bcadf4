"""What one series' evidence means: which blade has changed, or that none can be blamed."""

from dataclasses import dataclass

import numpy as np

from bladepulse_gateway.detect.compare.evidence import untied
from bladepulse_gateway.detect.decide.suspect import Suspect
from bladepulse_gateway.detect.follow.changes import Changes, as_estimate
from bladepulse_gateway.detect.follow.stories import Stories
from bladepulse_gateway.detect.ice.frost import Frost
from bladepulse_gateway.detect.ice.spell import SHEDDING_S

_OTHER_KINDS_MARGIN = 1.4  # `sensor` and `undetermined` share one budget with silences and leaps
_HOPELESS_MARGIN = 25.0  # with this much more evidence and still no one blade, none will be found
_HOPELESS_S = 12 * 3600.0  # a node's fade is mostly over by then
_ACQUITTAL_MARGIN = 3.0
_NEGLIGIBLE_ICE = 1e-5  # spells a day
# Log odds of a jump against a creep. Under a tenth of creeps reach the first.
_LEAD_OF_A_JUMP, _LEAD_OF_A_CREEP, _PATIENCE_S = 1.3, -4.0, 45 * 86400.0
_LEAD_OF_ICE = 2.0
_STIRRING, _LEAD_OF_A_TURN = 5.0, 4.5


@dataclass(frozen=True)
class Ruling:
    changes: Changes
    threshold: float
    absent: list[int]  # blades that are not compared now
    may_creep: list[bool]  # by blade: its frequency is measured, and can vouch for it
    frost: Frost

    def make(self, armed: bool) -> bool:
        """Weighs a rise and a drop of each blade, and acts on it. True if there is news."""
        series, changes = self.changes.series, self.changes
        shares = series.calibration.shares(self.absent[0] if self.absent else None)
        series.support = support = series.support_at(shares).tolist()
        stirring = [blade for blade in changes.blades if max(support[blade::3]) > _STIRRING]
        is_due = changes.is_due(bool(stirring))
        stories = changes.stories(shares) if stirring or is_due else None
        for blade in stirring:
            if stories and self._has_turned(blade, stories):
                changes.take(blade, stories)
                return True
        if armed and max(support) >= self.threshold and self._decide(shares):
            return True
        if stories and is_due:
            changes.revise(stories, stirring)
        return is_due

    def _has_turned(self, blade: int, stories: Stories) -> bool:
        series = self.changes.series
        onset_s = series.baseline.onsets.time_s[stories.given(blade).onset()]
        return (
            stories.lead(blade) > _LEAD_OF_A_TURN
            and series.baseline.now_s - onset_s >= series.priors.shortest_s
        )

    def _decide(self, shares: list[float]) -> bool:
        series, changes = self.changes.series, self.changes
        # A blade does not grow stiffer, so of two frequencies that part, the lower one has fallen.
        falls_only = series.witness == "frequency" and bool(self.absent)
        best = int(np.argmax(untied(series.support[:3] if falls_only else series.support)))
        blade, sign = best % 3, 1.0 if best < 3 else -1.0
        stories = changes.stories(shares, {blade: sign})
        suspect = Suspect(series, blade, sign, stories.given(blade).onset(), shares)
        if suspect.has_shrunk():
            if suspect.has_ended() and blade not in changes.blades:  # it came and went, which damage does not
                changes.take(blade, stories)
                changes.release(blade)
                return True
            if series.support[best] < self.threshold + _HOPELESS_MARGIN or suspect.lasted_s() < _HOPELESS_S:
                return False
        may_shed = self.frost.may_shed_unseen(series.now_s)
        if suspect.lasted_s() < (SHEDDING_S if may_shed else series.priors.shortest_s):
            return False
        if self.frost.unseen_spells_per_day > _NEGLIGIBLE_ICE:
            lead = suspect.lead_over_ice(self.frost.unseen_spells_per_day, series.support[best])
            series.looked_iced |= lead < _LEAD_OF_ICE
            if lead < self.threshold + _OTHER_KINDS_MARGIN * (sign < 0):
                return False

        # All at this blade's noise: a noisier rival is no less likely for that.
        support = series.support_at([shares[blade] * suspect.overstatement()] * 3)
        surplus = float(support[best]) - self.threshold
        if surplus < 0:
            return False
        alone = not self.absent and suspect.leads_clearly(support) and suspect.has_peers_that_agree()
        if alone or (falls_only and blade not in self.absent):
            enough = sign > 0 or surplus >= _OTHER_KINDS_MARGIN
            return enough and self._blame(suspect, stories, surplus + self.threshold)
        return self._weigh_doubt(suspect, stories, surplus)

    def _blame(self, suspect: Suspect, stories: Stories, evidence: float) -> bool:
        blade, changes = suspect.blade, self.changes
        is_new = blade not in changes.blades
        if is_new and not stories.given(blade).size_of(blade).beyond(suspect.sign, 2.1):
            return False
        lead = suspect.lead_of_a_jump() if is_new and suspect.sign > 0 and self.may_creep[blade] else np.inf
        if not self._can_tell(lead):
            return False
        change = changes.take(blade, stories, suspect.sign if is_new else 0.0, evidence)
        if lead < _LEAD_OF_A_JUMP:
            change.creep_limit = change.size.high
        return True

    def _can_tell(self, lead: float) -> bool:
        """A jump from a creep. More days part them, but someone must be told before long."""
        changes, now_s = self.changes, self.changes.series.now_s
        since_s = changes.in_doubt_s if 0 <= now_s - changes.in_doubt_s < 3 * _PATIENCE_S else now_s
        can_tell = not _LEAD_OF_A_CREEP < lead < _LEAD_OF_A_JUMP or now_s - since_s > _PATIENCE_S
        changes.in_doubt_s = 0.0 if can_tell else since_s
        return can_tell

    def _weigh_doubt(self, suspect: Suspect, stories: Stories, surplus: float) -> bool:
        """Two blades have parted, and the third does not say which moved."""
        changes = self.changes
        present = [blade for blade in range(3) if blade not in self.absent]
        parties = present if len(present) == 2 else [suspect.blade, suspect.rival()]
        accused = [blade for blade in parties if blade in changes.blades and changes.blades[blade].sign]
        if self.absent and len(accused) == 1 and not changes.disputed:  # far likelier than a second fault
            changes.take(accused[0], changes.stories(suspect.shares))
            return True
        if not self.absent and surplus >= _ACQUITTAL_MARGIN and self._acquit(suspect, surplus):
            return True
        if (self.absent and surplus >= _OTHER_KINDS_MARGIN) or (
            surplus >= _HOPELESS_MARGIN and suspect.lasted_s() >= _HOPELESS_S
        ):
            blade, other = sorted(parties, key=lambda party: (party in accused, party != suspect.blade))
            changes.dispute(blade, other, stories)
            return True
        return False

    def _acquit(self, suspect: Suspect, surplus: float) -> bool:
        """A small rise of one blade looks much like a drop of another, and some alarms are false. Either
        shows once the other two part: the accused has kept with one of them all along."""
        changes, rivals = self.changes, {suspect.blade: suspect.sign, suspect.rival(): -suspect.sign}
        third = 3 - sum(rivals)
        accused = changes.blades.get(third)
        if accused is None or not accused.sign or accused.baseline_lost or len(changes.blades) > 1:
            return False
        stories = changes.stories(suspect.shares, rivals)
        sizes = {blade: stories.given(blade).size_of(third) for blade in rivals}
        culprit, other = sorted(rivals, key=lambda blade: abs(sizes[blade].middle))
        size = sizes[culprit]
        if size.beyond(accused.sign, 2.0) or abs(size.middle) > abs(sizes[other].middle) / 3:
            return False
        changes.take(culprit, stories, rivals[culprit], surplus + self.threshold)
        if accused.sign > 0 and accused.creep_limit is None:
            changes.acquitted[third] = as_estimate(changes.series, size, accused.onset_s)
        changes.release(third)
        return True
