"""A day's point on the charts."""

from math import exp, log1p

from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.findings import UNKNOWN, ByBlade
from bladepulse_gateway.detect.follow.changes import Changes


def differences(changes: Changes, day: DaySums) -> tuple[ByBlade, ByBlade]:
    """Each blade against its sound peers: what the conditions leave unexplained, and what they explain."""
    if not any(day.weight):
        return UNKNOWN, UNKNOWN
    relative, weight, faults = changes.series.relative, day.weight, changes.blades
    left: list[float | None] = [None] * 3
    explained = left.copy()
    for blade in range(3):
        ahead, behind = (blade + 1) % 3 not in faults, (blade - 1) % 3 not in faults
        if not (ahead or behind):
            ahead = behind = True
        if total := ahead * weight[blade] + behind * weight[blade - 1]:
            known = faults[blade].size.middle if blade in faults else 0.0
            residual = (ahead * day.residual[blade] - behind * day.residual[blade - 1]) / total
            left[blade] = round(relative(known + residual), 6)
            explained[blade] = round(
                relative((ahead * day.explained[blade] - behind * day.explained[blade - 1]) / total), 6
            )
    return (left[0], left[1], left[2]), (explained[0], explained[1], explained[2])


def evidence(changes: Changes, own_threshold: float, threshold: float) -> tuple[float, float, float]:
    """For damage to each blade, on the scale of the chart's one threshold."""
    support = changes.series.support[:3]
    for blade, change in changes.blades.items():
        support[blade] = max(change.evidence, own_threshold) if change.sign > 0 else 0.0
    one, two, three = [
        round(min(log1p(exp(min(value, 700))) / own_threshold, 2) * threshold, 4) for value in support
    ]
    return one, two, three
