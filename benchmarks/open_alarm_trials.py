"""How well an open alarm's size follows the truth, through what may happen before the repair."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.detection_trials import YEAR_DAYS
from bladepulse._sim.rotor import DAY_S, Damage
from bladepulse_gateway.detect import Alarm

_FOLLOWED_DAYS, _MONTH_DAYS = 200, 30.44
_DAMAGED, _PEER = 2, 1
_SWAP = "a peer's node is swapped"
# Days count from the turn, which comes 40 to 200 days after the step.
STORIES = {
    "nothing": [],
    "it grows 0.1 % a month": [Damage(_DAMAGED, 0.0066, 0, growth_days=200)],
    "it grows 1 % a month": [Damage(_DAMAGED, 0.066, 0, growth_days=200)],
    "it grows ever faster, to 8 %": [
        Damage(_DAMAGED, days / 10_000, 200 - days, growth_days=days) for days in range(40, 201, 40)
    ],
    "it jumps by 1.5 %": [Damage(_DAMAGED, 0.015, 0)],
    "it jumps by 6 %": [Damage(_DAMAGED, 0.06, 0)],
    "a peer's patch loses 10 %": [Damage(_PEER, -0.1, 0)],
    _SWAP: [Damage(_PEER, -0.1, 0)],
}


@dataclass(frozen=True)
class Revision:
    error: float
    covered: bool
    trend_covered: bool | None


def revisions(setup, seed):
    """By story, each revision of the alarm after the turn."""
    rng = np.random.default_rng([seed, 8])
    step = Damage(_DAMAGED, 0.02, rng.uniform(YEAR_DAYS, 2 * YEAR_DAYS))
    turn_day = step.start_day + rng.uniform(40, 200)
    harvest, found = setup.harvest(turn_day + _FOLLOWED_DAYS, seed), {}
    for story, later in STORIES.items():
        faults = [step, *(replace(fault, start_day=turn_day + fault.start_day) for fault in later)]
        log = setup.log(harvest.damaged(*faults), seed)
        turn = log.pulses.time_s.searchsorted(harvest.time_s[0] + turn_day * DAY_S)
        detector = setup.detector(harvest, seed)
        detector.feed(log.pulses[:turn])
        if story == _SWAP:
            detector.swap(_PEER)
        found[story] = [
            _judge(alarm, faults, (alarm.updated_s - harvest.time_s[0]) / DAY_S)
            for alarm in detector.feed(log.pulses[turn:])
            if isinstance(alarm, Alarm) and (alarm.kind, alarm.blade) == ("damage", _DAMAGED)
        ]
    return found


def _judge(alarm, faults, day):
    truth, (low, high) = _true_change(faults, day), alarm.change_interval
    trend = (truth - _true_change(faults, day - 0.001)) * _MONTH_DAYS / 0.001
    has_trend = alarm.trend_per_month is not None
    trend_covered = (
        abs(alarm.trend_per_month - trend) <= 1.96 * alarm.trend_sd_per_month if has_trend else None
    )
    return Revision(alarm.change - truth, low <= truth <= high, trend_covered)


def _true_change(faults, day):
    own = [fault for fault in faults if fault.blade == _DAMAGED]
    grown = [np.clip((day - fault.start_day) / max(fault.growth_days, 1e-9), 0, 1) for fault in own]
    return np.prod([1 + fault.change * share for fault, share in zip(own, grown, strict=True)]) - 1
