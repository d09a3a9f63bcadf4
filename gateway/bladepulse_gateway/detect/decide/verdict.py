"""What the two witnesses say together: one fault for each thing that is wrong."""

from math import isclose

from bladepulse_gateway.detect.compare.wild import BEYOND_ANY_BLADE
from bladepulse_gateway.detect.findings import Witness
from bladepulse_gateway.detect.follow.changes import Change, Changes
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.follow.fault import Fault

_WORTH_A_REVISION = 0.15  # of a disagreement's size
_MOST_FALL = 0.15  # of the frequency, at once: a blade that lost more would not be turning
_UNCONFIRMED = (
    "; unconfirmed, as its frequency has not fallen: the gauge or the pitch could also be the cause"
)
_WATER = "; it has outlasted a thaw, so water in the blade is a possible cause"
_CREEPING = (
    "harvests slowly more while the blade's frequency stays; check the gauge and the laminate under it"
)


def shows_damage(changes: Changes, blade: int) -> bool:
    change = changes.blades.get(blade)
    if change is None or change.sign <= 0:
        return False
    if changes.series.witness == "frequency":
        return changes.series.relative((change.first_rise or change.size).middle) > -_MOST_FALL
    return change.creep_limit is None


def blade_faults(harvest: Changes, frequency: Changes, blade: int, after_ice: bool) -> list[Fault]:
    gauge, ring = harvest.blades.get(blade), frequency.blades.get(blade)
    sizes = harvest.estimate(blade) if gauge else None, frequency.estimate(blade) if ring else None
    rings_lower, found = shows_damage(frequency, blade), []
    if rings_lower or shows_damage(harvest, blade):
        found.append(_damage(blade, gauge, ring if rings_lower else None, sizes, after_ice))
    elif cleared := harvest.acquitted.get(blade) or frequency.acquitted.get(blade):
        own = blade in harvest.acquitted
        estimates = (cleared, None, None) if own else (None, None, cleared)
        found.append(Fault("damage", blade, "has proved to agree with a peer", cleared.onset_s, *estimates))
    if ring and ring.sign and not rings_lower:
        reason = "reads a frequency that its blade cannot have come to; check the node and its gauge"
        found.append(
            Fault("sensor", blade, reason, ring.onset_s, frequency=sizes[1], witnesses=("frequency",))
        )
    if gauge and (gauge.sign < 0 or (gauge.creep_limit is not None and not rings_lower)):
        reason = "harvests less than its peers" if gauge.sign < 0 else _CREEPING
        found.append(Fault("sensor", blade, reason, gauge.onset_s, sizes[0], witnesses=("harvest",)))
    elif gauge and gauge.sign > 0 and gauge.has_dropped:
        reason = "harvests less than its peers, so the damage is no longer measured; replace the node"
        found.append(Fault("sensor", blade, reason, gauge.onset_s, witnesses=("harvest",)))
    return found


def _damage(
    blade: int,
    gauge: Change | None,
    ring: Change | None,
    sizes: tuple[Estimate | None, Estimate | None],
    after_ice: bool,
) -> Fault:
    shown: dict[Witness, Change] = {}
    if gauge and gauge.sign > 0:
        shown["harvest"] = gauge
    if ring:
        shown["frequency"] = ring
    signs = {"harvest": "harvests more", "frequency": "rings lower"}
    reason = " and ".join(signs[witness] for witness in shown) + " than its peers"
    if all(abs(change.size.middle) < 2 * change.size.sd < change.largest for change in shown.values()):
        reason = "has come to agree with its peers again"
    elif ring and after_ice:
        reason += _WATER
    elif not ring and sizes[1]:
        reason += _UNCONFIRMED
    # Its gauge has a fault of its own, and says nothing of the blade.
    harvest = None if gauge and gauge.sign < 0 else sizes[0]
    onset_s, lost = min(c.onset_s for c in shown.values()), any(c.baseline_lost for c in shown.values())
    return Fault("damage", blade, reason, onset_s, harvest, None, sizes[1], tuple(shown), lost)


def disagreement(
    harvest: Changes, frequency: Changes, all_lower: Estimate | None, node_out: bool, known: Fault | None
) -> Fault | None:
    """It has a rough size, so that grave damage can escalate, unless that size is beyond any blade."""
    shown: list[Witness] = []
    size, fall, onsets_s = None, all_lower, [all_lower.onset_s] if all_lower else []
    reason = "rings lower on every blade that is measured, beyond what temperature and speed explain"
    for changes in (harvest, frequency):
        if changes.disputed:
            shown.append(changes.series.witness)
            onsets_s.append(changes.dispute_onset_s)
            reason = "has changed in a way that no one blade explains"
    if not onsets_s:
        return None
    if harvest.disputed:
        size = _settled(harvest.series.relative(harvest.dispute_size), known.change if known else None)
        size = size if harvest.dispute_size < BEYOND_ANY_BLADE else None
        reason = "has two blades that disagree, with the third node out" if node_out else reason
    if frequency.disputed and not fall:
        was = known.frequency.change if known and known.frequency else None
        rough = _settled(frequency.series.relative(frequency.dispute_size), was)
        fall = Estimate(frequency.dispute_onset_s, rough, (1.5 * rough, 0.5 * rough))
    if all_lower and "frequency" not in shown:
        shown.append("frequency")
    return Fault("undetermined", None, reason, min(onsets_s), None, size, fall, tuple(shown))


def _settled(size: float, known: float | None) -> float:
    return known if known and isclose(size, known, rel_tol=_WORTH_A_REVISION) else size
