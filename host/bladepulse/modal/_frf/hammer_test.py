"""A simulated hammer test of the beam model, laid out as Larsen et al. 2002, section 3.3, recommend."""

import math
from dataclasses import replace

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse import InputError
from bladepulse._structure.beam import Beam, solve_beam
from bladepulse._structure.geometry import Geometry, geometry_from_points
from bladepulse._structure.modes import DIRECTIONS, Complexes, Reals
from bladepulse.modal._frf.recordings import Recording

_MOST_VALUES = 50_000_000
_LONGEST_SAMPLES = 2**15
_HALF_LEVER = 0.02  # of the length: how far each flapwise sensor sits from the axis
_PEAK_FORCE_PER_KG = 1.0
_FORCE_AT_TOP = 0.1  # the force spectrum at the highest mode asked for, beside its value at 0 Hz
_WRAP_AROUND = 1e-6


def simulate_hammer_test(
    beam: Beam, *, count: int = 8, sections: int = 20, hits: int = 3, noise: float = 0.02, seed: int = 0
) -> list[Recording]:
    """Accelerations at evenly spaced sections, for skew hits on the tip that excite the lowest `count` modes.

    `noise` is every sensor's RMS noise as a share of the strongest channel's RMS, and likewise the force's.
    """
    if not (2 <= sections <= 200 and 1 <= hits <= 50 and 0 <= noise <= 10 and seed >= 0):
        raise InputError(
            "A test takes 2 to 200 sections, 1 to 50 hits, noise from 0 to 10, and a seed from 0."
        )
    blade = beam.blade
    span_m = np.linspace(0, blade.length_m, sections + 1)[1:]
    lowest = beam.modes(count=count).modes
    top_hz = lowest[-1].frequency_hz
    sample_s = float(f"{1 / (4 * top_hz):.2g}")
    slowest_per_s = min(2 * math.pi * mode.frequency_hz * (mode.damping_ratio or 0) for mode in lowest)
    samples = 2 ** math.ceil(
        math.log2(np.clip(2 / (slowest_per_s * sample_s + 1e-12), 1024, _LONGEST_SAMPLES))
    )
    geometry = _layout(beam, span_m)
    if len(geometry.sensors) * hits * samples > _MOST_VALUES:
        raise InputError(f"{hits} hits at {sections} sections are too much data. Use fewer of either.")
    poles, residues = _poles_and_residues(beam, geometry, span_m, min(count + 4, beam.elements // 2))

    # On a line right of the imaginary axis, so that the inverse DFT gives a response from rest.
    time_s = np.arange(2 * samples) * sample_s
    shift_per_s = -math.log(_WRAP_AROUND) / time_s[-1]
    s = 2j * np.pi * scipy.fft.rfftfreq(2 * samples, sample_s) + shift_per_s
    receptance = residues @ (1 / (s - poles[:, None])) + residues.conj() @ (1 / (s - poles.conj()[:, None]))
    width_s = math.sqrt(-2 * math.log(_FORCE_AT_TOP)) / (2 * math.pi * top_hz)
    peak_n = _PEAK_FORCE_PER_KG * np.trapezoid(blade.mass_kg_m, blade.span_m)
    random = np.random.default_rng(seed)
    recordings = []
    for number in range(1, hits + 1):
        strength, softness = random.uniform(0.8, 1.2), random.uniform(0.95, 1.05)
        force = strength * peak_n * np.exp(-0.5 * ((time_s - 16 * sample_s) / (softness * width_s)) ** 2)
        # The taper is the analyser's anti-alias filter, which every channel passes through.
        spectrum = scipy.fft.rfft(force * np.exp(-shift_per_s * time_s)) * np.exp(
            -((np.abs(s) * sample_s / 2.3) ** 10)
        )
        signals = scipy.fft.irfft(np.vstack([spectrum, s**2 * receptance * spectrum]))[:, :samples]
        signals *= np.exp(shift_per_s * time_s[:samples])
        rms = np.sqrt(np.mean(signals**2, axis=1))
        rms[1:] = rms[1:].max()
        signals += noise * rms[:, None] * random.normal(size=signals.shape)
        responses = dict(zip(geometry.sensors, signals[1:], strict=True))
        recordings.append(
            Recording(
                sample_s, responses, signals[0], force_dof="tip", geometry=geometry, origin=f"hit {number}"
            )
        )
    return recordings


def _layout(beam: Beam, span_m: Reals) -> Geometry:
    """Node n has section n's flapwise and edgewise sensors; node 1000 + n has a second flapwise one."""
    directions = beam.blade.directions
    lever_m = _HALF_LEVER * beam.blade.length_m * ("torsion" in directions)
    points, dofs = {}, []
    for node, z_m in enumerate(map(float, span_m), 1):
        points[node] = (-lever_m, 0.0, z_m)
        dofs += [f"{node}Y", f"{node}X"] if "edge" in directions else [f"{node}Y"]
        if lever_m:
            points[1000 + node] = (lever_m, 0.0, z_m)
            dofs.append(f"{1000 + node}Y")
    geometry = geometry_from_points(points)
    return replace(geometry, sensors={dof: geometry.sensors[dof] for dof in dofs})


def _poles_and_residues(
    beam: Beam, geometry: Geometry, span_m: Reals, count: int
) -> tuple[Complexes, Complexes]:
    """In rad/s, and a row a sensor (Larsen et al. 2002, Eq. 11, with its missing 1/(2jω))."""
    sensors = [sensor for sensor in geometry.sensors.values() if sensor]
    section = [np.argmin(np.abs(span_m - sensor.span_m)) for sensor in sensors]
    readings = np.array([sensor.reading for sensor in sensors])
    hammer = replace(sensors[-1], angle_deg=45, x_m=_HALF_LEVER * span_m[-1]).reading
    poles, residues = [], []
    for direction in beam.blade.directions:
        frequency_hz, damping, shapes = solve_beam(beam, direction, count, span_m)
        pole = 2 * np.pi * frequency_hz * (1j * np.sqrt(1 - damping**2) - damping)
        axis = DIRECTIONS.index(direction)
        poles.append(pole)
        residues.append(readings[:, [axis]] * shapes[section] * hammer[axis] * shapes[-1] / (2j * pole.imag))
    return np.concatenate(poles), np.hstack(residues)
