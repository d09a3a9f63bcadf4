import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.scada import ScadaOptions, read_statistics
from tests.rig.ten_minutes import START_S, deviations, stamps, wave, write_table

ROWS = 400


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        return read_statistics(write_table(tmp_path / "statistics.csv", columns), ScadaOptions(**options))

    return read


def named(loads, name="edge {} std"):
    return {"time": stamps(len(loads[0])), **{name.format(b): own for b, own in enumerate(loads, 1)}}


def faults(statistics):
    return {gauge.blade: list(gauge.faulty_rows) for gauge in statistics.gauges if gauge.faulty_rows}


def test_the_measured_turbine(shared):
    found = read_statistics(shared / "data/loads/data_loads_std.csv")
    assert [(gauge.blade, gauge.column) for gauge in found.gauges] == [(1, "BL1_EdgeMom"), (3, "BL3_EdgeMom")]
    assert faults(found) == {1: [278, *range(290, 300)]}
    (pair,) = found.ratios
    assert (pair.ratio, pair.scatter) == pytest.approx((0.95, 0.02), abs=0.002)
    assert found.scada is None  # its wind is a standard deviation too


def test_ratio_and_scatter_are_those_of_the_variances(read):
    found = read(named(deviations(3000, (1.05, 1.0, 0.9), scatter=0.01)))
    assert [pair.blades for pair in found.ratios] == [(1, 2), (1, 3), (2, 3)]
    assert [pair.ratio for pair in found.ratios] == pytest.approx([1.05, 1.05 / 0.9, 1 / 0.9], rel=1e-3)
    for pair in found.ratios:
        assert (pair.scatter, pair.robust_scatter) == pytest.approx([0.01 * 2**0.5] * 2, rel=0.06)
    assert (found.harvests.start_s[0], found.harvests.end_s[0]) == (START_S, START_S + 600)


@pytest.mark.parametrize("blades", [2, 3])
@pytest.mark.parametrize("blade", [1, 2])
@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (range(50, 53), lambda own: 6 * own),
        (range(50, 90), lambda own: own / 200),
        (range(50, 90), lambda own: 0 * own),
        (range(50, 90), lambda own: own[0] + 0 * own),
        (range(100, ROWS), lambda own: 90 * own),
        (range(100, ROWS), lambda own: 0 * own),
    ],
    ids=["wild", "loose", "dead", "stuck", "mostly wild", "mostly dead"],
)
def test_the_faulty_gauge_is_named_by_row(read, blades, blade, rows, fault):
    loads = deviations(ROWS, (1.0, 1.05, 0.97)[:blades])
    loads[blade - 1, rows] = fault(loads[blade - 1, rows])
    found = read(named(loads))
    assert faults(found) == {blade: list(rows)}
    assert np.isnan(found.harvests.energy[rows, blade - 1]).all()
    assert found.ratios[0].ratio == pytest.approx(1 / 1.05, rel=0.005)
    assert f"blade {blade} (edge {blade} std) is faulty in rows {rows[0]} to {rows[-1]}," in found.faults()[0]


def test_two_dead_gauges_do_not_outvote_the_third(read):
    loads = deviations(ROWS)
    loads[:2, 70:80] /= 300
    assert faults(read(named(loads))) == {1: [*range(70, 80)], 2: [*range(70, 80)]}


def test_damage_a_rotor_at_rest_and_other_units_are_no_faults(read):
    loads = deviations(ROWS, (1.0, 1.0, 1e6))
    loads[1, 300:] *= 1.5**0.5
    loads[:, 20:260] *= np.random.default_rng(0).uniform(0, 0.1, (3, 240))
    loads[:, 30:60] = 0
    found = read(named(loads))
    assert (faults(found), found.rows_at_rest, len(found.harvests)) == ({}, 240, 160)


def test_edgewise_deviations_are_chosen_from_a_load_campaign_s_table(read):
    loads, columns = deviations(ROWS), {"time": stamps(ROWS), "WindSpeed_Std": wave(ROWS, 1, 0.3)}
    for blade, own in zip("ABC", loads, strict=True):
        for name in ("Pitch{}_Std", "Flap{}_Std", "Edge{}_Avg", "Edge{}_Max", "Edge{}_DEL"):
            columns[name.format(blade)] = wave(ROWS, 900, 90)
        columns[f"Edge{blade}_Std"] = own
    found = read(columns | {"WindSpeed_Avg": wave(ROWS, 8, 3)})
    np.testing.assert_array_equal(found.harvests.energy, loads.T**2)
    np.testing.assert_array_equal(found.scada.rows.wind_m_s, wave(ROWS, 8, 3))


@pytest.mark.parametrize(
    ("channels", "blades"),
    [
        (["BL3", "BL1"], {1: "BL1", 3: "BL3"}),
        (["red", "BL1"], {1: "red", 2: "BL1"}),
        (["-", "red", "BL1"], {2: "red", 3: "BL1"}),
    ],
)
def test_two_channels_keep_their_blades(read, channels, blades):
    found = read(dict(zip(("BL1", "BL3", "red"), deviations(ROWS), strict=True)), channels=channels)
    assert {gauge.blade: gauge.column for gauge in found.gauges} == blades


def test_rows_without_times_take_the_rate_and_files_count_on(tmp_path):
    loads = deviations(ROWS)
    sound = write_table(tmp_path / "a.csv", {"edge1": loads[0], "edge2": loads[1]})
    loads[1, 7] *= 50
    faulty = write_table(tmp_path / "b.csv", {"edge1": loads[0], "edge2": loads[1]})
    found = read_statistics([sound, faulty], ScadaOptions(rate_hz=0.0002778))
    np.testing.assert_array_equal(found.harvests.start_s, 3600 * np.arange(2 * ROWS))
    assert faults(found) == {2: [ROWS + 7]}


def test_rows_are_numbered_as_the_file_has_them(read):
    loads = deviations(ROWS)
    loads[0, 10] *= 50
    assert faults(read({name: own[::-1] for name, own in named(loads).items()})) == {1: [ROWS - 11]}


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (named(deviations(ROWS) - 450, "edge {}"), {}, "is no standard deviation"),
        (named(deviations(ROWS), "edge {} mean"), {}, "Name them with --channels"),
        (named(0 * deviations(ROWS)), {}, "no load above zero"),
        (named(deviations(1)), {}, "fewer than two rows"),
        (named(deviations(ROWS)) | {"time": np.arange(ROWS) / 20}, {}, "leave out --statistics"),
        (named(deviations(ROWS)), {"rate_hz": 50}, "0.001667 for ten-minute rows"),
        (named(deviations(ROWS)), {"channels": ["edge 1 std"] * 2}, "names a column twice"),
    ],
)
def test_refusals(read, columns, options, cause):
    with pytest.raises(InputError, match=cause):
        read(columns, **options)
