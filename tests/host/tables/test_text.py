import gzip
import os
import random
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bladepulse import InputError
from bladepulse._tables import TableOptions, open_table, source


@pytest.fixture
def table(tmp_path):
    def table(data, **options):
        (tmp_path / "a.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return open_table(tmp_path / "a.csv", TableOptions(**options))

    return table


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 3), min_size=1, max_size=30),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", "."), ("  ", ".")]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    title=st.sampled_from([[], ["Rotor Süd"], ["# logger 7", ""]]),
    block_bytes=st.sampled_from([33, 1 << 20]),
)
def test_numbers_survive_any_dialect(tmp_path_factory, rows, marks, line_end, encoding, title, block_bytes):
    separator, decimal = marks
    body = [separator.join(f"{value:.17e}".replace(".", decimal) for value in row) for row in rows]
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(line_end.join([*title, separator.join(["t", "Höhe", "z"]), *body]).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", block_bytes)
        found = open_table(path)
        assert found.names == ("t", "Höhe", "z")
        assert found.numbers([0, 1, 2]).T.tolist() == [list(row) for row in rows]


@pytest.mark.parametrize(
    "head",
    ["t (s),load [kN·m]", "t,load\ns,kN·m", "t,load\n(s),(kN·m)", "Run 4,\nt (s),load (kN·m)\n-,-"],
)
def test_units_are_found_beside_or_below_the_names(table, head):
    found = table(head + "\n0,1\n1,2\n")
    assert (found.names, found.units) == (("t", "load"), ("s", "kN·m"))


def test_a_comma_that_may_group_thousands_is_asked_about(table):
    text = "t\tload\n1\t1,234\n2\t2,345\n"
    with pytest.raises(InputError, match=r"line 2: the comma of '1,234' .* --decimal"):
        table(text).numbers([1])
    assert table(text, decimal="comma").numbers([1]).tolist() == [[1.234, 2.345]]
    assert table(text, decimal="point").numbers([1]).tolist() == [[1234, 2345]]
    assert table(text + "3\t0,5\n").numbers([1]).tolist() == [[1.234, 2.345, 0.5]]


def test_missing_cells_are_allowed_only_on_request(table):
    found = table('t,load\n0,1\n1,\n2,"NAN"\n3,#N/A\n4,2\n')
    assert str(found.numbers([1], missing_ok=True).tolist()) == "[[1.0, nan, nan, nan, 2.0]]"
    with pytest.raises(InputError, match="line 3: '' in column 'load' is not a number"):
        found.numbers([1])


def test_line_numbers_count_the_lines_of_a_quoted_cell(table):
    with pytest.raises(InputError, match="line 5: 'x'"):
        table('t,load,remark\n0,1,a\n1,1,"two\nlines"\n2,x,b\n').numbers([1])


REFUSED = {
    "line 3: longer than the limit": b"a,b\n1,2\n" + b"9" * 200_000,
    "over the limit of 5,000": b"a," * 5001 + b"\n" + b"1," * 5001,
    "damaged gzip": gzip.compress(b"a,b\n" + b"1,2\n" * 1000)[:-12],
    "is binary": random.Random(0).randbytes(4000),
    "old or password-protected Excel": b"\xd0\xcf\x11\xe0" + bytes(600),
    "no sound .xlsx": b"PK\x03\x04" + bytes(600),
    "Convert it to TOA5": b'"TOB3","CR6"\n',
    "never closed": b'a,b\n1,2\n3,"4\n' + b"5,6\n" * 50,
    "is empty": b" \n\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_cause(table, message):
    with pytest.raises(InputError, match=message):
        table(REFUSED[message]).numbers([0, 1])


def test_an_endless_line_is_refused_before_it_is_unpacked(table):
    """The damage at the end would be met first by a reader that unpacked it all."""
    with pytest.raises(InputError, match="line 1: longer than the limit"):
        table(gzip.compress(b"9" * 8_000_000, 1)[:-12])


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Check the path"):
            open_table(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_can_be_read_twice(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=["a,b\n1,2\n"], daemon=True).start()
    for _ in range(2):
        assert open_table(tmp_path / "pipe").numbers([0, 1]).tolist() == [[1], [2]]


@pytest.mark.parametrize(
    "cells",
    [["ab"] * 3, ["3", "1", "3"], ["ab", "ba", "ab"], ["a", "aaa", "aa"], ["é", "é", "ü"], ["", "", ""]],
)
def test_labels_give_back_each_rows_text(tmp_path, cells):
    path = tmp_path / "labels.csv"
    path.write_text("x,y,label\n" + "".join(f"{row},2,{cell}\n" for row, cell in enumerate(cells)), "utf-8")
    codes, texts = next(open_table(path).chunks([0, 2])).labels(2)
    assert [texts[code] for code in codes] == cells
    assert len(texts) == len(set(cells))


@pytest.mark.parametrize("first_cells", ["NaN", "", "1.5"])
def test_a_header_that_is_itself_a_comment_and_rows_with_little_but_a_time(table, first_cells):
    names = ['"Wind speed, Standard deviation (m/s)"', *(f"Signal {n} (kW)" for n in range(30))]
    comments = [
        "# This file was exported at 2022-01-27 10:33:05. Please see the manual, for more.",
        "#",
        "# Time zone: UTC",
        "# Time interval: 2016-01-01 00:00:00 - 2017-01-01 00:00:00 (366 days)",
    ]
    rows = [f"2016-01-03 {n // 60:02}:{n % 60:02}:00" + f",{first_cells}" * 31 for n in range(400)]
    last = "2016-01-04 00:00:00" + ",2.5" * 31
    for early in (rows, rows[:3] + [last] * 40):
        found = table("\r\n".join([*comments, "# Date and time," + ",".join(names), *early, last]))
        assert found.names[:2] == ("Date and time", "Wind speed, Standard deviation")
        assert (found.units[1], found.titles) == ("m/s", tuple(comments))
        values = found.numbers([1], missing_ok=True)[0]
        assert (len(values), values[-1]) == (len(early) + 1, 2.5)


@pytest.mark.parametrize("separator", ["\t", ", ", "; "])
def test_numbers_inside_names_do_not_make_spaces_the_separator(table, separator):
    rows = [("span_m", "flap 1.7 Hz", "edge 2.5 Hz"), ("2.5", "0.1", "0.2"), ("5.0", "0.3", "0.4")]
    assert table("\n".join(map(separator.join, rows))).names == rows[0]


def test_rows_of_words_between_the_names_and_the_data(table):
    found = table(
        "Units: Ratio\n\nFrequency\t Real\t Imaginary\n\nUnits:\nHz\t(m/s²)(N)\t \n0\t1\t2\n1\t3\t4\n"
    )
    assert (found.names, found.units[0]) == (("Frequency", "Real", "Imaginary"), "Hz")
    assert found.numbers([0, 2]).tolist() == [[0, 1], [2, 4]]
