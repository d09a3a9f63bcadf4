from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.modal import FrfSet, Geometry, Mode, Sensor, fit_modes, read_frfs, read_geometry
from bladepulse.modal._shapes.sections import Placement
from tests.rig import lm19

SAMPLE = Path(__file__).parents[3] / "samples" / "sensors-v1.toml"
AXIS_HZ, VALUES = lm19.frfs(400)


def nodes(sections=11):
    """In millimetres, with the span along X and flap along Z."""
    points = np.array([(z, -x, 0) for z in lm19.SPAN_M[:sections] for x in lm19.OFFSETS_M]) * 1000
    numbers, zeros = list(range(1, len(points) + 1)), [0] * len(points)
    frames = {"def_cs": zeros, "disp_cs": zeros, "color": zeros}
    units = {"units_code": 5, "temp_mode": 1, "length": 1000, "force": 1000, "temp": 1, "temp_offset": 273.15}
    return [
        {"type": 164, **units},
        {"type": 15, "node_nums": numbers, **dict(zip("xyz", points.T, strict=True)), **frames},
    ]


def functions():
    values = lm19.noisy(VALUES, 0.01, "additive", 0)
    return [
        lm19.record(AXIS_HZ, row, (node, {1: 2, 2: 3}[axis]))
        for row, (node, axis) in zip(values, lm19.DOFS, strict=True)
    ]


def test_nodes_in_the_file_give_labels_and_flap_edge_and_torsion(tmp_path):
    modes = fit_modes(read_frfs(lm19.write(tmp_path / "a.uff", nodes() + functions()))).modes
    assert [mode.label for mode in modes.modes] == lm19.LABELS
    assert modes.span_m == pytest.approx(lm19.SPAN_M, rel=1e-5)
    flap, edge, twist = lm19.section_shapes()[0]
    first = modes.modes[0]
    assert first.shape == pytest.approx(flap, abs=0.01)
    assert first.coupled["edge"].shape == pytest.approx(edge, abs=0.01)
    assert np.abs(first.coupled["torsion"].shape) == pytest.approx(twist, abs=0.01)


def test_missing_geometry_names_the_record(tmp_path):
    frfs = read_frfs(lm19.write(tmp_path / "a.uff", nodes(10) + functions()))
    missing = "a.uff, record 33: the geometry has no position for 21Y"
    assert missing in fit_modes(frfs).modes.notes[0]
    with pytest.raises(InputError, match=missing):
        fit_modes(replace(frfs, geometry=None), geometry=frfs.geometry)


def test_the_stored_sample_opens_and_a_missed_mode_keeps_the_numbers_right():
    assert read_geometry(SAMPLE).sensors["2Y"] == Sensor(19.1, 90, 0.6)
    flapwise = Geometry({str(n + 1): Sensor(span_m) for n, span_m in enumerate(lm19.SPAN_M)})
    modes = fit_modes(FrfSet(AXIS_HZ, VALUES[1::3]), geometry=flapwise, band_hz=(4, 7)).modes.modes
    assert [mode.label for mode in modes] == ["2nd flap"]


def resolved(sensors, readings, sd=None, **errors):
    names = tuple(map(str, range(len(sensors))))
    placement = Placement(names, names, Geometry(dict(zip(names, sensors, strict=True)), **errors))
    return placement.mode_set([placement.shaped(Mode(1.0), np.array(readings, complex), sd)])


def test_errors_of_amplitude_position_and_angle_match_a_monte_carlo():
    placed = np.array([[10, -0.3, 0.1], [80, -0.5, 0.2], [95, 0.7, 0.15]])  # angle, x and y

    def matrix(angle_deg, x, y):
        """Larsen et al. 2002, Eq. A.3, for flap, edge and torsion."""
        sin, cos = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
        return np.stack([sin, cos, x * sin - y * cos], axis=-1)

    motion, random = np.array([1, 0.3, 0.2]), np.random.default_rng(0)
    really = placed + random.normal(size=(20000, 3, 3)) * [1, 0.02, 0.02]
    readings = matrix(*really.transpose(2, 0, 1)) @ motion + 0.003 * random.normal(size=(20000, 3))
    scatter = np.linalg.solve(matrix(*placed.T), readings.T).std(axis=1)
    sensors = [Sensor(10, *row) for row in placed]
    errors = {"position_sd_m": 0.02, "angle_sd_deg": 1}
    (mode,) = resolved(sensors, matrix(*placed.T) @ motion, np.full(3, 0.003), **errors).modes
    parts = [mode, mode.coupled["edge"], mode.coupled["torsion"]]
    assert [part.shape[0] for part in parts] == pytest.approx(motion)
    assert [part.shape_sd[0] for part in parts] == pytest.approx(scatter, rel=0.03)


@pytest.mark.parametrize(
    ("sensors", "fault"),
    [
        ([Sensor(10, 0), Sensor(10, 90, -0.5), Sensor(10, 90, 0.5)], None),
        ([Sensor(10, 0), Sensor(10, 90, 0), Sensor(10, 90, 0.02)], "lever of only 0.02 m"),
        ([Sensor(10, 0), Sensor(10, 45), Sensor(10, 90)], "meet in one point"),
        ([Sensor(10, 75, -1), Sensor(10, 90, 0), Sensor(10, 80, 1)], "magnify errors"),
    ],
)
def test_a_badly_placed_set_gets_a_warning(sensors, fault):
    notes = resolved(sensors, [0.1, 1, 1]).notes
    assert fault in notes[0] if fault else not notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[sensors]\n1Y = { span_m = 3 }", "needs direction or angle_deg"),
        ("[sensors]\n1Y = { span = 3, direction = 'flap' }", "sensors.1Y.span_m"),
        ("[sensors", "neither TOML"),
    ],
)
def test_a_wrong_geometry_file_is_explained(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_geometry(tmp_path / "a.toml")
