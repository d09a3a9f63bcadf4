"""Drawn sequences of faults and upkeep, on the real gateway and host logic. bench_upkeep.py plays 10,000."""

import pytest

from bladepulse._service.rules import convergence, naming
from tests.rig.upkeep.story import EVENTS
from tests.rig.upkeep.workshop import IDEAL, Workshop

SEEDS = range(20)


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    return Workshop(tmp_path_factory.mktemp("upkeep"), IDEAL)


def test_every_true_fault_is_one_alarm_that_can_be_reset_and_no_blind_turbine_is_healthy(workshop):
    played = {event for seed in SEEDS for event in workshop.play(seed)}
    assert played >= set(EVENTS)


@pytest.mark.parametrize(
    ("module", "name", "broken", "events", "complaint"),
    [
        (convergence, "_stays_unlisted", lambda *_: False, "crack mend wipe", "no alarm for"),
        (naming, "_reopen_retired_alarms", lambda *_: None, "crack retire wipe", "no alarm for"),
        (naming, "follow_former_name", lambda *_: None, "crack rename", "has not settled"),
    ],
)
def test_the_model_notices_a_broken_rule(workshop, monkeypatch, module, name, broken, events, complaint):
    workshop.play(0, events.split())
    monkeypatch.setattr(module, name, broken)
    with pytest.raises(AssertionError, match=complaint):
        workshop.play(0, events.split())


def test_an_old_card_whose_count_comes_back_to_the_last_one_heard_is_not_taken_for_a_still_rotor(workshop):
    assert "put_back_card" in workshop.play(104_915)
