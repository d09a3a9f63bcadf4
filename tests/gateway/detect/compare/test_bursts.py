from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import simulate_harvest
from bladepulse_gateway.detect.compare import bursts
from bladepulse_gateway.detect.decide.suspect import Suspect
from tests.rig.rotors import verdicts, watch


def test_the_odds_are_the_sum_over_every_path_of_the_chain():
    squares, freedom = np.array([1.0, 30.0, 14.0, 0.2, 5.0]), np.array([2, 2, 1, 2, 1])
    total = 0.0
    for path in map(np.array, product(range(len(bursts._VARIANCES)), repeat=len(squares))):
        chance = bursts._TRANSITIONS[np.append(0, path[:-1]), path].prod()
        total += chance * chi2.pdf(squares, freedom, scale=bursts._VARIANCES[path]).prod()
    expected = np.log(total / chi2.pdf(squares, freedom).prod())
    assert bursts.burst_log_odds(squares, freedom) == pytest.approx(expected)


def stormy_rotor(seed):
    """Healthy for four years, with nine times the noise variance on one day in eight."""
    harvest = simulate_harvest(4 * 365, seed)
    day = np.arange(len(harvest.relative_variance)) // 144
    variance = harvest.relative_variance * np.where(day % 8 == 7, 9, 1)
    scatter = np.random.default_rng(seed).gamma(1 / variance, variance, harvest.healthy_uj.shape)
    energy_uj = np.cumsum(np.insert(harvest.healthy_uj * scatter, 0, 0, axis=2), axis=2)
    return simulate_pulses(replace(harvest, energy_uj=energy_uj), seed)


def test_a_strict_budget_holds_through_bursts_of_noise(monkeypatch):
    logs = [stormy_rotor(seed) for seed in range(3)]
    assert [verdicts(watch(log, false_alarm_years=500, node_drift=0)) for log in logs] == [[], [], []]
    monkeypatch.setattr(Suspect, "overstatement", lambda *_: 1.0)
    assert any(verdicts(watch(log, false_alarm_years=500, node_drift=0)) for log in logs)
