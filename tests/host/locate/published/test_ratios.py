"""The method of Guo et al. Their worked examples are recomputed from their own equations."""

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.locate import RatioDatabase, locate, read_ratio_database
from tests.rig.damage_cases import blade_of, measure
from tests.rig.reference_beam import Crack, bending_modes, tapered_blade

BLADE = tapered_blade(19)
# Their Table III: the measured ratios of a PVC pipe, at cracks 160 mm apart.
PIPE_RATIOS = np.array(
    [
        [10.196, 4.022, 0.347, 0.1649, 4.2482],
        [0.0201, 0.087, 0.125, 0.1503, 0.2821],
        [1.7812, 2.822, 2.368, 1.2961, 0.2041],
        [0.1498, 0.324, 0.362, 0.2287, 0.5151],
    ]
).T


def test_their_simulated_blade():
    curves = 4.70945, 2.26385, (-2.07396, -0.06133, -0.00819), (1.9659, 0.09271)
    database = RatioDatabase(np.arange(1, 31) / 2, np.zeros((30, 4)), *curves)
    span_m = database.position_m(13, 1, 0.84059)
    assert span_m == pytest.approx(7.26645, abs=1e-5)
    assert database.depth(span_m, 0.087195567) == pytest.approx(0.52118, abs=2e-4)


def test_their_measured_pipe():
    curves = 3.49692, 1.81896, (-2.15652, -0.01412 / 0.16, -0.01669 / 0.16**2), (1.86295, -0.13184 / 0.16)
    database = RatioDatabase(np.arange(1, 6) * 0.16, PIPE_RATIOS, *curves, reference_depth=0.05)
    shifts_hz = np.r_[np.cumprod([0.4032, 1.3815, 0.1179, 1.195])[::-1], 1]  # Table IV's ratios
    misfits = database.misfits(shifts_hz, np.zeros(5))
    assert (database.region(misfits), np.argmin(misfits)) == (2, 3)  # 480 to 640 mm, nearer 640
    assert database.position_m(2, 1, 0.65957) == pytest.approx(0.576048, abs=1e-6)
    assert database.depth(0.576475, 0.010768149) == pytest.approx(0.10658, abs=1e-5)


@pytest.mark.parametrize(("span_m", "depth"), [(2.3, 0.3), (7.3, 0.53)])
def test_a_database_from_the_beam_model(span_m, depth):
    """Away from the places where a mode hardly shifts: the benchmark shows how it fares there."""
    rng = np.random.default_rng(0)
    before, after = (
        measure(BLADE, rng, flap=5, frequency_sd=0, damage=d) for d in ([], [Crack(span_m, depth)])
    )
    (damage,) = locate(before, after, blade_of(BLADE), method="ratios").damage
    assert damage.span_m == pytest.approx(span_m, abs=0.25)
    assert damage.crack_depth == pytest.approx(depth, abs=0.1)


def test_a_database_from_measurements_needs_no_blade_file(tmp_path):
    cracks = [Crack(span_m, depth) for span_m in np.arange(1, 4.5, 0.5) for depth in (0.2, 0.4)]
    rows = [[c.span_m, c.depth, *bending_modes(BLADE, 5, damage=[c])[0]] for c in cracks]
    rows.append([0, 0, *bending_modes(BLADE, 5)[0]])
    header = "span_m,depth,f1_hz,f2_hz,f3_hz,f4_hz,f5_hz"
    np.savetxt(tmp_path / "cracks.csv", rows, delimiter=",", header=header, comments="")
    database, rng = read_ratio_database(tmp_path / "cracks.csv"), np.random.default_rng(0)
    before, after = (measure(BLADE, rng, flap=5, frequency_sd=0, damage=d) for d in ([], [Crack(2.3, 0.3)]))
    found = locate(before, after, database=database)
    assert (found.method, found.damage[0].interval_m) == ("ratios", (2, 2.5))
    assert found.damage[0].crack_depth == pytest.approx(0.3, abs=0.03)
    with pytest.raises(InputError, match="for 5 frequencies, not 4"):
        locate(measure(BLADE, rng), measure(BLADE.softened(0.1), rng), database=database, method="ratios")


def test_too_small_a_database_is_refused():
    with pytest.raises(InputError, match="4 or more places"):
        RatioDatabase.from_cracks([1, 2, 3], [1, 1], [0.1, 0.2], [[0.99, 1.9, 2.9], [0.98, 1.8, 2.8]])
