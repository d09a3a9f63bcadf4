import gzip
from datetime import UTC, date, datetime, time

import numpy as np
import pyarrow as pa
import pytest
from pyarrow.parquet import write_table

from bladepulse import InputError
from bladepulse._tables import find_time_column, open_table
from bladepulse.records import read_pulse_log

MOMENTS = [datetime(2025, 1, 31, 23, minute, 1, 250_000, UTC) for minute in (0, 10, 20)]
SECONDS = [moment.timestamp() for moment in MOMENTS]


@pytest.fixture
def write(tmp_path):
    def write(columns):
        write_table(pa.table(columns), tmp_path / "table.dat", row_group_size=2)
        return tmp_path / "table.dat"

    return write


@pytest.mark.filterwarnings("ignore:Only one blade")
def test_a_pulse_log_of_any_column_types(write):
    boot = 2**60 + 1
    log = read_pulse_log(
        write(
            {
                "time": pa.array(MOMENTS, pa.timestamp("ms", "Asia/Tokyo")),
                "blade": pa.array([1, 2, 3], pa.int8()),
                "station": pa.array(["mid", "tip", "mid"]).dictionary_encode(),
                "boot": [boot] * 3,
                "count": [1, None, 7],
                "temperature_c": pa.array([1.5, None, 2], pa.float32()),
                "notes": [[1], [], [2, 3]],
            }
        )
    )
    assert log.pulses.time_s.tolist() == SECONDS
    assert [log.stations[index] for index in log.pulses.station] == ["mid", "tip", "mid"]
    assert (log.pulses.count.tolist(), log.pulses.boot[0]) == ([1, 0, 7], boot)
    np.testing.assert_array_equal(log.pulses.temperature_c, [1.5, np.nan, 2])


@pytest.mark.parametrize(
    ("columns", "zoned"),
    [
        ({"__index_level_0__": pa.array(MOMENTS, pa.timestamp("ns", "UTC"))}, True),
        ({"__index_level_0__": pa.array(MOMENTS, pa.timestamp("ns"))}, False),
        ({"date": [date(2025, 1, 31)] * 3, "time": [time(23, m, 1, 250_000) for m in (0, 10, 20)]}, False),
    ],
)
def test_times_as_pandas_and_databases_write_them(write, columns, zoned):
    table = open_table(write({"a": [1, 2, 3], "b": [1, 2, 3], **columns}))
    clock = find_time_column(table)
    assert [s for chunk in table.chunks(clock.columns) for s in clock.seconds(chunk)] == pytest.approx(
        SECONDS, abs=1e-6
    )
    assert clock.zoned == zoned


def test_units_come_from_the_names_and_a_gzipped_file_is_read(write):
    path = write({"edge 1 [kNm]": [1.0, 2.5], "text": ["3", "4.5"], "__index_level_0__": [0, 1]})
    path.write_bytes(gzip.compress(path.read_bytes()))
    table = open_table(path)
    assert (table.names, table.units) == (("edge 1", "text"), ("kNm", ""))
    assert table.numbers([0, 1]).tolist() == [[1, 2.5], [3, 4.5]]


def test_a_file_cut_short_is_called_damaged(write):
    path = write({"a": [1.0]})
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged Parquet file"):
        open_table(path)
