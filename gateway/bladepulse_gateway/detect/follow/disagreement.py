"""The `undetermined` fault. It has a rough size, so that one that may be grave damage can escalate."""

from dataclasses import replace
from math import expm1, isclose

from bladepulse_gateway.detect.compare.evidence import DAY_S
from bladepulse_gateway.detect.compare.wild import BEYOND_ANY_BLADE
from bladepulse_gateway.detect.follow.estimate import Course
from bladepulse_gateway.detect.follow.fault import Fault

_WORTH_A_REVISION = 0.15  # of the size
_SETTLING_S = 30 * DAY_S  # after this a size only rises: the baseline slowly loses sight of an old onset


def disagreement(course: Course, node_out: bool, known: Fault | None) -> Fault:
    """One that has been beyond any blade is a node's fault, and gets no size."""
    size = expm1(abs(course.step)) if abs(course.step) < BEYOND_ANY_BLADE else None
    if known is None:
        reason = "has two blades that disagree, with the third node out"
        reason = reason if node_out else "has changed in a way that no one blade explains"
        return Fault("undetermined", None, reason, float(course.times_s[0]), change=size)
    if known.change is None or (size and isclose(size, known.change, rel_tol=_WORTH_A_REVISION)):
        return known
    if size and size < known.change and course.times_s[-1] - known.onset_s > _SETTLING_S:
        return known
    return replace(known, change=size)
