"""A station that cannot be judged does not pass for healthy."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse._sim.rotor import Damage
from tests.rig.rotors import ROUGH, STEADY, day, rotor, verdicts, watch

pytestmark = pytest.mark.filterwarnings("error")


def with_loss(log, loss, first_day, last_day=np.inf):
    when = day(log.pulses.time_s)
    lost = (np.random.default_rng(0).random(len(when)) < loss) & (when > first_day) & (when < last_day)
    return replace(log, pulses=log.pulses[~lost])


@pytest.mark.parametrize("loss", [0.97, 0.98])
def test_heavy_loss_is_an_alarm_and_damage_is_still_found(loss):
    deaf, damage = watch(with_loss(rotor(200, Damage(2, 0.1, 120)), loss, 60)).alarms
    assert (deaf.kind, deaf.blade, deaf.cleared_s) == ("sensor", None, None)
    assert 60 < day(deaf.raised_s) < 63
    assert (damage.kind, damage.blade) == ("damage", 2)
    assert 120 < day(damage.raised_s) < 160
    assert damage.change == pytest.approx(0.1, abs=0.03)


def test_it_ends_with_the_loss_and_meanwhile_less_is_claimed():
    log = with_loss(rotor(220), 0.97, 120, 200)
    assert verdicts(watch(log)) == [("sensor", None)]
    assert 200 < day(watch(log).alarms[0].cleared_s) < 201
    before, during = (
        watch(replace(log, pulses=log.pulses[day(log.pulses.time_s) < end])) for end in (119, 199)
    )
    assert during.summary().detectable_change > 1.5 * before.summary().detectable_change


def test_losing_two_packets_in_three_is_no_alarm():
    assert verdicts(watch(with_loss(rotor(150), 0.67, 30))) == []


def test_pulses_that_cannot_be_compared_are_an_alarm_within_a_day():
    """Here they all get one time, as from a clock that has stopped."""
    log = rotor(41, conditions=replace(STEADY, wind=False))
    stopped_s = log.pulses.time_s[day(log.pulses.time_s) < 40].max()
    detector = watch(
        replace(log, pulses=replace(log.pulses, time_s=np.minimum(log.pulses.time_s, stopped_s)))
    )
    assert verdicts(detector) == [("sensor", None)]
    assert detector.summary().detectable_change is None


def test_one_node_alone_is_an_alarm_within_a_day():
    log = rotor(41, Damage(1, -1.0, 40), Damage(2, -1.0, 40), conditions=replace(STEADY, wind=False))
    summary = watch(log).summary()
    assert (summary.status, summary.detectable_change) == ("sensor", None)


def test_bare_pulses_may_lose_their_count_for_a_gusty_day():
    assert verdicts(watch(rotor(90, seed=6, conditions=ROUGH, bare=True, loss=0.05))) == []
