"""The story that needs the second witness: a spell of ice that clears, then a crack far from the gauge."""

from dataclasses import replace

import numpy as np

from bladepulse._alarm_text import percent
from bladepulse._demo.story import (
    DAMAGE_DAY,
    DAYS,
    QUANTUM_UJ,
    SAMPLE_S,
    SEED,
    STRAIN_SAMPLES,
    STRAIN_STEPS,
    Array,
    Happening,
    Story,
    gravity,
)
from bladepulse._sim.chance import DAY_S
from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import START_S, Conditions, Damage, Harvest, simulate_harvest

_CONDITIONS = Conditions(ageing=True, wind_gains=True, thermometers=True, frequency=True)
_APRIL_S = START_S + 100 * DAY_S
_FROST_C, _FROST_DAYS = -4.0, (30, 32, 39, 43)  # the cold comes, is there, starts to go, and is gone
_EDGE_PER_K = -0.0003  # a laminate stiffens in the cold
_ICE_DAY, _GROWTH_DAYS, _SHED_DAY = 33, 3, 40
_ICE_KG, _CLINGING_DAYS = (240, 170, 300), (0.2, 0.5, 0.8)
# As OpenFAST gives them at the root of the NREL 5 MW blade, for 1 m that has lost 30 % of its stiffness.
_CRACK = Damage(2, 0.0018, DAMAGE_DAY, frequency_change=-0.0045)
_RINGING_SHARE, _DAMPING = 0.04, 0.01  # of gravity's rms, and of critical


def far_crack_story() -> Story:
    ice = (
        Damage.ice(blade, kg, _ICE_DAY, _SHED_DAY + clinging, _GROWTH_DAYS)
        for blade, (kg, clinging) in enumerate(zip(_ICE_KG, _CLINGING_DAYS, strict=True), 1)
    )
    harvest = _with_frost(simulate_harvest(DAYS, SEED, _CONDITIONS, start_s=_APRIL_S)).damaged(*ice, _CRACK)
    assert harvest.site
    pulses, step_uj = simulate_pulses(harvest, SEED, _CONDITIONS).pulses, np.diff(harvest.energy_uj[0])
    readings = np.array([pulses.temperature_c, pulses.edge_hz]).T
    strain = gravity(step_uj)
    strain += _RINGING_SHARE * strain.std() * _ringing(np.exp(harvest.site.log_edge_hz[:, 0]))
    crack = (
        f"Blade {_CRACK.blade} cracks 13 m from its gauge. Its frequency changes by "
        f"{percent(_CRACK.frequency_change)}, and its harvest by only {percent(_CRACK.change)}."
    )
    happenings = (
        Happening(_ICE_DAY, f"At {_FROST_C:g} °C, ice starts to grow: up to {max(_ICE_KG)} kg on a blade."),
        Happening(_SHED_DAY, "It thaws, and the blades shed their ice one by one."),
        Happening(DAMAGE_DAY, crack),
    )
    return Story(
        strain,
        step_uj[:, STRAIN_STEPS:],
        QUANTUM_UJ,
        "simulated with wind, calms, weather and unequal patches that age",
        happenings=happenings,
        readings=tuple(readings[pulses.blade == blade] for blade in (1, 2, 3)),
    )


def _with_frost(harvest: Harvest) -> Harvest:
    site, day = harvest.site, (harvest.time_s[:-1] - harvest.time_s[0]) / DAY_S
    assert site
    change_k = np.interp(day, _FROST_DAYS, (0, 1, 1, 0)) * (_FROST_C - site.blade_c)
    site = replace(
        site, blade_c=site.blade_c + change_k, log_edge_hz=site.log_edge_hz + _EDGE_PER_K * change_k
    )
    return replace(harvest, site=site)


def _ringing(edge_hz: Array) -> Array:
    """Each blade's mode, driven by noise, with an rms of 1."""
    ratio = np.fft.rfftfreq(STRAIN_SAMPLES, SAMPLE_S) / edge_hz[:, None]
    gusts = np.fft.rfft(np.random.default_rng(SEED).standard_normal((3, STRAIN_SAMPLES)))
    answer = np.fft.irfft(gusts / (1 - ratio**2 + 2j * _DAMPING * ratio))
    return answer / answer.std(axis=1, keepdims=True)
