from datetime import UTC, datetime, timedelta

import pytest

from bladepulse import InputError
from bladepulse._tables import TableOptions, find_time_column, open_table

MOMENTS = [datetime(2024, 2, 1, 15, 4, 5, tzinfo=UTC) + timedelta(days=14 * n, hours=9 * n) for n in range(3)]
SECONDS = [moment.timestamp() for moment in MOMENTS]


@pytest.fixture
def read(tmp_path):
    def read(cells, header="time", **options):
        (tmp_path / "a.tsv").write_text(f"{header}\tvalue\n" + "".join(f"{cell}\t1\n" for cell in cells))
        table = open_table(tmp_path / "a.tsv", TableOptions(**options))
        clock = find_time_column(table)
        return [seconds for chunk in table.chunks(clock.columns) for seconds in clock.seconds(chunk)]

    return read


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%d %H:%M:%S.%f000+00:00",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%d %m %Y %H:%M:%S",
        "%d.%m.%y %H:%M:%S,000",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%B %d, %Y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
    ],
)
def test_spellings_of_dates(read, spelling):
    assert read(moment.strftime(spelling) for moment in MOMENTS) == SECONDS


def test_date_and_time_in_two_columns(read):
    assert read((moment.strftime("%d/%m/%Y\t%H:%M:%S") for moment in MOMENTS), "Date\tTime") == SECONDS


@pytest.mark.parametrize("name", ["Time - Voltage_1", "Zeit  1 - Standardmessrate", "Date and time"])
def test_names_that_loggers_give_the_time(read, name):
    assert read([1, 2.5], name) == [1, 2.5]


def test_a_column_of_dates_is_found_under_any_name(read):
    cells = [f"T01\t{moment:%d.%m.%Y %H:%M}" for moment in MOMENTS]
    assert read(cells, "Anlage\tIntervall") == [seconds - 5 for seconds in SECONDS]


def test_zones(read):
    assert read(["2024-02-01 20:34:05+05:30", "2024-02-01 10:04:05 -0500"]) == [SECONDS[0]] * 2


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_epoch_in_any_unit(read, per_second):
    assert read(int(seconds) * per_second for seconds in SECONDS) == pytest.approx(SECONDS, abs=1e-6)


def test_other_numbers(read):
    assert read([1, 2.5], "Time (min)") == [60, 150]
    assert read([1, 2.5], "elapsed", time_unit="h") == [3600, 9000]
    assert read([1, 2.5], "clock", time_column="Clock") == [1, 2.5]
    assert read([45000, 45000.05]) == [45000, 45000.05]
    excel_days = [25569 + (SECONDS[0] + step) / 86400 for step in (0, 0.05, 0.1)]
    assert read(excel_days) == pytest.approx([SECONDS[0] + step for step in (0, 0.05, 0.1)], abs=1e-4)


def test_day_and_month_are_never_guessed(read):
    with pytest.raises(InputError, match=r"line 2: '01/02/2024 15:04:05' may .* --date-order"):
        read(["01/02/2024 15:04:05"])
    assert read(["01/02/2024 15:04:05"], date_order="dmy") == SECONDS[:1]
    assert read(["02/01/2024 15:04:05"], date_order="mdy") == SECONDS[:1]


@pytest.mark.parametrize("text", ["2023-02-29 00:00:00", "2024-01-01 25:00:00", "31/31/2024 00:00", "soon"])
def test_impossible_times_are_bad_rows(read, text):
    with pytest.raises(InputError, match=r"line 4: .* is not a time"):
        read(["2024-01-01 00:00:00", "20/01/2024 00:00", text])
