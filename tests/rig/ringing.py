"""A turning blade's edgewise strain at 20 Hz, in µε, with a mode of known frequency."""

import numpy as np
from scipy.signal import lfilter

RATE_HZ = 20
MICROSTRAIN_PER_COUNT = 2000 / 32768


def ringing(
    duration_s,
    edge_hz=1.1,
    *,
    rotor_hz=0.2,
    wander=0.05,
    mode_rms=15.0,
    damping=0.015,
    harmonics=((2, 20), (3, 10), (4, 4), (5, 2), (6, 2)),
    gusts=0.3,
    gravity=400.0,
    turbulence=25.0,
    noise=1.4,
    rate_hz=RATE_HZ,
    seed=0,
):
    """Gravity and its `harmonics` (order, amplitude), a mode driven by noise, turbulence and the ADC's noise.

    The rotor speed wanders by the share `wander`, and each harmonic's amplitude by `gusts`.
    """
    rng, size = np.random.default_rng(seed), round(duration_s * rate_hz)

    def slow(time_s):
        return resonance(rng, size, 1 / (2 * np.pi * time_s), 0.9, rate_hz)

    angle = 2 * np.pi * (rng.random() + np.cumsum(rotor_hz * (1 + wander * np.tanh(slow(20)))) / rate_hz)
    strain = gravity * np.sin(angle) + mode_rms * resonance(rng, size, edge_hz, damping, rate_hz)
    for order, amplitude in harmonics:
        strain += amplitude * (1 + gusts * slow(10)) * np.sin(order * angle + rng.uniform(0, 2 * np.pi))
    kept = np.exp(-1 / (10 * rate_hz))
    strain += turbulence * lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(size))
    return 60 + strain + noise * rng.standard_normal(size)


def resonance(rng, size, natural_hz, damping, rate_hz=RATE_HZ):
    """An oscillator's answer to white noise, with an rms of 1."""
    pole = np.exp(2 * np.pi * natural_hz / rate_hz * (-damping + 1j * np.sqrt(1 - damping**2)))
    answer = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], rng.standard_normal(size + 4000))[4000:]
    return answer / answer.std()


def counts(microstrain):
    """As a node's ADC gives it."""
    return np.clip(np.rint(32768 + microstrain / MICROSTRAIN_PER_COUNT), 0, 65535).astype(np.uint16)
