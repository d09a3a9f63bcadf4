"""The nodes' readings in a pulse log."""

import io
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bladepulse import InputError
from bladepulse.records import PulseLog, Pulses, read_pulse_log, read_record, write_pulse_log
from tests.rig.strain import NEW_YEAR_S

SAMPLE = Path(__file__).parents[2] / "samples" / "pulse-log-v2.csv"
TEXT = SAMPLE.read_text()
NAN = np.nan


def read(tmp_path, text):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    return read_record(tmp_path / "log.csv")


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace("temperature_c,supply_v,edge_hz", "Temperature (°C),Supply [V],Edge Hz"),
        TEXT.replace(",,,", ",n/a,NaN,#N/A"),
    ],
    ids=["the stored sample", "decimal commas", "units apart", "words for none"],
)
def test_readings_are_read(tmp_path, text):
    record = read(tmp_path, text)
    assert_array_equal(record.log.pulses.temperature_c, [-3.25, 0, NAN, -3.5])
    assert_array_equal(record.log.pulses.supply_v, [3.291, 3.3, NAN, NAN])
    assert_array_equal(record.log.pulses.edge_hz, [1.09312, NAN, NAN, 1.0925])
    assert not record.notes


def test_the_writer_gives_the_stored_sample_back():
    write_pulse_log(read_pulse_log(SAMPLE), stream := io.BytesIO())
    assert stream.getvalue() == TEXT.encode()


def test_a_mark_for_none_costs_the_cell_and_not_the_pulse(tmp_path):
    record = read(tmp_path, TEXT.replace(",,,", ",-9999,,0"))
    assert np.isnan([record.log.pulses.temperature_c[2], record.log.pulses.edge_hz[2]]).all()
    assert [note.split("'")[1] for note in record.notes] == ["temperature_c", "edge_hz"]


def test_a_reading_that_is_no_number_is_named(tmp_path):
    with pytest.raises(InputError, match="line 4: 'warm' in column 'temperature_c'"):
        read(tmp_path, TEXT.replace(",,,", ",warm,,"))


def test_a_reading_under_another_name_or_unit_is_not_taken_in_silence(tmp_path):
    record = read(tmp_path, TEXT.replace("temperature_c", "temperature (°F)"))
    assert record.log.pulses.temperature_c is None
    assert "not used: 'temperature'" in record.notes[0]


def test_readings_stay_with_their_pulses_through_shuffled_files_of_which_one_has_none(tmp_path):
    count = np.random.default_rng(0).permutation(150_000) + 1
    pulses = Pulses.of(NEW_YEAR_S + count, 1, boot=1, count=count, edge_hz=1 + count / 1e5)
    plain = Pulses.of(NEW_YEAR_S + 0.5 + np.arange(1000), 2)
    for name, own in (("new.csv", pulses), ("old.csv", plain)):
        write_pulse_log(PulseLog(own, ("root",)), tmp_path / name)
    found = read_pulse_log([tmp_path / "old.csv", tmp_path / "new.csv"]).pulses
    assert found.edge_hz[found.blade == 1] == pytest.approx(1 + np.arange(1, 150_001) / 1e5)
    assert np.isnan(found.edge_hz[found.blade == 2]).all()
    assert found.supply_v is None
