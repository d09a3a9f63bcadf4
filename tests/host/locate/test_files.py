"""Tables of modes."""

import pytest

from bladepulse import InputError
from bladepulse.locate import read_shapes


@pytest.mark.parametrize(
    "text",
    [
        "span_m,flap 1.6 Hz,edge 2.9 Hz\n1,0.1,0.2\n2.5,1,-1\n",
        "span (mm);Flapwise 1,6 Hz;Edgewise (2,9 Hz)\n1000;0,1;0,2\n2500;1;-1\n",
        "frequency_hz,direction,span_m,shape\n1.6,flap,2.5,1\n1.6,flap,1,0.1\n2.9,edge,1,0.2\n2.9,edge,2.5,-1\n",
    ],
)
def test_tables_of_shapes(text, tmp_path):
    (tmp_path / "modes.csv").write_text(text)
    test = read_shapes(tmp_path / "modes.csv")
    assert test.span_m.tolist() == [1, 2.5]
    assert [(m.frequency_hz, m.direction, m.shape.tolist()) for m in test.modes] == [
        (1.6, "flap", [0.1, 1]),
        (2.9, "edge", [0.2, -1]),
    ]


def test_a_table_of_frequencies_alone(tmp_path):
    (tmp_path / "modes.csv").write_text("frequency_hz\n1.6\n2.9\n")
    assert [mode.frequency_hz for mode in read_shapes(tmp_path / "modes.csv").modes] == [1.6, 2.9]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("span_m,mode1\n1,2\n", "names no frequency"),
        ("frequency_hz,span_m,shape\n1.6,1,2\n1.6,1,3\n", "twice at 1 m"),
        ("frequency_hz\n0\n1.6\n", "not positive"),
        ("span (in),1.6 Hz\n1,2\n", "Give it in m"),
        ("span_m,chord_m,shape\n1,2,3\n", "--method morlet"),
        ('{"modes": [', "neither a modes file"),
    ],
)
def test_bad_tables(text, complaint, tmp_path):
    (tmp_path / "modes.txt").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_shapes(tmp_path / "modes.txt")
