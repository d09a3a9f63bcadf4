"""The Morlet wavelet, on a plate model with a crack each way."""

import json

import numpy as np
import pytest
import pyuff

from bladepulse import InputError
from bladepulse.locate import Surface, locate, read_surface, scan_surface, write_report
from tests.rig.cracked_plate import CHORD_M, SPAN_M, plate_modes

GRID = [axis.ravel() for axis in np.meshgrid(SPAN_M, CHORD_M, indexing="ij")]


@pytest.fixture(scope="module")
def across():
    return plate_modes((0.8, 0.82), (0.2, 0.4))[1]


@pytest.fixture(scope="module")
def along():
    return plate_modes((0.7, 1.1), (0.3, 0.32))[1]


def test_a_transverse_crack(across):
    crack = scan_surface(Surface(SPAN_M, CHORD_M, across[0])).cracks[0]
    assert crack.orientation == "transverse"
    assert (crack.span_m, crack.chord_m) == pytest.approx((0.81, 0.3), abs=0.04)


def test_a_longitudinal_crack_and_its_length(along):
    (crack,) = scan_surface(Surface(SPAN_M, CHORD_M, along[1])).cracks
    assert crack.orientation == "longitudinal"
    assert (crack.span_m, crack.chord_m) == pytest.approx((0.9, 0.31), abs=0.04)
    assert crack.length_m == pytest.approx(0.4, rel=0.2)


def test_a_larger_scale_sees_through_noise(across):
    noise = np.random.default_rng(0).normal(0, 1e-4 * across[1].std(), across[1].shape)
    crack = scan_surface(Surface(SPAN_M, CHORD_M, across[1] + noise), scale=12).cracks[0]
    assert (crack.span_m, crack.chord_m) == pytest.approx((0.81, 0.3), abs=0.04)


def test_the_command_reads_a_table_in_any_order(along, run, tmp_path):
    rows = np.random.default_rng(0).permutation(np.column_stack([*GRID, along[1].ravel()]))
    np.savetxt(tmp_path / "grid.csv", rows, delimiter=",", header="span_m,chord_m,shape", comments="")
    result = json.loads(run("bladepulse locate --current grid.csv --method morlet --json")[1])
    assert result["damage"][0]["span_m"] == pytest.approx(0.9, abs=0.04)
    assert result["methods"]["morlet"]["cracks"][0]["orientation"] == "longitudinal"


def test_uff_55_from_another_program(along, tmp_path):
    nodes, still = np.arange(1, len(GRID[0]) + 1), np.zeros(len(GRID[0]))
    frames = {"def_cs": 0 * nodes, "disp_cs": 0 * nodes, "color": 0 * nodes}
    records = [{"type": 15, "node_nums": nodes, "x": GRID[0], "y": GRID[1], "z": still, **frames}]
    usual = {"type": 55, "analysis_type": 2, "data_ch": 2, "spec_data_type": 8, "load_case": 1}
    for n in (2, 1):
        motion = {"r1": still, "r2": still, "r3": along[n - 1].ravel()}
        records.append({**usual, "mode_n": n, "freq": 5.0 * n, "node_nums": nodes, **motion})
    pyuff.UFF(str(tmp_path / "plate.uff")).write_sets(records, mode="add")
    found = locate(None, read_surface(tmp_path / "plate.uff", mode=2))
    assert found.damage[0].span_m == pytest.approx(0.9, abs=0.04)
    write_report(found, tmp_path / "plate.html")
    assert "Morlet" in (tmp_path / "plate.html").read_text()
    with pytest.raises(InputError, match="no mode 3"):
        read_surface(tmp_path / "plate.uff", mode=3)


def test_a_grid_with_a_hole_is_refused(tmp_path):
    rows = np.column_stack([*GRID, GRID[0]])[1:]
    np.savetxt(tmp_path / "grid.csv", rows, delimiter=",", header="span_m,chord_m,shape", comments="")
    with pytest.raises(InputError, match="do not fill a grid"):
        read_surface(tmp_path / "grid.csv")
