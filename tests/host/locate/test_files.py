"""Tables of modes."""

import pytest

from bladepulse import InputError
from bladepulse.locate import locate, read_shapes
from bladepulse.modal import Mode, ModeSet, read_blade


@pytest.mark.parametrize(
    "text",
    [
        "span_m,flap 1.6 Hz,edge 2.9 Hz\n1,0.1,0.2\n2.5,1,-1\n",
        "span_m\tflap 1.6 Hz\tedge 2.9 Hz\n1\t0.1\t0.2\n2.5\t1\t-1\n",
        "span_m, flap 1.6 Hz, edge 2.9 Hz\n1, 0.1, 0.2\n2.5, 1, -1\n",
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


@pytest.mark.parametrize("name", ["modes_tabs.tsv", "modes_spaces.csv"])
def test_headings_with_blanks_from_another_program(shared, name):
    before, after = (read_shapes(shared / "cases/files" / each) for each in ("before.json", name))
    found = locate(before, after, read_blade(shared / "cases/modal/blade.csv"))
    assert (found.status, found.damage[0].span_m) == ("damage", pytest.approx(8, abs=0.2))


def test_the_blade_files_notes_are_passed_on(tmp_path):
    (tmp_path / "blade.csv").write_text(
        "span_m,mass_kg_m,flap_stiffness_nm2,colour\n0,50,2e7,1\n10,50,2e7,2\n"
    )
    test = ModeSet(tuple(map(Mode, (3.54, 22.2, 62.1))))
    assert "colour" in locate(test, test, read_blade(tmp_path / "blade.csv")).notes[0]
