"""One simulated rotor in weather at a time: what is raised when nothing is wrong, and how soon when it is."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.detection_trials import YEAR_DAYS
from bladepulse._sim.rotor import DAY_S, STEP_S, Damage
from bladepulse._sim.weather import HARVEST_OF_100_KG
from bladepulse_gateway.detect import Alarm, Detector

_VISIT_DAYS = 30


@dataclass(frozen=True)
class Story:
    """A fault from day 0 on blade 1, or on all three, and how long it is waited for."""

    fault: Damage
    days: float
    kind: str = "damage"
    on_all: bool = False


def step(change, days, frequency_change=0.0):
    return Story(Damage(1, change, 0, frequency_change=frequency_change), days)


def growth(per_year, days, kind="damage"):
    return Story(Damage(1, per_year * days / YEAR_DAYS, 0, growth_days=days), days, kind)


@dataclass(frozen=True)
class Outcome:
    delay_days: float  # to the first alarm of the story's kind on its blade
    first: Alarm | None
    others: tuple[Alarm, ...]  # any other but `ice`, in the time waited
    is_cold: bool  # the day before it averaged under 4 °C


@dataclass(frozen=True)
class Life:
    alarms: tuple[Alarm, ...]  # as first raised
    start_s: float
    ice_hours: tuple[
        float, ...
    ]  # of operation, from 100 kg on a blade to an open `ice` alarm, for each spell
    warm_ice: int  # `ice` alarms raised above 5 °C
    idle_ice: int  # and those with under 10 kg on every blade in the last 12 hours


def life(setup, years, seed):
    """A sound rotor. An operator resets its alarms within a month."""
    harvest = setup.harvest(years * YEAR_DAYS, seed)
    log, detector, raised = setup.log(harvest, seed), setup.detector(harvest, seed), []
    visits = log.pulses.time_s.searchsorted(harvest.time_s[:: _VISIT_DAYS * 144])
    for start, stop in zip(visits, [*visits[1:], None], strict=True):
        raised += [
            f for f in detector.feed(log.pulses[start:stop]) if isinstance(f, Alarm) and f.revision == 1
        ]
        for alarm in detector.alarms:
            if alarm.cleared_s is None and alarm.kind != "ice":
                detector.reset(alarm.blade)
    ice = [alarm for alarm in detector.alarms if alarm.kind == "ice"]
    steps = [int((alarm.raised_s - harvest.time_s[0]) // STEP_S) for alarm in ice]
    site = harvest.site
    return Life(
        tuple(alarm for alarm in raised if alarm.kind != "ice"),
        harvest.time_s[0],
        tuple(_ice_delays(harvest, log, ice)) if "frequency" in setup.conditions else (),
        sum(site.air_c[at] > 5 and site.blade_c[at] > 5 for at in steps),
        sum(site.ice[:, max(at - 72, 0) : at + 1].max() < HARVEST_OF_100_KG / 10 for at in steps),
    )


def _ice_delays(harvest, log, alarms):
    """Spells of under six hours of operation do not count, nor do hours in which the gateway is down."""
    heavy = harvest.site.ice.max(axis=0) >= HARVEST_OF_100_KG
    heard = np.zeros(len(heavy) + 1, bool)
    heard[np.clip((log.pulses.time_s - harvest.time_s[0]) // STEP_S, 0, len(heavy)).astype(int)] = True
    working = harvest.site.turning & (np.convolve(heard, np.ones(7), "same")[:-1] > 0)
    hours = np.append(0, np.cumsum(working)) * STEP_S / 3600
    edges = np.flatnonzero(np.diff(heavy, prepend=False, append=False))
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if hours[stop] - hours[start] >= 6:
            start_s, stop_s = harvest.time_s[[start, stop]]
            during = [
                a.raised_s for a in alarms if a.raised_s <= stop_s and (a.cleared_s or np.inf) > start_s
            ]
            at = max(int((min(during) - harvest.time_s[0]) // STEP_S), start) if during else None
            yield np.inf if at is None else hours[at] - hours[start]


def outcomes(setup, stories, seed):
    """By name, each story from a random time of the second year. None if an alarm is open by then."""
    rng = np.random.default_rng([seed, 4])
    blade, onset_day = int(rng.integers(1, 4)), rng.uniform(YEAR_DAYS, 2 * YEAR_DAYS)
    healthy = setup.harvest(onset_day + max(story.days for story in stories.values()), seed)
    onset_s, saved, found = healthy.time_s[0] + onset_day * DAY_S, None, {}
    at = int(onset_day * 144)
    is_cold = bool(healthy.site and healthy.site.air_c[at - 144 : at].mean() < 4)
    for name, story in stories.items():
        blades = (1, 2, 3) if story.on_all else (blade,)
        faults = [replace(story.fault, blade=own, start_day=onset_day) for own in blades]
        log = setup.log(healthy.until(onset_day + story.days).damaged(*faults), seed)
        onset = log.pulses.time_s.searchsorted(onset_s)
        if saved is None:
            before = setup.detector(healthy, seed)
            before.feed(log.pulses[:onset])
            if before.summary().status != "healthy":
                return None
            saved = before.save()
        detector = Detector.load(saved, log.stations, setup.settings())
        first, others = _wait(detector, log.pulses[onset:], story, None if story.on_all else blade)
        found[name] = Outcome((first.raised_s - onset_s) / DAY_S if first else np.inf, first, others, is_cold)
    return found


def _wait(detector, pulses, story, blade):
    """A `sensor` story is followed to its end, since it may yet be called `damage`."""
    fed, size, first, others = 0, 1000, None, []
    while fed < len(pulses) and (first is None or story.kind == "sensor"):
        for found in detector.feed(pulses[fed : fed + size]):
            if isinstance(found, Alarm) and found.revision == 1 and found.kind != "ice":
                if (found.kind, found.blade) == (story.kind, blade):
                    first = first or found
                else:
                    others.append(found)
        fed, size = fed + size, min(2 * size, 16_000)
    return first, tuple(others)
