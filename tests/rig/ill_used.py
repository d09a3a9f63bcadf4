"""A rotor with several faults at once, which come and go, and an operator who resets and swaps at random."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from bladepulse._sim.rotor import DAY_S, START_S, Conditions, Damage
from bladepulse_gateway.detect import Alarm, Detector, DetectorSettings
from tests.rig.rotors import rotor

_DAYS, _VISITS = 400, 8
_CONDITIONS = ("thermometers,frequency", "rough", "weather", "weather,thermometers,frequency")


def _fault(rng, stations):
    start_day, size = rng.uniform(0, _DAYS), 10 ** rng.uniform(-2, 0.5)
    return Damage(
        int(rng.integers(1, 4)),
        rng.choice([size, size, 1 / (1 + size) - 1, 0.0, -0.999]),
        start_day,
        rng.choice([0, 0, rng.uniform(1, 200)]),
        rng.choice([np.inf, start_day + rng.uniform(1, 80)]),
        [None, int(rng.integers(stations))][rng.integers(2)],
        rng.choice([0.0, 0.0, -size / 20, size / 50]),
    )


def play(seed):
    """Every revision of every alarm. No verdict is sure on such a rotor, but each must make sense."""
    rng = np.random.default_rng(seed)
    names = ["root", "mid"][: rng.choice([1, 1, 2])]
    conditions = replace(Conditions.parse(rng.choice(_CONDITIONS)), severity=rng.choice([1, 3]))
    faults = [_fault(rng, len(names)) for _ in range(rng.integers(2, 9))]
    start_s = START_S + rng.integers(365) * DAY_S
    pulses = rotor(_DAYS, *faults, seed=seed, conditions=conditions, stations=names, start_s=start_s).pulses
    settings = DetectorSettings(node_drift=rng.choice([0.0, 1.0, 1.0]))
    detector, found = Detector(names, settings), []
    for start, stop in pairwise(np.sort([0, len(pulses), *rng.integers(len(pulses), size=_VISITS)])):
        found += detector.feed(pulses[start:stop])
        deed, blade = rng.integers(8), int(rng.integers(1, 4))
        found += detector.reset(blade) if deed == 0 else detector.swap(blade) if deed == 1 else []
        detector.summary()
        detector = Detector.load(detector.save(), names, settings)
    alarms = [finding for finding in found if isinstance(finding, Alarm)]
    for alarm in alarms:
        _check(alarm)
    open_damage = [a.blade for a in detector.alarms if a.kind == "damage" and a.cleared_s is None]
    assert len(open_damage) == len(set(open_damage))
    return alarms


def _check(alarm):
    sizes = {
        "harvest": (alarm.change, alarm.change_interval),
        "frequency": (alarm.frequency_change, alarm.frequency_change_interval),
    }
    for witness, (size, interval) in sizes.items():
        if interval:
            assert -1 <= interval[0] <= size <= interval[1] < np.inf, alarm
            assert interval[0] < interval[1], alarm
            if alarm.revision == 1 and witness in alarm.witnesses:
                assert not interval[0] <= 0 <= interval[1], alarm
