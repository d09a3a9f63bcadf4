"""One simulated rotor at a time, seen by each method."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.all_knowing_cusum import cusum_alarms
from benchmarks.other_physics import with_physics
from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import DAY_S, START_S, Conditions, Damage, simulate_harvest
from bladepulse_gateway.detect import Alarm, Detector, DetectorSettings

YEAR_DAYS = 365.25
LIFE_YEARS = 20
CUSUM = "all-knowing CUSUM"
FOLLOWED_DAYS = {0.2: 80, 0.02: 120, 0.01: 180, 0.0035: 450}  # how long a trial waits for the alarm
SENSOR_FAULTS = {"2 % less": -0.02, "10 % less": -0.1, "half": -0.5, "silent": -1.0, "50 times": 49.0}
_VISIT_DAYS = 30
_FAULT_DAYS = 90


@dataclass(frozen=True)
class Setup:
    conditions: str
    stations: int = 1
    bare: bool = False
    loss: float | None = None
    physics: str | None = None
    budget_years: float = 20.0
    node_drift: float = 1.0
    mean_c: float = 8.0
    severity: float = 1.0
    scada: bool = False
    reading_blades: tuple[int, ...] = (1, 2, 3)

    def settings(self, method="sequential"):
        return DetectorSettings(method, self.budget_years, node_drift=self.node_drift)

    def names(self):
        return [f"station {number}" for number in range(self.stations)]

    def detector(self, harvest, seed):
        detector = Detector(self.names(), self.settings())
        if self.scada:
            detector.observe(harvest.scada(seed))
        return detector

    def harvest(self, days, seed):
        """Turbines go into service in any season."""
        start_s = START_S + np.random.default_rng([seed, 3]).integers(365) * DAY_S
        conditions = replace(Conditions.parse(self.conditions), mean_c=self.mean_c, severity=self.severity)
        harvest = simulate_harvest(days, seed, conditions, stations=self.stations, start_s=start_s)
        return with_physics(harvest, self.physics, seed) if self.physics else harvest

    def log(self, harvest, seed):
        link = {"bare": self.bare, "loss": self.loss, "reading_blades": self.reading_blades}
        return simulate_pulses(
            harvest, seed, Conditions.parse(self.conditions), stations=self.names(), **link
        )


@dataclass(frozen=True)
class Detection:
    delay_days: float = np.inf
    right_blade: bool | None = None
    covered: bool | None = None  # by the interval of the alarm as first raised
    covered_later: bool | None = None  # and a month on


def false_alarms(setup, methods, seed):
    """By method, the kinds of the alarms in a healthy life. An operator resets them within a month."""
    harvest = setup.harvest(LIFE_YEARS * YEAR_DAYS, seed)
    log, kinds = setup.log(harvest, seed), {}
    visits = log.pulses.time_s.searchsorted(harvest.time_s[:: _VISIT_DAYS * 144])
    for method in methods:
        if method == CUSUM:
            kinds[method] = ["damage" for _ in cusum_alarms(harvest, 0.01)]
            continue
        detector = Detector(log.stations, setup.settings(method))
        for start, stop in zip(visits, [*visits[1:], None], strict=True):
            detector.feed(log.pulses[start:stop])
            for alarm in detector.alarms:
                if alarm.cleared_s is None:
                    detector.reset(alarm.blade)
        kinds[method] = [alarm.kind for alarm in detector.alarms]
    return kinds


def detections(setup, methods, changes, seed):
    """By method and change, what follows damage at a random time in the second year.

    The published rules nearly always have a false alarm by then, which is forgiven. A rotor on which
    `sequential` has one is left out.
    """
    rng = np.random.default_rng([seed, 4])
    blade, onset_day = int(rng.integers(1, 4)), rng.uniform(YEAR_DAYS, 2 * YEAR_DAYS)
    healthy = setup.harvest(onset_day + max(FOLLOWED_DAYS.values()), seed)
    onset_s, states, found = healthy.time_s[0] + onset_day * DAY_S, {}, {}
    for change in changes:
        harvest = healthy.until(onset_day + FOLLOWED_DAYS[change]).damaged(Damage(blade, change, onset_day))
        log = setup.log(harvest, seed)
        onset = log.pulses.time_s.searchsorted(onset_s)
        for method in methods:
            if method == CUSUM:
                alarms = cusum_alarms(harvest, change, from_s=onset_s)
                first = [Detection((at_s - onset_s) / DAY_S, blamed == blade) for at_s, blamed in alarms]
                found[method, change] = first[0] if first else Detection()
                continue
            if method not in states:
                states[method] = Detector(log.stations, setup.settings(method))
                states[method].feed(log.pulses[:onset])
                if method != "sequential":
                    _forgive(states[method])
            if states[method].summary().status != "damage":
                detector = Detector.load(states[method].save(), log.stations, setup.settings(method))
                found[method, change] = _follow(detector, log.pulses[onset:], onset_s, blade, change)
    return found


def size_of_slow_damage_when_caught(setup, seed):
    """Damage that grows from 0 to 2 % in two years. None after a false alarm before it."""
    rng = np.random.default_rng([seed, 5])
    blade, onset_day = int(rng.integers(1, 4)), rng.uniform(YEAR_DAYS, 2 * YEAR_DAYS)
    harvest = setup.harvest(onset_day + 730, seed).damaged(Damage(blade, 0.02, onset_day, growth_days=730))
    log = setup.log(harvest, seed)
    alarm = _first_damage(setup.detector(harvest, seed), log.pulses)[0]
    if alarm is None:
        return np.inf
    grown_days = (alarm.raised_s - harvest.time_s[0]) / DAY_S - onset_day
    return None if grown_days < 0 else 0.02 * grown_days / 730 if alarm.blade == blade else np.inf


def sensor_faults(setup, seed):
    """By fault of one node in the second year: days to its `sensor` alarm, and the kinds of any others."""
    rng = np.random.default_rng([seed, 7])
    blade, onset_day = int(rng.integers(1, 4)), rng.uniform(YEAR_DAYS, 2 * YEAR_DAYS)
    healthy = setup.harvest(onset_day + _FAULT_DAYS, seed)
    onset_s, before, found = healthy.time_s[0] + onset_day * DAY_S, None, {}
    for name, change in SENSOR_FAULTS.items():
        log = setup.log(healthy.damaged(Damage(blade, change, onset_day)), seed)
        onset = log.pulses.time_s.searchsorted(onset_s)
        if before is None:
            before = setup.detector(healthy, seed)
            before.feed(log.pulses[:onset])
            if before.alarms:
                return {}
        detector = Detector.load(before.save(), log.stations, setup.settings())
        detector.feed(log.pulses[onset:])
        right = [alarm for alarm in detector.alarms if (alarm.kind, alarm.blade) == ("sensor", blade)]
        delay_days = (right[0].raised_s - onset_s) / DAY_S if right else np.inf
        found[name] = delay_days, {alarm.kind for alarm in detector.alarms if alarm not in right}
    return found


def _forgive(detector):
    """Unlatch a published rule. A reset would also have it learn the damage as healthy."""
    detector._state.book.open.clear()
    for station in detector._state.stations:
        station.judge.found.clear()


def _first_damage(detector, pulses):
    """The alarm as raised, and the pulses that were not needed for it."""
    fed, size = 0, 1000
    while fed < len(pulses):
        findings = detector.feed(pulses[fed : fed + size])
        fed, size = fed + size, min(2 * size, 16_000)
        for finding in findings:
            if isinstance(finding, Alarm) and finding.kind == "damage":
                return finding, pulses[fed:]
    return None, pulses[:0]


def _follow(detector, pulses, onset_s, blade, change):
    alarm, rest = _first_damage(detector, pulses)
    if alarm is None:
        return Detection()
    detector.feed(rest[rest.time_s < alarm.raised_s + 30 * DAY_S])
    later = next(known for known in detector.alarms if known.number == alarm.number)
    covered = [low <= change <= high for low, high in (alarm.change_interval, later.change_interval)]
    return Detection((alarm.raised_s - onset_s) / DAY_S, alarm.blade == blade, *covered)
