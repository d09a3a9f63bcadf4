"""Several baselines."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.locate import locate
from bladepulse.locate._pairing.repeats import pooled
from bladepulse.modal import ModeSet
from tests.rig.damage_cases import blade_of, measure
from tests.rig.reference_beam import Crack, bending_modes, stubby_blade

SECTIONS = stubby_blade(20)
BLADE = blade_of(SECTIONS)
MODES = {"flap": 3, "edge": 2}


def repeated(count, frequency_sd, **test):
    """Each at its own temperature."""
    rng = np.random.default_rng(0)
    return [
        measure(SECTIONS.softened(rng.normal(0, 0.005)), rng, frequency_sd=frequency_sd, **MODES | test)
        for _ in range(count)
    ]


def cracked(depth):
    return measure(SECTIONS, np.random.default_rng(1), frequency_sd=1e-4, damage=[Crack(6, depth)], **MODES)


def test_steady_baselines_show_a_crack_that_one_cannot():
    baselines = repeated(5, 1e-4)
    assert locate(baselines[0], cracked(0.12), BLADE).status != "damage"
    found = locate(baselines, cracked(0.12), BLADE)
    assert (found.status, found.damage[0].span_m) == ("damage", pytest.approx(6, abs=0.5))
    assert "mean of 5 tests" in found.notes[0]


def test_wandering_baselines_excuse_what_would_pass_for_a_crack():
    steady = repeated(1, 0)[0]
    assert locate(steady, cracked(0.25), BLADE).status == "damage"
    found = locate([steady, *repeated(5, 0.01)], cracked(0.25), BLADE)
    assert (found.damage, found.causes[0].cause) == ((), "scatter")


def test_shapes_are_averaged_and_their_scatter_kept():
    span_m = np.linspace(1, 20, 20)
    mean = pooled(repeated(9, 1e-3, edge=0, span_m=span_m, snr_db=40), [])[0]
    for mode, exact in zip(mean.modes, bending_modes(SECTIONS, 3, span_m)[2], strict=True):
        exact = exact * (mode.shape.real @ exact) / (exact @ exact)
        rms = np.sqrt(np.mean(exact**2))
        assert np.std(mode.shape.real - exact) < 0.005 * rms
        assert mode.shape_sd == pytest.approx(0.01 * rms, rel=0.2)


def test_a_baseline_may_lack_a_mode():
    first, second, third = repeated(3, 1e-4)
    found = locate([first, ModeSet(second.modes[:-1]), third], cracked(0.3), BLADE)
    assert (len(found.methods["fit"].details["modes"]), found.status) == (5, "damage")


def test_baselines_that_are_no_repeats_are_refused():
    first, second = repeated(2, 1e-3)
    other = ModeSet(tuple(replace(mode, frequency_hz=100 * mode.frequency_hz) for mode in first.modes))
    for wrong, complaint in (
        (first, "once"),
        (replace(second, source="model"), "model"),
        (other, "baseline 2"),
    ):
        with pytest.raises(InputError, match=complaint):
            locate([first, wrong], second, BLADE)
