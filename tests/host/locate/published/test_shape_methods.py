"""The methods of Skov and Ulriksen 2013."""

import numpy as np
import pytest
import pywt

from bladepulse import InputError
from bladepulse.locate import IntensityCurve, comac, curvature_change, locate, scalogram
from bladepulse.locate._published.wavelet import gaussian4
from bladepulse.modal import Mode, ModeSet
from tests.rig.damage_cases import blade_of, measure
from tests.rig.measured_tables import WHISPER_HZ, WHISPER_MACS
from tests.rig.reference_beam import Crack, Zone, bending_modes, uniform_beam

BEAM = uniform_beam(10, 50, 2e7, 0.3)
SENSORS_M = np.linspace(0.1, 10, 100)


def whisper(crack_mm):
    """The table gives no shapes, so these are vectors at the angles that its MACs state."""
    axes = np.eye(20, dtype=complex)
    shapes = [
        np.sqrt(mac) * axes[n] + np.sqrt(1 - mac) * axes[10 + n]
        for n, mac in enumerate(WHISPER_MACS[crack_mm])
    ]
    return ModeSet(tuple(Mode(f, shape=s) for f, s in zip(WHISPER_HZ[crack_mm], shapes, strict=True)))


def first_shape(*damage):
    return bending_modes(BEAM, 1, SENSORS_M, damage=damage)[2][0]


@pytest.mark.parametrize(
    ("crack_mm", "moved", "reshaped"),
    [(0, [], []), (50, [], [7, 10]), (100, [10], [7, 8, 10]), (200, [6, 7, 10], [6, 7, 8, 10])],
)
def test_table_5_1(crack_mm, moved, reshaped):
    found = locate(whisper(0), whisper(crack_mm), method="frequency-mac")
    modes = found.methods["frequency-mac"].details["modes"]
    assert [n for n, mode in enumerate(modes, 1) if mode["moved"]] == moved
    assert [n for n, mode in enumerate(modes, 1) if mode["reshaped"]] == reshaped
    assert [mode["mac"] for mode in modes] == pytest.approx(WHISPER_MACS[crack_mm])
    assert (found.status, found.damage) == ("changed" if crack_mm else "healthy", ())


def test_comac_by_hand():
    before = np.array([[1, 1, 1, 1, 1], [1, 1, 1, 1, 1.0]])
    after = np.array([[1, 1, 1, 1, 1], [1, 1, 1, 1, 3.0]])
    tip = 3 / np.sqrt(13 / 5)
    assert comac(range(5), before, after).values[-1] == pytest.approx((1 + tip) ** 2 / 2 / (1 + tip**2))


def test_curvature_of_polynomials():
    x = np.linspace(0, 1, 11)
    curve = curvature_change(x, x**2, -(x**3))
    rms = np.sqrt(np.mean(x**4)), np.sqrt(np.mean(x**6))
    assert curve.values == pytest.approx(np.abs(6 * curve.span_m / rms[1] - 2 / rms[0]), abs=1e-5)


@pytest.mark.parametrize("method", ["curvature", "wavelet", "wavelet-change"])
def test_exact_shapes_show_a_crack(method):
    rng = np.random.default_rng(0)
    before, after = (
        measure(BEAM, rng, span_m=SENSORS_M, damage=damage) for damage in ([], [Crack(4.23, 0.4)])
    )
    found = locate(before, after, method=method)
    assert (found.method, found.damage[0].span_m) == (method, pytest.approx(4.23, abs=0.1))


def test_the_wavelet_is_pywavelets_gaus4():
    values, x = pywt.ContinuousWavelet("gaus4").wavefun()
    assert gaussian4(x) == pytest.approx(values, abs=1e-6)


def test_extended_ends_leave_a_cubic_without_coefficients():
    assert np.abs(scalogram(SENSORS_M, 1 + SENSORS_M - SENSORS_M**3).coefficients).max() < 1e-6


def test_one_shape_shows_several_cracks_with_no_baseline():
    shape = first_shape(Crack(2.5, 0.3), Crack(5.5, 0.45))
    found = locate(None, ModeSet((Mode(3.5, shape=shape),), span_m=SENSORS_M))
    assert found.method == "wavelet"
    assert sorted(damage.span_m for damage in found.damage) == pytest.approx([2.5, 5.5], abs=0.05)


def test_length_is_within_the_thesis_20_percent():
    sensors_m = np.linspace(0.025, 10, 400)
    shape = bending_modes(BEAM, 1, sensors_m, damage=[Zone(4, 0.5, 0.4)])[2][0]
    (damage,) = scalogram(sensors_m, shape).damage()
    assert (damage.span_m, damage.extent_m) == (pytest.approx(4, abs=0.03), pytest.approx(0.5, rel=0.2))


@pytest.mark.parametrize("exponent", [1, 1.5])
def test_holder_exponent_of_a_power_law(exponent):
    x = np.linspace(0, 1, 1001)
    transformed = scalogram(x, np.abs(x - 0.4) ** exponent, scale_m=0.03)
    assert transformed.singularity(0.4)[0] == pytest.approx(exponent, abs=0.02)


def test_depth_from_the_intensity_curve():
    def cracked(depth):
        return scalogram(SENSORS_M, first_shape(Crack(4, depth)))

    curve = IntensityCurve.calibrate(4, {depth: cracked(depth) for depth in (0.2, 0.4, 0.6)})
    assert curve.depth(cracked(0.5)) == pytest.approx(0.5, abs=0.02)
    assert curve.depth(cracked(0.8)) is None


def test_the_beam_model_calibrates_the_depth():
    current = ModeSet((Mode(3.4, shape=first_shape(Crack(4, 0.35))),), span_m=SENSORS_M)
    found = locate(None, current, blade_of(BEAM), method="wavelet")
    assert found.damage[0].crack_depth == pytest.approx(0.35, abs=0.03)


@pytest.mark.parametrize(
    ("span_m", "shape", "complaint"),
    [
        ([1, 2, 3], [1, 2, 3], "5 or more positions"),
        ([1, 3, 2, 4, 5], [1] * 5, "rising order"),
        ([1, 2, 3, 4, 5], [1, 2, np.nan, 4, 5], "a number at each"),
    ],
)
def test_unusable_shapes_are_refused(span_m, shape, complaint):
    with pytest.raises(InputError, match=complaint):
        scalogram(span_m, shape)
