"""Rotors that each break one assumption of the simulator on which the detector was tuned."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from bladepulse._sim.rotor import STEP_S

_SLOW_MEMORY_S = 12 * 3600.0


def noise_follows_load(rng, healthy_uj, load, variance):
    """A fixed share of the harvest, so that storms are noisier."""
    return healthy_uj * _scatter(rng, variance / np.mean(load**2) * np.ones(healthy_uj.shape))


def noise_follows_time(rng, healthy_uj, load, variance):
    """The same in every step while the rotor turns, as Lim (2015) has it."""
    return healthy_uj * _scatter(rng, variance / np.maximum(load, 0.05) ** 2 * np.ones(healthy_uj.shape))


def slow_noise(rng, healthy_uj, load, variance):
    """Half of the long-run variance has a memory of 12 hours."""
    kept = np.exp(-STEP_S / _SLOW_MEMORY_S)
    slow = lfilter([1 - kept], [1, -kept], rng.standard_normal(healthy_uj.shape))
    white = _scatter(rng, variance / 2 / np.maximum(load, 1e-9) * np.ones(healthy_uj.shape))
    return healthy_uj * white * (1 + slow * np.sqrt(variance / 2 / np.mean(load**2)))


def heavy_tails(rng, healthy_uj, load, variance):
    """Each step's variance is lognormal, for a kurtosis of about 25."""
    gusts = rng.lognormal(-1, 2**0.5, healthy_uj.shape)
    return healthy_uj * _scatter(rng, gusts * variance / np.maximum(load, 1e-9))


def unequal_noise(rng, healthy_uj, load, variance):
    """The blades' standard deviations are as 1 to 2 to 3."""
    shares = rng.permutation([1, 4, 9])[:, None] * 3 / 14
    return healthy_uj * _scatter(rng, shares * variance / np.maximum(load, 1e-9) * np.ones(healthy_uj.shape))


def peaky_harvest(rng, healthy_uj, load, variance):
    """The square of the usual load, at the same mean. Gains go with its logarithm as well."""
    peaky = load**2 / np.mean(load**2)
    slopes = rng.permutation([-0.002, 0, 0.002])[:, None]
    healthy_uj = healthy_uj * load / np.mean(load**2) * np.maximum(peaky, 1e-9) ** slopes
    return healthy_uj * _scatter(rng, variance / np.maximum(peaky, 1e-9) * np.ones(healthy_uj.shape))


def gravity_dominates(rng, healthy_uj, load, variance):
    """As on measured gauges: harvest hardly reveals the wind, and scatters by 1.2 % in ten minutes."""
    flat = (load > 0) * (0.85 + 0.15 * np.minimum(load, 1.3))
    noise = 0.012 / 2**0.5 * rng.standard_t(4, healthy_uj.shape).clip(-30, 30)
    return healthy_uj / np.maximum(load, 1e-9) * flat * (1 + noise)


PHYSICS = {
    rule.__name__.replace("_", "-"): rule
    for rule in (
        noise_follows_load,
        noise_follows_time,
        slow_noise,
        heavy_tails,
        unequal_noise,
        peaky_harvest,
        gravity_dominates,
    )
}


def with_physics(harvest, name, seed):
    """The same weather and gains. Each rule gets the relative variance of one step at the mean load."""
    load = harvest.healthy_uj.mean(axis=(0, 1)) / harvest.healthy_uj.mean()
    variance = harvest.relative_variance * load
    step_uj = PHYSICS[name](np.random.default_rng([seed, 6]), harvest.healthy_uj, load, variance)
    return replace(harvest, energy_uj=np.cumsum(np.insert(step_uj, 0, 0, axis=2), axis=2))


def _scatter(rng, variance):
    """About 1, and never negative."""
    variance = np.maximum(variance, 1e-12)
    return rng.gamma(1 / variance, variance)
