"""What must hold for any pulses."""

from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bladepulse._sim.rotor import Damage
from bladepulse_gateway.detect import Alarm, Detector, DetectorSettings, Pulses
from tests.rig.rotors import ROUGH, SUMMER_S, rotor, verdicts, watch

EVENTS = (
    Damage(2, 0.08, 45),
    Damage(1, 49.0, 25, end_day=25.2, station=0),
    Damage(3, -1.0, 32, end_day=37, station=0),
)


@cache
def eventful(stations=("root",), bare=False):
    return rotor(60, *EVENTS, conditions=ROUGH, start_s=SUMMER_S, stations=stations, bare=bare)


@cache
def undisturbed(stations, bare, method):
    detector = Detector(stations, DetectorSettings(method))
    return detector.feed(eventful(stations, bare).pulses), detector.summary()


def test_the_rotor_of_these_tests_raises_every_alarm_it_should():
    assert verdicts(watch(eventful())) == [("sensor", 1), ("sensor", 3), ("damage", 2)]


@settings(max_examples=6)
@given(
    stations=st.sampled_from([("root",), ("root", "mid")]),
    bare=st.booleans(),
    method=st.sampled_from(["sequential", "sequential", "ratio"]),
    seed=st.integers(0, 1000),
)
def test_batching_and_restarts_change_nothing(stations, bare, method, seed):
    pulses, rng = eventful(stations, bare).pulses, np.random.default_rng(seed)
    one_by_one = rng.integers(len(pulses) - 80) + np.arange(80)
    cuts = np.unique([0, 1, 2, len(pulses), *rng.integers(len(pulses), size=60), *one_by_one])
    detector, findings = Detector(stations, DetectorSettings(method)), []
    for start, stop in pairwise(cuts):
        findings += detector.feed(pulses[start:stop])
        if rng.random() < 0.2:
            detector = Detector.load(detector.save(), stations, DetectorSettings(method))
    assert (findings, detector.summary()) == undisturbed(stations, bare, method)


@pytest.mark.parametrize("names", list(permutations([1, 2, 3]))[1:])
def test_renaming_the_blades_renames_the_verdict(names):
    log = eventful()
    renamed = replace(log, pulses=replace(log.pulses, blade=np.array([0, *names], np.int8)[log.pulses.blade]))
    for old, new in zip(watch(log).alarms, watch(renamed).alarms, strict=True):
        assert (new.kind, new.blade, new.raised_s) == (old.kind, names[old.blade - 1], old.raised_s)
        assert new.change == pytest.approx(old.change, abs=1e-5)


@settings(max_examples=6)
@given(seed=st.integers(0, 1000), bare=st.booleans())
def test_duplicates_change_nothing(seed, bare):
    pulses, rng = eventful(bare=bare).pulses, np.random.default_rng(seed)
    again = rng.choice(len(pulses), len(pulses) // 3)
    copies = pulses[np.concatenate([np.arange(len(pulses)), again])]
    delay_s = rng.uniform(0, 0 if bare else 900, len(again))
    copies = replace(copies, time_s=copies.time_s + np.concatenate([np.zeros(len(pulses)), delay_s]))
    detector = Detector(["root"])
    findings = detector.feed(copies[np.argsort(copies.time_s, kind="stable")])
    assert (findings, detector.summary()) == undisturbed(("root",), bare, "sequential")


def test_no_alarm_uses_pulses_from_after_it_was_raised():
    log = eventful()
    findings, _ = undisturbed(("root",), False, "sequential")
    raised = [alarm for alarm in findings if isinstance(alarm, Alarm) and alarm.revision == 1]
    assert len(raised) == 3
    for alarm in raised:
        until_then = replace(log, pulses=log.pulses[log.pulses.time_s <= alarm.raised_s])
        assert watch(until_then).alarms[-1] == alarm


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), method=st.sampled_from(["sequential", "residual", "ratio"]))
@pytest.mark.filterwarnings("error")
def test_nonsense_is_counted_the_same_in_any_batches_and_breaks_nothing(seed, method):
    rng, size = np.random.default_rng(seed), 4000
    time_s = np.cumsum(rng.choice([0, 1e-3, 60, 900, -100, 1e6], size, p=[0.1, 0.1, 0.3, 0.48, 0.018, 0.002]))
    blade = rng.choice([1, 2, 3], size, p=rng.dirichlet([3, 3, 3]))
    boot = np.cumsum(rng.choice([-1, 0, 1], size, p=[0.001, 0.997, 0.002])).clip(0)
    count = np.zeros(size, int)
    for node in (1, 2, 3):
        steps = rng.choice([1, 2, 0, -5, -200, 10**6], size, p=[0.8, 0.1, 0.05, 0.04, 0.008, 0.002])
        count[blade == node] = np.abs(np.cumsum(steps[blade == node])) * (rng.random() < 0.8)
    pulses = Pulses.of(time_s, blade, 0, boot, count)
    whole, parts = (Detector(["root"], DetectorSettings(method)) for _ in range(2))
    findings = [found for start in range(0, size, 333) for found in parts.feed(pulses[start : start + 333])]
    assert findings == whole.feed(pulses)
    assert parts.summary() == whole.summary()


def test_a_state_of_other_settings_or_a_damaged_one_is_refused():
    blob = watch(eventful()).save()
    with pytest.raises(ValueError, match="other stations or settings"):
        Detector.load(blob, ["root"], DetectorSettings(least_change=0.01))
    with pytest.raises(ValueError, match="cannot be read"):
        Detector.load(blob[:-20], ["root"], DetectorSettings())


def test_a_released_state_is_refused_so_that_its_pulses_are_judged_anew():
    sample = Path(__file__).parents[2] / "samples" / "detector-v2.bin"
    with pytest.raises(ValueError, match="version 2"):
        Detector.load(sample.read_bytes(), ["root"], DetectorSettings())
