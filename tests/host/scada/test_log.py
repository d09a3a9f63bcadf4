from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.scada import ScadaOptions, read_scada
from tests.rig.ten_minutes import START_S, stamps, wave, write_table

ROWS = 288
AIR_C, WIND_M_S = wave(ROWS, 19, 4), wave(ROWS, 7, 3)
MIDDLES_S = 300 + 600 * np.arange(ROWS)
LOCAL = "%Y-%m-%d %H:%M:%S"


@pytest.fixture
def read(tmp_path):
    def read(columns, above="", /, **options):
        return read_scada(write_table(tmp_path / "scada.csv", columns, above), ScadaOptions(**options))

    return read


def said(log):
    return " ".join(log.notes)


@pytest.mark.parametrize("spelling", ["%d %m %Y %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", LOCAL])
def test_a_row_stands_for_the_middle_of_its_period(read, spelling):
    log = read({"Date/Time": stamps(ROWS, spelling), "Wind Speed (m/s)": WIND_M_S})
    np.testing.assert_array_equal(log.rows.time_s, START_S + MIDDLES_S)


def test_times_that_end_their_period(read):
    ends = stamps(ROWS, start_s=START_S + 600)
    assert read({"time": ends, "wind": WIND_M_S}, stamp="end").rows.time_s[0] == START_S + 300
    assert read({"TimeStamp_EndFormat": ends, "wind": WIND_M_S}).rows.time_s[0] == START_S + 300


@pytest.mark.parametrize(
    ("zone", "saturday"),
    [("Europe/Paris", (3, 29)), ("Europe/Paris", (10, 25)), ("America/Chicago", (11, 1))],
)
@pytest.mark.parametrize("order", [1, -1])
def test_local_time_through_a_change_of_the_clocks(read, zone, saturday, order):
    start_s = datetime(2025, *saturday, tzinfo=UTC).timestamp()
    columns = {"time": stamps(ROWS, LOCAL, start_s, ZoneInfo(zone))[::order], "wind": WIND_M_S[::order]}
    for log in (read(columns, time_zone=zone), read(columns, f"# Time zone: {zone}\n#\n# ")):
        np.testing.assert_array_equal(log.rows.time_s, start_s + MIDDLES_S)
        np.testing.assert_array_equal(log.rows.wind_m_s, WIND_M_S)
    assert "look like local time" in said(read(columns))


def test_a_fixed_offset_and_times_that_name_their_own(read):
    paris = ZoneInfo("Europe/Paris")
    for spelling in (LOCAL, LOCAL + "%z"):
        log = read({"time": stamps(ROWS, spelling, zone=paris), "wind": WIND_M_S}, time_zone="UTC+02:00")
        assert log.rows.time_s[0] == START_S + 300
    with pytest.raises(InputError, match="--time-zone 'Mars/Olympus' is unknown"):
        ScadaOptions(time_zone="Mars/Olympus")


def test_several_turbines_in_rows_or_in_columns(read):
    long = {
        "Wind_turbine_name": ["FARM_T01", "FARM_T11"] * ROWS,
        "Date_time": np.repeat(stamps(ROWS), 2),
        "Ws_avg": np.column_stack([WIND_M_S + 1, WIND_M_S]).ravel(),
    }
    wide = {"time": stamps(ROWS), "T01_WindSpeed Avg. (1)": WIND_M_S + 1, "T11_WindSpeed Avg. (2)": WIND_M_S}
    for columns in (long, wide):
        np.testing.assert_array_equal(read(columns, turbine="t11").rows.wind_m_s, WIND_M_S)
        for wrong in (None, "T1"):
            with pytest.raises(InputError, match=r"T01', '.*T11'. Choose one with --turbine"):
                read(columns, turbine=wrong)
    long["Maschine"] = long.pop("Wind_turbine_name")
    with pytest.raises(InputError, match="2 rows for each time"):
        read(long)
    assert read(long, columns={"turbine": "Maschine"}, turbine="T11").rows.wind_m_s[0] == WIND_M_S[0]


def test_files_join_in_time_and_side_by_side(tmp_path):
    times = stamps(ROWS)
    log = read_scada(
        [
            write_table(tmp_path / "late.csv", {"time": times[100:], "wind": WIND_M_S[100:]}),
            write_table(tmp_path / "early.csv", {"time": times[:110], "wind": WIND_M_S[:110]}),
            write_table(tmp_path / "air.csv", {"time": times, "outside temp": AIR_C}),
        ]
    )
    np.testing.assert_array_equal([log.rows.wind_m_s, log.rows.air_c], [WIND_M_S, AIR_C])


def test_a_fast_log_is_averaged(read):
    log = read({"time": stamps(ROWS, step_s=50), "wind": WIND_M_S})
    assert log.rows.wind_m_s == pytest.approx(WIND_M_S.reshape(-1, 12).mean(axis=1))


def test_what_no_working_sensor_gives_becomes_a_gap(read):
    air, wind, power = list(AIR_C), list(WIND_M_S), [2000.0] * ROWS
    air[5], air[6], air[7], air[20], air[30] = -999, "Bad", np.nan, 850.0, 0.0
    air[100:160] = [air[100]] * 60
    wind[200:230] = [4.2] * 30
    air[250] = wind[250] = power[250] = 0.0
    log = read({"time": stamps(ROWS), "ambient": air, "wind": wind, "power": power})
    gaps = [
        np.flatnonzero(np.isnan(own)).tolist()
        for own in (log.rows.air_c, log.rows.wind_m_s, log.rows.power_kw)
    ]
    assert gaps == [[5, 6, 7, 20, 30, *range(100, 160), 250], [*range(200, 230), 250], [250]]
    assert "'ambient' is stuck in 60 rows" in said(log)


def test_whole_degrees_may_hold_for_half_a_day(read):
    assert np.isfinite(
        read({"time": stamps(ROWS), "ambient": np.repeat([12, 13, 12, 11], 72)}).rows.air_c
    ).all()


def test_the_public_logs(shared):
    homer = shared / "data/scada/homer_july2023.parquet"
    first, second = (read_scada(homer, ScadaOptions(turbine=name)) for name in ("HMR_T01", "HMR_T02"))
    assert first.rows.time_s[0] == datetime(2023, 7, 1, 0, 5, tzinfo=UTC).timestamp()
    assert len(first.rows) == 31 * 144
    assert len(first.known()) + len(second.known()) == 7037
    assert "Not found" not in said(first)

    cold = read_scada(shared / "data/scada/task19_fake_data2.csv").rows
    assert (len(cold), cold.air_c[0], cold.wind_m_s[0], cold.power_kw[0]) == (47389, -15.7, 9.7, 1387)
    assert np.isnan([cold.air_c, cold.wind_m_s, cold.power_kw]).sum() == 3  # it has one row of zeros
