"""Simulated air and ice, and what they and the years do to a blade. Every size here is an assumption."""

import numpy as np

from bladepulse._sim.chance import DAY_S, STEP_S, YEAR_S, Array, lagged, slow_noise

FALL_PER_HARVEST = 0.45  # by ice: OpenFAST gives -0.90 % and +2.1 % for 100 kg on the NREL 5 MW blade
HARVEST_OF_100_KG = 0.021

_SEASON_K, _DAY_K, _WEATHER_K, _WEATHER_S = 10.0, 3.0, 3.5, 3 * DAY_S
_COLDEST_S = 18 * DAY_S
_LAG_S = (2 * 3600.0, 5 * 3600.0)
_HARVEST_PER_K, _HARVEST_PER_YEAR = 0.0005, 0.001  # sd between nodes
_SLOWING_YEARS = (1.0, 8.0)
# Between the blades furthest apart: blades 1 and 3 of MHKiT's measured turbine, from 9 to 17 m/s.
_HARVEST_WITH_WIND = 0.013
_FROST_BETWEEN_SPELLS_S, _ICE_PER_DAY, _ICE_UNEQUAL = 5 * DAY_S, 0.02, 0.3
_GROWING_S, _LONGEST_GROWING_S, _CLINGING_S, _SHEDDING_S = 3 * DAY_S, 10 * DAY_S, 5 * DAY_S, 6 * 3600.0
_EDGE_HZ, _EDGE_UNEQUAL = 1.09, 0.007  # the NREL 5 MW blade's
_EDGE_PER_K, _EDGE_WITH_SPEED, _EFFECTS_UNEQUAL = -0.0003, 0.012, (0.05, 0.10)
_EDGE_PER_YEAR, _EDGE_WANDER, _WANDER_S = 0.0002, 0.0001, 30 * DAY_S


def air_c(rng: np.random.Generator, time_s: Array, mean_c: float) -> Array:
    season = _SEASON_K * np.cos(2 * np.pi * (time_s - _COLDEST_S) / YEAR_S)
    day = _DAY_K * np.cos(2 * np.pi * (time_s / DAY_S - 1 / 8))
    return mean_c - season - day + _WEATHER_K * slow_noise(rng, time_s, _WEATHER_S)


def blade_c(rng: np.random.Generator, air: Array) -> Array:
    return lagged(air, rng.uniform(*_LAG_S))


def with_temperature(rng: np.random.Generator, celsius: Array, stations: int) -> Array:
    """This and the next two are relative changes of harvest: stations × blades × steps."""
    return _HARVEST_PER_K * rng.standard_normal((stations, 3, 1)) * (celsius - 10)


def with_age(rng: np.random.Generator, time_s: Array, stations: int) -> Array:
    """Straight on half the rotors. On the others it starts twice as fast, and slows."""
    years, rate = (time_s - time_s[0]) / YEAR_S, _HARVEST_PER_YEAR * rng.standard_normal((stations, 3, 1))
    if rng.random() < 0.5:
        return rate * years
    slowing = rng.uniform(*_SLOWING_YEARS)
    return 2 * rate * slowing * np.log1p(years / slowing)


def with_wind(rng: np.random.Generator, wind_m_s: Array, stations: int) -> Array:
    ranks = rng.permuted(np.broadcast_to([-0.5, 0.0, 0.5], (stations, 3)), axis=1)[..., None]
    return _HARVEST_WITH_WIND * ranks * ((np.minimum(wind_m_s, 19) - 9) / 8) ** 2


def ice(rng: np.random.Generator, celsius: Array) -> Array:
    """The harvest that it adds: blades × steps. It grows for days, and clings until a thaw at most."""
    load, freezing = np.zeros((3, len(celsius))), np.flatnonzero(celsius < 0)
    thawing, place = np.append(np.flatnonzero(celsius > 0.5), len(celsius)), 0
    while (place := place + 1 + int(rng.exponential(_FROST_BETWEEN_SPELLS_S / STEP_S))) < len(freezing):
        start = freezing[place]
        growing = min(rng.exponential(_GROWING_S), _LONGEST_GROWING_S) / STEP_S
        loose = min(
            thawing[thawing.searchsorted(start)], start + growing + rng.exponential(_CLINGING_S / STEP_S)
        )
        shed = (loose + np.minimum(rng.exponential(1, 3), 4) * _SHEDDING_S / STEP_S).astype(int)
        rates = _ICE_PER_DAY * STEP_S / DAY_S * np.maximum(1 + _ICE_UNEQUAL * rng.standard_normal(3), 0.1)
        for blade in range(3):
            own = load[blade, start : shed[blade]]
            own[:] = rates[blade] * np.minimum(np.arange(len(own)), min(growing, loose - start))
        place = int(freezing.searchsorted(shed.max()))
    return load


def log_edge_hz(rng: np.random.Generator, time_s: Array, celsius: Array, speed: Array, scale: float) -> Array:
    """A sound blade free of ice: blades × steps. `speed` runs from 0 at idle to 1 at rated."""
    own, by_warmth, by_speed, by_age = rng.standard_normal((4, 3, 1))
    unequal = scale * rng.uniform(*_EFFECTS_UNEQUAL)
    log_hz = np.log(_EDGE_HZ) + _EDGE_UNEQUAL * own + _EDGE_PER_K * (1 + unequal * by_warmth) * (celsius - 10)
    log_hz += _EDGE_WITH_SPEED * (1 + unequal * by_speed) * speed
    log_hz += scale * _EDGE_PER_YEAR * by_age * (time_s - time_s[0]) / YEAR_S
    return log_hz + scale * _EDGE_WANDER * np.array([slow_noise(rng, time_s, _WANDER_S) for _ in range(3)])
