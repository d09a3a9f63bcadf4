"""Says in words what is likeliest, and what would settle it."""

from collections.abc import Sequence

from bladepulse.locate._pairing.pairs import Pair
from bladepulse.locate._places import metres
from bladepulse.locate._results import Cause

_WORTH_SAYING = 0.1
_FEW_MODES = 8


def in_the_running(causes: Sequence[Cause]) -> list[Cause]:
    return [cause for cause in causes if cause.probability >= _WORTH_SAYING]


def likeliest(causes: Sequence[Cause]) -> str:
    first, *others = in_the_running(causes)
    return " ".join(
        [f"The likeliest cause is {first.summary}.", *(f"There may be {cause.summary}." for cause in others)]
    )


def what_would_settle(causes: Sequence[Cause], pairs: Sequence[Pair]) -> tuple[str, ...]:
    """A note with a check for each cause in the running, and the measurements that would part them."""
    running = in_the_running(causes)
    names = {cause.cause for cause in running}
    steps = [_check(cause, pairs) for cause in running if len(running) > 1 or cause.cause != "stiffness"]
    if len(running) > 1 and names & {"stiffness", "mass"}:
        if not any(pair.shapes for pair in pairs):
            steps.append("measure shapes, at eight positions or more")
        if len(pairs) < _FEW_MODES:
            steps.append(f"measure another mode, above {max(p.current.frequency_hz for p in pairs):.3g} Hz")
    return (f"To settle it: {'; '.join(steps)}.",) if steps else ()


def _check(cause: Cause, pairs: Sequence[Pair]) -> str:
    if cause.cause == "stiffness" and cause.interval_m:
        return f"inspect the blade from {metres(cause.interval_m[0])} to {metres(cause.interval_m[1])}"
    if cause.cause == "mass":
        return "look for ice, clear the drain holes, and repeat the test on a dry blade"
    if cause.cause == "root":
        return "check the root bolts' tension, and the pitch bearing or clamp"
    if cause.cause == "sensors":
        return "calibrate the sensors side by side, and mount each as it was in the baseline"
    if pairs[0].repeats is None:
        return "repeat the test, and give several baselines if there are any, to show the scatter"
    return "repeat the test"
