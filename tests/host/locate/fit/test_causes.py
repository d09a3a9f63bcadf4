"""What else changes a blade's modes, on the reference beam. The benchmark has the rates."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse.locate import locate, read_shapes
from bladepulse.locate._fit.bending import MASS_UNIT, Bending, Observer
from bladepulse.modal import Component, ModeSet, read_blade
from tests.rig.damage_cases import LARSEN_SD, Mounting, blade_of, measure
from tests.rig.measured_tables import cracked_whisper, sound_lm19, sound_steel_beam
from tests.rig.reference_beam import Crack, Mass, Zone, bending_modes, stubby_blade

SECTIONS = stubby_blade(20)
SENSORS_M = np.linspace(2.5, 20, 8)
BOTH_WAYS = {"flap": 4, "edge": 2}
SHAPES = {"flap": 4, "span_m": SENSORS_M, "snr_db": 60, "stated": True, "sensors": Mounting(0.02, 1)}


def diagnose(test, **happened):
    rng = np.random.default_rng(0)
    before, after = measure(SECTIONS, rng, **test), measure(SECTIONS, rng, **test | happened)
    return locate(before, after, blade_of(SECTIONS), method="fit")


def names(found, least=0.1):
    return [cause.cause for cause in found.causes if cause.probability > least]


@pytest.mark.parametrize("happened", [{"root": 0.1}, {"masses": [Mass(13.99, 14.01, 80)]}])
def test_a_root_and_a_mass_change_the_modes_as_on_the_reference_beam(happened):
    beam = Bending.of(blade_of(SECTIONS), "flap", 12)
    observer = Observer(beam, np.arange(4), SENSORS_M, np.eye(8))
    if "root" in happened:
        state = observer.root_springs(np.zeros(1), np.zeros(1)).scaled(np.array([0.1]))
    else:
        state = observer.masses(np.isclose(beam.span_m, 14)[None] * 80 / (MASS_UNIT * beam.mass_kg))
    response = observer.respond(state, state, mass="masses" in happened)[0]
    expected_hz, _, expected = bending_modes(SECTIONS, 4, SENSORS_M, **happened)
    shapes = observer.shapes + response.shapes[0]
    assert np.exp(response.log_eigenvalues[0] / 2) == pytest.approx(
        expected_hz / bending_modes(SECTIONS, 4)[0], rel=1e-3
    )
    assert shapes / shapes[:, -1:] == pytest.approx(expected / expected[:, -1:], abs=0.005)


def test_errors_of_gain_are_the_sensors():
    found = diagnose(SHAPES)
    assert (found.status, found.damage, names(found)) == ("healthy", (), ["sensors"])
    assert "calibrate the sensors" in found.notes[-1]


def test_a_sensor_mounted_the_wrong_way_up_is_no_damage():
    rng = np.random.default_rng(0)
    before, after = (measure(SECTIONS, rng, **SHAPES | {"sensors": None}) for _ in range(2))
    for mode in after.modes:
        mode.shape[2] *= -1
    found = locate(before, after, blade_of(SECTIONS))
    assert (found.damage, names(found)) == ((), ["sensors"])


def test_tilted_sensors_read_the_measured_motion_across():
    """Here each flapwise mode moves edgewise too, by half, in the shape of the next."""
    test = measure(SECTIONS, np.random.default_rng(0), **SHAPES | {"snr_db": 80, "sensors": None})
    shapes = np.array([mode.shape / mode.shape[-1] for mode in test.modes])
    across, tilts = 0.5 * np.roll(shapes, -1, axis=0), np.radians([0, 0, 0, 2, 4, 2, 0, -2])
    modes = [replace(m, shape=s, shape_sd=np.full(8, 1e-4)) for m, s in zip(test.modes, shapes, strict=True)]
    before = [replace(m, coupled={"edge": Component(a)}) for m, a in zip(modes, across, strict=True)]
    after = [replace(m, shape=m.shape + tilts * a) for m, a in zip(modes, across, strict=True)]
    found = locate(ModeSet(tuple(before), SENSORS_M), ModeSet(tuple(after), SENSORS_M), blade_of(SECTIONS))
    assert (found.status, names(found)) == ("healthy", ["sensors"])


@pytest.mark.parametrize(
    ("mass", "test"),
    [(Mass(14, 20, 20), SHAPES), (Mass(0, 20, 60, power=1), BOTH_WAYS), (Mass(19.4, 20, 5), BOTH_WAYS)],
    ids=["ice outboard", "ice growing to the tip", "water in the tip"],
)
def test_added_mass_is_weighed_and_placed(mass, test):
    found = diagnose(test, masses=[mass])
    cause = found.causes[0]
    assert (found.status, found.damage, cause.cause) == ("changed", (), "mass")
    assert cause.added_mass_interval_kg[0] < mass.kg < cause.added_mass_interval_kg[1]
    assert cause.added_mass_kg == pytest.approx(mass.kg, rel=0.4)  # ice inboard hardly shows
    places_m, kg = mass.lumps()
    assert cause.interval_m[0] - 0.1 < np.average(places_m, weights=kg) < cause.interval_m[1] + 0.1
    assert "kg" in found.summary
    assert "drain holes" in found.notes[-1]


def test_ice_that_has_melted_is_lost_mass():
    cause = diagnose(SHAPES | {"masses": [Mass(14, 20, 20)]}, masses=[]).causes[0]
    assert (cause.cause, cause.added_mass_kg) == ("mass", pytest.approx(-20, rel=0.25))


@pytest.mark.parametrize(("root", "word"), [(0.06, "softer"), (0.0, "stiffer")])
def test_another_clamping_is_the_root(root, word):
    found = diagnose(BOTH_WAYS | {"root": 0.03}, root=root)
    assert (found.status, found.damage, found.causes[0].cause) == ("changed", (), "root")
    assert f"a {word} root" in found.summary
    assert "bolts" in found.notes[-1]


@pytest.mark.parametrize("stated", [False, True])
def test_larsens_scatter_is_no_damage(stated):
    """A curve fit states a deviation far below the scatter between tests."""
    for seed in range(3):
        rng = np.random.default_rng(seed)
        tests = [measure(SECTIONS, rng, frequency_sd=LARSEN_SD, **BOTH_WAYS) for _ in range(2)]
        if stated:
            tests = [ModeSet(tuple(replace(m, frequency_sd_hz=1e-5) for m in t.modes)) for t in tests]
        found = locate(*tests, blade_of(SECTIONS), method="fit")
        assert (found.damage, found.causes[0].cause) == ((), "scatter")
        assert sum(cause.probability for cause in found.causes) == pytest.approx(1)


def test_damage_is_found_under_ice_and_through_errors_of_gain():
    found = diagnose(SHAPES, damage=[Zone(7, 1.5, 0.4)], masses=[Mass(12, 20, 25, power=1)])
    assert (found.status, [d.span_m for d in found.damage]) == ("damage", [pytest.approx(7, abs=0.75)])
    assert sorted(names(found, 0.9)) == ["mass", "stiffness"]
    assert "also about" in found.summary


def test_a_crack_that_a_mass_could_mimic_says_what_would_settle_it():
    """In flapwise frequencies a hinge outboard is much like a mass inboard. Shapes part them."""
    crack = [Crack(13.5, 0.35)]
    found = diagnose({"flap": 4}, damage=crack)
    assert (found.status, names(found)[:2]) == ("changed", ["stiffness", "mass"])
    assert found.damage[0].probability < 0.8
    assert all(words in found.notes[-1] for words in ("inspect the blade", "measure shapes", "another mode"))
    assert diagnose(SHAPES, damage=crack).status == "damage"


@pytest.mark.parametrize("specimen", [sound_steel_beam, sound_lm19])
def test_the_papers_sound_specimens_have_no_damage(specimen):
    for inputs in specimen():
        found = locate(*inputs, method="fit")
        assert found.status in ("healthy", "changed")
        assert found.damage == ()


@pytest.mark.parametrize("crack_mm", [100, 200])
def test_a_measured_lengthwise_crack_is_a_change_with_no_wrong_place(crack_mm):
    for inputs in cracked_whisper(crack_mm)[::2]:
        found = locate(*inputs, method="fit")
        assert (found.status, found.damage) == ("changed", ())


@pytest.mark.parametrize(
    ("before", "after", "status", "cause"),
    [
        ("gain_before.json", "gain_after.json", "healthy", "sensors"),
        ("healthy3.csv", "ice3.csv", "changed", "mass"),
        ("healthy6.csv", "ice6.csv", "changed", "mass"),
        ("healthy6.csv", "water6.csv", "changed", "mass"),
        ("clamp_before.csv", "clamp_after.csv", "changed", "root"),
        ("scatter_before.csv", "scatter_after.csv", "healthy", "scatter"),
    ],
)
def test_cases_from_another_simulator(shared, before, after, status, cause):
    folder = shared / "cases/modal"
    found = locate(
        read_shapes(folder / before), read_shapes(folder / after), read_blade(folder / "blade.csv")
    )
    assert (found.status, found.damage, found.causes[0].cause) == (status, (), cause)
