import json
from pathlib import Path

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.modal import Mode, ModeSet, read_modes, write_modes

SAMPLE = Path(__file__).parents[3] / "samples" / "modes-v1.json"


def typed(tmp_path, content, encoding="utf-8"):
    path = tmp_path / "modes.json"
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding=encoding)
    return read_modes(path)


def test_the_stored_sample_opens():
    modes = read_modes(SAMPLE)
    first = modes.modes[0]
    assert [mode.label for mode in modes.modes] == ["1st flap", "1st edge", "1st torsion"]
    assert first.shape == pytest.approx([0.05, 0.35 + 0.01j, 1])
    assert first.shape_sd == pytest.approx([0.003, 0.004, 0.005])
    assert first.log_decrement == pytest.approx(0.017593, rel=1e-4)
    assert np.isnan(first.coupled["edge"].shape[1])
    assert modes.source == "test"


@pytest.mark.parametrize("name", ["modes.json", "modes.uff"])
def test_round_trip(tmp_path, name):
    before = read_modes(SAMPLE)
    write_modes(before, tmp_path / name)
    after = read_modes(tmp_path / name)
    assert after.span_m == pytest.approx(before.span_m)
    for a, b in zip(before.modes, after.modes, strict=True):
        assert b.label == a.label
        assert (b.frequency_hz, b.damping_ratio) == pytest.approx((a.frequency_hz, a.damping_ratio), rel=1e-5)
        assert b.shape == pytest.approx(a.shape, abs=5e-3)
    assert after.modes[0].coupled["torsion"].shape == pytest.approx([0.001, 0.004, 0.01], abs=1e-4)


def test_shapes_at_named_dofs_survive_uff(tmp_path):
    write_modes(
        ModeSet((Mode(2.0, shape=np.array([1, 0.5j, -0.2])),), dofs=("7Y", "7X", "3Z")), tmp_path / "m.unv"
    )
    after = read_modes(tmp_path / "m.unv")
    values = dict(zip(after.dofs, after.modes[0].shape, strict=True))
    assert [values[dof] for dof in ("7Y", "7X", "3Z")] == pytest.approx([1, 0.5j, -0.2])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_file_needs_only_frequencies(tmp_path, encoding):
    content = {"modes": [{"frequency_hz": 5, "direction": "Flapwise", "by": "me"}, {"frequency_hz": 1.6}]}
    modes = typed(tmp_path, content, encoding)
    assert [(m.frequency_hz, m.direction, m.shape) for m in modes.modes] == [
        (1.6, None, None),
        (5, "flap", None),
    ]


def test_one_shape_sd_serves_every_entry(tmp_path):
    modes = typed(
        tmp_path, {"span_m": [1, 2], "modes": [{"frequency_hz": 1, "shape": [1, 4], "shape_sd": 0.1}]}
    )
    assert modes.modes[0].shape_sd == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"modes": [{"frequency_hz": 1}, {"frequency": 2}]}, "mode 2, frequency_hz: field required"),
        ({"modes": [{"frequency_hz": -1}]}, "mode 1, frequency_hz"),
        ({"modes": [{"frequency_hz": 1, "direction": "up"}]}, "mode 1, direction"),
        ({"span_m": [1, 2], "modes": [{"frequency_hz": 1, "shape": [1]}]}, "1 entries for 2 positions"),
        ({"version": 2, "modes": []}, "Upgrade"),
        ('{"modes": [{"frequency_hz": NaN}]}', "finite"),
        ('{"modes": [', "neither a modes file nor UFF"),
        ([1.6], "JSON object"),
    ],
)
def test_a_wrong_file_is_explained(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        typed(tmp_path, content)


def test_modes_from_other_programs(shared):
    normal = read_modes(shared / "data/modal/uff55_translation_rotation.uff")
    assert (normal.modes[0].frequency_hz, len(normal.dofs)) == (97.013, 43 * 6)
    assert abs(normal.modes[0].shape[0]) == pytest.approx(5.3569e-02)
    damped = read_modes(shared / "data/modal/dataset55.unv").modes[0]
    assert damped.frequency_hz == pytest.approx(np.hypot(0.90604, 25.08) / (2 * np.pi))
    assert damped.damping_ratio == pytest.approx(0.90604 / np.hypot(0.90604, 25.08))
