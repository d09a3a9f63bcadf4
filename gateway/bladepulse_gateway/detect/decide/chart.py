"""A day's point on the charts."""

from math import exp, expm1, log1p

from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.findings import UNKNOWN, ByBlade
from bladepulse_gateway.detect.follow.changes import Changes


def differences(changes: Changes, day: DaySums) -> tuple[ByBlade, ByBlade]:
    """Each blade against its sound peers: what the conditions leave unexplained, and what they explain."""
    weight, residual, by_conditions, faults = day.weight, day.residual, day.explained, changes.blades
    if not any(weight):
        return UNKNOWN, UNKNOWN
    left: list[float | None] = [None] * 3
    explained, unit = left.copy(), changes.series.unit
    for blade in range(3):
        ahead, behind, known = 1, 1, 0.0
        if faults:
            ahead, behind = (blade + 1) % 3 not in faults, (blade - 1) % 3 not in faults
            ahead, behind = (ahead, behind) if ahead or behind else (1, 1)
            known = faults[blade].size.middle / unit if blade in faults else 0.0
        if total := unit * (ahead * weight[blade] + behind * weight[blade - 1]):
            left[blade] = _relative(known + (ahead * residual[blade] - behind * residual[blade - 1]) / total)
            explained[blade] = _relative(
                (ahead * by_conditions[blade] - behind * by_conditions[blade - 1]) / total
            )
    return (left[0], left[1], left[2]), (explained[0], explained[1], explained[2])


def _relative(logarithm: float) -> float:
    """Rounded, so that the last bits of a sum do not show how the pulses were batched."""
    return round(expm1(logarithm if logarithm < 50 else 50) * 1e6) / 1e6


def evidence(changes: Changes, own_threshold: float, threshold: float) -> tuple[float, float, float]:
    """For damage to each blade, on the scale of the chart's one threshold."""
    support, most = changes.series.support[:3], 2 * own_threshold
    for blade, change in changes.blades.items():
        support[blade] = max(change.evidence, own_threshold) if change.sign > 0 else 0.0
    scale = 1e4 * threshold / own_threshold
    one, two, three = [
        round(scale * (log1p(exp(value)) if value < most else most)) / 1e4 for value in support
    ]
    return one, two, three
