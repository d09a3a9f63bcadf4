import gzip
import io
import re
from dataclasses import astuple
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bladepulse import InputError, OperationError
from bladepulse.records import (
    PulseLog,
    Pulses,
    RecordOptions,
    is_pulse_log,
    read_pulse_log,
    read_record,
    write_pulse_log,
)
from tests.rig.strain import NEW_YEAR_S, gravity, write_table

SAMPLE = Path(__file__).parents[2] / "samples" / "pulse-log-v1.csv"
TEXT = SAMPLE.read_text()
HEADER, *ROWS = TEXT.splitlines(keepends=True)


def content(log):
    columns = [None if c is None else np.nan_to_num(c, nan=-999).tolist() for c in astuple(log.pulses)]
    return [station.lower() for station in log.stations], columns


@pytest.fixture
def save(tmp_path):
    def save(data, name="log.csv"):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / name

    return save


def test_the_stored_sample_opens():
    log = read_pulse_log(SAMPLE)
    assert log.stations == ("root", "mid")
    assert log.pulses.time_s - NEW_YEAR_S == pytest.approx(
        [20.418, 62.007, 62.007, 225.9, 511.25, 550, 719.999], abs=1e-6
    )
    assert log.pulses.blade.tolist() == [1, 2, 2, 3, 1, 2, 3]
    assert log.pulses.station.tolist() == [0, 0, 1, 0, 0, 0, 1]
    assert log.pulses.boot.tolist() == [1, 4, 1, 0, 1, 5, 65535]
    assert log.pulses.count.tolist() == [1, 1711, 1, 0, 3, 1, 2**32 - 1]


def test_the_writer_gives_the_stored_sample_back(tmp_path):
    log, stream = read_pulse_log(SAMPLE), io.BytesIO()
    write_pulse_log(log, stream)
    write_pulse_log(log, tmp_path / "log.csv.gz")
    assert stream.getvalue() == gzip.decompress((tmp_path / "log.csv.gz").read_bytes()) == TEXT.encode()


def test_a_failed_write_keeps_the_old_file(save):
    path = save(TEXT)
    with pytest.raises(IndexError):
        write_pulse_log(PulseLog(Pulses.of([0.0], 1, station=7), ("root",)), path)
    assert [file.read_text() for file in path.parent.iterdir()] == [TEXT]


@given(
    rows=st.lists(
        st.tuples(st.integers(10**12, 4 * 10**12), st.integers(1, 3), st.integers(1, 2**62)), min_size=1
    ),
    station=st.sampled_from(["root", "12,5 m", 'the "tip"', "a;b", "Wurzel ü", "根", "7"]),
)
def test_what_is_written_is_read_back(tmp_path_factory, rows, station):
    milliseconds, blades, counts = zip(*sorted(rows), strict=True)
    log = PulseLog(Pulses.of(np.array(milliseconds) / 1000, blades, 0, counts, counts), (station,))
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write_pulse_log(log, path)
    assert content(read_pulse_log(path)) == content(log)


def blades_as(names):
    return re.sub(r"Z,(\d)", lambda match: "Z," + names[int(match[1]) - 1], TEXT)


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": TEXT.encode("utf-16-le"),
    "old Mac lines": TEXT.replace("\n", "\r"),
    "no last line feed": TEXT.rstrip(),
    "gzip": gzip.compress(TEXT.encode()),
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "title in cp1252": f"Åsgård Süd\n\nExported,2025-02-01\n{TEXT}".encode("cp1252"),
    "unit row": HEADER + "UTC,-,-,-,-\n" + "".join(ROWS),
    "empty rows": TEXT.replace("\n", "\n\n,,,,\n"),
    "capitals": TEXT.upper(),
    "one station in capitals": TEXT.replace("root", "ROOT.", 1),
    "spaces": TEXT.replace(",", " , "),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', TEXT),
    "blades A, B, C": blades_as("AbC"),
    "blades spelt out": blades_as(["Blade 1", "B2", "3.0"]),
    "reversed": HEADER + "".join(reversed(ROWS)),
    "joined with cat": HEADER + "".join(ROWS[:3]) + HEADER + "".join(ROWS[3:]),
    "another zone": TEXT.replace("T00", " 02").replace("Z", "+02:00"),
    "thousands marks": TEXT.replace("1711", '"1,711"').replace("4294967295", '"4,294,967,295"'),
    "columns reversed": "".join(",".join(row.split(",")[::-1]) + "\n" for row in TEXT.splitlines()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_log_as_people_save_it_is_the_same_log(save, form):
    assert content(read_pulse_log(save(SAVED[form]))) == content(read_pulse_log(SAMPLE))


def test_a_workbook_is_the_same_log(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(","))
    for time, *cells in (row.strip().split(",") for row in ROWS):
        date = np.datetime64(time[:-1]).item()
        book.active.append([date, *(int(cell) if cell.isdigit() else cell or None for cell in cells)])
    book.save(tmp_path / "log.xlsx")
    assert content(read_pulse_log(tmp_path / "log.xlsx")) == content(read_pulse_log(SAMPLE))


def test_several_files_make_one_log(save):
    late, early = save(HEADER + "".join(ROWS[4:]), "a.csv"), save(HEADER + "".join(ROWS[:4]), "b.csv")
    log = read_pulse_log([late, save(HEADER, "calm.csv"), early, late])
    assert content(log) == content(read_pulse_log(SAMPLE))


def test_time_and_blade_are_enough(save):
    record = read_record(save("time,blade\n10.5,1\n12,2\n"))
    assert content(record.log) == (["root"], [[10.5, 12], [1, 2], [0, 0], [0, 0], [0, 0], *[None] * 3])
    assert not record.dated
    assert record.loads is None


def test_stations_come_root_first(save):
    names = ["tip", "S10", "S9", "mid", "root"]
    text = "time,blade,station\n" + "".join(f"{n},1,{name}\n" for n, name in enumerate(names))
    log = read_record(save(text)).log
    assert log.stations == ("root", "mid", "S9", "S10", "tip")
    assert log.pulses.station.tolist() == [4, 3, 2, 1, 0]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2025-01-01T00:08:31Z,4,root,1,3", "'4' in column 'blade' is not a blade"),
        ("2025-02-30T00:08:31Z,1,root,1,3", "is not a time"),
        (",1,root,1,3", "is not a time"),
        ("2025-01-01T00:08:31Z,1,root,1,0", "'0' in column 'count' is below 1"),
        ("2025-01-01T00:08:31Z,1,root,-1,3", "'-1' in column 'boot' is below 0"),
        ("2025-01-01T00:08:31Z,1,root,1,2.5", "is not a whole number"),
        ("2025-01-01T00:08:31Z,1,root,1,many", "is not a number"),
        ("2025-01-01T00:08:31Z,1,,1,3", "is not a name"),
        ("2025-01-01T00:08:31Z,1,ro", "the row has 3 cells"),
        ("2025-01-01T00:08:31Z,1,root,1,3,9", "the row has 6 cells"),
    ],
)
@pytest.mark.parametrize("place", [0, 7])
def test_a_bad_row_is_named_by_its_line(save, row, problem, place):
    path = save("".join([HEADER, "\n", *ROWS[:place], row, "\n", *ROWS[place:]]))
    with pytest.raises(InputError, match=f"line {place + 3}: .*{problem}.*--skip-bad-rows"):
        read_pulse_log(path)
    with pytest.warns(UserWarning, match=f"skipped line {place + 3}: .*{problem}"):
        log = read_pulse_log(path, RecordOptions(skip_bad_rows=True))
    assert content(log) == content(read_pulse_log(SAMPLE))


@pytest.mark.parametrize("arrange", [np.sort, lambda rows: np.sort(rows)[::-1], lambda rows: rows])
def test_a_log_of_many_batches_comes_in_order_of_time(tmp_path, arrange):
    rng, path = np.random.default_rng(0), tmp_path / "long.csv"
    count = np.arange(1, 300_001)
    pulses = Pulses.of(NEW_YEAR_S + np.sort(rng.integers(100_000, size=len(count))), 1, 0, 1, count)
    write_pulse_log(PulseLog(pulses[arrange(rng.permutation(len(count)))], ("root",)), path)
    read = read_pulse_log(path).pulses
    assert (read.count == count).all()
    assert (read.time_s == pulses.time_s).all()


def test_no_room_for_the_temporary_file_is_said(tmp_path, monkeypatch):
    path, count = tmp_path / "long.csv", np.arange(1, 200_001)
    write_pulse_log(PulseLog(Pulses.of(NEW_YEAR_S + count, 1, 0, 1, count), ("root",)), path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(OperationError, match="Set TMPDIR"):
        read_pulse_log(path)


def test_a_long_log_reports_progress_and_keeps_its_line_numbers(tmp_path):
    path, count, shares = tmp_path / "long.csv", np.arange(1, 120_001), []
    write_pulse_log(PulseLog(Pulses.of(NEW_YEAR_S + count, 1, 0, 1, count), ("root",)), path)
    assert (read_pulse_log(path, progress=shares.append).pulses.count == count).all()
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] == 1
    path.write_bytes(path.read_bytes().replace(b",99999\n", b",?\n"))
    with pytest.raises(InputError, match="line 100000:"):
        read_pulse_log(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("when,blade\n1,1\n", "--time-column"),
        ("time,blade,turbine\n1,1,T1\n2,1,T2\n", "mixes the turbines 'T1' and 'T2'"),
        ("time,blade,strain\n0,1,0.0001\n0,2,0.0002\n", "one column for each blade"),
        ("time,blade,station\n" + "".join(f"1,1,s{n}\n" for n in range(101)), "over 100 stations"),
    ],
    ids=range(6),
)
def test_what_is_no_pulse_log_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_pulse_log(save(text))


def test_likely_misspellings_are_noted(save):
    assert "not used: 'cuont'" in read_record(save(TEXT.replace("count", "cuont"))).notes[0]
    assert "at station 'rot'" in read_record(save(TEXT.replace("root", "rot", 1))).notes[0]


def test_a_foreign_code_page_is_asked_for(save):
    path = save(TEXT.replace("mid", "середина").encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        read_pulse_log(path)
    assert read_pulse_log(path, RecordOptions(encoding="cp1251")).stations == ("root", "середина")


def test_the_two_kinds_of_record_are_told_apart(tmp_path):
    loads = write_table(tmp_path / "loads.csv", *gravity(10))
    assert is_pulse_log(SAMPLE)
    assert not is_pulse_log(loads)
    with pytest.raises(InputError, match="one kind at a time"):
        read_record([SAMPLE, loads])
