"""The default, on tests of a beam that shares no code with it. The benchmark has the long runs."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse.locate import locate
from bladepulse.locate._fit.bending import Bending, Observer
from bladepulse.modal import Beam, ModeSet, StiffnessLoss, read_blade
from tests.rig.damage_cases import blade_of, measure
from tests.rig.reference_beam import Crack, Sections, Zone, bending_modes, tapered_blade, uniform_beam

SHORT, LONG = tapered_blade(19), tapered_blade(41.2)
SENSORS_M = np.arange(0.15, 41.2, 0.15)
FEW_SENSORS_M = np.linspace(1, 41, 41)


def diagnose(sections, damage, *, seed=0, softer=0.0, blade=None, **test):
    rng = np.random.default_rng(seed)
    before = measure(sections, rng, **test)
    after = measure(sections.softened(softer), rng, damage=damage, **test)
    return locate(before, after, blade or blade_of(sections), method="fit")


def holds(place, span_m):
    return place.interval_m[0] <= span_m <= place.interval_m[1]


def test_the_reference_beam_has_eulers_frequencies():
    roots = np.array([1.875104, 4.694091, 7.854757])
    assert bending_modes(uniform_beam(1, 1, 1, 0.01), 3)[0] == pytest.approx(roots**2 / (2 * np.pi), rel=1e-3)


def test_heavy_damage_shifts_frequencies_as_on_the_reference_beam():
    observer = Observer(Bending.of(blade_of(SHORT), "flap", 12), np.arange(5), np.zeros(0), np.zeros((0, 0)))
    state = observer.zones(np.array([8 / 19]), np.array([1 / 19])).scaled(np.array([4 / 19]))
    expected = bending_modes(SHORT, 5, damage=[Zone(8, 1, 0.8)])[0] / bending_modes(SHORT, 5)[0]
    assert np.exp(observer.respond(state, state)[0].log_eigenvalues[0] / 2) == pytest.approx(
        expected, rel=2e-3
    )


@pytest.mark.parametrize(("model_error", "target_m"), [(0, 0.1), (0.1, 0.2)])
def test_five_noisy_frequencies_place_a_crack(model_error, target_m):
    rng, errors_m = np.random.default_rng(1), []
    for seed, depth in enumerate(np.linspace(0.1, 0.6, 9)):
        crack, built = Crack(rng.uniform(1, 15), depth), SHORT.distorted(rng, model_error)
        found = diagnose(built, [crack], seed=seed, blade=blade_of(SHORT), flap=5)
        errors_m.append(abs(found.damage[0].span_m - crack.span_m) if found.damage else np.inf)
    assert np.median(errors_m) < target_m


@pytest.mark.parametrize(
    "test",
    [
        {"flap": 5, "labels": False},
        {"flap": 3, "edge": 2, "labels": False},
        {"flap": 5, "stated": True},
        {"flap": 5, "softer": 0.03},
    ],
    ids=["bare frequencies", "flap and edge unlabelled", "stated noise", "warmer"],
)
def test_place_and_depth_of_a_crack(test):
    found = diagnose(SHORT, [Crack(7.3, 0.53)], **test)
    (damage,) = found.damage
    assert found.status == "damage"
    assert holds(damage, 7.3)
    assert damage.span_m == pytest.approx(7.3, abs=0.2)
    assert damage.crack_depth == pytest.approx(0.53, abs=0.05)
    shift = np.sqrt(1 - test.get("softer", 0)) - 1
    assert found.methods["fit"].details["common_shift"] == pytest.approx(shift, abs=0.005)


def test_a_missed_mode_is_allowed_for():
    rng = np.random.default_rng(0)
    tests = (measure(SHORT, rng, flap=6, labels=False, damage=damage) for damage in ([], [Crack(9, 0.5)]))
    before, after = (ModeSet(test.modes[:2] + test.modes[3:]) for test in tests)
    assert locate(before, after, blade_of(SHORT)).damage[0].span_m == pytest.approx(9, abs=0.2)


def test_a_mirror_place_is_reported_as_a_rival():
    """An even beam's higher modes bend almost alike at x and at L − x."""
    even, rng = uniform_beam(19, 50, 2e7, 1), np.random.default_rng(0)
    tests = (measure(even, rng, flap=6, damage=damage) for damage in ([], [Crack(7, 0.3)]))
    before, after = (ModeSet(test.modes[2:]) for test in tests)
    found = locate(before, after, blade_of(even))
    (damage,) = found.damage
    places = (damage, *damage.rivals)
    assert sorted(place.span_m for place in places[:2]) == pytest.approx([7, 12], abs=0.2)
    assert 0.9 < sum(place.probability for place in places) / found.causes[0].probability <= 1 + 1e-9


def test_a_stated_uncertainty_weighs_its_mode():
    rng = np.random.default_rng(0)
    before, after = (measure(SHORT, rng, flap=5, stated=True) for _ in range(2))
    *others, last = after.modes
    wild = replace(last, frequency_hz=0.98 * last.frequency_hz, frequency_sd_hz=0.02 * last.frequency_hz)
    assert locate(before, ModeSet((*others, wild)), blade_of(SHORT)).status == "healthy"
    sure = replace(wild, frequency_sd_hz=last.frequency_sd_hz)
    assert locate(before, ModeSet((*others, sure)), blade_of(SHORT)).status != "healthy"


@pytest.mark.parametrize("softer", [0, 0.03])
def test_a_healthy_blade_has_no_damage(softer):
    found = [diagnose(SHORT, [], seed=seed, softer=softer, flap=5) for seed in range(3)]
    found.append(diagnose(LONG, [], softer=softer, span_m=SENSORS_M, snr_db=40))
    assert {(each.status, each.damage) for each in found} == {("healthy", ())}


def test_identical_tests_are_healthy():
    test = measure(LONG, np.random.default_rng(0), span_m=FEW_SENSORS_M)
    assert locate(test, test, blade_of(LONG)).status == "healthy"


@pytest.mark.parametrize("zone", [Zone(8, 2, 0.3), Zone(31, 0.5, 0.3)])
def test_shapes_at_40_db_place_a_zone(zone):
    (damage,) = diagnose(LONG, [zone], span_m=SENSORS_M, snr_db=40).damage
    assert abs(damage.span_m - zone.span_m) < zone.extent_m / 2 + 0.5


def test_two_zones_with_extent_and_severity_at_60_db():
    found = diagnose(LONG, [Zone(12, 1, 0.3), Zone(27, 2, 0.3)], span_m=SENSORS_M, snr_db=60)
    outer, inner = found.damage
    assert (outer.span_m, inner.span_m) == pytest.approx((27, 12), abs=0.3)
    assert (outer.extent_m, outer.stiffness_loss) == pytest.approx((2, 0.3), rel=0.2)
    assert inner.flexibility_m == pytest.approx(1 / 0.7 - 1, rel=0.2)


@pytest.mark.parametrize("snr_db", [70, 90])  # the cleaner shapes show that damping also stiffens a little
def test_damping_and_phase_alone_place_a_zone(snr_db):
    zone = Zone(25, 1.6, added_loss_factor=0.1)
    (damage,) = diagnose(LONG, [zone], span_m=FEW_SENSORS_M, snr_db=snr_db, loss_factor=0.01).damage
    assert damage.span_m == pytest.approx(25, abs=0.5)
    assert damage.flexibility_m is None


def test_a_blade_that_shears_is_still_placed():
    found = diagnose(LONG, [Zone(20, 1, 0.3)], span_m=FEW_SENSORS_M, snr_db=60, shear=0.005)
    assert [damage.span_m for damage in found.damage] == pytest.approx([20], abs=0.5)


def test_a_loose_sensor_is_not_damage():
    rng = np.random.default_rng(0)
    before, after = (measure(LONG, rng, span_m=FEW_SENSORS_M, snr_db=50) for _ in range(2))
    for mode in after.modes:
        mode.shape[30] *= 0.5
    found = locate(before, after, blade_of(LONG))
    assert found.damage == ()
    assert any("31 m jump" in note for note in found.notes)


@pytest.mark.parametrize("damage", [[], [Zone(24, 1.5, 0.3)]])
@pytest.mark.parametrize("baseline", ["sister", "model"])
def test_a_baseline_that_differs_smoothly(baseline, damage):
    rng, test = np.random.default_rng(0), {"span_m": FEW_SENSORS_M, "snr_db": 60}
    current = measure(LONG.distorted(rng, 0.05, 0.02), rng, damage=damage, **test)
    sister = measure(LONG, rng, **test) if baseline == "sister" else None
    found = locate(sister, current, blade_of(LONG), sister=bool(sister))
    assert [each.span_m for each in found.damage] == pytest.approx([zone.span_m for zone in damage], abs=0.5)


def test_a_models_modes_are_moved_to_the_sensors():
    blade = blade_of(LONG)
    current = measure(
        LONG, np.random.default_rng(0), span_m=FEW_SENSORS_M, snr_db=60, damage=[Zone(24, 1.5, 0.3)]
    )
    assert locate(Beam(blade).modes(), current, blade).damage[0].span_m == pytest.approx(24, abs=0.5)


def test_the_products_own_beam_with_flap_and_edge():
    blade = blade_of(LONG)
    before, after = (Beam(blade, damage=d).modes(count=6) for d in ([], [StiffnessLoss(14, 16, 0.2)]))
    (damage,) = locate(before, after, blade).damage
    assert (damage.span_m, damage.extent_m, damage.stiffness_loss) == pytest.approx((15, 2, 0.2), rel=0.15)


def test_without_a_blade_file_shapes_still_place_a_zone():
    rng = np.random.default_rng(0)
    before, after = (
        measure(LONG, rng, span_m=SENSORS_M, snr_db=40, damage=d) for d in ([], [Zone(22, 1, 0.3)])
    )
    found = locate(before, after)
    assert [damage.span_m for damage in found.damage] == pytest.approx([22], abs=0.5)
    assert (found.method, found.damage[0].crack_depth) == ("stand-in", None)
    assert "No blade file" in found.notes[0]
    assert "blade file" in found.skipped["fit"]


def test_the_stand_in_allows_for_sensors_that_stop_short_of_the_tip():
    rng, test = np.random.default_rng(0), {"span_m": FEW_SENSORS_M[:30], "snr_db": 60}
    before, after = (measure(LONG, rng, damage=damage, **test) for damage in ([], [Zone(22, 1, 0.3)]))
    assert locate(before, after, method="stand-in").damage[0].span_m == pytest.approx(22, abs=0.5)


@pytest.mark.parametrize(("damage", "status"), [([], "healthy"), ([Crack(7, 0.4)], "changed")])
def test_without_a_blade_file_frequencies_only_detect(damage, status):
    rng = np.random.default_rng(0)
    found = locate(measure(SHORT, rng, flap=5), measure(SHORT.softened(0.03), rng, flap=5, damage=damage))
    assert (found.status, found.damage) == (status, ())
    assert "cannot place damage" in found.notes[0]


def test_the_nrel_5_mw_blade(shared):
    blade = read_blade(shared / "data/blades/NRELOffshrBsline5MW_Blade.dat", length_m=61.5)
    sections = Sections(
        blade.span_m, blade.mass_kg_m, blade.flap_stiffness_nm2, blade.edge_stiffness_nm2, np.full(49, 1.5)
    )
    found = diagnose(sections, [Crack(35, 0.4)], blade=blade, flap=4, edge=2, labels=False)
    assert found.damage[0].span_m == pytest.approx(35, abs=0.5)
