"""The quick way through a pulse log must give what the reader of any log gives."""

import gzip
import io

import numpy as np
import pytest
from numpy.testing import assert_equal

from bladepulse import InputError
from bladepulse.records import (
    PulseLog,
    Pulses,
    RecordOptions,
    _plain_log,
    read_record,
    stream_record,
    write_pulse_log,
)
from tests.rig.strain import NEW_YEAR_S

ROWS = np.arange(600)
PULSES = Pulses.of(
    NEW_YEAR_S + 80.123 * ROWS,
    ROWS % 3 + 1,
    station=1 - ROWS % 2,
    boot=2**60 + 1,
    count=ROWS // 6 + 1,
    temperature_c=np.where(ROWS > 300, -3.5, np.nan),
    edge_hz=np.where(ROWS % 7, 1 + ROWS / 1e4, np.nan),
)
write_pulse_log(PulseLog(PULSES, ("root", "mid")), WRITTEN := io.BytesIO())
PLAIN = WRITTEN.getvalue()
LATE = b"2025-01-02T00:00:00.000Z,1,root,1,5,,\n"


@pytest.fixture
def streamed(tmp_path, monkeypatch):
    """Checks the record against the general reader's, and says whether the quick way led to it."""
    monkeypatch.setattr(_plain_log, "_BLOCK_BYTES", 4000)

    def streamed(data):
        (path := tmp_path / "log.csv").write_bytes(data)
        record, log = stream_record(
            path, RecordOptions(), [].append, lambda own, _: (own, own.pulses.whole())
        )
        general = read_record(path)
        assert (log.stations, record.notes) == (general.log.stations, general.notes)
        assert_equal(vars(log.pulses), vars(general.log.pulses))
        return record.pulses.size is None

    return streamed


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        PLAIN.replace(b"mid", b"Span 12.5").replace(b"root", b"span 3"),
        PLAIN[:-1],
        PLAIN.replace(b"\n", b"\r\n"),
        gzip.compress(PLAIN[:5000]) + gzip.compress(PLAIN[5000:]),
    ],
    ids=["as written", "other names", "no last line end", "Windows", "packed in two parts"],
)
def test_a_plain_log_is_judged_while_it_is_read(streamed, data):
    assert streamed(data)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"01-02", b"01-01"),
        (b"root", b"tip"),
        (b"root", b"Root"),
        (b"root", b'"root"'),
        (b",1,5,", b",,,"),
        (b",1,root", b",A,root"),
        (b",,\n", b",-9999,\n"),
        (b".000Z", b".0005Z"),
        (LATE, b"# the end\n"),
    ],
)
def test_a_surprise_in_the_last_row_starts_the_reading_again(streamed, old, new):
    assert not streamed(PLAIN + LATE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [(b",1,root", b",4,root", "not a blade"), (b",5,", b",0,", "below 1"), (b",,\n", b"\n", "5 cells")],
)
def test_a_bad_last_row_is_named(streamed, old, new, problem):
    with pytest.raises(InputError, match=f"line 602: .*{problem}"):
        streamed(PLAIN + LATE.replace(old, new))


def test_a_station_in_two_spellings_is_one(streamed):
    assert not streamed(PLAIN.replace(b"root", b"Root", 5))


def test_a_packed_log_that_was_cut_short_is_refused(tmp_path):
    (path := tmp_path / "log.gz").write_bytes(gzip.compress(PLAIN + LATE * 100_000)[:-20])
    with pytest.raises(InputError, match="damaged gzip"):
        stream_record(path, RecordOptions(), [].append, lambda own, _: own.pulses.whole())
