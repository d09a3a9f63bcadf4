"""FRFs of a hung steel beam under a roving hammer, with the faults that measured ones have.

The modes are the closed forms for free ends. Nothing here uses the package.
"""

import numpy as np

BETA = np.array([4.730041, 7.853205, 10.995608, 14.137165])
FREQUENCY_HZ = 20 * (BETA / BETA[0]) ** 2
DAMPING_RATIO = 7e-4
SUSPENSION_HZ = 1.1
_LINES, _TOP_HZ = 8000, 190.0


def _shapes(x):
    ratio = (np.cosh(BETA) - np.cos(BETA)) / (np.sinh(BETA) - np.sin(BETA))
    return np.cosh(BETA * x) + np.cos(BETA * x) - ratio * (np.sinh(BETA * x) + np.sin(BETA * x))


def frfs(places, seed, drift=1e-4):
    """The axis, and the accelerance at one end for a hit at each of these fractions of the length.

    Frequencies drift from hit to hit, damping grows with amplitude, the sensor distorts, the beam bounces
    on its cords, and the force fades into its noise towards the fourth mode.
    """
    random = np.random.default_rng(seed)
    samples, step_s = 8 * _LINES, 1 / (8 * _TOP_HZ)
    time_s, axis_hz = np.arange(samples) * step_s, np.arange(1, _LINES + 1) * _TOP_HZ / _LINES
    rows = []
    for place in places:
        omega = 2 * np.pi * FREQUENCY_HZ[:, None] * (1 + drift * random.normal())
        constants = _shapes(0) * _shapes(place)
        envelope = np.exp(-DAMPING_RATIO * omega * time_s)
        ringing = -(
            constants[:, None] * omega * envelope * (0.85 + 0.15 * envelope**2) * np.sin(omega * time_s)
        )
        motion = ringing.sum(axis=0) + 5e-8 * ringing.sum(axis=0) ** 2
        motion -= 0.5 * np.exp(-0.1 * time_s) * np.sin(2 * np.pi * SUSPENSION_HZ * time_s)
        exact = np.fft.rfft(motion)[1 : _LINES + 1] * step_s + constants.sum() + 4 - 6 * place
        force = np.exp(-((axis_hz / 100) ** 2))
        sensor, hammer = random.normal(size=(2, _LINES, 2)).view(complex)[..., 0]
        rows.append((exact * force + 0.004 * sensor) / (force + random.uniform(0.003, 0.015) * hammer))
    return axis_hz, np.array(rows)
