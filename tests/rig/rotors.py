"""Simulated rotors, and the detector's view of them."""

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import DAY_S, START_S, Conditions, simulate_harvest
from bladepulse_gateway.detect import Detector, DetectorSettings

STEADY, ROUGH = Conditions(), Conditions.rough()
STABLE = DetectorSettings(node_drift=0)
SUMMER_S = START_S + 120 * DAY_S  # the quiet months lie ahead


def rotor(days, *damage, seed=1, conditions=STEADY, stations=("root",), start_s=START_S, **link):
    harvest = simulate_harvest(days, seed, conditions, damage, stations=len(stations), start_s=start_s)
    return simulate_pulses(harvest, seed, conditions, stations=stations, **link)


def watch(log, **settings):
    detector = Detector(log.stations, DetectorSettings(**settings))
    detector.feed(log.pulses)
    return detector


def day(time_s, start_s=START_S):
    return (time_s - start_s) / DAY_S


def verdicts(detector):
    return [(alarm.kind, alarm.blade) for alarm in detector.alarms]
