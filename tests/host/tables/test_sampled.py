import numpy as np
import pytest

from bladepulse import InputError
from bladepulse._tables import open_table, source

VALUES = np.arange(24).reshape(12, 2) / 8
TIME_S = np.arange(12) / 1024


def opened(tmp_path, lines, encoding="cp1252"):
    (tmp_path / "a.txt").write_bytes("\r\n".join([*lines, ""]).encode(encoding))
    return open_table(tmp_path / "a.txt")


def lvm(x_columns, segments=1, restart=False, comment=""):
    gap = "\t\t" if x_columns == "Multi" else "\t"
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", "Separator\tTab", f"X_Columns\t{x_columns}"]
    lines += ["Date\t2025/02/03", "Time\t09:59:00", "***End_of_Header***\t"]
    for rows in np.split(np.arange(12), segments):
        x = TIME_S[rows] - restart * TIME_S[rows[0]]
        tags = {"Samples": len(rows), "Date": "2025/02/03", "Time": f"10:00:{TIME_S[rows[0]]:019.16f}"}
        tags |= {"X_Dimension": "Time", "X0": f"{x[0]:.16E}", "Delta_X": "0.000977"}
        lines += ["\t", "Channels\t2", *(f"{tag}\t{value}{gap}{value}\t" for tag, value in tags.items())]
        lines += [f"Y_Unit_Label\tN{gap}g\t", "***End_of_Header***\t\t"]
        lines.append("X_Value\tF\t" + "X_Value\t" * (x_columns == "Multi") + "tip\tComment")
        for at, (force, tip) in zip(x, VALUES[rows], strict=True):
            written = "" if x_columns == "No" else f"{at:.6f}"
            lines.append(f"{written}\t{force}\t" + f"{written}\t" * (x_columns == "Multi") + f"{tip}")
        lines[-2] += comment
    return lines


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(("segments", "restart"), [(1, False), (3, False), (3, True)])
@pytest.mark.parametrize("block_bytes", [50, 1 << 20])
def test_labview_in_each_layout(tmp_path, monkeypatch, x_columns, segments, restart, block_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    table = opened(tmp_path, lvm(x_columns, segments, restart, "\tgust *"))
    assert (table.names, table.units) == (("Time", "F", "tip"), ("s", "N", "g"))
    assert table.numbers([0])[0] == pytest.approx(TIME_S, abs=2e-6)
    assert table.numbers([1, 2]).T.tolist() == VALUES.tolist()


@pytest.mark.parametrize(("old", "new", "encoding"), [(".", ",", "cp1252"), ("\t", ",", "utf-16")])
def test_labview_with_other_marks_and_its_rounded_step(tmp_path, old, new, encoding):
    table = opened(tmp_path, [line.replace(old, new) for line in lvm("No")], encoding)
    assert table.numbers([0, 2]).tolist() == [TIME_S.tolist(), VALUES[:, 1].tolist()]


def test_labview_times_that_leave_the_stated_step_count_but_a_lone_wrong_one_does_not(tmp_path):
    lines = lvm("One")
    lines[-8], lines[-2], lines[-1] = "7\t0\t0", "8\t0\t0", "9.000000\t0\t0"
    assert opened(tmp_path, lines).numbers([0])[0].tolist() == [*TIME_S[:10], 8, 9]


def test_labview_faults_name_their_line(tmp_path):
    lines = lvm("One", 2)
    with pytest.raises(InputError, match=f"line {len(lines)}: 'x' in column 'tip'"):
        opened(tmp_path, [*lines[:-1], "1\t1\tx"]).numbers([2])
    lines[-7] = "X_Value\tF\troot\tComment"
    with pytest.raises(InputError, match=f"line {len(lines) - 6}: this segment has other channels"):
        opened(tmp_path, lines).numbers([2])


def catman(time_s, steps=("3,33 ms",) * 3, clock=True):
    rows = [["Edge", "Flap", "Time  1 - default sample rate"], ["µm/m", "µm/m", "s"]]
    rows += [
        ["T0 =03.02.2025 09:59:00"] * 3,
        [f"dt ={step}" for step in steps],
        ["Bessel 10 Hz", "2", "-"],
        [],
    ]
    rows += [[f"{x:.3f}".replace(".", ",") for x in pair] for pair in VALUES]
    for row, at_s in zip(rows[6:], time_s, strict=True):
        row.append(f"{at_s:.2f}".replace(".", ","))
    top = ["HBM_CATMAN_DATAFILE_40", "", "03.02.2025", "10:00", "CHANNELS: 3", "SEPARATOR: 9", ""]
    return top + ["\t".join([*row[: 2 + clock], ""]) for row in rows]


@pytest.mark.parametrize("clock", [True, False])
def test_catman_counts_time_by_its_step_since_it_rounds_the_column(tmp_path, clock):
    table = opened(tmp_path, catman(np.arange(12) / 300, clock=clock))
    assert (table.names[1:], table.units) == (("Edge", "Flap"), ("s", "µm/m", "µm/m"))
    assert table.numbers([0, 1, 2]) == pytest.approx(np.vstack([np.arange(12) / 300, VALUES.T]))


def test_catman_keeps_a_gap_and_refuses_to_mix_rates(tmp_path):
    time_s = np.append(np.arange(6), 100 + np.arange(6)) / 50
    table = opened(tmp_path, catman(time_s, ("20 ms", "1 s", "20 ms")))
    assert table.numbers([0, 1])[0] == pytest.approx(time_s)
    with pytest.raises(InputError, match="'Flap' has a step of 1 s"):
        table.numbers([0, 2])
