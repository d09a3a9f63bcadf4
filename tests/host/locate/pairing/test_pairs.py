"""Which tests can be compared, and which cannot."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.locate import locate, read_shapes
from bladepulse.modal import Mode, ModeSet, write_modes
from tests.rig.damage_cases import blade_of, measure
from tests.rig.reference_beam import Crack, tapered_blade

SECTIONS = tapered_blade(19)
BLADE = blade_of(SECTIONS)
SENSORS_M = np.linspace(1, 19, 19)
BEFORE, AFTER = (
    measure(SECTIONS, np.random.default_rng(seed), span_m=SENSORS_M, snr_db=60, damage=damage)
    for seed, damage in enumerate(([], [Crack(9, 0.4)]))
)
BOTH_WAYS = measure(SECTIONS, np.random.default_rng(0), flap=3, edge=1)


def bare(*frequencies_hz):
    return ModeSet(tuple(map(Mode, frequencies_hz)))


def swapped(test, field):
    a, b, c, d = test.modes
    b, c = (replace(one, **{field: getattr(other, field)}) for one, other in ((b, c), (c, b)))
    return replace(test, modes=(a, b, c, d))


def unlabelled(test):
    return replace(test, modes=tuple(replace(mode, direction=None) for mode in test.modes))


def numbered(test):
    return replace(test, modes=tuple(replace(mode, order=n) for n, mode in enumerate(test.modes, 1)))


@pytest.mark.parametrize("blade", [BLADE, None])
@pytest.mark.parametrize(
    ("baseline", "current", "complaint"),
    [
        (bare(2.1), bare(2.0), "Too few modes"),
        (bare(2.1, 6.2), bare(2.0, 6.1), "Too few modes"),
        (BEFORE, bare(), "has 0 modes"),
        (bare(2, 6, 14), bare(200, 600, 1400), "No current mode matches"),
        (bare(2, 6, 14), bare(2, 6, np.nan), "not a positive number"),
        (BEFORE, replace(AFTER, span_m=SENSORS_M - 0.2), "positions do not match"),
        (BEFORE, measure(SECTIONS, np.random.default_rng(0), span_m=SENSORS_M[1:]), "positions do not match"),
        (BEFORE, replace(AFTER, span_m=np.round(SENSORS_M / 2)), "repeated or negative"),
        (BEFORE, swapped(AFTER, "shape"), "swapped"),
        (BOTH_WAYS, swapped(BOTH_WAYS, "direction"), "swapped"),
        (unlabelled(BEFORE), unlabelled(swapped(AFTER, "shape")), "swapped"),
        (numbered(BEFORE), swapped(numbered(AFTER), "order"), "swapped"),
    ],
)
def test_tests_that_cannot_be_compared(baseline, current, blade, complaint):
    with pytest.raises(InputError, match=complaint):
        locate(baseline, current, blade)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "magic"}, "Choose from fit"),
        ({"method": "fit"}, "needs a blade file"),
        ({"method": "phase"}, "needs complex shapes"),
        ({"method": "morlet"}, "reads a surface"),
        ({"mode": 9}, "no mode 9"),
        ({"blade": blade_of(tapered_blade(10))}, "off a blade of 10 m"),
    ],
)
def test_options_that_do_not_fit_the_inputs(options, complaint):
    with pytest.raises(InputError, match=complaint):
        locate(BEFORE, AFTER, **options)


def test_the_order_of_modes_and_sensors_does_not_matter():
    modes = tuple(replace(mode, shape=mode.shape[::-1]) for mode in AFTER.modes[::-1])
    assert (
        locate(BEFORE, ModeSet(modes, SENSORS_M[::-1]), BLADE).damage == locate(BEFORE, AFTER, BLADE).damage
    )


def test_a_mode_without_a_partner_and_a_dead_sensor_are_left_out():
    modes = [replace(mode, shape=np.where(SENSORS_M == 4, np.nan, mode.shape)) for mode in AFTER.modes[:3]]
    found = locate(BEFORE, replace(AFTER, modes=tuple(modes)), BLADE)
    assert found.damage[0].span_m == pytest.approx(9, abs=0.2)
    assert "has no partner" in found.notes[0]


@pytest.mark.parametrize("shapes", [True, False])
def test_tests_given_the_wrong_way_round_name_no_place(shapes):
    after, before = (replace(test, span_m=SENSORS_M if shapes else None) for test in (AFTER, BEFORE))
    found = locate(after, before, BLADE)
    assert (found.status, found.damage) == ("changed", ())
    assert "wrong way round" in found.summary


def test_shapes_that_no_cantilever_has_fall_back_on_the_wavelet():
    level = ModeSet(tuple(Mode(hz, shape=np.ones(19, complex)) for hz in (2, 6, 14)), span_m=SENSORS_M)
    found = locate(level, level)
    assert (found.method, found.status) == ("wavelet-change", "healthy")
    assert "No cantilever" in found.skipped["stand-in"]


def test_a_mode_can_be_chosen_for_the_wavelet():
    name = locate(None, AFTER, mode=3).methods["wavelet"].details["mode"]
    assert f"{AFTER.modes[2].frequency_hz:.4g} Hz" in name


def test_uff_55(tmp_path):
    write_modes(AFTER, tmp_path / "after.uff")
    found = locate(BEFORE, read_shapes(tmp_path / "after.uff"), BLADE)
    assert found.damage[0].span_m == pytest.approx(9, abs=0.2)


@pytest.mark.parametrize("blade", [BLADE, None])
def test_positions_in_millimetres_are_queried(blade):
    before, after = (replace(test, span_m=1000 * SENSORS_M) for test in (BEFORE, AFTER))
    with pytest.raises(InputError, match=r"19000 m.*millimetres"):
        locate(before, after, blade)


def test_a_blade_or_a_small_specimen_in_millimetres_is_queried():
    with pytest.raises(InputError, match="millimetres"):
        locate(bare(2, 6, 14), bare(2, 6, 13), replace(BLADE, span_m=1000 * BLADE.span_m))
    specimen = ModeSet((Mode(100, shape=np.arange(1, 9) ** 2 + 0j),), span_m=np.linspace(25, 200, 8))
    with pytest.raises(InputError, match=r"rings at 100 Hz.*millimetres"):
        locate(specimen, specimen)
