"""Simulated rotors for a fleet, each with what the real detector makes of its pulses."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import DAY_S, Conditions, Damage, simulate_harvest
from bladepulse_gateway.detect import Alarm, Day, Detector, DetectorSettings, Summary

STATIONS = ("root", "mid")

_CONDITIONS = Conditions.parse("loss,fades,duplicates,reboots,temperature,thermometers,frequency")
_WARM = replace(_CONDITIONS, mean_c=18.0)  # whatever today's season, no frost keeps the verdicts waiting
_PATTERN = 24  # turbines, after which a fleet repeats itself
_HEALTHY = (0, 3, 5)  # the healthy turbines share these rotors, to start sooner
_BATCH_DAYS = 10  # the detector is several times faster in batches; summaries on the way lag by this much
_NEW_TURBINE, _ITS_DAYS = 4, 9
_ICED, _SLEEPING = 8, 5  # the second has nodes that sleep, and so measure no frequency


@dataclass(frozen=True)
class Rotor:
    story: tuple[Alarm | Day | Summary, ...]  # each day's findings, and then a summary
    saved_detector: bytes  # at the story's end
    start_s: float

    def detector(self) -> Detector:
        return Detector.load(self.saved_detector, STATIONS, DetectorSettings())


def _damage(index: int, days: int) -> tuple[Damage, ...]:
    return {
        1: (Damage(2, 0.035, 0.5 * days, growth_days=0.5 * days, frequency_change=-0.002),),
        2: (Damage(1, -1.0, 0.9 * days, station=1),),
        6: (Damage(3, 0.08, 0.93 * days, frequency_change=-0.006),),
        7: (Damage(1, 0.001, 0.8 * days, frequency_change=-0.0045),),  # far from the gauges
        _ICED: tuple(Damage.ice(blade, 100 * blade, days - 2, np.inf) for blade in (1, 2, 3)),
        10: (Damage(1, 0.007, 0.5 * days, frequency_change=-0.001),),
    }.get(index, ())


def simulate_rotors(turbines: int, days: int, seed: int, end_s: float) -> list[Rotor]:
    """Of every 24, four have damage, one ice, one a dead node, and one is new. The rest are healthy."""
    places = [turbine % _PATTERN for turbine in range(turbines)]
    chosen = [
        place
        if place in (_NEW_TURBINE, *_HEALTHY) or _damage(place, days)
        else _HEALTHY[place % len(_HEALTHY)]
        for place in places
    ]
    rotors = {index: _simulate_rotor(index, days, seed, end_s) for index in set(chosen)}
    return [rotors[index] for index in chosen]


def _conditions(index: int) -> Conditions:
    if index == _SLEEPING:
        return replace(_WARM, frequency=False)
    return replace(_CONDITIONS, mean_c=-15.0) if index == _ICED else _WARM


def _simulate_rotor(index: int, days: int, seed: int, end_s: float) -> Rotor:
    days = min(days, _ITS_DAYS) if index == _NEW_TURBINE else days
    seed, start_s = seed * _PATTERN + index, end_s - days * DAY_S
    conditions = _conditions(index)
    harvest = simulate_harvest(
        days, seed, conditions, _damage(index, days), stations=len(STATIONS), start_s=start_s
    )
    pulses = simulate_pulses(harvest, seed, conditions, stations=STATIONS).pulses
    detector = Detector(STATIONS, DetectorSettings())
    story: list[Alarm | Day | Summary] = []
    starts = np.searchsorted(pulses.time_s, start_s + DAY_S * np.arange(0, days, _BATCH_DAYS))
    for first, last in pairwise([*starts, len(pulses)]):
        summary = detector.summary()
        for finding in detector.feed(pulses[first:last]):
            ends_day = isinstance(finding, Day) and finding.station == STATIONS[0]
            story += [finding, summary] if ends_day else [finding]
    story.append(detector.summary())
    return Rotor(tuple(story), detector.save(), start_s)
