"""Files as other programs write them."""

import numpy as np
import pytest
import pyuff

from bladepulse import InputError
from bladepulse._tables.uff import read_uff
from bladepulse.modal import FrfSet, fit_modes, read_frfs, read_geometry, read_recordings, write_frfs
from tests.rig import lm19

AXIS_HZ, ALL_VALUES = lm19.frfs(200)
A, B = VALUES = ALL_VALUES[[31, 16]]
TIME_S = np.arange(256) / 128
FORCE = np.exp(-(((TIME_S - 0.1) * 100) ** 2))
MOTION = np.sin(20 * TIME_S)


def table(path, header, *columns, delimiter=",", fmt="%.9g"):
    np.savetxt(path, np.transpose(columns), fmt, delimiter, header=header, comments="", encoding="utf-8")
    return path


def functions(**fields):
    return [lm19.record(AXIS_HZ, row, (node, 2), **fields) for node, row in enumerate(VALUES, 1)]


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("even", [0, 1])
def test_every_storage_of_uff_58(tmp_path, binary, even):
    frfs = read_frfs(lm19.write(tmp_path / "a.dat", functions(binary=binary, abscissa_spacing=even)))
    assert frfs.names == ("1Y/99Y", "2Y/99Y")
    assert frfs.frequency_hz == pytest.approx(AXIS_HZ, rel=1e-6)
    assert frfs.values == pytest.approx(VALUES)


def test_a_reversed_sensor_and_another_quantity_are_converted(tmp_path):
    mobility = lm19.record(AXIS_HZ, -B / (2j * np.pi * AXIS_HZ), (2, -2), ordinate=11)
    frfs = read_frfs(lm19.write(tmp_path / "a.uff", [functions()[0], mobility]))
    assert frfs.values == pytest.approx(VALUES, rel=1e-5)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("lost", [9, 500])
def test_a_truncated_file_names_the_record(tmp_path, binary, lost):
    path = lm19.write(tmp_path / "a.uff", functions(binary=binary))
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match=r"a\.uff, record 2 .*cut short"):
        read_frfs(path)


def test_lost_lines_and_mixed_axes_name_the_record(tmp_path):
    path = lm19.write(tmp_path / "a.uff", [*functions(), lm19.record(2 * AXIS_HZ, A, (3, 2))])
    with pytest.raises(InputError, match=r"record 3 has 200 lines from 0.25 to 50 Hz, but .*record 1"):
        read_frfs(path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:20] + lines[30:]))
    with pytest.raises(InputError, match="record 1 holds 190 points, but its header says 200"):
        read_frfs(path)


@pytest.mark.parametrize("name", ["frfs.uff", "frfs.csv"])
def test_frfs_survive_their_files(tmp_path, name):
    before = FrfSet(
        AXIS_HZ,
        VALUES,
        responses=("12Y", "=tip, flap"),
        references=("hammer", "hammer"),
        coherence=np.abs(np.cos(VALUES.real)),
        h2=2 * VALUES,
        standard_error=np.abs(VALUES) / 9,
        window_decay_per_s=0.0123,
    )
    write_frfs(before, tmp_path / name)
    after = read_frfs(tmp_path / name)
    assert (after.names, after.window_decay_per_s) == (before.names, 0.0123)
    for field in ("frequency_hz", "values", "coherence", "h2", "standard_error"):
        assert getattr(after, field) == pytest.approx(getattr(before, field))
    if name.endswith("uff"):
        assert pyuff.UFF(str(tmp_path / name)).read_sets(0)["data"] == pytest.approx(A)
    else:
        assert ',"=' not in (tmp_path / name).read_text()


CARTESIAN = (AXIS_HZ, A.real, A.imag, B.real, B.imag)
POLAR = (AXIS_HZ, abs(A), np.angle(A, deg=True), abs(B), np.angle(B, deg=True))
DECIBELS = (AXIS_HZ, 20 * np.log10(abs(A)), np.angle(A), 20 * np.log10(abs(B)), np.unwrap(np.angle(B)))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("frequency_hz,h1_re,h1_im,h2_re,h2_im", CARTESIAN),
        ("Frequency [Hz],Re(H1),Im(H1),Re(H2),Im(H2)", CARTESIAN),
        ("f,ReH1,ImH1,ReH2,ImH2", CARTESIAN),
        ("freq,re1,im1,re2,im2", CARTESIAN),
        ("# exported\nHz,Real,Imag,Real,Imag", CARTESIAN),
        ("Freq (Hz),tip real (m/s^2/N),tip imag (m/s^2/N),mid real (m/s^2/N),mid imag (m/s^2/N)", CARTESIAN),
        ("f,real_a,real_b,imag_b,imag_a", (AXIS_HZ, A.real, B.real, B.imag, A.imag)),
        ("omega,a.real,a.imag,b.real,b.imag", (2 * np.pi * AXIS_HZ, *CARTESIAN[1:])),
        ("frequency,1Y mag,1Y phase,2Y mag,2Y phase", POLAR),
        ("Frequency (Hz),|H1|,Phase H1 (deg),|H2|,Phase H2 (deg)", POLAR),
        ("f,a [dB],a [rad],b [dB],b [rad]", DECIBELS),
        ("f,a_mag_db,a_phase_rad,b_mag_db,b_phase_rad", DECIBELS),
        ("", CARTESIAN),
        ("", POLAR),
        ("f,re,im,re,im", [column[::-1] for column in CARTESIAN]),
        (
            "dof,f,real,imag",
            (np.repeat([1, 2], 200), np.tile(AXIS_HZ, 2), VALUES.real.flat, VALUES.imag.flat),
        ),
    ],
)
def test_table_layouts(tmp_path, header, columns):
    frfs = read_frfs(table(tmp_path / "frfs.csv", header, *map(np.array, columns)))
    assert frfs.frequency_hz == pytest.approx(AXIS_HZ)
    assert frfs.values == pytest.approx(VALUES, rel=1e-6)


@pytest.mark.parametrize("copies", [1, 8])
def test_complex_cells(tmp_path, copies):
    rows = [f"{f}" + f",{a},{b}" * copies for f, a, b in zip(AXIS_HZ, A, B, strict=True)]
    header = ",".join(["freq", *(f"H{n}" for n in range(2 * copies))])
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    assert read_frfs(tmp_path / "a.csv").values[:2] == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("f,magnitude", POLAR[:2], "no pair of columns"),
        ("f,a re,a im,b re", CARTESIAN[:4], "'b re' has no imaginary part"),
        ("f,re,im", (AXIS_HZ // 1, A.real, A.imag), "0 Hz twice"),
        ("a,b", CARTESIAN[:2], "no time or frequency column"),
        ("f,re,im", (AXIS_HZ, np.where(AXIS_HZ == 5, np.nan, 1), A.imag), "FRF 1 holds values that are not"),
        (
            "time,force,acc",
            (np.delete(np.arange(257), 99) / 128, FORCE, MOTION),
            "not evenly sampled near 0.76",
        ),
    ],
)
def test_a_wrong_table_is_explained(tmp_path, header, columns, cause):
    with pytest.raises(InputError, match=cause):
        fit_modes(read_frfs(table(tmp_path / "a.csv", header, *columns)))


@pytest.mark.parametrize("order", ["FabFab", "abFabF", "FFaabb"])
def test_time_records_are_grouped_with_their_force(tmp_path, order):
    records = []
    for place, letter in enumerate(order):
        take = order[: place + 1].count(letter)
        data, node, kind = {"F": (FORCE, 9, 13), "a": (MOTION, 1, 12), "b": (2 * MOTION, 2, 12)}[letter]
        records.append(lm19.record(TIME_S, take * data, (node, 2), function=1, ordinate=kind))
    second = read_recordings(lm19.write(tmp_path / "a.uff", records))[1]
    assert (second.force_dof, list(second.responses)) == ("9Y", ["1Y", "2Y"])
    assert second.sample_s == pytest.approx(1 / 128)
    assert np.array(list(second.channels.values())) == pytest.approx(
        2 * np.array([FORCE, MOTION, 2 * MOTION])
    )


@pytest.mark.parametrize("header", ["time_s,acc 3Y,Hammer", "t [s],3Y [g],ch0 [N]", "Time,3Y,chan_1", ""])
def test_the_force_column_is_found(tmp_path, header):
    (take,) = read_recordings(table(tmp_path / "a.csv", header, TIME_S, MOTION, FORCE, fmt="%.3f"))
    assert take.force == pytest.approx(FORCE, abs=1e-3)
    assert list(take.responses) == (["3Y"] if header else ["column 2"])
    assert take.sample_s == pytest.approx(1 / 128, rel=1e-4)


def test_file_names_place_a_roving_hammer_and_restarting_time_separates_hits(tmp_path):
    columns = np.tile([TIME_S, FORCE, MOTION], 2)
    paths = [table(tmp_path / f"hit_{dof}.csv", "time,force,tip", *columns) for dof in ("4Y", "5-Y")]
    takes = read_recordings(*paths, roving_hammer=True)
    assert [(take.force_dof, np.sign(take.force.sum())) for take in takes] == [("4Y", 1)] * 2 + [
        ("5Y", -1)
    ] * 2


def test_every_public_universal_file_opens(shared):
    folder = shared / "data/modal"
    paths = sorted([*folder.glob("*.unv"), *folder.glob("*.uff")])
    assert len(paths) >= 14
    assert all(read_uff(path) for path in paths)
    for case in ("case3", "case8"):
        text, binary = (read_frfs(folder / f"dataset58_{case}_{kind}.unv") for kind in ("ascii", "binary"))
        assert binary.values == pytest.approx(text.values, rel=1e-5)
        assert binary.frequency_hz == pytest.approx(text.frequency_hz, rel=1e-5)
    for name in ("dataset15.unv", "dataset2411.unv", "TestLab_161_164_18_15_82.uff"):
        assert read_geometry(folder / name).sensors
    frfs = read_frfs(folder / "dataset58_FRF.unv", folder / "dataset58_coh.unv")
    assert (frfs.names, frfs.values[0, 0], frfs.coherence[0, 0]) == (("1Z/56Z",), 0.769795, 0.369221)


@pytest.mark.parametrize(
    ("heading", "per_hz"),
    [("Frequency [CPM]", 60), ("freq_rpm", 60), ("f (1/min)", 60), ("omega", 2 * np.pi), ("f_kHz", 1e-3)],
)
def test_the_unit_of_frequency(tmp_path, heading, per_hz):
    frfs = read_frfs(table(tmp_path / "a.csv", f"{heading},re,im", per_hz * AXIS_HZ, A.real, A.imag))
    assert frfs.frequency_hz == pytest.approx(AXIS_HZ)


def test_an_unknown_unit_of_frequency_is_refused(tmp_path):
    with pytest.raises(InputError, match="Frequency is in 'orders'"):
        read_frfs(table(tmp_path / "a.csv", "Frequency [orders],re,im", AXIS_HZ, A.real, A.imag))


@pytest.mark.parametrize("gain", [1, 1e3, 1e6])
@pytest.mark.parametrize("decibels", [False, True])
def test_unlabelled_decibels_are_told_from_magnitudes(tmp_path, gain, decibels):
    size = 20 * np.log10(np.abs(gain * A)) if decibels else np.abs(gain * A)
    frfs = read_frfs(table(tmp_path / "a.csv", "f,Magnitude,Phase", AXIS_HZ, size, np.angle(A, deg=True)))
    assert frfs.values[0] == pytest.approx(gain * A, rel=1e-5)
    assert any("decibels" in note for note in frfs.notes) == decibels


def test_signalcalc_with_its_points(tmp_path):
    top = "Units: Ratio\nRef Chan:Resp Chan\t3+Z:12-Z\n\n"
    top += "Frequency\t Real\t Imaginary\n\nUnits:\nHz\t(m/s²)(N)\t "
    frfs = read_frfs(table(tmp_path / "Hxy.txt", top, AXIS_HZ, A.real, A.imag, delimiter="\t"))
    assert frfs.names == ("12Z/3Z",)
    assert frfs.values[0] == pytest.approx(-A)


def test_times_rounded_to_more_than_their_step_still_show_a_gap(tmp_path):
    time_s = (np.arange(4096) / 2048).round(3)
    (recording,) = read_recordings(table(tmp_path / "a.csv", "time,tip", time_s, np.sin(time_s)))
    assert recording.sample_s == pytest.approx(1 / 2048, rel=1e-5)
    time_s = np.delete(time_s, [2000, 2001])
    with pytest.raises(InputError, match="not evenly sampled"):
        read_recordings(table(tmp_path / "a.csv", "time,tip", time_s, np.sin(time_s)))


def test_triggered_frames_with_a_time_beside_each_channel(tmp_path):
    time_s, force, motion = np.append(TIME_S, TIME_S + 31.7), np.tile(FORCE, 2), np.tile(MOTION, 2)
    heading = "Time - Voltage_0,Amplitude - Voltage_0,Time - Voltage_1,Amplitude - Voltage_1"
    hits = read_recordings(table(tmp_path / "a.csv", heading, time_s, force, time_s, motion))
    assert [list(hit.responses) for hit in hits] == [["Amplitude - Voltage_1"]] * 2
    assert hits[1].force == pytest.approx(FORCE)


def test_a_column_of_remarks_is_no_signal(tmp_path):
    path = table(tmp_path / "a.csv", "time,tip,Remarks", TIME_S, MOTION, fmt="%.9g,%.9g,checked")
    assert list(read_recordings(path)[0].responses) == ["tip"]


def test_a_row_of_dashes_keeps_the_unit_in_the_name(tmp_path):
    frfs = read_frfs(table(tmp_path / "a.csv", "f [cycles/min],re,im\n-,-,-", 60 * AXIS_HZ, A.real, A.imag))
    assert frfs.frequency_hz == pytest.approx(AXIS_HZ)
