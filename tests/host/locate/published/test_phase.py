"""The method of Khoshmanesh et al. 2023, on a beam with the section of their Table 1."""

import functools

import numpy as np
import pytest
import scipy.linalg

from bladepulse import InputError, OperationError
from bladepulse._structure.elements import Elements
from bladepulse.locate import DampedZone, Ghm, driving_point_shape, locate, phase_slope, viscoelastic_modes
from bladepulse.locate._published.viscoelastic import neumann_mode
from bladepulse.modal import Blade, FrfSet, Mode, ModeSet

LENGTH_M = 0.375
_STIFFNESS_NM2 = 0.036 / 12 * (5.2e9 * 0.005**3 + 31.5e9 * (0.01**3 - 0.005**3))
JOINT = Blade(np.array([0, LENGTH_M]), 0.036 * 0.005 * (1100 + 1600), _STIFFNESS_NM2)
MATERIAL = Ghm.with_loss_factor(0.008, 52.5)  # the paper gives no loss factor
SENSORS_M = np.linspace(0, LENGTH_M, 201)[1:]
STARTS = {1: 0.025, 2: 0.1, 3: 0.2, 4: 0.4}  # of each damage case, as shares of the length


def zone(start, intensity=9):
    return DampedZone(start * LENGTH_M, (start + 0.04) * LENGTH_M, intensity)


@functools.cache
def modes(*zones):
    return viscoelastic_modes(JOINT, MATERIAL, zones, span_m=SENSORS_M)


def in_zone(span_m, start):
    return start - 0.01 <= span_m / LENGTH_M <= start + 0.05


def test_frequencies():
    """Their second mode bends the other way."""
    found = viscoelastic_modes(JOINT, Ghm.with_loss_factor(0.008, 305), count=2, span_m=[LENGTH_M])
    assert [mode.frequency_hz for mode in found.modes] == pytest.approx([49.272, 305.44], rel=0.08)


@pytest.mark.parametrize(
    ("case", "intensity", "rise", "within"),
    [(1, 2.5, 0.223, 0.06), (1, 9, 1.10, 0.06), (2, 9, 0.88, 0.06), (4, 9, 0.198, 0.25)],
)
def test_rise_in_damping(case, intensity, rise, within):
    damaged = modes(zone(STARTS[case], intensity)).modes[0]
    assert damaged.damping_ratio / modes().modes[0].damping_ratio - 1 == pytest.approx(rise, rel=within)


def test_a_rise_in_damping_is_detected():
    assert locate(modes(), modes(zone(STARTS[2])), method="damping").status == "changed"
    assert locate(modes(), modes(), method="damping").status == "healthy"


@pytest.mark.parametrize("case", STARTS)
def test_the_phase_slope_is_least_in_the_zone(case):
    curve = phase_slope(SENSORS_M, modes(zone(STARTS[case])).modes[0].shape)
    assert in_zone(curve.span_m[np.nanargmin(curve.values)], STARTS[case])


def test_nodes_are_masked():
    curve = phase_slope(SENSORS_M, modes(zone(0.4)).modes[1].shape)
    assert np.isnan(curve.values[np.abs(curve.span_m / LENGTH_M - 0.783) < 0.03]).all()
    assert in_zone(curve.span_m[np.nanargmin(curve.values)], 0.4)


@pytest.mark.parametrize("blade", [JOINT, None])
@pytest.mark.parametrize(("start", "order"), [(0.2, "1st"), (0.5, "2nd")])
def test_the_mode_is_chosen_by_its_strain_energy(start, order, blade):
    found = locate(None, modes(zone(start)), blade, method="phase")
    assert found.methods["phase"].details["mode"].startswith(order)
    assert in_zone(found.damage[0].span_m, start)


def test_the_neumann_iteration_agrees_with_a_direct_eigensolver():
    """GHM's dissipation coordinates z turn the problem into a quadratic one, which QZ solves whole."""
    elements, material = Elements(JOINT, "flap", 8), Ghm(0.05, 0.5, 900.0)
    frequency_hz, vectors = elements.solve(16)
    elastic = np.diag((2 * np.pi * frequency_hz) ** 2)
    lossy = elastic + 8 * vectors.T @ elements.stiffness_between(0.04, 0.09) @ vectors
    one, none, omega = np.eye(16), np.zeros((16, 16)), material.omega_rad_s
    extra = material.alpha * lossy
    stiffness = np.block([[elastic + extra, -extra], [-(omega**2) * one, omega**2 * one]])
    damping = np.block([[none, none], [none, 2 * material.zeta * omega * one]])
    roots, states = scipy.linalg.eig(np.block([[np.zeros((32, 32)), np.eye(32)], [-stiffness, -damping]]))
    for mode in range(3):
        root, weights = neumann_mode(np.diag(elastic), lambda s: material.relaxation(s) * lossy, mode)
        direct = np.argmin(np.abs(roots - root))
        assert root == pytest.approx(roots[direct], rel=1e-7)
        assert weights == pytest.approx(states[:16, direct] / states[mode, direct], abs=1e-6)


def test_too_much_damping_is_reported():
    with pytest.raises(OperationError, match="Neumann"):
        viscoelastic_modes(JOINT, Ghm.with_loss_factor(0.5, 52.5), [zone(0.1, 500)], span_m=[0.1])


@pytest.fixture(scope="module")
def driving_points():
    """By inverting the dynamic stiffness at each line, with no modes involved."""
    elements = Elements(JOINT, "flap", 25)
    lossy = elements.stiffness + 8 * elements.stiffness_between(0.2 * LENGTH_M, 0.24 * LENGTH_M)
    lines_hz = np.arange(48, 58, 0.1)
    receptances = [
        np.linalg.inv(elements.stiffness + MATERIAL.relaxation(s) * lossy + s**2 * elements.mass)
        for s in 2j * np.pi * lines_hz
    ]
    return elements.node_m[1:], lines_hz, np.array([np.diag(each)[::2] for each in receptances]).T


def test_driving_point_frfs_give_the_phase_of_the_shape(driving_points):
    span_m, lines_hz, values = driving_points
    expected = viscoelastic_modes(JOINT, MATERIAL, [zone(0.2)], count=1, span_m=span_m).modes[0].shape
    shape = driving_point_shape(lines_hz, values, 52.5)
    assert np.degrees(np.angle(shape)) == pytest.approx(
        np.degrees(np.angle(expected / expected[-1])), abs=0.02
    )
    with pytest.raises(InputError, match="no resonance"):
        driving_point_shape(lines_hz, values, 70)


def test_driving_point_frfs_locate_the_zone(driving_points):
    span_m, lines_hz, values = driving_points
    dofs = tuple(f"{node}Y" for node in range(1, 26))
    frfs = FrfSet(lines_hz, values, responses=dofs, references=dofs)
    found = locate(None, ModeSet((Mode(52.5),), span_m=span_m), method="phase", driving_points=frfs)
    start_m, end_m = found.damage[0].interval_m
    assert start_m < 0.22 * LENGTH_M + 1e-9 < end_m  # the zone's middle, with sensors 0.04 L apart
