import numpy as np
import pytest
from pydantic import TypeAdapter

from bladepulse_gateway.receive.node_health import NodeHealth, Report

HOUR_S, DAY_S = 3600, 86400
START_S = 1_735_689_600


def play(health, start_s, end_s, nodes, turning=False):
    """A packet from each node every 3 minutes. `nodes` gives each one's fields. Returns the last ailments."""
    for turn, time_s in enumerate(range(START_S + start_s, START_S + end_s, 180)):
        for node, fields in nodes.items():
            usual = {"is_pulse": turning and turn % 3 == 0 and not fields.get("flat"), "sends_signs": True}
            health.hear(Report(node, time_s + 40 * node, **usual | fields))
        health.ailments(time_s + 179)
    return [(ailment.node, ailment.cause) for ailment in health.ailments(START_S + end_s)]


ALL, FLAT = {1: {}, 2: {}, 3: {}}, {"flat": True}


def test_a_dead_node_is_told_from_a_parked_rotor_within_an_hour():
    health = NodeHealth()
    assert play(health, 0, DAY_S, {1: FLAT, 2: FLAT, 3: FLAT}) == []
    assert play(health, DAY_S, DAY_S + 1800, {1: FLAT, 3: FLAT}) == []
    assert play(health, DAY_S + 1800, DAY_S + HOUR_S, {1: FLAT, 3: FLAT}) == [(2, "unheard")]
    assert "its antenna" in health.ailments(START_S + DAY_S + HOUR_S)[0].reason
    assert play(health, DAY_S + HOUR_S, DAY_S + HOUR_S + 180, ALL) == []


def test_when_all_fall_silent_the_receiver_is_named_from_the_first():
    health = NodeHealth()
    play(health, 0, HOUR_S, ALL)
    found = [health.ailments(START_S + time_s) for time_s in range(HOUR_S, 2 * HOUR_S, 20)]
    assert {len(ailments) for ailments in found} == {0, 1, 2, 3}
    assert all("receiver's antenna" in ailment.reason for ailments in found for ailment in ailments)


def test_a_node_that_sleeps_is_never_unheard():
    health = NodeHealth()
    play(health, 0, HOUR_S, {1: {"sends_signs": False, "is_pulse": True}})
    assert play(health, HOUR_S, 2 * DAY_S, {}) == []


def test_a_gateway_that_was_away_blames_no_node_and_forgets_no_dead_one():
    health, stored = NodeHealth(), TypeAdapter(NodeHealth)
    play(health, 0, HOUR_S, {1: {"supply_v": 3.3}, 2: {}, 3: {}})
    play(health, HOUR_S, 2 * HOUR_S, {1: {}, 3: {}})
    health = stored.validate_json(stored.dump_json(health))
    health.deaf(START_S + DAY_S)
    assert play(health, DAY_S, DAY_S + 600, {}) == [(2, "unheard")]
    health.forget(2)
    assert health.ailments(START_S + DAY_S + 600) == []


@pytest.mark.parametrize(
    ("nodes", "turning", "found"),
    [
        (ALL | {2: FLAT}, True, [(2, "flat")]),
        (ALL | {2: FLAT}, False, []),
        ({1: FLAT, 2: FLAT, 3: {}}, True, []),
        (ALL | {3: {"clipped": True}}, True, [(3, "clipped")]),
    ],
    ids=["a broken wire", "a sheltered blade", "one noisy gauge on a parked rotor", "too much gain"],
)
def test_a_flat_or_clipped_signal(nodes, turning, found):
    health = NodeHealth()
    assert play(health, 0, HOUR_S, nodes, turning) == found
    assert play(health, HOUR_S, 7 * HOUR_S, {1: FLAT, 2: FLAT, 3: FLAT}) == found  # a calm mends nothing
    assert play(health, 7 * HOUR_S, 9 * HOUR_S, ALL, turning=True) == []


def test_one_gust_that_clips_is_no_fault():
    health = NodeHealth()
    assert play(health, 0, 360, {1: {"clipped": True}}, turning=True) == []


def falls(volts, temperatures_c=None, step_s=1800):
    """Whether the supply is an ailment, after each reading."""
    health, found = NodeHealth(), []
    for i, supply_v in enumerate(np.round(volts, 2).tolist()):
        temperature_c = None if temperatures_c is None else float(temperatures_c[i])
        health.hear(Report(1, START_S + i * step_s, True, False, temperature_c, supply_v))
        found.append(bool(health.ailments(START_S + i * step_s)))
    return np.array(found)


DAYS = np.arange(0, 60, 1 / 48)
NOISE = np.random.default_rng(0).normal(0, 0.015, len(DAYS))
WINTER_C = 25 - DAYS + 4 * np.sin(2 * np.pi * DAYS)


@pytest.mark.parametrize(
    ("volts", "temperatures_c"),
    [
        (np.random.default_rng(1).uniform(3.0, 3.5, len(DAYS)), None),
        (3.85 + 0.3 * np.sin(2 * np.pi * DAYS) + NOISE, None),
        (3.6 + 0.009 * (WINTER_C - 25) + NOISE, WINTER_C),
        (np.where(np.arange(len(DAYS)) % 500 == 99, 2.0, 4.7), None),
    ],
    ids=["a harvest node", "a cell that is charged daily", "a cell in the cold", "single dips"],
)
def test_a_sound_supply_raises_nothing(volts, temperatures_c):
    assert not falls(volts, temperatures_c).any()


@pytest.mark.parametrize(("days", "step_s"), [(0.1, 180), (3, 1800), (700, 14400)])
def test_a_falling_supply_is_raised_once_and_well_before_the_radio_stops(days, step_s):
    volts = np.r_[np.full(500, 3.6), np.linspace(3.6, 1.9, round(days * DAY_S / step_s))]
    found = falls(volts + np.resize(NOISE, len(volts)), step_s=step_s)
    assert volts[found.argmax()] > 2.9
    assert (found == np.maximum.accumulate(found)).all()
    assert found[-1]


def test_a_rail_that_sinks_is_raised_before_an_esp32_stops():
    assert falls(np.r_[np.full(100, 3.3), np.linspace(3.3, 3.0, 50)])[-1]


def test_a_supply_that_falls_on_the_first_day_is_raised():
    assert falls(np.linspace(3.3, 2.4, 50), step_s=180)[-1]


def test_a_cold_night_does_not_clear_a_failing_cell_and_a_new_cell_does():
    volts = np.r_[np.full(200, 3.6), np.linspace(3.6, 3.1, 200), np.full(100, 3.1), np.full(3, 3.6)]
    found = falls(volts, np.where(np.arange(len(volts)) < 450, 20, -25))
    assert found[399:-1].all()
    assert not found[-1]


def test_a_lower_supply_that_holds_for_a_week_is_the_new_one():
    found = falls(np.where(DAYS < 5, 4.7, 3.6) + NOISE)
    assert found[(DAYS > 5.1) & (DAYS < 12)].all()
    assert not found[DAYS > 12.1].any()
