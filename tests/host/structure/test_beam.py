import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from bladepulse import InputError
from bladepulse._structure.damage import crack_flexibility
from bladepulse._structure.elements import Elements
from bladepulse.modal import Beam, Blade, Crack, LocalDamping, StiffnessLoss, mac

LENGTH, MASS, FLAP, EDGE, GJ, INERTIA, THICKNESS = 10.0, 50.0, 2e7, 9e7, 4e6, 12.0, 0.4
UNIFORM = Blade([0, LENGTH], MASS, FLAP, EDGE, GJ, INERTIA, thickness_m=THICKNESS)
BETA_L = np.array([1.875104069, 4.694091133, 7.854757438, 10.99554073, 14.13716839])


def frequencies(beam, direction, count):
    return np.array([m.frequency_hz for m in beam.modes(count=20).modes if m.direction == direction][:count])


def bending_hz(beta_l, stiffness=FLAP):
    return beta_l**2 * np.sqrt(stiffness / MASS) / LENGTH**2 / (2 * np.pi)


def test_uniform_cantilever_matches_the_closed_forms():
    beam = Beam(UNIFORM)
    assert frequencies(beam, "flap", 5) == pytest.approx(bending_hz(BETA_L), rel=1e-5)
    assert frequencies(beam, "edge", 4) == pytest.approx(bending_hz(BETA_L[:4], EDGE), rel=1e-5)
    torsion = np.array([1, 3, 5, 7]) * np.sqrt(GJ / INERTIA) / (4 * LENGTH)
    assert frequencies(beam, "torsion", 4) == pytest.approx(torsion, rel=1e-5)


def test_shapes_and_curvatures_between_nodes_match_the_closed_form():
    x, b = np.linspace(0.03, LENGTH, 37), BETA_L[1] / LENGTH
    ratio = (np.cosh(BETA_L[1]) + np.cos(BETA_L[1])) / (np.sinh(BETA_L[1]) + np.sin(BETA_L[1]))
    scale = -1 / np.sqrt(MASS * LENGTH)
    shape = np.cosh(b * x) - np.cos(b * x) - ratio * (np.sinh(b * x) - np.sin(b * x))
    curvature = b**2 * (np.cosh(b * x) + np.cos(b * x) - ratio * (np.sinh(b * x) + np.sin(b * x)))
    elements = Elements(UNIFORM, "flap", 80)
    vector = elements.solve(2)[1][:, 1]
    assert elements.deflection(x) @ vector == pytest.approx(scale * shape, abs=1e-7)
    assert elements.curvature(x) @ vector == pytest.approx(scale * curvature, abs=2e-5)


def exact_beta_l(near, pieces):
    """A root of the transfer-matrix determinant; a piece is (length, stiffness share, hinge at its end)."""

    def determinant(beta_l):
        state = np.eye(4)
        for length, share, hinge in pieces:
            rates = np.diag([1, 1 / share, 1], 1)
            rates[3, 0] = (beta_l / LENGTH) ** 4
            state = expm(rates * length) @ state
            state[1] += hinge * state[2]
        return np.linalg.det(state[2:, 2:])

    return brentq(determinant, 0.8 * near, 1.001 * near)


@pytest.mark.parametrize(
    ("damage", "pieces"),
    [
        (Crack(3.33, 0.4), [(3.33, 1, THICKNESS * crack_flexibility(0.4)), (6.67, 1, 0)]),
        (StiffnessLoss(2.07, 2.9, 0.3), [(2.07, 1, 0), (0.83, 0.7, 0), (7.1, 1, 0)]),
    ],
)
def test_damage_inside_an_element_matches_the_exact_solution(damage, pieces):
    exact = bending_hz(np.array([exact_beta_l(near, pieces) for near in BETA_L[:3]]))
    assert frequencies(Beam(UNIFORM, damage=[damage]), "flap", 3) == pytest.approx(exact, rel=1e-4)


def test_crack_flexibility_agrees_with_the_handbook_polynomial():
    depth = np.array([0.1, 0.3, 0.5])
    # The integral of a·F², for F = 1.122 − 1.40a + 7.33a² − 13.08a³ + 14.0a⁴ (Gross and Srawley's fit).
    squared = np.polynomial.Polynomial([1.122, -1.40, 7.33, -13.08, 14.0]) ** 2
    expected = 6 * np.pi * (squared * [0, 1]).integ()(depth)
    assert crack_flexibility(depth) == pytest.approx(expected, rel=0.04)


def test_local_damping_adds_its_share_of_the_strain_energy_and_makes_shapes_complex():
    whole = Beam(UNIFORM, damage=[LocalDamping(0, LENGTH, 0.02)], damping_ratio=0.004, elements=20)
    assert [m.damping_ratio for m in whole.modes(count=4).modes] == pytest.approx([0.014] * 4)
    root = Beam(UNIFORM, damage=[LocalDamping(0, 0.02, 0.1)], damping_ratio=0, elements=20)
    first = root.modes(count=1).modes[0]
    # A cantilever mode holds 4/L of its strain energy per length at the root.
    assert first.damping_ratio == pytest.approx(0.1 / 2 * 4 * 0.02 / LENGTH, rel=0.02)
    assert np.abs(first.shape.imag).max() > 1e-5
    assert mac(first.shape, Beam(UNIFORM).modes(count=1).modes[0].shape) > 0.9999


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Blade([0, 5, 3], 1, 1), "span_m must rise"),
        (lambda: Blade([0, 5, 9], [1, -1, 1], 1), "mass_kg_m is -1 at 5 m"),
        (lambda: Blade([0, 5], 1, 1, torsion_stiffness_nm2=1), "torsion_inertia_kg_m"),
        (lambda: Beam(UNIFORM, damage=[Crack(11, 0.2)]), "off a blade of 10 m"),
        (lambda: Crack(1, 30), "fraction"),
        (lambda: Beam(UNIFORM).modes(span_m=[12]), "off the blade"),
    ],
)
def test_impossible_models_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
